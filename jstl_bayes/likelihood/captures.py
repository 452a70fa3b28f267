"""The first stage, for the animals themselves: who is alive, and who is caught when.

Every term has the axes (stratum, state, ...), and the state is the one at its first occasion.
"""

from functools import cached_property

import numpy as np

from jstl_bayes.likelihood.parameters import Rates
from jstl_bayes.likelihood.tape import Term


class Captures:
    """The chances of survival and capture, whatever becomes of the tags.

    Attributes
    ----------
    p, unrecognised : (stratum, state, occasion), (stratum, state)
    alive, caught, missed : (stratum, state, interval)
        Surviving an interval; surviving it and being caught at its end; surviving it and not.
    """

    def __init__(self, rates: Rates) -> None:
        self.rates, self.states, self.tape = rates, rates.states, rates.tape
        self._k = k = rates.n_occasions
        stratum, state, time = np.ix_(range(len(rates.strata)), self.states.all, range(k))
        self._everyone = {"stratum": stratum[..., 0], "state": state[..., 0]}
        self.p = rates.at("p", stratum, state=state, occasion=time)
        self.unrecognised = rates.at("unrecognised", **self._everyone)
        phi = rates.at("phi", stratum, state=state, interval=time[..., :-1])
        self.alive = rates.over_intervals(phi)
        p_at_end = self.p[:, self.states.older(self.states.all), 1:]
        self.caught, self.missed = self.alive * p_at_end, self.alive * (1 - p_at_end)

    @cached_property
    def births(self) -> Term:
        """(group, occasion): the parameters B."""
        return self.rates.parameters[self.rates.layout.index["births"]]

    @cached_property
    def ever_caught(self) -> Term:
        """(stratum,): the chance that an animal is ever caught."""
        births = self.births[self.rates.strata.group]
        return (births * self.next_capture(self.tape.term(1.0))).sum() / births.sum()

    @cached_property
    def entrants(self) -> Term:
        """(stratum, state, occasion): the expected animals that are first present then."""
        strata = self.rates.strata
        births = self.births[strata.group]
        if not strata.are_groups:
            births = births * strata.shares_of_births(self.ever_caught)[:, None]
        return births[:, None] * self.entering

    def next_capture(self, worth: Term) -> Term:
        """(stratum, occasion): the expected ``worth`` of an entrant's first capture, if any."""
        total, older = self.p * worth, self.states.older(self.states.all)
        for j in range(self._k - 2, -1, -1):
            total[..., j] = total[..., j] + self.staying[..., j] * total[:, older, j + 1]
        return (total * self.entering).sum(axis=1)

    @cached_property
    def staying(self) -> Term:
        """(stratum, state, interval): being missed at its start, and surviving it."""
        return (1 - self.p[..., :-1]) * self.alive

    @cached_property
    def entering(self) -> Term:
        """(stratum, state, occasion): each state's share of the animals first present then.

        Those present at the first occasion have the initial ages, and later ones the entrant ages.
        """
        in_class = self.rates.at("mixture_share", **self._everyone)
        founders = in_class * self.rates.at("initial_ages", **self._everyone)
        later = in_class * self.rates.at("entrant_ages", **self._everyone)
        return founders[..., None].where(np.arange(self._k) == 0, later[..., None])

    @cached_property
    def uncaught(self) -> Term:
        """(stratum, state, occasion): psi, the expected animals alive and not yet caught.

        psi_j = psi_(j-1) (1 - p_(j-1)) phi_(j-1) + B_j.
        """
        uncaught = self.entrants.copy()
        for j in range(1, self._k):
            survivors = uncaught[..., j - 1] * self.staying[..., j - 1]
            uncaught[..., j] = uncaught[..., j] + self.aged(survivors)
        return uncaught

    @cached_property
    def new(self) -> Term:
        """(stratum, state, occasion): a = psi p, the expected animals caught for the first time."""
        return self.uncaught * self.p

    def aged(self, numbers: Term) -> Term:
        """Numbers (stratum, state), moved up one age class."""
        if self.states.age_classes == 1:
            return numbers
        age = self.states.age_of(self.states.all)
        from_below = numbers[:, self.states.all - 1].where(age > 0)
        return from_below + numbers.where(age == self.states.age_classes - 1)

    @cached_property
    def unseen(self) -> Term:
        """(stratum, state, released, later): survive until then, and be missed each time."""
        return self._onward(self.missed)

    @cached_property
    def survival(self) -> Term:
        """(stratum, state, released, later): survive until then."""
        return self._onward(self.alive)

    def _from_release(self, each_interval: Term) -> Term:
        """(stratum, state, released, interval): a chance at the state reached by that interval."""
        released, interval = np.indices((self._k, self._k - 1))
        state = self.states.older(self.states.all[:, None, None], interval - released)
        return each_interval[:, state, interval]

    def _onward(self, each_interval: Term) -> Term:
        """The product of a chance over the intervals from a release to each later occasion."""
        chances = self._from_release(each_interval)
        product = self.tape.filled((*self.p.shape, self._k), 1.0)
        for j in range(1, self._k):
            product[..., :j, j] = product[..., :j, j - 1] * chances[..., :j, j - 1]
        return product.where(np.arange(self._k)[:, None] < np.arange(self._k))

    @cached_property
    def recapture(self) -> Term:
        """(stratum, state, released, caught): survive, be missed in between, and then be caught."""
        so_far = self.unseen.where(~np.eye(self._k, dtype=bool), 1.0)[..., :-1]
        at_first = self.tape.filled((*self.p.shape, 1), 0.0)
        return self.tape.concatenate([at_first, so_far * self._from_release(self.caught)], axis=-1)

    @cached_property
    def never(self) -> Term:
        """(stratum, state, released): never be caught again.

        never_l = 1 - phi_l + phi_l (1 - p_(l+1)) never_(l+1), and 1 at the last occasion.
        """
        chances, dead = self.tape.filled(self.p.shape, 1.0), 1 - self.alive
        older = self.states.older(self.states.all)
        for j in range(self._k - 2, -1, -1):
            chances[..., j] = dead[..., j] + self.missed[..., j] * chances[:, older, j + 1]
        return chances
