"""A Markov chain on the table of links, for where exact draws by rejection are too slow."""

import math

import numpy as np

from jstl_bayes.arrays import Floats
from jstl_bayes.likelihood.compiling import kernel
from jstl_bayes.likelihood.kernels.saddlepoint import Linkage, Saddle

type Generator = np.random.Generator

SWEEPS = 60


@kernel
def _start_chain(links: Linkage, means: Floats) -> Floats:
    """A valid table near ``means``. The last row is new animals, the last column unlinked ends."""
    n_ends, size = len(links.ends), len(links.starts)
    table = np.zeros(means.shape)
    for c in range(n_ends):
        table[c, size] = links.ends[c]
    for m in range(size):
        short = links.starts[m]
        for c in range(n_ends):
            table[c, m] = min(np.floor(means[c, m]), table[c, size], short)
            table[c, size] -= table[c, m]
            short -= table[c, m]
        table[n_ends, m] = short
    for m in range(size):  # certainly recycled starts take free ends, or else other starts' ends
        for donor in range(size, -1, -1):
            if not means[n_ends, m] and (donor == size or donor > m or means[n_ends, donor]):
                for c in range(n_ends):
                    moved = min(table[n_ends, m], table[c, donor]) if means[c, m] else 0.0
                    table[c, m] += moved
                    table[n_ends, m] -= moved
                    table[c, donor] -= moved
                    table[n_ends, donor] += moved
    return table


@kernel
def _log_ratio(count: float, change: float, mean: float) -> float:
    return change * math.log(mean) + math.lgamma(count + 1.0) - math.lgamma(count + change + 1.0)


@kernel
def _visit(count: float, mean: float) -> float:
    """The chance that a sweep stops at a cell. One that is empty, as usual, can be skipped."""
    return 1.0 if count or mean >= 1.0 else math.sqrt(mean)


@kernel
def by_chain(links: Linkage, saddle: Saddle, out: Floats, rng: Generator) -> None:
    """Draw by Metropolis moves that add to two corners of a rectangle and take from the others.

    Given its margins the table is a product of Poisson counts with the tilted means. Each cell in
    turn is a corner, and the others are picked by those means, so that no move is wasted on cells
    that are nearly always empty. A step is scaled to the spread of its four cells.
    """
    n_ends, size = len(links.ends), len(links.starts)
    means = np.zeros((n_ends + 1, size + 1))
    for c in range(n_ends):
        means[c, size] = links.ends[c] * links.rest[c] / saddle.totals[c]
        for m in range(size):
            means[c, m] = links.ends[c] * saddle.shares[c, m]
    for m in range(size):
        means[n_ends, m] = links.new[m] * saddle.tilt[m]
    table = _start_chain(links, means)
    for _ in range(SWEEPS):
        for c in range(n_ends):
            for m in range(size):
                visit = _visit(table[c, m], means[c, m])
                if visit < 1.0 and rng.random() >= visit:
                    continue
                row = _pick(means[:, m], c, links.starts[m], rng)
                column = _pick(means[c], m, links.ends[c], rng)
                free_corner = row == n_ends and column == size
                if row < 0 or column < 0 or not (free_corner or means[row, column]):
                    continue
                precision = 1 / means[c, m] + 1 / means[row, m] + 1 / means[c, column]
                precision += 0.0 if free_corner else 1 / means[row, column]
                step = np.floor(1.0 + rng.random() * 4.0 / math.sqrt(precision))
                step = step if rng.random() < 0.5 else -step
                if min(table[c, m] + step, table[row, m] - step, table[c, column] - step) < 0:
                    continue
                ratio = _log_ratio(table[c, m], step, means[c, m])
                ratio += _log_ratio(table[row, m], -step, means[row, m])
                ratio += _log_ratio(table[c, column], -step, means[c, column])
                if not free_corner:
                    if table[row, column] + step < 0:
                        continue
                    ratio += _log_ratio(table[row, column], step, means[row, column])
                if rng.random() * visit < math.exp(ratio) * _visit(table[c, m] + step, means[c, m]):
                    table[c, m] += step
                    table[row, column] += step
                    table[row, m] -= step
                    table[c, column] -= step
    for c in range(n_ends):
        for m in range(size):
            out[c, m] = table[c, m]


@kernel
def _pick(weights: Floats, skip: int, total: float, rng: Generator) -> int:
    """An index other than ``skip``, by weight, or -1. The last, often large, comes first."""
    left = rng.random() * (total - weights[skip])
    for i in range(len(weights) - 1, -1, -1):
        if i != skip and weights[i]:
            left -= weights[i]
            if left < 0.0:
                return i
    return -1
