"""Tables whose cells have types: spreadsheets and DataFrames."""

import datetime
import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from jstl_bayes.errors import listed
from jstl_bayes.formats.columns.headings import key
from jstl_bayes.formats.options import option
from jstl_bayes.formats.reading import (
    MAX_BYTES,
    MAX_COLUMNS,
    MAX_ROWS,
    Reading,
)
from jstl_bayes.formats.sources.header import find_header, table_below, tidy, top_rows
from jstl_bayes.formats.sources.table import Column, Row, Table, clean
from jstl_bayes.formats.stamp import Stamp

if TYPE_CHECKING:
    import pandas as pd

WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
EXACT_BELOW = 1e15
"""A spreadsheet keeps 15 digits of a number."""


def as_text(value: Any) -> str:
    """A cell as text. A number too long to be exact keeps an exponent, which gives it away."""
    if isinstance(value, str):
        return value
    if isinstance(value, float | np.floating):
        exact = EXACT_BELOW if isinstance(value, float) else 10.0 ** np.finfo(value).precision
        if abs(float(value)) >= exact:
            return f"{value:.5e}"
        if value.is_integer():
            return str(int(value))
        text = str(value)
        # Three decimals could be taken for thousands.
        return text + "0" if text[-4:-3] == "." else text
    if isinstance(value, datetime.date):
        return value.isoformat()[:10]
    return "" if value is None else str(value)


def read_workbook(content: bytes, reading: Reading) -> Table:
    """The table on the sheet named, or on the only sheet that has one."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        if content.startswith(b"PK"):
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                size = sum(entry.file_size for entry in archive.infolist())
            reading.limit(size, MAX_BYTES, "bytes once unpacked", "Save the sheet as CSV.")
            _doubt_errors(content, reading)
        with CalamineWorkbook.from_filelike(io.BytesIO(content)) as book:
            wanted = reading.options.sheet
            names = [name for name in book.sheet_names if not wanted or key(name) == key(wanted)]
            if not names:
                raise reading.error(
                    f"no sheet is named {wanted!r}. Choose from: {listed(book.sheet_names)}."
                )
            sheets = {name: _rows(book.get_sheet_by_name(name)) for name in names}
    except (CalamineError, zipfile.BadZipFile, zlib.error) as error:
        raise reading.error(
            f"the spreadsheet cannot be opened ({error}). Save it again, as xlsx or CSV."
        ) from None
    tops = {name: top_rows(rows) for name, rows in sheets.items()}
    headers = {name: found for name, top in tops.items() if (found := find_header(top, reading))}
    if len(headers) > 1:
        raise reading.error(
            f"the sheets {listed(headers)} all hold tagging data. "
            f"Choose one, as in {option('sheet', next(iter(headers)))}."
        )
    if not headers:
        cells = max((cells for top in tops.values() for _, cells in top[:10]), key=len, default=[])
        raise unknown_headings(cells, reading)
    ((name, header),) = headers.items()
    titles = "\n".join(cells[0] for _, cells in tops[name][: header[0]])
    reading.stamp = Stamp.find(titles, reading.source)
    reading.notes.append(f"The table is on the sheet {name!r}.")
    return table_below(tops[name], header, sheets[name], reading)


def _doubt_errors(content: bytes, reading: Reading) -> None:
    """Report cells such as #REF!, which calamine gives as empty ones."""
    cells = []
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        for name in archive.namelist():
            if name.startswith("xl/worksheets/") and b' t="e"' in (sheet := archive.read(name)):
                cells += re.findall(rb'<c r="(\w+)"[^>]* t="e"', sheet)
    if cells:
        reading.doubts.append(
            f"The workbook has errors such as #REF! in cells {listed(map(bytes.decode, cells))}. "
            "Any that are in the table were read as empty: correct them."
        )


def _rows(sheet: Any) -> Iterator[Row]:
    if sheet.start is not None:
        for number, cells in enumerate(sheet.iter_rows(), 1):
            yield number, [as_text(cell) for cell in cells]


def read_frame(frame: "pd.DataFrame", reading: Reading) -> Table:
    """A DataFrame's table. Rows go by a whole-number index, or else are counted from 1."""
    reading.limit(len(frame), MAX_ROWS, "rows")
    reading.limit(frame.shape[1], MAX_COLUMNS, "columns")
    if not frame.shape[1]:
        raise reading.error("there are no columns. Give it a 'history' column.")
    numbered = frame.index.dtype.kind in "iu" and frame.index.is_unique
    rows = np.asarray(frame.index if numbered else np.arange(1, len(frame) + 1), dtype=np.int64)
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    columns = []
    for name, series in frame.items():
        try:
            index, values = series.factorize()
        except TypeError:  # Lists cannot be hashed.
            index, values = series.map(str).factorize()
        typed = values.to_numpy() if values.dtype == np.float32 else values.tolist()
        cells = ["", *(clean(as_text(value)) for value in typed)]
        parts = name if isinstance(name, tuple) else [name]
        heading = " ".join(map(as_text, parts)).strip()
        columns.append(Column.of(heading, cells, index + 1, rows))
    return tidy(Table(columns, rows), reading)


def unknown_headings(cells: list[str], reading: Reading) -> Exception:
    """The error for a table whose layout cannot be told from its headings."""
    return reading.error(
        f"no data of a known layout are under the headings ({listed(map(repr, cells), 20)}). "
        "A table needs a 'history' column; or a numbered column an occasion (t1, t2, ..) with "
        "sightings such as 1, 0 or 11; or 'date' or 'occasion' with 'tag1' and 'tag2'. Rename the "
        f"columns, or name them as in {option('history', 'NAME')}; likewise occasion_columns, "
        "date and tag_columns."
    )
