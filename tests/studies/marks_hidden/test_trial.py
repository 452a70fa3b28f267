"""Hiding marks and scoring the fits, on a simulated study in which every animal has one."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import jstl_bayes as jb
from jstl_bayes.inference.bayes.settings import Settings
from jstl_bayes.model.specification import Specification
from jstl_bayes.report import trial_tables
from jstl_bayes.studies.marks_hidden import fur_seal_reanalysis, trial, trial_fits

PUPS_ONLY = Specification(
    recycling=True,
    age_classes=2,
    initial_ages="youngest",
    phi="~animal_age",
    joint_loss="~1",
    fixed={"p": {"animal_age=0": 1}},
)
CANDIDATES = {"wrong": replace(PUPS_ONLY, phi="~1"), "right": PUPS_ONLY}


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
        joint_loss=0.1,
        marked=1.0,
        replaced=1.0,
        seed=1,
    )


@pytest.fixture(scope="module")
def found(study):
    designs = (trial.FIFTH, trial.NONE, trial.PUPS)
    return trial.run_trial(study.including, CANDIDATES, designs=designs, subsamples=2, workers=1)


def test_the_right_model_is_chosen_and_finds_the_truth(study, found):
    rows = found.summary.set_index("marks_kept")
    assert rows.fits.tolist() == [2, 1, 1]  # With no marks there is nothing to draw at random.
    assert (found.fits.true_N == 6000).all()
    assert (found.fits.records == 6000 + found.fits.truly_recycled).all()
    assert set(found.fits.query("marks_kept == '20%'").model) == {"right"}
    assert rows.N["20%"] == pytest.approx(6000, rel=0.02)
    assert rows.N["none, pups noted"] == pytest.approx(6000, abs=1)
    assert rows.N_covered["none, pups noted"] == 1
    every_mark = found.abundance.query("marks_kept == 'all'").estimate
    assert every_mark.tolist() == pytest.approx(study.truth.abundance[0], rel=0.03)
    assert rows.abundance_gap["20%"] < 0.03
    assert trial_tables.warnings(found) == []


def test_the_right_models_probabilities_are_calibrated(found):
    bins = found.calibration.query("marks_kept == '20%' and records > 200")
    assert np.ptp(bins.probability) > 0.4
    # Free births take up the chance variation in the number recycled at an occasion, so a bin's
    # error is that of a Poisson count. Both subsamples count the same animals.
    gaps = (bins.truly_recycled - bins.probability).abs()
    assert (gaps < 3 * np.sqrt(2 * bins.probability / bins.records)).all()
    assert np.average(gaps, weights=bins.records) < 0.03


def test_the_truth_plays_no_part_in_a_fit(study, found):
    data = trial_fits.hidden(study.including, None, trial.NONE, 1, 1)
    false = dict.fromkeys(data.columns, np.full(data.n_records, "0", dtype=object))
    scored = trial_fits.by_mle(replace(data, columns=false), CANDIDATES, trial.NONE)
    assert scored.numbers["truly_recycled"] == 0
    assert scored.numbers["N"] == pytest.approx(found.fits.query("marks_kept == 'none'").N.item())


def test_a_posterior_that_fails_a_check_is_warned_of(study):
    alike = {"alike": replace(PUPS_ONLY, phi="~1", joint_loss=0.0)}
    sampled = {trial.FIFTH: Settings(draws=60, tune=100, chains=1)}
    found = trial.run_trial(
        study.including, alike, designs=[trial.FIFTH], subsamples=1, sampled=sampled, workers=1
    )
    told = {warning.kind: warning for warning in trial_tables.warnings(found)}
    assert told["misfit_recaptures"].startswith("Marks kept: 20%")
    failed = found.fits.filter(regex="^p_").iloc[-1].loc[lambda p: p < 0.05]
    assert "p_m_array" in failed
    assert len(found.misfits) == len(failed)


def test_bins_and_coverage_by_hand():
    records = pd.DataFrame(
        {"marks_kept": "5%", "probability": [0, 0.82, 0.84, 1], "recycled": [0, 1, 0, 1]}
    )
    bins = trial.calibration(records)[["bin_from", "records", "probability", "truly_recycled"]]
    assert np.allclose(bins, [[0, 1, 0, 0], [0.8, 2, 0.83, 0.5], [0.9, 1, 1, 1]])
    fits = pd.DataFrame({"N_lower": [90, 101, np.nan], "N_upper": [100, 120, np.nan]}).assign(
        true_N=100, truly_recycled=10, recycled_lower=[11, 0, 0], recycled_upper=[20, 10, 9]
    )
    covered = trial.with_coverage(fits)
    assert covered.N_covered.tolist() == [True, False, False]
    assert covered.recycled_covered.tolist() == [False, True, False]


@pytest.mark.parametrize("folder", ["seals", "fur_seals"])
def test_each_population_has_its_candidates(folder):
    candidates = trial.shipped_candidates(folder).values()
    assert len({repr(each) for each in candidates}) == 4
    assert all(each.recycling and each.fixed["p"] == {"animal_age=0": 1} for each in candidates)


def test_the_fur_seal_command(study, jstl, tmp_path, monkeypatch):
    monkeypatch.setattr(fur_seal_reanalysis, "fur_seals", lambda *_: study.including)
    monkeypatch.setattr(fur_seal_reanalysis, "shipped_candidates", lambda _: {"one": PUPS_ONLY})
    quick = ["--subsamples", 1, "--draws", 20, "--tune", 60, "--chains", 2, "--workers", 1]
    run = jstl("fur-seals", *quick, "--out", tmp_path / "out")
    assert "informed by the fully marked data" in run.out
    assert "R-hat up to" in run.err
    rows = json.loads((tmp_path / "out/results.json").read_text())["trial_summary"]
    sizes = {(row["marks_kept"], row["method"]): row["N"] for row in rows}
    assert len(sizes) == 5
    assert sizes["20%", "nuts"] == pytest.approx(sizes["20%", "mle"], rel=0.01)
    assert (tmp_path / "out/trial.png").stat().st_size > 10_000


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
