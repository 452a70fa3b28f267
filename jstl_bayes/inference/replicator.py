"""The population that a likelihood's parameters describe, for simulating studies like its own."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from jstl_bayes.arrays import Bools, Floats, Ints
from jstl_bayes.errors import InputError
from jstl_bayes.histories import codes
from jstl_bayes.histories.axes import ARGUMENT_OF, AXES, RATES
from jstl_bayes.histories.counts import Counts
from jstl_bayes.histories.design import MAX_GROUPS, StudyDesign
from jstl_bayes.histories.pieces import UNKNOWN, Noted
from jstl_bayes.histories.records import TagHistories
from jstl_bayes.likelihood.packing import Likelihood
from jstl_bayes.simulation.animals import Simulation, simulate, simulate_records
from jstl_bayes.simulation.population import Population
from jstl_bayes.simulation.tallies import SimulatedCounts, simulate_counts

CELLS_AT_ONCE = 1_000_000  # The simulator's memory grows with groups x occasions cubed.


def _share(part: Floats, whole: Floats) -> Floats:
    """part / whole by group and occasion, or the overall share where there was nothing to see."""
    overall = np.full(whole.shape, part.sum() / max(whole.sum(), 1.0))
    return np.divide(part, whole, out=overall, where=whole > 0)


def _at_tagging(counts: Counts) -> dict[str, Floats]:
    starts = counts.starts
    double, marked, checked = np.zeros((3, *counts.first_captures.shape))
    where = (starts["group"], starts["occasion"])
    np.add.at(double, where, starts["count"] * (starts["tags"] == codes.BOTH_TAGS))
    np.add.at(checked, where, starts["count"] * codes.FULLY_CHECKED[starts["tags"]])
    np.add.at(marked, where, starts["count"] * starts["marked"])
    return {
        "double_tagged": _share(double, checked),
        "marked": _share(marked, counts.first_captures),
        "loss_on_capture": _share(counts.losses_on_capture, counts.captures),
    }


def _by_occasion(data: TagHistories, at_visits: Bools) -> Floats:
    """(group, occasion): the number of these events (row, visit)."""
    totals = np.zeros((data.design.n_groups, at_visits.shape[1]))
    np.add.at(totals, data.group, data.freq[:, None] * at_visits)
    return np.add.reduceat(totals, np.cumsum([0, *data.design.n_visits[:-1]]), axis=1)


def _left_unchecked(data: TagHistories, sightings: Bools, by_mark: Bools) -> dict[str, float]:
    """The shares of these sightings (row, occasion) with one side unchecked, and with both."""

    def among(happened: Bools, these: Bools) -> float:
        return int((data.freq @ (happened & these)).sum()) / max(int((data.freq @ these).sum()), 1)

    unchecked = among(data.sightings == codes.UNCHECKED, sightings & by_mark[:, None])
    half_checked = min(among(codes.HALF_CHECKED[data.sightings], sightings), 1 - unchecked)
    return {"unchecked": unchecked, "half_checked": half_checked}


def _at_recapture(data: TagHistories) -> dict[str, Any]:
    later = data.captured & (np.arange(data.n_occasions) > data.first[:, None])
    shares: dict[str, Any] = _left_unchecked(data, later, data.marked)
    if data.caught is not None:
        at_resightings = _left_unchecked(data, data.resighted, data.marked)
        shares |= {f"resight_{name}": share for name, share in at_resightings.items()}
        captures = _by_occasion(data, data.caught)
        shares["loss_on_capture"] = _share(data.counts.losses_on_capture, captures)
    return shares | {"replaced": data.replaced_share}


def _noted_ages(data: TagHistories, ages: Ints, age_classes: int) -> Floats:
    """(group, occasion, animal_age): the shares of the releases whose age is known."""
    known = ages != UNKNOWN
    released = np.zeros((data.design.n_groups, data.n_occasions, age_classes))
    np.add.at(released, (data.group[known], data.first[known], ages[known]), data.freq[known])
    released[~released.any(axis=2)] = released.sum(axis=(0, 1))
    return released / released.sum(axis=2, keepdims=True)


def _notes_taken(data: TagHistories, noted: Noted) -> dict[str, Floats]:
    started, shares = data.counts.first_captures, {}
    for name, values in (("known_age", noted.age), ("examined", noted.level)):
        if (values != UNKNOWN).any():
            taken = np.zeros(started.shape)
            np.add.at(taken, (data.group, data.first), data.freq * (values != UNKNOWN))
            shares[name] = _share(taken, started)
    return shares


def _crew(likelihood: Likelihood) -> dict[str, Any]:
    """The shares at which the crew made each of its choices, as arguments of a population."""
    data, noted = likelihood.data, likelihood.noted
    crew: dict[str, Any] = _at_tagging(data.counts)
    if isinstance(data, TagHistories):
        crew |= _at_recapture(data)
        crew |= _notes_taken(data, noted) if noted else {}
        if likelihood.survival_only and noted and "known_age" in crew:
            crew["noted_ages"] = _noted_ages(data, noted.age, likelihood.states.age_classes)
    return crew


def _part(together: Counts, design: StudyDesign, first: int) -> Counts:
    """The counts of as many groups as ``design`` has, starting from the group ``first``."""
    tables: dict[str, Any] = {}
    for name in ("starts", "recaptures", "steps", "ends", "losses"):
        table = getattr(together, name)
        start, stop = (bisect_left(table["group"], g) for g in (first, first + design.n_groups))
        tables[name] = table[start:stop].copy()
        tables[name]["group"] -= first
    return Counts(design, **tables)


def refuse_individuals(likelihood: Likelihood) -> None:
    if not likelihood.strata.are_groups:
        raise InputError(
            "This needs simulated animals, and the model does not say how its individual "
            "covariates are distributed. Check the model without them, or with a few classes."
        )


class Replicator:
    """Simulates studies like that of a likelihood, whose evidence has these ``levels``.

    Every choice of the crew's is made at the share that was observed.
    """

    def __init__(self, likelihood: Likelihood, levels: Sequence[str]) -> None:
        self.design, self.layout, self.levels = likelihood.data.design, likelihood.layout, levels
        self.likelihood = likelihood
        self.crew = _crew(likelihood)
        self.as_counts = likelihood.from_counts and not self.layout.tags_vary_by("last_tag")

    def population(
        self, parameters: Floats, rng: np.random.Generator, scale: float = 1.0
    ) -> Population:
        """A population with these parameters and a Poisson N, whose mean is times ``scale``."""
        refuse_individuals(self.likelihood)
        return self._population(
            self.layout.split(parameters), self.design.groups, self.crew, rng, scale
        )

    def _population(
        self,
        named: dict[str, Floats],
        groups: Sequence[str],
        crew: dict[str, Any],
        rng: np.random.Generator,
        scale: float = 1.0,
    ) -> Population:
        design = self.design
        evidence: dict[str, Any] = {
            name: dict(zip(self.levels, named[name].T, strict=True))
            for name in ("evidence_new", "evidence_recycled")
            if self.levels
        }
        rates: dict[str, Any] = {ARGUMENT_OF[name]: named[name] for name in RATES}
        if self.likelihood.survival_only:
            rates["unrecognised"] = 0.0
        return Population(
            N=rng.poisson(np.minimum(scale * named["births"].sum(axis=1), 1e14)),
            occasions=design.n_occasions,
            entry=np.where(named["births"].any(axis=1, keepdims=True), named["births"], 1.0),
            intervals=design.intervals,
            groups=groups,
            age_classes=self.layout.states.age_classes,
            initial_ages=named["initial_ages"],
            entrant_ages=named["entrant_ages"],
            mixture_share=named["mixture_share"],
            since_classes=max(self.layout.sizes["since"], 2),
            visits=design.n_visits,
            marks_visible=self.likelihood.watch.marks_visible,
            survival_only=self.likelihood.survival_only,
            dims={name: AXES[name] for name in RATES},
            **rates,
            **evidence,
            **crew,
        )

    def study(
        self, parameters: Floats, rng: np.random.Generator, scale: float = 1.0
    ) -> Simulation | SimulatedCounts:
        """A simulated study: as counts if those are enough for the model, and else as histories."""
        population = self.population(parameters, rng, scale)
        if self.as_counts:
            return simulate_counts(replace(population, unchecked=0.0), seed=rng)
        return simulate(population, seed=rng)

    def counts(self, parameters: Floats, rng: np.random.Generator, scale: float = 1.0) -> Counts:
        """The counts of such a study alone, which is quicker."""
        if self.as_counts:
            return self.study(parameters, rng, scale).including.counts
        return simulate_records(self.population(parameters, rng, scale), rng).counts

    def many_counts(self, draws: Floats, rng: np.random.Generator) -> list[Counts]:
        """The counts of a simulated study for each draw of the parameters (draw, parameter)."""
        if not self.as_counts:
            return [self.counts(draw, rng) for draw in draws]
        refuse_individuals(self.likelihood)
        groups_at_once = min(MAX_GROUPS, CELLS_AT_ONCE // self.design.n_occasions**3)
        size = max(groups_at_once // self.design.n_groups, 1)
        batches = (draws[start : start + size] for start in range(0, len(draws), size))
        return [counts for batch in batches for counts in self._side_by_side(batch, rng)]

    def _side_by_side(self, draws: Floats, rng: np.random.Generator) -> list[Counts]:
        """Groups are independent, so many studies can be the groups of one, which is quicker."""
        n_groups = self.design.n_groups
        named = {
            name: np.concatenate(np.broadcast_to(values, (len(draws), n_groups, *values.shape[2:])))
            for name, values in self.layout.split(draws).items()
        }
        crew = {
            name: np.tile(share, (len(draws), 1)) if np.ndim(share) else share
            for name, share in (self.crew | {"unchecked": 0.0}).items()
        }
        groups = [str(number) for number in range(len(draws) * n_groups)]
        together = simulate_counts(self._population(named, groups, crew, rng), seed=rng).including
        design = replace(together.design, groups=self.design.groups)
        return [_part(together, design, i * n_groups) for i in range(len(draws))]
