"""Columns of ids, and of permanent marks' ids, without the cells that name no one animal."""

import numpy as np

from jstl_bayes.arrays import Ints
from jstl_bayes.errors import listed
from jstl_bayes.formats.cells.table import Column
from jstl_bayes.formats.doubt import confirm, cure
from jstl_bayes.formats.identities.tag_cells import EMPTY, Judge, tag_number
from jstl_bayes.formats.identities.tag_numbers import Numbers, indexed
from jstl_bayes.formats.reading import Reading
from jstl_bayes.formats.roles.values import MARK_WORDS
from jstl_bayes.formats.spelling.tags import NO_TAG_WORDS, UNCHECKED_WORDS, UNREAD_WORDS, shape
from jstl_bayes.formats.spelling.words import MISSING, NO, YES, folded, plain


def read_ids(column: Column, occasion: Ints, reading: Reading) -> Numbers:
    """Ids as numbers. Among them, 0 and words such as "lost" are names like any other."""

    def meaning(cell: str) -> str | int:
        if cell.isalnum() and cell.isascii() and not cell.isalpha():
            return cell.upper()
        if plain(cell) in MISSING | UNREAD_WORDS | (UNCHECKED_WORDS - {"u"}):
            return EMPTY
        return tag_number(cell)

    column = without_placeholders(column, occasion, reading)
    return indexed([column], [column.parse_levels(meaning, reading)], reading)


def without_placeholders(
    column: Column, occasion: Ints, reading: Reading, marks: bool = False
) -> Column:
    """A column of ids, or of permanent marks' ids, with cells that name no one animal emptied."""
    options = reading.options
    judge = Judge(column.levels, reading)
    stated = set(map(folded, (*options.no_tag, *options.unread, *options.unchecked)))
    changes = {cell: "" for cell in column.levels if folded(cell) in stated} if stated else {}
    known = MISSING | UNCHECKED_WORDS | UNREAD_WORDS | stated
    known |= YES | NO | MARK_WORDS if marks else set()
    odd = [c for c in column.levels if (c.isalpha() or not c.isalnum()) and folded(c) not in known]
    mostly_numbered = len(judge.numbered) >= len(judge.sample) / 2
    words = []
    for cell in odd:
        if folded(cell) in judge.names or ("#" in cell[:1] and cell[-1] in "!?"):
            continue
        if any(mark in cell[1:] for mark in judge.wildcards):
            meant = judge.verdict(cell).meaning
            changes[cell] = meant if isinstance(meant, str) else ""
        elif mostly_numbered and "9" not in shape(plain(cell)):
            words.append(cell)
    crowded = _twice_at_an_occasion(column, occasion) if words else set()
    changes |= {
        word: "" for word in words if word in crowded or folded(word) in NO_TAG_WORDS | MARK_WORDS
    }
    guessed = {cell: meant for cell, meant in changes.items() if folded(cell) not in stated}
    _doubt_ids(column, guessed, [word for word in words if word not in changes], reading)
    return column.map(lambda cell: changes.get(cell, cell)) if changes else column


def _twice_at_an_occasion(column: Column, occasion: Ints) -> set[str]:
    size = len(column.levels)
    pairs, times = np.unique(occasion * size + column.index, return_counts=True)
    return {column.levels[i] for i in np.unique(pairs[times > 1] % size).tolist()}


def _doubt_ids(column: Column, guessed: dict[str, str], words: list[str], reading: Reading) -> None:
    if guessed:
        readings = (f"{cell!r} as {meant or 'no id'}" for cell, meant in guessed.items())
        reading.doubt(
            f"In the column {column.name!r}, some cells are not like the other ids, and were read "
            f"thus: {listed(readings)}.",
            cure("If they name no animal", no_tag=guessed),
            cure("If each is an id as it stands", tag_names=guessed),
            rows=column.rows[column.where(guessed.__contains__)],
            columns=[column.name],
        )
    if words:
        reading.doubt(
            f"In the column {column.name!r}, {listed(map(repr, words))} is not like the other ids, "
            "but was read as one.",
            confirm(tag_names=words),
            cure("If it names no animal", no_tag=words),
            rows=column.rows[column.where(set(words).__contains__)],
            columns=[column.name],
        )
