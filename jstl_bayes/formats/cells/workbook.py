"""Spreadsheets: a table for each sheet that holds tagging data."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

from jstl_bayes.errors import listed
from jstl_bayes.formats.cells.far_cells import without_far_cells
from jstl_bayes.formats.cells.frames import as_text
from jstl_bayes.formats.cells.header import (
    Header,
    are_dates_or_years,
    find_header,
    table_below,
    top_rows,
    unknown_layout,
)
from jstl_bayes.formats.cells.table import Row, Table, clean
from jstl_bayes.formats.doubt import confirm
from jstl_bayes.formats.reading import MAX_BYTES, SHEET_ROWS, Reading
from jstl_bayes.formats.spelling.tags import look_like_numbers
from jstl_bayes.formats.spelling.words import key
from jstl_bayes.formats.stamp import Stamp

WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_workbook(content: bytes, reading: Reading) -> list[Table]:
    """The tables on the sheets named, or on every sheet that has one."""
    sheets = _open_sheets(content, reading)
    tops = {name: top_rows(rows) for name, rows in sheets.items()}
    tops = {name: top for name, top in tops.items() if top}
    reading.sheets = list(tops) if len(tops) > 1 else []
    headers = {name: found for name, top in tops.items() if (found := _header(name, top, reading))}
    if not headers:
        rows = [cells for top in tops.values() for _, cells in top]
        start = max(range(len(rows[:10])), key=lambda i: sum(map(bool, rows[i])), default=0)
        raise unknown_layout(rows[start:] or [[]], reading)
    if passed := [repr(name) for name in tops if name not in headers]:
        reading.notes.append(
            f"Sheets passed over, with no table of tagging data: {listed(passed)}."
        )
    reading.sheets = list(headers) if len(headers) > 1 else []
    tables = []
    for place, (name, header) in enumerate(headers.items()):
        if not reading.sheets:
            titles = "\n".join(cells[0] for _, cells in tops[name][: header[0]])
            reading.stamp = Stamp.find(titles, reading.source)
            reading.notes.append(f"The table is on the sheet {name!r}.")
        elif len(tops[name]) == header[0] + 1:
            reading.notes.append(f"The sheet {name!r} has headings and no rows.")
            continue
        top = list(_renumbered(tops[name], place))
        table = table_below(top, header, _renumbered(sheets[name], place), reading)
        tables.append(replace(table, sheet=name))
    if not tables:
        raise reading.error("there are headings but no rows of data. Export the table again.")
    for name in set(tops) - set(headers):
        _doubt_passed_over(name, tops[name], tables, reading)
    return tables


def _open_sheets(content: bytes, reading: Reading) -> dict[str, Iterator[Row]]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        if content.startswith(b"PK"):
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                size = sum(entry.file_size for entry in archive.infolist())
            reading.limit(size, MAX_BYTES, "bytes once unpacked", "Save the sheet as CSV.")
            content = without_far_cells(content, reading)
            _doubt_errors(content, reading)
        with CalamineWorkbook.from_filelike(io.BytesIO(content)) as book:
            names = _chosen_sheets(book.sheet_names, reading)
            return {name: _rows(book.get_sheet_by_name(name)) for name in names}
    except (CalamineError, zipfile.BadZipFile, zlib.error) as error:
        raise reading.error(
            f"the spreadsheet cannot be opened ({error}). Save it again, as xlsx or CSV."
        ) from None


def _chosen_sheets(names: list[str], reading: Reading) -> list[str]:
    wanted = reading.options.sheet
    if key("".join(wanted)) in map(key, names):
        wanted = ("".join(wanted),)  # One name, with commas in it.
    for name in wanted:
        if key(name) not in map(key, names):
            raise reading.error(f"no sheet is named {name!r}. Choose from: {listed(names)}.")
    return [name for name in names if not wanted or key(name) in map(key, wanted)]


def _rows(sheet: Any) -> Iterator[Row]:
    if sheet.start is not None:
        for number, cells in enumerate(sheet.iter_rows(), 1):
            if cells.count("") < len(cells):
                yield number, [as_text(cell) for cell in cells]


def _renumbered(rows: Iterable[Row], place: int) -> Iterator[Row]:
    return ((place * SHEET_ROWS + number, cells) for number, cells in rows)


def _header(name: str, top: list[Row], reading: Reading) -> Header | None:
    """A sheet's headings. Among several sheets, a name with a number may give the occasion."""
    if header := find_header(top, reading) or find_header(top, reading, by_values=True):
        return header
    if not reading.sheets or not re.search(r"\d", name):
        return None
    named = [(number, [*cells, "occasion"]) for number, cells in top]
    header = find_header(named, reading) or find_header(named, reading, by_values=True)
    return header and (header[0], header[1][:-1])


def _doubt_passed_over(name: str, top: list[Row], tables: list[Table], reading: Reading) -> None:
    """A sheet that was not read may still matter, if the same tag numbers are on it."""
    cells = {clean(cell) for _, row in top for cell in row}
    for column in (column for table in tables for column in table.columns):
        shared = sorted(cell for cell in cells.intersection(column.levels) if len(cell) > 1)
        if look_like_numbers(shared) and not are_dates_or_years(shared):
            reading.doubt(
                f"The sheet {name!r} was not read, though it holds {listed(shared, 3)}, as the "
                f"column {column.name!r} does. If it records captures, give it a column of dates.",
                confirm("If not", sheet=[table.sheet for table in tables]),
                columns=[column.name],
                settled=reading.options.sheet,
            )
            return


def _doubt_errors(content: bytes, reading: Reading) -> None:
    """Report cells such as #REF!, which calamine gives as empty ones."""
    cells = []
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        for name in archive.namelist():
            if name.startswith("xl/worksheets/") and b' t="e"' in (sheet := archive.read(name)):
                cells += re.findall(rb'<c r="(\w+)"[^>]* t="e"', sheet)
    if cells:
        reading.doubt(
            f"The workbook has errors such as #REF! in cells {listed(map(bytes.decode, cells))}. "
            "Any that are in the table were read as empty: correct them."
        )
