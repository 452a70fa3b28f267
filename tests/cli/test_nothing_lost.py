import io
import os
import re
import sys
from pathlib import Path

import pytest

import jstl_bayes as jb
from jstl_bayes import files
from jstl_bayes.datasets.shipped import shipped

EXAMPLE = shipped("data") / "simulated_example.csv"
FIT = ("fit", EXAMPLE, "--method", "mle")
posix = pytest.mark.skipif(sys.platform == "win32", reason="uses links, modes or /dev/full")


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    """Work in an empty folder, with a report that takes no time."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("jstl_bayes.report.page.html.write_report", lambda _, path: path.touch())


@pytest.mark.parametrize("command", [["fit", "--method", "mle", "--phi", "~group"], ["compare"]])
def test_a_console_that_lacks_a_groups_letters(jstl, monkeypatch, command):
    data = jb.simulate(N=[300, 300], phi=0.8, p=0.6, retention=0.9, occasions=4, seed=1).including
    jb.write_histories(data, "x.inp")
    text = re.sub(r"(?s)/\*.*?\*/", "", Path("x.inp").read_text())
    Path("x.inp").write_text(text)
    console = io.TextIOWrapper(io.BytesIO(), encoding="ascii")
    monkeypatch.setattr(sys, "stdout", console)
    run = jstl(*command, "x.inp", "--tags", 2, "--groups", "♀,♂", "--out", "out")
    assert run.status == 0, run.err
    assert rb"\u2640" in console.buffer.getvalue()
    assert any("♀" in path.read_text("utf-8") for path in Path("out").glob("*.csv"))


@posix
@pytest.mark.parametrize("stream", ["stdout", "stderr"])
def test_a_console_that_fails_loses_nothing(jstl, monkeypatch, stream):
    full = io.TextIOWrapper(io.FileIO("/dev/full", "w"), write_through=True)
    with full, monkeypatch.context() as patch:
        patch.setattr(sys, stream, full)
        run = jstl(*FIT, "--out", "out")
    assert run.status == (2 if stream == "stdout" else 0)
    assert jb.load_fit("out").estimates


@posix
@pytest.mark.parametrize("exists", [True, False])
def test_out_may_be_a_link(jstl, exists):
    if exists:
        Path("real").mkdir()
    Path("link").symlink_to("real")
    assert jstl(*FIT, "--out", "link").status == 0
    assert Path("link").is_symlink()
    assert jb.load_fit("real").estimates


@posix
@pytest.mark.parametrize("command", [FIT, ("compare", EXAMPLE)])
def test_the_working_folder_is_filled_and_keeps_its_mode(jstl, tmp_path, command):
    tmp_path.chmod(0o2750)
    before = tmp_path.stat()
    assert jstl(*command, "--out", ".").status == 0
    assert (tmp_path.stat().st_ino, tmp_path.stat().st_mode) == (before.st_ino, before.st_mode)
    assert list(Path().glob("*.json"))
    assert not list(Path().glob(".*"))


def test_no_folder_is_renamed_over_as_windows_forbids_it(jstl, monkeypatch):
    def as_on_windows(source, target):
        if Path(target).is_dir():
            raise PermissionError(13, "Access is denied")
        os.rename(source, target)  # noqa: PTH104

    monkeypatch.setattr(os, "replace", as_on_windows)
    Path("out").mkdir()
    Path("study").mkdir()
    assert jstl(*FIT, "--out", "out").status == 0
    study = jb.Study({"N": 200, "phi": 0.8, "p": 0.6}, estimators=["jolly_seber"], replicates=2)
    assert len(jb.run_study(study, "study", workers=1).summary())


@pytest.mark.parametrize("command", ["fit", "compare", "sensitivity", "seals"])
@pytest.mark.parametrize("place", ["file/out", "new/" + "x" * 300])
def test_a_place_that_cannot_be_written_is_found_before_anything_is_read(jstl, command, place):
    Path("file").touch()
    run = jstl(command, "absent.csv", "--out", place)
    assert run.status == 2
    assert "cannot be written" in run.err
    assert [path.name for path in Path().iterdir()] == ["file"]


def test_trying_a_place_leaves_no_trace(jstl):
    assert jstl("fit", "absent.csv", "--out", "a/b/c").status == 2
    assert not list(Path().iterdir())


def kept(run):
    return re.search(r"kept in (.*) instead", run.err)[1]


def test_results_are_kept_elsewhere_if_the_folder_is_taken_during_the_fit(jstl, monkeypatch):
    def intrude(_, path):
        Path("out").mkdir(exist_ok=True)
        Path("out/estimates.csv").write_text("theirs")

    monkeypatch.setattr("jstl_bayes.report.page.html.write_report", intrude)
    run = jstl(*FIT, "--out", "out")
    assert run.status == 2
    assert "Maximum likelihood" in run.out
    assert [path.read_text() for path in Path("out").iterdir()] == ["theirs"]
    assert jb.load_fit(kept(run)).estimates


def test_a_report_that_fails_does_not_lose_the_fit(jstl, monkeypatch):
    monkeypatch.setattr("jstl_bayes.report.page.html.write_report", lambda *_: 1 / 0)
    run = jstl(*FIT, "--out", "out")
    assert "without the report" in run.err
    assert [path.absolute() for path in Path().iterdir()] == [Path(kept(run))]
    assert jb.load_fit(kept(run)).estimates


def test_a_prepared_folder_is_filled_whole_or_not_at_all(monkeypatch):
    rename = Path.rename

    def failing(self, target):
        if self.name == "b":
            raise OSError(5, "Input/output error")
        return rename(self, target)

    monkeypatch.setattr(Path, "rename", failing)
    with pytest.raises(jb.InputError, match="Input/output"), files.staged(".") as scratch:
        files.write_text(scratch / "a", "1")
        files.write_text(scratch / "b", "2")
    assert not list(Path().iterdir())


@posix
def test_a_file_is_written_through_its_link_and_keeps_its_mode():
    Path("real").touch(0o600)
    Path("link").symlink_to("real")
    files.write_text("link", "new")
    assert Path("link").is_symlink()
    assert (Path("real").read_text(), Path("real").stat().st_mode & 0o777) == ("new", 0o600)


def test_a_package_without_a_recorded_version_loses_no_fit(jstl, monkeypatch):
    monkeypatch.setattr("jstl_bayes.report.provenance._PACKAGES", ["not-installed"])
    assert jstl(*FIT, "--out", "out").status == 0
    assert '"not-installed": "unknown"' in Path("out/settings.json").read_text()
