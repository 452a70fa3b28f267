"""A rival's column never changes a model, and wins only if it has an effect."""

from dataclasses import fields, replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import jstl_bayes as jb
from jstl_bayes.inference.mle.fitting import fit_mle
from jstl_bayes.model.specification import Specification

pytestmark = pytest.mark.usefixtures("quietly")

NO_EFFECT = Path(__file__).with_name("sex_has_no_effect.csv")  # simulated, with N = 2,000
AGES = {"age_classes": 2, "phi": "~animal_age"}
KNOWN = AGES | {"known_age": "known_age"}
OPTIONS = {
    "phi": {"phi": "~group"},
    "p": {"p": "~Time + site"},
    "retention": {"retention": "~Age"},
    "joint_loss": {"joint_loss": 0.05},
    "unrecognised": {"recycling": True, "unrecognised": 0.5},
    "entry": {"entry": "~group*Time"},
    "recycling": {"recycling": True},
    "shared_entry": {"shared_entry": True},
    "priors": {"priors": {"phi": "Beta(8, 2)"}},
    "fixed": {"fixed": {"phi": {"group=a": 0.8}, "entry": {"group=b,time=4": 0}}},
    "covariates": {"covariates": {"effort": [1, 3, 2, 4]}, "p": "~effort"},
    "age_classes": AGES,
    "initial_ages": AGES | {"initial_ages": "youngest"},
    "entrant_ages": AGES | {"entrant_ages": "estimate"},
    "known_age": KNOWN,
    "entry_age": KNOWN | {"entry_age": 0},
    "mixture": {"mixture": 2, "p": "~mixture"},
    "evidence": {"evidence": "scar"},
    "shared_n": {"shared_n": True},
    "since_classes": {"since_classes": 2, "p": "~since"},
    "leave": {"leave": 0.1},
    "stay_away": {"leave": 0.1, "stay_away": 0.3},
    "transients": {"transients": "~1"},
    "resight": {"resight": 0.0},
    "marks_visible": {"marks_visible": False},
    "survival_only": {"survival_only": True},
    "individual": {"individual": "mass", "p": "~mass"},
}


def study(seed, female=0.75, **settings):
    """Sex, and every other added column, is given at random."""
    usual = {"N": [400, 400], "groups": ["a", "b"], "phi": 0.8, "p": 0.5, "retention": 0.9}
    usual |= {"occasions": 4, "age_classes": 2, "known_age": 0.3, "seed": seed}
    data = jb.simulate(**usual | settings).including
    data = data.take(np.repeat(np.arange(len(data.freq)), data.freq))
    rng, size = np.random.default_rng(seed), len(data.freq)
    chance = np.broadcast_to(female, data.n_occasions)[data.first]
    columns = {"sex": np.where(rng.random(size) < chance, "F", "M")}
    for name, levels in {"site": "xy", "scar": "ny", "mass": "1234"}.items():
        columns[name] = rng.choice(list(levels), size)
    return replace(data, freq=np.ones(size, dtype=int), columns={**data.columns, **columns})


def pair(data, **options):
    plain = jb.Model(data, **options)
    return {"plain": plain, "sex": plain.replace(p=f"{plain.specification.p} + sex")}


def lead_of_sex(models, likelihood="conditional"):
    table = jb.compare_models({n: fit_mle(m, likelihood) for n, m in models.items()}).table
    return table.AIC["plain"] - table.AIC["sex"]


@pytest.mark.parametrize("option", [field.name for field in fields(Specification)])
def test_a_model_is_the_same_alone_and_beside_a_rival(option):
    models = pair(study(1), **OPTIONS[option])
    ranked, alone = jb.compare_models(models), models["plain"].fit_mle().summary()
    pd.testing.assert_frame_equal(ranked.fits["plain"].summary(), alone)
    assert ranked.table.AIC["plain"] - ranked.table.AIC["sex"] < 2
    row = "phi" if option == "survival_only" else "N"
    values = [ranked.fits[name].summary().estimate[row] for name in ranked.table.index]
    assert ranked.averaged.estimate[row] == pytest.approx(ranked.table.weight @ values)


def test_a_shared_n_makes_no_false_effect(jstl, tmp_path):
    run = jstl(
        "compare", NO_EFFECT, "--shared-n", "--p", "~1", "--p", "~sex", "--out", tmp_path / "o"
    )
    table = pd.read_csv(tmp_path / "o/models.csv", index_col="model")
    assert table.delta["p(~sex)"] > 100
    averaged = pd.read_csv(tmp_path / "o/averaged.csv")
    alone = jb.Model(jb.read_histories(NO_EFFECT), shared_n=True).fit_mle().summary().loc["N"]
    assert averaged.estimate[averaged.parameter == "N"].item() == pytest.approx(alone.estimate)
    assert alone.lower < 2000 < alone.upper

    heading, _, best = run.out.split("Ranked by")[1].splitlines()[1:4]
    assert heading.count("AICc") == heading.count("delta AICc") + heading.count("MARK AICc")
    assert f"{table.mark_aicc['p(~1)']:.3f}" in best


@pytest.mark.parametrize("female", [0.5, 0.55, [0.3, 0.4, 0.6, 0.7]])
@pytest.mark.parametrize(
    "options", [{"shared_n": True}, {"shared_n": True, "shared_entry": True}, {"entry": "~1"}]
)
def test_no_sex_ratio_passes_for_an_effect(female, options):
    """One needless parameter costs 1 on average, with a standard deviation of 1.4."""
    assert np.mean([lead_of_sex(pair(study(seed, female), **options)) for seed in range(5)]) < 0.9


@pytest.mark.parametrize(
    "options", [{}, {"shared_n": True}, {"shared_entry": True}, {"recycling": True}]
)
def test_a_real_effect_wins(options):
    data = jb.simulate(
        N=[600, 600], groups=["F", "M"], phi=0.8, p=[[0.6], [0.4]], retention=0.9, seed=1
    ).including
    data = replace(data.pooled(), columns={"sex": np.array(["F", "M"])[data.group]})
    assert lead_of_sex(pair(data, **options)) > 20


@pytest.mark.parametrize("likelihood", ["conditional", "full"])
def test_with_free_births_a_label_is_the_same_as_grouping_by_it(likelihood):
    data = study(2)
    by_hand = pair(data.group_by("sex"))
    assert lead_of_sex(pair(data), likelihood) == pytest.approx(
        lead_of_sex(by_hand, likelihood), abs=1e-4
    )


def test_the_label_is_a_multinomial_and_each_group_is_still_averaged():
    data = study(3)
    ranked = jb.compare_models(pair(data, shared_entry=False))
    counts = data.group_by("sex").counts.first_captures.reshape(2, 2, -1)
    label = (counts * np.log(counts / counts.sum(axis=1, keepdims=True))).sum()
    row, alone = ranked.table.loc["plain"], ranked.fits["plain"]
    assert row.log_likelihood == pytest.approx(alone.log_likelihood + label, abs=1e-4)
    assert row.n_parameters == alone.n_parameters + 2 * 4
    sizes = ranked.averaged.estimate[ranked.averaged.parameter == "N"]
    assert sizes.drop("N").sum() == pytest.approx(sizes["N"], rel=1e-4)
    assert {"animals_seen", "b_star", "p_effects"} & set(ranked.averaged.parameter) == {"b_star"}


def test_group_keeps_its_meaning_when_a_second_column_splits_it():
    data = study(4).pooled()
    own = jb.Model(data, p="~sex", fixed={"phi": {"group=F": 0.8}})
    ranked = jb.compare_models({"own": own, "site": jb.Model(data, p="~site")})
    assert ranked.table.n_parameters["own"] == own.fit_mle().n_parameters + 2 * 4
