"""The time between occasions, from their dates or their labels."""

import re
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from jstl_bayes.arrays import Floats, Ints
from jstl_bayes.errors import listed
from jstl_bayes.formats.doubt import confirm, cure
from jstl_bayes.formats.reading import Reading
from jstl_bayes.formats.spelling.dates import YEARS, season_year
from jstl_bayes.histories.design import Label

DAYS = {"day": 1.0, "week": 7.0, "month": 365.25 / 12, "year": 365.25}


def dated_intervals(days: Floats | Ints, reading: Reading) -> tuple[float, ...]:
    """The times between these days: in years if they are mostly long, and otherwise in days."""
    gaps = np.diff(days)
    if not len(gaps) or reading.options.intervals:
        return ()
    unit = reading.options.unit or ("year" if np.median(gaps) >= 150 else "day")
    reading.notes.append(
        f"Intervals come from the dates and are in {unit}s, so survival and retention are per "
        f"{unit}. The option unit changes that."
    )
    return tuple((gaps / DAYS[unit]).tolist())


def with_zero_intervals(intervals: Sequence[float], visits: Sequence[int]) -> tuple[float, ...]:
    """The intervals between visits, from those between occasions with so many visits each."""
    lengths = np.zeros(sum(visits) - 1)
    lengths[np.cumsum(visits[:-1], dtype=np.int64) - 1] = intervals
    return tuple(lengths.tolist())


def labelled_intervals(labels: Sequence[Label], reading: Reading) -> tuple[float, ...]:
    """The differences between occasions that are numbered, as years and seasons are."""
    if reading.options.intervals:
        return ()
    texts = [str(label) for label in labels]
    times = _times(labels)
    gaps = tuple(float(later - earlier) for earlier, later in pairwise(times or _counts(texts)))
    if set(gaps) <= {1} or min(gaps) <= 0:
        return ()
    stated = ",".join(f"{gap:g}" for gap in gaps)
    if not times:
        reading.doubt(
            f"The occasions {listed(labels)} skip numbers, and were taken to be evenly spaced.",
            cure("If the numbers measure time", intervals=stated),
            confirm("If not", intervals=[1] * len(gaps)),
        )
        return ()
    reading.doubt(
        f"The occasions {listed(labels)} skip numbers, and their differences were taken for the "
        "intervals. Give others if they are wrong.",
        confirm(intervals=stated),
    )
    return gaps


def _times(labels: Sequence[Label]) -> Sequence[int]:
    """When each occasion was, if the labels are numbers, seasons or names that hold a year."""
    numbers = [label for label in labels if isinstance(label, int)]
    if numbers:
        return numbers if len(numbers) == len(labels) else []
    seasons = [year for label in labels if (year := season_year(str(label)))]
    if len(seasons) == len(labels):
        return seasons
    years = [re.fullmatch(r"(\D*)((?:19|20)\d\d)(\D*)", str(label)) for label in labels]
    if all(years) and len({found.group(1, 3) for found in years if found}) == 1:
        return [int(found[2]) for found in years if found]
    return []


def _counts(labels: list[str]) -> list[int]:
    """Numbers in the labels that may or may not measure time, as in S1, S2, S4 or 2020-03."""
    numbers = [[int(n) for n in re.findall(r"\d{1,9}", label)] for label in labels]
    if all(len(each) == 1 for each in numbers):
        return [each[0] for each in numbers]
    if not all(len(each) == 2 and each[0] in YEARS for each in numbers):
        return []
    parts = sorted({part for _, part in numbers})
    monthly = all(re.fullmatch(r"\d{4}\D(0[1-9]|1[0-2])", label) for label in labels)
    if monthly and len(parts) > 1:
        return [12 * year + month for year, month in numbers]
    return [len(parts) * year + parts.index(part) for year, part in numbers]
