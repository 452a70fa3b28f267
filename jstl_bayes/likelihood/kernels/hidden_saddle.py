"""The sum over every linkage and every hidden state, in its Laplace form.

A junction is a state at an occasion, where one record of an animal can give way to its next. Each
has two unknowns, a supply x and a tilt t, and x t is about the expected number of links through it.
For the y_h records of kind h, with a term for each state that they can have started in,

    f_h = sum over terms of (new + odds x) (rest + sum over links of chance t)
    S   = sum_h y_h log f_h - sum x t
    log P = S - log |det S''| / 2,    at the point where S' = 0

With n junctions in order of occasion, the unknowns are the n tilts and then the n supplies.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from jstl_bayes.arrays import Floats, Ints
from jstl_bayes.likelihood.compiling import kernel, leaf
from jstl_bayes.likelihood.kernels import layout
from jstl_bayes.likelihood.kernels.layout import part, rows_of_group
from jstl_bayes.likelihood.kernels.saddlepoint import floored, subtract

TOLERANCE = 1e-11
MAX_ITERATIONS = 200
OPENING_SWEEPS = 3
SMALLEST_PIVOT = 1e-14


class Weights(NamedTuple):
    """The probabilities that the linkage depends on, or the derivatives by them."""

    new: Floats  # (term,)
    odds: Floats  # (term,)
    rest: Floats  # (fate,)
    chance: Floats  # (link,)


class Graph(NamedTuple):
    """How one group's records can be joined. Each ``first_`` array ends with the total."""

    counts: Floats  # (kind,) y
    first_term: Ints  # (kind + 1,)
    supply_of: Ints  # (term,) its unknown x, or 2 n, which stays 0, if no link reaches it
    fate: Ints  # (term,)
    first_link: Ints  # (fate + 1,)
    tilt_of: Ints  # (link,) its unknown t
    first_unknown: Ints  # (kind + 1,)
    unknowns: Ints  # those that each kind depends on, in order
    starts: Floats  # (n,) the records that could start at each junction


class Saddle(NamedTuple):
    point: Floats  # (2 n + 1,) the unknowns
    slopes: Floats  # (2 n + 1,) of sum(y log f), by each unknown
    onward: Floats  # (fate,) rest + sum(chance t)
    reaching: Floats  # (fate,) the slope of sum(y log f) by ``onward``
    totals: Floats  # (kind,) f
    factor: Floats  # (2 n, 2 n) L and U of -S'', with its rows for x put first


@kernel
def _positions(column: Floats, offset: float, last: int) -> Any:
    """A column of positions, with one more at the end."""
    out = np.empty(len(column) + 1, dtype=np.uint32)
    for i in range(len(column)):
        out[i] = offset + column[i]
    out[len(column)] = last
    return out


@kernel
def _copied(column: Floats) -> Floats:
    out = np.empty(len(column))
    for i in range(len(column)):
        out[i] = column[i]
    return out


@kernel
def _at_nodes(nodes: Floats, values: Floats) -> Floats:
    out = np.empty(len(nodes))
    for i in range(len(nodes)):
        out[i] = values[np.uint32(nodes[i])]
    return out


@kernel
def graph_of(packed: Floats, group: int) -> Graph:
    kinds = rows_of_group(part(packed, layout.KINDS), group)
    terms = rows_of_group(part(packed, layout.TERMS), group)
    fates = rows_of_group(part(packed, layout.FATES), group)
    links = rows_of_group(part(packed, layout.LINKS), group)
    unknowns = rows_of_group(part(packed, layout.UNKNOWNS), group)
    junctions = rows_of_group(part(packed, layout.JUNCTIONS), group)
    return Graph(
        _copied(kinds[:, layout.COUNT]),
        _positions(kinds[:, layout.FIRST_TERM], 0.0, len(terms)),
        _positions(terms[:, layout.JUNCTION], 1.0 * len(junctions), len(terms)),
        _positions(terms[:, layout.FATE], 0.0, len(fates)),
        _positions(fates[:, layout.FIRST_LINK], 0.0, len(links)),
        _positions(links[:, layout.JUNCTION], 0.0, len(junctions)),
        _positions(kinds[:, layout.FIRST_UNKNOWN], 0.0, len(unknowns)),
        _positions(unknowns[:, layout.POSITION], 0.0, len(unknowns)),
        _copied(junctions[:, layout.COUNT]),
    )


@kernel
def weights_of(packed: Floats, group: int, values: Floats) -> Weights:
    terms = rows_of_group(part(packed, layout.TERMS), group)
    fates = rows_of_group(part(packed, layout.FATES), group)
    links = rows_of_group(part(packed, layout.LINKS), group)
    return Weights(
        _at_nodes(terms[:, layout.NEW], values),
        _at_nodes(terms[:, layout.ODDS], values),
        _at_nodes(fates[:, layout.UNLINKED], values),
        _at_nodes(links[:, layout.CHANCE], values),
    )


@kernel
def first_guess(graph: Graph, weights: Weights) -> Saddle:
    """Room for a saddle, with every tilt and supply at 1."""
    size, n_fates = 2 * len(graph.starts), len(weights.rest)
    point = np.ones(size + 1)
    point[size] = 0.0
    return Saddle(
        point,
        np.empty(size + 1),
        np.empty(n_fates),
        np.empty(n_fates),
        np.empty(len(graph.counts)),
        np.empty((size, size)),
    )


@leaf
def sweep(graph: Graph, weights: Weights, saddle: Saddle) -> None:
    """Fill in ``saddle`` at its point, all but its factor. Where S' = 0, each tilt equals the
    slope by its supply, and each supply the slope by its tilt."""
    new, odds, rest, chance = weights
    point, slopes, onward, reaching, totals, _ = saddle
    for i in range(len(slopes)):
        slopes[i] = 0.0
    for fate in range(len(rest)):
        total = rest[fate]
        for link in range(graph.first_link[fate], graph.first_link[fate + 1]):
            total += chance[link] * point[graph.tilt_of[link]]
        onward[fate], reaching[fate] = total, 0.0
    for kind in range(len(totals)):
        terms, total = range(graph.first_term[kind], graph.first_term[kind + 1]), 0.0
        for term in terms:
            start = new[term] + odds[term] * point[graph.supply_of[term]]
            total += start * onward[graph.fate[term]]
        totals[kind], scale = total, graph.counts[kind] / total
        for term in terms:
            supply, fate = graph.supply_of[term], graph.fate[term]
            slopes[supply] += scale * odds[term] * onward[fate]
            reaching[fate] += scale * (new[term] + odds[term] * point[supply])
    for fate in range(len(rest)):
        for link in range(graph.first_link[fate], graph.first_link[fate + 1]):
            slopes[graph.tilt_of[link]] += reaching[fate] * chance[link]


@leaf
def slopes_of_kind(graph: Graph, weights: Weights, saddle: Saddle, kind: int, out: Floats) -> None:
    """Put the slopes of one kind's f in ``out`` (2 n + 1,), at the unknowns that it depends on."""
    for i in range(graph.first_unknown[kind], graph.first_unknown[kind + 1]):
        out[graph.unknowns[i]] = 0.0
    for term in range(graph.first_term[kind], graph.first_term[kind + 1]):
        supply, fate = graph.supply_of[term], graph.fate[term]
        out[supply] = weights.odds[term] * saddle.onward[fate]
        start = weights.new[term] + weights.odds[term] * saddle.point[supply]
        for link in range(graph.first_link[fate], graph.first_link[fate + 1]):
            out[graph.tilt_of[link]] += start * weights.chance[link]


@leaf
def partner(unknown: int, n: int) -> int:
    """The supply at a tilt's junction, or the tilt at a supply's."""
    return unknown + n if unknown < n else unknown - n


@kernel
def _curvature(graph: Graph, weights: Weights, saddle: Saddle) -> Floats:
    """The upper triangle of minus the Hessian of sum(y log f), which is y (f' f'/f^2 - f''/f)."""
    size = len(saddle.point)
    upper, slopes = np.zeros((size, size)), np.empty(size)
    for kind in range(len(graph.counts)):
        slopes_of_kind(graph, weights, saddle, kind, slopes)
        scale, stop = graph.counts[kind] / saddle.totals[kind], graph.first_unknown[kind + 1]
        squared = scale / saddle.totals[kind]
        for i in range(graph.first_unknown[kind], stop):
            row = graph.unknowns[i]
            times = squared * slopes[row]
            for other in range(i, stop):
                upper[row, graph.unknowns[other]] += times * slopes[graph.unknowns[other]]
        for term in range(graph.first_term[kind], graph.first_term[kind + 1]):
            supply, fate, times = (
                graph.supply_of[term],
                graph.fate[term],
                scale * weights.odds[term],
            )
            for link in range(graph.first_link[fate], graph.first_link[fate + 1]):
                upper[graph.tilt_of[link], supply] -= times * weights.chance[link]
    return upper


@leaf
def _factorise(upper: Floats, saddle: Saddle) -> None:
    """Fill ``saddle.factor``. Away from the saddle it is the Jacobian of the equations in logs.

    A record's links reach only later occasions. So with the rows for x first, the top left quarter
    is triangular with pivots of 1, and the determinant is in the last n pivots.
    """
    factor, size = saddle.factor, len(saddle.factor)
    for row in range(size):
        own = partner(row, size // 2)
        for column in range(size):
            factor[row, column] = upper[min(own, column), max(own, column)]
        factor[row, row] = saddle.slopes[own] / saddle.point[row] if saddle.point[row] else 1.0
    for i in range(size):
        if abs(factor[i, i]) < SMALLEST_PIVOT:
            factor[i, i] = SMALLEST_PIVOT
        stop = size
        while factor[i, stop - 1] == 0.0:
            stop -= 1
        for row in range(max(i + 1, size // 2), size):
            if factor[row, i] != 0.0:
                factor[row, i] /= factor[i, i]
                subtract(factor[row, i + 1 : stop], factor[row, i], factor[i, i + 1 : stop])


@leaf
def solve(factor: Floats, vector: Floats) -> None:
    """Replace ``vector``, whose elements for x come first, by (-S'')^-1 times it."""
    size = len(factor)
    for row in range(size // 2, size):
        total = vector[row]
        for i in range(row):
            total -= factor[row, i] * vector[i]
        vector[row] = total
    for row in range(size - 1, -1, -1):
        total = vector[row]
        for i in range(row + 1, size):
            total -= factor[row, i] * vector[i]
        vector[row] = total / factor[row, row]


@leaf
def _residuals(saddle: Saddle, out: Floats) -> float:
    """Put the right side of Newton's equations in ``out``. Return the worst error, in logs."""
    worst = 0.0
    for i in range(len(out)):
        wanted, out[i] = saddle.slopes[partner(i, len(out) // 2)], 0.0
        if not math.isfinite(wanted):
            return math.nan
        if wanted and saddle.point[i]:
            error = math.log(wanted / saddle.point[i])
            out[i], worst = wanted * error, max(worst, abs(error))
        elif wanted != saddle.point[i]:  # a junction that cannot be used has an unknown of 0
            saddle.point[i], worst = wanted, max(worst, 1.0)
    return worst


@leaf
def _take_step(point: Floats, step: Floats) -> None:
    """Move in logs, which keeps the unknowns positive. A long step is shortened."""
    longest = 0.0
    for i in range(len(step)):
        step[i] = step[i] / point[i] if point[i] else 0.0
        longest = max(longest, abs(step[i]))
    damping = math.log1p(longest) / longest if longest > 0.5 else 1.0
    for i in range(len(step)):
        point[i] *= math.exp(damping * step[i])


@kernel
def find_saddle(graph: Graph, weights: Weights, saddle: Saddle) -> bool:
    """Move ``saddle`` to where S' = 0, and say whether it was found.

    A few sweeps set the supplies and the tilts in turn, and Newton's method finishes. One factor
    serves for as long as each step with it cuts the error fivefold.
    """
    n = len(graph.starts)
    for turn in range(OPENING_SWEEPS):
        sweep(graph, weights, saddle)
        for i in range(n * (1 - turn % 2), n * (2 - turn % 2)):
            saddle.point[i] = saddle.slopes[partner(i, n)]
    step, before = np.empty(2 * n), 0.0
    for _ in range(MAX_ITERATIONS):
        sweep(graph, weights, saddle)
        error = _residuals(saddle, step)
        if math.isnan(error):
            return False
        if error < TOLERANCE or error > 0.2 * before:
            _factorise(_curvature(graph, weights, saddle), saddle)
        if error < TOLERANCE:
            return True
        solve(saddle.factor, step)
        _take_step(saddle.point, step)
        before = error
    return False


@leaf
def log_probability(graph: Graph, saddle: Saddle) -> float:
    """S - log |det S''| / 2. A pivot times its starts is a variance, and has the same floor."""
    n, value = len(graph.starts), 0.0
    for kind in range(len(graph.counts)):
        value += graph.counts[kind] * math.log(saddle.totals[kind])
    for i in range(n):
        variance, _ = floored(saddle.factor[n + i, n + i] * graph.starts[i], graph.starts[i])
        value -= saddle.point[i] * saddle.point[n + i] + 0.5 * math.log(variance / graph.starts[i])
    return value
