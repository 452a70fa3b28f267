"""Finding the table among a sheet's rows: below any title, and above any totals."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import accumulate, chain, islice
from string import ascii_lowercase

import numpy as np

from jstl_bayes.arrays import Bools
from jstl_bayes.errors import InputError, listed
from jstl_bayes.formats.cells.table import Column, Row, Table, clean
from jstl_bayes.formats.doubt import cure
from jstl_bayes.formats.reading import MAX_COLUMNS, Reading
from jstl_bayes.formats.spelling.dates import looks_like_a_date, looks_like_a_year
from jstl_bayes.formats.spelling.headings import claim_by_heading, numbered_families, renamed
from jstl_bayes.formats.spelling.sightings import is_plain_sighting, is_sighting, name_sides_seen
from jstl_bayes.formats.spelling.tags import look_like_numbers, sample
from jstl_bayes.formats.spelling.words import is_missing, key

type Header = tuple[int, list[str]]

TOP_ROWS = 60
FEWEST_ROW_NAMES = 10
SIDE = re.compile(r"(tag)?(left|right|l|r)(tag)?|tag[12ab]")
WHOLE_HISTORY = re.compile(r"[012BRUs. ]{3,}")
REMARK = re.compile(r"#\s|#$|```")
TOTAL = re.compile(r"(grand )?(totals?|sum|summe|gesamt)\s*:?", re.IGNORECASE)
SUBTOTAL = re.compile(r"sub[- ]?totals?:?|(totals?|sum|count|mean|average) ?:", re.IGNORECASE)
LINE_BREAK = re.compile(r"\s*[\r\n]\s*")
UNIT = re.compile(r"|-|[(\[][^0-9+]*[)\]]|[kmc]?[gm]|%|days?|years?|count|[dmy]+\W[dmy]+\W[dmy]+")


def top_rows(rows: Iterator[Row]) -> list[Row]:
    """Take the first rows that hold anything."""
    return list(islice((row for row in rows if any(map(str.strip, row[1]))), TOP_ROWS))


def find_header(top: Sequence[Row], reading: Reading, by_values: bool = False) -> Header | None:
    """The position of the row of headings among the top rows, and the headings.

    ``by_values`` looks for unknown headings, above dates and tag numbers.
    """
    rows = [[clean(cell) for cell in cells[: MAX_COLUMNS + 1]] for _, cells in top]
    filled = [sum(map(bool, cells)) for cells in rows]
    for test in [_heads_tag_numbers] if by_values else [_names_its_layout, _numbers_its_occasions]:
        for position, names in enumerate(rows):
            below = sorted(filled[position + 1 :]) or [0]
            if filled[position] < min(2, below[len(below) // 2]) or _is_comment(names):
                continue
            if position:
                names = _with_row_above(names, rows[position - 1])
            if test(renamed(names, reading), rows[position + 1 :], reading):
                return position, names
    return None


def _is_comment(cells: list[str]) -> bool:
    return cells[0].startswith(("#", "!")) and not any(cells[1:])


def _names_its_layout(names: list[str], below: list[list[str]], reading: Reading) -> bool:
    try:
        claims = claim_by_heading(_distinct(names), reading, strict=False)
    except InputError:
        return False
    return claims.row_a_capture or claims.has("history", "occasion_columns")


def _heads_tag_numbers(names: list[str], below: list[list[str]], reading: Reading) -> bool:
    """Whether these are headings over captures, or over a column of tag numbers an occasion."""
    if not below or sum(map(bool, names)) < 2 or _sides(below[0]):
        return False
    columns = [[row[i] for row in below if i < len(row) and row[i]] for i in range(len(names))]
    numbers = [i for i, cells in enumerate(columns) if look_like_numbers(cells)]
    for family in numbered_families(names, numbers):
        headings = [names[i] for i in family]
        in_a_row = [[row[i] for i in family if i < len(row) and row[i]] for row in below]
        if len(set(headings)) == len(family) and any(len(set(r)) < len(r) for r in in_a_row):
            return True
    if any(looks_like_a_date(name) or looks_like_a_year(name) for name in names):
        return False
    try:
        claims = claim_by_heading(_distinct(names), reading, strict=False)
    except InputError:
        return False
    when = [i for i, cells in enumerate(columns) if names[i] and are_dates_or_years(cells)]
    when += claims.named.get("date", []) + claims.named.get("occasion", [])
    # A title is not the last line of text above the data.
    if not when or not any(re.search(r"\d", cell) for cell in below[0] + below[:2][-1]):
        return False
    return claims.has("id", "marked", "tag_columns") or bool(set(numbers) - set(when))


def are_dates_or_years(cells: Sequence[str]) -> bool:
    given = [cell for cell in sample(cells) if not is_missing(cell)]
    return any(
        sum(map(test, given)) > 0.7 * len(given) for test in (looks_like_a_date, looks_like_a_year)
    )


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
        sightings = sum(map(is_sighting, cells)) > len(cells) * 0.75 or name_sides_seen(cells)
        if sightings and not _sides(below[0]):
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


def table_below(top: Sequence[Row], header: Header, rest: Iterator[Row], reading: Reading) -> Table:
    """The table under a header that :func:`find_header` found."""
    position, names = header
    body = top[position + 1 :]
    if skipped := [n for n, cells in top[:position] if not cells[0].lstrip().startswith("#")]:
        reading.notes.append(f"Passed over, above the headings: {reading.rows(skipped)}.")
    if _start_with_row_names(body, len(names), reading):
        names = ["", *names]
    return tidy(Table.from_rows(names, chain(body, rest), reading), reading)


def _start_with_row_names(body: Sequence[Row], width: int, reading: Reading) -> bool:
    """R's write.table numbers its rows under no heading, out of order if they were sorted."""
    first = [cells[0] for _, cells in body if len(cells) == width + 1 and cells[-1]]
    if first == [str(n + 1) for n in range(len(body))]:
        return bool(body)
    numbers = {cell for cell in first if cell.isdecimal() and cell[0] != "0"}
    if found := len(numbers) == len(body) >= FEWEST_ROW_NAMES:
        reading.doubt(
            "The rows have one more cell than there are headings, and the first was taken for "
            "R's row name. To settle it, give each column a heading."
        )
    return found


def tidy(table: Table, reading: Reading) -> Table:
    """Leave out empty rows and columns, comments, a row of units and rows of totals."""
    filled = np.zeros(len(table.rows), dtype=np.int32)
    for column in table.columns:
        filled += column.where(bool)
    remark = table.columns[0].where(REMARK.match)
    keep = (filled > 0) & ~(remark & (filled == 1))
    if (again := _repeated_headings(table)).any():
        reading.notes.append(f"Left out, as the headings again: {reading.rows(table.rows[again])}.")
        keep &= ~again
    if reading.stamp.tags is None and (sums := table.columns[0].where(SUBTOTAL.fullmatch)).any():
        reading.notes.append(f"Left out, as subtotals: {reading.rows(table.rows[sums])}.")
        keep &= ~sums
    kept = np.flatnonzero(keep)
    if len(kept):
        first, last = ([c.levels[c.index[row]] for c in table.columns] for row in kept[[0, -1]])
        for row, found, what in (
            (kept[0], all(map(UNIT.fullmatch, first)), "units"),
            (kept[-1], TOTAL.fullmatch(next(filter(None, last))), "totals"),
        ):
            if found and reading.stamp.tags is None:
                keep[row] = False
                reading.notes.append(
                    f"Left out, since it holds {what}: {reading.rows(table.rows[row])}."
                )
    if not keep.any():
        raise reading.error("there are headings but no rows of data. Export the table again.")
    table = table.take(keep)
    columns = [
        Column(
            LINE_BREAK.sub(" ", column.name)
            or f"unnamed {ascii_lowercase[n % 26] * (n // 26 + 1)}",
            column.levels,
            column.index,
            column.rows,
        )
        for n, column in enumerate(table.columns)
        if column.name or any(column.levels)
    ]
    names = _distinct([column.name for column in columns])
    pairs = list(zip(names, columns, strict=True))
    repeats = {name: column.name for name, column in pairs if name != column.name}
    return Table(
        [replace(column, name=name) for name, column in pairs], table.rows, repeats=repeats
    )


def _distinct(headings: list[str]) -> list[str]:
    """Number the later columns that repeat a heading: ``Coords``, ``Coords_2``."""
    taken, met, names = set(headings), set(), []
    for heading in headings:
        name, number = heading, 1
        while heading and heading in met and name in taken:
            number += 1
            name = f"{heading}_{number}"
        met.add(heading)
        taken.add(name)
        names.append(name)
    return names


def _repeated_headings(table: Table) -> Bools:
    """The rows that only repeat the headings, as at the top of each printed page."""
    again = np.full(len(table.rows), not all(map(is_sighting, table.names)))
    for column in table.columns:
        if column.name not in column.levels:
            return np.zeros_like(again)
        again &= column.index == column.levels.index(column.name)
    return again


def unknown_layout(rows: list[list[str]], reading: Reading) -> Exception:
    """The error for a table whose layout cannot be told, from its headings and first rows."""
    names = [clean(cell)[:40] for cell in rows[0][:MAX_COLUMNS]]
    claim_by_heading(
        renamed(names, reading), reading, strict=False
    )  # An option may name no column.
    columns = [[row[i].strip() for row in rows[1:] if i < len(row)] for i in range(len(names))]
    filled = [i for i, cells in enumerate(columns) if names[i] and any(cells)]
    histories = [i for i in filled if all(map(WHOLE_HISTORY.fullmatch, columns[i]))]
    sightings = [i for i in filled if all(map(is_sighting, columns[i]))]
    counting = [i for i in filled if all(re.search(r"\d", cell) for cell in columns[i])]
    counting = sorted(counting, key=lambda i: len(set(columns[i])))
    cures = [cure(f"If {names[i]!r} holds the histories", history=names[i]) for i in histories[:1]]
    if len(sightings) > 1:
        span = [names[i] for i in sightings]
        cures.append(cure("If these columns hold the sightings", occasion_columns=span))
    if not cures and any(look_like_numbers(columns[i]) for i in filled if [i] != counting[:1]):
        cures = [cure(f"If {names[i]!r} is the occasion", occasion=names[i]) for i in counting[:1]]
    return reading.error(
        f"no data of a known layout are under the headings ({listed(map(repr, names), 20)}). "
        "A table needs a 'history' column; or a numbered column an occasion (t1, t2, ..) with "
        "sightings such as 1, 0 or 11; or 'date' or 'occasion' with 'tag1' and 'tag2'. Rename the "
        "columns, or name them with the options history, occasion_columns, date, occasion, id or "
        "tag_columns.",
        *cures,
    )
