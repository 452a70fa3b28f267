"""Studies and plans for animals that come and go."""

import json
import math

import pytest

import jstl_bayes as jb
from jstl_bayes.inference.estimates import Key
from jstl_bayes.studies import large_study
from jstl_bayes.studies.marks_needed import with_scar_checks
from jstl_bayes.studies.true_values import TrueValues

pytestmark = pytest.mark.usefixtures("quietly")

POPULATION = jb.Population(
    N=500,
    occasions=3,
    visits=[3, 2, 1],
    since_classes=3,
    phi=[0.6, 0.9, 0.9],
    p=[[0.2, 0.7], [0.5, 0.7], [0.4, 0.7]],
    dims={"phi": "since", "p": ("visit", "recapture")},
    leave=0.3,
    stay_away="leave",
    transients=[0.1, 0.2, 0.3],
)
TRUTH = jb.simulate(POPULATION, seed=1).truth
RATES = {"N": 3000, "phi": 0.85, "p": 0.4, "retention": 0.7, "occasions": 5}


@pytest.mark.parametrize(
    ("parameter", "place", "value"),
    [
        ("phi", {"since": 1}, 0.6),
        ("phi", {"since": 2}, 0.9),
        ("phi", {}, math.nan),
        ("p", {"visit": 1}, 0.2),
        ("p", {"occasion": 3}, 0.2),
        ("p", {"recapture": 1}, 0.7),
        ("p", {"recapture": 0}, math.nan),
        ("p_star", {"occasion": 1}, 1 - 0.8 * 0.5 * 0.6),
        ("p_star", {"occasion": 2}, 1 - 0.8 * 0.5),
        ("stay_away", {}, 0.3),
        ("transient", {"occasion": 2}, 0.2),
        ("available", {"occasion": 2}, TRUTH.abundance[0, 1] - TRUTH.away[0, 1]),
        ("residents", {"occasion": 3}, TRUTH.abundance[0, 2] - TRUTH.transients[0, 2]),
        ("resident_N", {}, 500 - TRUTH.transients.sum()),
    ],
)
def test_each_row_has_its_own_truth(parameter, place, value):
    found = TrueValues(POPULATION, TRUTH, "including", {}).of(Key(parameter, **place))
    assert found == pytest.approx(value, nan_ok=True)


def test_a_study_reports_the_new_rows_near_their_truth(tmp_path):
    population = RATES | {"visits": 2, "leave": 0.3, "stay_away": "leave", "transients": 0.3}
    model = {"leave": "~1", "stay_away": "leave", "transients": "~1"}
    plan = {"estimators": ["recycling_mle"], "views": ["including"], "replicates": 4}
    study = jb.Study(population | {"resight": 0.5}, model=model, **plan)
    summary = jb.run_study(study, tmp_path / "study", workers=1).summary()
    new = {"leave", "transient", "resight", "p_star", "available", "residents", "resident_N"}
    assert new <= set(summary.parameter)
    assert (summary.relative_bias.abs() < 0.15).all()


def test_a_plan_fits_the_terms_that_its_population_has(jstl):
    flags = "--n 3000 --phi 0.85 --p-by-since 0.03,0.6,0.45 --retention 1 --json"
    found = json.loads(jstl("plan", *flags.split()).out)
    assert found["terms"] == {"p": "~since", "since_classes": 3}
    assert found["bias_if_ignored"] == pytest.approx(0, abs=1e-4)
    assert "Give --p, or --p-by-since" in jstl("plan", "--phi", 0.8, "--retention", 0.8).err


def test_a_plan_gives_no_figure_that_the_data_could_not_and_its_advice_cures_that():
    settings = RATES | {"leave": 0.3, "stay_away": "leave"}
    without, with_visits = jb.plan(**settings), jb.plan(**settings, visits=3)
    assert (without.sd, without.bias_if_ignored) == (None, None)
    assert "add visits" in str(without)
    assert with_visits.sd < 0.05 * with_visits.N


def test_a_plan_by_simulation_agrees_with_one_by_expected_counts():
    """Two visits that share a p of .4 can only add to what one with a p of .64 tells."""
    one, two = jb.plan(**RATES | {"p": 0.64}), jb.plan(**RATES, visits=2)
    assert (one.simulated, two.simulated) == (None, large_study.SIMULATED)
    assert two.records == pytest.approx(one.records, rel=0.01)
    assert two.recycled == pytest.approx(one.recycled, rel=0.05)
    assert 0.5 * one.sd < two.sd < one.sd
    assert 0 < two.bias_if_ignored < 1.2 * one.bias_if_ignored


def test_scars_that_are_drawn_tell_as_much_as_those_that_are_expected():
    counted, drawn = (
        with_scar_checks(jb.Population(**RATES, joint_loss=0.1, resight=resight), 0.5, 0.7)
        for resight in (0, 1e-3)
    )
    assert drawn.sd == pytest.approx(counted.sd, rel=0.15)
