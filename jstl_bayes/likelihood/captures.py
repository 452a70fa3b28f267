"""The first stage, for the animals themselves: who is alive, and who is caught when.

Every term has the axes (group, state, ...), and the state is the one at its first occasion.
"""

from functools import cached_property

import numpy as np

from jstl_bayes.likelihood.parameters import Rates
from jstl_bayes.likelihood.tape import Term


class Captures:
    """The chances of survival and capture, whatever becomes of the tags.

    Attributes
    ----------
    p, unrecognised : (group, state, occasion), (group, state)
    alive, caught, missed : (group, state, interval)
        Surviving an interval; surviving it and being caught at its end; surviving it and not.
    """

    def __init__(self, rates: Rates) -> None:
        self.rates, self.states, self.tape = rates, rates.states, rates.tape
        self._k = k = rates.n_occasions
        group, state, time = np.ix_(range(rates.n_groups), self.states.all, range(k))
        self._everyone = {"group": group[..., 0], "state": state[..., 0]}
        self.p = rates.at("p", group=group, state=state, occasion=time)
        self.unrecognised = rates.at("unrecognised", **self._everyone)
        phi = rates.at("phi", group=group, state=state, interval=time[..., :-1])
        self.alive = rates.over_intervals(phi)
        p_at_end = self.p[:, self.states.older(self.states.all), 1:]
        self.caught, self.missed = self.alive * p_at_end, self.alive * (1 - p_at_end)

    @cached_property
    def births(self) -> Term:
        """(group, occasion)."""
        return self.rates.parameters[self.rates.layout.index["births"]]

    @cached_property
    def entering(self) -> Term:
        """(group, state, occasion): each state's share of the animals first present then.

        Those present at the first occasion have the initial ages. All later ones have age 0.
        """
        in_class = self.rates.at("mixture_share", **self._everyone)
        founders = in_class * self.rates.at("initial_ages", **self._everyone)
        later = in_class.where(self.states.age_of(self.states.all) == 0)
        return founders[..., None].where(np.arange(self._k) == 0, later[..., None])

    @cached_property
    def new(self) -> Term:
        """(group, state, occasion): a = psi p, the expected animals caught for the first time.

        psi_j = psi_(j-1) (1 - p_(j-1)) phi_(j-1) + B_j are those alive and not yet caught.
        """
        uncaught = self.births[:, None] * self.entering
        staying = (1 - self.p[..., :-1]) * self.alive
        for j in range(1, self._k):
            survivors = uncaught[..., j - 1] * staying[..., j - 1]
            uncaught[..., j] = uncaught[..., j] + self._aged(survivors)
        return uncaught * self.p

    def _aged(self, numbers: Term) -> Term:
        """Numbers (group, state), moved up one age class."""
        if self.states.age_classes == 1:
            return numbers
        age = self.states.age_of(self.states.all)
        from_below = numbers[:, self.states.all - 1].where(age > 0)
        return from_below + numbers.where(age == self.states.age_classes - 1)

    @cached_property
    def recapture(self) -> Term:
        """(group, state, released, caught): survive, be missed in between, and then be caught."""
        k, shape = self._k, self.p.shape
        unseen, chances = self.tape.filled(shape, 1.0), self.tape.filled((*shape, k), 0.0)
        for j in range(1, k):
            state = self.states.older(self.states.all[:, None], j - 1 - np.arange(j))
            chances[..., :j, j] = unseen[..., :j] * self.caught[:, state, j - 1]
            unseen[..., :j] = unseen[..., :j] * self.missed[:, state, j - 1]
        return chances

    @cached_property
    def never(self) -> Term:
        """(group, state, released): never be caught again.

        never_l = 1 - phi_l + phi_l (1 - p_(l+1)) never_(l+1), and 1 at the last occasion.
        """
        chances, dead = self.tape.filled(self.p.shape, 1.0), 1 - self.alive
        older = self.states.older(self.states.all)
        for j in range(self._k - 2, -1, -1):
            chances[..., j] = dead[..., j] + self.missed[..., j] * chances[:, older, j + 1]
        return chances
