"""Studies of populations with ages, hidden classes, replaced tags and evidence."""

import math

import pytest

import jstl_bayes as jb
from jstl_bayes.inference.estimates import Key
from jstl_bayes.studies.true_values import TrueValues

POPULATION = jb.Population(
    N=[300, 200],
    occasions=4,
    age_classes=3,
    initial_ages=[0.5, 0.2, 0.3],
    mixture_share=[0.4, 0.6],
    phi=[0.5, 0.8, 0.8],
    p=[0.25, 0.8],
    retention=[[0.75, 0.7], [0.55, 0.5]],
    joint_loss=jb.by_age([0.1, 0.2], 4),
    dims={"phi": "animal_age", "p": "mixture", "retention": ("replacement", "last_tag")},
    replaced=0.5,
    evidence_new={"pup": [0.5, 0.4], "adult": [0.5, 0.6]},
    evidence_recycled={"adult": 1},
)
TRUTH = jb.simulate(POPULATION, seed=1).truth
BY_AGE = TRUTH.abundance_by_age
PUPS = {
    "N": 2000,
    "phi": 0.8,
    "p": 0.7,
    "retention": 0.6,
    "occasions": 5,
    "evidence_new": {"pup": 0.5, "adult": 0.5},
    "evidence_recycled": {"adult": 1.0},
}


@pytest.mark.parametrize(
    ("parameter", "place", "model", "value"),
    [
        ("phi", {"animal_age": 0}, {}, 0.5),
        ("phi", {}, {}, math.nan),
        ("phi", {"animal_age": 1}, {"age_classes": 2}, 0.8),
        ("phi", {"animal_age": 4}, {"age_classes": 5}, 0.8),
        ("p", {"mixture": 1, "occasion": 4}, {}, 0.8),
        ("p", {"mixture": 1}, {"mixture": 3}, math.nan),
        ("mixture_share", {"mixture": 1}, {}, 0.6),
        ("mixture_share", {"mixture": 1}, {"mixture": 3}, math.nan),
        ("retention", {"replacement": 1, "last_tag": 0}, {}, 0.55),
        ("retention", {"replacement": 0, "last_tag": 1, "tag": 2}, {}, 0.7),
        ("retention", {"replacement": 0}, {}, math.nan),
        ("joint_loss", {"age": 0}, {}, 0.1),
        ("joint_loss", {"cohort": 1, "occasion": 3}, {}, 0.2),
        ("joint_loss", {"cohort": 3}, {}, 0.1),
        ("initial_ages", {"animal_age": 1}, {}, 0.2),
        ("initial_ages", {"animal_age": 1}, {"age_classes": 2}, 0.5),
        ("evidence_new", {"level": "pup", "group": "2"}, {}, 0.4),
        ("evidence_new", {"level": "pup"}, {}, math.nan),
        ("evidence_recycled", {"level": "pup"}, {}, 0),
        ("abundance", {"occasion": 3}, {}, TRUTH.abundance[:, 2].sum()),
        ("abundance", {"occasion": 3, "animal_age": 1, "group": "2"}, {}, BY_AGE[1, 1, 2]),
        ("abundance", {"occasion": 3, "animal_age": 1}, {"age_classes": 2}, BY_AGE[:, 1:, 2].sum()),
        ("abundance", {"occasion": 3, "animal_age": 2}, {"age_classes": 4}, math.nan),
        ("N", {"group": "1"}, {}, 300),
    ],
)
def test_the_truth_behind_a_row(parameter, place, model, value):
    key = Key(parameter, **place)
    true = TrueValues(POPULATION, TRUTH, "including", {"age_classes": 3, "mixture": 2} | model)
    assert true.of(key) == pytest.approx(value, nan_ok=True)


def test_a_study_gives_odds_by_the_evidence(jstl, tmp_path):
    def bias(name, odds):
        study = jb.Study(PUPS, (), ["recycling_mle"], ["including"], 4, recycled_odds=odds)
        study.write(tmp_path / f"{name}.toml")
        run = jstl("study", tmp_path / f"{name}.toml", "--out", tmp_path / name, "--workers", 1)
        assert run.status == 0
        summary = jb.load_study(tmp_path / name).summary().query("label == 'N'")
        assert summary["evidence_new.pup"].item() == 0.5
        return summary.relative_bias.item()

    # A recycled animal is twice as likely as a new one to be an adult.
    assert abs(bias("right", {"pup": 0, "adult": 2})) < 0.05
    assert abs(bias("wrong", {"pup": 0})) > 0.1


@pytest.mark.parametrize(
    ("odds", "message"), [({"scar": 0}, "names scar"), ({"pup": -1}, "from 0 to inf")]
)
def test_odds_that_cannot_be_used(odds, message):
    with pytest.raises(jb.InputError, match=message):
        jb.Study(PUPS, recycled_odds=odds)


def test_a_rate_that_varies_since_a_sighting_has_no_one_truth():
    population = jb.Population(N=100, phi=0.8, p=[0.3, 0.6], dims={"p": "since"}, since_classes=2)
    true = TrueValues(population, jb.simulate(population, seed=1).truth, "including", {})
    assert true.of(Key("phi")) == 0.8
    assert math.isnan(true.of(Key("p")))
