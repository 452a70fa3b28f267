import inspect
import json
import subprocess
import sys
from dataclasses import fields

import pytest

import jstl_bayes as jb
from jstl_bayes.cli.model_options import ModelFlags
from jstl_bayes.datasets.shipped import shipped
from jstl_bayes.model.specification import Analysis, Specification

EXAMPLE = shipped("data") / "simulated_example.csv"


def test_every_argument_of_a_model_has_a_flag():
    arguments = set(inspect.signature(jb.Model).parameters) - {"data"}
    assert {item.name for item in fields(ModelFlags)} == arguments


@pytest.mark.parametrize("command", ["fit", "compare", "sensitivity"])
def test_each_command_takes_the_models_and_the_readers_flags(jstl, command):
    shown = jstl(command, "--help").out
    for flag in ("--fix", "--prior", "--covariate", "--shared-entry", "--joint-loss", "--pool"):
        assert f"  {flag} " in shown


def test_flags_change_a_specifications_tables_entry_by_entry():
    base = Specification(
        fixed={"p": {2: 0.5, 3: 0.5}}, priors={"phi": "Beta(2, 2)"}, covariates={"a": [1, 2]}
    )
    flags = ModelFlags(
        fixed=["p[3]=0", "p[animal_age=0]=1", "entry[group=HY,time=2]=0"],
        priors=["p_effects[I(a == 1)[T.True]]=Normal(mu=0, sigma=1)"],
        covariates=["sea temp=1,2.5", "weather=wet, dry"],
    )
    found = flags.arguments(Analysis(base))
    assert found["fixed"] == {
        "p": {"2": 0.5, "3": 0, "animal_age=0": 1},
        "entry": {"group=HY,time=2": 0},
    }
    assert list(found["priors"]) == ["phi", "p_effects[I(a == 1)[T.True]]"]
    assert found["covariates"] == {"a": [1, 2], "sea temp": [1, 2.5], "weather": ["wet", "dry"]}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["fit", "--phi", "~1", "--phi=~time"], "--phi is given more than once"),
        (["fit", "--recycling", "--no-recycling"], "more than once"),
        (["compare", "--seed", 1, "--seed", 2], "--seed is given more than once"),
        (["check", "--tags", 1, "--tags", 2], "--tags is given more than once"),
        (["fit", "--tags", 2, "--read", "tags=1"], "more than once"),
        (["fit", "--fix", "p[2]=0.1", "--fix", "p[2]=0.2"], "both 0.1 and 0.2"),
        (["fit", "--prior", "p=Beta(1,2)", "--prior", "p=Beta(2,1)"], "Keep one"),
        (["fit", "--covariate", "effort=1,NA,3"], "all numbers or all labels"),
    ],
)
def test_a_setting_given_twice_or_half_given_is_refused(jstl, arguments, message):
    run = jstl(*arguments, EXAMPLE)
    assert run.status == 2
    assert message in run.err


def test_compare_uses_covariates_and_fixed_values(jstl, quietly):
    effort = [1, 3, 2, 5, 4, 4, 2, 1]
    flags = ["--covariate", "effort=" + ",".join(map(str, effort)), "--fix", "phi[2]=0.7"]
    run = jstl("compare", EXAMPLE, "--p", "~effort", "--p", "~1", *flags, "--json")
    rows = {row["model"]: row for row in json.loads(run.out)["models"]}
    model = jb.Model(
        jb.read_histories(EXAMPLE),
        p="~effort",
        covariates={"effort": effort},
        fixed={"phi": {2: 0.7}},
    )
    assert rows["p(~effort)"]["log_likelihood"] == pytest.approx(model.fit_mle().log_likelihood)


def test_help_imports_none_of_the_scientific_stack():
    command = [sys.executable, "-X", "importtime", "-m", "jstl_bayes", "fit", "--help"]
    imported = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert "typer" in imported
    assert "numpy" not in imported
