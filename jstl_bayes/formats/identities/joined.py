"""Captures once they are joined into records, and the value that a column has for each record."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jstl_bayes.arrays import Bools, Ints
from jstl_bayes.formats.cells.table import Column
from jstl_bayes.formats.doubt import counted, cure
from jstl_bayes.formats.identities.linking import disagree, first_of_each
from jstl_bayes.formats.reading import Reading
from jstl_bayes.formats.roles.looks import stated, written
from jstl_bayes.formats.roles.report import KEPT
from jstl_bayes.formats.roles.values import unknown_cells, without_unknown
from jstl_bayes.formats.spelling.headings import has_word
from jstl_bayes.formats.spelling.tags import SAMPLE
from jstl_bayes.formats.spelling.words import is_missing, key, plain

FIXED_TRAITS = ("sex", "species")
CHANGING_WORD = r"ages?|aged|stage|scars?|scarred|evidence"


@dataclass(frozen=True)
class Captures:
    """Each capture's record, occasion, time and row."""

    record: Ints
    occasion: Ints
    time: Ints
    rows: Ints

    @cached_property
    def order(self) -> Ints:
        """The captures by record, and within a record by time."""
        return np.lexsort((self.time, self.record))

    @cached_property
    def first(self) -> Ints:
        """Each record's first capture."""
        return self.order[np.r_[True, np.diff(self.record[self.order]) > 0]]

    @cached_property
    def opening(self) -> Bools:
        """Which captures are at their record's first occasion."""
        return self.occasion == self.occasion[self.first][self.record]

    @cached_property
    def closing(self) -> Bools:
        """Which captures are at their record's last occasion."""
        last = self.order[np.r_[np.diff(self.record[self.order]) > 0, True]]
        return self.occasion == self.occasion[last][self.record]

    def steps(self, given: Bools) -> tuple[Ints, Ints]:
        """The earlier and the later of each record's consecutive captures, among those given."""
        order = self.order[given[self.order]]
        same = np.diff(self.record[order]) == 0
        return order[:-1][same], order[1:][same]

    def earliest(self, column: Column, given: Bools) -> Column:
        """Each record's first value among the captures given, or else that of its first."""
        return column.take(first_of_each(self.record, ~given, self.time, column.index))

    def rows_of(self, records: Bools) -> Ints:
        return self.rows[records[self.record]]


def noted(column: Column, reading: Reading) -> Bools:
    """Which rows hold a value: not nothing, nor a word for unknown, whether usual or stated."""
    unknown = unknown_cells(column, reading)
    return stated(column) & ~column.where(unknown.__contains__) if unknown else stated(column)


def constant_value(column: Column, captures: Captures, reading: Reading) -> Column:
    """Each record's value in a column that must not change."""
    given = written(column)
    if (varies := disagree(captures.record, column.index, given)).any():
        raise reading.error(
            f"{column.name!r} changes between captures with the same tag. Correct it, or the tag "
            "number if it is on two animals.",
            cure("If it is about the capture, and not the animal", keep=[column.name]),
            rows=captures.rows_of(varies),
            columns=[column.name],
        )
    return captures.earliest(column, given)


def record_values(column: Column, captures: Captures, reading: Reading) -> NDArray[Any]:
    """Each record's value in any other column.

    What may change is taken at the first capture, and is empty if it was not noted then. What does
    not, such as sex, is taken from whichever capture first notes it.
    """
    name, known = column.name, without_unknown(column, reading)
    given = written(known)
    varies = disagree(captures.record, column.index, given)
    if key(name) in (*FIXED_TRAITS, *map(key, reading.options.groups)):
        # The word for unknown stays where nothing else was noted, since a group needs a name.
        reading.uses[name] = f"{KEPT}; the first value noted for each record"
        first = first_of_each(
            captures.record, ~noted(column, reading), ~written(column), captures.time, column.index
        )
        return column.take(first).values()
    column = known
    if not (varies.any() or has_word(name, CHANGING_WORD) or _is_a_flag(column)):
        reading.uses[name] = f"{KEPT}; the first value noted for each record"
        return captures.earliest(column, given).values()
    if varies.any():
        reading.notes.append(
            f"{name!r} changes within {counted(varies.sum(), 'record')}, and was kept as it is at "
            "each record's first capture."
        )
    reading.uses[name] = f"{KEPT}; its value at each record's first capture"
    values = captures.earliest(column, given & captures.opening).values()
    at_first = np.bincount(captures.record, given & captures.opening) > 0
    return np.where(at_first, values, "")


def _is_a_flag(column: Column) -> bool:
    """Whether a column notes only that something was so, which a later capture does not date."""
    cells = [cell for cell in column.levels[:SAMPLE] if not is_missing(cell)]
    return len(cells) == 1 or all(plain(cell) in ("yes", "no", "y", "n") for cell in cells)
