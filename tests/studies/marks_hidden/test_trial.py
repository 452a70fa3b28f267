"""Hiding marks and scoring the answers, on simulated studies in which every animal has one."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import jstl_bayes as jb
from jstl_bayes.errors import unwarned
from jstl_bayes.studies.marks_hidden import fur_seal_reanalysis, hiding, scores, scoring
from jstl_bayes.studies.marks_hidden.seal_facts import FIFTH, NONE, PUPS_NOTED, TAGGED_PUPS
from jstl_bayes.studies.marks_hidden.trial import Subjects, run_trial

NO_OTHER_TERMS = {"p": "~1", "retention": "~1", "transients": 0, "leave": 0}
PUPS_ONLY = TAGGED_PUPS | NO_OTHER_TERMS | {"age_classes": 2}  # so only phi is searched for
HELD_FLAGS = ["--phi", "~1", "--p", "~1", "--transients", 0, "--leave", 0, "--retention", "~1"]
SMALL = {"N": 900, "occasions": 5, "phi": 0.8, "p": 0.7, "retention": 0.6, "marked": 1.0, "seed": 2}


@pytest.fixture(scope="module")
def study():
    return jb.simulate(
        N=6000,
        occasions=5,
        age_classes=2,
        phi=[0.6, 0.9],
        p=[1.0, 0.7],
        dims={"phi": "animal_age", "p": "animal_age"},
        entry=[3, 3, 1, 0.3, 0.1],
        retention=0.7,
        joint_loss=0.08,
        marked=1.0,
        replaced=1.0,
        seed=1,
    )


@pytest.fixture(scope="module")
def found(study):
    return run_trial(Subjects(study.including, PUPS_ONLY), (FIFTH, NONE, PUPS_NOTED), 2, workers=1)


def histories(*texts, **columns):
    return jb.read_histories(pd.DataFrame({"history": texts, "marked": "yes"} | columns))


def test_the_search_finds_the_truth(study, found):
    rows = found.summary.set_index("marks_kept")
    assert rows.fits.tolist() == [2, 1, 1]  # With no marks there is nothing to draw at random.
    assert (found.fits.true_N == 6000).all()
    assert (found.fits.records == 6000 + found.fits.truly_recycled).all()
    assert found.fits.true_phi[0] == pytest.approx(0.9, abs=0.015)
    assert all("phi:animal_age" in model for model in found.fits.model)
    assert rows.N["20%"] == pytest.approx(6000, rel=0.02)
    assert rows.N["none, pups noted"] == pytest.approx(6000, abs=1)
    every_mark = found.abundance.query("marks_kept == 'all'").estimate
    assert every_mark.tolist() == pytest.approx(study.truth.abundance[0], rel=0.03)
    assert rows.abundance_gap["20%"] < 0.03
    chosen = found.candidates.query("delta_AICc == 0")
    assert chosen.recycled.tolist() == pytest.approx(found.fits.recycled.tolist(), rel=1e-3)


def test_with_no_marks_the_range_holds_what_the_interval_misses(found):
    none = found.summary.set_index("marks_kept").loc["none"]
    assert (none.recycled_covered, none.recycled_held) == (0, 1)


def test_the_right_models_probabilities_are_calibrated(found):
    bins = found.calibration.query("marks_kept == '20%' and records > 200")
    assert np.ptp(bins.probability) > 0.4
    # Free births take up the chance variation in the number recycled at an occasion, so a bin's
    # error is that of a Poisson count. Both subsamples count the same animals.
    gaps = (bins.truly_recycled - bins.probability).abs()
    assert (gaps < 3 * np.sqrt(2 * bins.probability / bins.records)).all()
    assert np.average(gaps, weights=bins.records) < 0.03


def test_the_analysis_is_not_shown_the_truth(study):
    own = {"truly_recycled": np.full(len(study.including.freq), "mine", dtype=object)}
    problem = Subjects(replace(study.including, columns=own), PUPS_ONLY).hidden(FIFTH, 1)
    assert {name: {*cells} for name, cells in problem.data.columns.items()} == {
        "truly_recycled": {"mine"}
    }
    assert problem.truly_recycled.sum() == problem.data.n_records - 6000 > 0


def test_a_new_record_has_the_age_at_its_own_start():
    data = histories("00 11 00 RR", "11 00 RR 00", "00 00 11 11", years=["1", "", "0"])
    problem = Subjects(data, {"age_classes": 4, "known_age": "years"}).hidden(NONE, 1)
    ages = dict(zip(problem.data.text(), problem.data.columns["years"], strict=True))
    assert (ages["00 11 00 00"], ages["00 00 00 11"], ages["00 00 11 11"]) == ("1", "3", "0")
    assert ages["11 00 00 00"] == ages["00 00 11 00"] == ""


def test_only_marked_and_unmarked_animals_are_made_to_enter_alike():
    data = jb.simulate(**SMALL, replaced=1.0).including
    sexed = replace(data, columns={"sex": np.resize(["f", "m"], len(data.freq)).astype(object)})
    alike, by_sex = (Subjects(sexed, facts).hidden(FIFTH, 1) for facts in ({}, {"phi": "~sex"}))
    assert alike.data.design.groups == ("marked", "unmarked")
    assert (alike.facts["shared_entry"], by_sex.facts["shared_entry"]) == (True, False)
    assert (alike.without, by_sex.without) == (("group",), ())


def test_simulated_replacements_are_lost_as_a_lone_tag_is():
    data = jb.simulate(**SMALL | {"N": 20_000, "occasions": 4}, joint_loss=0.2).including
    with unwarned():
        assert hiding.replacement_retention(data) == pytest.approx([0.6 * 0.8] * 3, abs=0.04)


def test_bins_and_coverage_by_hand():
    parts = [scoring.binned([0, 0.82, 1], [0, 1, 1]), scoring.binned([0.84, 0.86], [0, 0])]
    bins = scores.pooled_bins(pd.concat(parts, ignore_index=True).assign(marks_kept="5%"))
    shown = bins[["bin_from", "records", "probability", "truly_recycled"]]
    assert np.allclose(shown, [[0, 1, 0, 0], [0.8, 3, 0.84, 1 / 3], [0.9, 1, 1, 1]])
    limits = {"lower": [9, 11, np.nan], "upper": 12, "range_lower": [9, 10, 11], "range_upper": 13}
    fits = pd.DataFrame(
        {f"{name}_{end}": v for name in scoring.SCORED for end, v in limits.items()}
    )
    held = scores.with_coverage(fits.assign(true_N=10, truly_recycled=13, true_phi=np.nan))
    assert held.N_covered.tolist() == [True, False, False]
    assert held.N_held.tolist() == [True, True, False]
    assert held.recycled_held.all()
    assert not (held.recycled_covered.any() or held.phi_held.any())


def test_the_command_on_partly_marked_data_without_replacements(jstl, tmp_path):
    data = jb.simulate(**SMALL | {"marked": 0.8}).excluding
    jb.write_histories(data, tmp_path / "tags.csv")
    asked = ["--keep", "0.3,0", "--subsamples", 2, "--workers", 1, *HELD_FLAGS]
    run = jstl("trial", tmp_path / "tags.csv", *asked, "--out", tmp_path / "out")
    words = " ".join(run.out.split())
    assert words.startswith("These data are simulated.")
    assert f"The {data.freq[~data.marked].sum()} records with no permanent mark were left" in words
    assert "whose loss was simulated" in words
    found = json.loads((tmp_path / "out/results.json").read_text())
    assert found["format_version"] == 1
    assert [(row["marks_kept"], row["fits"]) for row in found["trial_summary"]] == [
        ("30%", 2),
        ("none", 2),
    ]
    for row in found["trial_fits"]:
        assert row["records"] - row["truly_recycled"] == data.freq[data.marked].sum()
        assert row["recycled"] == pytest.approx(row["truly_recycled"], rel=0.25)
    assert (tmp_path / "out/trial.png").stat().st_size > 10_000


def test_a_study_of_survival_only_is_scored_on_that(jstl, tmp_path):
    jb.write_histories(jb.simulate(**SMALL, replaced=1.0).including, tmp_path / "tags.csv")
    asked = ["--survival-only", "--subsamples", 1, "--workers", 1, "--json", *HELD_FLAGS]
    run = jstl("trial", tmp_path / "tags.csv", *asked, "--out", tmp_path / "out")
    (row,) = json.loads(run.out)["trial_summary"]
    assert (row["N"], row["recycled"], row["recycled_held"]) == (None, None, 0)
    assert row["phi"] == pytest.approx(0.8, abs=0.06)
    assert run.status == 0


@pytest.mark.parametrize(
    ("texts", "arguments", "message"),
    [
        (["11 10 00"], {"marked": "no"}, "no animal has a permanent mark"),
        (["11 10 10", "11 1R 11"], {}, "hiding the marks changes nothing"),
        (["11 10 10", "11 UU 11"], {}, "hiding the marks changes nothing"),
        (["11 RR 11"], {"keep": 0.9}, "hides none"),
        (["11 RR 11"], {"keep": 1}, "less than 1"),
        (["11 RR 11"], {"keep": "20%"}, "less than 1"),
        (["11 RR 11"], {"keep": []}, "less than 1"),
        (["11 RR 11"], {"seed": None}, "random seed"),
        (["11 RR 11"], {"evidence": "scar"}, "Leave out --evidence"),
        (["11 RR 11"], {"replacement_retention": [0.8]}, "Leave out --replacement-retention"),
        (["10 R0 10"], {"keep": 0}, "retention from another study"),
        (["11 RR 11"], {"phy": "~1"}, "unknown name"),
    ],
)
def test_a_trial_that_cannot_be_made_is_refused(texts, arguments, message):
    settings = dict(arguments)
    data = histories(*texts, "00 10 10", marked=settings.pop("marked", "yes"))
    with pytest.raises(jb.InputError, match=message):
        jb.trial(data, **settings)


def test_the_fur_seal_command(study, jstl, tmp_path, monkeypatch):
    monkeypatch.setattr(fur_seal_reanalysis, "fur_seals", lambda *_: study.including)
    wrong = PUPS_ONLY | {"phi": "~1", "joint_loss": 0.0}
    monkeypatch.setattr(fur_seal_reanalysis, "TAGGED_PUPS", wrong)
    monkeypatch.setattr(fur_seal_reanalysis, "DESIGNS", [FIFTH])
    monkeypatch.setattr(fur_seal_reanalysis, "sampled_designs", lambda given: {"20%": given})
    quick = ["--subsamples", 1, "--draws", 1500, "--tune", 300, "--chains", 2, "--workers", 1]
    run = jstl("fur-seals", *quick, "--out", tmp_path / "out")
    assert "no test of it" in " ".join(run.out.split())
    found = json.loads((tmp_path / "out/results.json").read_text())
    sizes = {(row["marks_kept"], row["method"]): row["N"] for row in found["trial_summary"]}
    assert len(sizes) == 2
    assert [row["posteriors"] for row in found["trial_summary"]] == [0, 1]
    assert sizes["20%", "nuts"] == pytest.approx(sizes["20%", "mle"], rel=0.01)
    told = dict(zip(found["warning_kinds"], found["warnings"], strict=True))
    assert told["misfit_recaptures"].startswith("Marks kept: 20%")
    assert told["misfit_remains"].startswith("Marks kept: 20%, subsample 1 (and 2 more): ")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"subsamples": 0}, "1 or more"),
        ({"subsamples": 1.5}, "whole number"),
        ({"method": "nuts"}, "both or mle"),
        ({"seed": -1}, "random seed"),
        ({"drawz": 10}, "unknown name"),
        ({}, "Capture_matrix.csv: cannot be read"),
    ],
)
def test_bad_arguments_are_refused(tmp_path, arguments, message):
    with pytest.raises(jb.InputError, match=message):
        jb.datasets.reanalyse_fur_seals(tmp_path, **arguments)
