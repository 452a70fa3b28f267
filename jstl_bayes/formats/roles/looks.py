"""What a column looks like by its values. Later stages ask again, once animals are known."""

import re
from collections import Counter

import numpy as np
from numpy.typing import NDArray

from jstl_bayes.arrays import Bools
from jstl_bayes.formats.cells.header import are_dates_or_years
from jstl_bayes.formats.cells.table import Column, remembered
from jstl_bayes.formats.spelling.tags import (
    FEW_LEVELS,
    SAMPLE,
    TAG_WORDS,
    UNCHECKED_WORDS,
    look_like_numbers,
    sample,
    shape,
    tag_state,
)
from jstl_bayes.formats.spelling.words import DEAD, is_missing, plain

DIGIT = re.compile("[1-9]")
SURE_VALUES = 30
"""With fewer distinct values, a measurement such as mass at birth may be each animal's own."""


@remembered
def holds_numbers(column: Column) -> bool:
    """Whether a column's cells could be tag numbers."""
    return look_like_numbers(column.levels) and not are_dates_or_years(column.levels)


def holds_states(column: Column) -> bool:
    """Whether a column says only that something was there, or was not."""
    if len(column.levels) > FEW_LEVELS:
        return False
    states = set(map(tag_state, column.levels))
    return states <= {"", "0", "1", "u"} and bool(states & {"0", "1"})


@remembered
def given(column: Column) -> Bools:
    """Which rows hold something other than a word for nothing."""
    return column.where(lambda cell: plain(cell) not in TAG_WORDS)


@remembered
def written(column: Column) -> Bools:
    return ~column.where(is_missing)


@remembered
def stated(column: Column) -> Bools:
    """Which rows hold a value: not nothing, nor a usual word for unknown."""
    return written(column) & ~column.where(lambda cell: plain(cell) in UNCHECKED_WORDS)


@remembered
def numbered(column: Column) -> Bools:
    """Which rows hold something with a digit other than 0 in it."""
    return column.where(DIGIT.search)


def follows_animals(column: Column, animal: NDArray[np.integer], known: Bools) -> bool:
    """Whether each value belongs to one animal, and is seen on it again, as a tag number is."""
    rows = known & numbered(column)
    size = len(column.levels)
    pairs = np.unique(animal[rows].astype(np.int64) * size + column.index[rows])
    owners = np.bincount(pairs % size)
    n_values = int(np.count_nonzero(owners))
    repeats = int(rows.sum()) - len(pairs)
    recaptures = int(rows.sum()) - len(np.unique(pairs // size))
    if (
        n_values < SURE_VALUES
        and rows.all()
        and all(len(c) < 4 and not c[:1].isalpha() for c in column.levels)
    ):
        return False
    return n_values > 1 and repeats > recaptures / 2 and int((owners == 1).sum()) >= 0.8 * n_values


def meetings(column: Column, time: Column, rows: Bools) -> int:
    """How many distinct pairs of a value and a time these rows hold."""
    return len(np.unique(column.index[rows].astype(np.int64) * len(time.levels) + time.index[rows]))


def recurs(column: Column, time: Column) -> bool:
    """Whether any value is met at two times."""
    return meetings(column, time, given(column)) > len(np.unique(column.index[given(column)]))


@remembered
def code_shape(column: Column) -> str | None:
    """The usual shape of a column's cells, if no measurement would have it."""
    shapes = Counter(shape(cell) for cell in sample(column.levels) if "9" in shape(cell))
    usual, count = max(shapes.items(), key=lambda item: item[1], default=("", 0))
    long_number = usual.isdecimal() and len(usual) > 4 and count > 0.9 * shapes.total()
    return usual if "A" in usual or long_number else None


def dead_words(column: Column) -> list[str]:
    """The cells that say that an animal is dead, and little else."""
    said = (cell for cell in column.levels[:SAMPLE] if len(cell) < 20)
    return [cell for cell in said if DEAD.fullmatch(plain(cell).removeprefix("found ").strip("."))]
