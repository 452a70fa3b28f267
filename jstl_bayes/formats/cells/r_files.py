"""R's data files: a data frame or a matrix, alone or among other objects."""

import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from jstl_bayes.errors import listed
from jstl_bayes.formats.cells.frames import read_frame
from jstl_bayes.formats.cells.table import Table
from jstl_bayes.formats.doubt import cure
from jstl_bayes.formats.reading import Reading
from jstl_bayes.formats.spelling.words import key

R_SUFFIXES = (".rda", ".rdata", ".rds")
R_STARTS = (b"\x1f\x8b", b"BZh", b"\xfd7zXZ", b"RD", b"X\n", b"A\n", b"A\r", b"B\n")
OTHER_STARTS = {
    b"version https://git-lfs": "it is Git LFS's pointer, not the data. Download the file itself",
    b"\x28\xb5\x2f\xfd": "it is compressed with zstd. Save it with R's usual compression",
    b"<": "it is a web page. Download the raw file",
}


def read_r_file(content: bytes, reading: Reading) -> Table:
    """The table in an R file, or the one of several that ``sheet`` names."""
    stored = _objects(content, reading)
    tables = dict(_tables("", stored))
    if not tables:
        held = stored if isinstance(stored, dict) else {"its object": stored}
        kinds = (f"{name} is {_kind(each)}" for name, each in held.items())
        raise reading.error(
            f"this R file holds no data frame or matrix: {listed(kinds) or 'it is empty'}. Save "
            "one with saveRDS or write.csv."
        )
    wanted = list(map(key, reading.options.sheet))
    chosen = [name for name in tables if not wanted or key(name) in wanted]
    if len(chosen) != 1:
        raise reading.error(
            f"this R file holds the tables {listed(tables)}. Choose one with the option sheet.",
            *(cure(f"For {name}", sheet=[name]) for name in list(tables)[:10]),
        )
    if chosen[0]:
        reading.notes.append(f"The table is the R object {chosen[0]!r}.")
    frame = tables[chosen[0]]
    return read_frame(frame.set_axis(range(1, len(frame) + 1)), reading)


def _kind(stored: Any) -> str:
    if isinstance(stored, dict | list):
        return "a list"
    dimensions = getattr(stored, "ndim", 0)
    return {0: "no data", 1: "a vector"}.get(dimensions, f"an array of {dimensions} dimensions")


def _tables(name: str, stored: Any) -> Iterator[tuple[str, Any]]:
    """Every data frame and matrix, with its name. One in a list is named as in ``study.ch``."""
    import pandas as pd

    if isinstance(stored, pd.DataFrame):
        yield name, stored
    elif isinstance(stored, dict):
        for part, each in stored.items():
            yield from _tables(f"{name}.{part}" if name else str(part), each)
    elif getattr(stored, "ndim", 0) == 2:
        labels = [getattr(stored, "coords", {}).get(d) for d in getattr(stored, "dims", "rc")]
        numbered = [f"V{n + 1}" for n in range(stored.shape[1])]
        cells = stored if np.ma.isMaskedArray(stored) else np.asarray(stored)
        frame = pd.DataFrame(cells, columns=numbered if labels[1] is None else labels[1].values)
        if labels[0] is not None and "id" not in frame.columns:
            frame.insert(0, "id", labels[0].values)
        yield name, frame


def _objects(content: bytes, reading: Reading) -> Any:
    try:
        import rdata
    except ImportError:
        raise reading.error(
            'R\'s files need one more package. Install it with pip install "jstl-bayes[r]", or '
            "save the table from R with write.csv."
        ) from None
    zone = _zone(reading)
    classes = {**rdata.conversion.DEFAULT_CLASS_MAP, "Date": _days}
    classes["POSIXct"] = partial(_times, local=zone, reading=reading)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter(
                "ignore"
            )  # It warns of each class that it reads as a plainer one.
            parsed = rdata.parser.parse_data(content)
            return rdata.conversion.convert(parsed, classes, default_encoding="utf-8")
    except Exception as error:  # The parser raises whatever a damaged file leads it to.
        raise reading.error(f"this R file cannot be opened: {_why(content, error)}.") from None


def _why(content: bytes, error: Exception) -> str:
    for start, reason in OTHER_STARTS.items():
        if content.startswith(start):
            return reason
    if not content.startswith(R_STARTS):
        return "neither save nor saveRDS wrote it. If it is a table of text, end its name in .csv"
    detail = f"{type(error).__name__}: {error}".removesuffix(": ")
    if isinstance(error, EOFError | OSError):
        return f"it is damaged or cut short ({detail}). Copy it again"
    return (
        f"it holds something that only R can read, such as a fitted model, or is damaged ({detail})"
        ". Save the table alone, with saveRDS or write.csv"
    )


def _zone(reading: Reading) -> Any:
    """The time zone of times that name none. As in R, it is the computer's unless one is given."""
    from dateutil import tz

    if (zone := tz.gettz(reading.options.time_zone)) is None and reading.options.time_zone:
        raise reading.error(
            f"{reading.options.time_zone!r} is not a time zone. Write it as in Australia/Sydney."
        )
    return zone or tz.tzlocal()


def _days(values: Any, attributes: Any) -> Any:
    import pandas as pd

    return pd.to_datetime(np.ma.filled(values.astype(float), np.nan), unit="D")


def _times(values: Any, attributes: Any, local: Any, reading: Reading) -> Any:
    import pandas as pd

    named = str(attributes.get("tzone", [""])[0])
    seconds = np.ma.filled(values.astype(float), np.nan)
    times = pd.to_datetime(seconds, unit="s", utc=True).tz_convert(named or local).tz_localize(None)
    if not named:
        # Dates made in another zone are all at one hour here, or two with summer time.
        hours = set(times.dropna().strftime("%H:%M"))
        reading.doubt(
            "The file's times name no zone, and were read in "
            f"{reading.options.time_zone or 'that of this computer, as R would'}. If they were "
            "saved in another, dates may be a day out: name it in the option time_zone.",
            settled=reading.options.time_zone or len(hours) > 2 or hours <= {"00:00"},
        )
    return times
