"""Ages, mixtures, replaced tags and evidence, against following one animal and against counts."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import jstl_bayes as jb
from jstl_bayes.histories import codes
from jstl_bayes.histories.validity import tag_reappears
from jstl_bayes.inference.starting import guess
from jstl_bayes.likelihood import packing
from jstl_bayes.likelihood.expected import HistoryChances, expected_starts, new_animals
from jstl_bayes.likelihood.linking import draw_links, recycled_moments
from tests import bound, by_hand, one_animal

seeds = st.integers(0, 10**6)
EVERYTHING = {
    "phi": 0.85,
    "p": 0.65,
    "retention": 0.55,
    "joint_loss": 0.05,
    "double_tagged": 0.8,
    "marked": 0.25,
    "loss_on_capture": 0.05,
    "replaced": 0.5,
    "half_checked": 0.25,
    "unchecked": 0.1,
    "evidence_new": {"a": 0.7, "b": 0.3},
    "evidence_recycled": {"a": 0.2, "b": 0.8},
    "examined": 0.7,
}


def study(rng, sizes, k, mixture, age_classes):
    """A simulated study in which everything happens, and random values for each of its groups."""
    data = jb.simulate(
        N=sizes,
        occasions=k,
        intervals=rng.uniform(0.5, 2, k - 1),
        age_classes=age_classes,
        initial_ages=np.full(age_classes, 1 / age_classes),
        known_age=0.3,
        seed=rng,
        **EVERYTHING,
    ).including
    data = replace(data, recycled_odds=rng.choice([1.0, 1.0, 0.5, 3.0], len(data.freq)))
    values = [one_animal.random_values(rng, k, mixture, age_classes, 2) for _ in sizes]
    columns = {"evidence": "evidence", "levels": "ab"}
    return data, values, columns | ({"known_age": "known_age"} if age_classes > 1 else {})


def of_case(case, recycling):
    texts = [record["history"] for record in case["records"]]
    values, columns, signs = one_animal.values_of_case(case), {}, {}
    if levels := case.get("evidence_new"):
        columns = {"evidence": "sign", "levels": list(levels)}
        signs = {"sign": [record["sign"] for record in case["records"]]}
    for name in ("evidence_new", "evidence_recycled"):
        setattr(values, name, list(case.get(name, {"": 1.0}).values()))
    return bound.with_states(
        by_hand.histories(*texts, columns=signs), [values], recycling, **columns
    )


@pytest.mark.parametrize("number", range(5))
@pytest.mark.parametrize("most_classes", [12, 0], ids=["by counts if it can", "always hidden"])
def test_reference_cases(hidden_cases, number, most_classes, monkeypatch):
    monkeypatch.setattr(packing, "MOST_START_CLASSES", most_classes)
    case = hidden_cases[number]
    plain, parameters = of_case(case, False)
    assert plain(parameters)[0] == pytest.approx(case["log_likelihood_without_recycling"], abs=1e-8)
    likelihood, _ = of_case(case, True)
    assert likelihood(parameters)[0] == pytest.approx(case["log_likelihood"], abs=0.1)
    drawn = draw_links(likelihood, np.tile(parameters, (8000, 1)), np.random.default_rng(1))
    recycled = drawn.recycled.sum(axis=(1, 2))
    noise = recycled.std() / np.sqrt(len(recycled))
    assert recycled.mean() == pytest.approx(case["expected_recycled"], abs=4 * noise)


@given(seeds, st.integers(1, 3), st.integers(1, 4))
def test_without_recycling_it_is_the_product_over_single_animals(seed, mixture, age_classes):
    data, values, columns = study(np.random.default_rng(seed), [6, 4], 5, mixture, age_classes)
    likelihood, parameters = bound.with_states(data, values, **columns)
    intervals, exact = data.design.intervals, 0.0
    for v in values:
        v.unrecognised = np.zeros((1, 1))
        exact -= v.births.sum() - one_animal.expected_animals([], v, intervals)
    for i, record in enumerate(one_animal.records_of(data, **columns)):
        about = (values[data.group[i]], intervals, data.lost[i], data.marked[i])
        exact += np.log(one_animal.expected_animals([record], *about))
    assert likelihood(parameters)[0] == pytest.approx(exact, abs=1e-9)


@pytest.mark.parametrize("seed", range(10))
def test_agrees_with_enumerating_every_linkage(seed):
    rng = np.random.default_rng(seed)
    sizes = [[12], [7, 6]][seed % 2]
    data, values, columns = study(rng, sizes, 4, 1 + seed % 3, 1 + seed % 4)
    exact = one_animal.enumerate_linkages(data, values, **columns)
    likelihood, parameters = bound.with_states(data, values, True, **columns)
    assert likelihood(parameters)[0] == pytest.approx(exact.log_likelihood, abs=0.1 * len(sizes))
    drawn = draw_links(likelihood, np.tile(parameters, (8000, 1)), rng)
    pairs = bound.record_pairs(likelihood, drawn)
    assert pairs == pytest.approx(exact.linked, abs=4 * 0.5 / 8000**0.5)
    assert exact.linked.sum() > 0.05


@given(seeds, st.integers(1, 3), st.integers(1, 3), st.booleans())
def test_gradient_agrees_with_differences(seed, mixture, age_classes, recycling):
    rng = np.random.default_rng(seed)
    data, values, columns = study(rng, [60, 25], 4, mixture, age_classes)
    likelihood, parameters = bound.with_states(data, values, recycling, **columns)
    gradient = likelihood(parameters)[1]
    for direction in rng.normal(size=(4, len(parameters))) * np.minimum(parameters, 1):
        ahead, behind = (likelihood(parameters + step * direction)[0] for step in (1e-6, -1e-6))
        assert gradient @ direction == pytest.approx((ahead - behind) / 2e-6, rel=1e-5, abs=1e-5)


@pytest.mark.parametrize("share", [0.4, 1e-12])
def test_gradient_of_a_long_study_even_if_a_class_is_almost_empty(share):
    """Many kinds then share each fate, and the factors have long runs with no zero."""
    data = jb.simulate(N=300, occasions=14, phi=0.8, p=0.5, retention=0.5, seed=1).including
    model = jb.Model(data, recycling=True, mixture=2, p="~mixture", retention="~mixture")
    parameters = model.parameters_at(guess(model)[None])[0]
    parameters[model.rows["mixture_share"]] = 0.6, share
    likelihood, free = model.likelihood, np.isnan(model.likelihood.layout.fixed)
    gradient = likelihood(parameters)[1]
    for direction in np.diag(parameters)[free]:
        ahead, behind = (likelihood(parameters + step * direction)[0] for step in (1e-6, -1e-6))
        assert gradient @ direction == pytest.approx((ahead - behind) / 2e-6, rel=1e-5, abs=1e-5)


@given(seeds, st.sampled_from([30, 300, 30_000]), st.booleans())
def test_with_one_state_the_hidden_linkage_is_that_of_counts(seed, size, with_odds):
    rng = np.random.default_rng(seed)
    rates = {"phi": 0.85, "p": 0.7, "retention": 0.5, "occasions": 5, "double_tagged": 0.7}
    data = jb.simulate(
        N=[size, size], marked=0.1, loss_on_capture=0.05, seed=rng, **rates
    ).including
    if with_odds:
        data = replace(data, recycled_odds=rng.choice([0, 1.0, 4.0], len(data.freq)))
    values = [by_hand.random_values(rng, 5) for _ in "ab"]
    for v in values:
        v.births *= size / 10
    counted, parameters = bound.general(data, values, True)
    value, gradient = counted(parameters)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(packing, "MOST_START_CLASSES", 0)
        hidden, _ = bound.general(data, values, True)
        assert hidden.hidden
    assert not counted.hidden
    assert hidden(parameters)[0] == pytest.approx(value, abs=1e-8, rel=1e-13)
    assert hidden(parameters)[1] == pytest.approx(gradient, rel=1e-7, abs=1e-6)


@given(seeds, st.booleans())
def test_states_that_are_all_alike_are_one_state(seed, recycling):
    rng = np.random.default_rng(seed)
    data = jb.simulate(N=150, phi=0.85, p=0.7, retention=0.5, occasions=5, seed=rng).including
    one = one_animal.random_values(rng, 5)
    one.births *= 15
    many = one_animal.random_values(rng, 5, 2, 3)
    for name in ("phi", "p", "retention", "joint_loss", "unrecognised", "births"):
        getattr(many, name)[...] = getattr(one, name)
    (counted, few), (hidden, more) = (bound.with_states(data, [v], recycling) for v in (one, many))
    assert hidden(more)[0] == pytest.approx(counted(few)[0], abs=1e-8)
    assert expected_starts(hidden, more[None]) == pytest.approx(expected_starts(counted, few[None]))


def every_handling(k, marked):
    """Every history of an animal whose tags may be replaced, or left unchecked on one side."""
    cells = [c for c in range(len(codes.TEXT)) if marked or codes.PRESENT[c] or not c]
    cells = [c for c in cells if marked or not codes.UNKNOWN[c]]
    for first in range(k):
        for later in itertools.product(cells, repeat=k - 1 - first):
            yield (0,) * first + (codes.BOTH_TAGS, *later)


@pytest.mark.parametrize(("k", "marked"), [(2, True), (3, True), (4, True), (3, False), (4, False)])
def test_all_histories_sum_to_one_under_a_random_policy(k, marked):
    """The crew's chances of checking and of replacing differ by occasion and by side."""
    rng = np.random.default_rng(k)
    checks, replaces = rng.uniform(0.3, 0.9, (2, k, 2))
    seen = np.array(list(every_handling(k, marked)), dtype=np.uint8)
    seen = seen[~tag_reappears(seen)]
    data = jb.TagHistories.from_codes(seen, by_hand.uneven_design(rng, k), marked=marked)
    policy = np.ones(len(seen))
    for j, side in itertools.product(range(k), range(2)):
        checked = checks[j, side] if marked else 1.0
        empty = checked * (1 - replaces[j, side])
        chance = {"1": checked, "0": empty, "B": empty, "R": checked - empty, "U": 1 - checked}
        recaught = (seen[:, j] > 0) & (data.first < j)
        policy[recaught] *= [chance[codes.TEXT[code][side]] for code in seen[recaught, j]]

    values = one_animal.random_values(rng, k, 2, 2)
    likelihood, parameters = bound.with_states(data, [values])
    later = np.exp(HistoryChances(likelihood, data, None)(parameters[None])[0])
    caught = new_animals(likelihood, parameters[None])[0, 0, data.first] @ (later * policy)
    never = one_animal.expected_animals([], values, data.design.intervals)
    assert (caught + never) / values.births.sum() == pytest.approx(1, abs=1e-12)


def test_the_moments_of_the_links_agree_with_the_chain():
    rng = np.random.default_rng(3)
    rates = {"phi": 0.9, "p": [0.85, 0.35], "retention": 0.4, "occasions": 6}
    data = jb.simulate(N=200, mixture_share=[0.5, 0.5], dims={"p": "mixture"}, seed=rng, **rates)
    model = jb.Model(data.including, p="~mixture", mixture=2, recycling=True)
    del rates["occasions"]
    draws = np.tile(
        bound.parameters_of(model, births=200 / 6, mixture_share=0.5, **rates), (1500, 1)
    )
    chain, moments = (draw_links(model.likelihood, draws, rng, chain_records=n) for n in (10**4, 0))
    assert [each.diagnostics["moment_link_draws"] for each in (chain, moments)] == [0, 1]
    for of in (lambda links: links.recycled[:, 0, 1:], lambda links: links.recycled.sum(axis=2)):
        spread = of(chain).std(axis=0)
        assert (abs(of(moments).mean(axis=0) - of(chain).mean(axis=0)) < 0.15 * spread).all()
        assert of(moments).std(axis=0) == pytest.approx(spread, rel=0.1)
    exact, rough = (bound.record_pairs(model.likelihood, each) for each in (chain, moments))
    assert rough.sum(axis=0) == pytest.approx(exact.sum(axis=0), abs=0.06)
    mean, variance = recycled_moments(model.likelihood, draws[:1])[0, 0]
    assert mean == pytest.approx(chain.recycled.sum(axis=2).mean(), abs=0.15 * np.sqrt(variance))


@pytest.mark.parametrize(("size", "k"), [(50, 5), (3000, 25), (300_000, 8)])
def test_the_solve_converges_in_extreme_places(size, k):
    p = np.where(np.arange(k) == 2, 0.0, 0.9)  # an empty occasion
    data = jb.simulate(N=size, phi=0.95, p=p, retention=0.1, occasions=k, seed=0).including
    formula = "~mixture * animal_age"
    model = jb.Model(data, phi=formula, p=formula, mixture=2, age_classes=2, recycling=True)
    rng = np.random.default_rng(0)
    for births, retention in itertools.product([1e-9, 1.0, 1e6], [1e-12, 0.3, 1 - 1e-12]):
        parameters = bound.parameters_of(
            model,
            phi=rng.uniform(0.05, 0.999, 4),
            p=rng.uniform(0.01, 0.999, 4),
            retention=retention,
            births=births * size / k,
            mixture_share=0.5,
            initial_ages=0.5,
        )
        value, gradient = model.likelihood(parameters)
        assert np.isfinite(value)
        assert np.isfinite(gradient).all()


@pytest.mark.parametrize("copies", [1, 5])
def test_every_earlier_record_can_be_used_up(copies):
    data = by_hand.histories(
        *["11 00"] * copies, *["00 11"] * copies, recycled_odds=np.repeat([1, np.inf], copies)
    )
    values = [one_animal.random_values(np.random.default_rng(0), 2, 2, 2)]
    likelihood, parameters = bound.with_states(data, values, True)
    value, gradient = likelihood(parameters)
    exact = one_animal.enumerate_linkages(data, values).log_likelihood
    assert value == pytest.approx(exact, abs=np.log(4) / 2)  # the floor's limit, with four states
    assert gradient == pytest.approx(by_hand.differences(likelihood, parameters, 1e-5), abs=1e-3)
    drawn = draw_links(likelihood, np.tile(parameters, (50, 1)), np.random.default_rng(0))
    assert (drawn.recycled.sum(axis=2) == copies).all()


def test_odds_may_take_any_number_of_values():
    rng = np.random.default_rng(1)
    texts = ["11 00 00"] * 4 + ["00 11 00", "00 10 10"] * 3 + ["00 00 11"] * 5
    data = by_hand.histories(*texts, recycled_odds=rng.uniform(0.2, 5, 15))
    values = [one_animal.random_values(rng, 3)]
    likelihood, parameters = bound.with_states(data, values, True)
    exact = one_animal.enumerate_linkages(data, values)
    assert likelihood.hidden
    assert likelihood(parameters)[0] == pytest.approx(exact.log_likelihood, abs=0.1)
    drawn = draw_links(likelihood, np.tile(parameters, (8000, 1)), rng)
    assert bound.record_pairs(likelihood, drawn) == pytest.approx(exact.linked, abs=0.023)
