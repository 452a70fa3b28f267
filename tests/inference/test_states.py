"""Fits with ages, mixtures, replaced tags and evidence, against the truth of simulated studies."""

from pathlib import Path

import numpy as np
import pandas as pd
import pymc as pm
import pytest

import jstl_bayes as jb
from jstl_bayes.inference.mle.fitting import fit_mle
from jstl_bayes.report.words.answer import opening
from tests import bound, one_animal

pytestmark = pytest.mark.usefixtures("quietly")

QUICK = {"draws": 250, "tune": 250, "chains": 2, "cores": 1, "progressbar": False}
BY_AGE = {"phi": "animal_age", "p": "animal_age"}
AGED = {"phi": [0.55, 0.8, 0.9], "p": [1, 0.3, 0.7], "age_classes": 3, "dims": BY_AGE}
AGE_MODEL = {
    "phi": "~animal_age",
    "p": "~animal_age",
    "age_classes": 3,
    "initial_ages": "youngest",
    "fixed": {"p": {"animal_age=0": 1}},
}
MIXED = {"phi": 0.8, "p": [0.25, 0.8], "mixture_share": [0.6, 0.4], "dims": {"p": "mixture"}}
SCARRED = {
    "evidence_new": {"scar": 0, "clean": 1},
    "evidence_recycled": {"scar": 0.7, "clean": 0.3},
}
SCAR_MODEL = {"evidence": "evidence", "joint_loss": "~1", "recycling": True}
KNOWN_SCARS = {"evidence_new": {"scar": 0}, "evidence_recycled": {"scar": 0.7}}


def simulate(size, seed=1, **settings):
    defaults = {"phi": 0.8, "p": 0.7, "retention": 0.7, "occasions": 7}
    return jb.simulate(N=size, seed=seed, **defaults | settings)


def assert_recovers(table, truths):
    rows = table.loc[list(truths)]
    assert (abs(rows.estimate - list(truths.values())) < 3.5 * rows.sd).all(), rows


@pytest.mark.parametrize("recycling", [False, True])
def test_ages_are_recovered_with_groups_marks_losses_and_uneven_intervals(recycling):
    more = {"marked": 0.2, "loss_on_capture": 0.03, "intervals": [1, 2, 0.5, 1, 1, 1.5]}
    study = simulate([12_000, 8_000], initial_ages=[0.5, 0.2, 0.3], known_age=0.4, **AGED, **more)
    data = study.including if recycling else study.excluding
    settings = AGE_MODEL | {"initial_ages": "estimate", "known_age": "known_age"}
    table = jb.Model(data, recycling=recycling, **settings).fit_mle().summary()
    truths = {"phi[animal_age 0]": 0.55, "phi[animal_age 2]": 0.9, "p[animal_age 1]": 0.3}
    truths |= {"initial_ages[animal_age 1]": 0.2, "retention": 0.7, "N": 20_000}
    by_age = study.truth.abundance_by_age.sum(axis=0)
    truths |= {f"abundance[animal_age {a}, {j + 1}]": by_age[a, j] for a, j in np.ndindex(3, 7)}
    assert_recovers(table, truths | ({"recycled": study.truth.recycled} if recycling else {}))
    assert table.sd["N"] < 400


def test_a_mixture_is_recovered_with_its_classes_in_order():
    model = jb.Model(simulate(20_000, **MIXED).including, p="~mixture", mixture=2, recycling=True)
    result = model.fit_mle()
    truths = {"p[mixture 1]": 0.8, "p[mixture 2]": 0.25, "mixture_share[mixture 1]": 0.4}
    assert_recovers(result.summary(), truths | {"N": 20_000})
    assert not any("mixture" in warning for warning in result.warnings)
    alike = model.replace(p="~1", mixture=None).fit_mle().summary()
    assert alike.upper["N"] < 18_000


@pytest.mark.parametrize("seed", range(3))
def test_a_mixture_that_is_not_there_is_named_and_gives_no_precise_n(seed):
    model = jb.Model(simulate(600, seed).excluding, p="~mixture", mixture=2)
    result = jb.fit(model, seed=1, **QUICK)
    assert sum("no upper limit on N" in warning for warning in result.warnings) == 1
    assert sum("do not support 2 mixture classes" in warning for warning in result.warnings) == 1
    size = result.summary().loc["N"]
    assert set(size.status) == {"confounded"}
    assert np.isnan(size.sd[size.method == "mle"]).all()


def test_fixing_the_lowest_p_and_its_share_bounds_n():
    fixed = {"p": {"mixture=2": 0.25}, "mixture_share": {1: 0.4}}
    model = jb.Model(simulate(3000, **MIXED).excluding, p="~mixture", mixture=2, fixed=fixed)
    assert_recovers(model.fit_mle().summary(), {"N": 3000, "p[mixture 1]": 0.8})


def test_any_class_can_be_the_one_that_runs_away():
    model = jb.Model(
        simulate(600).excluding, p="~mixture", mixture=2, fixed={"p": {"mixture=2": 0.7}}
    )
    assert any("'p[mixture=1]=0.1'" in warning for warning in fit_mle(model).warnings)


def test_a_mixture_that_no_rate_uses_is_named():
    result = fit_mle(jb.Model(simulate(300).excluding, mixture=2))
    assert any("No rate depends on the mixture" in warning for warning in result.warnings)


def test_replacements_and_last_tags_have_their_own_retention():
    rates = {"retention": [[0.75, 0.6], [0.55, 0.4]], "replaced": 0.6, "half_checked": 0.1}
    data = simulate(30_000, dims={"retention": ("replacement", "last_tag")}, **rates).including
    table = jb.Model(data, retention="~replacement * last_tag", recycling=True).fit_mle().summary()
    truths = {
        f"retention[replacement {r}, last_tag {alone}]": rates["retention"][r][alone]
        for r, alone in np.ndindex(2, 2)
    }
    assert_recovers(table, truths | {"N": 30_000})


def test_evidence_identifies_joint_loss_once_enough_of_it_is_fixed():
    data = simulate(20_000, joint_loss=0.08, **SCARRED).including
    known = jb.fit(jb.Model(data, fixed=KNOWN_SCARS, **SCAR_MODEL), "mle")
    assert_recovers(known.summary(), {"joint_loss": 0.08, "N": 20_000})
    assert "rests on the model's formulas and on the values that you fixed" in known.notes[0]
    unknown = fit_mle(jb.Model(data, fixed={"evidence_new": {"scar": 0}}, **SCAR_MODEL))
    assert set(unknown.summary().status[["joint_loss", "N"]]) == {"confounded"}
    assert any("Evidence identifies recycling once" in warning for warning in unknown.warnings)


def test_evidence_identifies_unrecognised_too():
    data = simulate(20_000, unrecognised=0.6, **SCARRED).including
    model = jb.Model(
        data, evidence="evidence", unrecognised="~1", fixed=KNOWN_SCARS, recycling=True
    )
    assert_recovers(model.fit_mle().summary(), {"unrecognised": 0.6, "N": 20_000})


def test_joint_loss_that_only_the_ages_identify_is_warned_of():
    model = jb.Model(simulate(3000, **AGED).including, joint_loss="~1", recycling=True, **AGE_MODEL)
    assert any("No permanent mark measures joint_loss" in text for text in fit_mle(model).warnings)


def test_founders_ages_that_nothing_informs_are_named():
    result = fit_mle(jb.Model(simulate(500).excluding, age_classes=3))
    status = result.summary().status
    assert (status["initial_ages[animal_age 0]"], status["N"]) == ("confounded", "ok")


def test_an_impossible_known_age_names_its_rows():
    data = jb.TagHistories.from_codes(
        [[3, 3, 0], [0, 3, 3], [0, 3, 3]], columns={"years": ["0", "1", "2"]}
    )
    model = jb.Model(data, age_classes=3, initial_ages="youngest", known_age="years")
    with pytest.raises(jb.InputError, match=r"rows 3: these records are impossible"):
        model.fit_mle()


@pytest.fixture(scope="module")
def aged():
    study = simulate(1500, **AGED)
    model = jb.Model(study.including, recycling=True, **AGE_MODEL)
    return study, jb.fit(model, seed=1, **QUICK | {"draws": 500})


def test_the_posterior_agrees_with_the_maximum_and_the_truth(aged):
    study, result = aged
    table = result.summary()
    mle, nuts = (table[table.method == method] for method in ("mle", "nuts"))
    assert_recovers(nuts, {"N": 1500, "recycled": study.truth.recycled, "p[animal_age 1]": 0.3})
    for name in ("N", "recycled", "retention", "phi[animal_age 0]"):
        assert nuts.estimate[name] == pytest.approx(mle.estimate[name], abs=0.5 * mle.sd[name])
        assert nuts.sd[name] == pytest.approx(mle.sd[name], rel=0.2)
    assert result.diagnostics["divergences"] == 0


def test_each_records_chance_of_being_recycled_is_calibrated(aged):
    study, result = aged
    chance = jb.recycled_records(result.model, result.posterior).probability_recycled.to_numpy()
    for chosen in (chance < 0.2, (chance >= 0.2) & (chance < 0.4), chance >= 0.4):
        spread = np.sqrt((chance * (1 - chance))[chosen].sum())
        assert study.recycled[chosen].sum() == pytest.approx(chance[chosen].sum(), abs=4 * spread)


def test_checks_prefer_the_model_with_ages(aged):
    _, result = aged
    right = result.model
    wrong = jb.Model(right.data, recycling=True)
    posterior = wrong.sample(random_seed=1, **QUICK)
    assert not jb.predictive_check(right, result.posterior, draws=40, seed=1).flagged
    assert "m_array" in jb.predictive_check(wrong, posterior, draws=40, seed=1).flagged
    assert jb.loo(right, result.posterior).elpd > jb.loo(wrong, posterior).elpd + 20
    ranked = jb.compare_models({"ages": right, "none": wrong})
    assert ranked.table.weight["ages"] > 0.999
    assert ranked.averaged.estimate["p[animal_age 1]"] == pytest.approx(0.3, abs=0.07)
    assert jb.goodness_of_fit(ranked.fits["ages"], 20, seed=1).p_value > 0.05
    assert jb.goodness_of_fit(ranked.fits["none"], 20, seed=1).p_value < 0.05


def test_a_fit_with_ages_is_saved_whole(aged, tmp_path):
    _, result = aged
    jb.save_fit(result, tmp_path / "fit")
    loaded = jb.load_fit(tmp_path / "fit")
    assert set(loaded.estimates) == set(result.estimates)
    tables = [jb.recycled_records(each.model, each.posterior) for each in (result, loaded)]
    assert tables[0].probability_recycled.tolist() == tables[1].probability_recycled.tolist()
    assert "Abundance by age" in (tmp_path / "fit/report.html").read_text()


def test_the_distribution_takes_states_and_evidence():
    data = simulate(
        80, occasions=4, age_classes=2, known_age=0.5, replaced=0.5, **SCARRED
    ).including
    values = one_animal.random_values(np.random.default_rng(1), 4, 2, 2, 2)
    columns = {"known_age": "known_age", "evidence": "evidence"}
    likelihood, parameters = bound.with_states(data, [values], True, **columns)
    used = {name: value for name, value in vars(values).items() if np.any(value)}
    used |= {"phi": values.phi[..., 0], "p": values.p[..., 0, 0, 0]}
    dims = {name: one_animal.AXES[name][1 : 1 + value.ndim] for name, value in used.items()}
    with pm.Model() as own:
        named = {name: pm.Data(name, value) for name, value in used.items()}
        jb.JSTL("y", **named, **columns, dims=dims, age_classes=2, recycling=True, observed=data)
    assert own.compile_logp()({}) == pytest.approx(likelihood(parameters)[0])
    with pm.Model(), pytest.raises(jb.InputError, match="must add to 1"):
        jb.JSTL("y", phi=0.8, p=0.5, births=10, mixture_share=[0.5, 0.6], observed=data)


def test_a_stored_fit_with_ages_and_replaced_tags_still_opens():
    folder = Path(__file__).parents[1] / "stored/fit_with_ages"
    loaded, written = jb.load_fit(folder), pd.read_csv(folder / "recycled_records.csv")
    table = jb.recycled_records(loaded.model, loaded.posterior)
    for column in ("probability_recycled", "probability_1"):
        assert table[column].tolist() == pytest.approx(written[column].tolist())
    assert jb.summary(loaded.posterior).estimate["N"] == loaded.summary().estimate["N"]


def test_a_mixture_can_be_added_to_another_effect():
    study = jb.simulate(
        N=4000,
        occasions=6,
        phi=0.9,
        mixture_share=[0.5, 0.5],
        p=[0.8, 0.3],
        dims={"p": "mixture"},
        seed=1,
    )
    table = jb.Model(study.including, mixture=2, p="~Time + mixture").fit_mle(starts=1).summary()
    assert table.lower["N"] < 4000 < table.upper["N"]


def test_adult_immigrants_mislead_the_default_which_says_what_it_assumed():
    rates = {"phi": 0.75, "p": 0.4, "retention": 1, "occasions": 7, "known_age": 1}
    ages = {"age_classes": 3, "initial_ages": [0.3, 0.2, 0.5], "entrant_ages": [0.5, 0.1, 0.4]}
    data = jb.simulate(N=6000, seed=1, **rates, **ages).including
    model = jb.Model(data, retention=1, age_classes=3, known_age="known_age")
    default, freed = (jb.fit(m, "mle") for m in (model, model.replace(entrant_ages="estimate")))
    assert default.summary().lower["phi"] > 0.77
    assert "no animal arrives as an adult" in " ".join(opening(default))
    assert "as an adult" not in " ".join(opening(freed))
    for row, truth in {"phi": 0.75, "N": 6000, "entrant_ages[animal_age 2]": 0.4}.items():
        assert abs(freed.summary().estimate[row] - truth) < 3 * freed.summary().sd[row]


def test_a_year_of_birth_is_not_taken_for_an_age():
    data = jb.TagHistories.from_codes([[3, 3], [0, 3]], columns={"years": ["2", "1968"]})
    with pytest.raises(jb.InputError, match=r"rows 2: 'years' is '1968'.*year of birth"):
        jb.Model(data, age_classes=3, known_age="years")
