"""What a status means, and what the opening sentences may claim."""

import numpy as np
import pytest

import jstl_bayes as jb
from jstl_bayes.inference import mixture_support
from jstl_bayes.inference.assumptions import resting_on_fixed
from jstl_bayes.inference.estimates import Key
from jstl_bayes.inference.status import with_dependants
from jstl_bayes.report import terminal
from jstl_bayes.report.words.answer import headline_abundance, opening

pytestmark = pytest.mark.usefixtures("quietly")
QUICK = {"seed": 1, "draws": 60, "tune": 100, "chains": 1, "progressbar": False}
MIXED = {"p": [0.3, 0.8], "mixture_share": [0.5, 0.5], "dims": {"p": "mixture"}}
MIXTURE = {"mixture": 2, "p": "~mixture"}
AGED = {"age_classes": 2, "phi": [0.5, 0.85], "dims": {"phi": "animal_age"}}
AGES = {"age_classes": 2, "phi": "~animal_age"}
SCARS = {"evidence_new": {"scar": 0, "no": 1}, "evidence_recycled": {"scar": 0.7, "no": 0.3}}
BY_TIME = {"phi": "~time", "p": "~time"}


def study(**settings):
    usual = {"N": 2000, "phi": 0.8, "p": 0.6, "retention": 0.75, "occasions": 5, "seed": 1}
    return jb.simulate(**usual | settings).including


def mle(data, **settings):
    return jb.fit(jb.Model(data, **settings), "mle")


def said(fit):
    return " ".join(opening(fit))


def test_the_bears_answer_rests_on_no_p_that_was_fixed(reference_data):
    bears = jb.read_histories(reference_data / "known_age/polar_bears.csv")
    fit = mle(bears, **BY_TIME, fixed={"p": {1: 1, 7: 1}})
    assert opening(fit)[:3] == opening(mle(bears, **BY_TIME))[:3]
    assert said(fit).startswith("About 264 animals") and "between 0.529 and 0.951" in said(fit)
    assert "cannot identify N" in said(fit) and "can be trusted" not in said(fit)


@pytest.mark.parametrize(
    ("formulas", "fixed"),
    [
        (BY_TIME, {"p": {1: 1, 5: 1}}),
        (BY_TIME, {"p": {1: 0.4, 5: 0.9}}),
        (BY_TIME, {"p": {1: 0.5}, "phi": {4: 0.7}}),
        ({"phi": "~group*time", "p": "~group*time"}, {"p": {"group=1,time=5": 1, 1: 0.7}}),
    ],
)
def test_fixing_away_a_confounding_adds_no_figure_to_the_answer(formulas, fixed):
    data = study(N=[2000, 1500])
    free, fit = mle(data, **formulas), mle(data, **formulas, fixed=fixed)
    assert opening(fit)[:2] == opening(free)[:2]
    assert opening(fit)[2].split("depending")[0] == opening(free)[2].split("depending")[0]
    assert fit.summary().status["abundance[1]"] == "ok"
    assert "abundance[1]" in fit.warnings[fit.warning_kinds.index("rests_on_fixed")]
    assert "The fit rests on what you fixed: p[" in said(fit)


def test_a_fixed_p_is_not_the_headline_under_a_constant_formula_either():
    assert headline_abundance(mle(study(), fixed={"p": {5: 0.9}})).key.occasion == 4
    assert Key("N") in resting_on_fixed(jb.Model(study(), fixed={"p": {1: 1}}))
    assert not resting_on_fixed(jb.Model(study(), fixed={"p": {3: 0.6}}))


@pytest.mark.parametrize(
    ("truth", "settings", "named"),
    [
        ({"p": [0.6, 0.6, 0, 0.6, 0.6]}, {"fixed": {"p": {3: 0}}}, "p[3]=0"),
        ({"double_tagged": 0}, {"retention": 0.75, "recycling": True}, "retention=0.75"),
        (
            {"p": [1, 0.5], "age_classes": 2, "dims": {"p": "animal_age"}},
            {"age_classes": 2, "initial_ages": "youngest", "fixed": {"p": {"animal_age=0": 1}}},
            "p[animal_age=0]=1",
        ),
    ],
)
def test_a_fact_of_the_fieldwork_is_used_and_named(truth, settings, named):
    fit = mle(study(**truth), **settings)
    assert f"About {fit.summary().estimate['N']:,.0f} different animals" in said(fit)
    assert f"rests on what you fixed: {named}." in said(fit)
    assert "rests_on_fixed" not in fit.warning_kinds


@pytest.mark.parametrize("rate", ["joint_loss", "unrecognised"])
@pytest.mark.parametrize(
    ("truth", "settings"),
    [
        (MIXED, MIXTURE),
        (AGED, AGES),
        ({}, {"entry": "~1"}),
        (AGED | SCARS, AGES | {"evidence": "evidence"}),
        (AGED | SCARS, AGES | {"evidence": "evidence", "fixed": {"evidence_new": {"scar": 0}}}),
    ],
)
def test_nothing_but_marks_or_known_evidence_measures_an_unseen_rate(truth, settings, rate):
    fit = mle(study(**truth), recycling=True, **settings, **{rate: "~1"})
    status = fit.summary().status
    assert set(status[[rate, "N", "recycled", "present[5]"]]) == {"confounded"}
    assert status["retention"] == "ok"
    assert [row.N is not None for row in fit.joint_loss_range] == [True] * 4
    assert f"N goes from {fit.joint_loss_range[0].N:,.0f} to" in said(fit)


def test_both_methods_call_the_same_rows_confounded():
    model = jb.Model(study(N=600, **AGED), joint_loss="~1", **AGES)
    fit = jb.fit(model, **QUICK)
    by_mle, by_nuts = (rows.status for _, rows in fit.summary().groupby("method"))
    assert (by_mle == "confounded").equals(by_nuts[by_mle.index] == "confounded")
    assert by_nuts["N"] == "confounded" and len(fit.joint_loss_range) == 4


def test_marks_measure_joint_loss_only_where_they_are_or_where_it_is_shared():
    data = study(N=[2000, 2000], marked=[[0.5], [0]], joint_loss=0.05, **AGED)
    lent, own = (mle(data, joint_loss=by, **AGES).summary().status for by in ("~1", "~group"))
    assert set(lent[["joint_loss", "N[2]", "N"]]) == {"ok"}
    assert set(own[["joint_loss[1]", "N[1]"]]) == {"ok"}
    assert set(own[["joint_loss[2]", "N[2]", "N"]]) == {"confounded"}


def test_ages_do_not_measure_the_loss_of_single_tags():
    status = mle(study(double_tagged=0, **AGED), recycling=True, **AGES).summary().status
    assert set(status[["retention", "N", "recycled"]]) == {"confounded"}


@pytest.mark.parametrize("marked", [0, 0.3])
def test_one_tag_has_no_joint_loss_to_advise_on(marked):
    fit = mle(study(double_tagged=0, marked=marked), recycling=True, retention=0.75)
    assert fit.joint_loss_range == ()
    assert "joint" not in " ".join([*opening(fit), *fit.notes, *fit.warnings]).lower()


def test_a_logit_at_infinity_spoils_nothing_else(reference_data):
    bats, _ = jb.hide_marks(jb.read_histories(reference_data / "bats/captures.csv"), keep=0)
    settings = {"recycling": True, "retention": 0.9, "age_classes": 2, "phi": "~animal_age+sex"}
    model = jb.Model(bats, p="~time+animal_age", **settings)
    one, more = (model.fit_mle(starts=starts).summary() for starts in (1, 3))
    assert one.status.equals(more.status)
    at_limit = model.replace(p="~time", fixed={"p": {"animal_age=0": 1}}).fit_mle().summary()
    rows = ["N", "recycled", "present[5]"]
    assert set(one.status[rows]) == {"ok"}
    assert one.sd[rows].to_numpy() == pytest.approx(at_limit.sd[rows].to_numpy(), rel=0.01)


def test_a_number_is_no_better_known_than_its_source():
    keys = [Key(name, group) for name in ("recycled", "N", "gross_N") for group in ("a", "b", None)]
    assert with_dependants([Key("recycled", "a")], keys) == {k for k in keys if k.group != "b"}


def test_a_boundary_has_no_made_up_standard_error():
    data = study(N=[400, 400], phi=[[1, 0.7, 0.7, 0.7]] * 2, p=1, retention=1)
    fit = mle(data, phi="~time + group", p=1.0)
    edge = [row for row in fit.estimates if row.key.label == "phi[1, 1]"]
    assert [(row.status, row.sd) for row in edge] == [("boundary", None)]
    assert "0.5102" not in terminal.as_text(fit, every_row=True)
    assert "phi[group=1, 1]" in fit.warnings[fit.warning_kinds.index("boundary")]
    assert "1.000" not in said(fit)


def test_a_harmless_boundary_is_in_the_table_and_is_not_warned_of():
    fit = mle(study(N=500, retention=1, entry=[1, 1, 1, 0, 1], seed=3))
    assert set(fit.summary().status[["retention", "births[4]"]]) == {"boundary"}
    assert fit.warnings == ()


def test_nothing_is_said_of_recycling_where_every_animal_is_marked():
    assert "recycled" not in said(mle(study(marked=1)))
    assert "none of the" in said(mle(study(marked=0.5)))


def test_a_mixtures_maximum_is_not_climbed_twice(monkeypatch):
    climbed, climb = [], mixture_support.climb
    monkeypatch.setattr(
        mixture_support, "climb", lambda f, starts: climbed.append(f.model) or climb(f, starts)
    )
    model = jb.Model(study(**MIXED), **MIXTURE)
    assert np.isfinite(model.fit_mle().log_likelihood)
    assert climbed and model not in climbed
