"""Finding the table among a sheet's rows: below any title, and above any totals."""

import re
from collections.abc import Iterator, Sequence
from itertools import accumulate, chain, islice
from string import ascii_lowercase

import numpy as np

from jstl_bayes.errors import InputError
from jstl_bayes.formats.columns.headings import find_roles, key, numbered_families
from jstl_bayes.formats.columns.sightings import is_plain_sighting, is_sighting
from jstl_bayes.formats.reading import MAX_COLUMNS, Reading, rows_named
from jstl_bayes.formats.sources.table import Column, Row, Table, clean

TOP_ROWS = 60
SIDE = re.compile(r"(tag)?(left|right|l|r)(tag)?|tag[12ab]")
TOTAL = re.compile(r"(grand )?(totals?|sum|summe|gesamt)\s*:?", re.IGNORECASE)
UNIT = re.compile(r"|-|[(\[][^0-9+]*[)\]]|[kmc]?[gm]|%|days?|years?|count|[dmy]+\W[dmy]+\W[dmy]+")


def top_rows(rows: Iterator[Row]) -> list[Row]:
    """Take the first rows that hold anything."""
    return list(islice((row for row in rows if any(map(str.strip, row[1]))), TOP_ROWS))


def find_header(top: Sequence[Row], reading: Reading) -> tuple[int, list[str]] | None:
    """The position of the row of headings among the top rows, and the headings."""
    rows = [[clean(cell) for cell in cells[: MAX_COLUMNS + 1]] for _, cells in top]
    filled = [sum(map(bool, cells)) for cells in rows]
    for test in (_names_its_layout, _numbers_its_occasions):
        for position, names in enumerate(rows):
            below = sorted(filled[position + 1 :]) or [0]
            if filled[position] < min(2, below[len(below) // 2]) or _is_comment(names):
                continue
            if position:
                names = _with_row_above(names, rows[position - 1])
            if test(names, rows[position + 1 :], reading):
                return position, names
    return None


def _is_comment(cells: list[str]) -> bool:
    return cells[0].startswith(("#", "!")) and not any(cells[1:])


def _names_its_layout(names: list[str], below: list[list[str]], reading: Reading) -> bool:
    try:
        roles = find_roles(names, reading, strict=False)
    except InputError:
        return False
    return roles.row_a_capture or bool({"history", "occasion_columns"} & set(roles.named))


def _numbers_its_occasions(names: list[str], below: list[list[str]], reading: Reading) -> bool:
    for family in numbered_families(names, range(len(names))):
        headings = [names[i] for i in family]
        cells = [row[i] for row in below for i in family if i < len(row) and row[i]]
        if any(map(is_plain_sighting, headings)):
            # This may be a row of data, unless it counts upwards or downwards.
            numbers = [int(text) if text.isdecimal() else -9 for text in headings]
            steps = set(np.diff(numbers).tolist())
            if min(numbers) < 1 or steps not in ({1}, {-1}):
                continue
            if len(numbers) < 3 and "id" not in map(key, names):
                continue
        if sum(map(is_sighting, cells)) > len(cells) * 0.75 and not _sides(below[0]):
            return True
    return False


def _sides(cells: list[str]) -> list[bool]:
    """Which cells name a tag's side, if this is a row of such headings."""
    sided = [bool(SIDE.fullmatch(key(cell))) for cell in cells]
    kinds = {key(cell) for cell, side in zip(cells, sided, strict=True) if side}
    return sided if sum(sided) >= 4 and len(kinds) == 2 else []


def _with_row_above(names: list[str], above: list[str]) -> list[str]:
    """Join ``left, right, left, right`` to the occasions that are written above them."""
    sided = _sides(names)
    if not sided:
        return names
    above = above + [""] * len(names)
    spans: Iterator[str] = accumulate(above, lambda before, cell: cell or before)
    return [
        f"{span} {name}" if side else name or own
        for name, side, span, own in zip(names, sided, spans, above, strict=False)
    ]


def table_below(
    top: Sequence[Row], header: tuple[int, list[str]], rest: Iterator[Row], reading: Reading
) -> Table:
    """The table under a header that :func:`find_header` found."""
    position, names = header
    body = top[position + 1 :]
    if skipped := [n for n, cells in top[:position] if not cells[0].lstrip().startswith("#")]:
        reading.notes.append(f"Passed over, above the headings: {rows_named(skipped)}.")
    if body and all(
        len(cells) == len(names) + 1 and cells[0] == str(n) and cells[-1]
        for n, (_, cells) in enumerate(body, 1)
    ):
        names = ["", *names]  # R's write.table gives its row names no heading.
    return tidy(Table.from_rows(names, chain(body, rest), reading), reading)


def tidy(table: Table, reading: Reading) -> Table:
    """Leave out empty rows and columns, comments, a row of units and a row of totals."""
    filled = np.zeros(len(table.rows), dtype=np.int32)
    for column in table.columns:
        filled += column.where(bool)
    remark = table.columns[0].where(lambda cell: re.match(r"#\s|#$|```", cell))
    keep = (filled > 0) & ~(remark & (filled == 1))
    kept = np.flatnonzero(keep)
    if len(kept):
        first, last = ([c.levels[c.index[row]] for c in table.columns] for row in kept[[0, -1]])
        for row, found, what in (
            (kept[0], all(map(UNIT.fullmatch, first)), "units"),
            (kept[-1], TOTAL.fullmatch(next(filter(None, last))), "totals"),
        ):
            if found and reading.stamp.tags is None:
                keep[row] = False
                reading.notes.append(f"Row {table.rows[row]} holds {what}, and was left out.")
    if not keep.any():
        raise reading.error("there are headings but no rows of data. Export the table again.")
    table = table.take(keep)
    columns = [
        Column(
            column.name or f"unnamed {ascii_lowercase[n % 26] * (n // 26 + 1)}",
            column.levels,
            column.index,
            column.rows,
        )
        for n, column in enumerate(table.columns)
        if column.name or any(column.levels)
    ]
    names = [column.name for column in columns]
    if repeated := sorted({name for name in names if names.count(name) > 1}):
        raise reading.error(f"two columns are headed {repeated[0]!r}. Give each its own heading.")
    return Table(columns, table.rows)
