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

import numpy as np

from jstl_bayes.arrays import Floats
from jstl_bayes.likelihood.compiling import kernel, leaf
from jstl_bayes.likelihood.kernels.hidden_curvature import factorise, solve
from jstl_bayes.likelihood.kernels.hidden_graph import Graph, Saddle, Weights, partner
from jstl_bayes.likelihood.kernels.saddlepoint import floored

TOLERANCE = 1e-11
MAX_ITERATIONS = 200
OPENING_SWEEPS = 5
NEXT_TO_NOTHING = 1e-30


@kernel
def first_guess(graph: Graph, weights: Weights) -> Saddle:
    """Room for a saddle, with every tilt at 1 and almost no supply.

    The first sweep then gives each state a supply in proportion to its new animals. One that is
    nearly empty would take many steps to come down from a larger guess.
    """
    size, n_fates = 2 * len(graph.starts), len(weights.rest)
    point = np.ones(size + 1)
    for i in range(size // 2, size):
        point[i] = NEXT_TO_NOTHING
    point[size] = 0.0
    return Saddle(
        point,
        np.empty(size + 1),
        np.empty(n_fates),
        np.empty(n_fates),
        np.empty(len(weights.new)),
        np.empty(len(graph.counts)),
        np.empty((size, size)),
    )


@leaf
def sweep(graph: Graph, weights: Weights, saddle: Saddle) -> None:
    """Fill in ``saddle`` at its point, all but its factor. Where S' = 0, each tilt equals the
    slope by its supply, and each supply the slope by its tilt."""
    new, odds, rest, chance = weights
    point, slopes, onward, reaching, opening, totals, _ = saddle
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
            opening[term] = new[term] + odds[term] * point[graph.supply_of[term]]
            total += opening[term] * onward[graph.fate[term]]
        totals[kind], scale = total, graph.counts[kind] / total
        for term in terms:
            supply, fate = graph.supply_of[term], graph.fate[term]
            slopes[supply] += scale * odds[term] * onward[fate]
            reaching[fate] += scale * opening[term]
    for fate in range(len(rest)):
        for link in range(graph.first_link[fate], graph.first_link[fate + 1]):
            slopes[graph.tilt_of[link]] += reaching[fate] * chance[link]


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
            factorise(graph, weights, saddle)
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
