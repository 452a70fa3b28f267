"""Stray cells, far from a sheet's table.

calamine sets aside memory for the whole rectangle that holds a sheet's cells, and ends the process
if there is not enough. So the rectangle is measured first, in the workbook's XML.
"""

import io
import re
import zipfile
from functools import cache

import numpy as np

from jstl_bayes.arrays import Bools, Ints
from jstl_bayes.errors import listed
from jstl_bayes.formats.reading import MAX_COLUMNS, Reading

SMALL_AREA = 500_000
"""A rectangle of this many cells does no harm, however empty it is."""
MOST_AREA = 50_000_000
FAR_ROWS = 10_000
FAR_COLUMNS = 50
FILLED_CELL = re.compile(
    rb"""<(?:\w+:)?c\s[^<>]*?\br=["']([A-Z]{1,3})(\d{1,9})["'][^<>]*(?<!/)>.*?</(?:\w+:)?c>""",
    re.DOTALL,
)
ODS_PART = re.compile(rb"<table:(table|table-row|table-cell|covered-table-cell)\b(?!-)([^<>]*)>")


def without_far_cells(content: bytes, reading: Reading) -> bytes:
    """A zipped workbook without its stray cells, which are reported."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        names = archive.namelist()
        if "content.xml" in names:
            _refuse_far_ods_cell(archive.read("content.xml"), reading)
        sheets = [name for name in names if re.fullmatch(r"xl/.*sheets/[^/]+\.xml", name)]
        trimmed = {name: xml for name in sheets if (xml := _trimmed(archive.read(name), reading))}
        if not trimmed:
            return content
        with zipfile.ZipFile(copy := io.BytesIO(), "w") as tidy:
            for name in dict.fromkeys(names):
                tidy.writestr(name, trimmed.get(name) or archive.read(name))
    return copy.getvalue()


def _trimmed(xml: bytes, reading: Reading) -> bytes | None:
    """A sheet's XML without its far cells, or None if it can be read as it is."""
    if _is_plainly_compact(xml):
        return None
    places = [(int(cell[2]), _column_number(cell[1])) for cell in FILLED_CELL.finditer(xml)]
    if not places:
        return None
    rows, columns = np.array(places).T
    if _area(rows, columns) <= max(SMALL_AREA, 20 * len(rows)) and columns.max() <= MAX_COLUMNS:
        return None
    near = _in_main_run(rows, FAR_ROWS) & _in_main_run(columns, FAR_COLUMNS)
    if not near.any() or _area(rows[near], columns[near]) > MOST_AREA:
        raise _too_spread(int(rows.max()), int(columns.max()), reading)
    if near.all():
        return None
    is_near = iter(near.tolist())
    xml = FILLED_CELL.sub(lambda cell: cell[0] if next(is_near) else b"", xml)
    strays = map(_cell_name, rows[~near].tolist(), columns[~near].tolist())
    reading.doubt(
        f"Cells far from the rest of their sheet were left out: {listed(strays)}. Delete them, or "
        "move them into the table if they belong there."
    )
    return xml


def _is_plainly_compact(xml: bytes) -> bool:
    """A quick test that spares a large, ordinary sheet from being measured cell by cell."""
    last = re.match(rb'<row r="(\d+)"', xml[xml.rfind(b"<row ") :][:40])
    if not last or re.search(rb""" r=["'][A-Z]{2}""", xml):
        return False
    return int(last[1]) <= 2 * xml.count(b"<row ") + FAR_ROWS


def _area(rows: Ints, columns: Ints) -> int:
    return int(np.ptp(rows) + 1) * int(np.ptp(columns) + 1)


def _in_main_run(places: Ints, gap: int) -> Bools:
    """Which places lie in the fullest stretch that has no gap wider than this."""
    distinct, position = np.unique(places, return_inverse=True)
    run = np.r_[0, np.cumsum(np.diff(distinct) > gap)][position]
    return run == np.argmax(np.bincount(run))


def _refuse_far_ods_cell(xml: bytes, reading: Reading) -> None:
    row = column = width = 0
    for part in ODS_PART.finditer(xml):
        repeated = re.search(rb'-repeated="(\d{1,18})"', part[2])
        times = int(repeated[1]) if repeated else 1
        if part[1] == b"table":
            row = width = 0
        elif part[1] == b"table-row":
            row, column = row + times, 0
        else:
            column += times
            if b"value-type" in part[2] and row * (width := max(width, column)) > MOST_AREA / 2:
                raise _too_spread(row, width, reading)


def _too_spread(row: int, column: int, reading: Reading) -> Exception:
    return reading.error(
        f"a sheet has cells as far off as {_cell_name(row, column)}, which is too many to hold. "
        "Delete whatever lies outside the table, or save the table as CSV."
    )


@cache
def _column_number(letters: bytes) -> int:
    return 26 * _column_number(letters[:-1]) + letters[-1] - ord("@") if letters else 0


def _cell_name(row: int, column: int) -> str:
    letters = ""
    while column:
        column, letter = divmod(column - 1, 26)
        letters = chr(ord("A") + letter) + letters
    return f"{letters}{row}"
