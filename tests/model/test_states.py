"""Setting up models with ages, mixtures, evidence and values fixed by name."""

from dataclasses import replace

import numpy as np
import pytest

import jstl_bayes as jb
from jstl_bayes.inference.starting import guess
from jstl_bayes.model.specification import Analysis

DATA = jb.simulate(
    N=[150, 150],
    groups=["HY", "AHY"],
    phi=0.8,
    p=0.6,
    retention=0.7,
    occasions=4,
    age_classes=3,
    known_age=0.5,
    evidence_new={"pup": 0.5, "clean": 0.4, "scar": 0.1},
    evidence_recycled={"pup": 0.0, "clean": 0.3, "scar": 0.7},
    seed=1,
).including
AGES = {"age_classes": 3}
SIGNS = {"evidence": "evidence", "recycling": True}


def with_column(name, values):
    cells = np.resize(np.array(values, dtype=object), len(DATA.freq))
    return replace(DATA, columns={**DATA.columns, name: cells})


def rates(model):
    return model.split(model.parameters_at(guess(model, np.random.default_rng(0))[None])[0])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"phi": "~animal_age"}, "add --age-classes"),
        ({"p": "~mixture"}, "add --mixture 2"),
        ({"mixture": 4}, "whole number from 1 to 3"),
        ({"age_classes": 21}, "whole number from 1 to 20"),
        ({"age_classes": 2.5}, "whole number"),
        ({"initial_ages": "youngest"}, "needs 2 or more age classes"),
        ({"known_age": "known_age"}, "needs 2 or more age classes"),
        (AGES | {"entry_age": 2}, "add --known-age"),
        (AGES | {"initial_ages": [0.5, 0.5]}, "3 shares that add to 1"),
        (AGES | {"initial_ages": "0.5,0.5,0.5"}, "3 shares that add to 1"),
        (AGES | {"known_age": "years"}, "no column 'years'.* known_age"),
        (AGES | {"known_age": "evidence"}, r"rows \d+.*'clean'.*whole number"),
        (AGES | {"known_age": "known_age", "entry_age": 1}, r"rows \d+.*'0'.* 1 or more"),
        (AGES | {"fixed": {"p": {"animal_age=3": 1}}}, "values of animal_age are 0, 1, 2"),
        (AGES | {"fixed": {"p": {"Animal_age=1": 1}}}, "which is a number"),
        (AGES | {"fixed": {"p": {"animal_age=0": 1, 2: 0}}}, "also fixed at 1"),
        (AGES | {"initial_ages": "youngest", "fixed": {"p": {"animal_age=2,time=1": 1}}}, "occur"),
        (AGES | {"initial_ages": "oldest", "fixed": {"initial_ages": {0: 0}}}, "Keep one"),
        ({"fixed": {"p": {"colour=red": 1}}}, "cannot vary by 'colour'"),
        ({"fixed": {"p": {"time=1,time=2": 1}}}, "twice"),
        ({"fixed": {"entry": {"group=X,time=2": 0}}}, "entry cannot be fixed at 'X'.* HY, AHY"),
        ({"fixed": {"entry": {"group=HY,time=2": 0}}, "shared_entry": True}, "cannot share"),
        ({"fixed": {"mixture_share": {1: 0.5}}}, "Add --mixture 2"),
        ({"fixed": {"unrecognised": {"group=HY": 0.5}}}, "needs the recycling model"),
        (SIGNS | {"fixed": {"evidence_new": {"cub": 0}}}, "clean, pup, scar"),
        (SIGNS | {"fixed": {"evidence_new": {"pup": 0.7, "scar": 0.7}}}, "add to 1.4"),
        (SIGNS | {"fixed": {"evidence_new": {"group=HY,level=pup": 0}}}, "same in every group"),
        (SIGNS | {"priors": {"evidence_new": "Beta(1, 2)"}}, "must be a Dirichlet"),
    ],
)
def test_a_bad_model_is_explained(arguments, message):
    with pytest.raises(jb.InputError, match=message):
        jb.Model(DATA, **arguments)


@pytest.mark.parametrize(
    ("values", "message"),
    [(["scar", ""], "two or more values"), (["Scar", "scar"], "alike"), (range(21), "may have 20")],
)
def test_a_column_that_cannot_be_evidence_is_explained(values, message):
    with pytest.raises(jb.InputError, match=message):
        jb.Model(with_column("sign", list(values)), evidence="sign", recycling=True)


def test_too_many_states_are_refused_before_any_work():
    data = jb.simulate(N=50, phi=0.9, p=0.5, retention=0.9, occasions=30, seed=1).including
    with pytest.raises(jb.InputError, match=r"at most 500.* 10 x 2 x 30 = 600"):
        jb.Model(data, age_classes=10, mixture=2, recycling=True)
    with pytest.raises(jb.InputError, match="Counts are not enough"):
        jb.Model(data.counts, age_classes=2)


def test_values_are_fixed_by_any_coordinates():
    fixed = {
        "p": {"animal_age=0": 1, "animal_age=2+, group=AHY, time=3": 0.25},
        "retention": {"age=0,tag=2": 0.5},
        "entry": {"group=HY,time=2": 0, 4: 0},
    }
    found = rates(jb.Model(DATA, fixed=fixed, **AGES))
    assert (found["p"][:, 0, 0] == 1).all()
    assert np.argwhere(found["p"][:, 0, ..., 0, 0, 0] == 0.25).tolist() == [[1, 2, 2]]
    halves = np.argwhere(np.triu(found["retention"][0, 0, 0, :, :, 1, 0, 0] == 0.5))
    assert halves.tolist() == [[0, 0], [1, 1], [2, 2]]
    assert np.argwhere(found["births"] == 0).tolist() == [[0, 1], [0, 3], [1, 3]]


def test_fixing_by_a_column_groups_by_it():
    model = jb.Model(with_column("sex", ["F", "M"]).pooled(), fixed={"phi": {"sex=M": 0.5}})
    assert model.design.groups == ("F", "M")
    assert (rates(model)["phi"].ravel() == 0.5).tolist() == [False, True]


def test_shares_add_to_one_around_those_that_are_fixed():
    model = jb.Model(DATA, fixed={"evidence_recycled": {"pup": 0.25}}, **SIGNS)
    found = rates(model)
    assert found["evidence_recycled"][0, 1] == 0.25
    assert [found[n].sum() for n in ("evidence_new", "evidence_recycled")] == pytest.approx([1, 1])
    assert "estimated for clean, pup, scar; fixed at pup: 0.25" in str(model)


def test_a_prior_on_one_share_is_on_that_share():
    model = jb.Model(DATA, priors={"evidence_recycled[scar]": "Beta(14, 6)"}, **SIGNS)
    coefficients = guess(model, np.random.default_rng(0))
    share = model.split(model.parameters_at(coefficients[None])[0])["evidence_recycled"][0, 2]
    assert share == coefficients[model.slices["evidence_recycled_shares"]][0]


@pytest.mark.parametrize("name", ["mixture", "animal_age", "replacement", "last_tag"])
def test_a_column_with_a_newer_variables_name_keeps_its_meaning(name):
    model = jb.Model(with_column(name, ["a", "b"]).pooled(), retention=f"~{name}")
    assert model.predictors["retention"].grid.dims == ("group",)


def test_a_column_with_a_reserved_name_is_named_with_its_cure():
    with pytest.raises(jb.InputError, match="rename=age:age_class"):
        jb.Model(with_column("age", ["a", "b"]), phi="~age")
    with pytest.raises(jb.InputError, match=r"both a hidden state .* and a column"):
        jb.Model(with_column("mixture", ["a", "b"]), p="~mixture", mixture=2)


def test_the_settings_survive_writing(tmp_path):
    settings = {"initial_ages": np.array([0.5, 0.25, 0.25]), "mixture": np.int64(2)}
    fixed = {"p": {"animal_age=0": 1}, "evidence_recycled": {"pup": 0}}
    model = jb.Model(DATA, known_age="known_age", fixed=fixed, **AGES, **SIGNS, **settings)
    Analysis(model.specification).write(tmp_path / "x.toml")
    assert Analysis.read(tmp_path / "x.toml").model == model.specification
