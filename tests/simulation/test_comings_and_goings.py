"""Simulated animals that come and go: the two simulators, and what models make of the truth."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import jstl_bayes as jb
from jstl_bayes.checks.replicates import population_at, refit, study_like
from jstl_bayes.histories import codes
from jstl_bayes.inference.derived import expected_quantities
from jstl_bayes.inference.realised import further_variances
from jstl_bayes.simulation.animals import simulate_records
from jstl_bayes.simulation.tallies import expected_counts
from tests import bound
from tests.simulation.test_simulators import EVERYTHING, cells

pytestmark = pytest.mark.usefixtures("quietly")

BY_SINCE = {
    "since_classes": 3,
    "phi": [0.6, 0.9, 0.8],
    "p": [0.8, 0.2, 0.5],
    "leave": [0.5, 0.1, 0.3],
    "stay_away": 0.6,
    "dims": dict.fromkeys(("phi", "p", "leave"), "since"),
}
RATES = {"phi": 0.85, "p": 0.45, "retention": 0.6}


@pytest.mark.parametrize("survival_only", [False, True])
@pytest.mark.parametrize("simulator", [jb.simulate, jb.simulate_counts])
def test_both_simulators_scatter_about_the_same_expected_counts(simulator, survival_only):
    settings = EVERYTHING | BY_SINCE | {"unrecognised": 1 if survival_only else 0.3}
    population = jb.Population(N=[200_000, 100_000], survival_only=survival_only, **settings)
    study, mean = simulator(population, seed=1), expected_counts(population)
    found, expected = cells(study.including.counts), cells(mean.including)
    assert found.keys() <= expected.keys()
    z = np.array([(found.get(key, 0) - value) / value**0.5 for key, value in expected.items()])
    assert abs(z).max() < 4.5
    assert 0.8 < z.std() < 1.15
    for name in ("abundance", "available", "recycled_by_occasion"):
        found, expected = getattr(study.truth, name), getattr(mean.truth, name)
        assert (abs(found - expected) <= 4 * np.sqrt(expected)).all()


AWAY = {"leave": 0.3, "stay_away": 0.6}
TRUTHS = {  # the population, and the formulas of its model
    "since, and animals left out": (
        BY_SINCE | {"unrecognised": 0.3},
        {"phi": "~since", "p": "~since", "leave": "~since", "since_classes": 3},
    ),
    "visits and transients": (
        AWAY
        | {
            "visits": [2, 3, 1, 2, 2],
            "p": [0.3, 0.6],
            "dims": {"p": "recapture"},
            "transients": 0.3,
        },
        {"p": "~recapture", "leave": "~1", "transients": "~1"},
    ),
    "resightings": (
        AWAY
        | {
            "resight": [0.7, 0.3],
            "p": [0.2, 0.5],
            "dims": {"resight": "since", "p": "since"},
            "transients": 0.2,
            "unrecognised": 0.5,
        },
        {"p": "~since", "resight": "~since", "leave": "~1", "transients": "~1"},
    ),
    "ages and visible marks": (
        AWAY
        | {
            "resight": 0.5,
            "marks_visible": True,
            "age_classes": 2,
            "phi": [0.6, 0.9],
            "dims": {"phi": "animal_age"},
        },
        {
            "phi": "~animal_age",
            "age_classes": 2,
            "initial_ages": "youngest",
            "leave": "~1",
            "marks_visible": True,
        },
    ),
}


def at_the_truth(name, size):
    """A simulated study, its own model, and the true values of that model's parameters."""
    settings, formulas = TRUTHS[name]
    crew = {"marked": 0.2, "loss_on_capture": 0.08, "intervals": [1, 1.5, 0.7, 1]}
    population = jb.Population(N=size, occasions=5, **RATES | crew | settings)
    study = jb.simulate(population, seed=1)
    model = jb.Model(
        study.including, recycling=True, unrecognised=population.unrecognised, **formulas
    )
    names = ("phi", "p", "retention", "leave", "stay_away", "resight")
    values = {name: getattr(population, name) for name in names}
    parameters = bound.parameters_of(
        model, births=study.truth.births, transient=population.transients, **values
    )
    return study, model, parameters


@pytest.mark.parametrize("name", TRUTHS)
def test_the_numbers_of_animals_follow_the_truth(name):
    study, model, parameters = at_the_truth(name, 100_000)
    coefficients = np.zeros((1, model.n_coefficients))
    found = expected_quantities(model, coefficients, parameters[None])
    numbers = ["abundance", "available", "recycled"]
    numbers += ["residents", "resident_N"] * ("transients" in TRUTHS[name][0])
    for number in numbers:
        true = np.ravel(getattr(study.truth, number))
        assert (abs(found[number].values.ravel() - true) < 3.5 * np.sqrt(true)).all(), number
    spread = np.sqrt(further_variances(model, parameters, poisson=False)["present"])
    assert (abs(found["present"].values - study.truth.abundance) < 3.5 * spread).all()


@pytest.mark.parametrize("name", TRUTHS)
def test_a_replicate_is_like_the_study_that_gave_its_parameters(name):
    study, model, parameters = at_the_truth(name, 30_000)
    replicate = study_like(model, parameters, np.random.default_rng(2)).including
    for table in ("m_array", "first_captures", "losses_on_capture"):
        ours, theirs = (getattr(data.counts, table) for data in (study.including, replicate))
        assert (abs(ours - theirs) <= 4 * np.sqrt(ours + theirs)).all(), table


def test_a_replicate_reads_tags_as_the_crew_did_at_captures_and_at_resightings():
    crew = {"marked": 1, "marks_visible": True, "replaced": 0.6, "resight_half_checked": 0.7}
    data = jb.simulate(N=5000, occasions=5, resight=0.6, seed=1, **RATES, **crew).including
    model = jb.Model(data, marks_visible=True)
    parameters = bound.parameters_of(model, births=1000, resight=0.6, **RATES)
    population = population_at(model, parameters, np.random.default_rng(1))
    assert population.half_checked == 0
    assert population.resight_half_checked == pytest.approx(0.7, abs=0.03)
    assert population.replaced == pytest.approx(0.6, abs=0.04)


def test_a_replicate_with_no_resighting_keeps_the_model():
    model = jb.Model(jb.simulate(N=200, resight=0.5, seed=1, **RATES).including)
    refitted = refit(model, jb.simulate(N=200, seed=1, **RATES).including)
    assert refitted.slices == model.slices


def test_a_replicate_of_survival_only_has_the_releases_and_their_known_ages():
    ages = {"age_classes": 2, "known_age": 0.5, "noted_ages": [[1, 0], [0.3, 0.7], [0, 1], [0, 1]]}
    design = {"occasions": 4, "entry": [2, 1, 1, 0], "survival_only": True}
    data = jb.simulate(N=8000, seed=1, **RATES, **ages, **design).including
    model = jb.Model(data, age_classes=2, known_age="known_age", survival_only=True)
    parameters = bound.parameters_of(model, initial_ages=[1, 0], entrant_ages=[1, 0], **RATES)
    replicate = study_like(model, parameters, np.random.default_rng(2)).including
    for age in ("", "0", "1"):
        ours, theirs = (
            np.bincount(each.first, each.columns["known_age"] == age) for each in (data, replicate)
        )
        assert (abs(ours - theirs) <= 4 * np.sqrt(ours + theirs)).all()


def test_hiding_marks_drops_the_resightings_of_tagless_animals():
    settings = RATES | {
        "N": 60_000,
        "occasions": 5,
        "double_tagged": 0,
        "visits": 2,
        "resight": 0.7,
    }
    branded = jb.simulate(marked=1, marks_visible=True, seed=1, **settings).including
    unmarked = jb.simulate(seed=2, **settings).including
    assert (branded.resighted & (branded.sightings == codes.NO_TAG)).any()
    hidden, _ = jb.hide_marks(branded, [0.6], seed=3)
    assert (hidden.caught.sum(axis=0) == branded.caught.sum(axis=0)).all()
    ours, theirs = (each.resighted.sum(axis=0) for each in (hidden, unmarked))
    assert (abs(ours - theirs) <= 4 * np.sqrt(ours + theirs)).all()


def test_random_emigration_is_the_same_rate_twice():
    leave = {"N": 300, "leave": [0.2, 0.5], "seed": 1, **RATES}
    same = jb.simulate(stay_away="leave", dims={"leave": "since"}, **leave)
    twice = jb.simulate(
        stay_away=[0.2, 0.5], dims={"leave": "since", "stay_away": "since"}, **leave
    )
    assert same.including.text() == twice.including.text()


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        ({"visits": [2, 3]}, "one for each of the 10 occasions"),
        ({"visits": 1.5}, "visits must be a whole number"),
        ({"transients": 2}, "transients must be from 0 to 1"),
        ({"stay_away": "random"}, "stay_away must be numbers"),
        ({"p": [0.1, 0.2, 0.3], "dims": {"p": "since"}}, "since_classes sets the length"),
        ({"p": [0.1, 0.2], "dims": {"p": "recapture"}}, "visits sets the length"),
        ({"stay_away": "leave", "dims": {"stay_away": "since"}}, "only for leave"),
        ({"survival_only": True, "unrecognised": 0.5}, "leave out unrecognised"),
        ({"noted_ages": [1]}, "no effect without"),
        ({"occasions": 3, "intervals": [0, 1]}, "--visits"),
    ],
)
def test_bad_settings_are_named(bad, message):
    with pytest.raises(jb.InputError, match=message):
        jb.simulate(**{"N": 10, "phi": 0.5, "p": 0.5} | bad)


@pytest.mark.parametrize("setting", [{"transients": 0.1}, {"resight": 0.1}, {"visits": 2}], ids=str)
def test_counts_refuse_what_they_cannot_describe(setting):
    with pytest.raises(jb.InputError, match=rf"{next(iter(setting))}.*use jb\.simulate"):
        jb.simulate_counts(N=10, phi=0.5, p=0.5, **setting)


def test_the_command_gives_the_study_that_python_does(jstl, tmp_path):
    flags = (
        "--occasions 4 --visits 2,3,1,2 --p-by-since 0.2,0.5,0.4 --p-recapture 0.6 --leave 0.2 "
        "--stay-away leave --transients 0.3 --resight 0.4 --marked 0.5 --marks-visible --seed 1"
    )
    assert jstl("simulate", *flags.split(), "--out", tmp_path / "s.csv").status == 0
    population = jb.Population(
        N=1000,
        phi=0.8,
        p=[[0.2, 0.5, 0.4], [0.6] * 3],
        retention=0.8,
        occasions=4,
        visits=[2, 3, 1, 2],
        since_classes=3,
        dims={"p": ("recapture", "since")},
        marked=0.5,
        marks_visible=True,
    )
    moves = {"leave": 0.2, "stay_away": 0.2, "transients": 0.3, "resight": 0.4}
    study = jb.simulate(replace(population, **moves), seed=1)
    written, expected = pd.read_csv(tmp_path / "s.csv", comment="#"), study.including.distinct()
    assert written.history.tolist() == expected.text()
    truth = json.loads((tmp_path / "s.truth.json").read_text())
    assert truth["available"] == study.truth.available.tolist()
    assert truth["resident_N"] == study.truth.resident_N


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--stay-away 0.5", "add --leave"),
        ("--marks-visible", "add --resight"),
        ("--p-recapture 0.5", "add --visits"),
        ("--p-recapture 0.5 --visits 1", "raise --visits"),
        ("--p-by-since 0.1,0.2,0.3 --p-recapture 0.5,0.6 --visits 2", "Give one, or 3"),
        ("--since-classes 3", "--p-by-since"),
        ("--p 0.5 --p-by-since 0.1,0.2", "both set p"),
    ],
)
def test_flags_that_clash_or_would_be_ignored(jstl, tmp_path, flags, message):
    run = jstl("simulate", *flags.split(), "--out", tmp_path / "s.csv")
    assert (run.status, list(tmp_path.iterdir())) == (2, [])
    assert message in run.err


def test_the_records_alone_are_those_of_the_whole_simulation():
    population = jb.Population(N=400, **RATES, leave=0.2, transients=0.2, resight=0.3, visits=2)
    whole = jb.simulate(population, seed=1).including
    assert simulate_records(population, 1).text() == whole.text()
