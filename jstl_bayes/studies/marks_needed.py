"""How many animals need a permanent mark, or a check for scars, when joint loss must be estimated.

Tags alone cannot tell the loss of both at once from death. Either remedy can, and the standard
error of N that it gives is read from a fit to a much larger study.
"""

import math
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from jstl_bayes.histories.counts import Counts, tally
from jstl_bayes.histories.records import TagHistories
from jstl_bayes.inference.mle.delta_method import delta_method
from jstl_bayes.inference.model import Model
from jstl_bayes.inference.objective import likelihood_objective
from jstl_bayes.inference.search import climb
from jstl_bayes.simulation.animals import Simulation
from jstl_bayes.simulation.population import Population
from jstl_bayes.simulation.tallies import SimulatedCounts
from jstl_bayes.studies.large_study import enlarged, terms_of

STEPS = 200  # Shares are rounded up to half of one per cent.
FEW_ANIMALS = 50  # marked or scarred, below which the large-sample figure is rough


@dataclass(frozen=True)
class Need:
    """The least share of newly tagged animals that must be marked, or checked for a scar.

    Attributes
    ----------
    share
        None if even every animal would not be enough. The rest then describe a share of 1.
    sd
        The standard error of N at that share, or None if N is not identified.
    animals
        How many would be marked, or be found with a scar.
    """

    share: float | None
    sd: float | None
    animals: float


def _with_scars(expected: SimulatedCounts, examined: float, scar: float) -> Counts:
    """The counts, with the new records split into scarred, clean and not examined.

    Only a recycled animal has a scar. With its chance known, each class has known odds of being
    recycled, which gives the same likelihood as modelling the evidence.
    """
    every, new = expected.including.starts, expected.excluding.starts
    parts = (  # the odds, and the counts that are added to that class or taken from it
        (1.0, every, 1 - examined),
        (1 - scar, every, examined * (1 - scar)),
        (1 - scar, new, examined * scar),
        (math.inf, every, examined * scar),
        (math.inf, new, -examined * scar),
    )
    rows = np.concatenate([table for _, table, _ in parts])
    starts = tally(
        np.concatenate([table["count"] * share for _, table, share in parts]),
        group=rows["group"],
        occasion=rows["occasion"],
        odds=np.concatenate([np.full(len(table), odds) for odds, table, _ in parts]),
        tags=rows["tags"],
        marked=rows["marked"],
    )
    return replace(expected.including, starts=starts[starts["count"] > 1e-6])


def _with_drawn_scars(study: Simulation, examined: float, scar: float) -> TagHistories:
    """The same for a simulated study, in which the checks and the scars fall at random."""
    checked, shows = np.random.default_rng(1).random((2, len(study.animal))) < [[examined], [scar]]
    odds = np.where(study.recycled & shows, math.inf, 1 - scar)
    return replace(study.including, recycled_odds=np.where(checked, odds, 1.0))


def _sd_of_size(data: Counts | TagHistories, population: Population, scale: float) -> float | None:
    """The standard error of N, with joint loss estimated, in a study ``scale`` times smaller.

    The check of identifiability does not count odds as information, so the curvature decides.
    """
    unrecognised = float(np.mean(population.full["unrecognised"]))
    model = Model(
        data, recycling=True, joint_loss="~1", unrecognised=unrecognised, **terms_of(population)
    )
    objective = likelihood_objective(model)
    estimates, _ = delta_method(objective, climb(objective, 1).point, (), 0.95)
    size = next(row for row in estimates if row.key.label == "N")
    return None if size.sd is None else size.sd / scale**0.5


def with_marks(population: Population, share: float) -> Need:
    """What to expect if this share of the newly tagged animals get a permanent mark."""
    expected, scale = enlarged(replace(population, marked=share))
    sd = _sd_of_size(expected.including, population, scale) if share else None
    return Need(share, sd, share * expected.including.n_records / scale)


def with_scar_checks(population: Population, share: float, scar: float) -> Need:
    """The same if this share are checked for a scar, which a recycled animal has by ``scar``."""
    expected, scale = enlarged(population)
    data: Counts | TagHistories
    if isinstance(expected, Simulation):
        data = _with_drawn_scars(expected, share, scar)
    else:
        data = _with_scars(expected, share, scar)
    informed = share or population.full["marked"].any()
    sd = _sd_of_size(data, population, scale) if informed else None
    return Need(share, sd, share * scar * expected.truth.recycled / scale)


def least_share(outcome: Callable[[float], Need], largest_sd: float) -> Need:
    """The outcome of the least share whose standard error is small enough."""
    at_step = cache(lambda step: outcome(step / STEPS))

    def is_enough(step: int) -> bool:
        sd = at_step(step).sd
        return sd is not None and sd <= largest_sd

    if not is_enough(STEPS):
        return replace(at_step(STEPS), share=None)
    return at_step(bisect_left(range(STEPS), True, key=is_enough))
