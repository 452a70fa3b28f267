"""Occasions and their intervals, from the dates or the labels of captures."""

import re
from dataclasses import dataclass, replace
from datetime import date
from itertools import compress, pairwise

import numpy as np

from jstl_bayes.arrays import Bools, Floats, Ints
from jstl_bayes.errors import listed
from jstl_bayes.formats.cells.table import Column
from jstl_bayes.formats.doubt import Cure, confirm, counted, cure
from jstl_bayes.formats.occasions.dates import NO_DAY, has_no_date, read_dates
from jstl_bayes.formats.occasions.intervals import DAYS, dated_intervals, labelled_intervals
from jstl_bayes.formats.reading import Reading
from jstl_bayes.formats.roles.roles import Roles
from jstl_bayes.formats.spelling.dates import bare_date, day_number, full_year, season_year
from jstl_bayes.formats.spelling.headings import CALENDAR, has_word
from jstl_bayes.formats.spelling.words import is_missing, key, natural, plain
from jstl_bayes.histories.design import MAX_OCCASIONS, Label

MOST_DAYS = date.max.toordinal() + 1
MOST_SINGLE_DAYS = 60
"""With more dates than this, an occasion a date is more likely an oversight than a design."""


BINNING = (
    "The option period takes year, month, week or day; gap starts an occasion after that many "
    "days without a capture, and breaks starts one on each date listed."
)


@dataclass(frozen=True)
class Occasions:
    """The occasions in order, and each capture's position among them, or -1 if it has no date."""

    labels: tuple[Label, ...]
    intervals: tuple[float, ...]
    index: Ints
    days: Ints | None = None

    @property
    def time(self) -> Ints:
        """As ``index``, but finer where there are dates."""
        return self.index * MOST_DAYS + (0 if self.days is None else self.days.clip(0))

    def take(self, which: Bools) -> "Occasions":
        days = None if self.days is None else self.days[which]
        return replace(self, index=self.index[which], days=days)


def capture_occasions(roles: Roles, reading: Reading) -> Occasions:
    """Use the occasions that a column names, or else bin the dates."""
    named, dated = _time_columns(roles, reading)
    options = reading.options
    binned = [options.period, options.gap, options.breaks or None]
    if sum(choice is not None for choice in binned) > 1:
        raise reading.error("period, gap and breaks each make occasions of dates. Give only one.")
    if binned != [None] * 3:
        if dated is None:
            raise reading.error(
                "period, gap and breaks need whole dates. Leave them out, or name a column of "
                "dates with the option date."
            )
        if named:
            reading.uses[named.name] = "not used, since the dates were binned as asked"
        named = None
    if dated is None:
        reading.unused("unit", "date_order")
    if options.undated == "above":
        named = named and _filled_down(named, named.where(has_no_label), reading)
        dated = dated and _filled_down(dated, dated.where(has_no_date), reading)
    timed = _timed_rows(named, dated, reading)
    days = np.full(len(timed), NO_DAY)
    if dated:
        has_date = timed & ~dated.where(has_no_date)
        days[has_date] = read_dates(dated.take(has_date), reading)
    if named:
        when = _labelled(named.take(timed), days[timed] if dated else None, reading)
    else:
        when = _binned(days[timed], reading)
    index = np.full(len(timed), -1)
    index[timed] = when.index
    return replace(when, index=index, days=days if dated else None)


def _time_columns(roles: Roles, reading: Reading) -> tuple[Column | None, Column | None]:
    """The column of labels and the column of dates, whatever each is headed."""
    named, dated = roles.one("occasion"), roles.one("date")
    if dated:
        cells = [cell for cell in dated.levels if not has_no_date(cell)]
        if all(re.fullmatch(r"\d{1,4}", cell) or season_year(cell) for cell in cells):
            if named:
                reading.uses[dated.name] = "not used, since it holds no whole dates"
            named, dated = named or dated, None
    if named and not dated and any(re.search(r"\d[-/.]\w+[-/.]\d", cell) for cell in named.levels):
        named, dated = None, named
    if named and not dated and key(named.name) in CALENDAR and not reading.options.occasion:
        finer = [c.name for c in roles.others if key(c.name) in CALENDAR and len(c.levels) > 1]
        if finer:
            reading.doubt(
                f"Of the columns {listed([named.name, *finer])}, only {named.name!r} was used for "
                "the occasions. For finer ones, add a column of whole dates.",
                confirm(occasion=named.name),
                columns=[named.name, *finer],
            )
    return named, dated


def has_no_label(cell: str) -> bool:
    return is_missing(cell) or plain(cell) in ("unknown", "unk") or not any(map(str.isalnum, cell))


def _filled_down(column: Column, empty: Bools, reading: Reading) -> Column:
    """The column with each empty cell taken from the row above, as a ditto mark asks."""
    above = np.maximum.accumulate(np.where(empty, 0, np.arange(len(empty))))
    reading.notes.append(f"Cells of {column.name!r} taken from the row above: {empty.sum():,}.")
    return Column.of(column.name, column.levels, column.index[above], column.rows)


def _timed_rows(named: Column | None, dated: Column | None, reading: Reading) -> Bools:
    """Which rows have an occasion. That some have none is an error, unless they may be left out."""
    column = named or dated
    assert column is not None
    untimed = column.where(has_no_label if named else has_no_date)
    what = "occasion" if named else "date"
    if untimed.all():
        raise reading.error(
            f"the column {column.name!r} holds no {what}. Fill it in.", columns=[column.name]
        )
    if untimed.any() and reading.options.undated != "drop":
        cures = [cure("To leave such rows out", undated="drop")]
        if untimed.mean() > 0.3 and not untimed[0]:
            cures.insert(0, cure("To take it from the row above", undated="above"))
        raise reading.error(
            f"the column {column.name!r} holds no {what} here. Fill it in.",
            *cures,
            rows=column.rows[untimed],
            columns=[column.name],
        )
    return ~untimed


def _binned(days: Ints, reading: Reading) -> Occasions:
    distinct, position = np.unique(days, return_inverse=True)
    if reading.options.period:
        return _calendar(distinct, position, reading.options.period, reading)
    opens = _openings(distinct, reading)
    if opens.sum() > MAX_OCCASIONS:
        raise reading.error(
            f"the limit is {MAX_OCCASIONS} occasions, and this has more. {BINNING}",
            _by_period(distinct, gap=None, breaks=None),
        )
    index = (np.cumsum(opens) - 1)[position]
    labels = tuple(date.fromordinal(day).isoformat() for day in distinct[opens].tolist())
    return Occasions(labels, dated_intervals(_middles(days, index), reading), index)


def _labelled(column: Column, days: Ints | None, reading: Reading) -> Occasions:
    column = _with_full_years(column.map(whole_label), reading)
    reading.limit(len(column.levels), MAX_OCCASIONS, "occasions", "Merge occasions.")
    names = column.levels
    if days is None:
        order = _order_of_names(column, reading)
    else:
        dated = days != NO_DAY
        if (undated := np.bincount(column.index[dated], minlength=len(names)) == 0).any():
            raise reading.error(
                f"no row of the occasion {names[np.argmax(undated)]} has a date. Give it one.",
                rows=column.rows[undated[column.index]],
            )
        middles = _middles(days[dated], column.index[dated].astype(np.int64))
        order = np.argsort(middles, kind="stable").tolist()
    numbered = all(map(str.isdecimal, names))
    labels = tuple(int(names[i]) if numbered else names[i] for i in order)
    index = np.argsort(order)[column.index]
    if days is None:
        return Occasions(labels, labelled_intervals(labels, reading), index)
    if not (np.diff(middles[order]).all() or reading.options.intervals):
        raise reading.error(
            f"some occasions in {column.name!r} fall on the same dates, as those of two sites may. "
            "Take one site with the option where, or go by the dates.",
            _by_period(np.unique(days[dated])),
            columns=[column.name],
        )
    _doubt_overlaps(labels, days, index, reading)
    return Occasions(labels, dated_intervals(middles[order], reading), index)


def whole_label(cell: str) -> str:
    """A label, without the decimals or exponent that a spreadsheet gives to a whole number."""
    whole = re.fullmatch(r"(\d{1,15})([.,]0+)?|\d(\.\d+)?e\+?[01]?\d", plain(cell))
    return str(int(whole[1] or float(whole[0]))) if whole else cell


def _with_full_years(column: Column, reading: Reading) -> Column:
    """Years such as 98, 99, 00 and 01, which would otherwise be put in the wrong order."""
    if not has_word(column.name, r"years?|yr|yy") or not all(map(str.isdecimal, column.levels)):
        return column
    years = sorted(map(int, column.levels))
    if years[0] >= 100 or max(np.diff(years), default=0) < 50:
        return column
    reading.notes.append(f"The two-digit years in {column.name!r} were given their centuries.")
    return column.map(lambda cell: str(full_year(int(cell), reading.options.century)))


def _order_of_names(column: Column, reading: Reading) -> list[int]:
    names = column.levels
    places = range(len(names))
    if set(reading.options.occasions) == set(names):
        return [names.index(name) for name in reading.options.occasions]
    seasons = [season_year(name) or 0 for name in names]
    if all(seasons) and len(set(seasons)) == len(names):
        return sorted(places, key=seasons.__getitem__)
    if sorts_by_number(names):
        return sorted(places, key=lambda i: natural(names[i]))
    raise reading.error(
        f"the order of the occasions {listed(names)} in column {column.name!r} cannot be told "
        "from their names. Correct any slip, or list them in order.",
        cure("For the order of the rows", occasions=in_order_met(column)),
        columns=[column.name],
    )


def in_order_met(column: Column) -> str:
    """A column's labels in the order of its rows, as the value of the option ``occasions``."""
    first_rows = np.unique(column.index, return_index=True)[1]
    return ",".join(column.levels[i] for i in np.argsort(first_rows))


def sorts_by_number(names: list[str]) -> bool:
    """Whether names differ only in one number, or in several of which a year comes first."""
    if len({re.sub(r"\d+", "#", name) for name in names}) > 1:
        return False
    numbers = [re.findall(r"\d+", name) for name in names]
    return len(numbers[0]) == 1 or all(each and len(each[0]) == 4 for each in numbers)


def overlaps(days: Ints, index: Ints) -> Bools:
    """For each occasion but the last, whether it ends after the next one starts."""
    dated = days != NO_DAY
    starts, ends = np.full(index.max() + 1, MOST_DAYS), np.full(index.max() + 1, NO_DAY)
    np.minimum.at(starts, index[dated], days[dated])
    np.maximum.at(ends, index[dated], days[dated])
    return ends[:-1] > starts[1:]


def _doubt_overlaps(labels: tuple[Label, ...], days: Ints, index: Ints, reading: Reading) -> None:
    for earlier, later in compress(pairwise(labels), overlaps(days, index)):
        reading.doubt(
            f"The dates of occasions {earlier} and {later} overlap. Check them for a slip, "
            "since the order of occasions and the intervals come from the dates."
        )


def _middles(days: Ints, index: Ints) -> Floats:
    """The mean date of each occasion's captures."""
    return np.bincount(index, days) / np.bincount(index)


def period_numbers(days: Ints, period: str) -> Ints:
    """A number for each day's calendar period, which rises by 1 from one period to the next."""
    dates = [date.fromordinal(day) for day in days.tolist()]
    return {
        "day": days,
        "week": (days - 1) // 7,
        "month": np.array([12 * day.year + day.month for day in dates]),
        "year": np.array([day.year for day in dates]),
    }[period]


def _calendar(distinct: Ints, position: Ints, period: str, reading: Reading) -> Occasions:
    """An occasion for each calendar period with a capture."""
    dates = [date.fromordinal(day) for day in distinct.tolist()]
    steps = period_numbers(distinct, period)
    used, first, index = np.unique(steps, return_index=True, return_inverse=True)
    reading.limit(len(used), MAX_OCCASIONS, "occasions", "Choose a longer period.")
    form = {"day": "%Y-%m-%d", "week": "%G-W%V", "month": "%Y-%m", "year": "%Y"}[period]
    labels = tuple(dates[i].year if period == "year" else dates[i].strftime(form) for i in first)
    unit = reading.options.unit or period
    reading.notes.append(f"An occasion is a calendar {period}, and intervals are in {unit}s.")
    if period == "year" and (np.diff(distinct)[np.diff(steps) > 0] < 45).any():
        # Where sampling never pauses there are no seasons to keep, and years do as well as any.
        reading.doubt(
            "Sampling runs across New Year, so calendar years may cut a season in two.",
            cure("To keep seasons whole", gap=90, period=None),
            settled=(np.diff(distinct) > 90).sum() < max(1, len(used) - 2),
        )
    if (skipped := int((np.diff(used) - 1).sum())) and period != "day":
        reading.notes.append(f"Taken as not sampled: {counted(skipped, period)} with no capture.")
    intervals = np.diff(used) * (DAYS[period] / DAYS[unit])
    return Occasions(labels, tuple(intervals.tolist()), index[position])


def _openings(days: Ints, reading: Reading) -> np.ndarray:
    """Which of these sorted, distinct days open an occasion."""
    options, gaps = reading.options, np.diff(days)
    if options.breaks:
        try:
            breaks = sorted(
                day_number(bare_date(text), options.date_order or "ymd") for text in options.breaks
            )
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
            reading.doubt(
                f"The {len(days)} dates fall into {opens.sum()} sessions of up to {span + 1} "
                "days, which were taken as the occasions.",
                confirm(gap=gap),
                cure("For an occasion a date", period="day"),
            )
            return opens
    if len(days) > MOST_SINGLE_DAYS:
        raise reading.error(
            f"the {len(days)} dates do not fall into clear sessions. {BINNING}", _by_period(days)
        )
    told = f"Each of the {len(days)} dates is an occasion."
    even = not len(gaps) or gaps.max() <= 10 * gaps.min()
    reading.doubt(told, confirm(period="day"), _by_period(days), settled=even)
    return np.ones(len(days), dtype=bool)


def _by_period(days: Ints, **replaced: None) -> Cure:
    """The longest period that would still give these sorted days several occasions."""
    span = days[-1] - days[0]
    period = next((each for each in ("year", "month", "week") if span > 1.9 * DAYS[each]), "day")
    return cure(f"For an occasion a {period}", False, period=period, **replaced)
