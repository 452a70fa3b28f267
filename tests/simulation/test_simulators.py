import json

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
        ({"phi": [0.5, 0.6], "dims": {"phi": "animal_age"}}, "age_classes sets the length"),
        ({"phi": [0.5, 0.6], "age_classes": 2}, "name them in dims"),
        ({"phi": [0.5, 0.6], "dims": {"phi": "last_tag"}}, "cannot be last_tag"),
        ({"dims": {"marked": "occasion"}}, "cannot name the axes of marked"),
        ({"dims": "animal_age"}, "dims must give"),
        ({"age_classes": 0}, "from 1 to 20"),
        ({"age_classes": 3, "initial_ages": [0.5, 0.5]}, "one share for each age class"),
        ({"initial_ages": "estimate"}, "'youngest', 'oldest'"),
        ({"mixture_share": 0.4}, "add to 0.4"),
        ({"mixture_share": [0.25] * 4}, "at most 3"),
        ({"half_checked": 0.6, "unchecked": 0.6}, "more than 1"),
        ({"examined": 0.5}, "no effect without"),
        ({"evidence_new": {"clean": 1}}, "Give evidence_recycled too"),
        ({"evidence_new": {"clean": 1}, "evidence_recycled": {"scar": 0.7}}, "add to 0.7"),
        ({"evidence_new": {"": 1}, "evidence_recycled": {"scar": 1}}, "each level's name"),
    ],
)
def test_bad_settings_are_named(bad, message):
    with pytest.raises(jb.InputError, match=message):
        jb.simulate(**{"N": 10, "phi": 0.5, "p": 0.5} | bad)


def test_a_seed_keeps_its_study():
    """These values are those of the first release."""
    study = jb.simulate(N=[800, 400], tag_losers=0.1, first_tags_shed=0.1, seed=1, **EVERYTHING)
    counts = jb.simulate_counts(N=[800, 400], seed=1, **EVERYTHING)
    found = (study.including.sightings.sum(), study.truth.recycled, counts.including.n_records)
    assert found == (3231, 197, 1108)


def test_abundance_by_age_follows_the_life_table():
    phi, founders = np.array([[0.5, 0.7, 0.9], [0.9, 0.6, 0.3]]), [[0.2, 0.3, 0.5], [0, 0, 1]]
    truth = jb.simulate(
        N=[60_000, 60_000],
        phi=phi.T,
        p=0.5,
        occasions=4,
        age_classes=3,
        initial_ages=founders,
        dims={"phi": ("animal_age", "group")},
        seed=1,
    ).truth
    expected = 15_000 * np.array(founders)
    for found in truth.abundance_by_age.transpose(2, 0, 1):
        assert (abs(found - expected) <= 4 * np.sqrt(expected)).all()
        young, middle, old = (expected * phi).T
        expected = np.column_stack([[15_000] * 2, young, middle + old])
    assert (truth.abundance_by_age.sum(axis=1) == truth.abundance).all()


def test_evidence_and_ages_are_the_animals_own():
    study = jb.simulate(
        N=[500, 500],
        phi=0.9,
        p=1,
        retention=0.4,
        age_classes=20,
        known_age=1,
        evidence_new={"pup": [1, 0], "adult": [0, 1]},
        evidence_recycled={"scar": 1},
        seed=1,
    )
    data = study.including
    levels = np.where(study.recycled, "scar", np.array(["pup", "adult"])[data.group])
    assert (data.columns["evidence"] == levels).all()
    entered = dict(zip(study.animal[~study.recycled], study.excluding.first, strict=True))
    ages = data.first - [entered[animal] for animal in study.animal]
    assert data.columns["known_age"].tolist() == [str(age) for age in ages]
    assert study.recycled.sum() == study.truth.recycled > 100


@pytest.mark.parametrize(
    "settings",
    [
        {"age_classes": 2},
        {"mixture_share": [0.5, 0.5]},
        {"retention": [0.9, 0.5], "dims": {"retention": "last_tag"}},
        {"evidence_new": {"a": 1}, "evidence_recycled": {"b": 1}},
        *({name: 0.1} for name in ("replaced", "half_checked", "unchecked", "known_age")),
        {"tag_losers": 0.1},
    ],
)
def test_counts_refuse_what_they_cannot_describe(settings):
    population = jb.Population(N=10, phi=0.5, p=0.5, **settings)
    assert not population.fits_in_counts
    for function in (jb.simulate_counts, expected_counts, jb.plan):
        with pytest.raises(jb.InputError, match=r"use jb\.simulate"):
            function(population)


def test_named_axes_that_change_nothing_still_fit_in_counts():
    plain = {"N": 500, "phi": 0.8, "p": 0.5, "seed": 1}
    named = {
        "retention": [[0.7, 0.7], [0.2, 0.2]],
        "dims": {"retention": ("replacement", "last_tag")},
    }
    assert cells(jb.simulate_counts(**plain, **named).including) == cells(
        jb.simulate_counts(**plain, retention=0.7).including
    )


def test_the_command_gives_the_study_that_python_does(jstl, tmp_path):
    flags = (
        "--age-classes 2 --initial-ages oldest --phi-by-animal-age 0.5,0.9 --mixture-share 0.3,0.7 "
        "--p-by-mixture 0.8,0.3 --replaced 0.5 --retention-by-replacement 0.7,0.5 --known-age 0.5 "
        "--evidence-new scar=0.1,clean=0.9 --evidence-recycled scar=1 --half-checked 0.2 --seed 1"
    )
    assert jstl("simulate", *flags.split(), "--out", tmp_path / "s.csv").status == 0
    study = jb.simulate(
        N=1000,
        age_classes=2,
        initial_ages="oldest",
        mixture_share=[0.3, 0.7],
        phi=[0.5, 0.9],
        p=[0.8, 0.3],
        retention=[0.7, 0.5],
        dims={"phi": "animal_age", "p": "mixture", "retention": "replacement"},
        replaced=0.5,
        half_checked=0.2,
        known_age=0.5,
        evidence_new={"scar": 0.1, "clean": 0.9},
        evidence_recycled={"scar": 1},
        seed=1,
    )
    written, expected = jb.read_histories(tmp_path / "s.csv"), study.including.distinct()
    assert (written.text(), written.freq.tolist()) == (expected.text(), expected.freq.tolist())
    for name, values in expected.columns.items():
        assert written.columns[name].tolist() == values.tolist()
    truth = json.loads((tmp_path / "s.truth.json").read_text())
    assert truth["abundance_by_age"] == study.truth.abundance_by_age.tolist()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--phi 0.8 --age-classes 2 --phi-by-animal-age 0.5,0.9", "both set phi"),
        ("--p-by-mixture 0.5 --p-by-animal-age 0.5", "both set p"),
        ("--retention-by-age 0.5 --retention-by-last-tag 0.5,0.4", "both set retention"),
        ("--retention-by-replacement 0.7,0.5", "add --replaced"),
        ("--p-by-mixture 0.8,0.3", "mixture_share sets"),
        ("--evidence-new scar", "each level once"),
        ("--evidence-new a=0.5,a=0.5", "each level once"),
    ],
)
def test_flags_that_clash_or_would_be_ignored(jstl, tmp_path, flags, message):
    run = jstl("simulate", *flags.split(), "--out", tmp_path / "s.csv")
    assert (run.status, list(tmp_path.iterdir())) == (2, [])
    assert message in run.err
