"""Reading what was noted at tagging, known ages and evidence, from the data's columns."""

import math

import numpy as np

from jstl_bayes.arrays import Ints
from jstl_bayes.errors import InputError, listed
from jstl_bayes.histories.counts import Counts
from jstl_bayes.histories.pieces import UNKNOWN, Noted
from jstl_bayes.histories.records import TagHistories
from jstl_bayes.model.specification import Specification

MAX_LEVELS = 20
OLDEST = 500  # intervals, beyond which a known age is a year, a date or a code
_MISSING = ("", "na", "nan", "n/a", "<na>", "?", ".")


def distinct_cells(
    data: TagHistories | Counts, column: str, setting: str
) -> tuple[list[str], Ints]:
    """A column's distinct cells, with every missing one empty, and the cell of each row."""
    if not isinstance(data, TagHistories):
        raise InputError(f"{setting} needs the histories themselves, and these are only counts.")
    if column not in data.columns:
        raise InputError(
            f"{data.design.source} has no column {column!r} for {setting}. "
            + (f"It has: {listed(data.columns, 30)}." if data.columns else "Add one to the file.")
        )
    texts = np.array(["" if cell is None else str(cell).strip() for cell in data.columns[column]])
    texts[np.isin(np.char.lower(texts), _MISSING)] = ""
    cells, cell_of = np.unique(texts, return_inverse=True)
    return cells.tolist(), cell_of


def _known_ages(data: TagHistories | Counts, column: str, entry_age: int, classes: int) -> Ints:
    cells, cell_of = distinct_cells(data, column, "known_age")
    assert isinstance(data, TagHistories)
    ages = []
    for i, cell in enumerate(cells):
        try:
            age = float(cell) - entry_age if cell else UNKNOWN
        except ValueError:
            age = math.nan
        if cell and not (age >= 0 and float(age).is_integer()):
            raise InputError(
                f"{data.design.source}, rows {listed(data.rows[cell_of == i])}: {column!r} is "
                f"{cell!r}. A known age is a whole number of intervals, {entry_age} or more. "
                "Correct it, or leave the cell empty if the age is not known."
            )
        if age > OLDEST:
            raise InputError(
                f"{data.design.source}, rows {listed(data.rows[cell_of == i])}: {column!r} is "
                f"{cell!r}, which is too much for an age. If it is a year of birth, subtract it "
                "from the year of the first capture. If it means unknown, leave the cell empty. "
                f"If it is true, write {entry_age + classes - 1}, the age of the oldest class."
            )
        ages.append(min(int(age), classes - 1))
    return np.array(ages, dtype=np.int64)[cell_of]


def _levels(cells: list[str], where: str) -> tuple[str, ...]:
    levels = tuple(cell for cell in cells if cell)
    if len(levels) < 2:
        raise InputError(
            f"{where} needs two or more values to be evidence, and has {listed(levels) or 'none'}. "
            "An empty cell means not examined, so write a word such as 'clean' where the animal "
            "was examined and nothing was found."
        )
    if len(levels) > MAX_LEVELS:
        raise InputError(
            f"{where} has {len(levels)} different values, and evidence may have {MAX_LEVELS}. "
            "Sort them into a few classes."
        )
    for spelling in {level.casefold() for level in levels}:
        if len(alike := [level for level in levels if level.casefold() == spelling]) > 1:
            raise InputError(
                f"{where} has both {' and '.join(map(repr, alike))}. Spell them alike."
            )
    return levels


def read_noted(
    data: TagHistories | Counts,
    spec: Specification,
    levels: tuple[str, ...] = (),
    stratum: Ints | None = None,
) -> tuple[Noted | None, tuple[str, ...]]:
    """What was noted of each row, if the model uses any of it, and the levels of the evidence."""
    if spec.known_age is None and spec.evidence is None and stratum is None:
        return None, ()
    ages = level_of = unknown = np.full(len(getattr(data, "freq", ())), UNKNOWN)
    if spec.known_age is not None:
        ages = _known_ages(data, spec.known_age, spec.entry_age or 0, spec.age_classes or 1)
    if spec.evidence is not None:
        cells, cell_of = distinct_cells(data, spec.evidence, "evidence")
        levels = levels or _levels(cells, f"{data.design.source}: {spec.evidence!r}")
        level_of = np.array([levels.index(cell) if cell else UNKNOWN for cell in cells])[cell_of]
    return Noted(ages, level_of, unknown if stratum is None else stratum), levels
