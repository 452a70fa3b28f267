"""The first stage, for the animals themselves: who is alive, and who is caught when.

Every term has the axes (stratum, state, ...), and the state is the one at its first occasion. An
animal that is caught is here, so after a release only its place is hidden until it is next caught.
Its class of ``since`` follows from the time that has passed.
"""

from functools import cached_property

import numpy as np

from jstl_bayes.arrays import Ints
from jstl_bayes.likelihood.detection import Detection
from jstl_bayes.likelihood.intervals import (
    HERE,
    JUST_SEEN,
    NEVER_SEEN,
    aged,
    moved,
    survival_and_passage,
)
from jstl_bayes.likelihood.parameters import Rates
from jstl_bayes.likelihood.tape import Term


class Captures:
    """The chances of survival and capture, whatever becomes of the tags.

    With ``survival_only`` the births are the records that start, and each is caught on entry.

    Attributes
    ----------
    p : (stratum, state, occasion)
        The chance that an animal which is here and was never caught is caught now.
    unrecognised : (stratum, state)
    alive, passage : (stratum, state, since, interval), and (..., place, place)
        Surviving an interval; surviving it and going from one place to another.
    eluding : (stratum, state, since, occasion, place)
        Not being caught.
    missed, caught : (stratum, state, since, interval, place, place), and (..., place)
        A passage with no capture at its end, and one with a capture.
    """

    def __init__(self, rates: Rates, survival_only: bool = False) -> None:
        self.rates, self.states, self.tape = rates, rates.states, rates.tape
        self.survival_only, self._k = survival_only, rates.n_occasions
        self._stratum, self._state = np.ix_(range(len(rates.strata)), self.states.all)
        self._older = self.states.older(self.states.all)
        self.detection = detection = Detection(rates)
        self.p = detection.p_star[:, :, NEVER_SEEN]
        self.unrecognised = rates.at("unrecognised", self._stratum, self._state)
        self.alive, self.passage = survival_and_passage(rates)
        self.is_here = np.arange(self.passage.shape[-1]) == HERE
        self.eluding = detection.missed[..., None].where(self.is_here, 1.0)
        self.missed = self.passage * self.eluding[:, self._older, :, 1:, None]
        self.caught = self.passage[..., HERE] * detection.p_star[:, self._older, :, 1:, None]

    def since(self, intervals: Ints) -> Ints:
        """The class of ``since`` over an interval that starts this many after a sighting."""
        return np.clip(intervals, 0, self.alive.shape[2] - 1)

    # Up to the first capture

    @cached_property
    def births(self) -> Term:
        """(group, occasion): the parameters B."""
        return self.rates.parameters[self.rates.layout.index["births"]]

    @cached_property
    def in_class(self) -> Term:
        """(stratum, state, occasion): each state's share of the entrants of its own age."""
        stratum, state = self._stratum[..., None], self._state[..., None]
        transient = self.rates.at("transient", stratum, state, occasion=np.arange(self._k))
        of_its_kind = (1 - transient).where(self.states.is_resident(state), transient)
        return self.rates.at("mixture_share", stratum, state) * of_its_kind

    @cached_property
    def entering(self) -> Term:
        """(stratum, state, occasion): each state's share of the animals first present then.

        Those present at the first occasion have the initial ages, and later ones the entrant ages.
        """
        founders, later = (
            self.rates.at(name, self._stratum, self._state)[..., None]
            for name in ("initial_ages", "entrant_ages")
        )
        return self.in_class * founders.where(np.arange(self._k) == 0, later)

    @cached_property
    def ever_caught(self) -> Term:
        """(stratum,): the chance that an animal is ever caught."""
        births = self.births[self.rates.strata.group]
        if self.survival_only:
            return self.tape.filled(births.shape[:1], 1.0)
        return (births * self.next_capture(self.tape.term(1.0))).sum() / births.sum()

    @cached_property
    def entrants(self) -> Term:
        """(stratum, state, occasion): the expected animals that are first present then."""
        strata = self.rates.strata
        births = self.births[strata.group]
        if not strata.are_groups:
            births = births * strata.shares_of_births(self.ever_caught)[:, None]
        return births[:, None] * self.entering

    @cached_property
    def _staying(self) -> Term:
        """(stratum, state, interval, place, place): a first capture escaped, then a passage."""
        return self.eluding[:, :, NEVER_SEEN, :-1, :, None] * self.passage[:, :, NEVER_SEEN]

    def next_capture(self, worth: Term) -> Term:
        """(stratum, occasion): the expected ``worth`` of an entrant's first capture, if any."""
        total = (self.p * worth)[..., None].where(self.is_here)
        for j in range(self._k - 2, -1, -1):
            later = self._staying[:, :, j] * total[:, self._older, j + 1][:, :, None]
            total[:, :, j] = total[:, :, j] + later.sum()
        return (total[..., HERE] * self.entering).sum(axis=1)

    @cached_property
    def uncaught(self) -> Term:
        """(stratum, state, occasion, place): psi, the expected animals alive and not yet caught.

        psi_j = psi_(j-1) (1 - p_(j-1)) phi_(j-1) + B_j.
        """
        uncaught = self.entrants[..., None].where(self.is_here)
        for j in range(1, self._k):
            survivors = moved(uncaught[:, :, j - 1], self._staying[:, :, j - 1])
            uncaught[:, :, j] = uncaught[:, :, j] + aged(survivors, self.states)
        return uncaught

    @cached_property
    def new(self) -> Term:
        """(stratum, state, occasion): a = psi p, the expected animals caught for the first time."""
        return self.entrants if self.survival_only else self.uncaught[..., HERE] * self.p

    # From one capture to the next

    def from_release(self, each_interval: Term, never_seen: bool = False) -> Term:
        """(stratum, state, released, interval, ...): a chance (stratum, state, since, interval,
        ...) at the state and the class of ``since`` that are reached by that interval."""
        released, interval = np.indices((self._k, self._k - 1))
        state = self.states.older(self.states.all[:, None, None], interval - released)
        since = NEVER_SEEN if never_seen else self.since(interval - released)
        return each_interval[:, state, since, interval]

    def unseen_from(self, place: int, never_seen: bool = False) -> Term:
        """(stratum, state, released, later, place): from a place, survive and be missed so far."""
        steps = self.from_release(self.missed, never_seen)
        unseen = self.tape.filled((*self.p.shape, self._k, len(self.is_here)), 0.0)
        unseen[:, :, range(self._k), range(self._k), place] = 1.0
        for j in range(1, self._k):
            unseen[:, :, :j, j] = moved(unseen[:, :, :j, j - 1], steps[:, :, :j, j - 1])
        return unseen

    def then(self, unseen: Term, last_step: Term, never_seen: bool = False) -> Term:
        """(stratum, state, released, later): be ``unseen``, and end with one more step."""
        ending = (unseen[..., :-1, :] * self.from_release(last_step, never_seen)).sum()
        return self.tape.concatenate([self.tape.filled((*self.p.shape, 1), 0.0), ending], axis=-1)

    @cached_property
    def unseen(self) -> Term:
        return self.unseen_from(HERE)

    @cached_property
    def arrival(self) -> Term:
        """(stratum, state, released, later): survive, be missed in between, and be here then."""
        return self.then(self.unseen, self.passage[..., HERE])

    @cached_property
    def recapture(self) -> Term:
        """(stratum, state, released, caught): survive, be missed in between, and then be caught."""
        return self.then(self.unseen, self.caught)

    @cached_property
    def never_after(self) -> Term:
        """(stratum, state, since, occasion, place): be caught at no later occasion.

        never_l = 1 - phi_l + phi_l (1 - p_(l+1)) never_(l+1), and 1 at the last occasion.
        """
        chances, dead = self.tape.filled(self.eluding.shape, 1.0), 1 - self.alive
        longer = self.since(np.arange(dead.shape[2]) + 1)
        for j in range(self._k - 2, -1, -1):
            later = chances[:, self._older[:, None], longer, j + 1][..., None, :]
            chances[:, :, :, j] = dead[..., j, None] + (self.missed[:, :, :, j] * later).sum()
        return chances

    @property
    def never(self) -> Term:
        """(stratum, state, released): never be caught again."""
        return self.never_after[:, :, JUST_SEEN, :, HERE]

    @cached_property
    def outliving(self) -> Term:
        """(stratum, state, released, later): be alive then, and never be caught again."""
        released, later = np.indices((self._k, self._k))
        state = self.states.older(self.states.all[:, None, None], later - released)
        never = self.never_after[:, state, self.since(later - released), later]
        return (self.unseen * never).sum().where(later > released)
