"""The option ``visits``: the visit of each capture, from its date or from a column."""

import numpy as np

from jstl_bayes.arrays import Bools, Ints
from jstl_bayes.errors import listed
from jstl_bayes.formats.cells.table import Column
from jstl_bayes.formats.doubt import cure
from jstl_bayes.formats.occasions.intervals import with_zero_intervals
from jstl_bayes.formats.occasions.occasions import (
    MOST_DAYS,
    Occasions,
    has_no_label,
    period_numbers,
    sorts_by_number,
    whole_label,
)
from jstl_bayes.formats.reading import Reading
from jstl_bayes.formats.roles.roles import Roles
from jstl_bayes.formats.spelling.words import natural


def by_visit(when: Occasions, roles: Roles, reading: Reading) -> Occasions:
    """Make an occasion of each visit, with its own occasion's label and zero intervals within it.

    Only captures make visits. A resighting goes with the latest visit that is not after it.
    """
    timed = when.index >= 0
    captured = timed if roles.resighted is None else timed & ~roles.resighted
    if column := roles.one("visits"):
        step = _numbered(column, captured, reading)
    else:
        step = _dated(when, roles.rows, reading)
    time = when.index * MOST_DAYS + step
    without_captures = np.setdiff1d(np.arange(len(when.labels)), when.index[captured])
    starts = np.union1d(time[captured], without_captures * MOST_DAYS)
    occasion = starts // MOST_DAYS
    if len(starts) == len(when.labels):
        reading.doubt(
            "No occasion has more than one visit, so the option visits changed nothing. Make the "
            "occasions longer, with the option period, gap or breaks."
        )
    latest = np.searchsorted(starts, time, side="right") - 1
    index = np.maximum(latest, np.searchsorted(occasion, when.index))
    intervals = when.intervals or (1.0,) * (len(when.labels) - 1)
    return Occasions(
        tuple(when.labels[each] for each in occasion),
        with_zero_intervals(intervals, np.bincount(occasion).tolist()),
        np.where(timed, index, -1),
        when.days,
    )


def _dated(when: Occasions, rows: Ints, reading: Reading) -> Ints:
    period = reading.options.visits
    assert period
    if when.days is None:
        raise reading.error(
            f"a visit a {period} needs whole dates. Add them, or give the option visits the name "
            "of a column that numbers the visits.",
            cure(f"If that column is {period!r}", rename=f"{period}:visit", visits="visit"),
        )
    if (undated := (when.index >= 0) & (when.days < 0)).any():
        raise reading.error(
            "the visit is not known without a date. Fill it in.", rows=rows[undated]
        )
    reading.notes.append(f"A visit is a calendar {period} with a capture.")
    distinct, position = np.unique(when.days.clip(1), return_inverse=True)
    return period_numbers(distinct, period)[position]


def _numbered(column: Column, captured: Bools, reading: Reading) -> Ints:
    """The rank of each row's visit. A resighting that names none comes after them all."""
    column = column.map(whole_label)
    if (unnamed := captured & column.where(has_no_label)).any():
        raise reading.error(
            f"the column {column.name!r} holds no visit here. Fill it in.",
            rows=column.rows[unnamed],
            columns=[column.name],
        )
    names = sorted((cell for cell in column.levels if not has_no_label(cell)), key=natural)
    if not names or not sorts_by_number(names):
        raise reading.error(
            f"the order of the visits {listed(names)} in column {column.name!r} cannot be told "
            "from their names. Number them.",
            cure("To go by the dates", visits="day"),
            columns=[column.name],
        )
    rank = {name: place for place, name in enumerate(names)}
    return np.array([rank.get(cell, len(names)) for cell in column.levels])[column.index]
