"""Sightings as they are written, and their codes."""

from collections.abc import Sequence

from jstl_bayes.formats.spelling.words import EXPONENT, MISSING, NO, YES, key, plain
from jstl_bayes.histories import codes

MISSED = 254
"""The code of a dot: an occasion at which no sampling was done."""
SINGLES = {
    "0": codes.NOT_SEEN,
    "1": codes.FIRST_TAG,
    "2": codes.BOTH_TAGS,
    "b": codes.NO_TAG,
    "u": codes.UNCHECKED,
    "r": codes.TEXT.index("R0"),
    ".": MISSED,
}
PAIRS = {text.lower(): code for code, text in enumerate(codes.TEXT)}
PAIRS[".."] = MISSED
PAIRS["1x"] = codes.FIRST_TAG  # In R's package Petersen: one tag, and nobody knows which.
RESIGHTED = {text.lower() for text in codes.RESIGHTING_TEXT} - set(PAIRS)
"""Pairs for an animal that was seen and not caught."""
AS_CAPTURED = bytes.maketrans(b"smn", b"1ub")
SIDES_SEEN = {"l": "10", "left": "10", "r": "01", "right": "01"}
SIDES_SEEN |= dict.fromkeys(("lr", "rl", "both", "leftright", "rightleft"), "11")
SIGNS = {
    "++": "11",
    "+-": "10",
    "-+": "01",
    "--": "bb",
    "+u": "1u",
    "u+": "u1",
    "-u": "0u",
    "u-": "u0",
}
"""The codes of R's ``marked`` package."""
WAYS = "Write 11, 10, 01 or 00; or 1 or 0; or the number of tags, 2, 1 or 0."


def spelling(cell: str) -> str:
    """A sighting in the spelling of ``SINGLES`` or ``PAIRS``, or nothing for an empty cell."""
    text = plain(cell).strip("'{}()[]").replace(" ", "").removesuffix(".0").removesuffix(",0")
    if EXPONENT.fullmatch(text) and "," not in text and float(text) in (0, 1, 2, 10, 11):
        text = str(int(float(text)))
    if text in YES or text in NO:
        return "1" if text in YES else "0"
    return "" if text in MISSING else SIGNS.get(text, text)


def is_pair(text: str) -> bool:
    return text in PAIRS or text in RESIGHTED


def is_sighting(cell: str) -> bool:
    """Whether a cell may be a sighting. A lone R is too common a letter to count."""
    text = spelling(cell)
    return text in ("", "s") or (text in SINGLES and text != "r") or is_pair(text)


def is_plain_sighting(cell: str) -> bool:
    """Whether a cell is a sighting that is not also a likely heading or tag number, as R1 is."""
    text = spelling(cell)
    rare = text == "s" or text in RESIGHTED or codes.UNCHECKED < PAIRS.get(text, 0) < MISSED
    return is_sighting(cell) and not rare


def name_sides_seen(cells: Sequence[str]) -> bool:
    """Whether cells say which tags were seen, as ``LR``, ``L`` and ``R`` do."""
    said = {SIDES_SEEN.get(key(cell)) or spelling(cell) in ("", "0", ".", "u") for cell in cells}
    return False not in said and "11" in said


def sides_as_digits(cell: str) -> str:
    return SIDES_SEEN.get(key(cell), cell)
