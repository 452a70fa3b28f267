"""The records of a study in which tagged animals can be seen without being caught.

Whether an animal goes unseen then depends on its tags, so the two no longer factor. One chain
follows its place and its set of tags together, from each full check of the tags:

    over an interval:   v <- passage' v tags
    at an occasion:     v[here, set] <- v[here, set] missed (1 - resight [it can be read])

A sighting whose tags were not all checked leaves only what is here and agrees with it.
"""

from typing import Any

import numpy as np

from jstl_bayes.arrays import Ints
from jstl_bayes.histories.codes import Sightings
from jstl_bayes.histories.pieces import RELEASE, Columns
from jstl_bayes.likelihood.captures import Captures
from jstl_bayes.likelihood.intervals import HERE
from jstl_bayes.likelihood.records import Records
from jstl_bayes.likelihood.tags import (
    NONE_LEFT,
    SETS,
    Carried,
    half_checks,
    release_classes,
    transitions,
)
from jstl_bayes.likelihood.tape import Term


class _Chain:
    """The chain from each of some releases, to the end of the study.

    Attributes
    ----------
    on_arrival : (release, occasion, set)
        The chance of being here with that set, and of all that was and was not seen before.
    agreeing : (release,)
        The same up to the last half check, and of agreeing with it.
    dying : (release, occasion)
        The same, and then of never being found and of being last alive at that occasion.
    """

    def __init__(self, captures: Captures, releases: Columns, looks: Sightings) -> None:
        self._captures, self._releases, tape = captures, releases, captures.tape
        self._tags = transitions(captures.rates, releases, looks)
        self._last_seen = releases["released"].copy()
        has_set = releases["before"][:, None, None] == SETS
        self._now = tape.term(has_set & captures.is_here[:, None])  # (release, place, set)
        self.on_arrival = tape.filled((*looks.shape, len(SETS)), 0.0)
        self.agreeing, self.dying = tape.filled(looks.shape[:1], 1.0), tape.filled(looks.shape, 0.0)
        for j in range(1, looks.shape[1]):
            begun = np.flatnonzero(releases["released"] < j)
            self._pass_interval(begun, j - 1)
            self._go_unseen(begun, j)
            checked = np.flatnonzero(looks[:, j])
            self._be_seen(checked, j, looks[checked, j])
        self.dying[:, -1] = self._now.sum().sum()

    def _at(self, rows: Ints, interval: int, time: int) -> tuple[Any, ...]:
        """Positions on (stratum, state, since, time), at the start or the end of an interval."""
        releases, captures = self._releases, self._captures
        state = captures.states.older(releases["state"][rows], time - releases["released"][rows])
        since = captures.since(interval - self._last_seen[rows])
        return releases["stratum"][rows], state, since, time

    def _pass_interval(self, rows: Ints, interval: int) -> None:
        at, now = self._at(rows, interval, interval), self._now[rows]
        self.dying[rows, interval] = now.sum().sum() * (1 - self._captures.alive[at])
        worn = (now[..., None] * self._tags[rows, interval][:, None]).sum(axis=-2)
        self._now[rows] = (worn[:, :, None] * self._captures.passage[at][..., None]).sum(axis=1)
        self.on_arrival[rows, interval + 1] = self._now[rows, HERE]

    def _go_unseen(self, rows: Ints, occasion: int) -> None:
        detection, at = self._captures.detection, self._at(rows, occasion - 1, occasion)
        can_be_read = (SETS != NONE_LEFT) | (self._releases["visible"][rows, None] == 1)
        unread = 1 - detection.resight[at][:, None].where(can_be_read)
        self._now[rows, HERE] = self._now[rows, HERE] * (detection.missed[at][:, None] * unread)

    def _be_seen(self, rows: Ints, occasion: int, seen: Sightings) -> None:
        tags = (self.on_arrival[rows, occasion][..., None] * half_checks(seen)).sum(axis=1)
        self._now[rows] = tags[:, None].where(self._captures.is_here[:, None])
        self.agreeing[rows], self.dying[rows] = tags.sum(), 0.0
        self._last_seen[rows] = occasion


class WatchedRecords(Records):
    """Records whose spells hold survival and absence too. A recapture holds only what was seen."""

    def _follow(self, releases: Columns) -> Carried:
        keys = (*RELEASE, "visible")
        distinct, class_of = release_classes(self.captures.rates, releases, keys, by_state=True)
        chain = _Chain(self.captures, distinct, self.pieces.looks[distinct["looks"]])
        self._dying = chain.dying
        return Carried(chain.on_arrival, chain.agreeing, class_of)

    def _arrival(self, table: Columns) -> Term:
        return self.tape.term(self.states.is_resident(self.states.all))

    def _after_the_end(self) -> Ints:
        """(end, 1, occasion): the intervals since each end's last sighting."""
        return np.arange(self._dying.shape[1]) - self.pieces.ends["last"][:, None, None]

    def _next_caught(self) -> Term:
        stratum, gap = self.pieces.ends["stratum"][:, None, None], self._after_the_end()
        at = (stratum, self.linked_states, self.captures.since(gap - 1), np.arange(gap.shape[-1]))
        return self.captures.detection.p_star[at].where(gap > 0)

    def _never(self) -> Term:
        return self._dying.sum()[self._in_ends]

    def outliving(self) -> Term:
        alive = self._dying.copy()
        for j in range(alive.shape[1] - 2, -1, -1):
            alive[:, j] = alive[:, j] + alive[:, j + 1]
        return alive[self._in_ends].where(self._after_the_end() > 0)
