"""Whether the two rows of a table of counts are alike, by the rules of program U-CARE.

A check makes thousands of these small tables, so they are worked as lists, which is quicker.
"""

import math
from collections import deque
from collections.abc import Sequence
from statistics import NormalDist
from typing import NamedTuple

from jstl_bayes.arrays import Floats

SPARSE = 2.0  # an expected count below this

type Columns = Sequence[tuple[float, float]]


class Contrast(NamedTuple):
    """A chi-square. ``z`` is positive where the first row leans towards the first columns."""

    statistic: float = 0.0
    df: int = 0
    z: float = 0.0


def _pooled(table: Columns, enough: float) -> Columns:
    """Merge the last two columns, and then those at the emptier end, until all have ``enough``."""
    columns, sizes = deque(table), deque(top + bottom for top, bottom in table)
    is_reversed = False
    while len(columns) > 2 and min(sizes) < enough:
        (top, bottom), (next_top, next_bottom) = columns.pop(), columns.pop()
        columns.append((top + next_top, bottom + next_bottom))
        sizes.append(sizes.pop() + sizes.pop())
        if sizes[0] < sizes[-1]:
            columns.reverse()
            sizes.reverse()
            is_reversed = not is_reversed
    return list(reversed(columns) if is_reversed else columns)


def _exact_p(table: Columns) -> float:
    """Fisher's test of a 2 x 2 table. SciPy's takes longer to import than a model takes to fit."""
    top, bottom = (round(sum(row)) for row in zip(*table, strict=True))
    first_column = round(sum(table[0]))

    def log_ways(corner: int) -> float:
        cells = (corner, top - corner, first_column - corner, bottom - first_column + corner)
        return -sum(math.lgamma(cell + 1) for cell in cells)

    corners = range(max(first_column - bottom, 0), min(top, first_column) + 1)
    logs = [log_ways(corner) for corner in corners]
    highest, limit = max(logs), log_ways(round(table[0][0])) + 1e-7
    as_rare = sum(math.exp(log - highest) for log in logs if log <= limit)
    return as_rare / sum(math.exp(log - highest) for log in logs)


def _pearson(table: Columns, top: float, bottom: float) -> float:
    """``top`` and ``bottom`` are the sums of the rows."""
    return sum((a * bottom - b * top) ** 2 / (a + b) for a, b in table) / (top * bottom)


def _trend(table: Columns, top: float, bottom: float) -> float:
    """The standardised lean of the first row towards the first columns."""
    total = top + bottom
    centre = sum(place * (a + b) for place, (a, b) in enumerate(table)) / total
    lean = sum(a * (centre - place) for place, (a, _) in enumerate(table))
    spread = sum((a + b) * (centre - place) ** 2 for place, (a, b) in enumerate(table)) / total
    return lean / math.sqrt(top * bottom / total * spread)


def contrast(counts: Floats) -> Contrast:
    """Pearson's test. A table that stays sparse gets the chi-square with Fisher's p-value."""
    first, second = counts.tolist()
    top, bottom = sum(first), sum(second)
    if not (top and bottom):
        return Contrast()
    enough = SPARSE * (top + bottom) / min(top, bottom)  # for a column with no sparse cell
    table = _pooled(list(zip(first, second, strict=True)), enough)
    emptiest = min(map(sum, table))
    if len(table) < 2 or not emptiest:
        return Contrast()
    trend = _trend(table, top, bottom)
    if emptiest >= enough:
        return Contrast(_pearson(table, top, bottom), len(table) - 1, trend)
    size = -NormalDist().inv_cdf(min(max(_exact_p(table), 1e-300), 1.0) / 2)
    return Contrast(size**2, 1, math.copysign(size, trend) + 0.0)
