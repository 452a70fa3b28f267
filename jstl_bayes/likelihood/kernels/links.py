"""The latent links between records, given the parameters.

``table[c, m]`` counts the ends of class c that are continued by starts of class m. Under the
saddlepoint's tilt its rows are multinomial, and its conditional distribution weights them by the
Poisson probability of the starts that are left to be new.
"""

import math

import numpy as np

from jstl_bayes.arrays import Floats
from jstl_bayes.likelihood.compiling import MATRIX, VECTOR, Entry, kernel
from jstl_bayes.likelihood.kernels.jstl import event_values
from jstl_bayes.likelihood.kernels.layout import ENDS, STARTS, part, rows_of_group
from jstl_bayes.likelihood.kernels.link_chain import Generator, by_chain
from jstl_bayes.likelihood.kernels.saddlepoint import (
    Linkage,
    Saddle,
    find_saddle,
    linkage,
    log_probability,
    solve_curvature,
)


@kernel
def _log_poisson(count: float, mean: float) -> float:
    if count < 0.0 or (mean == 0.0 and count > 0.0):
        return -math.inf
    return (count * math.log(mean) if count else 0.0) - mean - math.lgamma(count + 1.0)


@kernel
def _hazards(links: Linkage, saddle: Saddle) -> Floats:
    """(C, M): the tilted chance of a link to class m, given none to an earlier class."""
    hazards = np.zeros(saddle.shares.shape)
    for c in range(len(hazards)):
        left = links.rest[c] / saddle.totals[c]
        for m in range(hazards.shape[1] - 1, -1, -1):
            left += saddle.shares[c, m]
            if saddle.shares[c, m]:
                hazards[c, m] = saddle.shares[c, m] / left
    return hazards


@kernel
def _draw_column(hazards: Floats, m: int, free: Floats, table: Floats, rng: Generator) -> float:
    """Draw the links to class m from the ends still ``free``. Return how many there are."""
    total = 0.0
    for c in range(len(free)):
        links = rng.binomial(int(free[c]), hazards[c, m]) if free[c] and hazards[c, m] else 0
        table[c, m] = links
        free[c] -= links
        total += links
    return total


@kernel
def _by_rejection(
    links: Linkage, saddle: Saddle, effort: int, table: Floats, rng: Generator
) -> bool:
    """Try for an exact draw, unless it would take more than ``effort`` proposals on average."""
    size = len(links.starts)
    peak, acceptance = np.empty(size), 1.0
    for m in range(size):
        mean = links.new[m] * saddle.tilt[m]
        peak[m] = _log_poisson(min(np.floor(mean), links.starts[m]), mean)
        acceptance *= min(1.0, math.sqrt(max(mean, 0.16) / saddle.factor[m, m]))
    if acceptance * effort < 1.0:
        return False
    hazards, free = _hazards(links, saddle), np.empty(len(links.ends))
    for _ in range(10 * effort):
        for c in range(len(free)):
            free[c] = links.ends[c]
        for m in range(size):
            new = links.starts[m] - _draw_column(hazards, m, free, table, rng)
            if rng.random() >= math.exp(_log_poisson(new, links.new[m] * saddle.tilt[m]) - peak[m]):
                break
        else:
            return True
    return False


@kernel
def _draw_links(
    rows: Floats, packed: Floats, group: int, effort: int, rng: Generator
) -> tuple[Floats, Floats, int]:
    """Draw one group's table for each row of parameters.

    Returns the recycled starts (draw, M), the mean table (C, M), and how many draws were exact.
    """
    size = len(rows_of_group(part(packed, STARTS), group))
    n_ends = len(rows_of_group(part(packed, ENDS), group))
    recycled, mean = np.zeros((len(rows), size)), np.zeros((n_ends, size))
    table, exact = np.empty((n_ends, size)), 0
    for draw in range(len(rows)):
        links = linkage(packed, group, event_values(rows[draw], packed))
        saddle = find_saddle(links)
        if not saddle.found:
            raise ValueError("these parameters cannot have given the data")
        if _by_rejection(links, saddle, effort, table, rng):
            exact += 1
        else:
            by_chain(links, saddle, table, rng)
        for c in range(n_ends):
            for m in range(size):
                recycled[draw, m] += table[c, m]
                mean[c, m] += table[c, m] / len(rows)
    return recycled, mean, exact


@kernel
def _log_error(rows: Floats, packed: Floats, group: int, particles: int, rng: Generator) -> Floats:
    """log(unbiased estimate of the likelihood / saddlepoint's), for each row of parameters.

    The estimate is the mean Poisson weight of tilted tables. They are resampled after each class
    of starts, which keeps it unbiased and stops its variance from multiplying over occasions.
    """
    errors = np.zeros(len(rows))
    for draw in range(len(rows)):
        links = linkage(packed, group, event_values(rows[draw], packed))
        saddle = find_saddle(links)
        hazards, n_ends = _hazards(links, saddle), len(links.ends)
        free, spare = np.empty((particles, n_ends)), np.empty((particles, n_ends))
        weights, table = np.empty(particles), np.empty(hazards.shape)
        error = -log_probability(links, saddle)
        for c in range(n_ends):
            error += links.ends[c] * math.log(saddle.totals[c])
            for i in range(particles):
                free[i, c] = links.ends[c]
        for m in range(len(links.starts)):
            count, mean, total = links.starts[m], links.new[m] * saddle.tilt[m], 0.0
            for i in range(particles):
                new = count - _draw_column(hazards, m, free[i], table, rng)
                total += math.exp(_log_poisson(new, mean))
                weights[i] = total
            error += math.log(total / particles) + math.lgamma(count + 1.0)
            error += mean - count * math.log(saddle.tilt[m])
            parent, offset = 0, rng.random()
            for i in range(particles):
                while (
                    parent < particles - 1 and weights[parent] <= (i + offset) * total / particles
                ):
                    parent += 1
                for c in range(n_ends):
                    spare[i, c] = free[parent, c]
            free, spare = spare, free
        errors[draw] = error
    return errors


@kernel
def _recycled_moments(rows: Floats, packed: Floats, group: int) -> Floats:
    """(row, 2): the mean and variance of the number recycled, to the saddlepoint's order."""
    out = np.empty((len(rows), 2))
    for draw in range(len(rows)):
        links = linkage(packed, group, event_values(rows[draw], packed))
        saddle = find_saddle(links)
        explained, mean, variance = np.empty(len(links.new)), 0.0, 0.0
        for m in range(len(explained)):
            explained[m] = links.new[m] * saddle.tilt[m]
            mean += links.starts[m] - explained[m]
        solve_curvature(saddle.factor, explained)
        for m in range(len(explained)):
            variance += links.new[m] * saddle.tilt[m] * (1.0 - explained[m])
        out[draw, 0], out[draw, 1] = max(mean, 0.0), max(variance, 0.0)
    return out


draw_links = Entry(_draw_links, MATRIX, VECTOR, "i8", "i8", "npy_rng")
log_error = Entry(_log_error, MATRIX, VECTOR, "i8", "i8", "npy_rng")
recycled_moments = Entry(_recycled_moments, MATRIX, VECTOR, "i8")
