"""A study simulated animal by animal, from the biology, sharing no formula with the likelihood."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from jstl_bayes.arrays import Bools, Floats, Ints
from jstl_bayes.errors import InputError
from jstl_bayes.histories import codes
from jstl_bayes.histories.records import TagHistories
from jstl_bayes.simulation.population import Population, Truth

MAX_CELLS = 300_000_000  # animals x occasions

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


def as_population(population: Population | None, settings: dict[str, Any]) -> Population:
    if population is not None and settings:
        raise InputError("Give either a Population or its arguments, not both.")
    return population or Population(**settings)


def simulate(
    population: Population | None = None, *, seed: Seed = None, **settings: Any
) -> Simulation:
    """Simulate one study of a :class:`Population`, or of one made from these arguments."""
    population = as_population(population, settings)
    design, rates, rng = population.design, population.full, np.random.default_rng(seed)
    k, sizes = design.n_occasions, rates["N"].astype(np.int64)
    if sizes.sum() * k > MAX_CELLS:
        raise InputError(
            f"{sizes.sum():,} animals are too many to follow one by one. Use simulate_counts."
        )
    group = np.repeat(np.arange(design.n_groups), sizes)
    arrival = np.concatenate(
        [rng.choice(k, n, p=b) for n, b in zip(sizes, rates["entry"], strict=True)]
    )

    def happens(chance: Floats) -> Bools:
        return rng.random(chance.shape) < chance

    def count(animals: Ints | Bools) -> Ints:
        return np.bincount(group[animals], minlength=design.n_groups)

    loser = happens(rates["tag_losers"][group])
    alive, marked, ignored, sheds_once = np.zeros((4, len(group)), dtype=bool)
    tags = np.zeros((len(group), 2), dtype=bool)
    record, cohort = np.full(len(group), -1), np.zeros(len(group), dtype=np.int64)
    truth = Truth(*np.zeros((3, design.n_groups, k)))
    owners, branded, sightings, removed, n_records = [], [], [], [], 0
    for j in range(k):
        alive |= arrival == j
        truth.births[:, j], truth.abundance[:, j] = count(arrival == j), count(alive)
        caught = np.flatnonzero(alive & ~ignored & happens(rates["p"][group, j]))
        unknown = caught[~tags[caught].any(axis=1) & ~marked[caught]]
        returning = unknown[record[unknown] >= 0]
        ignored[returning] = ~happens(rates["unrecognised"][group[returning]])
        caught, new = caught[~ignored[caught]], unknown[~ignored[unknown]]
        first_time = new[record[new] < 0]
        truth.recycled_by_occasion[:, j] = count(new) - count(first_time)

        record[new], cohort[new] = n_records + np.arange(len(new)), j
        n_records += len(new)
        tags[new, 0], tags[new, 1] = True, happens(rates["double_tagged"][group[new], j])
        marked[new] = happens(rates["marked"][group[new], j])
        seen = tags[caught] @ np.array([codes.FIRST_TAG, codes.SECOND_TAG])
        sightings.append((record[caught], np.where(seen, seen, codes.NO_TAG)))
        owners.append(new)
        branded.append(marked[new])

        taken = caught[happens(rates["loss_on_capture"][group[caught], j])]
        removed.append(record[taken])
        alive[taken] = False
        alive[new[happens(rates["tagging_mortality"][group[new], j])]] = False
        sheds_once[first_time] = happens(rates["first_tags_shed"][group[first_time]])
        tags[new[loser[new]]] = tags[first_time[sheds_once[first_time]]] = False
        if j < k - 1:
            time = design.intervals[j]
            alive &= happens(rates["phi"][group, j] ** time)
            at_risk = np.flatnonzero(alive & tags.any(axis=1) & ~sheds_once)
            where = (group[at_risk], cohort[at_risk], j)
            tags[at_risk] &= happens(rates["retention"][where] ** time)
            tags[at_risk] &= happens((1 - rates["joint_loss"][where]) ** time)

    histories = np.zeros((n_records, k), dtype=np.uint8)
    for j, (rows, seen) in enumerate(sightings):
        histories[rows, j] = seen
    animal, lost = np.concatenate(owners), np.isin(np.arange(n_records), np.concatenate(removed))
    including = TagHistories.from_codes(
        histories, design, group=group[animal], lost=lost, marked=np.concatenate(branded)
    )
    firsts = np.sort(np.unique(animal, return_index=True)[1])
    return Simulation(including, including.take(firsts), truth, animal)
