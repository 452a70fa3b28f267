"""Tables whose cells have types: DataFrames, and R's data frames."""

import warnings
from datetime import date
from typing import TYPE_CHECKING, Any

import numpy as np

from jstl_bayes.errors import listed
from jstl_bayes.formats.cells.header import tidy
from jstl_bayes.formats.cells.table import Column, Table, clean
from jstl_bayes.formats.options import option
from jstl_bayes.formats.reading import MAX_COLUMNS, MAX_ROWS, Reading
from jstl_bayes.formats.spelling.words import key

if TYPE_CHECKING:
    import pandas as pd

R_SUFFIXES = (".rda", ".rdata", ".rds")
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


def read_r_file(content: bytes, reading: Reading) -> Table:
    """The data frame in an .rds file, or in an .rda file the one that ``sheet`` names."""
    import pandas as pd

    stored = _r_objects(content, reading)
    objects = stored if isinstance(stored, dict) else {"": stored}
    frames = {str(name): each for name, each in objects.items() if isinstance(each, pd.DataFrame)}
    if not frames:
        raise reading.error("this R file holds no data frame. Save one with saveRDS or write.csv.")
    wanted = list(map(key, reading.options.sheet))
    chosen = [name for name in frames if not wanted or key(name) in wanted]
    if len(chosen) != 1:
        raise reading.error(
            f"this R file holds the data frames {listed(frames)}. Choose one, as in "
            f"{option('sheet', next(iter(frames)))}."
        )
    if chosen[0]:
        reading.notes.append(f"The table is the R data frame {chosen[0]!r}.")
    frame = frames[chosen[0]]
    return read_frame(frame.set_axis(range(1, len(frame) + 1)), reading)


def _r_objects(content: bytes, reading: Reading) -> Any:
    import pandas as pd

    try:
        import rdata
    except ImportError:
        raise reading.error(
            'R\'s files need one more package. Install it with pip install "jstl-bayes[r]", or '
            "save the table from R with write.csv."
        ) from None

    def days(values: Any, attributes: Any) -> Any:
        return pd.to_datetime(np.ma.filled(values.astype(float), np.nan), unit="D")

    def times(values: Any, attributes: Any) -> Any:
        zone = str(attributes.get("tzone", [""])[0]) or "UTC"
        return pd.to_datetime(values, unit="s", utc=True).tz_convert(zone).tz_localize(None)

    classes = {**rdata.conversion.DEFAULT_CLASS_MAP, "Date": days, "POSIXct": times}
    try:
        with warnings.catch_warnings():
            warnings.simplefilter(
                "ignore"
            )  # It warns of each R class that it reads as a plainer one.
            return rdata.conversion.convert(rdata.parser.parse_data(content), classes)
    except Exception as error:  # The parser raises whatever a damaged file leads it to.
        raise reading.error(
            f"this R file cannot be opened ({error}). Save the table from R with write.csv."
        ) from None
