"""The opening sentences, the range of N, and the terminal's tables."""

import json
import re
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import jstl_bayes as jb
from jstl_bayes.analysis import joint_loss_range as ranges
from jstl_bayes.analysis.fit_check import with_checks
from jstl_bayes.report import tables, terminal
from jstl_bayes.report.words.answer import headline_abundance, opening
from jstl_bayes.warning_kinds.of_search import TO_SEARCH

pytestmark = pytest.mark.usefixtures("quietly")
STORED = Path(__file__).parents[1] / "stored"
RATES = {"phi": 0.8, "p": 0.6, "retention": 0.75, "occasions": 5, "seed": 1}
DATA = jb.simulate(N=2000, **RATES).including
QUICK = {"seed": 1, "draws": 200, "tune": 200, "progressbar": False}


def mle(data=DATA, **settings):
    return jb.fit(jb.Model(data, **settings), "mle")


def said(fit):
    return " ".join(opening(fit))


@pytest.fixture(scope="module")
def recycled():
    with warnings.catch_warnings(action="ignore", category=jb.JSTLWarning):
        return mle(recycling=True)


@pytest.fixture(scope="module")
def by_sex():
    data = replace(DATA, columns={"sex": (np.arange(len(DATA.freq)) % 2 + 1).astype(str)})
    with warnings.catch_warnings(action="ignore", category=jb.JSTLWarning):
        return mle(data, phi="~sex*time", p="~time")


def test_the_opening_gives_the_animals_alive_before_those_ever_present(recycled):
    value, sentences = recycled.summary().estimate, opening(recycled)
    assert sentences[0].startswith(f"These data are simulated. About {value['present[5]']:,.0f} ")
    assert f"About {value['N']:,.0f} different animals" in sentences[1]
    assert f"from one occasion to the next, was {value['phi']:.3f}" in sentences[2]
    assert f"about {value['recycled']:,.0f} (" in sentences[3]
    assert "was not tested" in sentences[-1] and "assumed joint loss" in sentences[-1]


def test_the_opening_quotes_nothing_that_is_confounded(by_sex):
    table, text = by_sex.summary(), said(by_sex)
    assert table.status["present[5]"] == table.status["N"] == "confounded"
    assert "at occasion 4, the last that is well estimated" in text
    assert f"{table.estimate['present[1, 4]']:,.0f} with sex=1" in text
    assert "cannot identify N" in text and f"{table.estimate['N']:,.0f}" not in text
    known = table[(table.parameter == "phi") & (table.status != "confounded")].estimate
    assert f"between {known.min():.3f} and {known.max():.3f}" in text
    assert "leaves out 2 of its 8 values" in text


def test_the_opening_skips_an_occasion_that_is_poorly_estimated(recycled):
    rows = [
        replace(row, sd=row.estimate) if row.key.label == "present[5]" else row
        for row in recycled.estimates
    ]
    assert headline_abundance(replace(recycled, estimates=rows)).key.occasion == 4


def test_the_opening_uses_the_studys_own_dates_and_intervals():
    dates = tuple(f"2020-0{month}-01" for month in (1, 2, 3, 5, 6))
    design = replace(DATA.design, occasions=dates, intervals=(1, 1, 2, 1), simulated=False)
    text = said(mle(replace(DATA, design=design)))
    assert "at occasion 2020-06-01" in text and "1 to 2 units apart" in text
    assert "simulated" not in text and "assumes that none of the" in text
    assert "with caution, because the numbers of animals are too high" in text


def test_a_fit_of_the_first_release_has_an_opening():
    fit = jb.load_fit(STORED / "fit_v1")
    table = fit.summary().query("method == 'nuts'")
    assert f"About {table.estimate['abundance[3]']:,.0f} animals" in said(fit)
    assert "Do not rely on these figures, because the sampler" in said(fit)
    assert fit.warning_kinds == ("unclassified", "unclassified")
    assert "abundance[3]" in terminal.as_text(fit)


def test_the_range_is_that_of_separate_fits(recycled):
    rows = tables.as_json(recycled)["joint_loss_range"]
    assert [row["joint_loss"] for row in rows] == [0, 0.02, 0.05, 0.1]
    for row in rows:
        alone = jb.Model(DATA, recycling=True, joint_loss=row["joint_loss"]).fit_mle().summary()
        wanted = alone.loc["N", ["estimate", "lower", "upper"]].tolist()
        assert [row["N"], row["lower"], row["upper"]] == pytest.approx(wanted)
        assert f"{row['N']:,.0f}" in terminal.as_text(recycled)


def test_the_range_replaces_a_prior_and_says_what_stands_for_a_random_effect(recycled):
    model = jb.Model(DATA, recycling=True, joint_loss="Beta(2, 38)", entry="~(1|time)")
    assert ranges.joint_loss_range(model) == recycled.joint_loss_range
    assert "use entry ~time instead" in tables.joint_loss_caption(replace(recycled, model=model))


def test_there_is_no_range_where_joint_loss_is_measured_or_plays_no_part():
    marked = jb.simulate(N=500, marked=0.3, **RATES).including
    chances = {"evidence_new": {"scar": 0, "no": 1}, "evidence_recycled": {"scar": 0.7, "no": 0.3}}
    scarred = jb.simulate(N=500, **chances, **RATES).including
    scars = jb.Model(scarred, recycling=True, evidence="evidence")
    known = scars.replace(fixed={name: {"scar": at["scar"]} for name, at in chances.items()})
    for model in (jb.Model(DATA), jb.Model(marked, recycling=True), known):
        assert ranges.joint_loss_range(model) == ()
    assert ranges.rests_on_joint_loss(scars)
    assert "add --joint-loss '~1'" in said(mle(marked, recycling=True))


def test_a_refit_that_is_in_trouble_says_so(monkeypatch):
    hardy = jb.simulate(N=2000, **RATES | {"phi": 0.96}).including
    last = mle(hardy, recycling=True).joint_loss_range[-1]
    assert last.status == "boundary" and "phi" in last.remark
    rows = mle(recycling=True, p="~time").joint_loss_range
    assert {(row.N, row.status) for row in rows} == {(None, "confounded")}

    def refuse(model, near):
        raise jb.InputError("impossible")

    monkeypatch.setattr(ranges, "find_maximum", refuse)
    fit = mle(recycling=True)
    assert [row.status for row in fit.joint_loss_range] == ["ok", "failed", "failed", "failed"]
    assert terminal.as_text(fit).count("the fit failed: impossible") == 3


def test_a_failed_check_is_told_once_with_the_term_that_cures_it(jstl, tmp_path):
    retention = jb.by_age([0.5, 0.95, 0.95, 0.95], 5)
    data = jb.simulate(N=2000, **RATES | {"retention": retention}).including
    jb.write_histories(data, file := tmp_path / "tags.csv")
    flags = ["--recycling", "--seed", 1, "--draws", 200, "--tune", 200, "--json"]
    run = jstl("fit", file, *flags)
    found = json.loads(run.out)
    warning = found["warnings"][found["warning_kinds"].index("misfit_tag_loss")]
    assert "Try --retention '~I(age == 0)'" in warning  # which is how the tags were simulated
    assert found["predictive"]["tags_by_age"] < 0.05
    assert run.err.splitlines() == [f"Warning: {text}" for text in found["warnings"]]
    cured = json.loads(jstl("fit", file, *flags, "--retention", "~I(age == 0)").out)
    assert not [kind for kind in cured["warning_kinds"] if kind.startswith("misfit")]
    varied = json.loads(jstl("sensitivity", file, *flags, "--vary", "joint_loss=0.02").out)
    assert f"{warning.partition('Try')[0]}{TO_SEARCH}" in varied["warnings"]


def test_a_saved_fit_keeps_its_range_its_kinds_and_its_check(tmp_path):
    fit = with_checks(jb.fit(jb.Model(DATA, recycling=True, p=0.9), "nuts", **QUICK))
    assert "misfit_recaptures" in fit.warning_kinds and len(fit.joint_loss_range) == 4
    jb.save_fit(fit, tmp_path / "fit", report=False)
    loaded = jb.load_fit(tmp_path / "fit")
    for name in ("joint_loss_range", "warnings", "warning_kinds"):
        assert getattr(loaded, name) == getattr(fit, name)
    assert loaded.predictive.table("m_array").equals(fit.predictive.table("m_array"))
    assert with_checks(loaded) is loaded
    assert terminal.as_text(loaded) == terminal.as_text(fit)


def test_the_short_table_names_groups_and_the_long_one_has_every_row(by_sex):
    short, whole = (terminal.as_text(by_sex, every_row) for every_row in (False, True))
    assert short.startswith("These data are simulated. About") and "~sex*time" in short
    assert "N[sex=1]" in short and "N[1]" not in whole and "births[" not in short
    for row in by_sex.estimates:
        assert f"\n{row.key.shown(by_sex.model.design)} " in whole
    assert "phi[sex=1, 4]" in by_sex.warnings[0]
    assert "phi[1, 4]" in by_sex.summary().index


def test_a_long_run_of_rows_is_cut_in_the_middle():
    fit = mle(jb.simulate_counts(N=5000, **RATES | {"occasions": 20}).including)
    labels = re.findall(r"^present\[(\d+)\]|^\((8) more", terminal.as_text(fit), re.MULTILINE)
    assert [int(a or b) for a, b in labels] == [*range(1, 7), 8, *range(15, 21)]


def test_printed_tables_show_their_estimates_in_80_columns(monkeypatch, recycled, by_sex):
    monkeypatch.setenv("COLUMNS", "80")
    result = recycled.model.fit_mle()
    posterior = recycled.model.sample(50, tune=100, random_seed=1, progressbar=False)
    both = jb.compare_methods(result, posterior).loc[["phi", "p", "N", "recycled"]]
    for table in (both, result.summary(), jb.summary(posterior)):
        with pd.option_context("display.max_columns", 0):
            text = str(table)
        assert "..." not in text and max(map(len, text.splitlines())) <= 80
        for column in table.filter(regex="estimate|lower|upper"):
            assert f"{table.loc['N', column]:.0f}" in text
        assert {"parameter", "group", "occasion"} <= set(table.columns)
    assert "group" in str(by_sex.summary()).splitlines()[0]
    assert "parameter" in str(result.summary().reset_index(drop=True)).splitlines()[0]


def test_a_stored_fit_with_its_range_and_its_check_still_opens():
    loaded = jb.load_fit(Path(__file__).parents[1] / "stored/fit_with_checks")
    assert loaded.warning_kinds == ("no_mle", "chains_disagree", "few_draws", "misfit_recaptures")
    assert [row.joint_loss for row in loaded.joint_loss_range] == [0, 0.02, 0.05, 0.1]
    assert loaded.joint_loss_range[1].lower == 253
    assert loaded.predictive.flagged == ["m_array"]
    new_records = loaded.predictive.table("new_records").observed
    assert new_records.tolist() == loaded.model.counts.first_captures[0].tolist()
    assert jb.summary(loaded.posterior).estimate["N"] == loaded.summary().estimate["N"]
