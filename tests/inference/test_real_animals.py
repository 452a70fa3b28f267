"""Public studies with known ages, replaced tags and half-checked tags."""

from dataclasses import replace

import numpy as np
import pytest

import jstl_bayes as jb

pytestmark = pytest.mark.usefixtures("quietly")

QUICK = {"draws": 300, "tune": 300, "chains": 2, "cores": 1, "seed": 1}


def both_methods(model):
    result = jb.fit(model, **QUICK)
    table = result.summary()
    assert result.diagnostics["converged"]
    assert result.diagnostics["max_rhat"] < 1.05
    return table[table.method == "mle"], table[table.method == "nuts"], result.warnings


def test_fur_seals(reference_data):
    data = jb.read_histories(reference_data / "fur_seals/histories.csv")
    assert data.n_records == 3190
    for table in both_methods(jb.Model(data, joint_loss="~1"))[:2]:
        assert round(table.estimate["phi"], 2) in (0.78, 0.79)
        assert table.estimate["joint_loss"] > 0.02


def gain_of_last_tag(data):
    """By how much the AIC favours a rate for the last tag over joint loss."""
    joint, last = jb.Model(data, joint_loss="~1"), jb.Model(data, retention="~last_tag")
    return joint.fit_mle().aic - last.fit_mle().aic


def test_sea_lions_lose_a_last_tag_faster_and_elephant_seals_lose_both(reference_data):
    lions = jb.read_histories(reference_data / "sea_lions/histories.csv")
    assert lions.n_records == 485
    assert gain_of_last_tag(lions) > 0
    seals = jb.datasets.elephant_seals(reference_data / "elephant_seals", "brand_aware")
    assert gain_of_last_tag(seals) < 0
    mle, nuts, _ = both_methods(jb.Model(lions, retention="~last_tag", entry="~1"))
    name = "retention[last_tag 1]"
    assert nuts.estimate[name] == pytest.approx(mle.estimate[name], abs=0.5 * mle.sd[name])


def test_polar_bears_survive_better_once_grown(reference_data):
    data = jb.read_histories(reference_data / "known_age/polar_bears.csv")
    model = jb.Model(data, phi="~I(Animal_age >= 3)", age_classes=4, known_age="age_first_capture")
    assert any("--entry-age" in warning for warning in model.fit_mle().warnings)
    mle, nuts, warnings = both_methods(model.replace(entry_age=2))
    assert not any("--entry-age" in text or "looks like an age" in text for text in warnings)
    for table in (mle, nuts):
        assert table.estimate["phi[animal_age 0]"] < table.estimate["phi[animal_age 3]"]


def test_possums_of_known_age(reference_data):
    data = jb.read_histories(reference_data / "known_age/possums_february.csv")
    known = data.columns["age_known"] == "1"
    ages = np.full(len(known), "", dtype=object)
    ages[known] = 1980 + data.first[known] - data.columns["birth_year"][known].astype(int)
    aged = replace(data, columns={"years": ages})
    mle, nuts, _ = both_methods(
        jb.Model(aged, phi="~animal_age", age_classes=3, known_age="years", entry_age=1)
    )
    assert nuts.estimate["N"] == pytest.approx(mle.estimate["N"], abs=mle.sd["N"])
    assert mle.estimate["N"] >= data.n_records
