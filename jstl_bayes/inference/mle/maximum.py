"""The first stage of a fit: the maximum alone, which is enough to compare models."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from jstl_bayes.arrays import Floats
from jstl_bayes.errors import InputError
from jstl_bayes.inference.identifiability import identifiability
from jstl_bayes.inference.newton import Peak
from jstl_bayes.inference.objective import Objective, likelihood_objective
from jstl_bayes.inference.refusals import refuse_hopeless
from jstl_bayes.inference.search import STARTS, best_of, distinct, explore
from jstl_bayes.inference.warm_start import carried_over
from jstl_bayes.model.structure import Structure


@dataclass(frozen=True, eq=False)
class Maximum:
    """The highest ``peak``, among the ``peaks`` that each start led to."""

    likelihood: str
    objective: Objective
    peak: Peak
    peaks: tuple[Peak, ...]

    @property
    def model(self) -> Structure:
        return self.objective.model

    @property
    def log_likelihood(self) -> float:
        return self.peak.value

    @property
    def n_parameters(self) -> int:
        """The number that the data can identify. It is worked out when first asked for."""
        return identifiability(self.model).rank

    def starts_for(self, model: Structure) -> list[Floats]:
        """Coefficients of a related model of the same data, near each distinct peak of this one."""
        points = np.array([peak.point for peak in distinct([self.peak, *self.peaks])])
        at_peaks = self.objective.constrain(points)[1]
        return [carried_over(model, self.model, parameters) for parameters in at_peaks]


class Near(Protocol):
    """Anything that gives starts for a search, as a :class:`Maximum` does."""

    def starts_for(self, model: Structure) -> list[Floats]: ...


def check_likelihood(likelihood: str) -> None:
    if likelihood not in ("conditional", "full"):
        raise InputError(f"likelihood must be 'conditional' or 'full', not {likelihood!r}.")


def find_maximum(
    model: Structure,
    likelihood: str = "conditional",
    starts: int = STARTS,
    near: Near | None = None,
) -> Maximum:
    """Search for the maximum. ``near`` is that of a related model, whose peaks are more starts."""
    if model.has_random_effects:
        raise InputError("Random effects need NUTS: use --method nuts (model.sample()), or ~time.")
    check_likelihood(likelihood)
    if likelihood == "full":
        from jstl_bayes.inference.mle.full_likelihood import full_objective

        objective = full_objective(model)
    else:
        objective = likelihood_objective(model)
    refuse_hopeless(model)
    peaks = explore(objective, starts, near.starts_for(model) if near else ())
    return Maximum(likelihood, objective, best_of(objective, peaks), tuple(peaks))
