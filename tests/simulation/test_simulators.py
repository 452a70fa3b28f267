import numpy as np
import pytest

import jstl_bayes as jb
from jstl_bayes.simulation.population import by_age
from jstl_bayes.simulation.tallies import expected_counts

TABLES = ("starts", "recaptures", "steps", "ends", "losses")
EVERYTHING = {
    "phi": [[0.9], [0.7]],
    "p": [0.5, 0.8, 0.3, 0.6],
    "retention": by_age([0.5, 0.8], 4)[..., None] * [1, 0.8],
    "occasions": 4,
    "entry": [3, 1, 0, 2],
    "joint_loss": 0.1,
    "unrecognised": [1, 0.6],
    "double_tagged": 0.7,
    "marked": 0.2,
    "loss_on_capture": 0.1,
    "tagging_mortality": 0.1,
    "intervals": [1, 2, 0.5],
}


def cells(counts):
    return {(name, *row[:-1]): row[-1] for name in TABLES for row in getattr(counts, name).tolist()}


@pytest.mark.parametrize("simulator", [jb.simulate, jb.simulate_counts])
def test_both_simulators_scatter_about_the_same_expected_counts(simulator):
    population = jb.Population(N=[300_000, 200_000], **EVERYTHING)
    study, mean = simulator(population, seed=1), expected_counts(population)
    for view in ("including", "excluding"):
        found, expected = cells(getattr(study, view).counts), cells(getattr(mean, view))
        assert found.keys() <= expected.keys()
        z = np.array([(found.get(key, 0) - value) / value**0.5 for key, value in expected.items()])
        assert abs(z).max() < 4.5
        assert 0.8 < z.std() < 1.15
    for name in ("births", "abundance", "recycled_by_occasion"):
        found, expected = getattr(study.truth, name), getattr(mean.truth, name)
        assert (abs(found - expected) <= 4 * np.sqrt(expected)).all()


@pytest.mark.parametrize("simulator", [jb.simulate, jb.simulate_counts])
@pytest.mark.parametrize("seed", range(5))
def test_the_books_balance(simulator, seed):
    study = simulator(N=[80, 40], seed=seed, **EVERYTHING)
    counts = study.including.counts
    assert study.truth.N == 120
    assert counts.n_records - study.excluding.n_records == study.truth.recycled
    assert counts.ends["count"].sum() + counts.losses["count"].sum() == counts.n_records
    assert (counts.captures <= study.truth.abundance).all()
    assert counts.design.simulated
    assert cells(simulator(N=[80, 40], seed=seed, **EVERYTHING).including.counts) == cells(counts)


def test_an_animals_records_do_not_overlap():
    study = jb.simulate(N=300, phi=0.9, p=0.9, retention=0.2, seed=1)
    data, order = study.including, np.lexsort([study.including.first, study.animal])
    same = np.diff(study.animal[order]) == 0
    assert same.sum() == study.truth.recycled > 100
    assert (data.last[order][:-1] < data.first[order][1:])[same].all()


def test_counts_serve_a_trillion_animals():
    study = jb.simulate_counts(N=10**12, phi=0.8, p=0.5, retention=0.7, seed=1)
    assert study.including.first_captures[0, 0] == pytest.approx(10**12 / 10 * 0.5, rel=1e-4)


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        ({"phi": 1.2}, "phi must be from 0 to 1"),
        ({"p": [0.5, 0.5]}, r"shape \(1, 10\)"),
        ({"N": 1.5}, "whole number"),
    ],
)
def test_bad_settings_are_named(bad, message):
    with pytest.raises(jb.InputError, match=message):
        jb.simulate(**{"N": 10, "phi": 0.5, "p": 0.5} | bad)
