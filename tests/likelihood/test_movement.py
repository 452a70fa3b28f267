"""Absences, transients, visits and resightings, against cases that were enumerated elsewhere."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import jstl_bayes as jb
from jstl_bayes.histories import codes
from jstl_bayes.histories.design import StudyDesign
from jstl_bayes.likelihood.linking import draw_links
from tests import bound


@pytest.fixture(params=range(7))
def case(request, reference_data):
    path = reference_data.parent / "reference" / "movement_cases.json"
    return json.loads(path.read_text())[request.param]


def histories_of(case):
    cells = np.array([record.split() for record in case["records"]])
    visits = case.get("visits", [1] * cells.shape[1])
    by_visit = np.vectorize(codes.TEXT.index)(np.char.replace(cells, "s", "1"))
    sightings = np.maximum.reduceat(by_visit, np.cumsum([0, *visits[:-1]]), axis=1)
    design = replace(StudyDesign.regular(len(visits)), visits=tuple(visits))
    return jb.TagHistories.from_codes(sightings, design, caught=np.char.find(cells, "1") >= 0)


def model_of(case, recycling):
    """The case's model with every rate free, and the case's values of its parameters."""
    settings, values = {}, {}
    for key in case.keys() - {"name", "records", "visits", "p_recapture"}:
        name, _, axis = key.partition("_by_")
        if not name.startswith(("log_", "expected_")):
            values[name] = case[key]
            settings[name.replace("transient", "transients")] = f"~{axis or 1}"
            settings |= {"since_classes": len(case["p_by_since"])} if axis == "since" else {}
    if "p_recapture" in case:
        settings["p"], values["p"] = "~recapture", [case["p"], case["p_recapture"]]
    del settings["births"]
    mixture = 2 if settings.pop("mixture_share", None) else None
    model = jb.Model(histories_of(case), recycling=recycling, mixture=mixture, **settings)
    return model, bound.parameters_of(model, **values)


def test_the_likelihood_without_recycling_is_exact(case):
    model, parameters = model_of(case, recycling=False)
    exact = case["log_likelihood_without_recycling"]
    assert model.likelihood(parameters)[0] == pytest.approx(exact, abs=1e-8)


def test_the_likelihood_with_recycling_is_close_and_the_links_are_right(case):
    model, parameters = model_of(case, recycling=True)
    assert model.likelihood(parameters)[0] == pytest.approx(case["log_likelihood"], abs=0.1)
    links = draw_links(model.likelihood, np.tile(parameters, (3000, 1)), np.random.default_rng(0))
    recycled = links.recycled.sum(axis=(1, 2))
    error = recycled.std() / np.sqrt(len(recycled))
    assert recycled.mean() == pytest.approx(case["expected_recycled"], abs=4 * error)


@pytest.mark.parametrize("recycling", [False, True])
def test_the_gradient_agrees_with_finite_differences(case, recycling):
    model, parameters = model_of(case, recycling)
    gradient = model.likelihood(parameters)[1]
    for i in np.flatnonzero(np.isnan(model.likelihood.layout.fixed)):
        step = 1e-6 * np.eye(len(parameters))[i]
        ahead, behind = (model.likelihood(parameters + side * step)[0] for side in (1, -1))
        assert gradient[i] == pytest.approx((ahead - behind) / 2e-6, rel=1e-5, abs=1e-6)


def test_the_leatherbacks_skip_seasons(reference_data):
    """The figures are a separate prototype's, for the turtles by their ids, from 1994."""
    rows = pd.read_csv(reference_data / "leatherbacks/outLR.csv")
    seen = (pd.crosstab(rows.ID, rows.Date.str[:4]) > 0).drop(columns="1991")
    data = jb.TagHistories.from_codes(seen[seen.any(axis=1)])
    model = jb.Model(data, p="~time", retention=1, survival_only=True)
    skipping = model.replace(p="~time + since", since_classes=4)
    aics = [m.fit_mle().aic for m in (model, skipping, skipping.replace(transients="~1"))]
    assert -np.diff(aics) == pytest.approx([886, 118], abs=1)
