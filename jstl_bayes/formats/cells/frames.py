"""Tables whose cells have types: DataFrames."""

from datetime import date
from typing import TYPE_CHECKING, Any

import numpy as np

from jstl_bayes.formats.cells.header import tidy
from jstl_bayes.formats.cells.table import Column, Table, clean
from jstl_bayes.formats.reading import MAX_COLUMNS, MAX_ROWS, Reading

if TYPE_CHECKING:
    import pandas as pd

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
    if isinstance(value, date):
        return value.isoformat()[:10]
    return "" if value is None else str(value)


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
