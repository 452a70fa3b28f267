"""What tag numbers look like, and the words that are written in their place."""

import re
from collections.abc import Sequence
from string import ascii_letters, digits

from jstl_bayes.formats.spelling.dates import looks_like_a_date
from jstl_bayes.formats.spelling.sightings import is_plain_sighting, spelling
from jstl_bayes.formats.spelling.words import MISSING, plain

NO_TAG_WORDS = MISSING | {"0", ".", "no", "lost", "missing", "absent", "no tag", "untagged", "shed"}
UNREAD_WORDS = frozenset({"unread", "unreadable"})
"""The tag was there, but its number was not taken."""
UNCHECKED_WORDS = frozenset({"u", "?", "unchecked", "not checked", "unknown", "unk"})
"""It is not known whether the tag was there."""
TAG_WORDS = NO_TAG_WORDS | UNREAD_WORDS | UNCHECKED_WORDS
STATE_WORDS = {"present": "1", "lost": "0", "absent": "0", "missing": "0"}
SIDE_WORDS = {"l": 0, "left": 0, "r": 1, "right": 1}
SHAPES = str.maketrans(digits + ascii_letters, "9" * len(digits) + "A" * len(ascii_letters))
MEASURE = re.compile(r"[-+]?\d*[.,]\d+|-\d+|\d\d?:\d\d.*|.*\d[.,]\d\d? ?(k?g|[cm]?m)\b.*")
SAMPLE = 200
FEW_LEVELS = 12
"""A column with no more distinct cells than this holds classes."""


def shape(cell: str) -> str:
    """A cell with 9 for each digit and A for each letter: ``G40214`` is ``A99999``."""
    return cell.translate(SHAPES)


def outline(cell: str) -> str:
    """A cell's shape without its lengths: ``G40214`` is ``A9``."""
    return re.sub(r"(.)\1+", r"\1", shape(cell))


def tag_state(cell: str) -> str | None:
    """``1``, ``0``, ``2``, ``r``, ``u`` or nothing, if a cell says only whether tags were there."""
    text = spelling(cell)
    text = STATE_WORDS.get(text, "0" if text == "b" else text)
    return text if text in ("", "0", "1", "2", "r", "u") else None


def sample[T](cells: Sequence[T]) -> Sequence[T]:
    """Enough of a column's distinct cells to judge it by, spread evenly."""
    return cells[:: len(cells) // SAMPLE + 1]


def look_like_numbers(cells: Sequence[str]) -> bool:
    """Whether distinct cells are mostly codes with digits, and not measures, dates or sightings."""
    given = [cell for cell in sample(cells) if plain(cell) not in TAG_WORDS]
    numbers = [cell for cell in given if _is_code(cell)]
    return len(numbers) >= len(given) / 2 and not all(map(is_plain_sighting, numbers))


def _is_code(cell: str) -> bool:
    if (
        len(cell) > 40
        or len(re.findall("[a-z]{2,} ", cell)) > 1
        or "9" not in shape(cell)
        or looks_like_a_date(cell)
    ):
        return False
    is_long_number = cell.count(".") == 1 and len(cell) > 12 and cell.index(".") == 3
    return is_long_number or not MEASURE.fullmatch(cell.removesuffix(".0"))
