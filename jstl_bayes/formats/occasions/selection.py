"""The option ``where`` on a table, whose conditions may be about dates or occasions."""

from dataclasses import replace
from itertools import compress, pairwise

import numpy as np

from jstl_bayes.arrays import Bools
from jstl_bayes.formats.cells.header import are_dates_or_years
from jstl_bayes.formats.cells.table import Column
from jstl_bayes.formats.occasions.dates import has_no_date, read_dates
from jstl_bayes.formats.occasions.occasions import Occasions
from jstl_bayes.formats.options import Condition
from jstl_bayes.formats.reading import Reading
from jstl_bayes.formats.roles.roles import Roles
from jstl_bayes.formats.roles.selection import (
    chosen_rows,
    column_of,
    days_meeting,
    occasions_meeting,
    rows_meeting,
)
from jstl_bayes.formats.spelling.dates import looks_like_a_year
from jstl_bayes.formats.spelling.tags import sample
from jstl_bayes.formats.spelling.words import key


def select_rows(roles: Roles, reading: Reading) -> tuple[Roles, list[Condition]]:
    """The rows that the conditions on columns choose, and the conditions that name no column."""
    left = []
    chosen = np.ones(len(roles.rows), dtype=bool)
    met = []
    for condition in reading.options.where:
        column = column_of(condition, roles) or _time_column(condition, roles)
        if column is None:
            left.append(condition)
            continue
        if _holds_dates(column, roles):
            chosen &= _dates_meeting(column, condition, roles, reading)
        else:
            chosen &= rows_meeting(column, condition, roles, reading)
        met.append(str(condition))
    return (chosen_rows(roles, " and ".join(met), chosen, reading) if met else roles), left


def _time_column(condition: Condition, roles: Roles) -> Column | None:
    """``date`` and ``year`` stand for the time of capture, whatever its heading."""
    if key(condition.column) not in ("date", "year"):
        return None
    return roles.one("date") or roles.one("occasion")


def _holds_dates(column: Column, roles: Roles) -> bool:
    cells = [cell for cell in sample(column.levels) if not has_no_date(cell)]
    if all(len(cell) <= 4 or looks_like_a_year(cell) for cell in cells):
        return False
    return column is roles.one("date") or are_dates_or_years(cells)


def _dates_meeting(column: Column, condition: Condition, roles: Roles, reading: Reading) -> Bools:
    """A capture with no date is kept, so that the option ``undated`` decides what becomes of it."""
    dated = ~column.where(has_no_date)
    meets = np.full(len(dated), column is roles.one("date"))
    quiet = replace(reading, notes=[], doubts=[])  # The dates that are kept are read again.
    meets[dated] = days_meeting(read_dates(column.take(dated), quiet), condition, reading)
    if reading.options.undated == "above":
        return meets[np.maximum.accumulate(np.where(dated, np.arange(len(dated)), 0))]
    return meets


def select_occasions(
    roles: Roles, when: Occasions, condition: Condition, reading: Reading
) -> tuple[Roles, Occasions]:
    """The captures at the occasions that a condition chooses."""
    chosen = occasions_meeting(when.labels, condition, reading)
    rows = chosen[when.index] | (when.index < 0)
    index = np.where(when.index < 0, -1, (np.cumsum(chosen) - 1)[when.index])
    labels = tuple(compress(when.labels, chosen))
    intervals = joined_intervals(when.intervals or (1.0,) * (len(chosen) - 1), chosen)
    return roles.take(rows), Occasions(labels, intervals, index, when.days).take(rows)


def joined_intervals(intervals: tuple[float, ...], chosen: Bools) -> tuple[float, ...]:
    """The intervals between the occasions that are chosen."""
    return tuple(sum(intervals[a:b]) for a, b in pairwise(np.flatnonzero(chosen)))
