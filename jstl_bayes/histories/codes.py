"""What can be observed of an animal at one occasion.

A sighting is written with a character for each tag position: ``1`` (there on arrival), ``0`` (not
there), ``R`` (not there, and a new tag put on) or ``U`` (not checked). Two zeros mean that the
animal was not seen, so one seen with no tags is written ``BB``.

Its code is its position in :data:`TEXT`. The codes of ``10``, ``01`` and ``11`` are also bit sets
of the two positions, and the tables below give such a bit set for every code.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike, NDArray

from jstl_bayes.arrays import Ints

type Sightings = NDArray[np.uint8]

NOT_SEEN = 0
FIRST_TAG = 1
SECOND_TAG = 2
BOTH_TAGS = 3
NO_TAG = 4
UNCHECKED = 5
POSITIONS = (FIRST_TAG, SECOND_TAG)
NO_CODE = 255
"""In a lookup table, where no sighting can be written."""

TEXT = (
    *("00", "10", "01", "11", "BB", "UU"),
    *("1R", "R1", "0R", "R0", "RR"),
    *("1U", "U1", "0U", "U0", "RU", "UR"),
)
"""Each code as it is written in a history with two characters an occasion."""


MISSED, CAUGHT, NO_VISIT = range(3)
"""What became of an animal at one visit. After a loss on capture, it meets no more of them."""


def _as_resighting(text: str) -> str:
    return text.replace("1", "s") if "1" in text else text.replace("U", "m").replace("B", "n")


RESIGHTING_TEXT = tuple(map(_as_resighting, TEXT))
"""Each code as it is written for an animal that was seen and not caught.

``s`` is a tag that was read. An animal that was known by its mark has ``m`` for a position that was
not checked, and ``nn`` if it had no tags.
"""


def _positions_with(characters: str) -> NDArray[np.uint8]:
    """For each code, the bit set of the positions that are written with one of these characters."""
    sets = [
        FIRST_TAG * (text[0] in characters) + SECOND_TAG * (text[1] in characters) for text in TEXT
    ]
    sets[NOT_SEEN] = 0
    return np.array(sets, dtype=np.uint8)


PRESENT = _positions_with("1")
ABSENT = _positions_with("0BR")
REPLACED = _positions_with("R")
UNKNOWN = _positions_with("U")
ON_RELEASE = PRESENT | REPLACED
FULLY_CHECKED = (PRESENT | ABSENT) == BOTH_TAGS
HALF_CHECKED = (UNKNOWN == FIRST_TAG) | (UNKNOWN == SECOND_TAG)
NO_TAG_READ = (PRESENT == 0) & (np.arange(len(TEXT)) != NOT_SEEN)

AS_FIRST_CAPTURE = np.array([TEXT.index(text.replace("R", "1")) for text in TEXT], dtype=np.uint8)
"""Each code as it stands at a first capture, where a tag put on is an original."""

MIRRORED = np.array([TEXT.index(text[::-1]) for text in TEXT], dtype=np.uint8)
"""Each code with its two positions exchanged."""


def _codes_by_sets() -> NDArray[np.uint8]:
    table, seen = np.full((4, 4, 4), NO_CODE, dtype=np.uint8), np.arange(1, len(TEXT))
    table[PRESENT[seen], REPLACED[seen], UNKNOWN[seen]] = seen
    return table


_BY_SETS = _codes_by_sets()


def sighting_code(
    present: ArrayLike, replaced: ArrayLike = 0, unknown: ArrayLike = 0
) -> NDArray[np.uint8]:
    """The code of an animal that was seen, from the bit sets of its tags in each state."""
    return _BY_SETS[np.asarray(present), np.asarray(replaced), np.asarray(unknown)]


def by_occasion(sightings: Sightings) -> Iterator[tuple[int, Ints, Ints]]:
    """Each occasion of the sightings (row, occasion), with the rows seen then and their codes."""
    for occasion, column in enumerate(np.ascontiguousarray(sightings.T)):
        rows = np.flatnonzero(column != NOT_SEEN)
        yield occasion, rows, column[rows].astype(np.int64)
