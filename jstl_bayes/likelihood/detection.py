"""The first stage, within one occasion: whether an animal that is here is found, and how."""

from typing import Any

import numpy as np

from jstl_bayes.histories import codes
from jstl_bayes.histories.visits import Patterns
from jstl_bayes.likelihood.parameters import Rates
from jstl_bayes.likelihood.tape import Term

_AXES = ("since", "occasion", "visit", "recapture")


class Detection:
    """The chances of capture over an occasion's visits, and of a resighting.

    Attributes
    ----------
    p_star, missed, resight : (stratum, state, since, occasion)
        Being caught at some visit; being caught at none; being seen all the same.
    """

    def __init__(self, rates: Rates) -> None:
        sizes = [len(rates.strata), len(rates.states), *(rates.layout.sizes[a] for a in _AXES)]
        stratum, state, *positions = np.ix_(*map(range, sizes))
        at = dict(zip(_AXES, positions, strict=True))
        self._p = rates.at("p", stratum, state, **at)
        self._not_p = 1 - self._p
        self.resight = rates.at("resight", stratum, state, **at)[..., 0, 0]
        self.p_star, self.missed = self._p[..., 0, 0], self._not_p[..., 0, 0]
        for visit in range(1, rates.n_visits.max()):
            made = visit < rates.n_visits
            self.p_star = self.p_star + self.missed * self._p[..., visit, 0].where(made)
            self.missed = self.missed * self._not_p[..., visit, 0].where(made, 1.0)

    def of_patterns(self, patterns: Patterns, at: tuple[Any, ...]) -> Term:
        """(row, state): the chance of each row's pattern, ``at`` its place on the four axes."""
        caught, made = patterns == codes.CAUGHT, patterns != codes.NO_VISIT
        is_recapture = 1 * (caught.cumsum(axis=1) > caught)
        chance = self.resight[at].where(~caught.any(axis=1, keepdims=True), 1.0)
        for visit in range(patterns.shape[1]):
            where = (*at, visit, is_recapture[:, [visit]])
            outcome = self._p[where].where(caught[:, [visit]], self._not_p[where])
            chance = chance * outcome.where(made[:, [visit]], 1.0)
        return chance
