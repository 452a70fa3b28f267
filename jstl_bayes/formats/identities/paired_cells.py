"""Cells that hold both of an animal's tag numbers, as in ``A1/A2``."""

import re
from collections.abc import Sequence

import numpy as np

from jstl_bayes.formats.cells.table import Column
from jstl_bayes.formats.reading import Reading
from jstl_bayes.formats.spelling.tags import sample, shape
from jstl_bayes.formats.spelling.words import folded, is_missing

SEPARATORS = (r" ?[/,;&+|\\] ?| and ", r" - |-", r" ")
"""In the order in which they are tried. The later ones are more often part of a number."""


def with_pairs_split(tags: list[Column], reading: Reading) -> list[Column]:
    """The tag columns with a number a cell. A single column becomes two if any cell has two."""
    cells = [cell for column in tags for cell in column.levels]
    odd = [cell for cell in cells if not cell.isalnum() and "9" in shape(cell)]
    named = set(map(folded, reading.options.tag_names))
    odd = [cell for cell in odd if folded(cell) not in named] if named else odd
    for rank, separator in enumerate(SEPARATORS if odd else ()):
        if _separates(sample(odd), separator, cells, plainly=rank == 0):
            parts = {cell: two for cell in odd if len(two := re.split(separator, cell)) > 1}
            if rank:
                parts = {cell: two for cell, two in parts.items() if _are_numbers(two)}
            return _split(tags, parts, reading)
    return tags


def _are_numbers(parts: list[str]) -> bool:
    return len(parts) == 2 and all("9" in shape(part) for part in parts)


def _separates(odd: Sequence[str], separator: str, cells: list[str], plainly: bool) -> bool:
    """Whether a mark stands between two numbers, and is not part of one such as 2019/0001."""
    pairs = [two for cell in odd if _are_numbers(two := re.split(separator, cell))]
    if not pairs or any(len({two[n] for two in pairs}) < 0.7 * len(pairs) for n in (0, 1)):
        return False
    whole = set(cells)
    if sum(two[0] in whole or two[1] in whole for two in pairs) >= max(1, len(pairs) / 20):
        return True
    alike = [
        shape(a) == shape(b) and (plainly or a[0] == b[0] != a[0].swapcase()) for a, b in pairs
    ]
    return sum(alike) > len(pairs) / 2


def _split(tags: list[Column], parts: dict[str, list[str]], reading: Reading) -> list[Column]:
    shapes = {shape(cell) for column in tags for cell in sample(column.levels)}
    shapes |= {shape(two[0]) for two in parts.values()}
    halves = {cell: (two[0], _in_full(two[0], two[1], shapes)) for cell, two in parts.items()}
    values = [column.values() for column in tags]
    values += [np.full(len(values[0]), "", dtype=object)] * (2 - len(tags))
    for side, column in enumerate(tags):
        double = column.where(parts.__contains__)
        crowded = column.where(lambda cell: len(parts.get(cell, ())) > 2)
        if len(tags) == 2:
            crowded |= double & tags[1 - side].where(lambda cell: not is_missing(cell))
        if crowded.any():
            raise reading.error(
                f"{column.values()[crowded][0]!r} in column {column.name!r} gives the animal more "
                "than two tag numbers. Write only the tags that it left with.",
                rows=column.rows[crowded],
                columns=[column.name],
            )
        cells = column.values()[double].tolist()
        for half in (0, 1):
            values[half][double] = [halves[cell][half] for cell in cells]
    reading.notes.append(f"Cells such as {next(iter(parts))!r} were read as two tag numbers.")
    rows = tags[0].rows
    names = (tags[0].name, tags[-1].name)
    return [
        Column.of(n, v.tolist(), np.arange(len(v)), rows)
        for n, v in zip(names, values, strict=True)
    ]


def _in_full(first: str, second: str, shapes: set[str]) -> str:
    """The second number of ``A101/02``, which gives only the digits that differ."""
    if second.isdecimal() and len(second) < len(first) and shape(second) not in shapes:
        return first[: -len(second)] + second
    return second
