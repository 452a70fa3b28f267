"""Each stage's own gradient, against differences."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from jstl_bayes.histories.pieces import joined
from jstl_bayes.likelihood.compiling import VECTOR, Entry
from jstl_bayes.likelihood.kernels.hidden_gradient import add_hidden_linkage
from jstl_bayes.likelihood.kernels.jstl import event_values
from jstl_bayes.likelihood.kernels.saddlepoint import add_linkage
from jstl_bayes.likelihood.linkage import possible_states
from jstl_bayes.likelihood.tags import follow_tags
from jstl_bayes.likelihood.tape import Tape
from tests import bound, by_hand
from tests.likelihood.test_hidden_states import study


def everything(mixture=2, age_classes=3):
    data, values, columns = study(np.random.default_rng(1), [60], 4, mixture, age_classes)
    return bound.with_states(data, values, True, **columns)


def assert_pullback_agrees(term, inputs):
    program, rng = term.tape.program([term]), np.random.default_rng(0)
    weights = rng.normal(size=term.shape)
    slopes = by_hand.differences(
        lambda x: [(program.values(term, x[None]) * weights).sum()], inputs
    )
    assert np.abs(slopes).max() > 0.01
    assert program.pull_back(term, inputs, weights) == pytest.approx(slopes, rel=1e-5, abs=1e-7)


@given(st.lists(st.floats(0.05, 0.95), min_size=3, max_size=3))
def test_a_tape_computes_what_numpy_does(numbers):
    def formula(x, math):
        mixed = (1 - x) * x[::-1] + x[0] * np.array([0.0, 1.0, 2.5]) - x**1.5 / x.sum(axis=0)
        return mixed * math.logistic(math.logit(x) + x) + math.exp(x[1]) + 0 * x + (x - x)

    class Numpy:
        logistic = staticmethod(lambda x: 1 / (1 + np.exp(-x)))
        logit = staticmethod(lambda x: np.log(x / (1 - x)))
        exp = np.exp

    tape, inputs = Tape(), np.array(numbers)
    term = formula(tape.inputs(np.arange(3)), tape)
    assert tape.function(term)(inputs[None])[0] == pytest.approx(formula(inputs, Numpy))
    assert_pullback_agrees(term, inputs)


def test_a_tape_does_nothing_twice_as_it_grows():
    tape = Tape()
    x = tape.inputs(np.arange(200))
    products = x[:, None] * x
    assert (products.nodes == products.nodes.T).all()
    assert len(np.unique(products.nodes)) == 200 * 201 // 2
    assert ((x[:, None] * x).nodes == products.nodes).all()
    assert len(tape.program([products[3, 4]]).table) == 4  # zero, two inputs and their product


@pytest.mark.parametrize("name", ["new", "recapture", "never"])
def test_the_first_stage_for_animals(name):
    likelihood, parameters = everything()
    assert_pullback_agrees(getattr(likelihood.captures, name), parameters)


def test_the_first_stage_for_tags():
    likelihood, parameters = everything(1, 2)
    pieces = likelihood.records.pieces
    carried = follow_tags(
        likelihood.captures.rates, joined([pieces.spells, pieces.ends]), pieces.looks
    )
    assert_pullback_agrees(carried.on_arrival, parameters)


def test_the_second_stage():
    likelihood, parameters = everything(2, 2)
    records = likelihood.records
    _, steps = records.split_steps(possible_states(records))
    weight = (records.new + records.odds) * steps * (records.rest + records.links.sum())
    assert_pullback_agrees(weight, parameters)


@pytest.mark.parametrize(("states", "linkage"), [(1, add_linkage), (2, add_hidden_linkage)])
def test_the_third_stage(states, linkage):
    likelihood, parameters = everything(states, states)
    values = Entry(event_values, VECTOR, VECTOR)(parameters, likelihood.packed)
    linkage = Entry(linkage, VECTOR, "i8", VECTOR, VECTOR)

    def log_probability(values):
        gradient = np.zeros(len(values))
        return linkage(likelihood.packed, 0, values, gradient), gradient

    gradient = log_probability(values)[1]
    used = np.flatnonzero((gradient != 0) & (values > 0))
    assert len(used) > 20
    for node in used:
        step = 1e-5 * values[node] * (np.arange(len(values)) == node)
        change = log_probability(values + step)[0] - log_probability(values - step)[0]
        assert gradient[node] * values[node] == pytest.approx(change / 2e-5, rel=1e-5, abs=1e-6)
