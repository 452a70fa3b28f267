"""What the data cannot identify, whatever values the parameters have.

The data inform the expected first captures and the chances of what could follow each release. A
direction that changes none of them, at an arbitrary interior point, is confounded. This is a
property of the model and the releases, and so differs from an estimate on a boundary.
"""

from collections.abc import Callable, Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from jstl_bayes.arrays import Bools, Floats, classes_of
from jstl_bayes.histories.pieces import UNKNOWN, joined
from jstl_bayes.inference.derived import all_coordinates, expected_quantities
from jstl_bayes.inference.estimates import Key, flatten, keys_of
from jstl_bayes.inference.objective import likelihood_objective
from jstl_bayes.inference.starting import guess
from jstl_bayes.likelihood import expected
from jstl_bayes.likelihood.tags import follow_tags
from jstl_bayes.likelihood.tape import Term
from jstl_bayes.model.structure import Structure, once_a_model

_STEP = 1e-5
_PROBES = 8


class Identifiability(NamedTuple):
    """The number of estimable parameters, and the reported values that are not among them."""

    rank: int
    confounded: frozenset[Key]


def _observable_steps(model: Structure) -> Term:
    """With one state: the chance of every step that could follow a release.

    A recapture and the tags that it shows are seen only as a product, unless marks tell them apart.
    """
    captures, records = model.likelihood.captures, model.likelihood.records
    releases, carried = joined([records.pieces.spells, records.pieces.ends]), records.carried
    if releases["looks"].any():
        carried = follow_tags(captures.rates, releases | {"looks": 0 * releases["looks"]})
    example = classes_of(releases["stratum"], carried.class_of[:, 0])[0]
    on_arrival = carried.on_arrival[carried.class_of[example, 0]]
    stratum, released = releases["stratum"][example], releases["released"][example]
    together = captures.recapture[stratum, 0, released, :, None] * on_arrival[..., 1:]

    counts, group = model.counts, model.likelihood.strata.group
    with_marks = counts.starts["group"][counts.starts["marked"] == 1]
    marked = np.isin(group, with_marks)
    any_released = (counts.captures > counts.losses_on_capture)[group]
    recaptures = captures.recapture[:, 0][marked[:, None] & any_released]
    terms = (together, recaptures, on_arrival[marked[stratum]])
    return Term(captures.tape, np.unique(np.concatenate([term.nodes.ravel() for term in terms])))


def _log_starts(model: Structure, draws: Floats) -> Floats:
    """The expected records at each occasion: in all, by age if any was known, and by evidence.

    The evidence is pooled over the records that could be recycled, and over those that could not.
    Its trend over time would identify more in theory, but so faintly that the MLE is then far off,
    with a narrow interval.
    """
    likelihood, starts = model.likelihood, model.likelihood.records.pieces.starts
    if model.survival_only:
        return np.empty((len(draws), 0))
    new = likelihood.values(likelihood.new, draws)
    recycled = expected.recycled_starts(likelihood, draws)
    values = [(new + recycled).sum(axis=2)]

    def where_noted(column: str) -> Bools:
        noted = np.zeros(likelihood.counts.first_captures.shape, dtype=bool)
        np.logical_or.at(noted, (starts["group"], starts["first"]), starts[column] != UNKNOWN)
        return noted

    by_state = np.moveaxis(new + recycled, 2, -1)[:, where_noted("age")]
    states = likelihood.states
    classes = len(states) // states.age_classes
    values.append(by_state.reshape(*by_state.shape[:2], classes, states.age_classes).sum(2))
    named, examined, new, recycled = (
        model.split(draws),
        where_noted("level"),
        new.sum(2),
        recycled.sum(2),
    )
    for pool in (examined & recycled.any(axis=0), examined & ~recycled.any(axis=0)):
        of_new, of_recycled = (each[:, pool].sum(axis=1)[:, None] for each in (new, recycled))
        values.append(
            of_new * named["evidence_new"][:, 0] + of_recycled * named["evidence_recycled"][:, 0]
        )
    return np.log(np.hstack([each.reshape(len(draws), -1) for each in values]) + 1e-200)


def _log_steps(model: Structure) -> tuple[Callable[[Floats], Floats], int]:
    """A function of draws for what follows first captures, and about how many values it gives.

    With hidden states, visits or resightings, each record's whole history is taken.
    """
    likelihood = model.likelihood
    if likelihood.steps_factor:
        steps = _observable_steps(model)
        chances = likelihood.captures.tape.function(steps)
        return lambda draws: np.log(chances(draws) + 1e-200), steps.nodes.size
    histories = expected.HistoryChances(likelihood, model.histories, model.noted)
    return histories.of_distinct, int(histories.record_of.max()) + 1


def _summary(model: Structure, draws: Floats, size: int) -> Floats:
    """Values for each draw that change whenever anything observable does.

    Where the steps are many, each one's log chance goes into four of ``size`` sums, with random
    weights. That keeps the rank.
    """
    log_steps, n_values = _log_steps(model)
    rng, summaries = np.random.default_rng(0), []
    sums, weights = rng.integers(size, size=4 * n_values), rng.normal(size=4 * n_values)
    for batch in np.array_split(draws, min(len(draws), 1 + len(draws) * n_values // 2_000_000)):
        steps = log_steps(batch)
        if n_values > 2 * size:
            steps = np.array([np.bincount(sums, weights * np.tile(row, 4), size) for row in steps])
        summaries.append(np.hstack([_log_starts(model, batch), steps]))
    return np.concatenate(summaries)


def _slopes(values: Floats) -> Floats:
    """(value, direction), from the values at the points of :meth:`Surroundings._either_side`."""
    ahead, behind = np.split(values, 2)
    return (ahead - behind).T / (2 * _STEP)


def _unchanging(slopes: Floats) -> Floats:
    """The directions along which nothing with these slopes (value, axis) changes."""
    padding = np.zeros((max(slopes.shape[1] - len(slopes), 0), slopes.shape[1]))
    _, strengths, directions = np.linalg.svd(np.vstack([slopes, padding]), full_matrices=False)
    return directions[strengths < 1e-7]


class Surroundings:
    """How a model changes around an arbitrary point. Random effects are left to their prior.

    Each of ``shifts`` is a further axis, which is added to the likelihood's parameters.
    """

    def __init__(self, model: Structure, shifts: Sequence[Floats] = ()) -> None:
        self.model, self.objective = model, likelihood_objective(model)
        self.shifts = np.reshape(shifts, (len(shifts), len(model.likelihood.layout)))
        point = self.objective.point(guess(model, np.random.default_rng(0)))
        fixed_effects: Bools = np.ones(len(point) + len(shifts), dtype=bool)
        for block in model.blocks:
            fixed_effects[model.slices[block.name]] = block.role not in ("sd", "offsets")
        self.point = np.append(point, np.zeros(len(shifts))) * fixed_effects
        self.axes = np.eye(len(self.point))[fixed_effects]

    def _either_side(self, directions: Floats) -> tuple[Floats, Floats]:
        """The coefficients and parameters a short step along each direction, then as far back."""
        points = self.point + _STEP * np.concatenate([directions, -directions])
        points, shifted = np.split(points, [self.model.n_coefficients], axis=1)
        coefficients, parameters = self.objective.constrain(points)
        return coefficients, parameters + shifted @ self.shifts

    def _moved_along(self, hidden: Floats, axes: Floats) -> frozenset[Key]:
        """The reported values that change along hidden directions, which are given on ``axes``.

        Each is held against the length of its whole gradient, which random directions estimate.
        """
        if not len(hidden):
            return frozenset()
        probes = np.random.default_rng(0).normal(size=(_PROBES, len(axes))) / np.sqrt(_PROBES)
        directions = np.vstack([hidden, probes]) @ axes
        lengths = np.linalg.norm(directions, axis=1)
        sides = self._either_side(directions / lengths[:, None])
        quantities = expected_quantities(self.model, *sides)
        slopes = _slopes(flatten(quantities)) * lengths
        unseen = np.linalg.norm(slopes[:, : len(hidden)], axis=1)
        whole = np.linalg.norm(slopes[:, len(hidden) :], axis=1)
        keys = keys_of(quantities, all_coordinates(self.model))
        return frozenset(compress(keys, unseen > 1e-4 * whole + 1e-7))

    def free_to_move(self, held: Bools) -> frozenset[Key]:
        """The reported values that can change while these of the likelihood's parameters do not."""
        slopes = _slopes(self._either_side(self.axes)[1][:, held])
        return self._moved_along(_unchanging(slopes), self.axes)

    def identifiability(self) -> Identifiability:
        parameters = self._either_side(self.axes)[1]
        observed = _slopes(_summary(self.model, parameters, 4 * len(self.point) + 50))
        scales = np.maximum(np.linalg.norm(observed, axis=0), 1e-2)
        hidden = _unchanging(observed / scales)
        moved = self._moved_along(hidden, self.axes / scales[:, None])
        return Identifiability(len(self.axes) - len(hidden), moved)


@once_a_model
def identifiability(model: Structure) -> Identifiability:
    """Find the confounded values."""
    return Surroundings(model).identifiability()
