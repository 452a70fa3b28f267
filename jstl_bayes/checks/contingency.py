"""Whether the two rows of a table of counts are alike, by the rules of program U-CARE."""

import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from jstl_bayes.arrays import Floats

SPARSE = 2.0  # an expected count below this


class Contrast(NamedTuple):
    """A chi-square. ``z`` is positive where the first row leans towards the first columns."""

    statistic: float = 0.0
    df: int = 0
    z: float = 0.0


def _expected(table: Floats) -> Floats:
    return np.outer(table.sum(axis=1), table.sum(axis=0)) / table.sum()


def _pooled(table: Floats) -> Floats:
    """Merge the last two columns, and then those at the emptier end, until none is sparse."""
    is_reversed = False
    while table.shape[1] > 2 and _expected(table).min() < SPARSE:
        table = np.column_stack([table[:, :-2], table[:, -2:].sum(axis=1)])
        if table[:, 0].sum() < table[:, -1].sum():
            table, is_reversed = table[:, ::-1], not is_reversed
    return table[:, ::-1] if is_reversed else table


def _exact_p(table: Floats) -> float:
    """Fisher's test of a 2 x 2 table. SciPy's takes longer to import than a model takes to fit."""
    rows, first_column = table.sum(axis=1).round().astype(int).tolist(), round(table[:, 0].sum())
    corners = range(max(first_column - rows[1], 0), min(rows[0], first_column) + 1)

    def log_ways(corner: int) -> float:
        cells = (corner, rows[0] - corner, first_column - corner, rows[1] - first_column + corner)
        return -sum(math.lgamma(cell + 1) for cell in cells)

    logs = np.array([log_ways(corner) for corner in corners])
    chances = np.exp(logs - logs.max())
    return float(chances[logs <= log_ways(round(table[0, 0])) + 1e-7].sum() / chances.sum())


def _trend(table: Floats) -> float:
    """The standardised lean of the first row towards the first columns."""
    shares, rows = table.sum(axis=0) / table.sum(), table.sum(axis=1)
    scores = shares @ np.arange(len(shares)) - np.arange(len(shares))
    return float(table[0] @ scores / np.sqrt(rows.prod() / rows.sum() * (shares @ scores**2)))


def contrast(table: Floats) -> Contrast:
    """Pearson's test. A table that stays sparse gets the chi-square with Fisher's p-value."""
    if not table.sum(axis=1).all():
        return Contrast()
    table = _pooled(table)
    if table.shape[1] < 2 or not table.sum(axis=0).all():
        return Contrast()
    expected = _expected(table)
    if expected.min() >= SPARSE:
        statistic = float(((table - expected) ** 2 / expected).sum())
        return Contrast(statistic, table.shape[1] - 1, _trend(table))
    size = -NormalDist().inv_cdf(min(max(_exact_p(table), 1e-300), 1.0) / 2)
    return Contrast(size**2, 1, math.copysign(size, _trend(table)) + 0.0)
