"""Tables kept as text, with commas, semicolons, tabs, bars or spaces between the cells."""

import csv
from collections.abc import Iterator
from contextlib import suppress

from jstl_bayes.errors import InputError
from jstl_bayes.formats.reading import Reading
from jstl_bayes.formats.sources.header import find_header, table_below, top_rows
from jstl_bayes.formats.sources.table import Row, Table
from jstl_bayes.formats.sources.text import lines

SEPARATORS = (",", ";", "\t", "|", " ")


def read_delimited(content: bytes, reading: Reading) -> Table | None:
    """The table, split at whichever separator gives it known headings. None if none does."""
    found: list[tuple[str, list[Row], tuple[int, list[str]], Iterator[Row]]] = []
    for separator in SEPARATORS:
        if separator == " " and found:
            break
        with suppress(InputError):
            rest = _rows(content, separator, reading)
            top = top_rows(rest)
            if header := find_header(top, reading):
                found.append((separator, top, header, rest))
    if not found:
        return None
    reading.separator, top, header, rest = max(found, key=lambda attempt: len(attempt[2][1]))
    return table_below(top, header, rest, reading)


def first_cells(content: bytes, reading: Reading) -> list[str]:
    """What may have been meant as the headings, to show where none was recognised."""
    widest: list[str] = []
    for separator in SEPARATORS[:-1]:
        for _, cells in top_rows(_rows(content, separator, reading))[:10]:
            widest = max(widest, cells, key=len)
    return [cell.strip()[:40] for cell in widest]


def _rows(content: bytes, separator: str, reading: Reading) -> Iterator[Row]:
    text = lines(content)
    if separator == " ":
        text = (line.replace("\t", " ").strip() for line in text)
    reader = csv.reader(text, delimiter=separator, skipinitialspace=True)
    start = 1
    try:
        for cells in reader:
            if reader.line_num > start and _swallows_rows(cells, separator):
                raise csv.Error
            yield start, cells
            start = reader.line_num + 1
    except csv.Error:
        raise reading.error(
            'a quotation mark (") is never closed, or a cell is far too long. Correct it.', start
        ) from None


def _swallows_rows(cells: list[str], separator: str) -> bool:
    """Whether a cell with line breaks holds what look like further rows of the table."""
    return any(
        line.count(separator) >= max(len(cells) - 1, 1) and any(map(str.isdecimal, line))
        for cell in cells
        for line in cell.splitlines()[1:]
    )
