"""Columns of tag numbers or ids as numbers, without the cells that only look like them."""

import re
from bisect import bisect
from dataclasses import dataclass, field, replace
from string import ascii_uppercase
from typing import Any

import numpy as np

from jstl_bayes.arrays import Ints
from jstl_bayes.errors import listed
from jstl_bayes.formats.cells.table import Column
from jstl_bayes.formats.doubt import ROWS, confirm, cure
from jstl_bayes.formats.identities.tag_cells import GONE, UNCHECKED, UNREAD, WORD, Judge
from jstl_bayes.formats.reading import Reading
from jstl_bayes.formats.spelling.tags import sample, shape
from jstl_bayes.formats.spelling.words import death_words, folded

MOST_ANIMALS = 2
"""A number on more animals than this is a placeholder. On two, it is a slip to be corrected."""
STATES = {
    GONE: "no tag",
    UNREAD: "a tag that was there but not read",
    UNCHECKED: "a tag that was not checked",
}


@dataclass(frozen=True)
class Numbers:
    """Tag numbers as positions in the sorted ``names``, or else negative states."""

    names: list[str]
    read: Ints
    """(column, capture). An unknown word is ``WORD`` less its position in ``words``."""
    words: dict[str, Ints] = field(default_factory=dict)
    """Each unknown word, and the row of every cell that holds it."""


def read_tag_numbers(columns: list[Column], reading: Reading) -> Numbers:
    """Put the numbers of all the tag columns in one list, since a tag may be written in any."""
    judge = Judge([cell for column in columns for cell in column.levels], reading)
    guesses: dict[str, str] = {}
    meanings = [c.parse_levels(lambda cell: judge.meaning(cell, guesses), reading) for c in columns]
    guessed = {
        cell: meaning
        for column, each in zip(columns, meanings, strict=True)
        if not guesses.keys().isdisjoint(column.levels)
        for cell, meaning in zip(column.levels, each, strict=True)
        if cell in guesses
    }
    words = sorted({folded(cell) for cell, meaning in guessed.items() if meaning == WORD})
    if words:
        codes_of = {word: WORD - n for n, word in enumerate(words)}
        meanings = [
            [
                codes_of[folded(cell)] if m == WORD else m
                for cell, m in zip(c.levels, each, strict=True)
            ]
            for c, each in zip(columns, meanings, strict=True)
        ]
    _report_guesses(guessed, columns, reading)
    if any("0" in column.levels for column in columns) and "0" not in judge.names:
        reading.notes.append("A tag number of 0 was read as no tag.")
    _note_unmet_words(judge, reading)
    numbers = indexed(columns, meanings, reading)
    rows = np.broadcast_to(columns[0].rows, numbers.read.shape)
    unknown = numbers.read <= WORD
    rows, places = rows[unknown], WORD - numbers.read[unknown]
    return replace(numbers, words={word: rows[places == n] for n, word in enumerate(words)})


def indexed(columns: list[Column], meanings: list[list[str | int]], reading: Reading) -> Numbers:
    spelt: dict[Any, str] = {}
    for column, each in zip(columns, meanings, strict=True):
        for cell, meaning in zip(column.levels, each, strict=True):
            if spelt.setdefault(meaning, cell) > cell:
                spelt[meaning] = cell
    names = sorted(meaning for meaning in spelt if isinstance(meaning, str))
    position: dict[Any, int] = {state: state for state in spelt if isinstance(state, int)}
    position.update(zip(names, range(len(names)), strict=True))
    read = [
        np.array([position[meaning] for meaning in each])[column.index]
        for column, each in zip(columns, meanings, strict=True)
    ]
    padded = (name for name in names if name[0] == "0" or not name.isalnum())
    if twins := [
        f"{name} and {bare(name)}"
        for name in padded
        if bare(name) != name and bare(name) in position
    ]:
        reading.doubt(
            f"The tag numbers {listed(twins, 5)} differ only in leading zeros or punctuation, and "
            "were not used to join captures. Spell them alike if they are the same."
        )
    _doubt_missing_prefixes(names, reading)
    return Numbers([spelt[name] for name in names], np.array(read, dtype=np.int64))


def _doubt_missing_prefixes(names: list[str], reading: Reading) -> None:
    """Numbers such as 4001, in a column that mostly has K4001. ``names`` is sorted."""
    first_lettered = bisect(names, "9\uffff")
    digits = set(filter(str.isdecimal, names[:first_lettered]))
    if not 0 < len(digits) < len(names) - first_lettered:
        return
    stripped = ((name, name.lstrip(ascii_uppercase)) for name in names[first_lettered:])
    alike = {number: name for name, number in stripped if number in digits}
    if len(alike) > len(digits) / 2:
        pairs = (f"{number} and {name}" for number, name in alike.items())
        reading.doubt(
            f"The tag numbers {listed(pairs, 5)} differ only in a prefix, and were taken for "
            "different tags. Spell them alike if they are the same."
        )


def bare(number: str) -> str:
    """A tag number without its leading zeros and punctuation."""
    return re.sub(r"^0+|[\W_]", "", number).upper()


def _report_guesses(guessed: dict[str, str | int], columns: list[Column], reading: Reading) -> None:
    def rows(cells: list[str]) -> Ints:
        return np.concatenate([c.rows[c.where(set(cells).__contains__)] for c in columns])

    deaths = [cell for cell in guessed if death_words(cell)]
    numbers = [cell for cell, meaning in guessed.items() if isinstance(meaning, str)]
    if unsure := sorted(set(numbers) - set(deaths)):
        reading.doubt(
            f"Tag numbers with a query or a remark ({listed(map(repr, unsure), 5)}; {ROWS}) were "
            "read as the numbers alone.",
            cure("If they cannot be trusted", unread=unsure),
            rows=rows(unsure),
            columns=[column.name for column in columns],
        )
    if deaths:
        reading.doubt(
            f"Cells such as {deaths[0]!r} ({ROWS}) speak of a death, but the "
            "animals were read as released. Write losses on capture in a column headed 'fate'.",
            rows=rows(deaths),
        )
    for state in (GONE, UNREAD, UNCHECKED):
        if cells := [cell for cell, meaning in guessed.items() if meaning == state]:
            doubt_words(cells, state, rows(cells), reading)


def doubt_words(
    cells: list[str],
    state: int,
    rows: Ints,
    reading: Reading,
    reason: str = "they are not like the other tag numbers",
) -> None:
    """Say what cells that are no tag numbers were taken to mean, and how to say otherwise."""
    names = {GONE: "no_tag", UNREAD: "unread", UNCHECKED: "unchecked"}
    own = names.pop(state)
    reading.doubt(
        f"Cells that hold {listed(map(repr, cells))} ({len(rows):,} in all: {ROWS}) were read as "
        f"{STATES[state]}, since {reason}. The options {', '.join(names.values())} and tag_names "
        "give them other meanings.",
        confirm(**{own: cells}),
        rows=rows,
    )


def _note_unmet_words(judge: Judge, reading: Reading) -> None:
    options = reading.options
    if stated := {*options.no_tag, *options.unread, *options.unchecked, *options.tag_names}:
        met = set(map(folded, judge.cells))
        if unmet := sorted(word for word in stated if folded(word) not in met):
            reading.notes.append(f"No column of tag numbers holds {listed(map(repr, unmet))}.")


def without_shared_numbers(
    numbers: Numbers, animal: Ints, time: Ints, rows: Ints, reading: Reading
) -> Numbers:
    """Read as unread any number that would join many animals. ``animal`` is an id, or negative."""
    read, size = numbers.read, len(numbers.names)
    if not size:
        return numbers
    shared = np.zeros(size, dtype=bool)
    with_id = (read >= 0) & (animal >= 0)
    if with_id.any():
        pairs = np.unique(np.broadcast_to(animal, read.shape)[with_id] * size + read[with_id])
        shared |= np.bincount(pairs % size, minlength=size) > MOST_ANIMALS
    if len(read) > 1:
        shared |= _rival_partners(read[:2], time, size) >= MOST_ANIMALS
    shared[_oddly_common(numbers)] = True
    named = set(map(folded, reading.options.tag_names))
    found = [n for n in np.flatnonzero(shared).tolist() if folded(numbers.names[n]) not in named]
    if not found:
        return numbers
    cells = np.isin(read, found)
    where = np.broadcast_to(rows, read.shape)[cells]
    doubt_words(
        [numbers.names[n] for n in found],
        UNREAD,
        where,
        reading,
        "they would join too many animals",
    )
    return replace(numbers, read=np.where(cells, UNREAD, read))


def _rival_partners(read: Ints, time: Ints, size: int) -> Ints:
    """For each number, how many of its partners turn up while an earlier one is still in use.

    A tag whose partner is replaced has several, but only one at a time.
    """
    both = (read >= 0).all(axis=0) & (read[0] != read[1])
    low, high = np.sort(read[:, both], axis=0)
    pairs, pair = np.unique(low * size + high, return_inverse=True)
    number = np.r_[pairs // size, pairs % size]
    if np.bincount(number).max(initial=0) <= MOST_ANIMALS:
        return np.zeros(size, dtype=np.int64)
    first, last = np.full(len(pairs), time.max()), np.full(len(pairs), time.min())
    np.minimum.at(first, pair, time[both])
    np.maximum.at(last, pair, time[both])
    order = np.lexsort((np.tile(first, 2), number))
    number, first, last = number[order], np.tile(first, 2)[order], np.tile(last, 2)[order]
    rival = (number[1:] == number[:-1]) & (first[1:] <= last[:-1])
    return np.bincount(number[1:][rival], minlength=size)


def _oddly_common(numbers: Numbers) -> list[int]:
    """The commonest number, if it is far commoner than the next and is not shaped like the rest."""
    counts = np.bincount(numbers.read[numbers.read >= 0], minlength=2)
    top = int(np.argmax(counts))
    if counts[top] < max(5, 2 * np.partition(counts, -2)[-2]) or len(numbers.names) < 10:
        return []
    others = [name for name in sample(numbers.names) if name != numbers.names[top]]
    return [] if shape(numbers.names[top]) in map(shape, others) else [top]
