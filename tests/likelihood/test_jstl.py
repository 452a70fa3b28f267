import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import jstl_bayes as jb
from jstl_bayes.likelihood.expected import new_animals
from tests import bound, by_hand

seeds = st.integers(0, 10**6)


def expected_number(history, values, design, **columns):
    """The kernel's expected count of one history: its likelihood over that of no records."""
    data = jb.TagHistories.from_codes([history], design, **columns)
    likelihood, parameters = bound.general(data, [values])
    return np.exp(likelihood(parameters)[0] + new_animals(likelihood, parameters[None]).sum())


@pytest.mark.parametrize("k", [2, 3, 4, 5])
@pytest.mark.parametrize(("applied", "marked"), [(1, False), (2, False), (3, False), (3, True)])
def test_all_histories_sum_to_one(k, applied, marked):
    rng = np.random.default_rng(10 * k + applied)
    values, design = by_hand.random_values(rng, k), by_hand.uneven_design(rng, k)
    seen = sum(
        expected_number(history, values, design, marked=marked)
        for history in by_hand.every_history(k, applied, marked)
    )
    never = by_hand.expected_animals([], values, design.intervals, 0)
    assert (seen + never) / values.births.sum() == pytest.approx(1, abs=1e-12)


@pytest.mark.parametrize("applied", [1, 3])
def test_agrees_with_the_papers_formula(applied):
    values = by_hand.random_values(np.random.default_rng(applied), 5, joint_loss=False)
    values.retention[..., 1] = values.retention[..., 0]
    for history in by_hand.every_history(5, applied):
        ours = expected_number(history, values, None) / values.births.sum()
        assert ours == pytest.approx(by_hand.papers_probability(history, values), rel=1e-11)


@given(seeds, st.booleans(), st.booleans())
def test_agrees_with_following_one_animal(seed, lost, marked):
    rng = np.random.default_rng(seed)
    values, design = by_hand.random_values(rng, 5), by_hand.uneven_design(rng, 5)
    history = rng.choice(list(by_hand.every_history(5, rng.integers(1, 4), marked)))
    later = np.flatnonzero(history)[1:]
    history[later[rng.random(len(later)) < 0.3 * marked]] = 5
    theirs = by_hand.expected_animals([history.tolist()], values, design.intervals, 0, lost, marked)
    ours = expected_number(history, values, design, lost=lost, marked=marked)
    assert ours == pytest.approx(theirs, rel=1e-11)


def test_reference_values(exact_cases):
    for case in exact_cases:
        named = {name: case[name] for name in ("phi", "p", "births", "retention", "joint_loss")}
        likelihood, parameters = bound.plain(by_hand.histories(*case["records"]), **named)
        size, caught = sum(case["births"]), new_animals(likelihood, parameters[None]).sum()
        assert 1 - caught / size == pytest.approx(case["never_seen_probability"], abs=1e-12)
        histories = likelihood(parameters)[0] + caught - len(case["records"]) * np.log(size)
        assert histories == pytest.approx(case["sum_log_history_probability"], abs=1e-10)


@pytest.mark.parametrize("marked", [False, True])
def test_simulated_frequencies_agree(marked):
    rng = np.random.default_rng(5)
    v, design = by_hand.random_values(rng, 4), by_hand.uneven_design(rng, 4)
    size = 200_000
    data = jb.simulate(
        N=size,
        phi=v.phi,
        p=v.p,
        entry=v.births,
        retention=v.retention[None, :3],
        joint_loss=v.joint_loss[None, :3],
        occasions=4,
        intervals=design.intervals,
        marked=marked,
        seed=1,
    ).excluding.distinct()
    observed = dict(zip(map(tuple, data.sightings.tolist()), data.freq, strict=True))
    possible = list(by_hand.every_history(4, 3, marked))
    expected = [
        expected_number(h, v, design, marked=marked) * size / v.births.sum() for h in possible
    ]
    found = [observed.get(history, 0) for history in possible]
    test = stats.chisquare([*found, size - data.n_records], [*expected, size - sum(expected)])
    assert test.pvalue > 0.01


@given(seeds, st.booleans())
def test_gradient_agrees_with_differences(seed, recycling):
    rng = np.random.default_rng(seed)
    design = by_hand.uneven_design(rng, 4)
    data = jb.simulate(
        N=[60, 30],
        phi=0.8,
        p=0.7,
        retention=0.6,
        occasions=4,
        intervals=design.intervals,
        double_tagged=0.7,
        marked=0.2,
        loss_on_capture=0.1,
        seed=seed,
    ).including
    data.recycled_odds[:] = rng.choice([0, 1, 1, 5], len(data.freq))
    data.recycled_odds[-1] = np.inf
    likelihood, parameters = bound.general(
        data, [by_hand.random_values(rng, 4) for _ in "ab"], recycling
    )
    gradient = likelihood(parameters)[1]
    assert gradient == pytest.approx(
        by_hand.differences(likelihood, parameters), rel=1e-5, abs=1e-5
    )


@given(seeds, st.booleans())
def test_merging_cohorts_and_sides_changes_nothing(seed, recycling):
    counts = jb.simulate(
        N=200, phi=0.8, p=0.6, retention=0.6, occasions=5, seed=seed
    ).including.counts
    values = {
        "phi": 0.7,
        "p": 0.5,
        "retention": 0.65,
        "joint_loss": 0.1,
        "births": 40,
        "unrecognised": 0.8,
    }
    merged, few = bound.plain(counts, recycling, **values)
    each = {"retention": np.full((1, 4, 4, 2), 0.65), "joint_loss": np.full((1, 4, 4), 0.1)}
    apart, many = bound.plain(counts, recycling, **values | each)
    assert merged(few)[0] == pytest.approx(apart(many)[0], rel=1e-11)


@given(
    st.lists(st.sampled_from([0.0, 1.0, 0.5, -0.1, 1.1, np.nan]), min_size=6, max_size=6),
    st.booleans(),
)
def test_edges_give_a_number_or_minus_infinity(values, recycling):
    data = by_hand.histories("11 11 00 00", "11 00 00 10", "00 00 00 11", "00 11 00 00")
    names = ("phi", "p", "retention", "joint_loss", "unrecognised", "births")
    likelihood, parameters = bound.plain(data, recycling, **dict(zip(names, values, strict=True)))
    value, gradient = likelihood(parameters)
    assert value < np.inf
    assert np.isfinite(gradient).all()
    if not all(0 <= v <= 1 for v in values[:5]):
        assert value == -np.inf


def test_certainty_that_fits_the_data_is_finite():
    data = by_hand.histories("11 11 11", "00 10 10")
    likelihood, parameters = bound.plain(data, phi=1, p=1, retention=1, births=[2, 3, 0])
    value, gradient = likelihood(parameters)
    assert value == pytest.approx(np.log(2 * 3) - 5)
    assert np.isfinite(gradient).all()
