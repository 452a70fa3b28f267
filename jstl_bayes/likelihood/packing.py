"""The three stages put together: the likelihood of one data set, as a Python object."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from jstl_bayes.arrays import Floats, Ints, classes_of
from jstl_bayes.errors import InputError
from jstl_bayes.histories.counts import Counts
from jstl_bayes.histories.pieces import LOST, RELEASE, Noted, Pieces, Watch, merged
from jstl_bayes.histories.records import TagHistories
from jstl_bayes.likelihood import limits
from jstl_bayes.likelihood.captures import Captures
from jstl_bayes.likelihood.hidden_tables import Tables
from jstl_bayes.likelihood.kernels import jstl, layout
from jstl_bayes.likelihood.linkage import CountsLinkage, HiddenLinkage, link_counts
from jstl_bayes.likelihood.parameters import ParameterLayout, Rates
from jstl_bayes.likelihood.records import Records
from jstl_bayes.likelihood.resightings import WatchedRecords
from jstl_bayes.likelihood.strata import Strata
from jstl_bayes.likelihood.tape import Logs, Term

MOST_START_CLASSES = 12
"""Ways of being noted at tagging, beyond which the hidden linkage is much the quicker."""

# Saved fits hold their links by class of ends, in this order. Counts have no lost ones.
_END_KEYS = (
    *("lost", "group", "first_cohort", "second_cohort", "last", "ending"),
    *(*RELEASE, "visible"),
)


class Likelihood:
    """The likelihood of one data set. Its tape is written when it is first needed.

    Parameters
    ----------
    parameters
        Where each rate stands in the vector that this takes, and which are fixed.
    recycling
        Whether an animal that lost its tags can start a new record.
    noted
        Known ages, evidence and strata, for each row of the histories.
    strata
        The classes that individual covariates make. By default they are the groups.
    marks_visible
        Whether an animal with a permanent mark can be resighted without a tag.
    survival_only
        Whether to condition on each record's start. The births must then be those records.

    Attributes
    ----------
    steps_factor
        Whether each step of a record is one recapture's chance times one set of tags' chance.
    """

    def __init__(
        self,
        data: TagHistories | Counts,
        parameters: ParameterLayout,
        recycling: bool = False,
        noted: Noted | None = None,
        strata: Strata | None = None,
        marks_visible: bool = False,
        survival_only: bool = False,
    ) -> None:
        records = data.counts.first_captures.sum(axis=1)
        self.strata = strata or Strata(np.arange(len(records)), records)
        self.data, self.counts, self.layout = data, data.counts, parameters
        self.recycling, self.noted, self.states = recycling, noted, parameters.states
        self.n_groups, self.n_occasions = data.design.n_groups, data.design.n_occasions
        self.watch = Watch(parameters.uses("resight"), marks_visible)
        self.survival_only = survival_only
        self.steps_factor = len(self.states) == 1 and not (
            self.watch.resights or data.design.visits
        )
        self.from_counts = self.steps_factor and self.counts.sufficient and noted is None
        if not (self.from_counts or isinstance(data, TagHistories)):
            raise InputError(
                "Counts are not enough for ages, mixtures, transients, visits, resightings, "
                "evidence, or replaced or half-checked tags. Give the histories themselves, as "
                "from jb.simulate."
            )
        limits.check_since(parameters, data.design, recycling, survival_only)
        limits.check_resightings(data, self.watch)
        limits.check_states(self.states, data.design, recycling)
        limits.check_strata(len(self.strata), self.states, data.design)
        limits.check_replacements(data, parameters)
        if recycling:
            limits.check_certain_records(self.counts)

    @cached_property
    def captures(self) -> Captures:
        return Captures(Rates(self.layout, self.data.design, self.strata), self.survival_only)

    def cut(self, data: TagHistories | Counts, noted: Noted | None = None) -> Pieces:
        """Any data's pieces, less the differences that this likelihood does not depend on."""
        if isinstance(data, Counts):
            pieces = Pieces.of_counts(data)
        else:
            pieces = Pieces.of_histories(data, noted or Noted.nothing(len(data.freq)), self.watch)
        if not self.recycling:
            pieces = replace(
                pieces, starts=pieces.starts | {"odds": np.ones_like(pieces.starts["odds"])}
            )
        return pieces.alike(*map(self.layout.tags_vary_by, ("cohort", "tag", "replacement")))

    def _classed(self, pieces: Pieces) -> tuple[Pieces, Ints, Ints]:
        """Pieces with like starts and ends merged if there is one state, and each one's new row."""
        if len(self.states) > 1:
            return pieces, pieces.starts["record"], pieces.ends["record"]
        starts, start_of = merged(pieces.starts, "stratum", "first", "odds", "level")
        ends, end_of = merged(pieces.ends | {"lost": pieces.ends["ending"] == LOST}, *_END_KEYS)
        return replace(pieces, starts=starts, ends=ends), start_of, end_of

    def classes_of_rows(self, data: TagHistories) -> tuple[Ints, Ints]:
        """Each row's class of starts, and its class of ends or -1 if it was lost on capture."""
        pieces = self.cut(data, self.noted)
        _, start_of, end_of = self._classed(pieces)
        return start_of[pieces.record_of], np.where(data.lost, -1, end_of[pieces.record_of])

    @cached_property
    def records(self) -> Records:
        pieces = self.cut(self.counts if self.from_counts else self.data, self.noted)
        limits.check_size(len(pieces.starts["count"]), self.states, self.data.design)
        return self.records_of(self._classed(pieces)[0])

    def records_of(self, pieces: Pieces) -> Records:
        kind = WatchedRecords if self.watch.resights else Records
        return kind(self.captures, pieces, self.recycling)

    @cached_property
    def linkage(self) -> CountsLinkage | HiddenLinkage:
        starts = self.records.pieces.starts
        n_classes = len(classes_of(starts["odds"], starts["level"])[0])
        if len(self.states) == 1 and (n_classes <= MOST_START_CLASSES or not self.recycling):
            return link_counts(self.records)
        return HiddenLinkage(self.records)

    @cached_property
    def hidden(self) -> bool:
        """Whether the kernels must use the hidden linkage."""
        return layout.KINDS in self.linkage.tables

    @cached_property
    def new(self) -> Term:
        """(group, state, occasion): the expected animals caught for the first time."""
        return self.strata.totals(self.captures.new)

    @cached_property
    def caught(self) -> Term:
        """(group,): the expected number of animals ever caught."""
        return self.new.sum(axis=1).sum()

    def tables(self, prior: Logs | None = None) -> dict[int, ArrayLike]:
        """The likelihood's tables of ``packed``, with any more logarithms added to it."""
        if self.survival_only:
            return self.tables_of([*self.linkage.logs, *(prior or [])])
        linked: Tables = {layout.EXPECTED: {layout.NODE: self.caught}, **self.linkage.tables}
        logs = [*self.linkage.logs, *self.strata.conditioning(self.captures.births)]
        return self.tables_of([*logs, *(prior or [])], linked)

    def tables_of(self, logs: Logs, tables: Tables | None = None) -> dict[int, ArrayLike]:
        """The tables of ``packed`` for any sum of logarithms on this likelihood's tape."""
        tables = tables or {}
        every_column = [column for table in tables.values() for column in table.values()]
        terms = [column for column in every_column if isinstance(column, Term)]
        program = self.captures.tape.program(terms, logs)
        out: dict[int, ArrayLike] = {
            layout.LIMITS: self.layout.limits,
            layout.EVENTS: program.table,
            layout.FACTORS: program.factors,
        }
        for which, table in tables.items():
            columns = [table[position] for position in sorted(table)]
            parts = [program.rows(part) if isinstance(part, Term) else part for part in columns]
            out[which] = np.column_stack(parts)
        return out

    @cached_property
    def own_tables(self) -> dict[int, ArrayLike]:
        return self.tables()

    @cached_property
    def packed(self) -> Floats:
        return layout.pack(self.own_tables)

    def __call__(self, parameters: Floats) -> tuple[float, Floats]:
        """The log-likelihood and its gradient. Where it is -inf, the gradient is 0."""
        if parameters.shape != (len(self.layout),):
            raise ValueError(f"there must be {len(self.layout)} parameters, not {parameters.shape}")
        gradient = np.zeros(len(parameters))
        value = jstl.log_likelihood(parameters.copy(), self.packed, gradient, hidden=self.hidden)
        return value, gradient

    def log_values(self, logs: Logs, draws: Floats) -> Floats:
        """(draw,): the values of a sum of logarithms on this likelihood's tape."""
        total = np.zeros(len(draws))
        for term, weights in logs:
            if np.any(weights):
                total += (
                    (np.log(self.values(term, draws)) * np.asarray(weights, float))
                    .reshape(len(draws), -1)
                    .sum(1)
                )
        return total

    def values(self, term: Term, draws: Floats) -> Floats:
        """(draw, ...): the values of any term on this likelihood's tape."""
        return self.captures.tape.function(term)(draws)
