"""Over random studies and models, a fit's table is coherent and its opening claims no more."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest

import jstl_bayes as jb
from jstl_bayes.report import tables, terminal
from jstl_bayes.report.page import page_tables
from jstl_bayes.report.words.answer import opening
from jstl_bayes.report.words.behaviour import behaviours, percent
from jstl_bayes.report.words.glossary import terms
from jstl_bayes.report.words.methods import methods_text

pytestmark = pytest.mark.usefixtures("quietly")
QUICK = {"draws": 50, "tune": 80, "chains": 1, "progressbar": False}
SLACK = 1e-6
NUMBER = re.compile(r"(?<![\w.=\[])\d[\d,]*(?:\.\d+)?(?<!,)")
# Labels, counts of the data, and values that the sentence itself calls fixed or assumed.
NOT_ESTIMATES = re.compile(
    r"95% interval|occasion \d+|\w+\[[^]]*\](=[\d.]+)?|\w+=[\d.]+|the [\d,]+ records|'~1'"
    r"|leaves out \d+ of its \d+|(fixed at|assumed to be) (between [\d.]+ and )?[\d.]+"
    r"|goes from 0(\.\d+)? to 0\.\d+"
    r"|% after \d|into \d hidden"
)
AVERAGES = re.compile("on average")  # These are in no table, and are checked in test_behaviour.


def pick(rng, *options):
    return options[rng.integers(len(options))]


def random_study(rng, **behaviour):
    size, n_groups = pick(rng, 60, 300, 1500), pick(rng, 1, 1, 2)
    settings = {
        "N": [size] * n_groups,
        "occasions": int(rng.integers(4, 7)),
        "phi": pick(rng, 0.6, 0.85, 1.0),
        "p": pick(rng, 0.3, 0.6, 0.9),
        "retention": pick(rng, 0.7, 0.9, 1.0),
        "double_tagged": pick(rng, 1.0, 1.0, 0.5, 0.0),
        "marked": pick(rng, 0.0, 0.0, 0.3, 1.0),
        "loss_on_capture": pick(rng, 0.0, 0.0, 0.05),
    }
    if rng.random() < 0.2:
        settings["entry"] = [1] + [0] * (settings["occasions"] - 1)
    data = jb.simulate(seed=int(rng.integers(10**6)), **settings | behaviour).including
    mass = rng.normal(size=len(data.freq)).round(1).astype(str)
    return replace(data, columns={**data.columns, "mass": mass})


def random_model(rng, data):
    k = data.design.n_occasions
    terms = ["1", "1", "time", "Time", "effort"] + ["group"] * (data.design.n_groups > 1)
    settings = {"covariates": {"effort": rng.normal(size=k).tolist()}}
    extra, own_term = pick(
        rng,
        ({}, "1"),
        ({}, "1"),
        ({"age_classes": 2}, "animal_age"),
        ({"mixture": 2}, "mixture"),
        ({"individual": "mass"}, "mass"),
    )
    settings |= extra
    settings["phi"] = f"~{pick(rng, *terms)} + {pick(rng, '1', own_term)}"
    settings["p"] = f"~{pick(rng, *terms)} + {own_term}"
    settings["recycling"] = "individual" not in extra and rng.random() < 0.5
    settings["retention"] = pick(rng, "~1", "~1", "~Age", 0.85)
    settings["joint_loss"] = pick(rng, 0.0, 0.0, 0.0, 0.02, "~1")
    settings["entry"] = pick(rng, "~time", "~time", "~1")
    settings["fixed"] = pick(
        rng, {}, {}, {"p": {1: 1, k: 1}}, {"p": {k: 0.5}}, {"phi": {k - 1: 0.8}}
    )
    return jb.Model(data, **settings)


def random_comings_and_goings(rng):
    """A model with some of these terms, of a study that may have others."""
    truth = {"leave": pick(rng, 0.0, 0.3), "stay_away": 0.5, "transients": pick(rng, 0.0, 0.4)}
    truth |= {"visits": pick(rng, 1, 1, 2), "resight": pick(rng, 0.0, 0.0, 0.4)}
    data = random_study(rng, **truth, N=[400] * pick(rng, 1, 1, 2))
    by_visit = ["visit", "recapture"] * bool(data.design.visits)
    terms = ["1", "1", "since"] + ["group"] * (data.design.n_groups > 1)
    settings = {
        "p": f"~{pick(rng, *terms, 'time', 'tie_first(time)')} + {pick(rng, '1', *by_visit)}",
        "phi": f"~{pick(rng, *terms, 'tie_last(time)')}",
        "since_classes": pick(rng, 2, 3),
        "transients": pick(rng, None, "~1", "~1", "~time", 0.2),
        "recycling": rng.random() < 0.5,
        "survival_only": rng.random() < 0.35,
    }
    settings |= pick(rng, {}, {"leave": f"~{pick(rng, *terms)}"}, {"stay_away": "leave"})
    if rng.random() < 0.25:
        settings |= {"age_classes": 2, "phi": settings["phi"] + " + animal_age"}
    return jb.Model(data, **settings)


def check_table(model, table):
    """One method's rows. Those that are not identified promise nothing."""
    known = table[table.status != "confounded"]
    assert (known.lower <= known.estimate + SLACK).all(), known[known.lower > known.estimate]
    assert (known.estimate <= known.upper + SLACK).all(), known[known.estimate > known.upper]
    for part, whole in {
        "available": "abundance",
        "residents": "abundance",
        "resident_N": "N",
    }.items():
        for label in known.index[(known.parameter == part) & (known.method == "mle")]:
            assert known.estimate[label] <= table.estimate[label.replace(part, whole)] + SLACK
    assert table.parameter.isin(["N", "births", "recycled"]).any() != model.survival_only
    if "N" not in known.index:
        return
    size = known.estimate["N"]
    seen = table.estimate.get("animals_seen", model.counts.n_records)
    assert size >= seen - SLACK, "N is below the animals seen"
    for occasion, catch in zip(model.design.occasions, model.counts.captures.sum(0), strict=True):
        if (label := f"present[{occasion}]") in known.index:
            assert known.estimate[label] >= catch - SLACK, f"{label} is below the catch"
            assert known.estimate[label] <= size + 0.5, f"{label} is above N"


def check_opening(fit, table):
    sound = table.loc[table.status == "ok", ["estimate", "lower", "upper"]].to_numpy().ravel()
    sizes = [row.N for row in fit.joint_loss_range if row.N is not None]
    allowed = {format(value, style) for value in [*sound, *sizes] for style in (",.0f", ".3f")}
    comparisons = [text for text in behaviours(fit) if AVERAGES.search(text)]
    chances = [value for value in sound if 0 <= value <= 1]
    allowed |= {percent(value)[:-1] for chance in chances for value in (chance, 1 - chance)}
    text = " ".join(paragraph for paragraph in opening(fit) if paragraph not in comparisons)
    assert set(NUMBER.findall(NOT_ESTIMATES.sub("", text))) <= allowed, text


def check_words(fit):
    """Every name that is reported is explained, and survival only speaks of no numbers."""
    explained = " ".join([*terms(fit), *opening(fit)])
    for name in {row.key.parameter for row in fit.estimates}:
        assert name in explained or name == "joint_loss"
    printed = json.loads(json.dumps(tables.as_json(fit), allow_nan=False))
    assert printed.get("survival_only", False) == fit.model.survival_only
    page_tables.estimate_tables(fit)
    text = " ".join([terminal.as_text(fit), *methods_text(fit), *terms(fit).values()])
    if fit.model.survival_only:
        text = re.sub("gives no [^.]*", "", " ".join(text.split()))
        assert not re.search(r"\b(N|abundance|births|[Ee]ntry|recycled)\b", text), text


def random_fit(seed):
    rng = np.random.default_rng(seed)
    model = random_model(rng, random_study(rng)) if seed < 32 else random_comings_and_goings(rng)
    return jb.fit(model, "mle") if seed % 4 else jb.fit(model, "both", seed=seed, **QUICK)


@pytest.mark.parametrize("seed", range(48))
def test_any_answer_is_coherent(seed):
    fit = random_fit(seed)
    by_method = dict(list(fit.summary().groupby("method")))
    for table in by_method.values():
        check_table(fit.model, table)
    check_opening(fit, by_method.get("nuts", by_method["mle"]))
    check_words(fit)
    by_nuts = {
        row.key for row in fit.estimates if (row.method, row.status) == ("nuts", "confounded")
    }
    assert not [r for r in fit.estimates if r.key in by_nuts and r.status in ("ok", "boundary")]
