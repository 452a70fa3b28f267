"""A study simulated animal by animal, from the biology, sharing no formula with the likelihood."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from jstl_bayes.arrays import Bools, Ints
from jstl_bayes.errors import InputError
from jstl_bayes.histories.records import TagHistories
from jstl_bayes.simulation.crew import Crew
from jstl_bayes.simulation.herd import Herd
from jstl_bayes.simulation.population import Population
from jstl_bayes.simulation.truth import Truth

MAX_CELLS = 300_000_000  # animals x visits

type Seed = int | np.random.SeedSequence | np.random.Generator | None


@dataclass(frozen=True, eq=False)
class Simulation:
    """One simulated study, with a row a record.

    Attributes
    ----------
    including
        The records as a study would keep them, with recycled animals taken for new.
    excluding
        Only each animal's first record, as if tagless animals had been recognised and left out.
    animal
        For each row of ``including``, the animal that it really is.
    """

    including: TagHistories
    excluding: TagHistories
    truth: Truth
    animal: Ints

    @property
    def recycled(self) -> Bools:
        """For each row of ``including``, whether the animal had an earlier record."""
        return ~_is_first_record(self.animal)


def as_population(population: Population | None, settings: dict[str, Any]) -> Population:
    if population is not None and settings:
        raise InputError("Give either a Population or its arguments, not both.")
    return population or Population(**settings)


def simulate(
    population: Population | None = None, *, seed: Seed = None, **settings: Any
) -> Simulation:
    """Simulate one study of a :class:`Population`, or of one made from these arguments.

    Over an interval, an animal has the rates of its age at the start. It may lose all its tags at
    once, by the joint loss of its newer tag, and otherwise each is lost independently. A recycled
    animal keeps its age and class, and its new tags count as originals.

    A resighting never replaces a tag or loses the animal. It starts the count of ``since`` again,
    and so does the unrecorded capture of an animal that was recognised as tagless. Whether a side
    goes unchecked never depends on what is on it.
    """
    population = as_population(population, settings)
    truth = Truth.blank(population)
    including, animal = _fieldwork(population, seed, truth).records()
    return Simulation(including, including.take(_is_first_record(animal)), truth, animal)


def simulate_records(population: Population, seed: Seed) -> TagHistories:
    """The ``including`` of :func:`simulate` alone, which is quicker."""
    return _fieldwork(population, seed, None).records()[0]


def _fieldwork(population: Population, seed: Seed, truth: Truth | None) -> Crew:
    """The crew after the last occasion. Any ``truth`` is filled in."""
    size = int(population.full["N"].sum())
    if size * sum(population.design.n_visits) > MAX_CELLS:
        cure = "Use simulate_counts." if population.fits_in_counts else "Lower N."
        raise InputError(f"{size:,} animals are too many to follow one by one. {cure}")
    herd = Herd(population, np.random.default_rng(seed))
    crew = Crew(herd)
    for j in range(population.occasions):
        entrants = herd.admit(j)
        if truth:
            _take_census(herd, entrants, truth, j)
        recycled = crew.sample(j)
        if truth:
            truth.recycled_by_occasion[:, j] = herd.by_group(recycled)
        if j < population.occasions - 1:
            herd.pass_interval(j)
    return crew


def _take_census(herd: Herd, entrants: Bools, truth: Truth, occasion: int) -> None:
    truth.births[:, occasion] = herd.by_group(entrants)
    truth.abundance_by_age[:, :, occasion] = herd.census()
    truth.abundance[:, occasion] = truth.abundance_by_age[:, :, occasion].sum(axis=1)
    truth.away[:, occasion] = herd.by_group(herd.away)
    truth.transients[:, occasion] = herd.by_group(herd.alive & herd.transient)


def _is_first_record(animal: Ints) -> Bools:
    first = np.zeros(len(animal), dtype=bool)
    first[np.unique(animal, return_index=True)[1]] = True
    return first
