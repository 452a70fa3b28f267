"""Starting from a related model's fit, and the two stages of a fit."""

from dataclasses import replace

import numpy as np
import pytest

import jstl_bayes as jb
from jstl_bayes.inference.mixture_support import _best_without, _fits_if_unseen
from jstl_bayes.inference.mle.fitting import completed, fit_mle
from jstl_bayes.inference.mle.maximum import find_maximum
from jstl_bayes.inference.search import distinct

pytestmark = pytest.mark.usefixtures("quietly")

DATA = jb.simulate(N=[400, 250], phi=0.8, p=0.5, retention=0.8, occasions=5, seed=1).including
RELATIVES = [
    {},
    {"phi": "~group + time", "p": "~Time", "retention": "~age"},
    {"entry": "~1", "shared_entry": True, "p": "~group"},
    {"shared_n": True, "retention": "~cohort"},
    {"recycling": True, "joint_loss": 0.05, "fixed": {"entry": {"3": 0}}},
    {"mixture": 2, "p": "~mixture"},
    {"age_classes": 2, "phi": "~animal_age"},
    {"transients": "~1"},
    {"survival_only": True, "phi": "~time"},
]


@pytest.fixture(scope="module")
def maxima():
    return [find_maximum(jb.Model(DATA, **settings)) for settings in RELATIVES]


def test_a_larger_model_starts_at_the_height_of_the_one_inside_it(maxima):
    larger = maxima[1].objective
    [start] = maxima[0].starts_for(larger.model)
    assert larger(larger.point(start))[0] == pytest.approx(maxima[0].log_likelihood, abs=1e-6)


@pytest.mark.parametrize("which", range(len(RELATIVES)))
def test_any_relative_leads_to_the_same_maximum(maxima, which):
    cold = maxima[which]
    for near in maxima:
        warm = find_maximum(cold.model, near=near)
        assert np.isfinite([peak.value for peak in warm.peaks]).all()
        assert warm.log_likelihood == pytest.approx(cold.log_likelihood, abs=1e-5)


def test_every_peak_is_carried_over_and_spares_the_further_starts():
    study = jb.simulate(N=150, phi=0.7, p=0.3, retention=0.6, occasions=6, seed=44)
    model = jb.Model(study.including, recycling=True, phi="~Time", p="~Time")
    cold = fit_mle(model)
    warm = fit_mle(model, near=cold)
    heights = [[peak.value for peak in distinct(fit.maximum.peaks)] for fit in (cold, warm)]
    assert len(heights[0]) > 1 and heights[1] == pytest.approx(heights[0], abs=1e-6)
    assert len(warm.maximum.peaks) < len(cold.maximum.peaks)

    lowest = distinct(cold.maximum.peaks)[-1]
    misled = fit_mle(model, near=replace(cold.maximum, peak=lowest, peaks=(lowest,)))
    assert misled.log_likelihood == pytest.approx(cold.log_likelihood, abs=1e-6)


def test_a_maximum_is_completed_into_the_whole_fit(maxima):
    whole = fit_mle(maxima[1].model, level=0.9)
    assert completed(maxima[1], 0.9).estimates == whole.estimates
    assert maxima[1].n_parameters == whole.n_parameters


def test_an_uncatchable_class_fits_at_least_as_well_as_an_empty_one(maxima):
    model = maxima[5].model
    if_empty = _best_without(model, 2)
    assert if_empty == pytest.approx(maxima[0].log_likelihood, abs=1e-6)
    assert _fits_if_unseen(model, 2, if_empty - 1e-4, -np.inf)
