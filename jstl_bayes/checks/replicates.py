"""Studies simulated from a model, and the same model of them."""

from dataclasses import replace
from typing import Any

import numpy as np

from jstl_bayes.arrays import Floats
from jstl_bayes.histories.axes import AGE_SHARES
from jstl_bayes.histories.counts import Counts
from jstl_bayes.histories.records import TagHistories
from jstl_bayes.inference.replicator import Replicator
from jstl_bayes.model.specification import Specification
from jstl_bayes.model.structure import Structure, once_a_model
from jstl_bayes.simulation.animals import Simulation
from jstl_bayes.simulation.population import Population
from jstl_bayes.simulation.tallies import SimulatedCounts


@once_a_model
def _replicator(model: Structure) -> Replicator:
    return Replicator(model.likelihood, model.coordinates.levels)


def population_at(model: Structure, parameters: Floats, rng: np.random.Generator) -> Population:
    """A population with these parameters and a Poisson N, sampled as the model's own was."""
    return _replicator(model).population(parameters, rng)


def study_like(
    model: Structure, parameters: Floats, rng: np.random.Generator
) -> Simulation | SimulatedCounts:
    """A simulated study of such a population."""
    return _replicator(model).study(parameters, rng)


def larger_counts(
    model: Structure, parameters: Floats, rng: np.random.Generator, scale: float
) -> Counts:
    """The counts of a study of a population that is ``scale`` times as big."""
    return _replicator(model).counts(parameters, rng, scale)


def counts_like(model: Structure, draws: Floats, rng: np.random.Generator) -> list[Counts]:
    """The counts of such a study for each draw of the parameters."""
    return _replicator(model).many_counts(draws, rng)


def _settled(model: Structure) -> Specification:
    """The model's specification, with each default that its own data decided written out."""
    spec = model.specification
    settled: dict[str, Any] = {"entry_age": None}
    if spec.resight is None and model.likelihood.watch.resights:
        settled["resight"] = "~1"
    if model.survival_only:
        settled |= {name: "estimate" for name in AGE_SHARES if model.predictors[name].blocks}
    return replace(spec, **settled)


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
    return Structure(data, _settled(model), levels=model.coordinates.levels)
