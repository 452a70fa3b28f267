"""One pass through the stages with one set of options, and what contradicts its result."""

from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from jstl_bayes.arrays import Ints
from jstl_bayes.errors import InputError
from jstl_bayes.formats.cells.table import Cells
from jstl_bayes.formats.doubt import Doubt, Kept, Refusal
from jstl_bayes.formats.judgement.checks import contradictions, contradictions_of_refusal
from jstl_bayes.formats.occasions.selection import select_rows
from jstl_bayes.formats.options import ReadOptions
from jstl_bayes.formats.reading import Reading
from jstl_bayes.formats.records.assemble import assemble
from jstl_bayes.formats.records.regroup import finished
from jstl_bayes.formats.roles.assign import assign_roles
from jstl_bayes.formats.roles.roles import Roles
from jstl_bayes.formats.sightings.draft import Draft
from jstl_bayes.formats.sightings.layouts import read_sightings
from jstl_bayes.histories.records import TagHistories

LOADING_OPTIONS = ("encoding", "sheet", "rename", "time_zone")


@dataclass
class Source:
    """A file or a DataFrame, whose cells are loaded once however many readings are tried."""

    name: str
    load: Callable[[Reading], Cells]
    loaded: tuple[Cells, Reading] | None = None
    rows_tried: int | None = None
    """How many rows are left, if this is only part of the source."""

    def cells(self, options: ReadOptions) -> tuple[Cells, Reading]:
        """The cells, and a reading that holds whatever was noted in loading them."""
        cells, reading = self.loaded or (None, None)
        if not (cells and reading) or any(
            getattr(options, name) != getattr(reading.options, name) for name in LOADING_OPTIONS
        ):
            reading = Reading(self.name, options)
            cells = self.load(reading)
            self.loaded = self.loaded or (cells, reading)
        return cells, replace(deepcopy(reading), options=options)

    def part(self, rows: Ints) -> "Source":
        """The same source with only these rows."""
        assert self.loaded
        cells, reading = self.loaded
        tables = [table.take(np.isin(table.rows, rows)) for table in cells.tables]
        tables = [table for table in tables if len(table.rows)]
        return replace(self, loaded=(replace(cells, tables=tables), reading), rows_tried=len(rows))


class Attempt:
    """A reading: its ``data``, or else the ``refusal`` that stopped it."""

    def __init__(self, source: Source, options: ReadOptions) -> None:
        self.source, self.options = source, options
        self.reading = Reading(source.name, options)
        self.roles: Roles | None = None
        self.draft: Draft | None = None
        self.data: TagHistories | None = None
        self.refusal: Doubt | None = None
        try:
            self._read()
        except InputError as error:
            self.refusal = error.doubt if isinstance(error, Refusal) else Doubt(str(error))

    def _read(self) -> None:
        cells, self.reading = self.source.cells(self.options)
        self.roles, conditions = select_rows(assign_roles(cells, self.reading), self.reading)
        self.draft, conditions = read_sightings(self.roles, conditions, self.reading)
        self.data = finished(assemble(self.draft, self.reading), conditions, self.reading)

    @cached_property
    def doubts(self) -> list[Doubt]:
        """What contradicts the result, and then what the stages doubted. A refusal is first."""
        if self.refusal:
            return [self.refusal, *contradictions_of_refusal(self.roles, self.reading)]
        assert self.roles and self.draft
        return [*contradictions(self.roles, self.draft, self.reading), *self.reading.doubts]

    @property
    def score(self) -> float:
        """The rows that contradict the reading, or that it could not use. Less is better."""
        if self.refusal:
            return np.inf
        joined = self.draft and self.draft.joined
        left_out = len(joined.left_out.rows) if joined else 0
        return left_out + sum(doubt.contradictions for doubt in self.doubts)

    @cached_property
    def kept(self) -> Kept | None:
        if (data := self.data) is None:
            return None
        return Kept(
            records=data.n_records,
            captures=data.n_captures,
            losses_on_capture=int(data.freq[data.lost].sum()),
            occasions=data.n_occasions,
            tags=data.design.tags,
            rows_tried=self.source.rows_tried,
        )

    def some_rows(self, about: int) -> Ints:
        """About this many rows, evenly spread, with all of the captures of the animals chosen."""
        assert self.roles and self.draft
        step = len(self.roles.rows) // about + 1
        if (joined := self.draft.joined) is None:
            return self.roles.rows[::step]
        chosen = joined.captures.rows[joined.captures.record % step == 0]
        return np.union1d(chosen, joined.left_out.rows[::step])
