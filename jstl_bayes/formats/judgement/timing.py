"""Whether the rows that share an occasion's label are of one time."""

import re
from collections.abc import Iterator

import numpy as np

from jstl_bayes.arrays import Ints
from jstl_bayes.errors import InputError
from jstl_bayes.formats.cells.header import are_dates_or_years
from jstl_bayes.formats.cells.table import Column
from jstl_bayes.formats.doubt import Cure, Doubt, confirm, cure
from jstl_bayes.formats.judgement.case import Case
from jstl_bayes.formats.occasions.dates import has_no_date, read_dates
from jstl_bayes.formats.occasions.occasions import in_order_met, overlaps, sorts_by_number
from jstl_bayes.formats.reading import Reading
from jstl_bayes.formats.roles.looks import meetings, written
from jstl_bayes.formats.spelling.headings import CALENDAR, has_word
from jstl_bayes.formats.spelling.words import key, natural

LONGER = re.compile(
    r"(capture|trap|trapping|sample|sampling|primary)?"
    r"(year|yr|month|session|season|trip|period|primary)(id|no|num|number)?"
)


def counted_again(case: Case) -> Iterator[Doubt]:
    """Occasions that come round again in each year or session may be the visits within it."""
    named, options, when = case.roles.one("occasion"), case.reading.options, case.joined.when
    binned = options.period or options.breaks or options.gap is not None
    settled = options.occasion and not options.visits
    if not named or binned or settled or key(named.name) in CALENDAR:
        return
    if are_dates_or_years(named.levels):
        return
    if when.days is not None and not overlaps(when.days, when.index).any():
        return
    for column in _longer_times(case.open):
        if _comes_round(named, column):
            yield _merged_times(named, column, _ways_apart(named, column, case), case)
            return
    if when.days is None and (dates := _overlapping_dates(case)):
        by_date = cure("For an occasion a date", date=dates.name, period="day")
        yield _merged_times(named, dates, [by_date], case)


def _overlapping_dates(case: Case) -> Column | None:
    """An unused column of dates by which half of the occasions overlap the next."""
    when = case.joined.when
    half = max(1, len(when.labels) // 2)
    for column in case.open:
        days = _days_of_capture(column, case)
        if days is not None and overlaps(days, when.index).sum() >= half:
            return column
    return None


def _merged_times(named: Column, other: Column, cures: list[Cure], case: Case) -> Doubt:
    return case.reading.found(
        f"{named.name!r} was taken for the occasion, but its values come round again in "
        f"another {other.name!r}, and those rows were taken to be of the same time. If they are "
        "not, give each occasion a label of its own.",
        *cures,
        confirm(occasion=named.name, keep=[other.name]),
        columns=[named.name, other.name],
    )


def _longer_times(columns: list[Column]) -> list[Column]:
    """The study's own sessions first, since the calendar may cut one in two, and the finest."""
    found = [column for column in columns if LONGER.fullmatch(key(column.name))]
    return sorted(found, key=lambda c: (has_word(c.name, "year|yr|month"), -len(c.levels)))


def _comes_round(named: Column, longer: Column) -> bool:
    """Whether labels recur more than they could by straddling New Year, or all start alike."""
    given = written(longer)
    periods = len(np.unique(longer.index[given]))
    first = given & named.where(min(named.levels, key=natural).__eq__)
    all_start_alike = len(np.unique(longer.index[first])) == periods > 1
    return all_start_alike or meetings(named, longer, given) >= len(named.levels) + periods


def _ways_apart(named: Column, longer: Column, case: Case) -> list[Cure]:
    condition, order = "If it numbers the visits", {}
    if not sorts_by_number(longer.levels):
        condition += ", and the rows are in order of time"
        order["occasions"] = in_order_met(longer)
    fullest = longer.levels[np.bincount(longer.index).argmax()]
    cures = [cure(condition, False, occasion=longer.name, visits=named.name, **order)]
    if case.joined.when.days is not None:
        cures.append(cure("To go by the dates alone", keep=[named.name]))
    return [*cures, cure(f"To take only {fullest!r}", where=[f"{longer.name}={fullest}"])]


def _days_of_capture(column: Column, case: Case) -> Ints | None:
    """The days in a full column of dates, unless each animal has its own, as of its birth."""
    if not are_dates_or_years(column.levels) or any(map(has_no_date, column.levels)):
        return None
    earlier, later = case.captures.steps(written(column))
    if (column.index[earlier] != column.index[later]).sum() <= len(later) / 2:
        return None
    try:
        return read_dates(column, Reading(case.reading.source, case.reading.options))
    except InputError:
        return None
