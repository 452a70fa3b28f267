"""The population that a model describes, for simulating studies like the user's own."""

from dataclasses import replace
from typing import Any

import numpy as np

from jstl_bayes.arrays import Floats
from jstl_bayes.histories import codes
from jstl_bayes.histories.axes import AXES
from jstl_bayes.histories.counts import Counts
from jstl_bayes.histories.pieces import UNKNOWN
from jstl_bayes.histories.records import TagHistories
from jstl_bayes.model.specification import RATES
from jstl_bayes.model.structure import Structure, once_a_model
from jstl_bayes.simulation.animals import Simulation, simulate
from jstl_bayes.simulation.population import Population
from jstl_bayes.simulation.tallies import SimulatedCounts, simulate_counts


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


def _at_recapture(data: TagHistories) -> dict[str, float]:
    later = (data.sightings > 0) & (np.arange(data.n_occasions) > data.first[:, None])

    def among(happened: Any, captures: Any) -> float:
        return float(
            (data.freq @ (happened & captures)).sum() / max((data.freq @ captures).sum(), 1)
        )

    unchecked = among(data.sightings == codes.UNCHECKED, later & data.marked[:, None])
    half_checked = min(among(codes.HALF_CHECKED[data.sightings], later), 1 - unchecked)
    return {"replaced": data.replaced_share, "unchecked": unchecked, "half_checked": half_checked}


def _notes_taken(model: Structure) -> dict[str, Floats]:
    if model.noted is None:
        return {}
    data, started = model.histories, model.counts.first_captures
    shares = {}
    for name, noted in (("known_age", model.noted.age), ("examined", model.noted.level)):
        if (noted != UNKNOWN).any():
            taken = np.zeros(started.shape)
            np.add.at(taken, (data.group, data.first), data.freq * (noted != UNKNOWN))
            shares[name] = _share(taken, started)
    return shares


@once_a_model
def _crew(model: Structure) -> dict[str, Any]:
    """The shares at which the crew made each of its choices, as arguments of a population."""
    crew: dict[str, Any] = _at_tagging(model.counts) | _notes_taken(model)
    return crew | (_at_recapture(model.data) if isinstance(model.data, TagHistories) else {})


def population_at(
    model: Structure, parameters: Floats, rng: np.random.Generator, scale: float = 1.0
) -> Population:
    """A population with these parameters and a Poisson N, whose mean is times ``scale``.

    Every choice of the crew's is made at the share that was observed.
    """
    design, named, levels = model.design, model.split(parameters), model.coordinates.levels
    evidence: dict[str, Any] = {
        name: dict(zip(levels, named[name][0], strict=True))
        for name in ("evidence_new", "evidence_recycled")
        if levels
    }
    rates: dict[str, Any] = {name: named[name] for name in RATES}
    return Population(
        N=rng.poisson(np.minimum(scale * named["births"].sum(axis=1), 1e14)),
        occasions=design.n_occasions,
        entry=named["births"],
        intervals=design.intervals,
        groups=design.groups,
        age_classes=model.coordinates.age_classes,
        initial_ages=named["initial_ages"],
        mixture_share=named["mixture_share"],
        dims={name: AXES[name] for name in RATES},
        **rates,
        **evidence,
        **_crew(model),
    )


def study_like(
    model: Structure, parameters: Floats, rng: np.random.Generator, scale: float = 1.0
) -> Simulation | SimulatedCounts:
    """A simulated study: as counts if the model can be fitted to those, and else as histories."""
    population = population_at(model, parameters, rng, scale)
    if model.likelihood.from_counts and not model.likelihood.layout.tags_vary_by("last_tag"):
        return simulate_counts(replace(population, unchecked=0.0), seed=rng)
    return simulate(population, seed=rng)


def refit(model: Structure, simulated: TagHistories | Counts) -> Structure:
    """The same model of simulated data, which take on its labels, factors and columns."""
    spec = model.specification
    design = replace(model.design, simulated=True, source="the simulated data", notes=(), doubts=())
    data = replace(simulated, design=design)
    if isinstance(data, TagHistories):
        blank = np.full(len(data.freq), "", dtype=object)
        own = {spec.known_age: "known_age", spec.evidence: "evidence"}
        columns = {name: data.columns.get(ours, blank) for name, ours in own.items() if name}
        data = replace(data, columns=columns)
    return Structure(data, replace(spec, entry_age=None), levels=model.coordinates.levels)
