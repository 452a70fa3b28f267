"""The per-animal reference against others' values, and the simulator against the reference."""

from collections import Counter, defaultdict
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.stats import chi2

import jstl_bayes as jb
from jstl_bayes.histories.axes import ARGUMENT_OF, AXES, RATES
from tests import by_hand, one_animal

INTERVALS = (1.0, 1.5, 0.7)
LEVELS = ("clean", "scar")


@pytest.mark.parametrize("number", range(5))
def test_the_reference_gives_the_hidden_cases(hidden_cases, number):
    case = hidden_cases[number]
    data = by_hand.histories(
        *(record["history"] for record in case["records"]),
        columns={"sign": [record.get("sign", "") for record in case["records"]]},
    )
    exact = one_animal.enumerate_linkages(data, [one_animal.values_of_case(case)], evidence="sign")
    for name in ("log_likelihood", "log_likelihood_without_recycling"):
        assert getattr(exact, name) == pytest.approx(case[name], abs=1e-8)
    assert exact.linked.sum() == pytest.approx(case["expected_recycled"], abs=1e-6)


@pytest.mark.parametrize("seed", range(3))
def test_the_two_references_agree_where_both_apply(seed):
    rng = np.random.default_rng(seed)
    data = by_hand.histories(
        *("11 00 00 00", "10 10 00 00", "00 11 00 00", "00 00 11 01", "00 00 10 00", "00 00 00 11"),
        design=by_hand.uneven_design(rng, 4),
        lost=[0, 0, 1, 0, 0, 0],
        recycled_odds=[1, 1, 0.5, np.inf, 0, 3],
    )
    old = by_hand.random_values(rng, 4)
    new = SimpleNamespace(
        phi=old.phi[None, None],
        p=old.p[None, None],
        retention=old.retention[None, None, ..., None, None],
        joint_loss=old.joint_loss[None, None, ..., None],
        unrecognised=np.full((1, 1), old.unrecognised),
        births=old.births,
        mixture_share=[1],
        initial_ages=[1],
        entrant_ages=[1],
    )
    log_likelihood, linked = by_hand.enumerate_linkages(data, [old])
    exact = one_animal.enumerate_linkages(data, [new])
    assert exact.log_likelihood == pytest.approx(log_likelihood, abs=1e-10)
    assert exact.linked == pytest.approx(linked, abs=1e-10)


def population_of(v, size=100_000, **crew):
    evidence = {
        name: dict(zip(LEVELS, getattr(v, name), strict=True))
        for name in ("evidence_new", "evidence_recycled")
        if "examined" in crew
    }
    return jb.Population(
        N=size,
        **{ARGUMENT_OF[name]: getattr(v, name) for name in RATES},
        dims={name: AXES[name][1:] for name in RATES},
        occasions=len(v.births),
        entry=v.births,
        intervals=INTERVALS[: len(v.births) - 1],
        age_classes=len(v.initial_ages),
        initial_ages=v.initial_ages,
        entrant_ages=v.entrant_ages,
        mixture_share=v.mixture_share,
        since_classes=max(v.p.shape[3], 2),
        visits=v.visits or 1,
        **evidence,
        **crew,
    )


def either(chance, happened):
    return chance if happened else 1 - chance


def chance_of_checking(cell, marked, crew):
    """The chance that the crew checks just these sides, given what it finds on them."""
    half, neither = crew.half_checked, crew.unchecked
    if one_animal.is_resighting(cell):
        half, neither = crew.resight_half_checked or half, crew.resight_unchecked or neither
        cell, marked = cell.translate(one_animal.AS_IN_HAND), marked and crew.marks_visible
    if "U" in cell:
        return neither * marked if cell == "UU" else half / 2
    sides_that_suffice = 2 if marked else cell.count("1")
    return 1 - neither * marked - half / 2 * sides_that_suffice


def chance_of_choices(records, v, lost, marked, crew):
    """The chance of everything that the reference conditions on."""
    chance = 1.0
    for record in records:
        start, *again = map(one_animal.first_cell, one_animal.sightings_of(record, v).values())
        captures = sum(c != "00" and not one_animal.is_resighting(c) for c in record.history)
        has_mark = marked and record is records[-1]
        chance *= either(crew.double_tagged, start == "11") * either(crew.marked, has_mark)
        chance *= either(crew.known_age, record.known_age is not None)
        if crew.survival_only and record.known_age is not None:
            chance *= crew.noted_ages[record.known_age]
        chance *= either(crew.examined, record.level is not None) if crew.evidence_new else 1
        chance *= (1 - crew.loss_on_capture) ** captures
        for cell in again:
            chance *= chance_of_checking(cell, has_mark, crew)
            for side in () if one_animal.is_resighting(cell) else cell:
                chance *= either(crew.replaced, side == "R") if side in "0BR" else 1
    return chance * crew.loss_on_capture / (1 - crew.loss_on_capture) if lost else chance


def chains_of(study):
    """How many animals left each chain of records."""
    data = study.including
    named = {name: name for name in ("known_age", "evidence") if name in data.columns}
    records = one_animal.records_of(data, **named, levels=LEVELS)
    rows_of = defaultdict(list)
    for row, animal in enumerate(study.animal.tolist()):
        rows_of[animal].append(row)
    return Counter(
        (tuple(records[row] for row in rows), data.lost[rows[-1]], data.marked[rows[-1]])
        for rows in rows_of.values()
    )


def p_value(chains, v, crew):
    """Pearson's test, with the rare chains and the animals never caught in one cell."""
    cells = []
    for (records, lost, marked), found in chains.items():
        if found >= 5:  # a chain that is expected 25 times is all but never seen fewer
            share = one_animal.expected_animals(records, v, INTERVALS, lost, marked) / sum(v.births)
            expected = crew.N * share * chance_of_choices(records, v, lost, marked, crew)
            assert expected > 0, records
            if expected >= 25:
                cells.append((found, expected))
    assert len(cells) > 40
    found, expected = np.vstack([cells, crew.N - np.sum(cells, axis=0)]).T
    return chi2.sf(((found - expected) ** 2 / expected).sum(), len(cells))


SCENARIOS = {
    "ages and classes": (2, 3, {"double_tagged": 0.7, "known_age": 0.5, "loss_on_capture": 0.1}),
    "replacement": (1, 1, {"double_tagged": 0.7, "replaced": 0.6, "marked": 0.4}),
    "half checks": (1, 1, {"half_checked": 0.4, "unchecked": 0.2, "marked": 0.5, "replaced": 0.5}),
    "evidence": (1, 2, {"examined": 0.7}),
    "everything": (2, 2, {"replaced": 0.5, "half_checked": 0.3, "marked": 0.2, "examined": 0.9}),
}


@pytest.mark.parametrize("name", SCENARIOS)
def test_simulated_histories_are_as_frequent_as_the_reference_says(name):
    mixture, age_classes, crew = SCENARIOS[name]
    v = one_animal.random_values(np.random.default_rng(1), 4, mixture, age_classes, len(LEVELS))
    population = population_of(v, **crew)
    chains = chains_of(jb.simulate(population, seed=2))
    assert p_value(chains, v, population) > 0.005

    # The test can tell: it rejects a reference in which a tag's own rates have changed places.
    axis = -2 if "replaced" in crew else -1
    wrong = SimpleNamespace(**vars(v) | {"retention": np.flip(v.retention, axis)})
    assert p_value(chains, wrong, population) < 1e-6


MOVES = ("leave", "stay_away")
HASTY = {"marked": 0.5, "half_checked": 0.2, "resight_half_checked": 0.5, "resight_unchecked": 0.2}
AGED = {"survival_only": True, "known_age": 0.5, "noted_ages": [0.3, 0.7]}
COMINGS = {  # the values, the crew, and a rate and its axis to turn round
    "absences": (
        {"k": 4, "since_classes": 3, "age_classes": 2, "terms": (*MOVES, "transient")},
        {"double_tagged": 0.7},
        ("leave", "since"),
    ),
    "visits": (
        {"k": 3, "visits": (2, 3, 1), "mixture": 2, "since_classes": 2, "terms": MOVES},
        {"loss_on_capture": 0.15, "replaced": 0.5},
        ("p", "recapture"),
    ),
    "resightings": (
        {"k": 4, "since_classes": 2, "terms": (*MOVES, "resight")},
        HASTY | {"replaced": 0.5, "size": 100_000},
        ("resight", "since"),
    ),
    "visible marks": (
        {"k": 3, "visits": (1, 2, 1), "terms": ["resight"]},
        HASTY | {"marks_visible": True},
        ("resight", "occasion"),
    ),
    "survival only": (
        {"k": 3, "visits": (3, 2, 1), "age_classes": 2, "mixture": 2, "terms": ["transient"]},
        AGED | {"loss_on_capture": 0.1},
        ("p", "visit"),
    ),
}


@pytest.mark.parametrize("name", COMINGS)
def test_simulated_comings_and_goings_are_as_frequent_as_the_reference_says(name):
    settings, crew, (rate, axis) = COMINGS[name]
    v = one_animal.random_values(np.random.default_rng(1), **settings)
    v.marks_visible, v.survival_only = "marks_visible" in crew, "survival_only" in crew
    if v.survival_only:
        v.unrecognised = np.zeros([1, 1])
    population = population_of(v, **{"size": 40_000} | crew)
    chains = chains_of(jb.simulate(population, seed=2))
    assert p_value(chains, v, population) > 0.005

    turned = np.flip(getattr(v, rate), AXES[rate].index(axis) - 1)
    assert p_value(chains, SimpleNamespace(**vars(v) | {rate: turned}), population) < 1e-6
