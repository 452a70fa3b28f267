"""Tables with a row a record: the columns beside the sightings."""

from collections.abc import Callable

import numpy as np

from jstl_bayes.arrays import Bools, Ints
from jstl_bayes.errors import listed
from jstl_bayes.formats.cells.table import Column
from jstl_bayes.formats.doubt import cure
from jstl_bayes.formats.reading import Reading
from jstl_bayes.formats.roles.roles import Roles
from jstl_bayes.formats.roles.values import (
    frequencies,
    permanent_marks,
    recycled_odds,
    without_unknown,
)
from jstl_bayes.formats.sightings.draft import Decoded, Draft
from jstl_bayes.formats.spelling.words import natural
from jstl_bayes.histories.design import MAX_GROUPS


def read_records(roles: Roles, sightings: Callable[[Ints], Decoded], reading: Reading) -> Draft:
    """Read each row's frequency, group and so on, and its ``sightings`` given the frequencies."""
    counts = roles.all("freq")
    freq = np.ones((len(roles.rows), 1), dtype=np.int64)
    if counts:
        freq = np.column_stack([frequencies(column, reading) for column in counts])
    decoded = sightings(np.abs(freq).sum(axis=1))
    lost = roles.lost if decoded.lost is None else roles.lost | decoded.lost
    freq[lost] = -np.abs(freq[lost])
    draft = Draft(decoded, roles.rows, freq)
    draft.columns = {c.name: without_unknown(c, reading).values() for c in roles.others}
    draft.groups, draft.group = _groups(roles, reading)
    if marks := roles.one("marked"):
        draft.marked = _marked(marks, reading)
    if odds := roles.one("recycled_odds"):
        draft.recycled_odds = recycled_odds(odds, reading)
    if ids := roles.one("id"):
        draft.ids = ids.values()
    return draft


def _groups(roles: Roles, reading: Reading) -> tuple[tuple[str, ...], Ints | None]:
    if roles.groups:
        return roles.groups, roles.group
    counts, groups = roles.all("freq"), roles.one("group")
    if len(counts) < 2:
        return read_groups(groups, reading)
    if groups:
        raise reading.error(
            "there is a group column and also a frequency a group.",
            cure("To go by the frequencies", ignore=[groups.name]),
            columns=[groups.name],
        )
    return tuple(column.name for column in counts), None


def read_groups(column: Column | None, reading: Reading) -> tuple[tuple[str, ...], Ints | None]:
    """The groups' names, in the file's stated order or else sorted, and each row's group."""
    stated = reading.stamp.groups
    if column is None:
        return stated if len(stated) == 1 else ("all",), None
    reading.limit(len(column.levels), MAX_GROUPS, "groups", "Merge groups.")
    names = (*stated, *sorted(set(column.levels) - set(stated), key=natural))

    def position(cell: str) -> int:
        if not cell:
            raise ValueError("names no group. Fill it in, with 'unknown' if need be.")
        return names.index(cell)

    return names, column.parse(position, np.int64, reading)


def _marked(column: Column, reading: Reading) -> Bools:
    marks = permanent_marks(column, reading)
    marked = marks.where(bool)
    kinds = [level for level in marks.levels if level]
    if 1 < len(kinds) < marked.sum() / 2:
        raise reading.error(
            f"the column {column.name!r} holds {listed(column.levels)}: neither yes and no, nor "
            "an id for each permanent mark. Write 1 and 0.",
            cure("If it is about something else", keep=[column.name], marked=None),
            columns=[column.name],
        )
    reading.notes.append(f"Rows with a permanent mark: {marked.sum():,} of {len(marked):,}.")
    return marked
