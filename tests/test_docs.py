"""The manual's examples run, and print what the manual shows. `make docs` checks its links."""

import os
import re
import shlex
import shutil
import subprocess
import sysconfig
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

from jstl_bayes.datasets.shipped import shipped

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "models/README.md", *sorted(ROOT.glob("docs/*.md"))]
R_PAGE = ROOT / "docs/from-mark-and-r.md"
BLOCK = re.compile(r"^```(python|sh|toml|r|output)\n(.*?)^```", re.MULTILINE | re.DOTALL)
NUMBER = re.compile(r"(\d+(?:,\d{3})*(?:\.\d+)?)")
SAMPLING_NOISE = 0.03  # A seed gives other draws on another machine.


def blocks(page):
    return BLOCK.findall(page.read_text(encoding="utf-8"))


def values(numbers):
    return [float(number.replace(",", "")) for number in numbers]


def is_among(passage, printed):
    """Whether the same words were printed, with nearly the same numbers and any spacing."""
    pieces = NUMBER.split(" ".join(passage.split()))
    pattern = NUMBER.pattern.join(map(re.escape, pieces[::2]))
    shown = pytest.approx(values(pieces[1::2]), rel=SAMPLING_NOISE)
    matches = re.finditer(pattern, " ".join(printed.split()))
    return any(values(match.groups()) == shown for match in matches)


def assert_printed(output, printed):
    """A line of three dots in the manual stands for whatever it leaves out."""
    for passage in filter(str.strip, re.split(r"^\.\.\.$", output, flags=re.MULTILINE)):
        assert is_among(passage, printed), f"The manual shows:\n{passage}\nPrinted:\n{printed}"


def run_commands(code, jstl):
    printed = ""
    for line in code.replace("\\\n", "").splitlines():
        program, *arguments = shlex.split(line, comments=True)
        assert program == "jstl"
        run = jstl(*arguments)
        assert run.status == 0, run.err
        printed += run.out + run.err
    return printed


@pytest.fixture
def beside_the_data(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(shipped("data"), "data")


@pytest.mark.usefixtures("quietly", "beside_the_data")
@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page) and page != R_PAGE], ids=lambda page: page.stem
)
def test_examples_run(page, jstl, capsys):
    """A TOML block is saved under the name in its first line, for the blocks after it to use."""
    names, printed = {}, ""
    for language, code in blocks(page):
        if language == "python":
            exec(code, names)
            printed = capsys.readouterr().out
        elif language == "toml":
            Path(code.splitlines()[0].removeprefix("# ")).write_text(code)
        elif language == "output":
            assert_printed(code, printed)
        else:
            printed = run_commands(code, jstl)
    plt.close("all")


@pytest.mark.usefixtures("beside_the_data")
def test_the_page_for_r_runs_in_r(monkeypatch):
    rscript = shutil.which("Rscript")
    if not rscript or subprocess.call([rscript, "-e", "library(jsonlite)"]):
        pytest.skip("R and its package jsonlite are not installed")
    monkeypatch.setenv("PATH", sysconfig.get_path("scripts"), prepend=os.pathsep)
    Path("page.R").write_text("".join(code for kind, code in blocks(R_PAGE) if kind == "r"))
    run = subprocess.run([rscript, "page.R"], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    outputs = [code for kind, code in blocks(R_PAGE) if kind == "output"]
    assert outputs
    for output in outputs:
        assert_printed(output, run.stdout)


@pytest.mark.parametrize(
    ("passage", "is_printed"),
    [
        ("About 1,470 animals\n(0.85)", True),
        ("About 1,700 animals (0.85)", False),
        ("About 1,470 records (0.85)", False),
    ],
)
def test_shown_output_may_differ_only_by_sampling_noise(passage, is_printed):
    assert is_among(passage, "N: About 1,462  animals (0.852).") == is_printed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_also_work_in_the_repository(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
