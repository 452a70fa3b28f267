import json
import warnings

import pytest
import tomli_w

import jstl_bayes as jb
from jstl_bayes.inference.bayes import nuts

QUICK = ("--draws", 20, "--tune", 50, "--chains", 1)


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    path = tmp_path_factory.mktemp("data") / "simulated.csv"
    study = jb.simulate(N=[300, 500], phi=0.8, p=0.6, retention=0.8, occasions=4, seed=1)
    jb.write_histories(study.including, path)
    return path


def specification(path, **tables):
    path.write_text(tomli_w.dumps({"format_version": 1, **tables}))
    return path


@pytest.mark.parametrize(
    ("flags", "arguments"),
    [
        (["--phi", "~Time"], {"phi": "~Time"}),
        (["--p", "~group"], {"p": "~group"}),
        (["--retention", "0.7"], {"retention": 0.7}),
        (["--entry", "~1"], {"entry": "~1"}),
        (["--shared-entry"], {"shared_entry": True}),
        (["--joint-loss", "0.05"], {"joint_loss": 0.05}),
        (["--recycling", "--unrecognised", "0.5"], {"recycling": True, "unrecognised": 0.5}),
        (["--fix", "p[2]=0.5"], {"fixed": {"p": {2: 0.5}}}),
        (["--prior", "p=Beta(8,2)"], {"priors": {"p": "Beta(8, 2)"}}),
        (["--p=~x", "--covariate=x=1,4,2,3"], {"p": "~x", "covariates": {"x": [1, 4, 2, 3]}}),
    ],
)
@pytest.mark.parametrize("command", ["fit", "compare", "sensitivity"])
def test_each_flag_reaches_the_model(jstl, file, monkeypatch, command, flags, arguments):
    expected, built = jb.Model(jb.read_histories(file), **arguments), []

    def stop(self, data, specification):
        built.append(specification)
        raise jb.InputError("far enough")

    monkeypatch.setattr("jstl_bayes.model.structure.Structure.__init__", stop)
    jstl(command, file, *flags)
    assert built == [expected.specification]


@pytest.mark.parametrize("command", ["fit", "sensitivity"])
def test_each_flag_reaches_the_sampler(jstl, file, monkeypatch, command):
    asked = []

    def stop(model, settings, seed):
        asked.append((settings, seed))
        raise jb.InputError("far enough")

    monkeypatch.setattr(nuts, "sample", stop)
    jstl(command, file, *QUICK, "--target-accept", 0.7, "--sampler", "pymc", "--seed", 5)
    assert asked == [(nuts.Settings(20, 50, 1, None, 0.7, "pymc"), 5)]


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        (["fit", "--method", "mle", "--prior", "phi=Beta(8,2)"], "the prior on phi"),
        (["fit", "--method", "mle", "--p", "Beta(8,2)"], "the prior on p"),
        (["fit", "--method", "mle", "--draws", 50, "--sampler", "pymc"], "draws, nuts_sampler"),
        (["fit", "--method", "mle", "--covariate", "x=1,2,3,4"], "the covariate x"),
        (["fit", "--method", "nuts", "--likelihood", "full", *QUICK], "likelihood = full"),
        (["compare", "--prior", "N=LogNormal(6,1)"], "the prior on N"),
        (["compare", "--covariate", "x=1,2,3,4"], "the covariate x"),
        (["compare", "--bootstrap", 10], "--bootstrap"),
    ],
)
def test_a_setting_that_plays_no_part_is_named(jstl, file, arguments, named):
    run = jstl(*arguments, file, "--json")
    assert f"Not used: {named}." in run.err
    assert any(f"Not used: {named}." in text for text in json.loads(run.out)["warnings"])


def test_a_specifications_settings_for_the_other_method_are_named(jstl, file, tmp_path):
    spec = specification(tmp_path / "a.toml", fit={"draws": 20, "likelihood": "full"})
    assert "Not used: draws = 20." in jstl("compare", file, spec).err
    run = jstl("sensitivity", file, "--spec", spec, "--vary", "phi=0.8", "--tune", 50)
    assert "Not used: likelihood = full." in run.err


def test_settings_that_are_used_raise_no_such_warning(jstl, file):
    flags = ["--p", "~x", "--covariate", "x=1,4,2,3"]
    runs = [
        jstl("fit", file, *flags, "--prior", "phi=Beta(8,2)", "--likelihood", "full", *QUICK),
        jstl("compare", file, *flags, "--p", "~1"),
    ]
    assert [(run.status, "Not used" in run.err) for run in runs] == [(0, False)] * 2


def test_compare_uses_a_specifications_likelihood(jstl, file, tmp_path):
    full = specification(tmp_path / "full.toml", fit={"likelihood": "full"})
    with warnings.catch_warnings(action="ignore"):
        model = jb.Model(jb.read_histories(file))
        expected = {kind: model.fit_mle(kind).log_likelihood for kind in ("full", "conditional")}
    assert abs(expected["full"] - expected["conditional"]) > 1
    for kind, flags in (("full", []), ("conditional", ["--likelihood", "conditional"])):
        (row,) = json.loads(jstl("compare", file, full, *flags, "--json").out)["models"]
        assert row["log_likelihood"] == pytest.approx(expected[kind])
    assert "differ in their likelihood" in jstl("compare", file, full, "constant").err


def test_compare_tries_several_joint_losses(jstl, file):
    run = jstl("compare", file, "--joint-loss", 0, "--joint-loss", 0.1, "--json")
    names = {row["model"] for row in json.loads(run.out)["models"]}
    assert names == {"joint_loss(0)", "joint_loss(0.1)"}
