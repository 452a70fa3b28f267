"""The terms for animals that come and go, mixed with the others, against following one animal."""

import json
from dataclasses import replace

import numpy as np
import pytest

import jstl_bayes as jb
from jstl_bayes.histories.axes import OPTIONAL_RATES
from jstl_bayes.likelihood.linking import draw_links
from tests import bound, one_animal
from tests.likelihood.test_hidden_states import EVERYTHING
from tests.likelihood.test_movement import histories_of


@pytest.mark.parametrize("number", range(7))
def test_the_reference_gives_the_cases_of_movement(reference_data, number):
    path = reference_data.parent / "reference" / "movement_cases.json"
    case = json.loads(path.read_text())[number]
    exact = one_animal.enumerate_linkages(histories_of(case), [one_animal.values_of_case(case)])
    for name in ("log_likelihood", "log_likelihood_without_recycling"):
        assert getattr(exact, name) == pytest.approx(case[name], abs=1e-8)
    assert exact.linked.sum() == pytest.approx(case["expected_recycled"], abs=1e-6)


def drop_since(values, *names):
    for v in values:
        for name in names:
            setattr(v, name, getattr(v, name)[:, :, :, :1])


def random_study(seed, sizes, k, recycling=False, survival_only=False):
    """A study with a random choice of the terms, its values by group, and what a model is told."""
    rng = np.random.default_rng(seed)
    moves, passes, resights, revisits, visible = rng.random(5) < 0.6
    terms = np.array(OPTIONAL_RATES)[[moves, moves, passes, resights]].tolist()
    visits = tuple(rng.integers(1, 4, k).tolist()) if revisits else ()
    mixture, ages, since = rng.integers(1, [3, 4, 4]).tolist()
    switches = {"marks_visible": bool(visible), "survival_only": survival_only}
    data = jb.simulate(
        N=sizes,
        occasions=k,
        intervals=rng.uniform(0.5, 2, k - 1),
        age_classes=ages,
        initial_ages=np.full(ages, 1 / ages),
        known_age=0.3,
        visits=visits or 1,
        resight=0.6 * resights,
        seed=rng,
        **EVERYTHING | {"p": 0.45 if revisits or resights else 0.65, "loss_on_capture": 0.08},
        **switches,
    ).including
    data = replace(data, recycled_odds=rng.choice([1.0, 1.0, 0.5, 3.0], len(data.freq)))
    values = [
        one_animal.random_values(rng, k, mixture, ages, 2, since, visits, terms) for _ in sizes
    ]
    for v in values:
        vars(v).update(switches)
    if recycling and data.design.visits:  # these two combinations are refused
        drop_since(values, "p")
    if resights and not survival_only:
        drop_since(values, "phi", "leave", "stay_away")
    columns = {} if survival_only else {"evidence": "evidence", "levels": "ab"}
    return data, values, columns | ({"known_age": "known_age"} if ages > 1 else {}), switches


@pytest.mark.parametrize("survival_only", [False, True])
@pytest.mark.parametrize("seed", range(12))
def test_without_recycling_it_is_the_product_over_single_animals(seed, survival_only):
    data, values, columns, switches = random_study(seed, [14, 8], 5, survival_only=survival_only)
    likelihood, parameters = bound.with_states(data, values, **columns, **switches)
    intervals, exact = data.design.intervals, 0.0
    for v in values:
        v.unrecognised = np.zeros((1, 1))
        if survival_only:
            v.births = np.ones(5)
        else:
            exact -= v.births.sum() - one_animal.expected_animals([], v, intervals)
    for i, record in enumerate(one_animal.records_of(data, **columns)):
        about = (values[data.group[i]], intervals, data.lost[i], data.marked[i])
        exact += np.log(one_animal.expected_animals([record], *about))
    assert likelihood(parameters)[0] == pytest.approx(exact, abs=1e-9)


@pytest.mark.parametrize("seed", range(2, 10))
def test_with_recycling_it_agrees_with_enumerating_every_linkage(seed):
    sizes = [[11], [7, 6]][seed % 2]
    data, values, columns, switches = random_study(seed, sizes, 4, recycling=True)
    exact = one_animal.enumerate_linkages(data, values, **columns)
    likelihood, parameters = bound.with_states(data, values, True, **columns, **switches)
    assert likelihood(parameters)[0] == pytest.approx(exact.log_likelihood, abs=0.1 * len(sizes))
    drawn = draw_links(likelihood, np.tile(parameters, (4000, 1)), np.random.default_rng(seed))
    pairs = bound.record_pairs(likelihood, drawn)
    assert pairs == pytest.approx(exact.linked, abs=4 * 0.5 / 4000**0.5)
    assert exact.linked.sum() > 0.01


@pytest.mark.parametrize("kind", [{}, {"recycling": True}, {"survival_only": True}], ids=str)
@pytest.mark.parametrize("seed", range(5))
def test_the_gradient_agrees_with_differences(seed, kind):
    data, values, columns, switches = random_study(seed, [50, 25], 4, **kind)
    recycling = "recycling" in kind
    likelihood, parameters = bound.with_states(data, values, recycling, **columns, **switches)
    gradient, rng = likelihood(parameters)[1], np.random.default_rng(seed)
    for direction in rng.normal(size=(4, len(parameters))) * np.minimum(parameters, 1):
        ahead, behind = (likelihood(parameters + step * direction)[0] for step in (1e-6, -1e-6))
        assert gradient @ direction == pytest.approx((ahead - behind) / 2e-6, rel=1e-5, abs=1e-5)
