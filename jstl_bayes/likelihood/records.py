"""The second stage: the probability of each record, for each state that it can have started in.

A record that starts in state z has the weight

    (new(z) + odds(z) x)  W(z)  (rest(z) + sum over j of link(z, j) t)

W is the product of its steps. x and t stand for the record before it and the record after it, and
belong to the third stage. Without recycling there are none, and the weight is new W rest.
"""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from jstl_bayes.arrays import Bools, Ints
from jstl_bayes.histories.pieces import LOST, TAGGED, UNKNOWN, Columns, Pieces, joined
from jstl_bayes.likelihood.captures import Captures
from jstl_bayes.likelihood.intervals import NEVER_SEEN
from jstl_bayes.likelihood.tags import NONE_LEFT, Carried, follow_tags
from jstl_bayes.likelihood.tape import Logs, Term


class Steps(NamedTuple):
    """A table of steps, and the chance of each (step, state at the record's start)."""

    table: Columns
    chances: Term


class Records:
    """The starts, steps and ends of some pieces.

    Attributes
    ----------
    new, odds : (start, state)
        The expected truly new animals that would be noted as this start was, and the factor that
        what was noted puts on a recycled one.
    carried
        What becomes of the tags in each spell, and then in each end.
    steps
        The recaptures, the spells of the tags, and the visits of any first occasion.
    tagless : (end, state, occasion)
        w, the chance of being next caught then with no tag.
    links, ignored : (end, state, occasion)
        ``unrecognised`` w, the chance of starting a new record then, and the remainder of w.
    rest : (end, state)
        The chance of starting none.
    """

    def __init__(self, captures: Captures, pieces: Pieces, recycling: bool) -> None:
        self.captures, self.pieces, self.recycling = captures, pieces, recycling
        self.tape, self.states = captures.tape, captures.states
        self.carried = self._follow(joined([pieces.spells, pieces.ends]))
        in_spells, self._in_ends = np.split(self.carried.class_of, [len(pieces.spells["count"])])
        self.new, self.odds = self._starts(pieces.starts)
        self.steps = [self._recaptures(pieces.recaptures), self._spells(in_spells)]
        if pieces.openings is not None:
            self.steps.append(self._openings(pieces.openings))
        self._set_ends()

    def _follow(self, releases: Columns) -> Carried:
        return follow_tags(self.captures.rates, releases, self.pieces.looks)

    def state_at(self, table: Columns, occasion: Ints) -> Ints:
        """(row, state at the record's start): its state at a later occasion."""
        return self.states.older(self.states.all, (occasion - table["first"])[:, None])

    @property
    def linked_states(self) -> Ints:
        """(end, state, occasion): the state in which each link would start its new record."""
        occasion = np.arange(self.captures.rates.n_occasions)
        since_first = occasion - self.pieces.ends["first"][:, None, None]
        return self.states.older(self.states.all[:, None], since_first)

    def _starts(self, starts: Columns) -> tuple[Term, Term]:
        stratum, age, level = starts["stratum"], starts["age"][:, None], starts["level"]
        age_agrees = (age == UNKNOWN) | (age == self.states.age_of(self.states.all))
        if_new, if_recycled = (
            self.captures.rates.at(name, stratum, level=level).where(level != UNKNOWN, 1.0)
            for name in ("evidence_new", "evidence_recycled")
        )
        given = starts["odds"] if self.recycling else np.zeros(len(stratum))
        certain = np.isinf(given)
        at = (stratum, slice(None), starts["first"])
        if self.captures.survival_only:  # the start is conditioned on, with any age that is known
            new = self.captures.entering[at].where(age == UNKNOWN, self.captures.in_class[at])
        else:
            new = self.captures.new[at]
        new = new * if_new.where(~certain)[:, None]
        odds = if_recycled * np.where(certain, 1.0, given)
        return new.where(age_agrees), odds[:, None].where(age_agrees)

    def _arrival(self, table: Columns) -> Term:
        """(recapture, state): the chance of being here then, and of having been missed so far."""
        stratum, released, caught = (
            table[name][:, None] for name in ("stratum", "released", "caught")
        )
        state = self.state_at(table, table["released"])
        return self.captures.arrival[stratum, state, released, caught]

    def _place_of(self, table: Columns, since: Ints | int) -> tuple[Any, ...]:
        """Where some sightings stand on the axes (stratum, state, since, occasion)."""
        state = self.state_at(table, table["caught"])
        return table["stratum"][:, None], state, since, table["caught"][:, None]

    def _recaptures(self, table: Columns) -> Steps:
        since = self.captures.since(table["caught"] - table["released"] - 1)
        at, patterns = self._place_of(table, since[:, None]), self.pieces.patterns[table["pattern"]]
        return Steps(
            table, self._arrival(table) * self.captures.detection.of_patterns(patterns, at)
        )

    def _openings(self, table: Columns) -> Steps:
        """The visits at which a record's first captures fell, given that there was one."""
        detection, at = self.captures.detection, self._place_of(table, NEVER_SEEN)
        chances = detection.of_patterns(self.pieces.patterns[table["pattern"]], at)
        return Steps(table, chances / detection.p_star[at])

    def _spells(self, class_of: Ints) -> Steps:
        table, on_arrival = self.pieces.spells, self.carried.on_arrival
        return Steps(table, on_arrival[class_of, table["caught"][:, None], table["after"][:, None]])

    @cached_property
    def ended(self) -> Term:
        """(end, state): chi, the chance of never being seen again as the same record."""
        return self.rest + self.links.sum()

    @cached_property
    def _last_release(self) -> tuple[Ints, Ints, Ints]:
        """Where each (end, state) stands on the axes (stratum, state, released)."""
        ends = self.pieces.ends
        return ends["stratum"][:, None], self.state_at(ends, ends["last"]), ends["last"][:, None]

    def _next_caught(self) -> Term:
        """(end, state, occasion): what turns the chance of having no tag then into w."""
        return self.captures.recapture[self._last_release]

    def _never(self) -> Term:
        """(end, state): agreeing with any half checks, and then never being found."""
        return self.captures.never[self._last_release] * self.carried.agreeing[self._in_ends]

    def outliving(self) -> Term:
        """(end, state, occasion): the same, and being alive at a later occasion."""
        agreeing = self.carried.agreeing[self._in_ends]
        return self.captures.outliving[self._last_release] * agreeing[..., None]

    def _set_ends(self) -> None:
        """rest = never + sum of (1 - unrecognised) w. A loss on capture has no end factor."""
        stratum, ending = (self.pieces.ends[name][:, None] for name in ("stratum", "ending"))
        next_caught = self._next_caught().where(ending[..., None] == TAGGED)
        self.tagless = next_caught * self.carried.on_arrival[self._in_ends, :, NONE_LEFT]
        unrecognised = self.captures.unrecognised[stratum[..., None], self.linked_states]
        unrecognised = unrecognised.where(self.recycling)
        self.links, self.ignored = self.tagless * unrecognised, self.tagless * (1 - unrecognised)
        never = self._never().where(ending != LOST, self.carried.agreeing[self._in_ends])
        self.rest = never + self.ignored.sum()

    def steps_possible(self) -> Bools:
        """(record, state): whether the model allows all of the record's steps."""
        possible = np.ones(self.new.shape, dtype=bool)
        for table, chances in self.steps:
            np.logical_and.at(possible, table["record"], chances.possible)
        return possible

    def split_steps(self, possible: Bools) -> tuple[list[Steps], Term]:
        """The steps that are the same in every possible state, and W (record, state) of the rest.

        Records that differ only in the first kind can then be merged.
        """
        common, product = [], self.tape.filled(self.new.shape, 1.0)
        for table, chances in self.steps:
            allowed = possible[table["record"]]
            example = chances[np.arange(len(allowed)), allowed.argmax(axis=1)]
            same = ((chances.nodes == example.nodes[:, None]) | ~allowed).all(axis=1)
            common.append(Steps(table, example.where(same, 1.0)))
            for occasion in np.unique(table["caught"][~same]):
                rows = np.flatnonzero(~same & (table["caught"] == occasion))
                record = table["record"][rows]
                product[record] = product[record] * chances[rows].where(allowed[rows])
        return common, product.where(possible)


def logs_of(steps: list[Steps]) -> Logs:
    """Steps that have one chance each, as a sum of logarithms."""
    return [(chances.reshape([-1]), table["count"]) for table, chances in steps]
