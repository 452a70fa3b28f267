"""Tables with a row a record: the columns beside the sightings."""

import re
from collections.abc import Callable

import numpy as np

from jstl_bayes.arrays import Bools, Ints
from jstl_bayes.errors import listed
from jstl_bayes.formats.columns import cells
from jstl_bayes.formats.columns.headings import Roles, key, locate
from jstl_bayes.formats.columns.mark_columns import WHOLE, whole_numbers
from jstl_bayes.formats.columns.sightings import Decoded
from jstl_bayes.formats.draft import Draft
from jstl_bayes.formats.options import option
from jstl_bayes.formats.reading import Reading, rows_named
from jstl_bayes.formats.sources.table import Column, Table
from jstl_bayes.histories.design import MAX_GROUPS

FATE = re.compile(r"lost|loss|dead|died|death|killed|harvested|fate|released|mortality")


def read_records(
    table: Table, roles: Roles, sightings: Callable[[Ints], Decoded], reading: Reading
) -> Draft:
    """Read each row's frequency, group and so on, and its ``sightings`` given the frequencies."""
    _frequencies_by_group(table, roles, reading)
    named = {role: table.columns[positions[0]] for role, positions in roles.named.items()}
    others = [table.columns[i] for i in roles.others]
    counts = [table.columns[i] for i in roles.named.get("freq", [])]
    freq = np.ones((len(table.rows), 1), dtype=np.int64)
    if counts:
        freq = np.column_stack([cells.frequencies(column, reading) for column in counts])
    if "lost" in named:
        lost = named["lost"].parse(cells.yes_or_no, bool, reading)
        freq[lost] = -np.abs(freq[lost])
    draft = Draft(sightings(np.abs(freq).sum(axis=1)), table.rows, freq)
    draft.columns = {column.name: column.values() for column in others}
    if len(counts) > 1:
        if "group" in named:
            raise reading.error(
                "there is a group column and also a frequency a group. Keep one of them, as in "
                f"{option('ignore', named['group'].name)}."
            )
        draft.groups = tuple(column.name for column in counts)
    else:
        draft.groups, draft.group = read_groups(named.get("group"), reading)
    if "marked" in named:
        draft.marked = _marked(named["marked"], reading)
    if "recycled_odds" in named:
        draft.recycled_odds = cells.recycled_odds(named["recycled_odds"], reading)
    if "id" in named:
        draft.ids = named["id"].values()
    describe_roles(table, roles, reading)
    if reading.stamp.tags is None:
        _doubt_counts(draft, named, others, reading)
    return draft


def read_groups(column: Column | None, reading: Reading) -> tuple[tuple[str, ...], Ints | None]:
    """The groups' names, in the file's stated order or else sorted, and each row's group."""
    stated = reading.stamp.groups
    if column is None:
        return stated if len(stated) == 1 else ("all",), None
    reading.limit(len(column.levels), MAX_GROUPS, "groups", "Merge groups.")
    names = (*stated, *sorted(set(column.levels) - set(stated), key=cells.natural))

    def position(cell: str) -> int:
        if not cell:
            raise ValueError("names no group. Fill it in, with 'unknown' if need be.")
        return names.index(cell)

    return names, column.parse(position, np.int64, reading)


def describe_roles(table: Table, roles: Roles, reading: Reading) -> None:
    """Say which column was taken for what, and what was passed over that may matter."""
    names = [column.name for column in table.columns]
    parts = [
        f"{role.replace('_', ' ')} in {listed((repr(names[i]) for i in positions), 4)}"
        for role, positions in roles.named.items()
    ]
    reading.notes.append(f"Columns: {'; '.join(parts)}.")
    if roles.others:
        reading.notes.append(f"Kept for grouping: {listed(names[i] for i in roles.others)}.")
    for i in roles.others:
        if FATE.fullmatch(key(names[i])) and "lost" not in roles.named:
            reading.doubts.append(
                f"The column {names[i]!r} was not used. If a yes in it is a loss on capture, use "
                f"{option('lost', names[i])}; if not, ignore={names[i]} says so."
            )
    for i in roles.others + roles.named.get("group", []):
        levels = table.columns[i].levels
        folded = [level.casefold() for level in levels] if len(levels) <= 30 else []
        if alike := [a for a, b in zip(levels, folded, strict=False) if folded.count(b) > 1]:
            reading.doubts.append(
                f"In the column {names[i]!r}, {listed(alike)} differ only in letter case, and are "
                "kept apart. Spell them alike if they mean the same."
            )


def _frequencies_by_group(table: Table, roles: Roles, reading: Reading) -> None:
    """``groups`` may name a frequency column for each group, as it does in a MARK file."""
    if len(reading.options.groups) < 2 or "freq" in roles.named:
        return
    positions = locate([column.name for column in table.columns], reading.options.groups, reading)
    numbers = whole_numbers([table.columns[i] for i in positions])
    if len(numbers) < len(positions):
        return
    if (np.count_nonzero(numbers, axis=0) == 1).all():
        roles.named["freq"] = positions
        roles.others = [i for i in roles.others if i not in positions]
    elif "id" not in roles.named:
        reading.doubts.append(
            f"Each row is one record, grouped by the values of {listed(reading.options.groups)}. "
            "If those columns count animals, use "
            f"{option('freq', ','.join(reading.options.groups))} in place of groups."
        )


def _marked(column: Column, reading: Reading) -> Bools:
    marks = cells.permanent_marks(column, reading)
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


def _doubt_counts(
    draft: Draft, named: dict[str, Column], others: list[Column], reading: Reading
) -> None:
    """Look for signs that animals are counted too often, or too seldom."""
    count = named.get("freq")
    if count and (reading.options.freq or key(count.name).startswith("freq")):
        count = None  # Only a vague heading, such as "n", is in doubt.
    if count and np.abs(draft.freq).max() > 1:
        captures = np.count_nonzero(draft.decoded.sightings, axis=1)
        totals = len(captures) > 3 and (draft.freq[:, 0] == captures).all()
        if totals or "id" in named:
            sign = "equals each row's captures" if totals else "stands beside an id"
            reading.doubts.append(
                f"The column {count.name!r} was taken for a number of animals, though it {sign}. "
                f"Confirm it with {option('freq', count.name)}, or use ignore={count.name}."
            )
    if ids := named.get("id"):
        repeated = (np.bincount(ids.index) > 1)[ids.index] & ids.where(bool)
        if repeated.any():
            reading.doubts.append(
                f"Ids repeat ({rows_named(ids.rows[repeated])}), and each row was counted as a "
                "record of its own. Merge rows that are the same record."
            )
    elif "freq" not in named:
        sightings = draft.decoded.sightings
        rows = np.ascontiguousarray(sightings).view(f"V{sightings.shape[1]}")
        for column in others:
            if (
                all(map(WHOLE.fullmatch, column.levels))
                and not column.name.startswith("unnamed")
                and not set(column.levels) <= {"0", "1"}
                and len(np.unique(rows)) >= len(rows) / 2
            ):
                reading.doubts.append(
                    f"No frequency column was found, so each row is one record. If {column.name!r} "
                    f"counts animals, use {option('freq', column.name)}."
                )
                break
