"""Occasions and their intervals, from the dates or the labels of captures."""

import re
from dataclasses import dataclass
from datetime import date
from itertools import pairwise

import numpy as np

from jstl_bayes.arrays import Floats, Ints
from jstl_bayes.errors import listed
from jstl_bayes.formats.columns.cells import MISSING, natural, plain
from jstl_bayes.formats.options import option
from jstl_bayes.formats.reading import Reading
from jstl_bayes.formats.sources.dates import day_number, read_dates
from jstl_bayes.formats.sources.table import Column
from jstl_bayes.histories.design import MAX_OCCASIONS, Label

DAYS = {"day": 1.0, "week": 7.0, "month": 365.25 / 12, "year": 365.25}
MOST_SINGLE_DAYS = 60
"""With more dates than this, an occasion a date is more likely an oversight than a design."""
BINNING = (
    f"{option('period', 'year')}, or period=month, week or day; gap=N starts an occasion after "
    "more than N days without a capture; breaks=DATE,DATE,.. starts one on each date"
)


@dataclass(frozen=True)
class Occasions:
    """The occasions in order, and the position among them of each capture."""

    labels: tuple[Label, ...]
    intervals: tuple[float, ...]
    index: Ints


def find_occasions(named: Column | None, dated: Column | None, reading: Reading) -> Occasions:
    """Use the occasions that a column names, or else bin the dates."""
    options = reading.options
    binned = [options.period, options.gap, options.breaks or None]
    if sum(choice is not None for choice in binned) > 1:
        raise reading.error("period, gap and breaks each make occasions of dates. Give only one.")
    if dated and all(re.fullmatch(r"\d{1,4}", cell) for cell in dated.levels):
        named, dated = named or dated, None
    if named and not dated and any(re.search(r"\d[-/.]\w+[-/.]\d", cell) for cell in named.levels):
        named, dated = None, named
    if dated is None:
        assert named is not None
        if binned != [None] * 3:
            raise reading.error(
                "period, gap and breaks need dates. Name their column, as in "
                f"{option('date', 'NAME')}."
            )
        return _labelled(named, None, reading)
    days = read_dates(dated, reading)
    if named and binned == [None] * 3:
        return _labelled(named, days, reading)
    distinct, position = np.unique(days, return_inverse=True)
    if options.period:
        return _calendar(distinct, position, options.period, reading)
    opens = _openings(distinct, reading)
    reading.limit(int(opens.sum()), MAX_OCCASIONS, "occasions", f"Bin the dates with {BINNING}.")
    index = (np.cumsum(opens) - 1)[position]
    labels = tuple(date.fromordinal(day).isoformat() for day in distinct[opens].tolist())
    return Occasions(labels, dated_intervals(_middles(days, index), reading), index)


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


def numbered_intervals(labels: tuple[Label, ...], reading: Reading) -> tuple[float, ...]:
    """The differences between occasions that are numbered, as years are."""
    numbers = [item for item in labels if isinstance(item, int)]
    gaps = tuple(float(later - earlier) for earlier, later in pairwise(numbers))
    if len(numbers) < len(labels) or set(gaps) <= {1} or reading.options.intervals:
        return ()
    if min(gaps) <= 0:
        return ()
    reading.doubts.append(
        f"The occasions {listed(labels)} skip numbers, and their differences were taken for the "
        f"intervals. Confirm or correct that with --intervals (in Python, intervals=)."
    )
    return gaps


def _middles(days: Ints, index: Ints) -> Floats:
    """The mean date of each occasion's captures."""
    return np.bincount(index, days) / np.bincount(index)


def _labelled(column: Column, days: Ints | None, reading: Reading) -> Occasions:
    def label(cell: str) -> str:
        if plain(cell) in MISSING:
            raise ValueError("names no occasion. Fill it in.")
        whole = re.fullmatch(r"(\d{1,15})([.,]0+)?|\d(\.\d+)?e\+?[01]?\d", plain(cell))
        return str(int(whole[1] or float(whole[0]))) if whole else cell

    column = Column.of(column.name, column.parse_levels(label, reading), column.index, column.rows)
    reading.limit(len(column.levels), MAX_OCCASIONS, "occasions", "Merge occasions.")
    names = column.levels
    if days is not None:
        order = np.argsort(_middles(days, column.index.astype(np.int64)), kind="stable").tolist()
    elif set(reading.options.occasions) == set(names):
        order = [names.index(name) for name in reading.options.occasions]
    elif _sorts_by_number(names):
        order = sorted(range(len(names)), key=lambda i: natural(names[i]))
    else:
        raise reading.error(
            f"the order of the occasions {listed(names)} in column {column.name!r} cannot be told "
            f"from their names. Correct any slip, or list them in order with "
            f"{option('occasions', 'A,B,C')}."
        )
    numbered = all(map(str.isdecimal, names))
    labels = tuple(int(names[i]) if numbered else names[i] for i in order)
    index = np.argsort(order)[column.index]
    if days is None:
        return Occasions(labels, numbered_intervals(labels, reading), index)
    for position, (earlier, later) in enumerate(pairwise(labels)):
        if days[index == position].max() > days[index == position + 1].min():
            reading.doubts.append(
                f"The dates of occasions {earlier} and {later} overlap. Check them for a slip, "
                "since the order of occasions and the intervals come from the dates."
            )
    return Occasions(labels, dated_intervals(_middles(days, index), reading), index)


def _sorts_by_number(names: list[str]) -> bool:
    """Whether names differ only in one number, or in several of which a year comes first."""
    if len({re.sub(r"\d+", "#", name) for name in names}) > 1:
        return False
    numbers = [re.findall(r"\d+", name) for name in names]
    return len(numbers[0]) == 1 or all(each and len(each[0]) == 4 for each in numbers)


def _calendar(distinct: Ints, position: Ints, period: str, reading: Reading) -> Occasions:
    """An occasion for each calendar period with a capture."""
    dates = [date.fromordinal(day) for day in distinct.tolist()]
    steps = {
        "day": distinct,
        "week": (distinct - 1) // 7,
        "month": np.array([12 * day.year + day.month for day in dates]),
        "year": np.array([day.year for day in dates]),
    }[period]
    used, first, index = np.unique(steps, return_index=True, return_inverse=True)
    reading.limit(len(used), MAX_OCCASIONS, "occasions", "Choose a longer period.")
    form = {"day": "%Y-%m-%d", "week": "%G-W%V", "month": "%Y-%m", "year": "%Y"}[period]
    labels = tuple(dates[i].year if period == "year" else dates[i].strftime(form) for i in first)
    unit = reading.options.unit or period
    reading.notes.append(f"An occasion is a calendar {period}, and intervals are in {unit}s.")
    if period == "year" and (np.diff(distinct)[np.diff(steps) > 0] < 45).any():
        reading.doubts.append(
            "Sampling runs across New Year, so calendar years may cut a season in two. "
            f"To keep seasons whole, use {option('gap', 90)} in place of period."
        )
    intervals = np.diff(used) * (DAYS[period] / DAYS[unit])
    return Occasions(labels, tuple(intervals.tolist()), index[position])


def _openings(days: Ints, reading: Reading) -> np.ndarray:
    """Which of these sorted, distinct days open an occasion."""
    options, gaps = reading.options, np.diff(days)
    if options.breaks:
        try:
            breaks = sorted(day_number(plain(text)) for text in options.breaks)
        except ValueError:
            raise reading.error("breaks takes dates such as 2024-01-31,2024-06-30.") from None
        reading.notes.append("An occasion runs from each of the breaks to the next.")
        return np.r_[True, np.diff(np.searchsorted(breaks, days, side="right")) > 0]
    if options.gap is not None:
        reading.notes.append(f"An occasion opens after more than {options.gap} days' gap.")
        return np.r_[True, gaps > options.gap]
    for gap in np.unique(gaps)[-2::-1].tolist():
        opens = np.r_[True, gaps > gap]
        span = (days[np.r_[opens[1:], True]] - days[opens]).max()
        if opens.sum() > 2 and gaps[gaps > gap].min() >= 2 * (span + 1):
            reading.doubts.append(
                f"The {len(days)} dates fall into {opens.sum()} sessions of up to {span + 1} "
                f"days, which were taken as the occasions. Confirm that with {option('gap', gap)}"
                ", or use period=day for an occasion a date."
            )
            return opens
    if len(days) > MOST_SINGLE_DAYS:
        raise reading.error(
            f"the {len(days)} dates do not fall into clear sessions. Say how to make occasions of "
            f"them: {BINNING}."
        )
    told = f"Each of the {len(days)} dates is an occasion."
    if len(gaps) and gaps.max() > 10 * gaps.min():
        reading.doubts.append(f"{told} Confirm that with period=day, or bin them: {BINNING}.")
    else:
        reading.notes.append(told)
    return np.ones(len(days), dtype=bool)
