"""The log-likelihood of the Jolly-Seber tag-loss model and its exact gradient.

With N ~ Poisson(sum of births), the likelihood of the labelled records is

    prod_j a_j^u_j e^-a_j  x  prod(steps)  x  prod(ends)

for u_j records starting at occasion j where a_j new animals are expected. Under recycling the
saddlepoint replaces the first and last factors together. The choice of tags to apply is
conditioned on, and constant factorials are left out.
"""

import math

import numpy as np

from jstl_bayes.arrays import Floats
from jstl_bayes.likelihood import saddlepoint
from jstl_bayes.likelihood.compiling import MATRIX, VECTOR, Entry, kernel, leaf
from jstl_bayes.likelihood.layout import (
    ENDS,
    INTERVALS,
    PASSAGES,
    RECAUGHT,
    SHAPE,
    STARTS,
    TAG_LOSSES,
    capture_and_births,
    part,
    rows_of_group,
    unrecognised_at,
)
from jstl_bayes.likelihood.rates import (
    ALIVE,
    MISSED,
    TAGS,
    clear,
    end_fates,
    fill_rates,
    first_caught,
    never_caught_again,
    next_caught,
    pull_rates,
    pull_tagless,
    tagless,
    workspace,
)


@leaf
def _count_logs(counts: Floats, chances: Floats, d_chances: Floats) -> float:
    """sum(counts log chances), taking one logarithm for each run of equal chances."""
    value, previous, logarithm = 0.0, 1.0, 0.0
    for i in range(len(chances)):
        if counts[i] != 0.0:
            if chances[i] != previous:
                previous, logarithm = chances[i], math.log(chances[i])
            value += counts[i] * logarithm
            d_chances[i] += counts[i] / chances[i]
    return value


@leaf
def _tag_losses(losses: Floats, spans: Floats, d_spans: Floats) -> float:
    """The factors for tags seen to be gone: 1 - L for one of two, or that for all of them."""
    value = 0.0
    for i in range(len(losses)):
        cohort, released, j = int(losses[i, 1]), int(losses[i, 2]), int(losses[i, 3])
        tags, count = int(losses[i, 4]), losses[i, 6]
        if losses[i, 5]:
            chance = tagless(spans, cohort, released, j, tags)
            pull_tagless(spans, cohort, released, j, tags, count / chance, d_spans)
        else:
            r = TAGS + 3 * cohort + tags - 1
            chance = 1.0 - spans[r, released, j]
            d_spans[r, released, j] -= count / chance
        value += count * math.log(chance)
    return value


@leaf
def _unlinked(
    starts: Floats, ends: Floats, new: Floats, rest: Floats, d_new: Floats, d_rest: Floats
) -> float:
    """Starts and ends in the plain model: sum(u log a) + sum(n log chi)."""
    value = 0.0
    for m in range(len(starts)):
        j = int(starts[m, 1])
        value += starts[m, 3] * math.log(new[j])
        d_new[j] += starts[m, 3] / new[j]
    for c in range(len(ends)):
        value += ends[c, 4] * math.log(rest[c])
        d_rest[c] = ends[c, 4] / rest[c]
    return value


@kernel
def _linked(
    starts: Floats, links: saddlepoint.Linkage, d_new: Floats, d_rest: Floats, d_links: Floats
) -> float:
    """Starts and ends under recycling. ``d_links`` (C, k) is by unrecognised x bare."""
    saddle = saddlepoint.find_saddle(links)
    if not saddle.found:
        return -math.inf
    by_new, by_weights, by_rest = saddlepoint.pull_log_probability(links, saddle)
    for m in range(len(starts)):
        if starts[m, 2] != math.inf:
            d_new[int(starts[m, 1])] += by_new[m]
    for c in range(len(d_rest)):
        d_rest[c] = by_rest[c]
        for m in range(links.earliest[c], len(starts)):
            d_links[c, int(starts[m, 1])] += by_weights[c, m] * saddlepoint.link_odds(starts[m, 2])
    return saddlepoint.log_probability(links, saddle)


@kernel
def _starts_and_ends(
    packed: Floats,
    group: int,
    row: Floats,
    rates: Floats,
    spans: Floats,
    d_row: Floats,
    d_rates: Floats,
    d_spans: Floats,
) -> float:
    k = spans.shape[1]
    recycling = part(packed, SHAPE)[0, 3] != 0.0
    starts = rows_of_group(part(packed, STARTS), group)
    ends = rows_of_group(part(packed, ENDS), group)
    p, births = capture_and_births(row, k)
    d_p, d_births = capture_and_births(d_row, k)
    unrecognised = row[unrecognised_at(k)] if recycling else 0.0

    uncaught, new = first_caught(rates, p, births)
    never = never_caught_again(rates)
    bare, rest = end_fates(rates, spans, p, never, ends, unrecognised)
    d_rest, by_occasion = np.zeros(len(ends)), np.zeros((2 + len(ends), k))
    d_new, d_never, d_links = by_occasion[0], by_occasion[1], by_occasion[2:]
    if recycling:
        links = saddlepoint.linkage(starts, ends, new, bare, rest, unrecognised)
        value = _linked(starts, links, d_new, d_rest, d_links)
    else:
        value = _unlinked(starts, ends, new, rest, d_new, d_rest)

    for c in range(len(ends)):
        cohort, last, tags = int(ends[c, 1]), int(ends[c, 2]), int(ends[c, 3])
        d_never[last] += d_rest[c]
        for j in range(last + 1, k):
            if recycling:
                d_row[unrecognised_at(k)] += (d_links[c, j] - d_rest[c]) * bare[c, j]
            d_bare = unrecognised * d_links[c, j] + (1.0 - unrecognised) * d_rest[c]
            d_tagless = d_bare * next_caught(rates, spans, p, last, j)
            pull_tagless(spans, cohort, last, j, tags, d_tagless, d_spans)
            d_caught = d_bare * tagless(spans, cohort, last, j, tags)
            d_spans[MISSED, last, j - 1] += d_caught * rates[ALIVE, j - 1] * p[j]
            d_rates[ALIVE, j - 1] += d_caught * spans[MISSED, last, j - 1] * p[j]
            d_p[j] += d_caught * spans[MISSED, last, j - 1] * rates[ALIVE, j - 1]
    for i in range(k - 1):
        d_rates[ALIVE, i] -= d_never[i]
        d_rates[MISSED, i] += d_never[i] * never[i + 1]
        d_never[i + 1] += d_never[i] * rates[MISSED, i]
    d_uncaught = 0.0
    for j in range(k - 1, -1, -1):
        value -= new[j]
        if j < k - 1:
            d_p[j] -= d_uncaught * uncaught[j] * rates[ALIVE, j]
            d_rates[ALIVE, j] += d_uncaught * uncaught[j] * (1.0 - p[j])
            d_uncaught *= (1.0 - p[j]) * rates[ALIVE, j]
        d_p[j] += (d_new[j] - 1.0) * uncaught[j]
        d_uncaught += (d_new[j] - 1.0) * p[j]
        d_births[j] += d_uncaught
    return value


@kernel
def add_log_likelihood(parameters: Floats, packed: Floats, gradient: Floats) -> float:
    """Return the log-likelihood and add its gradient to ``gradient``, both (group, width).

    Parameters that are out of range or cannot give the data return -inf, never NaN.
    """
    intervals = part(packed, INTERVALS)[0]
    k = len(intervals) + 1
    rates, spans = workspace(packed)
    d_rates, d_spans = workspace(packed)
    value = 0.0
    for group in range(len(parameters)):
        row, d_row = parameters[group], gradient[group]
        for i in range(len(row)):
            is_births = 2 * k - 1 <= i < 3 * k - 1
            if not (row[i] >= 0.0 and (row[i] <= 1.0 or is_births)):
                return -math.inf
        fill_rates(row, intervals, rates, spans)
        clear(d_rates, d_spans)
        passages = part(packed, PASSAGES)[group]
        for r in range(len(rates)):
            value += _count_logs(passages[r * (k - 1) :], rates[r], d_rates[r])
        p, d_p = capture_and_births(row, k)[0], capture_and_births(d_row, k)[0]
        value += _count_logs(part(packed, RECAUGHT)[group], p, d_p)
        value += _tag_losses(rows_of_group(part(packed, TAG_LOSSES), group), spans, d_spans)
        value += _starts_and_ends(packed, group, row, rates, spans, d_row, d_rates, d_spans)
        pull_rates(row, intervals, rates, spans, d_rates, d_spans, d_row)
    return value if math.isfinite(value) else -math.inf


call_log_likelihood = Entry(add_log_likelihood, MATRIX, VECTOR, MATRIX)
