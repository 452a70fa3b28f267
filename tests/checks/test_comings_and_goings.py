"""Comparison and checks, for models of animals that come and go, and of survival only."""

import json
import re
import shlex
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import jstl_bayes as jb
from jstl_bayes.checks.prior_draws import draw_prior
from jstl_bayes.inference.mle.fitting import fit_mle

pytestmark = pytest.mark.usefixtures("quietly")
QUICK = {"draws": 100, "tune": 100, "chains": 1, "progressbar": False}
STUDY = {"N": 900, "phi": 0.85, "p": 0.5, "retention": 0.85, "occasions": 5}
PLAIN = jb.simulate(**STUDY, seed=1).excluding
VISITED = jb.simulate(**STUDY, leave=0.1, stay_away=0.3, transients=0.1, visits=2, seed=1).excluding
PASSING = jb.simulate(**STUDY, transients=0.5, seed=2).excluding


def mean_of(ranked, **labels):
    """An average by hand, from each model's own row or a number."""
    values = [
        ranked.fits[name].summary().estimate[at] if isinstance(at, str) else at
        for name, at in labels.items()
    ]
    return np.average(values, weights=ranked.table.weight[list(labels)])


def test_a_rate_that_a_model_lacks_is_averaged_as_what_it_implies():
    terms = {
        "plain": {},
        "passing": {"transients": "~1"},
        "markov": {"leave": "~1"},
        "random": {"stay_away": "leave"},
    }
    models = {name: jb.Model(VISITED, **own) for name, own in terms.items()}
    ranked = jb.compare_models(models, c_hat=8)
    assert ranked.table.weight.min() > 0.03
    alive = dict.fromkeys(terms, "abundance[3]")
    expected = {
        "transient": {"plain": 0, "passing": "transient", "markov": 0, "random": 0},
        "leave": {"plain": 0, "passing": 0, "markov": "leave", "random": "leave"},
        "stay_away": {"markov": "stay_away", "random": "leave"},
        "available[3]": alive | dict.fromkeys(("markov", "random"), "available[3]"),
        "residents[3]": alive | {"passing": "residents[3]"},
        "resident_N": dict.fromkeys(terms, "N") | {"passing": "resident_N"},
        "p_star[2]": dict.fromkeys(terms, "p_star[2]"),
    }
    for label, parts in expected.items():
        assert ranked.averaged.estimate[label] == pytest.approx(mean_of(ranked, **parts)), label
    assert ranked.averaged.lower["transient"] == 0
    assert ranked.notes == ("stay_away is averaged over only the models that have it.",)


def test_a_last_class_of_since_stands_for_the_later_ones():
    models = {
        "two": jb.Model(PLAIN, p="~since"),
        "three": jb.Model(PLAIN, p="~since", since_classes=3),
        "trend": jb.Model(PLAIN, p="~Time"),
    }
    ranked = jb.compare_models(models)
    rows = ranked.averaged.query("parameter == 'p'")
    possible = [(j, since) for j in range(1, 6) for since in (1, 2, 3) if since < j or since == 3]
    assert sorted(zip(rows.occasion, rows.since, strict=True)) == possible
    by_hand = mean_of(ranked, two="p[since 2]", three="p[since 3]", trend="p[4]")
    assert rows.estimate["p[4, since 3]"] == pytest.approx(by_hand)


def test_a_light_rival_that_cannot_identify_n_is_left_out_of_its_average():
    models = {"plain": jb.Model(PLAIN), "trend": jb.Model(PLAIN, phi="~Time")}
    free = jb.Model(PLAIN, p="~time", phi="~Time")
    ranked = jb.compare_models(models | {"free": free})
    assert 0.005 < ranked.table.weight["free"] < 0.1
    assert ranked.averaged.estimate["N"] == pytest.approx(mean_of(ranked, plain="N", trend="N"))
    middle = dict.fromkeys(ranked.fits, "abundance[3]")
    assert ranked.averaged.estimate["abundance[3]"] == pytest.approx(mean_of(ranked, **middle))
    assert re.search(r"leave out.*; N\. The models are free\.", ranked.notes[0])
    heavy = jb.compare_models(
        {"free": free, "full": jb.Model(PLAIN, phi="~time", retention="~age")}
    )
    assert heavy.averaged.status["N"] == "confounded"
    assert "no average" in heavy.notes[0]


def test_survival_only_is_compared_with_its_own_kind_and_takes_labels_as_given():
    plain = jb.Model(PLAIN, survival_only=True)
    with pytest.raises(jb.InputError, match="to all of the models, or to none"):
        jb.compare_models({"only": plain, "full": jb.Model(PLAIN, recycling=True)})
    sex = np.where(np.arange(len(PLAIN.freq)) % 5, "F", "M")
    data = replace(PLAIN, columns={"sex": sex})
    ranked = jb.compare_models(
        {"plain": plain.replace(data), "sex": plain.replace(data, phi="~sex")}
    )
    for name, fit in ranked.fits.items():
        assert ranked.table.AICc[name] == pytest.approx(fit.mark_aicc)
    assert set(ranked.averaged.parameter) == {"phi", "p", "retention"}


@pytest.mark.parametrize(
    ("truth", "model"),
    [
        (
            {"occasions": 4, "transients": 0.3, "survival_only": True},
            {"transients": "~1", "survival_only": True},
        ),
        ({"visits": [2, 1, 2], "leave": 0.3, "stay_away": "leave"}, {"stay_away": "leave"}),
        ({"resight": 0.4, "retention": 0.7}, {"retention": "~1", "recycling": True}),
    ],
)
def test_the_deviance_is_chi_square(truth, model):
    settings = STUDY | {"N": 20_000, "occasions": 3, "retention": 1.0} | truth
    tests = []
    for seed in range(25):
        data = jb.simulate(**settings, seed=seed).including.distinct()
        result = fit_mle(jb.Model(data, **{"retention": 1.0} | model), starts=1)
        tests.append(jb.goodness_of_fit(result, bootstrap=0))
    total, df = sum(test.deviance for test in tests), sum(test.df for test in tests)
    assert 0.005 < stats.chi2.sf(total, df) < 0.995
    assert tests[0].table.expected.sum() == pytest.approx(tests[0].table.observed.sum(), rel=1e-3)


def test_every_check_of_a_posterior_takes_survival_only():
    without = jb.Model(PASSING, survival_only=True)
    model = without.replace(transients="~1")
    wrong, right = (
        each.sample(random_seed=1, **QUICK | {"draws": 500}) for each in (without, model)
    )
    assert jb.predictive_check(without, wrong, draws=40, seed=1).flagged == ["m_array"]
    check = jb.predictive_check(model, right, draws=20, seed=1)
    assert (list(check.p_values), check.flagged) == (["m_array", "tags_by_age"], [])
    assert jb.loo(model, right).elpd > jb.loo(without, wrong).elpd + 5
    names = ["phi", "p", "retention", "transient"]
    assert list(jb.power_scaling(model, right)) == names
    assert list(jb.prior_overlap(model, right).parameter) == names
    jb.add_arviz_groups(model, right, draws=5, seed=1)
    assert list(right["prior"].data_vars) == list(right["log_prior"].data_vars) == names
    assert list(right["posterior_predictive"].data_vars) == ["m_array", "tags_by_age"]
    assert jb.plots.rate(right, "transient").get_title("left").startswith("Transients")


def test_prior_draws_need_no_n_for_survival_only_and_keep_none_of_an_improper_one():
    model = jb.Model(VISITED, leave="Beta(2, 8)", p="~mixture", mixture=2, survival_only=True)
    draws = draw_prior(model, 1000, np.random.default_rng(1))
    assert stats.kstest(draws[:, model.rows["leave"]].ravel(), stats.beta(2, 8).cdf).pvalue > 0.01
    first, second = draws[:, model.rows["p"]].T
    assert np.mean(first > second) > 0.95
    model = jb.Model(PASSING, transients="~1", leave=0.1, stay_away=0.5)
    posterior = jb.add_arviz_groups(model, model.sample(random_seed=1, **QUICK), "prior", seed=1)
    assert set(posterior["prior"].data_vars) == {
        *("phi", "p", "retention", "transient", "entry", "b_star")
    }


def test_sensitivity_takes_the_new_rates_and_follows_survival_where_there_is_no_n():
    model = jb.Model(PASSING, transients="~1", survival_only=True)
    grid = {"transients": [0], "joint_loss": [0.05], "stay-away": ["leave"]}
    result = jb.sensitivity(model, grid, seed=1, **QUICK)
    given, no_transients, joint_loss, _ = result.table.phi
    assert no_transients < given - 0.1 and joint_loss > given
    assert "phi depends most on transients" in result.conclusion
    assert jb.plots.sensitivity(result).get_xlabel().startswith("phi")


def test_models_with_visits_and_an_individual_covariate_can_be_compared():
    mass = np.random.default_rng(1).normal(size=len(VISITED.freq)).round(2).astype(str)
    model = jb.Model(
        replace(VISITED, columns={"mass": mass}), individual="mass", survival_only=True
    )
    ranked = jb.compare_models({"plain": model, "mass": model.replace(phi="~mass")})
    assert ranked.table.n_parameters.to_dict() == {"plain": 3, "mass": 4}


@pytest.fixture
def file(tmp_path):
    jb.write_histories(PASSING, tmp_path / "passing.csv")
    return tmp_path / "passing.csv"


def test_compare_crosses_the_new_flags_and_counts_each_model_once(jstl, file):
    flags = ["--transients", 0, "--transients", "~1", "--leave", 0, "--leave", "~1"]
    flags += ["--stay-away", 0.2, "--stay-away", 0.5, "--survival-only", "--json"]
    names = [row["model"] for row in json.loads(jstl("compare", file, *flags).out)["models"]]
    assert len(names) == 6
    assert "leave(0) transients(~1)" in names
    assert all("transients(~1)" in name for name in names[:3])


def test_compare_shows_its_criterion_and_writes_a_report(jstl, file, tmp_path):
    spec = tmp_path / "<b>.toml"
    spec.write_text('format_version = 1\n[model]\ntransients = "~1"\n')
    flags = ["--c-hat", 1.5, "--gof", "--bootstrap", 0, "--baseline", "--out", tmp_path / "out"]
    lines = jstl("compare", file, "constant", spec, *flags).out.splitlines()[2:]
    best = json.loads((tmp_path / "out/results.json").read_text())["models"][0]
    assert lines[0].startswith("Fit of <b>: Deviance")
    assert lines[1].startswith("Ranked by QAICc, with c-hat = 1.50.")
    assert (lines[2].split()[0], lines[4].split()[1]) == ("QAICc", f"{best['QAICc']:.3f}")
    page = (tmp_path / "out/report.html").read_text()
    assert f"&lt;b&gt;</th><td>{best['QAICc']:.3f}</td>" in page
    assert "<b>" not in page and "Closed-form Jolly-Seber" in page


def test_the_advice_on_random_effects_can_be_followed(jstl, file):
    refused = jstl(
        "compare", file, "--p", "~(1|time)", "--phi", "~(1|time)", "--entry", "~(1|time)"
    )
    advice = re.findall(r"(--\w+ '[^']*') in place of", " ".join(refused.err.split()))
    assert (refused.status, len(advice)) == (2, 3)
    averaged = json.loads(jstl("compare", file, *shlex.split(" ".join(advice)), "--json").out)
    assert [row["status"] for row in averaged["averaged"] if row["parameter"] == "N"] == ["ok"]
