"""What the data cannot identify, whatever values the parameters have.

The data inform the expected first captures and the chances of the steps that could follow each
release. A direction that changes none of them, at an arbitrary interior point, is confounded. This
is a property of the model and the releases, and so differs from an estimate on a boundary.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from jstl_bayes.arrays import Bools, Floats
from jstl_bayes.histories import codes
from jstl_bayes.inference.derived import (
    all_coordinates,
    expected_quantities,
)
from jstl_bayes.inference.estimates import Key, flatten, keys_of
from jstl_bayes.inference.objective import Objective, guess
from jstl_bayes.likelihood import events
from jstl_bayes.likelihood.packing import event_rows
from jstl_bayes.model.structure import Structure

_STEP = 1e-5


class Identifiability(NamedTuple):
    """The number of estimable parameters, and the reported values that are not among them."""

    rank: int
    confounded: frozenset[Key]


def _observable_steps(model: Structure) -> tuple[Floats, Floats, Floats]:
    """Rows of events: recaptures and tag steps seen only as products, then those seen alone."""
    likelihood, k = model.likelihood, model.design.n_occasions
    steps, ends = model.counts.steps, likelihood.ends
    present = np.zeros((model.design.n_groups, likelihood.n_cohorts, k, len(codes.TEXT)), bool)
    present[
        steps["group"],
        likelihood.cohort(steps["cohort"]),
        steps["released"],
        likelihood.side(steps["before"]),
    ] = True
    present[ends["group"], ends["cohort"], ends["occasion"], ends["tags"]] = True
    starts = model.counts.starts
    marked = np.isin(np.arange(len(present)), starts["group"][starts["marked"] == 1])

    releases = np.argwhere(present)
    after = np.arange(codes.FIRST_TAG, codes.NO_TAG + 1)
    release, caught, outcome = np.nonzero(
        (releases[:, 2, None, None] < np.arange(k)[:, None])
        & (after & ~releases[:, 3, None, None] & codes.BOTH_TAGS == 0)
    )
    group, cohort, released, before = releases[release].T
    where = (group, cohort, released, caught, before, after[outcome])
    recapture, tag_step = event_rows(events.RECAPTURE, *where), event_rows(events.TAG_STEP, *where)
    tagged, tagless = before <= codes.BOTH_TAGS, after[outcome] == codes.NO_TAG
    together = tagged & ~tagless
    alone = np.concatenate([recapture[marked[group] & tagless], tag_step[marked[group] & tagged]])
    return recapture[together], tag_step[together], alone


def _summary(model: Structure, size: int) -> Callable[[Floats], Floats]:
    """A function of draws that changes whenever anything observable does.

    Where the steps are many, each one's log chance goes into four of ``size`` sums, with random
    weights. That keeps the rank.
    """
    likelihood = model.likelihood
    recapture, tag_step, alone = _observable_steps(model)
    n_values = len(recapture) + len(alone)
    rng = np.random.default_rng(0)
    sums, weights = rng.integers(size, size=4 * n_values), rng.normal(size=4 * n_values)

    def summarise(draws: Floats) -> Floats:
        starts = likelihood.expected_starts(draws)
        steps = likelihood.chances(draws, recapture) * likelihood.chances(draws, tag_step)
        steps = np.log(np.hstack([steps, likelihood.chances(draws, alone)]) + 1e-200)
        if n_values > 2 * size:
            steps = np.array([np.bincount(sums, weights * np.tile(row, 4), size) for row in steps])
        return np.hstack([np.log(starts.reshape(len(draws), -1) + 1e-200), steps])

    def in_batches(draws: Floats) -> Floats:
        batches = np.array_split(draws, min(len(draws), 1 + len(draws) * n_values // 2_000_000))
        return np.concatenate([summarise(batch) for batch in batches])

    return in_batches


def identifiability(model: Structure) -> Identifiability:
    """Find the confounded values. Random effects are left to their prior, and are not counted."""
    objective = Objective(model, "mle")
    point = objective.point(guess(model, np.random.default_rng(0)))
    fixed_effects: Bools = np.ones(len(point), dtype=bool)
    for block in model.blocks:
        fixed_effects[model.slices[block.name]] = block.role not in ("sd", "offsets")
    point[~fixed_effects] = 0.0
    shifts = _STEP * np.eye(len(point))[fixed_effects]
    coefficients, parameters = objective.constrain(np.concatenate([point + shifts, point - shifts]))

    def slopes(values: Floats) -> Floats:
        return (values[: len(shifts)] - values[len(shifts) :]).T / (2 * _STEP)

    observed = slopes(_summary(model, 4 * len(point) + 50)(parameters))
    scales = np.maximum(np.linalg.norm(observed, axis=0), 1e-2)
    _, strengths, directions = np.linalg.svd(observed / scales, full_matrices=False)
    hidden = directions[strengths < 1e-7]
    if not len(hidden):
        return Identifiability(len(shifts), frozenset())
    quantities = expected_quantities(model, coefficients, parameters)
    reported = slopes(flatten(quantities)) / scales
    moved = (
        np.linalg.norm(reported @ hidden.T, axis=1) > 1e-4 * np.linalg.norm(reported, axis=1) + 1e-7
    )
    keys = keys_of(quantities, all_coordinates(model))
    return Identifiability(
        len(shifts) - len(hidden), frozenset(k for k, m in zip(keys, moved, strict=True) if m)
    )
