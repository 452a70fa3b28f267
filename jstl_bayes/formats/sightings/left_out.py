"""Rows of captures that cannot be used, counted in captures and in animals."""

from itertools import groupby

import numpy as np

from jstl_bayes.arrays import Bools, Ints
from jstl_bayes.errors import listed
from jstl_bayes.formats.options import option
from jstl_bayes.formats.reading import Reading, counted
from jstl_bayes.formats.roles.roles import Roles
from jstl_bayes.formats.sightings.clues import Clues
from jstl_bayes.formats.sightings.linking import join
from jstl_bayes.formats.sightings.tag_cells import EMPTY


def usable_rows(clues: Clues, keys: Ints, occasion: Ints, roles: Roles, reading: Reading) -> Bools:
    """Which rows have both an occasion and something to know the animal by."""
    rows, named, dated = roles.rows, keys.max(axis=0) >= 0, occasion >= 0
    if (nameless := dated & ~named & clues.marked).any() and not reading.options.all_marked:
        raise reading.error(
            "a permanently marked animal has no tag number to know it by. Write the mark's id in "
            "its column, or add an 'id' column.",
            rows[nameless],
        )
    kept = named & dated
    if not kept.any():
        raise reading.error("no row has a tag number. Check which columns hold them.")
    if not dated.all():
        record = join(keys[:, named])
        lost = np.count_nonzero(np.bincount(record, dated[named]) == 0)
        reading.doubts.append(
            f"Left out {counted((~dated).sum(), 'capture')} with no date "
            f"({reading.rows(rows[~dated])}), and with them {counted(lost, 'animal')} that had no "
            "other capture."
        )
    if (tagless := dated & ~named).any():
        what = "tag number" if clues.tags else "id"
        reading.doubts.append(
            f"Left out {counted(tagless.sum(), 'capture')} with no {what} "
            f"({reading.rows(rows[tagless])}).{_whose(clues, tagless, kept, roles)}"
        )
    return kept


def _whose(clues: Clues, tagless: Bools, kept: Bools, roles: Roles) -> str:
    """What the ids say of captures without a tag number."""
    (animal,) = clues.animals.read
    known = np.unique(animal[tagless & (animal >= 0)])
    if not len(known):
        return ""
    lost = len(np.setdiff1d(known, animal[kept]))
    return (
        f" By their ids they are of {counted(len(known), 'animal')}, of which {lost:,} had no "
        f"other capture. {mark_cure(roles)}"
    )


def mark_cure(roles: Roles) -> str:
    """How to say that an id comes from a permanent mark."""
    if marks := roles.one("marked"):
        return f"If an animal was known by a permanent mark, say so in {marks.name!r}."
    return (
        f"If every animal can be known by its id without its tags, use {option('marked', 'all')}."
    )


def drop_tangled(
    clues: Clues, record: Ints, tangled: Bools, time: Ints, rows: Ints, reading: Reading
) -> None:
    """Report records that join what cannot be one animal: an error, unless they may be dropped."""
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
        raise reading.error(
            f"{problem}. Correct the numbers, or leave out all that are so joined, {size}, with "
            f"{option('impossible', 'drop')}.",
            rows[every],
        )
    reading.doubts.append(f"Dropped {size} ({reading.rows(rows[every])}), since {problem}.")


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
