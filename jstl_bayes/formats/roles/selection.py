"""The option ``where``: the rows that are of the study, in a table that holds more."""

import re
from collections.abc import Callable
from datetime import date

import numpy as np

from jstl_bayes.arrays import Bools
from jstl_bayes.errors import listed
from jstl_bayes.formats.cells.table import Column
from jstl_bayes.formats.doubt import counted
from jstl_bayes.formats.options import Condition
from jstl_bayes.formats.reading import Reading
from jstl_bayes.formats.roles.looks import given
from jstl_bayes.formats.roles.report import USES
from jstl_bayes.formats.roles.roles import Roles
from jstl_bayes.formats.spelling.headings import locate
from jstl_bayes.formats.spelling.words import folded, is_missing, key, natural

NUMBER = re.compile(r"[-+]?\d+(\.\d*)?")
ISO_DATE = re.compile(r"\d{4}(-\d\d){0,2}")


def column_of(condition: Condition, roles: Roles) -> Column | None:
    """The column that a condition names, if the table has it."""
    named = [column for column in roles.columns if key(column.name) == key(condition.column)]
    return next((column for column in named if column.name == condition.column), [*named, None][0])


def chosen_rows(roles: Roles, condition: str, meets: Bools, reading: Reading) -> Roles:
    """The rows that meet a condition, with a note of how many they are."""
    if not meets.any():
        raise reading.error(f"no row is left that has {condition}. Widen the option where.")
    reading.notes.append(f"Kept {meets.sum():,} of {counted(len(meets), 'row')}, with {condition}.")
    return roles.take(meets)


def rows_meeting(column: Column, condition: Condition, roles: Roles, reading: Reading) -> Bools:
    """Which rows meet a condition. A capture with an empty cell goes with its animal's others."""
    meets = cells_meeting(column, condition, reading)
    empty = column.where(is_missing)
    if roles.layout != "captures" or not empty.any() or any(map(is_missing, condition.values)):
        return meets
    # A species is often written only when the animal is tagged.
    names = [c for role in ("tag_columns", "new_tags", "id") for c in roles.all(role)]
    stating = ~empty & (meets != condition.negated)
    known = {folded(cell) for c in names for cell in c.take(stating & given(c)).levels}
    of_those = np.any([c.where(lambda cell: folded(cell) in known) for c in names], axis=0)
    reading.notes.append(
        f"Of {counted(empty.sum(), 'row')} with no {column.name!r}, {(empty & of_those).sum():,} "
        f"are of animals that have {listed(condition.values)} at another capture, and went with it."
    )
    return np.where(empty, of_those != condition.negated, meets)


def resighted_rows(roles: Roles, reading: Reading) -> Bools:
    """Which rows meet any condition of the option ``resighted``."""
    resighted = np.zeros(len(roles.rows), dtype=bool)
    for condition in reading.options.resighted:
        (place,) = locate([each.name for each in roles.columns], [condition.column], reading)
        column = roles.columns[place]
        resighted |= cells_meeting(column, condition, reading, "resighted")
        if not reading.roles.get(column.name):
            reading.roles[column.name], reading.uses[column.name] = "resighted", USES["resighted"]
    return resighted


def cells_meeting(
    column: Column, condition: Condition, reading: Reading, option: str = "where"
) -> Bools:
    """Which rows hold one of a condition's values, or else none of them if it is negated."""
    meets = np.zeros(len(column.rows), dtype=bool)
    for value in condition.values:
        these = column.where(_test(value, reading))
        if not these.any() and ".." not in value:
            raise reading.error(
                f"the option {option} names {value!r}, which is not in {column.name!r}. Choose "
                f"from: {listed(filter(None, column.levels), 20)}.",
                columns=[column.name],
            )
        meets |= these
    return meets != condition.negated


def days_meeting(days: np.ndarray, condition: Condition, reading: Reading) -> Bools:
    """Which days lie in a condition's years, months or ranges of dates."""
    distinct, position = np.unique(days, return_inverse=True)
    dates = [date.fromordinal(day).isoformat() for day in distinct.tolist()]
    meets = np.zeros(len(dates), dtype=bool)
    for value in condition.values:
        first, last = _ends(value)
        if not all(ISO_DATE.fullmatch(end) for end in (first, last) if end):
            raise reading.error(
                f"the option where takes dates such as 2019, 2019-06 or 2019-06-01..2020-05-31, "
                f"not {value!r}."
            )
        meets |= [first <= day and day[: len(last)] <= last for day in dates]
    return (meets != condition.negated)[position]


def occasions_meeting(labels: tuple[object, ...], condition: Condition, reading: Reading) -> Bools:
    """Which occasions a condition names. A range between two labels runs in order of time."""
    names = [folded(str(label)) for label in labels]
    values: list[str] = []
    for value in condition.values:
        first, last = _ends(folded(value))
        first, last = first or names[0], last or names[-1]
        between = first in names and last in names
        values += names[names.index(first) : names.index(last) + 1] if between else [value]
    column = Column.of("occasion", names, np.arange(len(names)), np.arange(len(names)))
    meets = cells_meeting(column, Condition("", tuple(values), condition.negated), reading)
    if meets.sum() < 2:
        raise reading.error(
            f"{condition} leaves fewer than two of the occasions {listed(labels, 20)}. Widen it."
        )
    reading.notes.append(f"Kept {meets.sum()} of {len(meets)} occasions, with {condition}.")
    return meets


def _ends(value: str) -> tuple[str, str]:
    """The ends of a range, either of which may be empty. A single value is both."""
    first, dots, last = value.partition("..")
    return first.strip(), (last if dots else first).strip()


def _test(value: str, reading: Reading) -> Callable[[str], bool]:
    """Whether a cell is this value, or in this range of numbers or numbered labels."""
    first, last = _ends(folded(value))
    ends = [end for end in (first, last) if end]
    if ".." not in value:
        return lambda cell: folded(cell).removesuffix(".0") == first.removesuffix(".0")
    if all(map(NUMBER.fullmatch, ends)):
        low, high = float(first or "-inf"), float(last or "inf")

        def within(cell: str) -> bool:
            if not NUMBER.fullmatch(text := cell.replace(",", ".")) and not is_missing(cell):
                raise reading.error(
                    f"{cell!r} is not a number, to compare with {value}. Correct it."
                )
            return not is_missing(cell) and low <= float(text) <= high

        return within
    if not all(re.search(r"\d", end) for end in ends):
        raise reading.error(f"{value} is not a range of numbers or dates. List the values instead.")
    return lambda cell: natural(first) <= natural(folded(cell)) <= natural(last or folded(cell))
