import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import jstl_bayes as jb
from jstl_bayes.likelihood.kernels import links
from jstl_bayes.likelihood.linking import draw_links
from tests import bound, by_hand

DRAWS = 20_000


def unbiased_error(likelihood, parameters, rng, repeats=200):
    """log(exact / saddlepoint) by the unbiased estimate, and its standard error."""
    ratios = np.exp(
        sum(
            links.log_error(np.tile(parameters, (repeats, 1)), likelihood.packed, g, 200, rng)
            for g in range(likelihood.n_groups)
        )
    )
    return np.log(ratios.mean()), ratios.std() / ratios.mean() / np.sqrt(repeats)


def link_chances(likelihood, parameters, data, effort, rng):
    """(earlier record, later record): the share of draws in which they are linked."""
    drawn = draw_links(likelihood, np.tile(parameters, (DRAWS, 1)), rng, effort)
    assert drawn.diagnostics["exact_link_draws"] == bool(effort)
    return bound.record_pairs(likelihood, drawn)


def test_reference_cases(exact_cases):
    rng = np.random.default_rng(0)
    for case in exact_cases:
        data = by_hand.histories(*case["records"], recycled_odds=case["recycled_odds"])
        names = ("phi", "p", "births", "retention", "joint_loss", "unrecognised")
        (plain, parameters), (recycling, _) = (
            bound.plain(data, r, **{name: case[name] for name in names}) for r in (False, True)
        )
        error = (
            case["log_ratio_recycling_to_plain"] - recycling(parameters)[0] + plain(parameters)[0]
        )
        assert abs(error) < 0.1
        estimate, noise = unbiased_error(recycling, parameters, rng)
        assert estimate == pytest.approx(error, abs=4 * noise)
        for effort in (10_000, 0):
            chances = link_chances(recycling, parameters, data, effort, rng).sum(axis=0)
            assert chances == pytest.approx(case["probability_recycled"], abs=4 * 0.5 / DRAWS**0.5)


@pytest.mark.parametrize("seed", range(8))
def test_agrees_with_enumerating_every_linkage(seed):
    rng = np.random.default_rng(seed)
    n_groups = 1 + seed % 2
    design = by_hand.uneven_design(rng, 4, ("a", "b")[:n_groups])
    possible = [
        h for tags in (1, 3) for h in by_hand.every_history(4, tags) if np.count_nonzero(h) < 3
    ]
    supply = [(3, 0, 0, 0), (1, 0, 0, 0)]
    data = jb.TagHistories.from_codes(
        [*supply, *rng.choice(possible, 7), (0, 0, 0, 3)],
        design,
        group=[0, 0, *rng.permutation(7) % n_groups, 0],
        lost=[0, 0, *(rng.random(8) < 0.2)],
        recycled_odds=[*rng.choice([1, 1, 1, 0, 3], 9), np.inf if seed % 4 == 0 else 1],
    )
    values = [by_hand.random_values(rng, 4) for _ in range(n_groups)]
    exact, linked = by_hand.enumerate_linkages(data, values)
    likelihood, parameters = bound.general(data, values, recycling=True)
    error = exact - likelihood(parameters)[0]
    assert abs(error) < 0.1 * n_groups
    estimate, noise = unbiased_error(likelihood, parameters, rng)
    assert estimate == pytest.approx(error, abs=4 * noise + 1e-12)
    for effort in (10_000, 0):
        chances = link_chances(likelihood, parameters, data, effort, rng)
        assert chances == pytest.approx(linked, abs=4 * 0.5 / DRAWS**0.5)


@pytest.mark.parametrize("size", [1000, 1_000_000])
def test_the_chain_agrees_with_exact_draws_in_large_studies(size):
    rates = {"phi": 0.9, "p": 0.9, "retention": 0.2}
    counts = jb.simulate_counts(N=size, seed=1, **rates).including
    likelihood, parameters = bound.plain(counts, True, **rates, births=size / 10, unrecognised=1)
    rows = np.tile(parameters, (1000, 1))
    rng = np.random.default_rng(1)
    exact, chain = (
        links.draw_links(rows, likelihood.packed, 0, e, rng)[0][:, 1:] for e in (10**5, 0)
    )
    assert (abs(chain.mean(0) - exact.mean(0)) < 4 * exact.std(0) * np.sqrt(2 / 1000)).all()
    assert chain.std(axis=0) == pytest.approx(exact.std(axis=0), rel=0.13)
    mean, variance = links.recycled_moments(rows[:1], likelihood.packed, 0)[0]
    assert exact.sum(axis=1).mean() == pytest.approx(mean, abs=4 * np.sqrt(variance / 1000) + 1)
    assert exact.sum(axis=1).var() == pytest.approx(variance, rel=0.18)


@given(st.integers(0, 10**6))
def test_no_unrecognised_animal_is_the_plain_model(seed):
    data = jb.simulate(N=80, phi=0.8, p=0.6, retention=0.5, occasions=5, seed=seed).including
    values = by_hand.random_values(np.random.default_rng(seed), 5)
    values.unrecognised = 0.0
    (plain, parameters), (recycling, _) = (bound.general(data, [values], r) for r in (False, True))
    assert recycling(parameters)[0] == pytest.approx(plain(parameters)[0], abs=1e-10)


@pytest.mark.parametrize(("size", "k"), [(50, 5), (5000, 60), (4_000_000, 10)])
@pytest.mark.parametrize("births", [1e-200, 1e-9, 1.0, 1e6])
@pytest.mark.parametrize("retention", [1e-12, 0.3, 1 - 1e-12])
def test_the_solve_converges_in_extreme_places(size, k, births, retention):
    p = np.where(np.arange(k) == 2, 0.0, 0.9)  # an empty occasion
    counts = jb.simulate_counts(N=size, phi=0.95, p=p, retention=0.1, occasions=k, seed=0).including
    assert size < 10**6 or counts.n_records > 10**7
    likelihood, parameters = bound.plain(
        counts, True, phi=0.9, p=0.8, retention=retention, births=births * size / k, unrecognised=1
    )
    value, gradient = likelihood(parameters)
    assert np.isfinite(gradient).all()
    assert np.isfinite(value) or (value == -np.inf and births < 1e-100)


@pytest.mark.parametrize("copies", [1, 5])
def test_every_earlier_record_can_be_used_up(copies):
    data = by_hand.histories(
        *["11 00"] * copies, *["00 11"] * copies, recycled_odds=np.repeat([1, np.inf], copies)
    )
    values = [by_hand.random_values(np.random.default_rng(0), 2)]
    likelihood, parameters = bound.general(data, values, recycling=True)
    value, gradient = likelihood(parameters)
    assert value == pytest.approx(by_hand.enumerate_linkages(data, values)[0], abs=0.01)
    assert gradient == pytest.approx(by_hand.differences(likelihood, parameters, 1e-5), abs=1e-3)


def test_too_many_certainly_recycled_records_is_an_error():
    data = by_hand.histories("11 00 00", "00 11 11", "00 00 11", recycled_odds=[1, np.inf, np.inf])
    with pytest.raises(
        jb.InputError, match=r"occasion 3, 2 records are certainly .* only 1 earlier"
    ):
        jb.Model(data, recycling=True)
