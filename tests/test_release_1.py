"""What was written for release 073743d, or by it, still works."""

import inspect
import json
import runpy
import shutil
import warnings
from functools import reduce
from importlib import import_module
from pathlib import Path

import pandas as pd
import pytest

import jstl_bayes as jb

STORED = Path(__file__).parent / "stored"
RELEASE = STORED / "release_1"
TESTED_BY_EFFECT = {("read_histories", "impossible")}  # Its default is now spelt None.
REQUIRED = {
    "demo": [],
    "simulate": ["--out", "x"],
    "plan": ["--phi", "1", "--p", "1", "--retention", "1"],
}


def assert_holds(found, expected, rel, where):
    """Everything expected is there. A table may have gained entries."""
    if isinstance(expected, dict):
        assert expected.keys() <= found.keys(), where
        for key, value in expected.items():
            assert_holds(found[key], value, rel, f"{where}: {key}")
    elif isinstance(expected, list):
        for one, value in zip(found, expected, strict=True):
            assert_holds(one, value, rel, where)
    elif isinstance(expected, float):
        assert found == pytest.approx(expected, rel=rel, abs=1e-4), where
    else:
        assert found == expected, where


def test_a_script_gives_the_results_that_it_gave(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with warnings.catch_warnings():
        runpy.run_path(str(RELEASE / "script.py"))
    found = json.loads(Path("found.json").read_text())
    for name, expected in json.loads((RELEASE / "found.json").read_text()).items():
        assert_holds(found[name], expected, 0.02 if name == "sampled" else 1e-4, name)


def test_a_stored_fit_opens_whole_and_can_be_saved_again(tmp_path):
    fit = jb.load_fit(STORED / "fit_v1")
    table = pd.read_csv(STORED / "fit_v1/estimates.csv")
    assert sorted(fit.summary().estimate) == pytest.approx(sorted(table.estimate))
    jb.save_fit(fit, tmp_path / "again", report=False)
    assert jb.load_fit(tmp_path / "again").summary().equals(fit.summary())


def test_a_stored_study_resumes(tmp_path):
    folder = shutil.copytree(STORED / "study_v1", tmp_path / "study")
    summary = jb.run_study(folder / "study.toml", folder, workers=1).summary()
    stored = pd.read_csv(STORED / "study_v1/summary.csv")
    assert summary["mean"].tolist() == pytest.approx(stored["mean"].tolist())


def released_parameters(text):
    namespace = {}
    exec(f"def released({text}: pass", namespace)
    return list(inspect.signature(namespace["released"]).parameters.values())


def plain(default):
    return tuple(default) if isinstance(default, list) else default


@pytest.mark.parametrize(
    "line", (RELEASE / "python.txt").read_text().splitlines(), ids=lambda line: line.split("(")[0]
)
def test_a_public_name_takes_the_arguments_that_it_took(line):
    name, _, text = line.partition("(")
    now = reduce(getattr, name.split("."), jb)
    if not text:
        return
    signature, released = inspect.signature(now), released_parameters(text)
    positional = [p.name for p in released if p.kind == p.POSITIONAL_OR_KEYWORD]
    assert list(signature.parameters)[: len(positional)] == positional
    signature.bind(*positional, **{p.name: 0 for p in released if p.kind == p.KEYWORD_ONLY})
    named = [p for p in released if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)]
    signature.bind(**{p.name: 0 for p in named if p.default is p.empty})
    for old in released:
        if old.kind == old.VAR_KEYWORD:
            assert any(new.kind == old.kind for new in signature.parameters.values())
        elif old.default not in (old.empty, ...) and (name, old.name) not in TESTED_BY_EFFECT:
            assert plain(signature.parameters[old.name].default) == old.default, old.name


def test_an_impossible_history_is_still_refused_by_default(tmp_path):
    (tmp_path / "x.inp").write_text("111011 1;\n111110 1;\n")
    with pytest.raises(jb.InputError, match="impossible"):
        jb.read_histories(tmp_path / "x.inp", tags=2)


def test_every_flag_is_still_accepted(jstl, monkeypatch):
    lines, ran = [line.split() for line in (RELEASE / "flags.txt").read_text().splitlines()], []
    for command in {line[0] for line in lines}:
        module = import_module(f"jstl_bayes.cli.{command}")

        def run(**values):
            ran.append(values)

        run.__signature__ = inspect.signature(module.run)
        run.__annotations__ = module.run.__annotations__
        monkeypatch.setattr(module, "run", run)
    for command, flag, *values in lines:
        monkeypatch.setattr("jstl_bayes.cli.COMMANDS", [command])  # Building all is slow.
        required = REQUIRED.get(command, ["file"])
        if flag in required:
            at = required.index(flag)
            required = required[:at] + required[at + 2 :]
        result = jstl(command, *required, flag, *values)
        assert result.status == 0, result.err
    assert len(ran) == len(lines)
