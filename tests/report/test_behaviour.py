"""What the answer says of animals that come and go, against the truth of simulated studies."""

import re
from dataclasses import replace

import numpy as np
import pytest

import jstl_bayes as jb
from jstl_bayes.analysis.headline import headline_abundance
from jstl_bayes.report import tables
from jstl_bayes.report.page.page_figures import page_plots
from jstl_bayes.report.page.page_tables import occasion_table
from jstl_bayes.report.words.answer import opening
from jstl_bayes.report.words.behaviour import behaviours
from jstl_bayes.report.words.methods import methods_text
from jstl_bayes.report.words.references import cited_in

pytestmark = pytest.mark.usefixtures("quietly")
LARGE = {"N": 60_000, "occasions": 6, "phi": 0.85, "p": 0.4, "seed": 1}
MOVING = {"leave": 0.25, "stay_away": 0.7, "transients": 0.45, "resight": 0.3, "visits": 2}


def fitted(truth, **model):
    data = jb.simulate(**LARGE | truth).excluding
    return jb.fit(jb.Model(data, retention=model.pop("retention", 1.0), **model), "mle")


def percents(text):
    """The shares in a text, without their intervals."""
    return [float(number) for number in re.findall(r"([\d.]+)%", re.sub(r"\(.*?\)", "", text))]


@pytest.fixture(scope="module")
def moving():
    return fitted(MOVING, leave="~1", transients="~1")


@pytest.mark.parametrize(
    ("truth", "model", "shares", "words"),
    [
        ({"p": [0.75, 0.35], "dims": {"p": "since"}}, {"p": "~since"}, [75, 35], "trap-happy"),
        (
            {"p": [0.05, 0.6, 0.45], "dims": {"p": "since"}, "since_classes": 3},
            {"p": "~since + tie_first(time)", "since_classes": 3},
            [5, 60, 45],
            "3 or more. So the animals skip seasons",
        ),
        ({}, {"p": "~since"}, [40, 40], "do not clearly tell"),
        (
            {"p": [0.4, 0.2], "dims": {"p": "recapture"}, "visits": 2},
            {"p": "~recapture"},
            [20, 40],
            "trap-shy",
        ),
        (
            {"leave": 0.3, "stay_away": "leave", "visits": 2},
            {"stay_away": "leave"},
            [30],
            "wherever they were",
        ),
        (
            {"p": [0.8, 0.3], "dims": {"p": "mixture"}, "mixture_share": [0.3, 0.7]},
            {"p": "~mixture", "mixture": 2},
            [30, 70, 80, 30],
            "2 hidden classes",
        ),
        (
            {"retention": jb.by_age([0.7, 0.95, 0.95, 0.95, 0.95], 6)},
            {"retention": "~I(Age == 0)"},
            [30, 5],
            "shed early",
        ),
    ],
)
def test_a_behaviour_is_told_as_it_was_simulated(truth, model, shares, words):
    (text,) = behaviours(fitted(truth, **model))
    assert percents(text) == pytest.approx(shares, abs=3)
    assert words in text


def test_transients_absences_and_resightings_together(moving):
    passing, leaving, returning, resighted = percents(" ".join(behaviours(moving)))
    assert [passing, leaving, resighted] == pytest.approx([45, 25, 30], abs=3)
    assert returning == pytest.approx(30, abs=200 * moving.summary().sd["stay_away"])
    alive, ever, survival = opening(moving)[:3]
    value = moving.summary().estimate
    assert "counts any that were away, and the transients" in alive
    assert re.search(rf"{value['available[6]']:,.0f} \(.*?\) were here", alive)
    assert re.search(rf"{value['residents[6]']:,.0f} \([^)]*\) were residents", alive)
    assert f"{value['resident_N']:,.0f} residents" in ever
    assert survival.startswith("Survival (phi) of residents")
    cited = [entry.split(",")[0] for entry in cited_in(" ".join(methods_text(moving)))]
    assert cited == ["Kendall", "Pollock", "Pradel", "Schwarz"]
    (row,) = [row for row in tables.side_by_side(moving.estimates) if row[0] == "resident_N"]
    assert row[1] == f"{value['resident_N']:,.0f}"


def test_only_sound_estimates_are_told(moving):
    rows = [
        replace(row, status="boundary") if row.key.parameter in ("transient", "stay_away") else row
        for row in moving.estimates
    ]
    told = " ".join(behaviours(replace(moving, estimates=tuple(rows))))
    assert percents(told) == pytest.approx([25, 30], abs=3)
    assert behaviours(fitted({"retention": 0.9}, retention="~age")) == []


def test_the_page_tells_captures_from_resightings_and_plots_each_number(moving):
    heading, *rows = occasion_table(moving.model)
    columns = dict(zip(heading, zip(*rows, strict=True), strict=True))
    data = moving.model.histories
    for name, events in (("Caught", data.captured), ("Only resighted", data.resighted)):
        assert columns[name] == tuple(f"{number:,}" for number in data.freq @ events)
    assert columns["Visits"] == ("2",) * 6
    table = moving.summary()
    lines = page_plots(moving)["numbers"][1].lines
    for line, name in zip(lines, ("abundance", "available", "residents"), strict=True):
        assert line.get_label().startswith(name)
        assert line.get_ydata() == pytest.approx(table.estimate[table.parameter == name].to_numpy())


@pytest.mark.parametrize(
    ("model", "along", "ticks"),
    [
        ({"p": "~since", "since_classes": 3}, "occasions since last seen", ["1", "2", "3+"]),
        ({"p": "~visit + recapture"}, "visit within an occasion", ["1", "2"]),
        ({"resight": "~time"}, "occasion", list("123456")),
        ({"leave": "~time"}, "interval, named by its first occasion", list("12345")),
    ],
)
def test_a_rate_is_plotted_along_what_it_varies_by(model, along, ticks):
    fit = fitted(MOVING | {"N": 2000}, survival_only=True, **model)
    ax, table = page_plots(fit)["rates"][0], fit.summary()
    assert (ax.get_xlabel(), [tick.get_text() for tick in ax.get_xticklabels()]) == (along, ticks)
    values = table.estimate[(table.parameter == next(iter(model))) & table.sd.notna()]
    drawn = np.concatenate([line.get_ydata() for line in ax.lines])
    assert sorted(drawn[~np.isnan(drawn)]) == pytest.approx(sorted(values))
    with pytest.raises(jb.InputError, match="no abundance to plot"):
        jb.plots.abundance(fit)


@pytest.mark.parametrize(
    ("model", "occasion", "assumed"),
    [
        ({"p": "~tie_first(time)"}, 6, "p for occasion 1 is tied to the mean"),
        ({"p": "~tie_last(time, to=5)", "entry": "~1"}, 5, "p for occasion 6 is tied to its value"),
        ({"phi": "~tie_last(time)"}, 5, "phi for the interval from occasion 5 is tied"),
    ],
)
def test_a_tie_is_called_an_assumption_and_gives_no_headline(model, occasion, assumed):
    fit = fitted({}, **model)
    assert headline_abundance(fit).key.occasion == occasion
    assert f"assumes that {assumed}" in fit.notes[-1]
    assert f"We assumed that {assumed.replace(' is ', ' was ')}" in methods_text(fit)[0]
    first_only = [row for row in fit.estimates if row.key.occasion in (None, 1)]
    quoted = headline_abundance(replace(fit, estimates=tuple(first_only)))
    assert (quoted is None) == ("first" in str(model))
