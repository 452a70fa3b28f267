"""Joining captures into records by the tag numbers, and permanent marks, that they share."""

import re
from dataclasses import dataclass

import numpy as np

from jstl_bayes.arrays import Bools, Ints
from jstl_bayes.errors import listed
from jstl_bayes.formats.columns.cells import EXPONENT, MISSING, plain
from jstl_bayes.formats.reading import Reading
from jstl_bayes.formats.sources.table import Column

ABSENT = -1
UNREAD = -2
NO_TAG_WORDS = MISSING | {"0", ".", "no", "lost", "missing", "absent", "no tag", "untagged", "shed"}
UNREAD_WORDS = {"u", "?", "unchecked", "not checked", "unread", "unreadable", "unknown", "unk"}


@dataclass(frozen=True)
class Numbers:
    """Tag numbers as positions in the sorted ``names``, or ``ABSENT`` or ``UNREAD``."""

    names: list[str]
    read: Ints
    """(tag, capture)."""


def tag_number(cell: str) -> str:
    """A tag number without the differences of case and spelling that files add."""
    text = plain(cell)
    if text in NO_TAG_WORDS or text in UNREAD_WORDS:
        return "?" * (text in UNREAD_WORDS)
    if (found := EXPONENT.fullmatch(text)) and "e+" in text:
        digits = found[1] + (found[2] or "")
        if len(digits) <= int(found[3]):
            raise ValueError(
                "was turned into a number, and digits may have been rounded away. Go back to the "
                "original, and format the column as text."
            )
        return digits[: int(found[3]) + 1]
    if re.fullmatch(r"#[a-z/0]+[!?]", text):
        raise ValueError("is a spreadsheet's error, not a tag number. Correct it.")
    return (text[:-2] if text.endswith(".0") else text).upper()


def _animal_id(cell: str) -> str:
    if plain(cell) in MISSING | UNREAD_WORDS - {"u"}:
        return ""
    return tag_number(cell).strip("?") or cell.upper()


def read_numbers(columns: list[Column], reading: Reading, ids: bool = False) -> Numbers:
    """Put the numbers of all the tag columns in one list, since a tag may be written in either.

    Among ``ids``, 0 and words such as "lost" are names like any other.
    """
    levels = [column.parse_levels(_animal_id if ids else tag_number, reading) for column in columns]
    spelt: dict[str, str] = {}
    for column, each in zip(columns, levels, strict=True):
        for cell, name in zip(column.levels, each, strict=True):
            spelt[name] = min(spelt.get(name, cell), cell)
    names = sorted(name for name in spelt if name not in ("", "?"))
    position = {name: n for n, name in enumerate(names)} | {"": ABSENT, "?": UNREAD}
    read = np.full((2, len(columns[0].rows)), ABSENT)
    for side, (column, each) in enumerate(zip(columns, levels, strict=True)):
        read[side] = np.array([position[name] for name in each])[column.index]
    if not ids and any("0" in column.levels for column in columns):
        reading.notes.append("A tag number of 0 was read as no tag.")
    bare = ((name, re.sub(r"^0+|[ ,]", "", name)) for name in names)
    if twins := [f"{a} and {b}" for a, b in bare if a != b and b and b in position]:
        reading.doubts.append(
            f"The tag numbers {listed(twins, 5)} differ only in leading zeros or punctuation, and "
            "were taken for different tags. Spell them alike if they are the same."
        )
    return Numbers([spelt[name] for name in names], read)


def join(keys: Ints) -> Ints:
    """Number the records, such that captures with a key in common are in the same one.

    ``keys`` is (kind, capture), negative where there is none, and every capture has one. Records
    are numbered in order of their lowest key, which does not depend on the order of the rows.
    """
    own = keys.max(axis=0)
    linked = keys >= 0
    ends = np.broadcast_to(own, keys.shape)[linked], keys[linked]
    root = np.arange(own.max() + 1)
    while (apart := root[ends[0]] != root[ends[1]]).any():
        ends = ends[0][apart], ends[1][apart]
        one, other = root[ends[0]], root[ends[1]]
        np.minimum.at(root, np.maximum(one, other), np.minimum(one, other))
        while (root[root] != root).any():
            root = root[root]
    return np.unique(root[own], return_inverse=True)[1]


def first_of_each(record: Ints, *keys: np.ndarray) -> Ints:
    """For each record, the capture that comes first by these keys."""
    order = np.lexsort((*keys[::-1], record))
    return order[np.r_[True, np.diff(record[order]) > 0]]


def disagree(record: Ints, values: np.ndarray, given: Bools) -> Bools:
    """Which records have more than one value, among the captures at which one is ``given``."""
    some = np.zeros(record.max() + 1, dtype=values.dtype)
    some[record[given]] = values[given]
    return np.bincount(record[given & (values != some[record])], minlength=len(some)) > 0
