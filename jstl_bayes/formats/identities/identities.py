"""Whose capture each row is, and which tags it showed."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jstl_bayes.arrays import Bools, Ints
from jstl_bayes.formats.doubt import ROWS, counted, cure
from jstl_bayes.formats.identities.clues import Clues, gather_clues
from jstl_bayes.formats.identities.left_out import (
    drop_tangled,
    mark_advice,
    mark_cures,
    removed_untagged,
    usable_rows,
)
from jstl_bayes.formats.identities.linking import disagree, first_of_each, join
from jstl_bayes.formats.identities.numbered_tags import numbered_tags
from jstl_bayes.formats.identities.positions import Placed, Readings, place_tags
from jstl_bayes.formats.identities.tag_cells import EMPTY, GONE, UNREAD
from jstl_bayes.formats.identities.tag_states import Shown, counts_tags, stated_tags
from jstl_bayes.formats.occasions.occasions import Occasions
from jstl_bayes.formats.reading import SHEET_ROWS, Reading
from jstl_bayes.formats.roles.roles import Roles
from jstl_bayes.histories.design import MAX_OCCASIONS


@dataclass(frozen=True)
class Identities:
    """``record`` and ``shown`` are for the rows ``kept``; ``marked`` and ``ids`` for records."""

    kept: Bools
    record: Ints
    marked: Bools
    ids: NDArray[Any]
    untagged: Bools
    """Which captures are of animals that were removed with no tag."""
    shown: Shown
    tags: int
    sided: bool | None
    numbered: bool


def identify(roles: Roles, when: Occasions, lost: Bools, reading: Reading) -> Identities:
    """Join rows by their tag numbers and permanent marks, or by id where tags have no numbers."""
    occasion, time = when.index, when.time
    clues = gather_clues(roles, occasion, time, when.days, reading)
    removed = removed_untagged(clues, lost & (occasion >= 0), roles, reading)
    clues = clues.with_own_numbers(removed, roles.rows)
    keys = clues.keys()
    kept = usable_rows(clues, keys, occasion, roles, reading)
    while True:
        here, record = clues.take(kept), join(keys[:, kept])
        by_mark = (here.marks.read[0] >= 0) | (here.marked & (here.animals.read[0] >= 0))
        readings = Readings(
            here.numbers.names,
            here.numbers.read,
            here.swapped_for,
            by_mark,
            occasion[kept],
            time[kept],
        )
        placed = place_tags(readings, record, reading.options.impossible == "fill")
        tangled = placed.tangled | _with_two_names(here, record, placed)
        if not tangled.any():
            break
        drop_tangled(here, record, tangled, time[kept], roles.take(kept), reading)
        kept[kept] = ~tangled[record]
        if not kept.any():
            raise reading.error("no record is left once those with clashing tags are dropped.")
    roles = roles.take(kept)
    first = first_of_each(record, readings.time, ~here.marked, -(placed.cells >= 0).sum(axis=0))
    marked = _marked_records(here, record, readings.occasion, roles, reading)
    ids = _record_names(here, placed, record, first)
    who = partial(Identities, kept, record, marked, ids, removed[kept])
    if here.tags:
        _doubt_split_ids(here, record, roles, reading)
        _doubt_unknown_tags(here, first, readings.occasion, roles.rows, reading)
        sided = False if any(map(counts_tags, roles.all("tag_present"))) else None
        shown = numbered_tags(here, placed, readings, record, roles, reading)
        return who(shown, here.tags, sided, numbered=True)
    if tags := roles.all("tag_columns"):
        sided = None if len(tags) == 2 else False
        return who(stated_tags(tags, reading), 2, sided, numbered=False)
    cells = np.broadcast_to([[UNREAD], [GONE]], placed.cells.shape)
    shown = Shown.of(cells, np.zeros_like(placed.replaced))
    return who(shown, 1, None, numbered=False)


def _with_two_names(clues: Clues, record: Ints, placed: Placed) -> Bools:
    """Which records have two permanent marks, or two ids."""
    tangled = np.zeros(len(placed.tangled), dtype=bool)
    names = [clues.marks.read[0], clues.animals.read[0]]
    for values in names if clues.tags else [*names, clues.numbers.read[0]]:
        tangled |= disagree(record, values, values >= 0)
    return tangled


def _record_names(clues: Clues, placed: Placed, record: Ints, first: Ints) -> NDArray[Any]:
    """Each record's id, or else its permanent mark's, or else its first tag's number."""
    left, right = placed.cells[:, first]
    names = np.array([*clues.numbers.names, ""], dtype=object)
    ids = names[np.where(left >= 0, left, right.clip(EMPTY))]
    unnamed = np.flatnonzero((ids == "")[record] & (placed.cells >= 0).any(axis=0))
    ids[record[unnamed]] = names[placed.cells[:, unnamed].max(axis=0)]
    for given in (clues.marks, clues.animals):
        (values,) = given.read
        ids[record[values >= 0]] = np.array(given.names, dtype=object)[values[values >= 0]]
    return ids


def _marked_records(
    clues: Clues, record: Ints, occasion: Ints, roles: Roles, reading: Reading
) -> Bools:
    marked = np.bincount(record, clues.marked) > 0
    column = roles.one("marked")
    if column is None:
        return marked
    at_first = clues.marked[first_of_each(record, occasion, ~clues.marked)]
    late = marked & ~at_first
    if late.sum() > at_first.sum() and not reading.options.marked:
        raise reading.error(
            "most permanent marks first appear at a recapture, so their column seems to flag "
            "recaptures.",
            cure("If it does", keep=[column.name]),
            cure("If it does hold permanent marks", marked=column.name),
            rows=roles.rows[late[record] & clues.marked],
            columns=[column.name],
        )
    if late.any():
        reading.doubt(
            f"In {counted(late.sum(), 'record')} the permanent mark first appears at a recapture "
            f"({ROWS}). It was taken to be there from the start.",
            rows=roles.rows[late[record]],
        )
    return marked


def _doubt_split_ids(clues: Clues, record: Ints, roles: Roles, reading: Reading) -> None:
    (animal,) = clues.animals.read
    known = animal >= 0
    if known.any() and (split := disagree(animal.clip(0), record, known)[animal] & known).any():
        reading.doubt(
            "One id has tags that never appear together, and so counts as two records, as a "
            f"recycled animal does ({ROWS}).{mark_advice(roles)}",
            *mark_cures(roles),
            rows=roles.rows[split],
            columns=[column.name for column in roles.all("id")],
        )


def _doubt_unknown_tags(
    clues: Clues, first: Ints, occasion: Ints, rows: Ints, reading: Reading
) -> None:
    """Records that start with what the table calls a recapture, as a misread number does."""
    again = clues.arrived_tagged
    if reading.sheets:
        sheet = rows // SHEET_ROWS
        starts = np.bincount(sheet[first], minlength=sheet.max() + 1)
        for tagging in np.flatnonzero((starts > 0) & (starts >= 0.95 * np.bincount(sheet))):
            # The first of a sheet a year also holds only first captures, but in a time of its own.
            if occasion[sheet == tagging].max() >= occasion[sheet != tagging].min(
                initial=MAX_OCCASIONS
            ):
                again = again | (starts < np.bincount(sheet) / 2 + 1)[sheet] & (sheet != tagging)
    unknown = first[again[first]]
    if 0 < len(unknown) <= len(first) / 2:
        reading.doubt(
            f"{counted(len(unknown), 'record')} started with a recapture, of a tag that the data "
            f"do not show being put on ({ROWS}). Each counts as a new "
            "animal. Correct any number that was misread.",
            rows=rows[unknown],
        )
