"""The methods text says what the fit did, and nothing that it did not do."""

import json
import re
from dataclasses import replace
from importlib.metadata import version

import numpy as np
import pytest

import jstl_bayes as jb
from jstl_bayes.report.words.methods import methods_text
from jstl_bayes.report.words.methods_model import data_sentences, model_sentences
from jstl_bayes.report.words.methods_priors import prior_sentences
from jstl_bayes.report.words.references import cited_in

pytestmark = pytest.mark.usefixtures("quietly")


def study(**settings):
    usual = {"N": 300, "phi": 0.8, "p": 0.6, "retention": 0.8, "occasions": 4, "seed": 1}
    return jb.simulate(**usual | settings).including


def with_mass():
    data = study()
    return replace(data, columns={"mass": (np.arange(len(data.freq)) % 5).astype(str)})


TWO = {"N": [200, 200], "groups": ["a", "b"]}
SIGNS = {
    "evidence_new": {"scar": 0.1, "clean": 0.9},
    "evidence_recycled": {"scar": 0.8, "clean": 0.2},
}
CASES = {  # the words, which no other case may have, and the model that needs them
    "saddlepoint approximation": lambda: jb.Model(study(), recycling=True),
    "without tag loss": lambda: jb.Model(study(retention=1), retention=1),
    "Gonzalez and Cowen 2010) in its": lambda: jb.Model(study(**TWO), shared_n=True),
    "one of 2 hidden classes (Pledger": lambda: jb.Model(study(), mixture=2, p="~mixture"),
    "fixed at 1 for animal_age = 0": lambda: jb.Model(
        study(), age_classes=2, p="~animal_age", fixed={"p": {"animal_age=0": 1}}
    ),
    "signs that were noted": lambda: jb.Model(study(**SIGNS), evidence="evidence"),
    "mass is an individual covariate": lambda: jb.Model(with_mass(), individual="mass", p="~mass"),
    "effort is a covariate of the occasion": lambda: jb.Model(
        study(), p="~effort", covariates={"effort": [1, 3, 2, 5]}
    ),
    "between the first occasion and the rest": lambda: jb.Model(study(), entry="~(1|time)"),
    "(1|cohort) is a normal random effect": lambda: jb.Model(study(), retention="~(1|cohort)"),
    "fixed at 0 at occasion 4": lambda: jb.Model(study(), fixed={"entry": {4: 0}}),
    "0.5 to 2 units of time": lambda: jb.Model(study(intervals=[0.5, 1, 2])),
    "permanently marked": lambda: jb.Model(study(marked=0.3), joint_loss="~1"),
    "replaced tags": lambda: jb.Model(study(replaced=1)),
    "Losses on capture": lambda: jb.Model(study(loss_on_capture=0.1)),
    "Beta(8, 2) on phi;": lambda: jb.Model(study(), phi="Beta(8, 2)"),
    "Beta(3, 4) on p at 2": lambda: jb.Model(study(), p="~time", priors={"p[2]": "Beta(3, 4)"}),
    "Dirichlet(5) prior": lambda: jb.Model(study(), priors={"entry": "Dirichlet(5)"}),
    "N was Gamma(2, 0.01)": lambda: jb.Model(study(), priors={"N": "Gamma(2, 0.01)"}),
}


def test_each_kind_of_model_has_its_own_words_and_its_sources():
    for words, build in CASES.items():
        model = build()
        text = " ".join([*data_sentences(model), *model_sentences(model), *prior_sentences(model)])
        assert [other for other in CASES if other in text] == [words], text
        assert f"{model.counts.n_records} simulated" in text
        assert len(cited_in(text)) == len(re.findall(r"(?:al\.|and \w+) (?:19|20)\d\d", text))


@pytest.mark.parametrize(
    ("parameter", "formula", "words"),
    [
        ("retention", "~I(Age == 0)", "2 classes of Age"),
        ("retention", "~Age", "a linear trend in Age"),
        ("retention", "~I(2 * Age + 1)", "a linear trend in Age"),
        ("retention", "~log(Age + 1)", "a curve in Age with 1 coefficient"),
        ("retention", "~C(Age)", "a level for each value of Age"),
        ("p", "~Time + I(Time**2)", "a curve in Time with 2 coefficients"),
        ("p", "~C(minimum(Time, 2))", "3 classes of Time"),
        ("p", "~I(time == 2)", "2 classes of time"),
        ("p", "~group*Time", "a linear trend in Time and a level for each value of group"),
        ("p", "~time + Time", "a level for each value of time"),
        ("entry", "~I(Time > 2)", "2 classes of Time"),
    ],
)
def test_a_term_is_called_what_its_design_matrix_is(parameter, formula, words):
    model = jb.Model(study(occasions=6, **TWO), **{parameter: formula})
    (sentence,) = (text for text in model_sentences(model) if formula in text)
    assert sentence.endswith(f", with {words}.")
    assert ("linear" in " ".join(model_sentences(model))) == ("linear" in words)


@pytest.mark.parametrize(
    ("formula", "words"),
    [("~mass * time", "a linear trend in mass"), ("~I(mass > 3)", "2 classes of mass")],
)
def test_so_is_a_term_in_an_individual_covariate(formula, words):
    data = study()
    data = replace(data, columns={"mass": (np.arange(len(data.freq)) % 7).astype(str)})
    sentences = model_sentences(jb.Model(data, p=formula, individual="mass"))
    assert any(f"{formula} on the logit scale, with {words}" in text for text in sentences)


def test_the_method_and_its_settings_are_those_of_the_fit():
    model = jb.Model(study())
    by_mle = methods_text(jb.fit(model, "mle", likelihood="full", profile=["phi"]))[1]
    assert "full likelihood" in by_mle
    assert "for phi are from the profile likelihood" in by_mle
    assert not re.search("prior|posterior|nutpie", by_mle)

    fit = jb.fit(model, "nuts", chains=1, draws=60, tune=70, target_accept=0.85, seed=9)
    by_nuts = methods_text(fit)[1]
    assert "1 chain of 60 draws after 70 tuning steps (target acceptance 0.85, seed 9)" in by_nuts
    assert f"was {fit.diagnostics['max_rhat']:.3f}" in by_nuts
    assert f"nutpie {version('nutpie')}" in by_nuts
    assert not re.search("maximised|PyMC|Freeman", by_nuts)
    assert f"({fit.diagnostics.pop('min_ess_tail')} in the tails)" in by_nuts
    assert "tails" not in methods_text(fit)[1]  # as in a fit that an earlier version saved


def test_a_loaded_fit_names_the_file_and_the_versions_that_made_it(tmp_path):
    jb.write_histories(study(), tmp_path / "beach.csv")
    fit = jb.fit(jb.Model(jb.read_histories(tmp_path / "beach.csv")), "mle")
    jb.save_fit(fit, tmp_path / "fit", report=False)
    path = tmp_path / "fit/settings.json"
    settings = json.loads(path.read_text())
    settings["versions"]["python"] = "3.0.1"
    path.write_text(json.dumps(settings))
    jb.write_report(jb.load_fit(tmp_path / "fit"), tmp_path / "again.html")
    page = (tmp_path / "again.html").read_text(encoding="utf-8")
    assert "<strong>beach.csv</strong>" in page
    assert "under Python 3.0.1" in page
