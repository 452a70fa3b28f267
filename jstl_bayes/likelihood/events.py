"""The likelihood's separate factors, for the checks that need them one by one."""

import numpy as np

from jstl_bayes.arrays import Floats
from jstl_bayes.likelihood.compiling import MATRIX, VECTOR, Entry, kernel
from jstl_bayes.likelihood.layout import (
    BOTH_TAGS,
    FIRST_TAG,
    INTERVALS,
    SECOND_TAG,
    capture_and_births,
    part,
)
from jstl_bayes.likelihood.rates import (
    TAGS,
    fill_rates,
    first_caught,
    never_caught_again,
    next_caught,
    tagless,
    workspace,
)

NEW = 0  # the expected number of animals first caught at ``caught``
RECAPTURE = 1  # released at ``released`` and next caught at ``caught``
TAG_STEP = 2  # tags ``before`` have become tags ``after`` between those occasions
END = 3  # released with tags ``before`` and never identified again


@kernel
def _tag_step(spans: Floats, cohort: int, released: int, j: int, before: int, after: int) -> float:
    if not after & BOTH_TAGS:
        return tagless(spans, cohort, released, j, before)
    r = TAGS + 3 * cohort
    chance = spans[r + 2, released, j]
    for tag in (FIRST_TAG, SECOND_TAG):
        if before & tag:
            kept = spans[r + tag - 1, released, j]
            chance *= kept if after & tag else 1.0 - kept
    return chance


@kernel
def _event_chances(draws: Floats, packed: Floats, events: Floats) -> Floats:
    """The value (draw, event) of each row: group, kind, cohort, released, caught, before, after.

    ``draws`` is (draw, group, width). It is fastest if each group's events stand together.
    """
    intervals = part(packed, INTERVALS)[0]
    k = len(intervals) + 1
    rates, spans = workspace(packed)
    out = np.empty((len(draws), len(events)))
    for draw in range(len(draws)):
        i = 0
        while i < len(events):
            group = int(events[i, 0])
            p, births = capture_and_births(draws[draw, group], k)
            fill_rates(draws[draw, group], intervals, rates, spans)
            new, never = first_caught(rates, p, births)[1], never_caught_again(rates)
            while i < len(events) and events[i, 0] == group:
                kind, released, j = events[i, 1], int(events[i, 3]), int(events[i, 4])
                cohort = int(events[i, 2]) if len(rates) > TAGS + 3 else 0
                before, after = int(events[i, 5]), int(events[i, 6])
                if kind == NEW:
                    chance = new[j]
                elif kind == RECAPTURE:
                    chance = next_caught(rates, spans, p, released, j)
                elif kind == TAG_STEP:
                    chance = _tag_step(spans, cohort, released, j, before, after)
                else:
                    chance = never[released]
                    for later in range(released + 1, k):
                        caught = next_caught(rates, spans, p, released, later)
                        chance += caught * tagless(spans, cohort, released, later, before)
                out[draw, i] = chance
                i += 1
    return out


event_chances = Entry(_event_chances, "f8[:, :, ::1]", VECTOR, MATRIX)
