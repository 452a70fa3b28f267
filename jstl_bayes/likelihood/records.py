"""The second stage: the probability of each record, for each state that it can have started in.

A record that starts in state z has the weight

    (new(z) + odds(z) x)  W(z)  (rest(z) + sum over j of link(z, j) t)

W is the product of its steps. x and t stand for the record before it and the record after it, and
belong to the third stage. Without recycling there are none, and the weight is new W rest.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from jstl_bayes.arrays import Bools, Ints
from jstl_bayes.histories.pieces import LOST, TAGGED, UNKNOWN, Columns, Pieces, joined
from jstl_bayes.likelihood.captures import Captures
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
        The recaptures, and the spells of the tags.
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
        carried = follow_tags(captures.rates, joined([pieces.spells, pieces.ends]), pieces.looks)
        in_spells, in_ends = np.split(carried.class_of, [len(pieces.spells["count"])])
        self.carried = carried
        self.new, self.odds = self._starts(pieces.starts)
        self.steps = [self._recaptures(pieces.recaptures), self._spells(carried, in_spells)]
        self._set_ends(carried, in_ends)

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
        new = self.captures.new[stratum, :, starts["first"]] * if_new.where(~certain)[:, None]
        odds = if_recycled * np.where(certain, 1.0, given)
        return new.where(age_agrees), odds[:, None].where(age_agrees)

    def _recaptures(self, table: Columns) -> Steps:
        stratum, released, caught = (
            table[name][:, None] for name in ("stratum", "released", "caught")
        )
        state = self.state_at(table, table["released"])
        return Steps(table, self.captures.recapture[stratum, state, released, caught])

    def _spells(self, carried: Carried, class_of: Ints) -> Steps:
        table = self.pieces.spells
        chances = carried.on_arrival[class_of, table["caught"][:, None], table["after"][:, None]]
        return Steps(table, chances)

    @cached_property
    def ended(self) -> Term:
        """(end, state): chi, the chance of never being seen again as the same record."""
        return self.rest + self.links.sum()

    def _set_ends(self, carried: Carried, class_of: Ints) -> None:
        """rest = never + sum of (1 - unrecognised) w. A loss on capture has no end factor."""
        ends, captures = self.pieces.ends, self.captures
        stratum, last, ending = (ends[name][:, None] for name in ("stratum", "last", "ending"))
        state = self.state_at(ends, ends["last"])
        next_caught = captures.recapture[stratum, state, last].where(ending[..., None] == TAGGED)
        self.tagless = next_caught * carried.on_arrival[class_of, :, NONE_LEFT]
        unrecognised = captures.unrecognised[stratum[..., None], self.linked_states]
        unrecognised = unrecognised.where(self.recycling)
        never = captures.never[stratum, state, last].where(ending != LOST, 1.0)
        self.agreeing = carried.agreeing[class_of]
        self.links, self.ignored = self.tagless * unrecognised, self.tagless * (1 - unrecognised)
        self.rest = never * self.agreeing + self.ignored.sum()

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
