"""The forms without a browser: what each amounts to, and that every kind of file has its pages."""

import html
import os
import shlex
import time
from datetime import date, timedelta
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from markupsafe import Markup
from werkzeug.test import Client

import jstl_bayes as jb
from jstl_bayes.app import pages
from jstl_bayes.app.command import Command
from jstl_bayes.app.guard import Guard
from jstl_bayes.app.sheet import Upload, plain_name
from jstl_bayes.app.work import Work
from jstl_bayes.formats.options import ReadOptions
from jstl_bayes.formats.roles.report import USES

FIELD_FILES = sorted((Path(__file__).parents[1] / "formats").glob("*field_files/*.*"))
CAPTURES = b"""date,left,right,K,how,site
2021-06-03,A101,A102,K7,trap,east wood
2021-06-04,A103,A104,,trap,east wood
2021-06-04,A105,A106,,trap,"west, far"
2022-06-11,A101,,K7,trap,east wood
2022-06-12,A103,A104,,antenna,east wood
2022-06-12,A105,A106,,trap,"west, far"
2022-06-12,A107,A108,,trap,"west, far"
2023-06-02,A101,,K7,trap,east wood
2023-06-02,A107,A108,,trap,"west, far"
"""
NO_TO_ALL = {"recycling": "no", "marks": "", "young": "no"}


@pytest.fixture
def work(tmp_path):
    work = Work(tmp_path / "results")
    work.open("my sheet.csv", CAPTURES)
    yield work
    work.close()


@pytest.fixture
def post(work):
    """Send a form, and give the text of the page that it leads to."""
    client = Client(pages.application(work))

    def send(path, **form):
        response = client.post(path, data=form, follow_redirects=True)
        assert response.status_code == 200
        return html.unescape(response.text)

    return send


@pytest.mark.parametrize("path", FIELD_FILES, ids=lambda path: path.name)
def test_every_field_file_shows_the_readers_doubts(work, path, monkeypatch):
    client = Client(pages.application(work))
    client.post("/file", query_string={"name": path.name}, data=path.read_bytes())
    page = client.get("/file")
    assert page.status_code == 200
    monkeypatch.chdir(path.parent)
    checked = jb.check_histories(path.name)
    for doubt in checked.doubts:
        assert " ".join(doubt.finding.split()) in Markup(page.text).striptags()
    assert work.sheet.checked.as_json() == checked.as_json()
    assert client.get("/fieldwork").status_code == (200 if checked.data else 303)


def test_a_file_beyond_the_limit_gets_the_readers_message_and_loses_nothing(work, monkeypatch):
    monkeypatch.setattr(pages, "MAX_BYTES", 1000)
    client = Client(pages.application(work))
    client.post("/file?name=big.csv", data=b"1" * 1001)
    assert "big.csv: the limit is 1,000 bytes, and this has more." in client.get("/file").text
    assert work.sheet.upload.content == CAPTURES


@settings(max_examples=50, deadline=None)
@given(st.text())
def test_a_files_name_is_never_a_path_or_a_flag(name):
    plain = plain_name(name)
    assert Path("folder", plain).parent == Path("folder")
    assert plain[0] not in "-~."
    command = Command(Upload(plain, b""), ReadOptions(), {}, "mle")
    assert shlex.split(command.text)[:4] == ["jstl", "analyse", plain, "--method"]


def test_plain_names():
    names = ["../../a.csv", r"C:\x\año 2.csv", "--out", "..", "NUL.csv", "$(x).csv", "n\u0303"]
    plain = ["a.csv", "año 2.csv", "out", "data", "_NUL.csv", "_(x).csv", "ñ"]
    assert list(map(plain_name, names)) == plain


def test_each_start_has_its_own_key():
    keys = {Guard(None).key for _ in range(3)}
    assert len(keys) == 3
    assert min(map(len, keys)) >= 32


def test_recycling_is_never_assumed(work, post):
    assert "needs an answer" in post("/fieldwork", marks="", young="no")
    assert work.command is None


def test_the_command_and_the_python_make_the_same_call(work, post, jstl, tmp_path, monkeypatch):
    post("/file/occasions", way="year")
    post("/file/part", where="2-0")
    post(
        "/fieldwork",
        recycling="yes",
        marks="column:K",
        young="yes",
        phi="~time + 1",
        joint_loss=" 0.05",
    )
    calls = []

    def record(data, **settings):
        calls.append((data, settings))
        raise jb.InputError("Recorded.")

    monkeypatch.setattr(jb, "analyse", record)
    monkeypatch.setattr("jstl_bayes.analysis.analyse.analyse", record)
    monkeypatch.chdir(tmp_path)
    Path("my sheet.csv").write_bytes(CAPTURES)
    assert "Recorded." in jstl(*shlex.split(work.command.text)[1:]).err
    with pytest.raises(jb.InputError, match="Recorded"):
        exec(work.command.python)
    expected = {"recycling": True, "age_classes": 3, "initial_ages": "youngest", "seed": 1}
    expected |= {"fixed": {"p": {"animal_age=0": 1}}, "method": "both"}
    expected |= {"phi": "~time + 1", "joint_loss": "0.05"}
    assert len(calls) == 2
    for data, arguments in calls:
        assert expected.items() <= arguments.items()
        assert data.design.occasions == (2021, 2022, 2023)
        assert sorted(zip(data.text(), data.marked, strict=True)) == [
            ("11 10 10", True),
            ("11 11 00", False),
        ]


def test_a_value_with_a_comma_can_be_ticked_and_unticked(work, post):
    assert 'value="2-1" checked' in post("/file/part", where="2-1")
    assert sorted(work.sheet.data.text()) == ["00 11 11", "11 11 00"]
    post("/file/part")
    assert work.sheet.options == ReadOptions()


def test_marks_can_be_changed_and_taken_back(work, post):
    for marks, marked in (("column:K", 1), ("all", 4), ("column:K", 1), ("", 0)):
        post("/fieldwork", **NO_TO_ALL | {"marks": marks})
        assert work.sheet.data.freq[work.sheet.data.marked].sum() == marked


def test_a_column_can_form_the_groups_and_then_not(work, post):
    post("/file/roles", column="site", role="group")
    assert work.sheet.data.design.n_groups == 2
    post("/file/roles", column="site", role="keep")
    assert work.sheet.data.design.n_groups == 1


def test_a_bad_choice_is_told_and_changes_nothing(work, post):
    assert "takes a whole number of days" in post("/file/occasions", way="gap", gap="x")
    assert "Only one of" in post("/file/roles", column=["K", "site"], role=["id", "id"])
    assert work.sheet.options == ReadOptions()


def test_a_way_of_making_occasions_replaces_the_last(work, post):
    post("/file/occasions", way="day")
    assert work.sheet.data.n_occasions == 5
    post("/file/occasions", way="breaks", breaks="2022-01-01", gap="30")
    assert work.sheet.options.given() == {"breaks": "2022-01-01"}
    assert work.sheet.data.n_occasions == 2


def test_resightings_are_ticked_and_taken_back(work, post):
    post("/file/occasions", way="year")
    assert "Tick the words" in post("/fieldwork", **NO_TO_ALL, any_seen="yes")
    seen = {"resighted": "1-0", "marks_visible": "on"}
    post("/fieldwork", **NO_TO_ALL, any_seen="yes", **seen)
    assert work.sheet.data.resighted.sum(axis=0).tolist() == [0, 1, 0]
    assert "--resighted how=antenna --no-recycling --marks-visible" in work.command.text
    post("/fieldwork", **NO_TO_ALL, any_seen="no", **seen)
    assert not work.sheet.data.has_resightings
    assert "marks_visible" not in work.command.facts


def test_visits_are_made_from_dates_or_from_a_column(work, post):
    post("/file/occasions", way="year", visits="day")
    assert work.sheet.data.design.visits == (2, 2, 1)
    work.open("nights.csv", b"year,night,id\n2021,1,a\n2021,2,a\n2022,1,b\n2022,3,a\n2022,4,b\n")
    post("/file/roles", column="night", role="visits")
    assert work.sheet.data.design.visits == (2, 3)
    post("/file/roles", column="night", role="keep")
    assert not work.sheet.data.design.visits


def test_a_retention_from_elsewhere_raises_the_question_of_recycling(work, post):
    work.open("one tag.inp", b"110 20;\n011 30;\n101 9;\n001 25;\n")
    page = post("/fieldwork", marks="", young="no", retention="0.9")
    assert "tagged it again as a new one?" in page
    assert work.command is None
    post("/fieldwork", **NO_TO_ALL | {"recycling": "yes"}, retention="0.9")
    assert work.command.facts == {"recycling": True, "retention": "0.9"}


def test_a_run_that_fails_says_why_and_never_imports_the_file(work, post):
    work.open("psutil.py", b"history\n110\n011\n111\n")
    post("/fieldwork", **NO_TO_ALL, phi="~weather")
    post("/analysis", method="mle")
    while work.is_running:
        time.sleep(0.1)
    page = Client(pages.application(work)).get("/analysis").text
    assert "Error: " in page
    assert "weather" in page
    assert not work.results.exists()


def test_results_outlast_the_app_even_if_their_report_fails(work, post, tmp_path, monkeypatch):
    (tmp_path / "broken").mkdir()
    (tmp_path / "broken/jinja2.py").write_text("raise ImportError('a damaged library')")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "broken"), prepend=os.pathsep)
    work.open("few.csv", b"history,freq\n110,30\n011,20\n111,25\n100,40\n010,30\n101,9\n001,35")
    post("/fieldwork", **NO_TO_ALL)
    post("/analysis", method="mle")
    while work.is_running:
        time.sleep(0.1)
    work.close()
    assert f"kept in {work.run.folder} instead" in work.run.problem
    assert jb.load_fit(work.run.folder).model.counts.n_records == 189


@pytest.mark.parametrize(
    ("content", "uses"),
    [
        (b"110 1 0 2.5;\n011 0 1 3.5;", ["history", "freq", "freq", "covariate1"]),
        (b"11 10 00 7 0 1\n00 11 01 5 1 0", [*["history"] * 3, "freq", "group", "group"]),
    ],
)
def test_the_columns_of_a_file_without_headings_have_their_roles(work, post, content, uses):
    work.open("a.inp", content)
    assert work.sheet.uses_by_place() == ["a comment", *(USES.get(use, use) for use in uses)]
    assert "2 groups (hens; cocks)" in post("/file/option", name="groups", value="hens, cocks")


def test_dates_that_make_no_clear_occasions_are_still_plotted(work, post):
    days = [date(2020, 1, 1) + timedelta(3 * n) for n in range(400)]
    rows = [f"{day},A{n % 90}" for n, day in enumerate(days)]
    work.open("all year.csv", "\n".join(["date,tag", *rows]).encode())
    page = post("/file/undo")
    assert "do not fall into clear sessions" in page
    assert f"Captures from 2020-01-01 to {days[-1]}" in page
    assert 'class="band' not in page
    assert post("/file/occasions", way="year", visits="month").count('class="band') == 4


def test_a_fault_of_ours_leaves_a_way_on(work, monkeypatch):
    monkeypatch.setattr(pages.Timeline, "by_date", None)
    page = Client(pages.application(work)).get("/file")
    assert page.status_code == 500
    assert "Choose another file" in page.text
