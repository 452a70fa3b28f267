import json

import pytest

import jstl_bayes as jb
from jstl_bayes.cli import COMMANDS
from jstl_bayes.datasets.shipped import shipped

EXAMPLE = shipped("data") / "simulated_example.csv"


def test_fit_prints_both_methods_side_by_side(jstl):
    run = jstl("fit", EXAMPLE, "--seed", 1)
    assert run.status == 0
    heading = next(line for line in run.out.splitlines() if "Maximum likelihood" in line)
    assert "Posterior median" in heading
    assert "8,088 simulated records" in run.out
    assert run.err.count("too high") == 1


def test_json_is_one_object_in_the_documented_form(jstl):
    run = jstl(
        "fit",
        EXAMPLE,
        "--recycling",
        "--retention",
        "~age",
        "--joint-loss",
        0.01,
        "--json",
        "--seed",
        1,
    )
    found = json.loads(run.out)
    assert found["format_version"] == 1
    assert found["data"] == {"records": 8088, "occasions": 8, "simulated": True}
    assert {"max_rhat", "min_ess_bulk", "divergences"} <= found["diagnostics"].keys()
    rows = found["estimates"]
    assert {row["parameter"] for row in rows} == {
        *[
            "phi",
            "p",
            "retention",
            "joint_loss",
            "unrecognised",
            "entry",
            "births",
            "abundance",
            "growth",
            "present",
            "N",
            "gross_N",
            "recycled",
        ]
    }
    assert all(
        {"method", "group", "occasion", "estimate", "sd", "lower", "upper"} <= row.keys()
        for row in rows
    )
    assert [
        row["age"] for row in rows if (row["parameter"], row["method"]) == ("retention", "nuts")
    ] == list(range(7))
    assert "joint_loss is fixed at 0.01" in found["notes"][0]


def test_flags_override_a_specification(jstl, tmp_path):
    arguments = [
        "--spec",
        "models/tag_age.toml",
        "--retention",
        "~1",
        "--fix",
        "p[1]=0.7",
        "--prior",
        "phi=Beta(8,2)",
    ]
    run = jstl(
        "fit",
        EXAMPLE,
        *arguments,
        "--method",
        "mle",
        "--profile",
        "N,p[2]",
        "--out",
        tmp_path / "out",
    )
    assert run.status == 0
    loaded = jb.load_fit(tmp_path / "out")
    spec = loaded.model.specification
    assert (spec.recycling, spec.retention, spec.fixed, spec.priors) == (
        True,
        "~1",
        {"p": {"1": 0.7}},
        {"phi": "Beta(8, 2)"},
    )
    with pytest.warns(jb.JSTLWarning, match="Only what you fixed"):
        refitted = loaded.model.fit_mle()
    assert loaded.summary().upper["N"] == pytest.approx(refitted.profile("N").upper["N"])
    again = jstl(
        "fit",
        tmp_path / "out/histories.csv",
        "--spec",
        tmp_path / "out/specification.toml",
        "--json",
    )
    assert json.loads(again.out)["diagnostics"] == loaded.diagnostics


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["fit", "absent.csv"], "absent.csv"),
        (["fit", EXAMPLE, "--phi", "~colour"], "cannot vary by 'colour'"),
        (["fit", EXAMPLE, "--intervals", "1,2"], "intervals"),
        (["fit", EXAMPLE, "--retention", "1"], "Tags were lost, but retention is fixed at 1"),
        (["fit", EXAMPLE, "--recycling", "--likelihood", "full"], "conditional"),
        (["fit", EXAMPLE, "--fix", "p=0.5"], "cannot be fixed"),
        (["fit", EXAMPLE, "--draws", "0"], "draws must be a whole number of 10 or more"),
        (["fit", EXAMPLE, "--spec", "nothing"], "no such specification"),
        (["fit", EXAMPLE, "--out", EXAMPLE], "not an empty folder"),
        (["compare", EXAMPLE, "constant", "recycling"], "no information criterion"),
        (["sensitivity", EXAMPLE, "--vary", "joint_loss"], "Write it like"),
        (["simulate", "--out", EXAMPLE], "exists already"),
        (["study", "constant"], "constant.toml"),
        (["plan", "--phi", 2, "--p", 0.5, "--retention", 0.5], "phi must be from 0 to 1"),
        (["seals", EXAMPLE], "row 1: expected a seal's id"),
    ],
)
def test_bad_input_exits_2_with_one_message(jstl, arguments, message):
    run = jstl(*arguments)
    assert (run.status, run.out) == (2, "")
    assert message in run.err
    assert len(run.err.splitlines()) == 1


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_has_help(jstl, command):
    assert f"Usage: jstl {command}" in jstl(command, "--help").out


def test_the_demo_shows_both_answers_and_the_truth(jstl):
    lines = {
        line[:19].strip(): line[19:].split()
        for line in jstl("demo").out.replace(",", "").splitlines()
    }
    assert lines["the truth"] == ["7000"]
    assert int(lines["ignoring recycling"][1]) > 8500
    assert int(lines["modelling recycling"][1]) < 7000 < int(lines["modelling recycling"][3])


def test_the_shipped_example_is_what_its_command_makes(jstl, tmp_path):
    (command,) = (
        line.split()
        for line in (shipped("data") / "README.md").read_text().splitlines()
        if "jstl simulate" in line
    )
    assert jstl(*command[1:-1], tmp_path / "x.csv").status == 0
    assert (tmp_path / "x.csv").read_text() == EXAMPLE.read_text()
    assert (
        json.loads((tmp_path / "x.truth.json").read_text()) == jb.datasets.simulated_example_truth()
    )


def test_compare_ranks_averages_and_tests(jstl, tmp_path):
    arguments = [
        "--recycling",
        "--retention",
        "~1",
        "--retention",
        "~cohort",
        "--gof",
        "--bootstrap",
        20,
        "--baseline",
    ]
    found = json.loads(
        jstl("compare", EXAMPLE, *arguments, "--seed", 1, "--json", "--out", tmp_path / "out").out
    )
    assert [row["model"] for row in found["models"]] == ["retention(~1)", "retention(~cohort)"]
    assert found["goodness_of_fit"]["c_hat"] == pytest.approx(1, abs=0.2)
    assert sum(row["observed"] for row in found["histories"]) == 8088
    assert {path.stem for path in (tmp_path / "out").iterdir()} == {
        "report",
        "results",
        "models",
        "averaged",
        "histories",
        "jolly_seber",
    }


def test_sensitivity_ends_in_a_sentence(jstl, tmp_path):
    run = jstl(
        "sensitivity",
        EXAMPLE,
        "--recycling",
        "--vary",
        "phi=Beta(8,2),0.8",
        "--vary",
        "unrecognised=0.5",
        "--draws",
        300,
        "--seed",
        1,
        "--out",
        tmp_path / "out",
    )
    assert run.out.splitlines()[-1].startswith(
        "Of the assumptions tried, N depends most on unrecognised"
    )
    assert (tmp_path / "out/sensitivity.png").read_bytes().startswith(b"\x89PNG")
