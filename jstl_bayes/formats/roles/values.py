"""Numbers, marks and fates in their columns. A failure ends a sentence about the cell."""

import math
import re

import numpy as np

from jstl_bayes.arrays import Floats, Ints
from jstl_bayes.errors import listed
from jstl_bayes.formats.cells.table import Column
from jstl_bayes.formats.doubt import confirm, cure
from jstl_bayes.formats.reading import MAX_FREQUENCY, Reading
from jstl_bayes.formats.roles.looks import dead_words
from jstl_bayes.formats.spelling.words import MISSING, NO, YES, folded, is_yes_or_no, key, plain

MARK_WORDS = frozenset({"marked", "branded", "unmarked", "unbranded"})


def number(cell: str, reading: Reading, whole: bool = False) -> float:
    """A number with either decimal mark, and any usual mark between its thousands."""
    text = re.sub(r"(?<=\d)[ '\u2019](?=\d{3}(?!\d))", "", plain(cell))
    decimal = reading.options.decimal or ("point" if reading.separator == "," else None)
    if re.fullmatch(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", text):
        if decimal is None and whole and not text.endswith("000"):
            raise ValueError(
                "is a whole number only if its mark stands between thousands. Correct it.",
                cure("If it does", decimal="comma" if "." in text else "point"),
            )
        if decimal is None:
            raise ValueError(
                "may have a decimal mark or a mark between thousands.",
                cure("If the decimal mark is a point", decimal="point"),
                cure("If it is a comma", decimal="comma"),
            )
        text = text.replace("," if decimal == "point" else ".", "")
    elif grouped := re.fullmatch(r"[-+]?[1-9]\d{0,2}([.,])\d{3}(\1\d{3})*((?!\1)[.,]\d+)?", text):
        text = text.replace(grouped[1], "")
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        value = math.nan
    if math.isnan(value) or "_" in text:
        raise ValueError("is not a number. Correct it.")
    return value


def frequencies(column: Column, reading: Reading) -> Ints:
    """Whole numbers of animals, negative for losses on capture."""

    def convert(cell: str) -> int:
        value = number(cell, reading, whole=True)
        if not value.is_integer() or abs(value) > MAX_FREQUENCY:
            raise ValueError(
                f"is not a whole number of animals, up to {MAX_FREQUENCY:,}. Correct it."
            )
        return int(value)

    return column.parse(convert, "int64", reading)


def recycled_odds(column: Column, reading: Reading) -> Floats:
    """Multipliers of the odds of being recycled. An empty cell gives no information."""
    return column.parse(
        lambda cell: 1.0 if plain(cell) in MISSING else number(cell, reading), float, reading
    )


def yes_or_no(cell: str) -> bool:
    """An empty cell is a no."""
    text = plain(cell)
    if text not in YES and text not in NO and text not in MISSING:
        raise ValueError("is neither yes nor no. Write 1 or 0.")
    return text in YES


def permanent_marks(column: Column, reading: Reading) -> Column:
    """Each row's permanent mark: its id, ``1`` where marks have no ids, or nothing."""
    unmarked = MISSING | {"0", "no", "false", "unmarked", "unbranded"}
    marked = {"yes", "true", "marked", "branded"}
    letters = YES | NO | {"u", "b"}
    have_ids = len({plain(cell) for cell in column.levels} - unmarked - marked - letters) > 0

    def convert(cell: str) -> str:
        text = plain(cell)
        if text in unmarked or (not have_ids and (text in NO or text == "u")):
            return ""
        if re.fullmatch(r"\?|unknown|unk|#.*[!?]", text) or (have_ids and text in marked):
            raise ValueError(
                "is not like the rest. Write 1 or 0 in every row, or else the permanent mark's id "
                "wherever there is one."
            )
        return text.upper() if have_ids else "1"

    return Column.of(column.name, column.parse_levels(convert, reading), column.index, column.rows)


def dead_cells(column: Column, reading: Reading) -> frozenset[str]:
    """The cells that are losses on capture: those with a yes, or with a word for dead."""
    stated = set(map(folded, reading.options.dead))
    if not stated and all(map(is_yes_or_no, column.levels)):
        return frozenset(filter(yes_or_no, column.levels))
    matches = {word: _cells_saying(word, column) for word in sorted(stated)}
    dead = sorted({cell for cells in matches.values() for cell in cells})
    if unmet := [word for word, cells in matches.items() if not cells]:
        raise reading.error(
            f"the option dead names {listed(unmet)}, which is not in the column "
            f"{column.name!r}. Choose from: {listed(column.levels)}.",
            columns=[column.name],
        )
    dead += [cell for cell in dead_words(column) if cell not in dead]
    if not dead:
        rare = rarest(column)
        raise reading.error(
            f"the column {column.name!r} holds {listed(column.levels)}. Write 1 for a loss on "
            "capture and 0 otherwise, or say which words mean one.",
            cure(f"If {rare!r} does", dead=[rare]),
            columns=[column.name],
        )
    alive = [repr(cell) for cell in column.levels if cell and cell not in dead]
    reading.notes.append(
        f"In {column.name!r}, {listed(map(repr, dead))} is a loss on capture"
        + (f", and {listed(alive)} is not." if alive else ".")
    )
    if found := [cell for cell in dead if re.search("found|carcass", plain(cell))]:
        reading.doubt(
            f"Rows that say {listed(map(repr, found))} were read as losses on capture, as if the "
            "animal had lived until then. Remove any that had died at an earlier time.",
            confirm("If they died when caught", dead=found),
            rows=column.rows[column.where(found.__contains__)],
            columns=[column.name],
            settled=stated,
        )
    return frozenset(dead)


def _cells_saying(word: str, column: Column) -> list[str]:
    """The cells that are this word, or if there is none, those that have it among others."""
    return [cell for cell in column.levels if folded(cell) == word] or [
        cell for cell in column.levels if word in re.findall(r"\w+", folded(cell))
    ]


def rarest(column: Column) -> str:
    """The least common cell that is not empty."""
    counts = np.bincount(column.index)
    return column.levels[min(range(len(counts)), key=lambda i: (not column.levels[i], counts[i]))]


def unknown_cells(column: Column, reading: Reading) -> set[str]:
    """The cells that the option ``unknown`` says are no value."""
    said = {folded(cell) for name, cell in reading.options.unknown if key(name) == key(column.name)}
    return {cell for cell in column.levels if folded(cell) in said} if said else set()


def without_unknown(column: Column, reading: Reading) -> Column:
    """The column with those cells emptied."""
    if not (unknown := unknown_cells(column, reading)):
        return column
    reading.notes.append(f"In {column.name!r}, {listed(sorted(unknown))} means unknown.")
    return column.map(lambda cell: "" if cell in unknown else cell)
