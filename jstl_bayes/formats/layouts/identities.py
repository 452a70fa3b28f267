"""Whose capture each row is, and which tags it showed."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jstl_bayes.arrays import Bools, Ints
from jstl_bayes.errors import listed
from jstl_bayes.formats.columns import cells
from jstl_bayes.formats.columns.headings import Roles
from jstl_bayes.formats.columns.sightings import is_plain_sighting, spelling
from jstl_bayes.formats.layouts.linking import (
    ABSENT,
    UNREAD,
    Numbers,
    disagree,
    first_of_each,
    join,
    read_numbers,
)
from jstl_bayes.formats.options import option
from jstl_bayes.formats.reading import Reading, counted, rows_named
from jstl_bayes.formats.sources.table import Column, Table
from jstl_bayes.histories import codes


@dataclass(frozen=True)
class Identities:
    """``record`` and ``seen`` are for the rows ``kept``; ``marked`` and ``ids`` for records."""

    kept: Bools
    record: Ints
    seen: NDArray[np.uint8]
    marked: Bools
    ids: NDArray[Any]
    tags: int
    sided: bool | None = None


@dataclass(frozen=True)
class Clues:
    """What each row says of its animal. ``marks`` and ``animals`` are negative where not given."""

    numbers: Numbers
    marked: Bools
    marks: Ints
    animals: Ints
    occasion: Ints
    rows: Ints

    def take(self, keep: Bools) -> "Clues":
        numbers = replace(self.numbers, read=self.numbers.read[:, keep])
        each = (self.marked, self.marks, self.animals, self.occasion, self.rows)
        return Clues(numbers, *(values[keep] for values in each))  # type: ignore[arg-type]


def identify(table: Table, roles: Roles, occasion: Ints, reading: Reading) -> Identities:
    """Join rows by their tag numbers and permanent marks, or by id where tags have no numbers."""
    tags = [table.columns[i] for i in roles.named.get("tag_columns", [])]
    ids, brands = (
        table.columns[roles.named[r][0]] if r in roles.named else None for r in ("id", "marked")
    )
    if len(tags) > 2:
        raise reading.error(
            f"{listed(repr(tag.name) for tag in tags)} all seem to hold tag numbers, and an animal "
            f"has at most two tags. Name the two, as in {option('tag_columns', 'tag1,tag2')}."
        )
    marked, marks, mark_names = _marks(brands, len(occasion), reading)
    animals = (
        read_numbers([ids], reading, ids=True)
        if ids
        else Numbers([], np.full((2, len(marks)), ABSENT))
    )
    states = bool(tags) and all(
        is_plain_sighting(cell) or cells.plain(cell) in ("present", "lost", "absent", "missing")
        for tag in tags
        for cell in tag.levels
    )
    if not tags or (states and (ids or mark_names)):
        clues = Clues(animals, marked, marks, animals.read[1], occasion, table.rows)
        found = _by_numbers(clues, mark_names, [], reading)
        return _with_states(found, tags, reading)
    if states:
        raise reading.error(
            f"{listed(repr(tag.name) for tag in tags)} say which tags were there, but not their "
            "numbers, so captures cannot be joined. Add an 'id' column."
        )
    given = animals.read[0]
    if ids and len(animals.names) == (given >= 0).sum():
        reading.notes.append(f"No value of {ids.name!r} repeats, so it was not used in joining.")
        given = np.full(len(given), ABSENT) if (given >= 0).all() else given
    clues = Clues(read_numbers(tags, reading), marked, marks, given, occasion, table.rows)
    return replace(_by_numbers(clues, mark_names, animals.names, reading), tags=len(tags))


def _marks(column: Column | None, size: int, reading: Reading) -> tuple[Bools, Ints, list[str]]:
    """Which rows show a permanent mark and, if marks have ids, which one and all the ids."""
    if column is None:
        return np.zeros(size, dtype=bool), np.full(size, ABSENT), []
    column = cells.permanent_marks(column, reading)
    marked = column.where(bool)
    if set(column.levels) <= {"", "1"}:
        return marked, np.full(size, ABSENT), []
    return marked, np.where(marked, column.index, ABSENT).astype(np.int64), column.levels


def _by_numbers(
    clues: Clues, mark_names: list[str], animal_names: list[str], reading: Reading
) -> Identities:
    names = clues.numbers.names
    # The id of a permanently marked animal is as good as the id of its mark.
    keys = np.vstack(
        [
            clues.numbers.read,
            np.where(clues.marks >= 0, len(names) + clues.marks, ABSENT),
            np.where(
                clues.marked & (clues.animals >= 0),
                len(names) + len(mark_names) + clues.animals,
                ABSENT,
            ),
        ]
    )
    kept = keys.max(axis=0) >= 0
    if (nameless := ~kept & clues.marked).any():
        raise reading.error(
            "a permanently marked animal has no tag number to know it by. Write the mark's id in "
            "its column, or add an 'id' column.",
            clues.rows[nameless],
        )
    if not kept.any():
        raise reading.error("no row has a tag number. Check which columns hold them.")
    if not kept.all():
        reading.doubts.append(
            f"Left out {counted((~kept).sum(), 'capture')} with no tag number "
            f"({rows_named(clues.rows[~kept])})."
        )
    while True:
        here, record = clues.take(kept), join(keys[:, kept])
        read = here.numbers.read
        # A record's two tags are those of its first capture that shows most.
        anchor = first_of_each(record, -(read >= 0).sum(axis=0), here.occasion, *read)
        pair = read[:, anchor][:, record]
        tangled = _tangled(here, record, pair, reading)
        if not tangled.any():
            break
        kept[kept] = ~tangled[record]
        if not kept.any():
            raise reading.error("no record is left once those with clashing tags are dropped.")
    marked = _marked_records(here, record, reading)
    ids = np.array([*names, ""], dtype=object)[
        np.where(pair[0] >= 0, pair[0], pair[1].clip(ABSENT))[anchor]
    ]
    for values, labels in ((here.marks, mark_names), (here.animals, animal_names)):
        ids[record[values >= 0]] = np.array(labels, dtype=object)[values[values >= 0]]
    animal, known = here.animals.clip(0), here.animals >= 0
    if (split := disagree(animal, record, known)[animal] & known).any():
        reading.doubts.append(
            "One id has tags that never appear together, and so counts as two records, as a "
            f"recycled animal does ({rows_named(here.rows[split])}). "
            "If it was known by a permanent mark, say so in a 'marked' column."
        )
    return Identities(kept, record, _seen(here, pair, marked[record], reading), marked, ids, 1)


def _tangled(clues: Clues, record: Ints, pair: Ints, reading: Reading) -> Bools:
    """Which records join what cannot be one animal. That is an error unless they may be dropped."""
    read = clues.numbers.read
    third = ((read >= 0) & (read != pair[0]) & (read != pair[1])).any(axis=0)
    tangled = np.bincount(record[third], minlength=record.max() + 1) > 0
    for values in (clues.marks, clues.animals):
        tangled |= disagree(record, values, values >= 0)
    if not tangled.any():
        return tangled
    one = record == np.argmax(tangled)
    numbers = [clues.numbers.names[n] for n in np.unique(read[:, one]) if n >= 0]
    problem = (
        "a tag number is on two animals, or a tag was replaced: "
        f"{listed(numbers)} ({rows_named(clues.rows[one])}) cannot all belong to one animal with "
        "one id and at most two tags"
    )
    if reading.options.impossible != "drop":
        raise reading.error(
            f"{problem}. Correct the numbers (replacement tags are not modelled), or leave such "
            f"records out with {option('impossible', 'drop')}.",
            clues.rows[tangled[record]],
        )
    reading.doubts.append(
        f"Dropped {counted(tangled.sum(), 'record')} ({rows_named(clues.rows[tangled[record]])}) "
        f"in which {problem}."
    )
    return tangled


def _marked_records(clues: Clues, record: Ints, reading: Reading) -> Bools:
    marked = np.bincount(record, clues.marked) > 0
    at_first = clues.marked[first_of_each(record, clues.occasion, ~clues.marked)]
    late = marked & ~at_first
    if late.sum() > at_first.sum():
        raise reading.error(
            "most permanent marks first appear at a recapture, so their column seems to flag "
            f"recaptures. Leave it out, as in {option('ignore', 'marked')}.",
            clues.rows[late[record] & clues.marked],
        )
    if late.any():
        reading.doubts.append(
            f"In {counted(late.sum(), 'record')} the permanent mark first appears at a recapture "
            f"({rows_named(clues.rows[late[record]])}). It was taken to be there from the start."
        )
    return marked


def _seen(clues: Clues, pair: Ints, marked: Bools, reading: Reading) -> NDArray[np.uint8]:
    """Each capture's code. A tag goes by its number, unless both tags have the same one."""
    read = clues.numbers.read
    present = read >= 0
    twins = pair[0] == pair[1]
    shown = [np.where(twins, present[n], (present & (read == pair[n])).any(axis=0)) for n in (0, 1)]
    if (moved := (shown[0] != present[0]) | (present[0] & (read[0] != pair[0]))).any():
        reading.notes.append(
            "Tags written in the other column than at tagging were placed by their numbers "
            f"({rows_named(clues.rows[moved])})."
        )
    seen = (codes.FIRST_TAG * shown[0] + codes.SECOND_TAG * shown[1]).astype(np.uint8)
    seen[seen == codes.NOT_SEEN] = codes.NO_TAG
    unread = (read == UNREAD).any(axis=0)
    if (unread & ~marked).any():
        raise reading.error(
            "a tag was not read, so it is not known whether it was there. Write its number if it "
            "was, and leave the cell empty if it was not.",
            clues.rows[unread & ~marked],
        )
    seen[unread] = codes.UNCHECKED
    return seen


def _with_states(found: Identities, tags: list[Column], reading: Reading) -> Identities:
    """Take the tags from columns that say whether each was there, or how many were."""
    if not tags:
        return replace(found, seen=np.full(len(found.seen), codes.FIRST_TAG, dtype=np.uint8))
    meanings = {"": 0, "0": 0, "b": 0, "1": 1, "u": codes.UNCHECKED}
    meanings |= {"present": 1, "lost": 0, "absent": 0, "missing": 0}
    if len(tags) == 1:
        meanings["2"] = codes.BOTH_TAGS

    def convert(cell: str) -> int:
        if spelling(cell) not in meanings:
            raise ValueError("does not say whether a tag was there. Write 1 or 0.")
        return meanings[spelling(cell)]

    states = np.array([tag.parse(convert, np.uint8, reading)[found.kept] for tag in tags])
    seen = states[0] + codes.SECOND_TAG * states[1:].sum(axis=0, dtype=np.uint8)
    seen[seen == codes.NOT_SEEN] = codes.NO_TAG
    seen[(states == codes.UNCHECKED).any(axis=0)] = codes.UNCHECKED
    return replace(found, seen=seen, tags=2, sided=None if len(tags) == 2 else False)
