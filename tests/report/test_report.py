import csv
import json
import re
from collections import defaultdict
from dataclasses import replace
from html.parser import HTMLParser
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import jstl_bayes as jb
from jstl_bayes.analysis.fit_check import with_checks
from jstl_bayes.files import write_table
from jstl_bayes.report.page.page_tables import estimate_tables
from jstl_bayes.report.words.answer import opening

pytestmark = pytest.mark.usefixtures("quietly")

NAMES = ["<script>alert(1)</script>", "=1+1", "$x^$"]


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    data = jb.simulate(
        N=[700] * 3, groups=NAMES, phi=0.8, p=0.7, retention=0.7, occasions=4, seed=1
    ).including.distinct()
    fit = jb.fit(jb.Model(data, phi="~group", retention="~age", recycling=True), seed=1)
    folder = tmp_path_factory.mktemp("results") / "fit"
    jb.save_fit(fit, folder)
    return fit, folder


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data


def test_a_saved_fit_loads_whole(saved):
    fit, folder = saved
    loaded = jb.load_fit(folder)
    assert set(loaded.estimates) == set(fit.estimates)
    assert (loaded.settings, loaded.diagnostics, loaded.warnings, loaded.notes) == (
        fit.settings,
        fit.diagnostics,
        fit.warnings,
        fit.notes,
    )
    assert loaded.posterior.posterior.equals(fit.posterior.posterior)
    assert loaded.model.design == fit.model.design
    assert jb.summary(loaded.posterior).equals(jb.summary(fit.posterior))
    assert jb.loo(loaded.model, loaded.posterior).elpd == pytest.approx(
        jb.loo(fit.model, fit.posterior).elpd
    )
    assert "only a rough guide" in (folder / "recycled_records.csv").read_text()
    assert {"numba", "pymc", "jstl-bayes"} <= json.loads((folder / "settings.json").read_text())[
        "versions"
    ].keys()


def test_a_folder_of_format_version_1_still_opens():
    loaded = jb.load_fit(Path(__file__).parents[1] / "stored" / "fit_v1")
    stored = loaded.summary().query("method == 'mle'").estimate
    assert loaded.model.fit_mle().summary().estimate[stored.index].tolist() == pytest.approx(
        stored.tolist(), rel=1e-5
    )
    assert (
        jb.summary(loaded.posterior).estimate["N"]
        == loaded.summary().query("method == 'nuts'").estimate["N"]
    )
    records = jb.recycled_records(loaded.model, loaded.posterior)
    assert len(records) == len(loaded.model.data.freq)
    for shown in (repr(records.head()), records.head()._repr_html_()):
        assert "only a rough guide" in shown
    assert "rough guide" not in repr(records[["history"]])


def test_names_stay_text_in_the_report_and_the_tables(saved):
    page = Page(saved[1] / "report.html")
    assert "script" not in [tag for tag, _ in page.tags]
    assert all(name in page.text for name in NAMES)
    for path in saved[1].glob("*.csv"):
        cells = [cell for row in csv.reader(path.read_text().splitlines()) for cell in row]
        assert "'=1+1" in cells
        assert not [cell for cell in cells if cell.startswith("=")]


def test_the_report_is_self_contained_with_warnings_first(saved):
    page = Page(saved[1] / "report.html")
    sources = [
        value for _, found in page.tags for name, value in found.items() if name in ("src", "href")
    ]
    anchors = {f"#{found['id']}" for _, found in page.tags if "id" in found}
    images = [source for source in sources if source not in anchors]
    assert len(images) == 13
    assert all(source.startswith("data:image/png") for source in images)
    headings = ("Warnings", "Plots", "Estimates", "Diagnostics", "Checks", "Model", "Methods")
    places = [page.text.index(f"\n{heading}\n") for heading in headings]
    assert places == sorted(places)
    assert all(page.text.index(paragraph) < places[0] for paragraph in opening(saved[0])[:-1])
    assert "These data are simulated" in page.text


def test_the_report_shows_n_by_joint_loss_and_plots_by_group_and_age(saved):
    page = Page(saved[1] / "report.html")
    assert len(saved[0].joint_loss_range) == 4
    for row in saved[0].joint_loss_range:
        assert f"{row.joint_loss:.2f}{row.N:,.0f}" in page.text
    titles = " | ".join(found["alt"] for tag, found in page.tags if tag == "img")
    for title in ("Abundance by group", "Survival (phi)", "Tag retention", "N, R-hat"):
        assert title in titles


def test_a_check_that_was_made_is_shown_and_its_warning_given_once(saved, tmp_path, monkeypatch):
    fit = saved[0]
    check = jb.predictive_check(fit.model, fit.posterior, draws=20, seed=1)
    check = replace(check, p_values=check.p_values | {"m_array": 0.0})
    monkeypatch.setattr("jstl_bayes.checks.misfit.predictive_check", lambda *_, **__: check)
    monkeypatch.setattr("jstl_bayes.report.page.html.page_images", lambda _: defaultdict(list))
    checked = with_checks(fit)
    failures = set(checked.warnings) - set(fit.warnings)
    assert failures
    for given in (fit, checked, replace(checked, predictive=None)):  # the last as if it was loaded
        jb.write_report(given, tmp_path / "report.html")
        text = Page(tmp_path / "report.html").text
        assert all(text.count(warning) == 1 for warning in failures)
        assert "next caught< 0.05" in text


def test_long_tables_are_folded_and_lose_no_estimate(saved):
    fit = saved[0]
    main, folded = estimate_tables(fit)
    labels = {row[0] for table in (main, *folded.values()) for row in table[1:]}
    assert labels == {row.key.shown(fit.model.design) for row in fit.estimates}
    assert len(main) < 25 < len(labels) / 4
    assert not [row for row in main if re.match(r"births|entry|abundance", row[0])]


def test_nothing_is_replaced_or_half_written(saved, tmp_path, monkeypatch):
    fit, folder = saved
    with pytest.raises(jb.InputError, match="not an empty folder"):
        jb.save_fit(fit, folder)

    def full_disk(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("jstl_bayes.report.page.html.write_report", full_disk)
    with pytest.raises(jb.InputError, match="No space left"):
        jb.save_fit(fit, tmp_path / "new")
    assert not list(tmp_path.iterdir())


def test_a_table_keeps_awkward_text_and_negative_numbers(tmp_path):
    write_table(
        tmp_path / "t.csv", pd.DataFrame({"=name": ["a\r=1", "@x", None], "value": [-1, 2, 3]})
    )
    with (tmp_path / "t.csv").open(newline="") as file:
        assert list(csv.reader(file)) == [
            ["'=name", "value"],
            ["a\r=1", "-1"],
            ["'@x", "2"],
            ["", "3"],
        ]


def test_plots_draw_the_estimates_on_labelled_axes(saved):
    fit, table = saved[0], jb.summary(saved[0].posterior)
    totals = table[table.group.isna()]
    plots = [
        jb.plots.abundance(fit),
        jb.plots.retention(fit.posterior),
        jb.plots.new_records(fit.posterior),
        jb.plots.methods(fit.model.fit_mle(), fit.posterior),
    ]
    for ax, name in zip(plots, ("abundance", "retention"), strict=False):
        assert (
            ax.lines[0].get_ydata().tolist() == totals.estimate[totals.parameter == name].tolist()
        )
    heights = np.reshape([bar.get_height() for bar in plots[2].patches], (2, -1))
    assert heights.sum(axis=0).tolist() == fit.model.counts.first_captures.sum(axis=0).tolist()
    for ax in plots:
        ax.figure.canvas.draw()
        assert ax.get_xlabel()
        assert "simulated data" in ax.get_title(loc="left")
    plt.close("all")
