"""-S'' of the linkage with hidden states, and its factors.

Minus the Hessian of sum(y log f) is the sum of y (f' f' / f^2 - f'' / f). A kind's f depends on the
tilts only through the ``onward`` of its fates, and a long study has far fewer fates than kinds. So
the kinds are first summed into a row for each fate, which its links then pass on to the tilts.
"""

from typing import NamedTuple

import numpy as np

from jstl_bayes.arrays import Floats, Ints
from jstl_bayes.likelihood.compiling import inlined, kernel, leaf, summing
from jstl_bayes.likelihood.kernels.hidden_graph import Graph, Saddle, Weights, partner
from jstl_bayes.likelihood.kernels.saddlepoint import subtract

SMALLEST_PIVOT = 1e-14


class Row(NamedTuple):
    """Room for minus the second derivatives by one fate's ``onward`` and by something else."""

    by_unknown: Floats  # (2 n + 1,) right only at the fate's own unknowns
    by_fate: Floats  # (fate,) by the ``onward`` of each of its companions
    companions: Ints  # the fates that share a kind with it, itself included
    listed_for: Ints  # (fate,) one more than the last fate that had it as a companion


@kernel
def empty_row(saddle: Saddle) -> Row:
    n_fates = len(saddle.onward)
    return Row(
        np.zeros(len(saddle.point)),
        np.empty(n_fates),
        np.empty(n_fates, dtype=np.uint32),
        np.zeros(n_fates, dtype=np.uint32),
    )


@inlined
def fill_row(graph: Graph, weights: Weights, saddle: Saddle, fate: int, row: Row) -> int:
    """Fill ``row``, which can serve each fate once. Return the number of companions."""
    by_unknown, by_fate, companions, listed_for = row
    n_companions = 0
    for i in range(graph.first_unknown[fate], graph.first_unknown[fate + 1]):
        by_unknown[graph.unknowns[i]] = 0.0
    for use in range(graph.first_use[fate], graph.first_use[fate + 1]):
        term = graph.uses[use]
        kind = graph.kind_of[term]
        scale = graph.counts[kind] / saddle.totals[kind]
        times = scale * saddle.opening[term] / saddle.totals[kind]
        by_unknown[graph.supply_of[term]] -= scale * weights.odds[term]
        for other in range(graph.first_term[kind], graph.first_term[kind + 1]):
            its_fate = graph.fate[other]
            if listed_for[its_fate] != fate + 1:
                listed_for[its_fate], by_fate[its_fate] = fate + 1, 0.0
                companions[n_companions] = its_fate
                n_companions += 1
            by_fate[its_fate] += times * saddle.opening[other]
            by_supply = weights.odds[other] * saddle.onward[its_fate]
            by_unknown[graph.supply_of[other]] += times * by_supply
    for i in range(n_companions):
        its_fate = companions[i]
        for link in range(graph.first_link[its_fate], graph.first_link[its_fate + 1]):
            by_unknown[graph.tilt_of[link]] += by_fate[its_fate] * weights.chance[link]
    return n_companions


@leaf
def _add_tilts(graph: Graph, weights: Weights, saddle: Saddle, row: Row, upper: Floats) -> None:
    """The rows of the tilts. A fate's links and its unknowns are both in order."""
    for fate in range(len(weights.rest)):
        if graph.first_link[fate] == graph.first_link[fate + 1]:
            continue
        fill_row(graph, weights, saddle, fate, row)
        own = graph.unknowns[graph.first_unknown[fate] : graph.first_unknown[fate + 1]]
        for link in range(graph.first_link[fate], graph.first_link[fate + 1]):
            tilt, chance = graph.tilt_of[link], weights.chance[link]
            while own[0] < tilt:
                own = own[1:]
            for unknown in own:
                upper[tilt, unknown] += chance * row.by_unknown[unknown]


@leaf
def _add_supplies(graph: Graph, weights: Weights, saddle: Saddle, upper: Floats) -> None:
    """The rows of the supplies, of which only those at one occasion meet in a kind."""
    for kind in range(len(graph.counts)):
        squared = graph.counts[kind] / saddle.totals[kind] / saddle.totals[kind]
        terms = range(graph.first_term[kind], graph.first_term[kind + 1])
        for term in terms:
            times = squared * weights.odds[term] * saddle.onward[graph.fate[term]]
            if times == 0.0:
                continue
            for other in terms:
                by_supply = weights.odds[other] * saddle.onward[graph.fate[other]]
                upper[graph.supply_of[term], graph.supply_of[other]] += times * by_supply


@summing
def _dot(one: Floats, other: Floats) -> float:
    total = 0.0
    for i in range(len(one)):
        total += one[i] * other[i]
    return total


@leaf
def subtract_rows(target: Floats, times: Floats, rows: Floats) -> None:
    """Take ``times @ rows`` from ``target``, for as far as the two vectors reach.

    Ages leave most of ``times`` at 0. Where they do not, four rows at once are twice as quick.
    """
    i = 0
    while i < len(times):
        if times[i] == 0.0:
            i += 1
        elif i + 3 < len(times) and times[i + 1] != 0.0 and times[i + 3] != 0.0:
            a, b, c, d = times[i], times[i + 1], times[i + 2], times[i + 3]
            first, second, third, fourth = rows[i], rows[i + 1], rows[i + 2], rows[i + 3]
            for j in range(len(target)):
                target[j] -= (a * first[j] + b * second[j]) + (c * third[j] + d * fourth[j])
            i += 4
        else:
            subtract(target, times[i], rows[i])
            i += 1


@leaf
def multiply(values: Floats, times: float) -> None:
    for i in range(len(values)):
        values[i] *= times


@leaf
def _unfold(upper: Floats, row: int, out: Floats) -> None:
    """One row of the symmetric matrix that has this upper triangle."""
    own = upper[row]
    for column in range(len(out)):
        out[column] = own[column]
    for column in range(row):
        out[column] = upper[column, row]


@leaf
def _pivot(factor: Floats, i: int) -> float:
    if abs(factor[i, i]) < SMALLEST_PIVOT:
        factor[i, i] = SMALLEST_PIVOT
    return factor[i, i]


@leaf
def _eliminate_tilts(factor: Floats, n: int) -> None:
    """Put the first n columns of L in the bottom left quarter, and update the bottom right.

    The bottom left starts symmetric, and the bottom right as the transpose of the top left. So the
    columns can be worked out as rows, which is quicker, and turned afterwards.
    """
    for i in range(n):
        subtract_rows(factor[n + i, :n], factor[n + i, n : n + i], factor[n:])
        multiply(factor[n + i, :n], 1.0 / _pivot(factor, i))
    for i in range(n):
        for j in range(i):
            factor[n + i, j], factor[n + j, i] = factor[n + j, i], factor[n + i, j]
    for i in range(n):
        for column in range(n, 2 * n):
            if factor[i, column]:
                for row in range(n, 2 * n):
                    factor[row, column] -= factor[row, i] * factor[i, column]


@leaf
def _eliminate_supplies(factor: Floats, n: int) -> None:
    """Factor the bottom right quarter."""
    for i in range(n, 2 * n):
        pivot = _pivot(factor, i)
        for row in range(i + 1, 2 * n):
            if factor[row, i] != 0.0:
                factor[row, i] /= pivot
                subtract(factor[row, i + 1 :], factor[row, i], factor[i, i + 1 :])


@kernel
def factorise(graph: Graph, weights: Weights, saddle: Saddle) -> None:
    """Fill ``saddle.factor``. Away from the saddle it is the Jacobian of the equations in logs.

    A record's links reach only later occasions. So with the rows for x first, the top left quarter
    is triangular with pivots of 1, and the determinant is in the last n pivots.
    """
    factor, n = saddle.factor, len(graph.starts)
    upper = np.zeros((2 * n + 1, 2 * n + 1))
    _add_tilts(graph, weights, saddle, empty_row(saddle), upper)
    _add_supplies(graph, weights, saddle, upper)
    for row in range(2 * n):
        own = partner(row, n)
        _unfold(upper, own, factor[row])
        factor[row, row] = saddle.slopes[own] / saddle.point[row] if saddle.point[row] else 1.0
    _eliminate_tilts(factor, n)
    _eliminate_supplies(factor, n)


@leaf
def solve(factor: Floats, vector: Floats) -> None:
    """Replace ``vector``, whose elements for x come first, by (-S'')^-1 times it."""
    size = len(factor)
    for row in range(size // 2, size):
        vector[row] -= _dot(factor[row, :row], vector)
    for row in range(size - 1, -1, -1):
        later = _dot(factor[row, row + 1 :], vector[row + 1 :])
        vector[row] = (vector[row] - later) / factor[row, row]
