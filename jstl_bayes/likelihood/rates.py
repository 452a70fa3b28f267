"""One group's probabilities over each interval and each span of intervals, and their pullback.

``rates`` is (2 + 3 cohorts, k - 1). Its rows are the chances, over one interval, of surviving, of
surviving and then being missed, and for each cohort of keeping the first tag, of keeping the
second, and of having no joint loss. ``spans[row, l, j]`` is the product of a row from occasion l to
occasion j. A name that starts with ``d_`` holds the derivative of the result by that quantity.
"""

import numpy as np

from jstl_bayes.arrays import Floats
from jstl_bayes.likelihood.compiling import kernel, leaf
from jstl_bayes.likelihood.layout import (
    BOTH_TAGS,
    FIRST_TAG,
    SECOND_TAG,
    SHAPE,
    capture_and_births,
    part,
    unrecognised_at,
)

ALIVE, MISSED, TAGS = 0, 1, 2


@kernel
def workspace(packed: Floats) -> tuple[Floats, Floats]:
    """Room for ``rates`` and ``spans``, or for their derivatives."""
    shape = part(packed, SHAPE)
    k, rows = int(shape[0, 1]), TAGS + 3 * int(shape[0, 2])
    return np.empty((rows, k - 1)), np.empty((rows, k, k))


@kernel
def _power(rate: float, time: float) -> float:
    return rate if time == 1.0 or rate == 1.0 else rate**time


@kernel
def _power_slope(rate: float, time: float) -> float:
    return time if time == 1.0 or rate == 1.0 else time * max(rate, 1e-300) ** (time - 1.0)


@kernel
def _earliest(row: int) -> int:
    """The first occasion that a row is used for: a cohort has no tags before it is tagged."""
    return max(0, (row - TAGS) // 3)


@kernel
def fill_rates(row: Floats, intervals: Floats, rates: Floats, spans: Floats) -> None:
    """Fill ``rates`` and ``spans`` from one group's parameters, which are per unit of time."""
    k = len(intervals) + 1
    p, _ = capture_and_births(row, k)
    for i in range(k - 1):
        rates[ALIVE, i] = _power(row[i], intervals[i])
        rates[MISSED, i] = rates[ALIVE, i] * (1.0 - p[i + 1])
    for r in range(TAGS, len(rates)):
        offset = unrecognised_at(k) + 1 + (r - TAGS) * (k - 1)
        joint = (r - TAGS) % 3 == 2
        for i in range(_earliest(r), k - 1):
            rates[r, i] = _power(1.0 - row[offset + i] if joint else row[offset + i], intervals[i])
    for r in range(len(rates)):
        for released in range(_earliest(r), k):
            product = 1.0
            spans[r, released, released] = 1.0
            for j in range(released + 1, k):
                product *= rates[r, j - 1]
                spans[r, released, j] = product


@leaf
def clear(d_rates: Floats, d_spans: Floats) -> None:
    """Zero the parts of the derivatives that are used."""
    k = d_spans.shape[1]
    for r in range(len(d_rates)):
        for i in range(k - 1):
            d_rates[r, i] = 0.0
        for released in range(_earliest(r), k):
            for j in range(released, k):
                d_spans[r, released, j] = 0.0


@kernel
def pull_rates(
    row: Floats,
    intervals: Floats,
    rates: Floats,
    spans: Floats,
    d_rates: Floats,
    d_spans: Floats,
    d_row: Floats,
) -> None:
    """Add to ``d_row`` what flows back through :func:`fill_rates`, dividing by no probability."""
    k = len(intervals) + 1
    for r in range(len(rates)):
        for released in range(_earliest(r), k - 1):
            carried = 0.0
            for j in range(k - 1, released, -1):
                carried += d_spans[r, released, j]
                d_rates[r, j - 1] += carried * spans[r, released, j - 1]
                carried *= rates[r, j - 1]
    p, _ = capture_and_births(row, k)
    d_p, _ = capture_and_births(d_row, k)
    for i in range(k - 1):
        d_p[i + 1] -= d_rates[MISSED, i] * rates[ALIVE, i]
        d_alive = d_rates[ALIVE, i] + d_rates[MISSED, i] * (1.0 - p[i + 1])
        d_row[i] += d_alive * _power_slope(row[i], intervals[i])
    for r in range(TAGS, len(rates)):
        offset = unrecognised_at(k) + 1 + (r - TAGS) * (k - 1)
        for i in range(_earliest(r), k - 1):
            if (r - TAGS) % 3 == 2:
                slope = -_power_slope(1.0 - row[offset + i], intervals[i])
            else:
                slope = _power_slope(row[offset + i], intervals[i])
            d_row[offset + i] += d_rates[r, i] * slope


@leaf
def tagless(spans: Floats, cohort: int, released: int, j: int, tags: int) -> float:
    """P(none of ``tags`` is left at j) = 1 - D + D prod(1 - L).

    It is 0 for any other code, which stands for an animal that cannot lose its identity.
    """
    if tags > BOTH_TAGS:
        return 0.0
    r = TAGS + 3 * cohort
    first = 1.0 - spans[r, released, j] if tags & FIRST_TAG else 1.0
    second = 1.0 - spans[r + 1, released, j] if tags & SECOND_TAG else 1.0
    intact = spans[r + 2, released, j]
    return (1.0 - intact) + intact * first * second


@leaf
def pull_tagless(
    spans: Floats, cohort: int, released: int, j: int, tags: int, d: float, d_spans: Floats
) -> None:
    """Add ``d`` times the gradient of :func:`tagless` to ``d_spans``."""
    if tags > BOTH_TAGS:
        return
    r = TAGS + 3 * cohort
    first = 1.0 - spans[r, released, j] if tags & FIRST_TAG else 1.0
    second = 1.0 - spans[r + 1, released, j] if tags & SECOND_TAG else 1.0
    intact = spans[r + 2, released, j]
    if tags & FIRST_TAG:
        d_spans[r, released, j] -= d * intact * second
    if tags & SECOND_TAG:
        d_spans[r + 1, released, j] -= d * intact * first
    d_spans[r + 2, released, j] += d * (first * second - 1.0)


@leaf
def next_caught(rates: Floats, spans: Floats, p: Floats, released: int, j: int) -> float:
    """P(survive from ``released`` to j, be missed in between, and be caught at j)."""
    return spans[MISSED, released, j - 1] * rates[ALIVE, j - 1] * p[j]


@kernel
def never_caught_again(rates: Floats) -> Floats:
    """P(no capture after each occasion | alive then), whatever becomes of the tags: (k,)."""
    k = rates.shape[1] + 1
    never = np.empty(k)
    never[k - 1] = 1.0
    for i in range(k - 2, -1, -1):
        never[i] = (1.0 - rates[ALIVE, i]) + rates[MISSED, i] * never[i + 1]
    return never


@kernel
def first_caught(rates: Floats, p: Floats, births: Floats) -> tuple[Floats, Floats]:
    """Expected animals alive and not yet caught (psi), and those first caught (psi p): (k,)."""
    uncaught, new = np.empty(len(p)), np.empty(len(p))
    for j in range(len(p)):
        uncaught[j] = births[j]
        if j:
            uncaught[j] += uncaught[j - 1] * (1.0 - p[j - 1]) * rates[ALIVE, j - 1]
        new[j] = uncaught[j] * p[j]
    return uncaught, new


@kernel
def end_fates(
    rates: Floats, spans: Floats, p: Floats, never: Floats, ends: Floats, unrecognised: float
) -> tuple[Floats, Floats]:
    """What can follow each class of ends, unseen.

    Returns ``bare`` (class, k), the chance of being next caught at j with no tag, and ``rest``
    (class,), that of starting no new record: never + (1 - unrecognised) sum(bare).
    """
    bare, rest = np.zeros((len(ends), len(p))), np.empty(len(ends))
    for c in range(len(ends)):
        cohort, last, tags = int(ends[c, 1]), int(ends[c, 2]), int(ends[c, 3])
        total = 0.0
        for j in range(last + 1, len(p)):
            caught = next_caught(rates, spans, p, last, j)
            bare[c, j] = caught * tagless(spans, cohort, last, j, tags)
            total += bare[c, j]
        rest[c] = never[last] + (1.0 - unrecognised) * total
    return bare, rest
