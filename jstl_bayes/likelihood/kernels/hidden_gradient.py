"""The exact gradient of the linkage with hidden states.

S is stationary at the saddle, but its log determinant is not. With G the derivative of the log
determinant by -S'', the gradient is that of

    sum_h y_h [log f_h - (f_h' G f_h' / f_h^2 - G . f_h'' / f_h) / 2 + shift . f_h' / f_h]

with the saddle held still. By the implicit function theorem, ``shift`` is (-S'')^-1 times the slope
of the middle part by the unknowns.
"""

import math

import numpy as np

from jstl_bayes.arrays import Floats
from jstl_bayes.likelihood.compiling import kernel, leaf
from jstl_bayes.likelihood.kernels import layout
from jstl_bayes.likelihood.kernels.hidden_saddle import (
    Graph,
    Saddle,
    Weights,
    find_saddle,
    first_guess,
    graph_of,
    log_probability,
    partner,
    slopes_of_kind,
    solve,
    weights_of,
)
from jstl_bayes.likelihood.kernels.layout import part, rows_of_group
from jstl_bayes.likelihood.kernels.saddlepoint import floored, subtract


@kernel
def _log_det_slope(graph: Graph, factor: Floats) -> Floats:
    """G, which is (-S'')^-1 where no floor acts: U^-1 diag(slopes of the floors) L^-1."""
    n, size = len(graph.starts), len(factor)
    inverse = np.zeros((size, size))
    for row in range(size):
        inverse[row, row] = 1.0
        for i in range(n if row >= n else 0):
            inverse[row, i] = -factor[row, i]
        for i in range(n, row):
            subtract(inverse[row, : i + 1], factor[row, i], inverse[i])
    for row in range(size - 1, -1, -1):
        if row >= n:
            variance = factor[row, row] * graph.starts[row - n]
            kept, slope = floored(variance, graph.starts[row - n])
            _scale(inverse[row], variance * slope / kept)
        for i in range(row + 1, size):
            if factor[row, i] != 0.0:
                subtract(inverse[row], factor[row, i], inverse[i])
        _scale(inverse[row], 1.0 / factor[row, row])
    slope_by = np.zeros((size + 1, size + 1))
    for row in range(size):
        for i in range(size):
            slope_by[row, i] = 0.5 * (inverse[i, partner(row, n)] + inverse[row, partner(i, n)])
    return slope_by


@leaf
def _scale(values: Floats, times: float) -> None:
    for i in range(len(values)):
        values[i] *= times


@leaf
def _quadratic(graph: Graph, kind: int, slope_by: Floats, slopes: Floats, out: Floats) -> float:
    """f' G f' for one kind, with G f' put in ``out``."""
    own, total = range(graph.first_unknown[kind], graph.first_unknown[kind + 1]), 0.0
    for i in own:
        row, product = graph.unknowns[i], 0.0
        for other in own:
            product += slope_by[row, graph.unknowns[other]] * slopes[graph.unknowns[other]]
        out[row] = product
        total += product * slopes[row]
    return total


@kernel
def _pull_log_det(graph: Graph, weights: Weights, saddle: Saddle, d: Weights) -> Floats:
    """Put in ``d`` the slopes of -log det / 2 with each term's start and each fate's ``onward``
    in the places of ``new`` and ``rest``. Return its slope by the unknowns."""
    new, odds, _, chance = weights
    slope_by = _log_det_slope(graph, saddle.factor)
    size = len(saddle.point)
    slopes, product, d_point = np.zeros(size), np.zeros(size), np.zeros(size)
    for kind in range(len(graph.counts)):
        slopes_of_kind(graph, weights, saddle, kind, slopes)
        scale = graph.counts[kind] / saddle.totals[kind]
        squared = scale / saddle.totals[kind]
        d_total = squared * _quadratic(graph, kind, slope_by, slopes, product) / saddle.totals[kind]
        terms = range(graph.first_term[kind], graph.first_term[kind + 1])
        for term in terms:
            supply, fate = graph.supply_of[term], graph.fate[term]
            start, d_start, crossed = new[term] + odds[term] * saddle.point[supply], 0.0, 0.0
            for link in range(graph.first_link[fate], graph.first_link[fate + 1]):
                tilt = graph.tilt_of[link]
                d_slope, across = -squared * product[tilt], slope_by[supply, tilt]
                d_start += d_slope * chance[link]
                crossed += across * chance[link]
                d.chance[link] += d_slope * start + scale * odds[term] * across
            d_total -= squared * odds[term] * crossed
            d.new[term] = d_start
            d.odds[term] = scale * crossed - squared * product[supply] * saddle.onward[fate]
            d.rest[fate] -= squared * product[supply] * odds[term]
        for term in terms:
            supply, fate = graph.supply_of[term], graph.fate[term]
            d.new[term] += d_total * saddle.onward[fate]
            d.rest[fate] += d_total * (new[term] + odds[term] * saddle.point[supply])
            d_point[supply] += d.new[term] * odds[term]
    for fate in range(len(d.rest)):
        for link in range(graph.first_link[fate], graph.first_link[fate + 1]):
            d_point[graph.tilt_of[link]] += d.rest[fate] * chance[link]
    return d_point


@kernel
def _pull_shifted(
    graph: Graph, weights: Weights, saddle: Saddle, shift: Floats, d: Weights
) -> None:
    """Add the slopes of sum y (log f + shift . f' / f), and carry all on to odds and chances."""
    new, odds, rest, chance = weights
    point, onward, moved = saddle.point, saddle.onward, np.zeros(len(rest))
    for fate in range(len(rest)):
        for link in range(graph.first_link[fate], graph.first_link[fate + 1]):
            moved[fate] += chance[link] * shift[graph.tilt_of[link]]
    for kind in range(len(graph.counts)):
        terms, change = range(graph.first_term[kind], graph.first_term[kind + 1]), 0.0
        for term in terms:
            supply, fate = graph.supply_of[term], graph.fate[term]
            change += odds[term] * shift[supply] * onward[fate]
            change += (new[term] + odds[term] * point[supply]) * moved[fate]
        scale = graph.counts[kind] / saddle.totals[kind]
        d_total = scale * (1.0 - change / saddle.totals[kind])
        for term in terms:
            supply, fate = graph.supply_of[term], graph.fate[term]
            d.new[term] += d_total * onward[fate] + scale * moved[fate]
            d.odds[term] += d.new[term] * point[supply] + scale * shift[supply] * onward[fate]
            d.rest[fate] += d_total * (new[term] + odds[term] * point[supply])
            d.rest[fate] += scale * odds[term] * shift[supply]
    for fate in range(len(rest)):
        for link in range(graph.first_link[fate], graph.first_link[fate + 1]):
            tilt = graph.tilt_of[link]
            d.chance[link] += d.rest[fate] * point[tilt] + saddle.reaching[fate] * shift[tilt]


@kernel
def pull_log_probability(graph: Graph, weights: Weights, saddle: Saddle) -> Weights:
    """The gradient of :func:`~.hidden_saddle.log_probability` by the weights."""
    n, n_terms = len(graph.starts), len(weights.new)
    d = Weights(
        np.zeros(n_terms),
        np.zeros(n_terms),
        np.zeros(len(weights.rest)),
        np.zeros(len(weights.chance)),
    )
    d_point, shift = _pull_log_det(graph, weights, saddle, d), np.zeros(2 * n + 1)
    for i in range(2 * n):
        shift[i] = d_point[partner(i, n)]
    solve(saddle.factor, shift)
    _pull_shifted(graph, weights, saddle, shift, d)
    return d


@leaf
def _add_at_nodes(nodes: Floats, d: Floats, d_values: Floats) -> None:
    for i in range(len(nodes)):
        d_values[np.uint32(nodes[i])] += d[i]


@kernel
def add_hidden_linkage(packed: Floats, group: int, values: Floats, d_values: Floats) -> float:
    """The log probability of one group's linked records. Its gradient is added to ``d_values``."""
    graph, weights = graph_of(packed, group), weights_of(packed, group, values)
    saddle = first_guess(graph, weights)
    if not find_saddle(graph, weights, saddle):
        return -math.inf
    d = pull_log_probability(graph, weights, saddle)
    terms = rows_of_group(part(packed, layout.TERMS), group)
    fates = rows_of_group(part(packed, layout.FATES), group)
    links = rows_of_group(part(packed, layout.LINKS), group)
    _add_at_nodes(terms[:, layout.NEW], d.new, d_values)
    _add_at_nodes(terms[:, layout.ODDS], d.odds, d_values)
    _add_at_nodes(fates[:, layout.UNLINKED], d.rest, d_values)
    _add_at_nodes(links[:, layout.CHANCE], d.chance, d_values)
    return log_probability(graph, saddle)
