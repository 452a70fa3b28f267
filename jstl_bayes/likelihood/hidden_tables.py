"""Arranging records for the hidden linkage's kernel. ``kernels/layout.py`` names the tables."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from jstl_bayes.arrays import Bools, Floats, Ints, classes_of
from jstl_bayes.histories.pieces import Columns
from jstl_bayes.likelihood.kernels import layout
from jstl_bayes.likelihood.tape import Term

type Tables = dict[int, dict[int, Term | ArrayLike]]
"""Tables of ``packed``, each with its columns by position. A term stands for its nodes."""


@dataclass(frozen=True, eq=False)
class Weighed:
    """Records as the hidden linkage takes them, with their steps inside ``new`` and ``odds``."""

    group: Ints
    first: Ints
    count: Floats
    new: Term  # (record, state)
    odds: Term  # (record, state)
    rest: Term  # (record, state)
    links: Term  # (record, state, occasion)
    linked_states: Ints  # (record, state, occasion)

    @property
    def possible(self) -> Bools:
        """(record, state): the states that each record can have started in."""
        return self.new.possible | self.odds.possible

    @property
    def can_leave(self) -> Bools:
        """(record, occasion): when each record can give way to another."""
        return (self.links.possible & self.possible[..., None]).any(axis=1)

    def reach(self, possible: Bools, n_groups: int) -> Bools:
        """(group, occasion, state): where a link from a record in a possible state can arrive."""
        record, state, occasion = np.nonzero(self.links.possible & possible[..., None])
        _, n_states, n_occasions = self.links.shape
        reached = np.zeros((n_groups, n_occasions, n_states), dtype=bool)
        reached[self.group[record], occasion, self.linked_states[record, state, occasion]] = True
        return reached

    def take(self, which: Bools | Ints) -> "Weighed":
        return replace(self, **{name: values[which] for name, values in vars(self).items()})


def _first_rows(owner: Ints, owners_group: Ints) -> Ints:
    """Where each owner's rows begin in a table sorted by owner, counting from its group's first."""
    first = np.searchsorted(owner, np.arange(len(owners_group)))
    return first - first[np.searchsorted(owners_group, owners_group)]


class Junctions:
    """The states and occasions that a link can reach, numbered in order within each group."""

    def __init__(self, reached: Bools) -> None:
        self.reached, self.in_group = reached, reached.sum(axis=(1, 2))
        self.number = reached.reshape(len(reached), -1).cumsum(axis=1).reshape(reached.shape) - 1

    @cached_property
    def columns(self) -> Columns:
        return dict(zip(("group", "occasion", "state"), np.nonzero(self.reached), strict=True))

    def of_starts(self, records: Weighed) -> Ints:
        """(record, state): the junction at each start, or one past the last if it must be new."""
        none = self.in_group[records.group, None]
        return np.where(records.odds.possible, self.number[records.group, records.first], none)


class _Fates:
    """The distinct things that can follow a record: its chances of each link, and of none.

    Attributes
    ----------
    of : (record, state)
        The fate of each record in each state that is possible, and otherwise -1.
    reaches : (fate, junction)
    """

    def __init__(self, records: Weighed, junctions: Junctions) -> None:
        possible = records.possible
        group = records.group[np.nonzero(possible)[0]]
        rest, links, states = (
            records.rest[possible],
            records.links[possible],
            records.linked_states[possible],
        )
        target = (
            junctions.number[group[:, None], np.arange(links.shape[1]), states] * links.possible
        )
        example, fate = classes_of(group, rest.nodes, *links.nodes.T, *target.T)
        self.of = np.full(possible.shape, -1)
        self.of[possible] = fate
        self.group, self._rest = group[example], rest[example]

        self._owner, occasion = np.nonzero(links[example].possible)
        link = (example[self._owner], occasion)
        self._target, self._chance = target[link], links[link]
        self.reaches = np.zeros((len(example), junctions.in_group.max()), dtype=bool)
        self.reaches[self._owner, self._target] = True

    def tables(self, of_terms: Ints, depends: Bools) -> Tables:
        """``of_terms`` are the terms' fates, in order. ``depends`` (term, unknown) says which
        unknowns each one's kind depends on."""
        first_use = np.searchsorted(of_terms, np.arange(len(self.group)))
        owner, unknown = np.nonzero(np.logical_or.reduceat(depends, first_use))
        return {
            layout.FATES: {
                layout.GROUP: self.group,
                layout.FIRST_LINK: _first_rows(self._owner, self.group),
                layout.UNLINKED: self._rest,
                layout.FIRST_USE: _first_rows(of_terms, self.group),
                layout.FIRST_UNKNOWN: _first_rows(owner, self.group),
            },
            layout.UNKNOWNS: {layout.GROUP: self.group[owner], layout.POSITION: unknown},
            layout.LINKS: {
                layout.GROUP: self.group[self._owner],
                layout.JUNCTION: self._target,
                layout.CHANCE: self._chance,
            },
        }


class Kinds:
    """Records that can be linked, with those that are alike in every state merged into kinds.

    Attributes
    ----------
    of_record
        Each record's kind.
    """

    def __init__(self, records: Weighed, junctions: Junctions) -> None:
        self._junctions, self._fates = junctions, _Fates(records, junctions)
        keys = (records.new.nodes, records.odds.nodes, junctions.of_starts(records), self._fates.of)
        example, self.of_record = classes_of(records.group, *np.hstack(keys).T)
        count = np.bincount(self.of_record, records.count).astype(float)
        self._kinds, self._fate = (
            replace(records.take(example), count=count),
            self._fates.of[example],
        )
        self._start = junctions.of_starts(self._kinds)

    @cached_property
    def columns(self) -> Columns:
        """``first`` is 0 for a kind that cannot be recycled. ``last`` is the occasion before a
        kind's earliest link, or the last occasion if it has none."""
        kinds, can_leave = self._kinds, self._kinds.can_leave
        earliest = np.where(can_leave.any(axis=1), can_leave.argmax(axis=1), can_leave.shape[1])
        first = np.where(kinds.odds.possible.any(axis=1), kinds.first, 0)
        return {"group": kinds.group, "count": kinds.count, "first": first, "last": earliest - 1}

    def _unknowns(self) -> Bools:
        """(kind, unknown): the tilts that its links reach, then the supplies at its start."""
        kinds, n_junctions = self._kinds, self._junctions.in_group
        depends = np.zeros((len(kinds.group), 2 * n_junctions.max()), dtype=bool)
        kind, state = np.nonzero(kinds.possible)
        reaches = self._fates.reaches[self._fate[kind, state]]
        first_term = np.searchsorted(kind, np.arange(len(depends)))
        depends[:, : reaches.shape[1]] = np.logical_or.reduceat(reaches, first_term)
        kind, state = np.nonzero(kinds.odds.possible)
        depends[kind, n_junctions[kinds.group[kind]] + self._start[kind, state]] = True
        return depends

    def _junction_table(self) -> dict[int, Term | ArrayLike]:
        """Each junction, with the number of records that could start there, or 1."""
        kinds, reached = self._kinds, self._junctions.reached
        starting = np.zeros(reached.shape)
        np.add.at(starting, (kinds.group, kinds.first), kinds.count[:, None] * kinds.odds.possible)
        return {
            layout.GROUP: self._junctions.columns["group"],
            layout.COUNT: np.maximum(starting[reached], 1.0),
            layout.OCCASION: self._junctions.columns["occasion"],
        }

    def tables(self) -> Tables:
        kinds = self._kinds
        term = kind, _ = np.nonzero(kinds.possible)
        group, fate = kinds.group[kind], self._fate[term]
        by_fate = np.argsort(fate, kind="stable")
        return self._fates.tables(fate[by_fate], self._unknowns()[kind[by_fate]]) | {
            layout.KINDS: {
                layout.GROUP: kinds.group,
                layout.COUNT: kinds.count,
                layout.FIRST_TERM: _first_rows(kind, kinds.group),
            },
            layout.TERMS: {
                layout.GROUP: group,
                layout.JUNCTION: self._start[term],
                layout.FATE: fate - np.searchsorted(self._fates.group, group),
                layout.NEW: kinds.new[term],
                layout.ODDS: kinds.odds[term],
                layout.KIND: kind - np.searchsorted(kinds.group, group),
                layout.BY_FATE: by_fate - np.searchsorted(group, group),
            },
            layout.JUNCTIONS: self._junction_table(),
        }
