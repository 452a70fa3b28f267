"""The search, its range and its outputs, on simulated studies whose behaviour is known.

Chance adds a needless term to some studies, and puts the truth outside a few ranges. How often is
measured by benchmarks/analysis.py. The seeds here give studies in which neither happens.
"""

import gc
import json
import re
import shlex
from dataclasses import replace

import numpy as np
import pytest

import jstl_bayes as jb
from jstl_bayes.analysis import candidates
from jstl_bayes.analysis.facts import facts_of
from jstl_bayes.analysis.marks_alone import joint_losses_by_marks
from jstl_bayes.analysis.terms import POINTS_TO, RIVALS, STEPS, TERMS
from jstl_bayes.model.structure import Structure

pytestmark = pytest.mark.usefixtures("quietly")

RATES = {"N": 2500, "phi": 0.85, "p": 0.45, "retention": 0.8, "occasions": 7}
BY_MLE = {"method": "mle", "seed": 1}


def study(**changes):
    return jb.simulate(**RATES | {"seed": 1} | changes).including


@pytest.fixture(scope="module")
def passing_through(tmp_path_factory):
    path = tmp_path_factory.mktemp("analysis") / "transients.csv"
    jb.write_histories(study(transients=0.4, seed=2), path)
    return path


def holds(figure, truth):
    return figure.range_lower <= truth <= figure.range_upper


@pytest.mark.parametrize(
    ("population", "terms"),
    [
        ({}, ()),
        ({"p": [0.05, 0.6, 0.45], "since_classes": 3, "dims": {"p": "since"}}, ("p:since",)),
        ({"p": [0.3, 0.6, 0.3, 0.7, 0.4, 0.25, 0.6]}, ("p:time",)),
        ({"p": [0.8, 0.2], "mixture_share": [0.5, 0.5], "dims": {"p": "mixture"}}, ("p:mixture",)),
        (
            {"transients": 0.4, "retention": jb.by_age([0.65, 0.9], 7), "N": 5000},
            ("transients", "retention:age"),
        ),
        ({"visits": 3, "p": 0.3, "leave": 0.3, "stay_away": 0.6, "N": 800}, ("emigration",)),
    ],
)
def test_the_search_finds_what_the_animals_do_and_its_range_holds_the_truth(population, terms):
    result = jb.analyse(study(**population, seed=3), recycling=True, joint_loss=0, **BY_MLE)
    assert result.terms == terms
    assert holds(result.answer["N"], (RATES | population)["N"])
    assert holds(result.answer["phi"], 0.85)
    assert result.c_hat == 1
    for figure in result.answer.values():
        assert figure.range_lower <= figure.lower <= figure.estimate
        assert figure.estimate <= figure.upper <= figure.range_upper


def test_rivals_are_fitted_beside_a_term_and_in_its_place(passing_through):
    result = jb.analyse(jb.read_histories(passing_through), recycling=True, **BY_MLE)
    tried = [set(model["terms"]) for model in result.models]
    for rival in ("retention:age", "p:since", "emigration", "p:mixture"):
        assert {rival} in tried
        assert {rival, "transients"} in tried


def test_a_joint_loss_that_is_not_stated_is_in_the_range_and_not_in_the_interval():
    data = study(N=4000, joint_loss=0.07)
    size = jb.analyse(data, recycling=True, **BY_MLE).answer["N"]
    assert size.range_lower < 4000 < size.lower
    stated = jb.analyse(data, recycling=True, joint_loss=0.07, **BY_MLE).answer["N"]
    assert "joint_loss" in size.widened_by.keys() - stated.widened_by.keys()


def test_permanent_marks_measure_joint_loss():
    result = jb.analyse(study(joint_loss=0.07, marked=0.3), recycling=True, **BY_MLE)
    row = result.summary().loc["joint_loss"]
    assert row.lower < 0.07 < row.upper
    assert "joint_loss" not in result.answer["N"].widened_by


def test_the_range_trusts_the_marks_over_a_model_that_is_wrong_about_the_unmarked():
    rates = {"N": [500, 6000], "marked": [[1.0], [0.0]], "phi": [[0.75], [0.83]], "p": 0.7}
    simulated = jb.simulate(**RATES | rates, joint_loss=0.1, seed=1)
    held = dict.fromkeys(("phi", "p", "retention"), "~1") | {"leave": 0, "transients": 0}
    found = jb.analyse(simulated.including, recycling=True, **held, **BY_MLE).answer["recycled"]
    truly = simulated.including.n_records - simulated.excluding.n_records
    assert found.widened_by["sampling"][1] < 0.8 * truly < truly < found.widened_by["marks"][1]


def test_a_handful_of_marks_leaves_joint_loss_as_open_as_none():
    facts = facts_of(study(joint_loss=0.06, marked=0.002), {"recycling": True})
    assert facts.data.marked.any()
    assert joint_losses_by_marks(facts, ()) == pytest.approx((0, 0.1))


def test_what_is_given_is_held_and_the_misfit_is_named_and_priced():
    data = study(p=[0.8, 0.25], dims={"p": "since"})
    result = jb.analyse(data, recycling=True, p="~1", leave=0, transients=0, **BY_MLE)
    assert not any(re.match("p:|emig|trans", t) for model in result.models for t in model["terms"])
    assert result.verdict != "good"
    assert "test 2.CT" in result.warnings[result.warning_kinds.index("misfit_remains")]
    assert result.c_hat > 1.5
    assert "misfit" in result.answer["N"].widened_by


def test_a_term_can_be_ruled_out_with_the_rest_of_its_rate_left_open():
    data = study(N=[700, 700], p=[[0.3], [0.7]])
    quick = {"recycling": True, "retention": "~1", "leave": 0, "transients": 0, **BY_MLE}
    assert "p:group" in jb.analyse(data, without="mixture", **quick).terms
    result = jb.analyse(data, without="group, p:mixture", **quick)
    tried = {term for model in result.models for term in model["terms"]}
    assert tried == {"p:time", "phi:time", "p:since"}
    assert any("do without p:group, p:mixture, phi:group" in note for note in result.notes)
    with pytest.raises(jb.InputError, match=r"no term 'sex' to do without.*p:group"):
        jb.analyse(data, without=["sex"], **quick)


def test_a_single_cohort_gives_survival_only():
    data = study(N=800, entry=[1, 0, 0, 0, 0, 0, 0])
    result = jb.analyse(data.take(data.first == 0), **BY_MLE)
    assert "tagging_stopped" in result.warning_kinds
    assert (result.answer["N"], result.answer["alive"]) == (None, None)
    assert holds(result.answer["phi"], 0.85)


def test_a_model_that_is_too_slow_or_fails_is_recorded_and_passed_over(monkeypatch):
    monkeypatch.setattr(candidates, "MOST_WORK", 0)
    result = jb.analyse(study(transients=0.4), recycling=True, joint_loss=0, **BY_MLE)
    assert result.terms == ()
    assert {model["status"] for model in result.models[1:]} == {"too_slow"}


def test_it_asks_what_no_data_can_say(jstl, passing_through):
    stopped = jstl("analyse", passing_through)
    assert (stopped.status, stopped.out) == (2, "")
    assert re.search(r"tagged it again.*--recycling.*--no-recycling", stopped.err, re.DOTALL)
    one_tag = study(double_tagged=0)
    with pytest.raises(jb.InputError, match=r"--retention 0\.9"):
        jb.analyse(one_tag, recycling=True)
    with pytest.raises(jb.InputError, match="recyclng"):
        jb.analyse(one_tag, recyclng=True)


def test_an_answered_question_is_no_doubt_and_an_assumption_is_stated(jstl, tmp_path):
    jb.write_histories(jb.simulate(**RATES, seed=2).excluding, path := tmp_path / "study.csv")
    held = ["--p", "~1", "--phi", "~1", "--retention", "~1", "--leave", 0, "--transients", 0]
    run = jstl("analyse", path, "--no-recycling", "--age-classes", 2, "--method", "mle", *held)
    assert "--recycling" not in run.out + run.err
    assert "no animal arrives as an adult" in " ".join(run.out.split())


def test_no_range_goes_below_the_animals_that_were_alive_at_once(tmp_path):
    (tmp_path / "few.inp").write_text("111000 1;\n110010 1;\n001111 1;\n000011 1;\n")
    result = jb.analyse(jb.read_histories(tmp_path / "few.inp", tags=2), recycling=True, **BY_MLE)
    assert result.answer["N"].range_lower == 3


def test_the_answer_does_not_depend_on_the_workers():
    data = study(N=500, transients=0.4, occasions=5)
    alone, shared = (jb.analyse(data, recycling=True, workers=n, **BY_MLE) for n in (1, 2))
    assert alone.terms == shared.terms
    assert alone.answer["N"].range_lower == pytest.approx(shared.answer["N"].range_lower)
    assert alone.checks == shared.checks


def test_the_command_saves_a_folder_that_opens_and_repeats_the_fit(jstl, passing_through, tmp_path):
    out, flags = tmp_path / "out", ["--recycling", "--seed", 1, "--json"]
    document = json.loads(jstl("analyse", passing_through, *flags, "--out", out).out)
    assert (document["format_version"], document["terms"]) == (1, ["transients"])
    assert document["verdict"] == "good"
    assert {"name", "statistic", "df", "z", "p_value"} <= document["tests"][0].keys()
    loaded = jb.load_fit(out)
    assert vars(loaded.answer["N"]) == document["answer"]["N"]
    assert (loaded.verdict, loaded.terms) == ("good", ("transients",))

    again = jstl("fit", out / "histories.csv", "--spec", out / "specification.toml", "--json")
    rows = json.loads(again.out)["estimates"]
    size = next(r for r in rows if (r["method"], r["parameter"]) == ("nuts", "N"))
    assert size["estimate"] == pytest.approx(document["answer"]["N"]["estimate"], rel=0.005)
    page = (out / "report.html").read_text()
    for words in ("chosen from these data", "The models that were tried", "pass through once"):
        assert words in page


def test_the_screen_holds_the_answer_and_never_calls_the_range_an_interval(jstl, passing_through):
    screen = jstl("analyse", passing_through, "--recycling", "--method", "mle").out
    assert len(screen.splitlines()) <= 30
    for words in ("simulated", "Verdict: good", "pass through once", "not a 95% interval", "mark"):
        assert words in " ".join(screen.split())


@pytest.mark.parametrize(
    "population", [{"transients": 0.4}, {"p": [0.75, 0.35], "dims": {"p": "since"}}]
)
def test_a_fit_that_fails_a_test_suggests_a_term_that_cures_it(jstl, tmp_path, population):
    jb.write_histories(study(**population), path := tmp_path / "study.csv")
    command = ["fit", path, "--recycling", "--method", "mle", "--json"]
    plain = json.loads(jstl(*command).out)
    assert not any("No single term" in warning for warning in plain["warnings"])
    warning = plain["warnings"][plain["warning_kinds"].index("test_fails")]
    flags, gain = re.search(r"Try (.*), which lowers AICc by (\d+)", warning).groups()
    cured = json.loads(jstl(*command, *shlex.split(flags)).out)
    assert "test_fails" not in cured["warning_kinds"]
    fall = plain["diagnostics"]["mark_aicc"] - cured["diagnostics"]["mark_aicc"]
    assert fall == pytest.approx(int(gain), abs=0.6)
    size = next(row for row in cured["estimates"] if row["parameter"] == "N")
    assert size["lower"] < RATES["N"] < size["upper"]


def test_c_hat_widens_every_interval_and_gof_estimates_it():
    data = study(N=600, occasions=4, retention=1, double_tagged=0)
    model = jb.Model(replace(data, freq=4 * data.freq), retention=1)
    plain, wide = (jb.fit(model, "mle", c_hat=c_hat).summary() for c_hat in (1, 4))
    truth = jb.Model(data, retention=1).fit_mle().summary()  # each animal was counted four times
    for column in ("sd", "lower", "upper"):
        assert wide[column]["phi"] == pytest.approx(truth[column]["phi"], rel=1e-3)
    assert wide.sd["N"] == pytest.approx(2 * plain.sd["N"])
    tested = jb.fit(model, "mle", gof=True).diagnostics
    assert tested["c_hat"] == pytest.approx(jb.goodness_of_fit(model.fit_mle()).c_hat)


def test_the_covariance_is_that_of_the_estimates_over_many_studies():
    labels, small = ["phi", "p", "births[1]"], {"N": 2000, "phi": 0.8, "p": 0.4, "occasions": 5}
    fits = [
        jb.Model(jb.simulate_counts(**small, seed=seed).including, retention=1).fit_mle(starts=1)
        for seed in range(120)
    ]
    matrix = sum(fit.covariance.loc[labels, labels] for fit in fits).to_numpy() / len(fits)
    found = np.corrcoef([fit.summary().estimate[labels] for fit in fits], rowvar=False)
    sds = np.sqrt(np.diag(matrix))
    assert matrix / np.outer(sds, sds) == pytest.approx(found, abs=0.15)
    assert fits[0].covariance.loc["p", "p"] == pytest.approx(fits[0].summary().sd["p"] ** 2)


def test_the_lists_of_the_search_name_only_its_terms():
    names = {term.name for term in TERMS}
    assert set().union(*RIVALS, *POINTS_TO.values()) - names == {"entry:time"}
    for text in set().union(*STEPS.values()):
        assert any(text in name for name in names)


@pytest.mark.parametrize("tie", ["tie_first(time)", "tie_first(time, to=3)"])
def test_a_tied_first_p_is_the_mean_of_the_others_or_one_of_them(tie):
    table = jb.Model(study(p=np.linspace(0.3, 0.6, 7)), p=f"~{tie}").fit_mle().summary()
    logits = np.log(1 / table.estimate[table.parameter == "p"].to_numpy() - 1)
    assert logits[0] == pytest.approx(logits[2] if "to" in tie else logits[1:].mean())
    assert table.status["N"] == "ok"


def test_the_models_of_a_search_leave_memory_without_waiting_for_the_collector():
    def models():
        return sum(issubclass(type(each), Structure) for each in gc.get_objects())

    data = jb.simulate(**RATES | {"N": 400, "occasions": 5}, seed=1).including
    gc.disable()
    try:
        before = models()
        jb.analyse(data, recycling=True, workers=1, **BY_MLE)
        assert models() == before
    finally:
        gc.enable()
