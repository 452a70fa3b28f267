"""Columns that look like an age."""

import re
from collections.abc import Iterator

import numpy as np

from jstl_bayes.arrays import Floats
from jstl_bayes.formats.cells.table import Column
from jstl_bayes.formats.doubt import Doubt
from jstl_bayes.formats.identities.linking import disagree
from jstl_bayes.formats.judgement.case import Case
from jstl_bayes.formats.options import flag_of_fit
from jstl_bayes.formats.roles.looks import written
from jstl_bayes.formats.spelling.headings import CALENDAR, has_word
from jstl_bayes.formats.spelling.tags import FEW_LEVELS, SAMPLE
from jstl_bayes.formats.spelling.words import is_missing, key, plain
from jstl_bayes.warning_kinds import of_data

AGE_WORD = r"ages?"
YOUNG = re.compile(r"pup|calf|chick|juv\w*|sub\W?adult|yearling|immature|hatchling|young|larva\w*")


def _ages(column: Column) -> Floats | None:
    """Each distinct cell's number, if the column could hold ages."""
    if len(column.levels) > SAMPLE * 5:
        return None
    cells = [cell for cell in column.levels if not is_missing(cell)]
    if not cells or not all(re.fullmatch(r"\d{1,3}(\.\d+)?", cell) for cell in cells):
        return None
    return np.array([np.nan if is_missing(cell) else float(cell) for cell in column.levels])


def _unused(column: Column, advice: str, case: Case) -> Doubt:
    finding = f"The column {column.name!r} looks like an age, {advice}"
    return case.reading.found(finding, columns=[column.name], kind=of_data.UNUSED_AGE)


def _unused_number(column: Column, ages: Floats, case: Case) -> Doubt:
    classes = int(np.clip(np.nanmax(ages) + 1, 2, 5))
    advice = (
        "and a model uses it only if told to. To let rates depend on it, give jstl fit "
        f"--age-classes {classes} {flag_of_fit('known-age', column.name)}."
    )
    return _unused(column, advice, case)


def named_age(case: Case) -> Iterator[Doubt]:
    """Two values, or a heading such as "age class", are only groups."""
    for column in case.open:
        headed = has_word(column.name, AGE_WORD) and not has_word(
            column.name, "class|group|code|cat"
        )
        if headed and (ages := _ages(column)) is not None and np.isfinite(ages).sum() > 2:
            yield _unused_number(column, ages, case)


def counted_age(case: Case) -> Iterator[Doubt]:
    """A number that grows between an animal's captures by just the time that has passed."""
    captures, when = case.captures, case.joined.when
    clock = np.r_[0, np.cumsum(when.intervals or np.ones(len(when.labels) - 1))][captures.occasion]
    for column in case.open:
        numbers_rows = len(column.levels) == len(column.rows) > FEW_LEVELS
        numbers_times = key(column.name) in (*CALENDAR, "night")
        if numbers_rows or numbers_times or (ages := _ages(column)) is None:
            continue
        age = ages[column.index]
        earlier, later = captures.steps(np.isfinite(age))
        passed, grown = clock[later] - clock[earlier], age[later] - age[earlier]
        in_step = (np.abs(grown - passed) < 0.5)[passed > 0.5]
        if len(in_step) < 2 or in_step.mean() < 0.9:
            continue
        # The number of the occasion grows in the same way, but is the same for all who are caught.
        if disagree(captures.occasion, column.index, np.isfinite(age)).any():
            yield _unused_number(column, ages, case)


def growing_classes(case: Case) -> Iterator[Doubt]:
    """Classes such as pup and adult, if animals grow from one to another."""
    advice = (
        "and was kept only as it is at each record's first capture. To let rates change as "
        "animals grow, write it as a number of intervals, for the options age-classes and "
        "known-age of jstl fit."
    )
    for column in (column for column in case.open if len(column.levels) <= FEW_LEVELS):
        young = column.where(lambda cell: YOUNG.fullmatch(plain(cell)))
        earlier, later = case.captures.steps(written(column))
        if (young[earlier] & (column.index[earlier] != column.index[later])).any():
            yield _unused(column, advice, case)
