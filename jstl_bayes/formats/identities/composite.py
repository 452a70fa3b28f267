"""Tags that are spread over more columns than their own.

A colour, a species or a year may be part of a tag's number (``tag_prefix``), and a number that
was read may be written in a further column (``more_tags``).
"""

from collections import defaultdict
from dataclasses import replace
from datetime import date

import numpy as np

from jstl_bayes.arrays import Ints
from jstl_bayes.errors import listed
from jstl_bayes.formats.cells.table import Column
from jstl_bayes.formats.doubt import ROWS
from jstl_bayes.formats.identities.tag_cells import EMPTY
from jstl_bayes.formats.identities.tag_numbers import Numbers
from jstl_bayes.formats.reading import Reading
from jstl_bayes.formats.roles.roles import Roles
from jstl_bayes.formats.spelling.headings import locate, side_of
from jstl_bayes.formats.spelling.words import is_missing, key, plain

SHORTEST_ENDING = 4
"""The end of a long number may stand for it, if it has this many characters."""


def years_of(days: Ints, rows: Ints) -> Column:
    """The calendar year of each capture, which is empty where there is no date."""
    distinct, position = np.unique(days, return_inverse=True)
    years = [str(date.fromordinal(day).year) if day > 0 else "" for day in distinct.tolist()]
    return Column.of("year", years, position, rows)


def prefix_columns(roles: Roles, days: Ints | None, reading: Reading) -> list[Column]:
    """The columns that ``tag_prefix`` names. ``year`` may be that of the date."""
    if not reading.options.tag_prefix:
        return []
    columns = roles.columns
    if days is not None and "year" not in (key(column.name) for column in columns):
        columns.append(years_of(days, roles.rows))
    found = locate([column.name for column in columns], reading.options.tag_prefix, reading)
    reading.notes.append(f"Part of each tag's number: {listed(columns[i].name for i in found)}.")
    return [columns[i].map(lambda cell: "" if is_missing(cell) else plain(cell)) for i in found]


def with_prefixes(
    numbers: Numbers, tags: list[Column], prefixes: list[Column], reading: Reading
) -> Numbers:
    """Tell apart equal numbers by their prefixes. A pair for left and right go with those tags."""
    if sorted(map(str, (side_of(column.name) for column in prefixes))) == ["0", "1"]:
        pair = sorted(prefixes, key=lambda column: side_of(column.name) or 0)
        sides = [
            n % 2 if side_of(tag.name) is None else side_of(tag.name) for n, tag in enumerate(tags)
        ]
        return _prefixed(numbers, [pair[side or 0] for side in sides], reading)
    for prefix in prefixes:
        numbers = _prefixed(numbers, [prefix] * len(numbers.read), reading)
    return numbers


def _prefixed(numbers: Numbers, prefixes: list[Column], reading: Reading) -> Numbers:
    """``prefixes`` has a column for each column of numbers."""
    texts = sorted({"", *(cell for column in prefixes for cell in column.levels)})
    prefix = np.array([np.searchsorted(texts, c.levels)[c.index] for c in prefixes])
    known = numbers.read >= 0
    number, prefix = numbers.read[known], prefix[known]
    # Where the prefix was not noted, a number that only ever has one is taken to have it.
    stated = np.unique((number * len(texts) + prefix)[prefix > 0])
    choices = np.bincount(stated // len(texts), minlength=len(numbers.names))
    only = np.zeros(len(numbers.names), dtype=np.int64)
    only[stated // len(texts)] = stated % len(texts)
    prefix = np.where((prefix == 0) & (choices[number] == 1), only[number], prefix)
    if (unclear := (prefix == 0) & (choices[number] > 1)).any():
        reading.doubt(
            f"{prefixes[0].name!r} is empty for a number that several animals share ({ROWS}), "
            "which was read as one more animal. Fill it in.",
            rows=np.broadcast_to(prefixes[0].rows, known.shape)[known][unclear],
            columns=[prefixes[0].name],
        )
    pairs, position = np.unique(number * len(texts) + prefix, return_inverse=True)
    read = numbers.read.copy()
    read[known] = position
    parts = (divmod(pair, len(texts)) for pair in pairs.tolist())
    names = [f"{texts[text]} {numbers.names[n]}".strip() for n, text in parts]
    return replace(numbers, names=names, read=read)


def in_full(column: Column, tags: list[Column]) -> Column:
    """The column with each cell that is the end of just one tag's number written as that number."""
    whole = {cell for tag in tags for cell in tag.levels}
    short = {cell for cell in column.levels if len(cell) >= SHORTEST_ENDING} - whole
    ending_in = defaultdict(list)
    for length in set(map(len, short)):
        for number in whole:
            if len(number) > length and number[-length:] in short:
                ending_in[number[-length:]].append(number)
    return column.map(lambda cell: ending_in[cell][0] if len(ending_in[cell]) == 1 else cell)


def add_further_tags(read: Ints, further: Ints, columns: list[Column], time: Ints) -> Ints:
    """Write further numbers into ``read``, and give the new tags that they were exchanged for.

    A further number takes an empty place. If there is none, it is the old tag in the place of a
    number that is met for the first time.
    """
    exchanged = np.full(read.shape, EMPTY)
    if not columns:
        return exchanged
    since = np.full(max(read.max(), further.max()) + 1, time.max())
    np.minimum.at(since, read[read >= 0], np.broadcast_to(time, read.shape)[read >= 0])
    for column, numbers in zip(columns, further, strict=True):
        places = list(range(len(read)))[:: -1 if side_of(column.name) else 1]
        waiting = (numbers >= 0) & (read != numbers).all(axis=0)
        for place in places:
            empty = waiting & (read[place] < 0)
            read[place, empty] = numbers[empty]
            waiting &= ~empty
        for place in places:
            new = waiting & (since[read[place].clip(0)] == time) & (exchanged[place] < 0)
            new &= since[numbers.clip(0)] < time
            exchanged[place, new], read[place, new] = read[place, new], numbers[new]
            waiting &= ~new
    return exchanged
