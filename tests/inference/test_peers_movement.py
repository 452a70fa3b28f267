"""Real studies with visits or resightings, read from their files and set against other programs.

The values are those of openCR 2.2.7 and of Program MARK, as the reference data's notes give them.
"""

from types import SimpleNamespace

import numpy as np
import pytest

import jstl_bayes as jb
from jstl_bayes.histories import codes, visits

pytestmark = pytest.mark.usefixtures("quietly")

OPENCR_VOLES = {
    "~1": {"N": [181.71], "p": [0.4941], "phi": [0.7179]},
    "~time": {
        "N": [181.76],
        "p": [0.6156, 0.4314, 0.4259, 0.4655, 0.5053, 0.5215],
        "phi": [0.8785, 0.5575, 0.7118, 0.6304, 0.8624],
    },
}


def estimates(result):
    return result.summary().groupby("parameter").estimate.agg(list)


def fitted_voles(reference_data, formula):
    nights = ([0, 0, 0, 0, 1] * 6)[:-1]
    data = jb.read_histories(reference_data / "robust_design/voles.csv", intervals=nights)
    assert (data.design.visits, data.design.doubts) == ((5,) * 6, ())
    return estimates(jb.Model(data, p=formula, phi=formula).fit_mle("full"))


@pytest.mark.parametrize("formula", OPENCR_VOLES)
def test_the_voles_are_near_opencr_and_a_little_easier_to_catch(reference_data, formula):
    found, theirs = fitted_voles(reference_data, formula), OPENCR_VOLES[formula]
    assert found["N"] == pytest.approx(theirs["N"], rel=0.01)
    assert found["phi"] == pytest.approx(theirs["phi"], abs=0.005)
    assert 0 < np.mean(found["p"]) - np.mean(theirs["p"]) < 0.005


@pytest.mark.parametrize("formula", OPENCR_VOLES)
def test_the_voles_match_opencr_if_the_dead_are_missed_on_later_nights(
    reference_data, formula, monkeypatch
):
    monkeypatch.setattr(
        visits, "codes", SimpleNamespace(**vars(codes) | {"NO_VISIT": codes.MISSED})
    )
    found, theirs = fitted_voles(reference_data, formula), OPENCR_VOLES[formula]
    assert found["N"] == pytest.approx(theirs["N"], rel=1e-4)
    assert found["phi"] + found["p"] == pytest.approx(theirs["phi"] + theirs["p"], abs=1e-4)


@pytest.mark.parametrize(
    ("terms", "theirs"),
    [
        ({"leave": "~1"}, {"phi": 0.8308, "leave": 0.1336, "stay_away": 0.1247, "p": 0.6064}),
        ({"stay_away": "leave"}, {"phi": 0.8313, "leave": 0.1336, "p": 0.6064}),
    ],
)
def test_marks_example_of_the_robust_design(reference_data, terms, theirs):
    path = reference_data / "robust_design/mark_example.csv"
    data = jb.read_histories(path, intervals="0,1,0,1,0,0,0,1,0,0,0,0,1,0")
    found = estimates(jb.Model(data, survival_only=True, **terms).fit_mle())
    assert {name: found[name][0] for name in theirs} == pytest.approx(theirs, abs=0.001)


def test_the_pooled_dippers_match_opencrs_cjs(reference_data):
    data = jb.read_histories(reference_data / "classic/dipper.inp", pool=True)
    result = jb.Model(data, survival_only=True).fit_mle()
    found = estimates(result)
    assert found["phi"] + found["p"] == pytest.approx([0.560243, 0.902583], abs=1e-4)
    assert result.minus_2_log_l == pytest.approx(666.8377, abs=1e-3)


def test_the_bats_with_their_antenna_readings_fit_by_both_methods(reference_data):
    data = jb.read_histories(reference_data / "bats/with_antenna.csv")
    assert (data.n_records, data.freq @ data.resighted.sum(axis=1)) == (2561, 1284)
    model = jb.Model(data)
    mle = model.fit_mle().summary().estimate
    nuts = jb.summary(model.sample(100, tune=150, chains=1, random_seed=1)).estimate
    for name in ("N", "phi", "p", "resight"):
        assert nuts[name] == pytest.approx(mle[name], rel=0.03)
