"""Tables with a row a record: the columns beside the sightings."""

from collections.abc import Callable

import numpy as np

from jstl_bayes.arrays import Bools, Ints
from jstl_bayes.errors import listed
from jstl_bayes.formats.cells.table import Column
from jstl_bayes.formats.options import flag, items, option
from jstl_bayes.formats.reading import Reading
from jstl_bayes.formats.roles.roles import Roles
from jstl_bayes.formats.sightings.draft import Decoded, Draft
from jstl_bayes.formats.sightings.unused.doubts import doubt_unused_in_records
from jstl_bayes.formats.sightings.values import (
    frequencies,
    permanent_marks,
    read_losses,
    recycled_odds,
)
from jstl_bayes.formats.spelling.words import key, natural
from jstl_bayes.histories.design import MAX_GROUPS


def read_records(roles: Roles, sightings: Callable[[Ints], Decoded], reading: Reading) -> Draft:
    """Read each row's frequency, group and so on, and its ``sightings`` given the frequencies."""
    counts = roles.all("freq")
    freq = np.ones((len(roles.rows), 1), dtype=np.int64)
    if counts:
        freq = np.column_stack([frequencies(column, reading) for column in counts])
    if fate := roles.one("lost"):
        lost = read_losses(fate, reading)
        freq[lost] = -np.abs(freq[lost])
    draft = Draft(sightings(np.abs(freq).sum(axis=1)), roles.rows, freq)
    draft.columns = {column.name: column.values() for column in roles.others}
    draft.groups, draft.group = _groups(roles, reading)
    if marks := roles.one("marked"):
        draft.marked = _marked(marks, reading)
    if odds := roles.one("recycled_odds"):
        draft.recycled_odds = recycled_odds(odds, reading)
    if ids := roles.one("id"):
        draft.ids = ids.values()
    if roles.layout != "headless" and reading.stamp.tags is None:
        _doubt_frequencies(draft, roles, reading)
        _doubt_repeated_ids(roles, reading)
        doubt_unused_in_records(roles, draft, reading)
    return draft


def _groups(roles: Roles, reading: Reading) -> tuple[tuple[str, ...], Ints | None]:
    if roles.groups:
        return roles.groups, roles.group
    counts, groups = roles.all("freq"), roles.one("group")
    if len(counts) < 2:
        return read_groups(groups, reading)
    if groups:
        raise reading.error(
            "there is a group column and also a frequency a group. Keep one of them, as in "
            f"{option('ignore', items([groups.name]))}."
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
            "an id for each permanent mark. Write 1 and 0, or leave it out with "
            f"{option('ignore', column.name)}."
        )
    reading.notes.append(f"Rows with a permanent mark: {marked.sum():,} of {len(marked):,}.")
    return marked


def _doubt_frequencies(draft: Draft, roles: Roles, reading: Reading) -> None:
    """Only a vague heading, such as "n", is in doubt."""
    count = roles.one("freq")
    if not count or reading.options.freq or key(count.name).startswith("freq"):
        return
    captures = np.count_nonzero(draft.decoded.sightings, axis=1)
    totals = len(captures) > 3 and (draft.freq[:, 0] == captures).all()
    if np.abs(draft.freq).max() > 1 and (totals or "id" in roles.named):
        sign = "equals each row's captures" if totals else "stands beside an id"
        reading.doubts.append(
            f"The column {count.name!r} was taken for a number of animals, though it {sign}. "
            f"Confirm it with {option('freq', count.name)}, or use {flag('ignore', count.name)}."
        )


def _doubt_repeated_ids(roles: Roles, reading: Reading) -> None:
    if ids := roles.one("id"):
        repeated = (np.bincount(ids.index) > 1)[ids.index] & ids.where(bool)
        if repeated.any():
            reading.doubts.append(
                f"Ids repeat ({reading.rows(ids.rows[repeated])}), and each row was counted as a "
                "record of its own. Merge rows that are the same record."
            )
