"""The exact gradient of the linkage with hidden states.

S is stationary at the saddle, but its log determinant is not. With G the derivative of the log
determinant by -S'', the gradient is that of

    sum_h y_h [log f_h - (f_h' G f_h' / f_h^2 - G . f_h'' / f_h) / 2 + shift . f_h' / f_h]

with the saddle held still. By the implicit function theorem, ``shift`` is (-S'')^-1 times the slope
of the middle part by the unknowns.
"""

import math
from typing import NamedTuple

import numpy as np

from jstl_bayes.arrays import Floats
from jstl_bayes.likelihood.compiling import inlined, kernel, leaf
from jstl_bayes.likelihood.kernels import layout
from jstl_bayes.likelihood.kernels.hidden_curvature import (
    empty_row,
    fill_row,
    multiply,
    solve,
    subtract_rows,
)
from jstl_bayes.likelihood.kernels.hidden_graph import (
    Graph,
    Saddle,
    Weights,
    graph_of,
    partner,
    weights_of,
)
from jstl_bayes.likelihood.kernels.hidden_saddle import find_saddle, first_guess, log_probability
from jstl_bayes.likelihood.kernels.layout import part, rows_of_group
from jstl_bayes.likelihood.kernels.saddlepoint import floored


class Products(NamedTuple):
    """For each term, products with G. ``chances`` are its fate's, as a vector over the unknowns."""

    onward: Floats  # chances G f'
    supply: Floats  # G f', at its supply
    crossed: Floats  # chances G, at its supply


@kernel
def _log_det_slope(graph: Graph, factor: Floats) -> Floats:
    """G, which is (-S'')^-1 where no floor acts: U^-1 diag(slopes of the floors) L^-1."""
    n, size = len(graph.starts), len(factor)
    inverse = np.zeros((size, size))
    for row in range(size):
        inverse[row, row] = 1.0
    for row in range(n, size):
        for i in range(n):
            inverse[row, i] = -factor[row, i]
        subtract_rows(inverse[row, :row], factor[row, n:row], inverse[n:])
    for row in range(size - 1, -1, -1):
        if row >= n:
            variance = factor[row, row] * graph.starts[row - n]
            kept, slope = floored(variance, graph.starts[row - n])
            multiply(inverse[row], variance * slope / kept)
        subtract_rows(inverse[row], factor[row, row + 1 :], inverse[row + 1 :])
        multiply(inverse[row], 1.0 / factor[row, row])
    slope_by = np.zeros((size + 1, size + 1))
    for row in range(size):
        for i in range(size):
            slope_by[row, i] = 0.5 * (inverse[i, partner(row, n)] + inverse[row, partner(i, n)])
    return slope_by


@inlined
def _pull_links(
    graph: Graph,
    chance: Floats,
    fate: int,
    slope_by: Floats,
    by_unknown: Floats,
    through: Floats,
    d_chance: Floats,
) -> None:
    """Put one fate's chances times G in ``through``, and -G times its row in ``d_chance``."""
    own = graph.unknowns[graph.first_unknown[fate] : graph.first_unknown[fate + 1]]
    for unknown in own:
        through[unknown] = 0.0
    for link in range(graph.first_link[fate], graph.first_link[fate + 1]):
        at_tilt, times, total = slope_by[graph.tilt_of[link]], chance[link], 0.0
        for unknown in own:
            total += at_tilt[unknown] * by_unknown[unknown]
            through[unknown] += times * at_tilt[unknown]
        d_chance[link] = -total


@kernel
def _pull_fates(
    graph: Graph, weights: Weights, saddle: Saddle, slope_by: Floats, d_chance: Floats
) -> Products:
    """The products, less the part of ``supply`` that comes from the other supplies."""
    n_terms, row = len(weights.new), empty_row(saddle)
    products = Products(np.zeros(n_terms), np.zeros(n_terms), np.zeros(n_terms))
    through, between = np.zeros(len(saddle.point)), np.empty(len(weights.rest))
    for fate in range(len(weights.rest)):
        if graph.first_link[fate] == graph.first_link[fate + 1]:
            continue
        n_companions = fill_row(graph, weights, saddle, fate, row)
        _pull_links(graph, weights.chance, fate, slope_by, row.by_unknown, through, d_chance)
        for i in range(n_companions):
            its_fate, total = row.companions[i], 0.0
            for link in range(graph.first_link[its_fate], graph.first_link[its_fate + 1]):
                total += through[graph.tilt_of[link]] * weights.chance[link]
            between[its_fate] = total
        for use in range(graph.first_use[fate], graph.first_use[fate + 1]):
            term, total = graph.uses[use], 0.0
            kind = graph.kind_of[term]
            for other in range(graph.first_term[kind], graph.first_term[kind + 1]):
                its_fate, at_supply = graph.fate[other], through[graph.supply_of[other]]
                total += saddle.opening[other] * between[its_fate]
                total += weights.odds[other] * saddle.onward[its_fate] * at_supply
                products.supply[other] += saddle.opening[term] * at_supply
            products.onward[term], products.crossed[term] = total, through[graph.supply_of[term]]
    return products


@kernel
def _pull_log_det(graph: Graph, weights: Weights, saddle: Saddle, d: Weights) -> Floats:
    """Put in ``d`` the slopes of -log det / 2 with each term's ``opening`` and each fate's
    ``onward`` in the places of ``new`` and ``rest``. Return its slope by the unknowns."""
    odds, opening, onward = weights.odds, saddle.opening, saddle.onward
    slope_by, d_point = _log_det_slope(graph, saddle.factor), np.zeros(len(saddle.point))
    at_onward, at_supply, crossed = _pull_fates(graph, weights, saddle, slope_by, d.chance)
    for kind in range(len(graph.counts)):
        scale = graph.counts[kind] / saddle.totals[kind]
        squared = scale / saddle.totals[kind]
        terms = range(graph.first_term[kind], graph.first_term[kind + 1])
        quadratic, d_total = 0.0, 0.0
        for term in terms:
            supply = graph.supply_of[term]
            for other in terms:
                by_supply = odds[other] * onward[graph.fate[other]]
                at_supply[term] += slope_by[supply, graph.supply_of[other]] * by_supply
            quadratic += opening[term] * at_onward[term]
            quadratic += odds[term] * onward[graph.fate[term]] * at_supply[term]
            d_total -= squared * odds[term] * crossed[term]
        d_total += squared * quadratic / saddle.totals[kind]
        for term in terms:
            fate = graph.fate[term]
            d.new[term] = d_total * onward[fate] - squared * at_onward[term]
            d.odds[term] = scale * crossed[term] - squared * at_supply[term] * onward[fate]
            d.rest[fate] += d_total * opening[term] - squared * at_supply[term] * odds[term]
            d_point[graph.supply_of[term]] += d.new[term] * odds[term]
    for fate in range(len(d.rest)):
        for link in range(graph.first_link[fate], graph.first_link[fate + 1]):
            d_point[graph.tilt_of[link]] += d.rest[fate] * weights.chance[link]
    return d_point


@kernel
def _pull_shifted(
    graph: Graph, weights: Weights, saddle: Saddle, shift: Floats, d: Weights
) -> None:
    """Add the slopes of sum y (log f + shift . f' / f), and carry all on to odds and chances."""
    _, odds, rest, chance = weights
    point, onward, moved = saddle.point, saddle.onward, np.zeros(len(rest))
    for fate in range(len(rest)):
        for link in range(graph.first_link[fate], graph.first_link[fate + 1]):
            moved[fate] += chance[link] * shift[graph.tilt_of[link]]
    for kind in range(len(graph.counts)):
        terms, change = range(graph.first_term[kind], graph.first_term[kind + 1]), 0.0
        for term in terms:
            supply, fate = graph.supply_of[term], graph.fate[term]
            change += odds[term] * shift[supply] * onward[fate]
            change += saddle.opening[term] * moved[fate]
        scale = graph.counts[kind] / saddle.totals[kind]
        d_total = scale * (1.0 - change / saddle.totals[kind])
        for term in terms:
            supply, fate = graph.supply_of[term], graph.fate[term]
            d.new[term] += d_total * onward[fate] + scale * moved[fate]
            d.odds[term] += d.new[term] * point[supply] + scale * shift[supply] * onward[fate]
            d.rest[fate] += d_total * saddle.opening[term]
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
