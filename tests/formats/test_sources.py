"""Dates, workbooks, R's files, and files that could exhaust the reader."""

import subprocess
import sys
import zipfile
from datetime import date, timedelta
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
import rdata

from jstl_bayes.errors import InputError, JSTLWarning
from jstl_bayes.formats.read import read_histories
from jstl_bayes.formats.write import write_histories

STAGES = ["spelling", "cells", "roles", "sightings", "records"]


def workbook(folder, **sheets):
    book = openpyxl.Workbook()
    for name, text in sheets.items():
        sheet = book.create_sheet(name)
        for line in text.split("|"):
            sheet.append(line.split(","))
    book.save(path := folder / "book.xlsx")
    return path


@pytest.mark.parametrize(
    ("written", "order", "day"),
    [
        ("Mon 03/06/2024", "dmy", "2024-06-03"),
        ("03/06/2024 (Wed) 9am", "mdy", "2024-03-06"),
        ("03062024", "dmy", "2024-06-03"),
        ("3062024", "mdy", "2024-03-06"),
        ("03-Jun-21", "dmy", "2021-06-03"),
        ("03-Jun-21", "ymd", "2003-06-21"),
        ("Jun 3 21", "mdy", "2021-06-03"),
        ("03/06/50", "dmy", "1950-06-03"),
        ("3 June 50", None, "1950-06-03"),
    ],
)
def test_the_order_of_dates_holds_for_every_spelling(rows, written, order, day):
    data = rows(f"date,tag|1901-01-01,a|{written},a", date_order=order)
    assert data.design.occasions[1] == day


def test_a_heading_may_give_the_order_of_dates(rows):
    data = rows("Date (mm/dd/yy),Tag (red)|06/03/21,a|06/04/21,a")
    assert data.design.occasions == ("2021-06-03", "2021-06-04")


def test_no_date_lies_in_the_future(rows):
    with pytest.raises(InputError, match=r"row 3: .*in the future"):
        rows(f"date,tag|2020-01-01,a|{date.today() + timedelta(9)},a")


def test_dates_that_a_spreadsheet_half_converted(rows):
    assert "exchanged" in rows("date,tag|2020-03-06,a|17/06/2020,a").design.doubts[0]


@pytest.mark.parametrize(
    "labels",
    [
        "2017/18 2018/19 2021/22",
        "1998-1999 1999-2000 2002-2003",
        "98/99 99/00 02/03",
        "Y2017 Y2018 Y2021",
    ],
)
def test_seasons_give_intervals(rows, labels):
    long = rows("season,tag|" + "|".join(f"{label},a" for label in labels.split()[::-1]))
    wide = rows(f"id,{labels.replace(' ', ',')}|a,1,1,1")
    assert long.design.intervals == wide.design.intervals == (1, 3)


def test_two_digit_years_are_put_in_order(rows):
    assert rows("year,tag|00,a|98,a|99,a").design.occasions == (1998, 1999, 2000)


def test_messages_name_the_sheet(tmp_path):
    tagging = "date,tag1,tag2|2021-06-03,A1,A2|2022-06-03,A3,A4|2023-06-03,A5,A6"
    path = workbook(tmp_path, Tagged=tagging, Seen="date,tag1,tag2|2022-06-03,A1,|2023-06-03,Z9,")
    assert "row 3 of 'Seen'" in read_histories(path).design.doubts[0]
    assert read_histories(path, sheet="Tagged").n_records == 3


def test_a_sheet_that_is_passed_over_but_holds_tags_is_a_doubt(tmp_path):
    path = workbook(tmp_path, Data="year,tag|2021,A11|2022,A11", Deaths="tag,cause|A11,shark")
    assert "'Deaths' was not read" in read_histories(path).design.doubts[0]


def test_r_files(tmp_path):
    frame = pd.DataFrame({"ch": ["110", "011"], "sex": ["F", "M"]}, dtype=object)
    rdata.write_rds(tmp_path / "a.rds", frame)
    rdata.write_rda(tmp_path / "a.RData", {"dippers": frame, "sites": frame[["sex"]]})
    assert read_histories(tmp_path / "a.rds").text() == ["110", "011"]
    with pytest.raises(InputError, match="sheet=dippers"):
        read_histories(tmp_path / "a.RData")
    assert read_histories(tmp_path / "a.RData", sheet="dippers").n_records == 2
    (tmp_path / "b.rds").write_bytes(b"not from R")
    with pytest.raises(InputError, match="cannot be opened"):
        read_histories(tmp_path / "b.rds")


def test_without_its_library_an_r_file_is_refused_with_the_cure(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "rdata", None)
    (tmp_path / "a.rds").write_bytes(b"X")
    with pytest.raises(InputError, match=r"jstl-bayes\[r\]"):
        read_histories(tmp_path / "a.rds")


@pytest.mark.skipif(sys.platform != "linux", reason="the cap on memory is Linux's")
def test_far_cells_and_endless_comments_under_a_cap_on_memory(tmp_path):
    book = openpyxl.load_workbook(path := workbook(tmp_path, Data="history|11 10|11 11"))
    book["Data"]["XFD1048576"] = book["Sheet"]["A1"] = book["Sheet"]["XFD900000"] = "x"
    book.save(path)
    (tmp_path / "a.inp").write_text("/**/" * 500_000 + "\n111 2;" + "/**/" * 500_000)
    script = (
        "import resource; resource.setrlimit(resource.RLIMIT_AS, (3 * 10**9,) * 2);"
        "from jstl_bayes import read_histories as read;"
        "print(read('a.inp').n_records, read('book.xlsx').n_records)"
    )
    assert (
        subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path).split() == [b"2"] * 2
    )


def test_a_far_cell_in_an_open_document_is_refused_by_name(tmp_path):
    with zipfile.ZipFile(path := tmp_path / "a.ods", "w") as archive:
        archive.writestr(
            "content.xml",
            '<table:table><table:table-row table:number-rows-repeated="999999"/><table:table-row>'
            '<table:table-cell table:number-columns-repeated="99"/>'
            '<table:table-cell office:value-type="string"/></table:table-row></table:table>',
        )
    with pytest.raises(InputError, match="CV1000000"):
        read_histories(path)


def test_a_written_mark_file_keeps_its_lines_short_or_says_that_it_cannot(rows, tmp_path):
    data = rows("history|" + "11 " * 60, intervals=[1 / 3] * 59)
    write_histories(data, path := tmp_path / "a.inp")
    assert max(map(len, path.read_text().splitlines())) <= 240
    assert "format_version=2" in path.read_text()
    assert read_histories(path).design == data.design
    with pytest.warns(JSTLWarning, match="at most 240"):
        write_histories(rows("history|" + "11 " * 130), path)


@pytest.mark.parametrize("stage", STAGES[:-1])
def test_no_stage_imports_a_later_one(stage):
    folder = Path(sys.modules[read_histories.__module__].__file__).parent / stage
    source = "".join(path.read_text() for path in folder.rglob("*.py"))
    assert source
    assert not [name for name in STAGES[STAGES.index(stage) + 1 :] if f"formats.{name}" in source]
