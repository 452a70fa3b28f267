"""The probability of the records' starts and ends under recycling, summed over every linkage.

This is the linkage of counts, for animals with no hidden state. Starts are classed by occasion and
by what was noted at tagging, u_m of each. Ends are classed too, n_c of each. Then

    u = Poisson(new) + sum_c Multinomial(n_c; weights_c, rest_c)
    K(s) = sum_m new_m e^s_m + sum_c n_c log(rest_c + sum_m weights_cm e^s_m)

and the saddlepoint solves K'(s) = u. The weights are not normalised, so K includes the ends' own
factor of the likelihood. ``tilt`` is e^s, and ``shares[c, m]`` the tilted chance of each link.
"""

import math
from typing import NamedTuple

import numpy as np

from jstl_bayes.arrays import Floats, Ints
from jstl_bayes.likelihood.compiling import kernel, leaf
from jstl_bayes.likelihood.kernels.layout import (
    COUNT,
    ENDS,
    LINK_AT,
    NEW,
    OCCASION,
    ODDS,
    REST,
    STARTS,
    part,
    rows_of_group,
)

TOLERANCE = 1e-11
MAX_ITERATIONS = 200


class Linkage(NamedTuple):
    """One group's starts (M classes) and ends (C classes)."""

    starts: Floats  # (M,) u
    new: Floats  # (M,) Poisson means
    ends: Floats  # (C,) n
    weights: Floats  # (C, M)
    rest: Floats  # (C,)
    earliest: Ints  # (C,) the first class of starts that comes after the end


class Saddle(NamedTuple):
    found: bool
    tilt: Floats  # (M,)
    totals: Floats  # (C,) rest + weights @ tilt
    shares: Floats  # (C, M)
    factor: Floats  # (M, M) K'' = L D L', with D on the diagonal and L below it


@kernel
def linkage(packed: Floats, group: int, values: Floats) -> Linkage:
    """One group's classes of starts and ends, at these values of the events."""
    starts = rows_of_group(part(packed, STARTS), group)
    ends = rows_of_group(part(packed, ENDS), group)
    n_starts, n_ends = len(starts), len(ends)
    out = Linkage(
        np.empty(n_starts),
        np.empty(n_starts),
        np.empty(n_ends),
        np.zeros((n_ends, n_starts)),
        np.empty(n_ends),
        np.empty(n_ends, dtype=np.int64),
    )
    for m in range(n_starts):
        out.starts[m], out.new[m] = starts[m, COUNT], values[int(starts[m, NEW])]
    for c in range(n_ends):
        out.ends[c], out.rest[c] = ends[c, COUNT], values[int(ends[c, REST])]
        m = n_starts
        while m and starts[m - 1, OCCASION] > ends[c, OCCASION]:
            m -= 1
            link = np.uint32(ends[c, LINK_AT + np.uint32(starts[m, OCCASION])])
            out.weights[c, m] = values[link] * values[np.uint32(starts[m, ODDS])]
        out.earliest[c] = m
    return out


@leaf
def _tilt_links(links: Linkage, tilt: Floats, totals: Floats, shares: Floats, mean: Floats) -> None:
    """Fill ``totals``, ``shares`` and ``mean`` = K'(s)."""
    starts, new, ends, weights, rest, earliest = links
    for m in range(len(starts)):
        mean[m] = new[m] * tilt[m]
    for c in range(len(ends)):
        total = rest[c]
        for m in range(earliest[c], len(starts)):
            total += weights[c, m] * tilt[m]
        totals[c] = total
        scale = 1.0 / total
        for m in range(earliest[c], len(starts)):
            shares[c, m] = weights[c, m] * tilt[m] * scale
            mean[m] += ends[c] * shares[c, m]


@leaf
def _factor_curvature(links: Linkage, shares: Floats, mean: Floats, factor: Floats) -> None:
    """Factor K'' = diag(K') - sum_c n_c shares_c shares_c' as L D L'."""
    ends, earliest, size = links.ends, links.earliest, len(mean)
    for m in range(size):
        for i in range(m, size):
            factor[m, i] = 0.0
        factor[m, m] = mean[m]
    for c in range(len(ends)):
        for m in range(earliest[c], size):
            subtract(factor[m, m:], ends[c] * shares[c, m], shares[c, m:])
    for m in range(size):
        factor[m, m] = max(factor[m, m], 1e-14 * mean[m])
        for i in range(m + 1, size):
            factor[i, m] = factor[m, i] / factor[m, m]
            subtract(factor[i, i:], factor[i, m], factor[m, i:])


@leaf
def subtract(target: Floats, times: float, values: Floats) -> None:
    """Take ``times`` the first of ``values`` from ``target``."""
    for i in range(len(target)):
        target[i] -= times * values[i]


@leaf
def solve_curvature(factor: Floats, vector: Floats) -> None:
    """Replace ``vector`` by K''^-1 vector."""
    size = len(vector)
    for m in range(size):
        for i in range(m):
            vector[m] -= factor[m, i] * vector[i]
    for m in range(size - 1, -1, -1):
        vector[m] /= factor[m, m]
        for i in range(m + 1, size):
            vector[m] -= factor[i, m] * vector[i]


@kernel
def find_saddle(links: Linkage) -> Saddle:
    """Minimise the convex K(s) - s.u by damped Newton steps.

    Along a step whose entries span a range R, the curvature grows by at most e^R, so the fraction
    log(1 + R) / R of it always descends and no line search is needed. Far from the solution,
    scaling each tilt to its own count, which also descends, comes between the steps.
    """
    starts, size = links.starts, len(links.starts)
    tilt, mean, step = np.ones(size), np.empty(size), np.empty(size)
    totals, shares = np.empty(len(links.ends)), np.zeros((len(links.ends), size))
    factor = np.empty((size, size))
    far, error = True, math.inf
    for _ in range(MAX_ITERATIONS):
        if far:
            _tilt_links(links, tilt, totals, shares, mean)
            for m in range(size):
                tilt[m] *= starts[m] / mean[m]
        _tilt_links(links, tilt, totals, shares, mean)
        _factor_curvature(links, shares, mean, factor)
        error = 0.0
        for m in range(size):
            step[m] = starts[m] - mean[m]
            error += abs(step[m]) / starts[m]
        if error < TOLERANCE or not math.isfinite(error):
            break
        solve_curvature(factor, step)
        low, high = 0.0, 0.0
        for m in range(size):
            low, high = min(low, step[m]), max(high, step[m])
        far = high - low > 0.5
        damping = math.log1p(high - low) / (high - low) if far else 1.0
        for m in range(size):
            tilt[m] *= math.exp(damping * step[m])
    return Saddle(error < TOLERANCE, tilt, totals, shares, factor)


@leaf
def floored(variance: float, count: float) -> tuple[float, float]:
    """A conditional variance, kept where it implies a probability of at most 1, and its slope.

    Where the starts use up every end, a count is all but certain and its variance vanishes. The
    normal density then grows without limit although the probability tends to 1.
    """
    if variance >= 1.0 / math.pi:
        return variance, 1.0
    floor = math.exp(-1.0 / (6.0 * count)) / (2.0 * math.pi)
    if variance >= 2.0 * floor:
        return variance, 1.0
    return floor + variance**2 / (4.0 * floor), variance / (2.0 * floor)


@leaf
def log_probability(links: Linkage, saddle: Saddle) -> float:
    """K(s) - s.u - log det K'' / 2 + sum(u log u - u + log u / 2): exact when nothing links."""
    value = 0.0
    for m in range(len(links.starts)):
        count = links.starts[m]
        variance, _ = floored(saddle.factor[m, m], count)
        value += links.new[m] * saddle.tilt[m] - count + count * math.log(count / saddle.tilt[m])
        value += 0.5 * math.log(count / variance)
    for c in range(len(links.ends)):
        value += links.ends[c] * math.log(saddle.totals[c])
    return value


@kernel
def _log_det_slope(links: Linkage, factor: Floats) -> Floats:
    """The derivative of the floored log det by K'', which is K''^-1 where no floor acts."""
    size = len(factor)
    slope, unit = np.zeros((size, size)), np.zeros((size, size))  # unit is the inverse of L
    for m in range(size):
        unit[m, m] = 1.0
        for i in range(m):
            subtract(unit[m, : i + 1], factor[m, i], unit[i])
        variance, d_variance = floored(factor[m, m], links.starts[m])
        for i in range(m + 1):
            subtract(slope[i, : m + 1], -unit[m, i] * d_variance / variance, unit[m])
    return slope


@kernel
def pull_log_probability(links: Linkage, saddle: Saddle) -> tuple[Floats, Floats, Floats]:
    """The gradient of :func:`log_probability` by ``new``, ``weights`` and ``rest``.

    K - s.u is stationary in s, but the log determinant is not. With G its derivative by K'', let
    h_cm = G_mm - 2 (G shares_c)_m. Its derivative by s is t_m = G_mm new_m tilt_m + sum_c n_c
    shares_cm (h_cm - mean of h_c). By the implicit function theorem, the movement of s amounts to
    subtracting K''^-1 t from both G_mm and h_cm.
    """
    starts, new, ends, _, _, earliest = links
    _, tilt, totals, shares, factor = saddle
    size = len(starts)
    slope = _log_det_slope(links, factor)
    d_weights, shift = np.zeros((len(ends), size)), np.empty(size)
    h = d_weights
    for m in range(size):
        shift[m] = slope[m, m] * new[m] * tilt[m]
    for c in range(len(ends)):
        first, centre = earliest[c], 0.0
        for m in range(first, size):
            h[c, m] += slope[m, m]
            subtract(h[c, first:], 2.0 * shares[c, m], slope[m, first:])
        for m in range(first, size):
            centre += shares[c, m] * h[c, m]
        for m in range(first, size):
            shift[m] += ends[c] * shares[c, m] * (h[c, m] - centre)
    solve_curvature(factor, shift)

    d_new, d_rest = np.empty(size), np.empty(len(ends))
    for m in range(size):
        d_new[m] = tilt[m] * (1.0 - 0.5 * (slope[m, m] - shift[m]))
    for c in range(len(ends)):
        centre, scale = 0.0, ends[c] / totals[c]
        for m in range(earliest[c], size):
            centre += shares[c, m] * (h[c, m] - shift[m])
        for m in range(earliest[c], size):
            d_weights[c, m] = scale * tilt[m] * (1.0 - 0.5 * (h[c, m] - shift[m] - centre))
        d_rest[c] = scale * (1.0 + 0.5 * centre)
    return d_new, d_weights, d_rest


@kernel
def add_linkage(packed: Floats, group: int, values: Floats, d_values: Floats) -> float:
    """The log probability of one group's starts and ends. Its gradient is added to ``d_values``."""
    links = linkage(packed, group, values)
    saddle = find_saddle(links)
    if not saddle.found:
        return -math.inf
    d_new, d_weights, d_rest = pull_log_probability(links, saddle)
    starts = rows_of_group(part(packed, STARTS), group)
    ends = rows_of_group(part(packed, ENDS), group)
    for m in range(len(starts)):
        d_values[int(starts[m, NEW])] += d_new[m]
    for c in range(len(ends)):
        d_values[int(ends[c, REST])] += d_rest[c]
        for m in range(links.earliest[c], len(starts)):
            link = np.uint32(ends[c, LINK_AT + np.uint32(starts[m, OCCASION])])
            odds = np.uint32(starts[m, ODDS])
            d_values[link] += d_weights[c, m] * values[odds]
            d_values[odds] += d_weights[c, m] * values[link]
    return log_probability(links, saddle)
