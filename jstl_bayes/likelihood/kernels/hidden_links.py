"""The links between records with hidden states: their moments, which the saddle gives."""

import numpy as np

from jstl_bayes.arrays import Floats
from jstl_bayes.likelihood.compiling import MATRIX, VECTOR, Entry, kernel
from jstl_bayes.likelihood.kernels.hidden_curvature import solve
from jstl_bayes.likelihood.kernels.hidden_gradient import pull_log_probability
from jstl_bayes.likelihood.kernels.hidden_graph import Graph, Saddle, Weights, graph_of, weights_of
from jstl_bayes.likelihood.kernels.hidden_saddle import find_saddle, first_guess, sweep
from jstl_bayes.likelihood.kernels.jstl import event_values

ROUNDING = 1e-15


@kernel
def _covariance(saddle: Saddle, member: Floats, out: Floats) -> None:
    """Fill ``out`` (set, set) for the links through sets of junctions, given by ``member``.

    With J the slopes of x t by the unknowns, it is J (-S'')^-1 J' - diag(x t).
    """
    n, point = member.shape[1], saddle.point
    response = np.empty(2 * n)
    for one in range(len(member)):
        for i in range(n):
            response[i], response[n + i] = member[one, i] * point[i], member[one, i] * point[n + i]
        solve(saddle.factor, response)
        for i in range(n):
            change = point[n + i] * response[i] + point[i] * response[n + i]
            change -= member[one, i] * point[i] * point[n + i]
            for other in range(len(member)):
                out[one, other] += member[other, i] * change


@kernel
def _add_leaving(graph: Graph, weights: Weights, saddle: Saddle, leaving: Floats) -> None:
    """Add the expected links from each kind of record to each junction: y t f' / f."""
    for term in range(len(weights.new)):
        kind, fate = graph.kind_of[term], graph.fate[term]
        times = graph.counts[kind] / saddle.totals[kind] * saddle.opening[term]
        for link in range(graph.first_link[fate], graph.first_link[fate + 1]):
            tilt = graph.tilt_of[link]
            leaving[kind, tilt] += times * weights.chance[link] * saddle.point[tilt]


@kernel
def _link_moments(
    draws: Floats, packed: Floats, group: int, member: Floats
) -> tuple[Floats, Floats, Floats, Floats]:
    """The mean (draw, set) and covariance (draw, set, set) of the links through sets of junctions.

    Then, summed over the draws, the links that leave each kind of record for each junction, and
    those that arrive at it from each. The number that arrive is the slope of the log-likelihood by
    the log of their odds, which is more exact than x t.
    """
    graph, n_sets, n = graph_of(packed, group), len(member), member.shape[1]
    means, covariances = np.zeros((len(draws), n_sets)), np.zeros((len(draws), n_sets, n_sets))
    leaving, arriving = np.zeros((len(graph.counts), n)), np.zeros((len(graph.counts), n))
    for draw in range(len(draws)):
        weights = weights_of(packed, group, event_values(draws[draw], packed))
        saddle = first_guess(graph, weights)
        if not find_saddle(graph, weights, saddle):
            raise ValueError("these parameters cannot have given the data")
        d_odds = pull_log_probability(graph, weights, saddle).odds
        for kind in range(len(graph.counts)):
            for term in range(graph.first_term[kind], graph.first_term[kind + 1]):
                junction = graph.supply_of[term] - n
                if junction < n:
                    links = weights.odds[term] * d_odds[term]
                    arriving[kind, junction] += links
                    for one in range(n_sets):
                        means[draw, one] += member[one, junction] * links
        _covariance(saddle, member, covariances[draw])
        _add_leaving(graph, weights, saddle, leaving)
    return means, covariances, leaving, arriving


@kernel
def _expected_supply(draws: Floats, packed: Floats, group: int, sweeps: int) -> Floats:
    """(draw, junction): the records expected to start recycled, given only those that came before.

    That is the supply with every tilt at 1. Each sweep makes it right for one more occasion, and
    on a long study it settles well before the last.
    """
    graph = graph_of(packed, group)
    n = len(graph.starts)
    out = np.empty((len(draws), n))
    for draw in range(len(draws)):
        weights = weights_of(packed, group, event_values(draws[draw], packed))
        saddle = first_guess(graph, weights)
        for _ in range(sweeps):
            sweep(graph, weights, saddle)
            settled = True
            for i in range(n):
                supply = saddle.slopes[i]
                settled &= abs(supply - saddle.point[n + i]) <= ROUNDING * supply
                out[draw, i] = saddle.point[n + i] = supply
            if settled:
                break
    return out


link_moments = Entry(_link_moments, MATRIX, VECTOR, "i8", MATRIX)
expected_supply = Entry(_expected_supply, MATRIX, VECTOR, "i8", "i8")
