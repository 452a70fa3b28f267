"""Tables kept as text, with commas, semicolons, tabs, bars or spaces between the cells."""

import csv
from collections.abc import Iterator
from contextlib import suppress

from jstl_bayes.errors import InputError
from jstl_bayes.formats.cells.header import Header, find_header, table_below, top_rows
from jstl_bayes.formats.cells.table import Row, Table
from jstl_bayes.formats.cells.text import lines
from jstl_bayes.formats.reading import Reading

MARKS = ",;\t|"


def read_delimited(content: bytes, reading: Reading) -> Table | None:
    """The table, split at whichever separator shows its headings. None if none does."""
    for separators, by_values in ((MARKS, False), (" ", False), (MARKS, True), (" ", True)):
        found: list[tuple[str, list[Row], Header, Iterator[Row]]] = []
        for separator in separators:
            with suppress(InputError):
                rest = _rows(content, separator, reading)
                top = top_rows(rest)
                header = find_header(top, reading, by_values)
                if header and not (separator == " " and _has_another_separator(top, header)):
                    found.append((separator, top, header, rest))
        if found:
            reading.separator, top, header, rest = max(found, key=lambda each: len(each[2][1]))
            return table_below(top, header, rest, reading)
    return None


def _has_another_separator(top: list[Row], header: Header) -> bool:
    """Whether the spaces are only within headings, as in ``Date tagged,Left Tag``."""
    headings, *below = (" ".join(cells) for _, cells in top[header[0] :])
    return any(mark in headings and all(mark in row for row in below[:5]) for mark in ",;|")


def widest_rows(content: bytes, reading: Reading) -> list[list[str]]:
    """What may have been meant as the headings, and the rows below, where none was recognised."""
    widest: list[list[str]] = [[]]
    for separator in MARKS:
        top = [cells for _, cells in top_rows(_rows(content, separator, reading))]
        for position, cells in enumerate(top[:10]):
            if len(cells) > len(widest[0]):
                widest = top[position:]
    return widest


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
            'a quotation mark (") is never closed, or a cell is far too long. Correct it.',
            rows=start,
        ) from None


def _swallows_rows(cells: list[str], separator: str) -> bool:
    """Whether a cell with line breaks holds what look like further rows of the table."""
    return any(
        line.count(separator) >= max(len(cells) - 1, 1) and any(map(str.isdecimal, line))
        for cell in cells
        for line in cell.splitlines()[1:]
    )
