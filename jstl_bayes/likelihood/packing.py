"""Counts arranged for the kernels, and the likelihood as a Python object."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from jstl_bayes.arrays import Floats, Ints, Table
from jstl_bayes.errors import InputError
from jstl_bayes.histories import codes
from jstl_bayes.histories.counts import Counts, retally, tally
from jstl_bayes.likelihood import events, layout
from jstl_bayes.likelihood.jstl import call_log_likelihood
from jstl_bayes.likelihood.rates import ALIVE, MISSED, TAGS

MAX_DISTINCT_ODDS = 12


def _matrix(table: Table) -> Floats:
    return np.column_stack([table[name] for name in table.dtype.names or ()]).astype(float)


def event_rows(
    kind: int,
    group: ArrayLike,
    cohort: ArrayLike = 0,
    released: ArrayLike = 0,
    caught: ArrayLike = 0,
    before: ArrayLike = 0,
    after: ArrayLike = 0,
) -> Floats:
    """Rows for :meth:`Likelihood.chances`. The arguments broadcast, and are then flattened."""
    columns = np.broadcast_arrays(group, kind, cohort, released, caught, before, after)
    return np.column_stack([column.ravel() for column in columns]).astype(float)


class Likelihood:
    """The likelihood of one data set.

    Parameters
    ----------
    counts
        The data.
    recycling
        Whether an animal that lost its tags can start a new record.
    by_cohort, by_tag
        Whether tag loss may depend on the cohort (or tag age), and on the tag's position. Counts
        that the parameters do not tell apart are merged.
    """

    def __init__(
        self, counts: Counts, recycling: bool = False, by_cohort: bool = False, by_tag: bool = False
    ) -> None:
        self.counts, self.recycling, self.by_tag = counts, recycling, by_tag
        self.n_groups, self.n_occasions = counts.design.n_groups, counts.design.n_occasions
        self.n_cohorts = self.n_occasions if by_cohort else 1
        self.shape = (self.n_groups, layout.width(self.n_occasions, self.n_cohorts))
        odds = counts.starts["odds"] if recycling else 1.0
        self.starts = retally(counts.starts, "group", "occasion", "odds", odds=odds)
        ends = counts.ends[counts.ends["occasion"] < self.n_occasions - 1]
        self.ends = retally(ends, cohort=self.cohort(ends["cohort"]), tags=self.side(ends["tags"]))
        if recycling:
            self._check_odds()

    def cohort(self, tagged: Ints) -> Ints:
        """The class of parameters for animals tagged at these occasions."""
        return tagged if self.n_cohorts > 1 else np.zeros_like(tagged)

    def side(self, tags: Ints) -> Ints:
        """Tag codes, with a lone tag always counted as the first unless position matters."""
        return tags if self.by_tag else np.where(tags == codes.SECOND_TAG, codes.FIRST_TAG, tags)

    def _check_odds(self) -> None:
        design, starts = self.counts.design, self.starts
        distinct = len(np.unique(starts["odds"]))
        if distinct > MAX_DISTINCT_ODDS:
            raise InputError(
                f"{design.source}: recycled_odds takes {distinct} different values, and the limit "
                f"is {MAX_DISTINCT_ODDS}. Round them to a few classes, such as 0, 0.1, 1, 10, inf."
            )
        certain = starts[np.isinf(starts["odds"])]
        ends = self.ends[self.ends["tags"] != codes.UNCHECKED]
        for group, occasion, _, _ in certain.tolist():
            wanted = certain["count"][
                (certain["group"] == group) & (certain["occasion"] <= occasion)
            ].sum()
            supply = ends["count"][(ends["group"] == group) & (ends["occasion"] < occasion)].sum()
            if wanted > supply:
                where = f" in group {design.groups[group]}" if design.n_groups > 1 else ""
                raise InputError(
                    f"{design.source}: by occasion {design.occasions[occasion]}{where}, "
                    f"{wanted:.0f} records are certainly recycled (recycled_odds is inf), but only "
                    f"{supply:.0f} earlier records could have been the same animals. Give finite "
                    "odds to the records that are in doubt."
                )

    def _passages(self) -> Floats:
        """(group, row of rates, interval): how often each rate is a factor of the steps."""
        steps, recaptures = self.counts.steps, self.counts.recaptures
        changes = np.zeros((self.n_groups, TAGS + 3 * self.n_cohorts, self.n_occasions))

        def add(table: Table, row: int | Ints, start: Ints, stop: Ints, times: Floats) -> None:
            rows = np.broadcast_to(row, len(table))
            np.add.at(changes, (table["group"], rows, start), times)
            np.add.at(changes, (table["group"], rows, stop), -times)

        last = recaptures["caught"] - 1
        add(recaptures, MISSED, recaptures["released"], last, recaptures["count"])
        add(recaptures, ALIVE, last, last + 1, recaptures["count"])
        first_row = TAGS + 3 * self.cohort(steps["cohort"])
        for offset, tags in enumerate((codes.FIRST_TAG, codes.SECOND_TAG, codes.BOTH_TAGS)):
            kept = steps["count"] * (steps["after"] & tags != 0)
            add(steps, first_row + offset, steps["released"], steps["caught"], kept)
        passages = changes.cumsum(axis=2)[:, :, :-1]
        passages[passages < 1e-12 * passages.max(initial=0)] = 0  # rounding, in expected counts
        return passages

    @cached_property
    def matrices(self) -> list[ArrayLike]:
        """The data's parts of ``packed``, in the order of :mod:`~jstl_bayes.likelihood.layout`."""
        counts, steps = self.counts, self.counts.steps
        lost = steps["before"] & ~steps["after"]
        tag_losses = tally(
            steps["count"] * (lost != 0),
            group=steps["group"],
            cohort=self.cohort(steps["cohort"]),
            released=steps["released"],
            caught=steps["caught"],
            lost=self.side(lost),
            none_left=steps["after"] == codes.NO_TAG,
        )
        tagging = np.zeros((self.n_groups, len(codes.TEXT)))
        unmarked = counts.starts[counts.starts["marked"] == 0]
        np.add.at(tagging, (unmarked["group"], self.side(unmarked["tags"])), unmarked["count"])
        return [
            [self.n_groups, self.n_occasions, self.n_cohorts, self.recycling],
            counts.design.intervals,
            _matrix(self.starts),
            _matrix(self.ends),
            _matrix(tag_losses),
            self._passages().reshape(self.n_groups, -1),
            counts.m_array.sum(axis=1),
            tagging / np.maximum(counts.first_captures.sum(axis=1, keepdims=True), 1e-300),
        ]

    @cached_property
    def packed(self) -> Floats:
        return layout.pack(self.matrices)

    def parameters(self, **values: ArrayLike) -> Floats:
        """Arrange values that broadcast to the shapes of :func:`~.layout.split`. Others are 0."""
        parameters = np.zeros(self.shape)
        views = layout.split(parameters, self.n_occasions)
        for name, value in values.items():
            views[name][...] = value
        return parameters

    def __call__(self, parameters: Floats) -> tuple[float, Floats]:
        """The log-likelihood and its gradient. Where it is -inf, the gradient is 0."""
        if parameters.shape != self.shape:
            raise ValueError(f"parameters must have shape {self.shape}, not {parameters.shape}")
        gradient = np.zeros(self.shape)
        value = call_log_likelihood(parameters, self.packed, gradient)
        return value, gradient if np.isfinite(value) else np.zeros(self.shape)

    def chances(self, draws: Floats, rows: Floats) -> Floats:
        """The value (draw, row) of each of :func:`event_rows` for draws (draw, group, width)."""
        order = np.argsort(rows[:, 0], kind="stable")
        out = np.empty((len(draws), len(rows)))
        out[:, order] = events.event_chances(np.ascontiguousarray(draws), self.packed, rows[order])
        return out

    def new_animals(self, draws: Floats) -> Floats:
        """(draw, group, occasion): the expected number of animals caught for the first time."""
        group, occasion = np.indices((self.n_groups, self.n_occasions))
        rows = event_rows(events.NEW, group, caught=occasion)
        return self.chances(draws, rows).reshape(len(draws), *group.shape)

    def expected_starts(self, draws: Floats) -> Floats:
        """(draw, group, occasion): the expected records that start, given those that ended."""
        if not self.recycling:
            return self.new_animals(draws)
        unrecognised = layout.split(draws, self.n_occasions)["unrecognised"][..., None]
        return self.new_animals(draws) + unrecognised * self.tagless_returns(draws)

    def tagless_returns(self, draws: Floats) -> Floats:
        """(draw, group, occasion): the ended records expected to be next caught then, tagless."""
        ends = self.ends
        end, caught = np.nonzero(
            (ends["occasion"][:, None] < np.arange(self.n_occasions))
            & (ends["tags"][:, None] != codes.UNCHECKED)
        )
        group, cohort, last, tags = (ends[name] for name in ("group", "cohort", "occasion", "tags"))
        where = (group[end], cohort[end], last[end], caught, tags[end], codes.NO_TAG)
        returns = self.chances(draws, event_rows(events.RECAPTURE, *where))
        returns *= self.chances(draws, event_rows(events.TAG_STEP, *where))
        ended = self.chances(draws, event_rows(events.END, group, cohort, last, before=tags))
        out = np.zeros((self.n_groups, self.n_occasions, len(draws)))
        np.add.at(out, (group[end], caught), (returns * (ends["count"] / ended)[:, end]).T)
        return np.moveaxis(out, -1, 0)
