"""Rows of captures that cannot be used, counted in captures and in animals."""

import re
from itertools import groupby

import numpy as np

from jstl_bayes.arrays import Bools, Ints
from jstl_bayes.errors import listed
from jstl_bayes.formats.doubt import ROWS, Cure, confirm, counted, cure
from jstl_bayes.formats.identities.clues import Clues
from jstl_bayes.formats.identities.linking import join
from jstl_bayes.formats.identities.tag_cells import EMPTY
from jstl_bayes.formats.reading import Reading
from jstl_bayes.formats.roles.roles import Roles
from jstl_bayes.formats.spelling.headings import spaced_words
from jstl_bayes.formats.spelling.words import MISSING, YES, folded, plain

ONCE_TAGGED = re.compile(r"\b(scar\w*|holes?|torn|shed|(lost|missing) tag|tag (lost|loss))\b")
NEVER_TAGGED = MISSING | {"0", "0.0", ".", "no", "no tag", "untagged", "unmarked", "not tagged"}


def removed_untagged(clues: Clues, lost: Bools, roles: Roles, reading: Reading) -> Bools:
    """Which rows are of animals that were caught and removed, with no sign of ever having a tag.

    Each is a record of its own. Leaving them out would hide that they were there to be caught.
    """
    removed = lost & (clues.keys().max(axis=0) < 0) & ~(clues.marked & ("marked" in roles.named))
    if reading.options.tagless == "drop" or not removed.any():
        return np.zeros_like(lost)
    (animal,) = clues.animals.read
    removed &= ~np.isin(animal, animal[~removed & (animal >= 0)])
    never = NEVER_TAGGED | {
        w for w in map(folded, reading.options.no_tag) if not ONCE_TAGGED.search(w)
    }
    for column in roles.all("tag_columns") or roles.all("id"):
        removed &= column.where(lambda cell: folded(cell) in never)
    for column in (*roles.others, *roles.all("lost")):
        if ONCE_TAGGED.search(" ".join(spaced_words(column.name))):
            removed &= ~column.where(lambda cell: plain(cell) in YES)
        removed &= ~column.where(lambda cell: ONCE_TAGGED.search(plain(cell)))
    if removed.any():
        reading.notes.append(
            "Animals that were removed with no tag count as losses on capture "
            f"({reading.rows(roles.rows[removed])}). The option tagless=drop leaves them out."
        )
    return removed


def usable_rows(clues: Clues, keys: Ints, occasion: Ints, roles: Roles, reading: Reading) -> Bools:
    """Which rows have both an occasion and something to know the animal by."""
    rows, named, dated = roles.rows, keys.max(axis=0) >= 0, occasion >= 0
    if (nameless := dated & ~named & clues.marked).any() and not reading.options.all_marked:
        raise reading.error(
            "a permanently marked animal has no tag number to know it by. Write the mark's id in "
            "its column, or add an 'id' column.",
            rows=rows[nameless],
        )
    kept = named & dated
    if not kept.any():
        raise reading.error("no row has a tag number. Check which columns hold them.")
    if not dated.all():
        record = join(keys[:, named])
        lost = np.count_nonzero(np.bincount(record, dated[named]) == 0)
        reading.doubt(
            f"Left out {counted((~dated).sum(), 'capture')} with no date "
            f"({ROWS}), and with them {counted(lost, 'animal')} that had no "
            "other capture.",
            rows=rows[~dated],
            settled=True,
        )
    if (tagless := dated & ~named).any():
        what = "tag number" if clues.tags else "id"
        whose = _whose(clues, tagless, kept)
        reading.doubt(
            f"Left out {counted(tagless.sum(), 'capture')} with no {what} ({ROWS}).{whose}"
            f"{whose and mark_advice(roles)}",
            *(mark_cures(roles) if whose else []),
            confirm(tagless="drop"),
            rows=rows[tagless],
            columns=[column.name for column in roles.all("tag_columns") or roles.all("id")],
            settled=reading.options.tagless == "drop",
        )
    return kept


def _whose(clues: Clues, tagless: Bools, kept: Bools) -> str:
    """What the ids say of captures without a tag number."""
    (animal,) = clues.animals.read
    known = np.unique(animal[tagless & (animal >= 0)])
    if not len(known):
        return ""
    lost = len(np.setdiff1d(known, animal[kept]))
    return (
        f" By their ids they are of {counted(len(known), 'animal')}, of which {lost:,} had no "
        f"other capture."
    )


def mark_advice(roles: Roles) -> str:
    """How to say that an id comes from a permanent mark, in a table with a column of marks."""
    marks = roles.one("marked")
    return (
        f" If an animal was known by a permanent mark, say so in {marks.name!r}." if marks else ""
    )


def mark_cures(roles: Roles) -> list[Cure]:
    """The same, in a table with none."""
    if "marked" in roles.named:
        return []
    return [cure("If every animal can be known by its id without its tags", marked="all")]


def drop_tangled(
    clues: Clues, record: Ints, tangled: Bools, time: Ints, roles: Roles, reading: Reading
) -> None:
    """Report records that join what cannot be one animal: an error, unless they may be dropped."""
    rows = roles.rows
    one, every = record == np.argmax(tangled), tangled[record]
    numbers = [clues.numbers.names[n] for n in np.unique(clues.numbers.read[:, one]) if n >= 0]
    problem = (
        f"a tag number is on two animals: {listed(numbers)} ({reading.rows(rows[one])}) cannot all "
        "belong to one animal, with one id and at most two tags at a time"
    )
    size = (
        f"{counted(_animals(clues.take(every), record[every], time[every]), 'animal')} and "
        f"{counted(every.sum(), 'capture')}"
    )
    if reading.options.impossible != "drop":
        ids = [column.name for column in roles.all("id")] if clues.tags else []
        raise reading.error(
            f"{problem}. Correct the numbers. Such numbers join {size} in all.",
            cure("To leave those out", impossible="drop"),
            *(cure(f"To go by the tags and not by {name!r}", ignore=ids, id=None) for name in ids),
            rows=rows[every],
            columns=[*ids, *(column.name for column in roles.all("tag_columns"))],
        )
    reading.doubt(f"Dropped {size} ({ROWS}), since {problem}.", rows=rows[every], settled=True)


def _animals(clues: Clues, record: Ints, time: Ints) -> int:
    """How many animals tangled records stand for: by their ids, or else by their first captures."""
    count = 0
    order = np.lexsort((time, record)).tolist()
    for _, group in groupby(order, record.__getitem__):
        captures = list(group)
        met: set[int] = set()
        starts = 0
        for numbers in clues.numbers.read[:, captures].T.tolist():
            read = {number for number in numbers if number >= 0}
            starts += bool(read) and met.isdisjoint(read)
            met |= read
        names = [
            set(each.read[0, captures].tolist()) - {EMPTY} for each in (clues.marks, clues.animals)
        ]
        count += max(2, starts, *map(len, names))
    return count
