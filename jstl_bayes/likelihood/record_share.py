"""The record-share prior on entry, and its exact gradient.

Its density on the shares b of d classes of births is prod_i g_i / m^d, where g_i is the chance that
an entrant of class i is ever caught and m is the expected number of records that one animal
gives, recycled ones included. Groups that share their entry are averaged in both.
"""

import math

import numpy as np

from jstl_bayes.arrays import Floats
from jstl_bayes.likelihood.compiling import MATRIX, VECTOR, Entry, kernel, leaf
from jstl_bayes.likelihood.layout import (
    BIRTH_CLASSES,
    BOTH_TAGS,
    COEFFICIENTS,
    ENTRY_PRIOR,
    FIRST_TAG,
    INTERVALS,
    TAGGING,
    capture_and_births,
    part,
    unrecognised_at,
)
from jstl_bayes.likelihood.rates import (
    ALIVE,
    TAGS,
    clear,
    fill_rates,
    pull_rates,
    pull_tagless,
    tagless,
    workspace,
)


@leaf
def _lost_by(spans: Floats, tagging: Floats, tagged: int, j: int) -> float:
    """P(a record started at ``tagged`` has no identity left at j | alive)."""
    cohort, total = tagged if len(spans) > TAGS + 3 else 0, 0.0
    for tags in range(FIRST_TAG, BOTH_TAGS + 1):
        if tagging[tags]:
            total += tagging[tags] * tagless(spans, cohort, tagged, j, tags)
    return total


@leaf
def _pull_lost_by(
    spans: Floats, tagging: Floats, tagged: int, j: int, d: float, d_spans: Floats
) -> None:
    cohort = tagged if len(spans) > TAGS + 3 else 0
    for tags in range(FIRST_TAG, BOTH_TAGS + 1):
        if tagging[tags]:
            pull_tagless(spans, cohort, tagged, j, tags, d * tagging[tags], d_spans)


@leaf
def _records(
    rates: Floats, spans: Floats, p: Floats, tagging: Floats, unrecognised: float, out: Floats
) -> None:
    """Fill ``out`` (2, k): records expected of an untagged animal at j, and of one just tagged.

    out[0, j] = p_j (1 + unrecognised out[1, j]) + (1 - p_j) phi_j out[0, j + 1], and out[1, j]
    sums out[0] over when the animal is first alive with no tag. With ``unrecognised`` 0, out[0] is
    the chance of ever being caught.
    """
    k = len(p)
    for j in range(k - 1, -1, -1):
        out[1, j], before = 0.0, 0.0
        if unrecognised:
            for later in range(j + 1, k):
                lost = _lost_by(spans, tagging, j, later)
                out[1, j] += spans[ALIVE, j, later] * (lost - before) * out[0, later]
                before = lost
        out[0, j] = p[j] * (1.0 + unrecognised * out[1, j])
        if j < k - 1:
            out[0, j] += (1.0 - p[j]) * rates[ALIVE, j] * out[0, j + 1]


@leaf
def _pull_records(
    rates: Floats,
    spans: Floats,
    p: Floats,
    tagging: Floats,
    unrecognised: float,
    out: Floats,
    d_out: Floats,
    d_p: Floats,
    d_rates: Floats,
    d_spans: Floats,
) -> float:
    """Pull ``d_out`` (k,) back through :func:`_records`. Return the part for ``unrecognised``."""
    k, d_unrecognised = len(p), 0.0
    for j in range(k):
        d = d_out[j]
        d_p[j] += d * (1.0 + unrecognised * out[1, j])
        d_unrecognised += d * p[j] * out[1, j]
        if j < k - 1:
            d_p[j] -= d * rates[ALIVE, j] * out[0, j + 1]
            d_rates[ALIVE, j] += d * (1.0 - p[j]) * out[0, j + 1]
            d_out[j + 1] += d * (1.0 - p[j]) * rates[ALIVE, j]
        if unrecognised:
            d_again, before = d * p[j] * unrecognised, 0.0
            for later in range(j + 1, k):
                lost = _lost_by(spans, tagging, j, later)
                d_spans[ALIVE, j, later] += d_again * (lost - before) * out[0, later]
                d_out[later] += d_again * spans[ALIVE, j, later] * (lost - before)
                worth = spans[ALIVE, j, later] * out[0, later]
                if later < k - 1:
                    worth -= spans[ALIVE, j, later + 1] * out[0, later + 1]
                _pull_lost_by(spans, tagging, j, later, d_again * worth, d_spans)
                before = lost
    return d_unrecognised


@kernel
def add_record_share(parameters: Floats, packed: Floats, gradient: Floats) -> float:
    """Return the prior's log density, up to a constant, and add its gradient to ``gradient``."""
    intervals, classes = part(packed, INTERVALS)[0], part(packed, BIRTH_CLASSES)
    tagging = part(packed, TAGGING)
    n_groups, k = classes.shape
    together = n_groups if part(packed, ENTRY_PRIOR)[0, 0] else 1
    rates, spans = workspace(packed)
    d_rates, d_spans = workspace(packed)
    caught, records = np.empty((n_groups, 2, k)), np.empty((n_groups, 2, k))
    size, yields = np.zeros(n_groups), np.zeros(n_groups)
    d_caught, d_records = np.empty(k), np.empty(k)
    class_caught = np.zeros(len(part(packed, COEFFICIENTS)))
    class_size = np.zeros(len(class_caught))
    value = 0.0
    for first in range(0, n_groups, together):
        mean_yield, n_classes = 0.0, 0
        for g in range(first, first + together):
            p, births = capture_and_births(parameters[g], k)
            fill_rates(parameters[g], intervals, rates, spans)
            _records(rates, spans, p, tagging[g], 0.0, caught[g])
            _records(rates, spans, p, tagging[g], parameters[g, unrecognised_at(k)], records[g])
            for j in range(k):
                size[g] += births[j]
                yields[g] += births[j] * records[g, 0, j]
                if classes[g, j] >= 0:
                    n_classes += class_size[int(classes[g, j])] == 0.0
                    class_size[int(classes[g, j])] += 1.0
                    class_caught[int(classes[g, j])] += caught[g, 0, j]
            yields[g] /= size[g]
            mean_yield += yields[g] / together
        value -= n_classes * math.log(mean_yield)
        for g in range(first, first + together):
            row, d_row = parameters[g], gradient[g]
            p, births = capture_and_births(row, k)
            d_p, d_births = capture_and_births(d_row, k)
            d_yield = -n_classes / (mean_yield * together * size[g])
            for j in range(k):
                d_caught[j] = 1.0 / class_caught[int(classes[g, j])] if classes[g, j] >= 0 else 0.0
                d_records[j] = d_yield * births[j]
                d_births[j] += d_yield * (records[g, 0, j] - yields[g])
            if together > 1:
                fill_rates(row, intervals, rates, spans)
            clear(d_rates, d_spans)
            at, shares = unrecognised_at(k), tagging[g]
            _pull_records(rates, spans, p, shares, 0.0, caught[g], d_caught, d_p, d_rates, d_spans)
            d_row[at] += _pull_records(
                rates, spans, p, shares, row[at], records[g], d_records, d_p, d_rates, d_spans
            )
            pull_rates(row, intervals, rates, spans, d_rates, d_spans, d_row)
    for i in range(len(class_size)):
        if class_size[i]:
            value += math.log(class_caught[i] / class_size[i])
    return value if math.isfinite(value) else -math.inf


@kernel
def _per_entrant(draws: Floats, packed: Floats) -> Floats:
    """(draw, group, 2, k): an entrant's chance of ever being caught, and its expected records."""
    intervals, tagging = part(packed, INTERVALS)[0], part(packed, TAGGING)
    k = len(intervals) + 1
    rates, spans = workspace(packed)
    out, scratch = np.empty((len(draws), len(tagging), 2, k)), np.empty((2, k))
    for draw in range(len(draws)):
        for g in range(len(tagging)):
            row = draws[draw, g]
            p, _ = capture_and_births(row, k)
            fill_rates(row, intervals, rates, spans)
            for again in range(2):
                _records(rates, spans, p, tagging[g], again * row[unrecognised_at(k)], scratch)
                for j in range(k):
                    out[draw, g, again, j] = scratch[0, j]
    return out


call_record_share = Entry(add_record_share, MATRIX, VECTOR, MATRIX)
per_entrant = Entry(_per_entrant, "f8[:, :, ::1]", VECTOR)
