"""Which tags each capture showed, from their numbers or from columns of yes and no."""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from jstl_bayes.arrays import Bools, Ints
from jstl_bayes.errors import listed
from jstl_bayes.formats.cells.table import Column
from jstl_bayes.formats.doubt import cure
from jstl_bayes.formats.identities.tag_cells import EMPTY, GONE, UNCHECKED, UNREAD
from jstl_bayes.formats.reading import Reading
from jstl_bayes.formats.spelling.headings import LOSS_WORD, has_word, side_of
from jstl_bayes.formats.spelling.sightings import is_plain_sighting
from jstl_bayes.formats.spelling.tags import (
    NO_TAG_WORDS,
    SAMPLE,
    SIDE_WORDS,
    STATE_WORDS,
    UNCHECKED_WORDS,
    tag_state,
)
from jstl_bayes.formats.spelling.words import NO, folded, plain
from jstl_bayes.histories import codes

type Bits = NDArray[np.uint8]

WORDS = re.compile(r"\D{3,}")


@dataclass(frozen=True)
class Shown:
    """For each capture, bit sets of the two tags. One that is in none of them was not there."""

    present: Bits
    replaced: Bits
    unknown: Bits
    blank: Bits
    """Tags that count as absent only because a cell is empty."""

    @classmethod
    def of(cls, cells: Ints, replaced: Bits) -> "Shown":
        """From (position, capture) cells, which are tag numbers or states."""
        present = _bits((cells >= 0) | (cells == UNREAD)) & ~replaced
        return cls(present, replaced, _bits(cells == UNCHECKED), _bits(cells == EMPTY))

    def as_usual_at(self, untagged: Bools, first: Ints) -> "Shown":
        """Give removed animals the tags that most get, since a history must start with some."""
        if not untagged.any():
            return self
        tagged = self.present[first[~untagged[first]]]
        usual = np.bincount(tagged, minlength=codes.BOTH_TAGS + 1)[1:].argmax() + 1
        others = (bits * ~untagged for bits in (self.replaced, self.unknown, self.blank))
        return Shown(np.where(untagged, usual, self.present).astype(np.uint8), *others)


def _bits(flags: Bools) -> Bits:
    return (codes.FIRST_TAG * flags[0] + codes.SECOND_TAG * flags[1]).astype(np.uint8)


def _state(cell: str, reading: Reading) -> str | None:
    options = reading.options
    for said, state in ((options.no_tag, "0"), (options.unread, "1"), (options.unchecked, "u")):
        if folded(cell) in map(folded, said):
            return state
    return "u" if plain(cell) in UNCHECKED_WORDS else tag_state(cell)


def hold_only_states(tags: list[Column], reading: Reading) -> bool:
    """Whether columns say which tags were there, without giving their numbers."""
    cells = [cell for tag in tags for cell in tag.levels[:SAMPLE]]
    odd = [cell for cell in cells if _state(cell, reading) is None and not is_plain_sighting(cell)]
    said = sum(_state(cell, reading) in ("1", "2") for cell in cells)
    # A word or two among yes and no is not a tag number either.
    return not odd or (said >= len(tags) and len(odd) <= 4 and all(map(WORDS.fullmatch, odd)))


def stated_tags(tags: list[Column], reading: Reading) -> Shown:
    """The tags from columns that say whether each was there, or from one that says how many."""
    meanings = {"": EMPTY, "0": GONE, "1": UNREAD, "r": 0, "u": UNCHECKED}
    if len(tags) == 1:
        meanings["2"] = 2

    def convert(cell: str) -> int:
        state = _state(cell, reading)
        if state is None or state not in meanings:
            raise ValueError(
                "does not say whether a tag was there. Write 1 or 0, or say what it means with the "
                "option no_tag, unread or unchecked.",
                cure("If it means no tag", no_tag=[cell]),
            )
        return meanings[state]

    cells = np.array([tag.parse(convert, np.int64, reading) for tag in tags])
    if len(tags) == 1:
        second = np.select([cells[0] == 2, cells[0] == UNCHECKED], [UNREAD, UNCHECKED], GONE)
        cells = np.array([np.where(cells[0] == EMPTY, GONE, cells[0]), second])
    return Shown.of(cells, _bits(cells == 0))


def absences(columns: list[Column], opening: Bools, reading: Reading) -> Bools:
    """(column of tags, capture): where a column such as ``right_present`` says the tag was gone.

    ``opening`` marks each record's first capture, at which its tags were there.
    """
    absent = np.zeros((2, len(opening)), dtype=bool)
    for order, column in enumerate(columns):
        side = side_of(column.name)
        if side is None and (by_cell := _absent_sides(column, opening)):
            absent |= np.array(by_cell)[column.index].T
            reading.notes.append(f"The column {column.name!r} says which of both tags were there.")
            continue
        said = _words_for_absent(column, opening, reading)
        absent[order if side is None else side] |= column.where(said.__contains__)
        reading.notes.append(f"In {column.name!r}, a tag is gone at: {listed(said) or 'no cell'}.")
    return absent


def counts_tags(column: Column) -> bool:
    states = set(map(tag_state, column.levels))
    return "2" in states and states <= {"", "0", "1", "2", "u"}


def names_sides(column: Column) -> bool:
    return any(plain(cell) in SIDE_WORDS for cell in column.levels)


def _absent_sides(column: Column, opening: Bools) -> list[tuple[bool, bool]]:
    """For each distinct cell, which tags it says are gone, if it counts them or names a side."""
    if counts_tags(column):
        states = map(tag_state, column.levels)
        return [(state == "0", state in ("0", "1")) for state in states]
    if not names_sides(column):
        return []
    # A column that says "both" at tagging names the tag that is there, and any other the lost one.
    at_tagging = plain(column.levels[np.bincount(column.index[opening]).argmax()])
    names_lost = at_tagging in NO_TAG_WORDS | NO
    sides = [SIDE_WORDS.get(plain(cell)) for cell in column.levels]
    gone = [side if names_lost or side is None else 1 - side for side in sides]
    return [(side == 0, side == 1) for side in gone]


def _words_for_absent(column: Column, opening: Bools, reading: Reading) -> list[str]:
    states = {cell: _state(cell, reading) for cell in column.levels}
    at_tagging = Counter(column.levels[i] for i in column.index[opening].tolist())
    if None in states.values():
        unknown = [cell for cell, state in states.items() if state is None]
        return [c for c in states if states[c] == "0" or (c in unknown and c not in at_tagging)]
    in_words = any(plain(cell) in STATE_WORDS for cell in states)
    gone = "1" if has_word(column.name, LOSS_WORD) and not in_words else "0"
    counts = {s: sum(n for cell, n in at_tagging.items() if states[cell] == s) for s in "01"}
    if counts[gone] > 0.9 * opening.sum():
        gone = "0" if gone == "1" else "1"
    return [cell for cell, state in states.items() if state == gone]
