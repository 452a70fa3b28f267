"""The counts of first captures, steps and ends, which are all that the likelihood needs."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from jstl_bayes.arrays import Floats, Ints, Table, dense_sum, order_by
from jstl_bayes.histories.design import StudyDesign


def tally(count: ArrayLike, **keys: ArrayLike) -> Table:
    """Sum ``count`` over equal keys, giving a structured array sorted by the keys in order.

    Rows whose sum is 0 are left out. Counts are floats, so that they can be expected counts.
    """
    weights, *columns = np.broadcast_arrays(count, *keys.values())
    order = order_by(columns)
    columns = [column[order] for column in columns]
    opens = np.zeros(len(order), dtype=bool)
    opens[:1] = True
    for column in columns:
        opens[1:] |= column[1:] != column[:-1]
    fields = [
        (name, float if column.dtype.kind == "f" else np.int64)
        for name, column in zip(keys, columns, strict=True)
    ]
    table = np.empty(int(opens.sum()), dtype=[*fields, ("count", float)])
    for name, column in zip(keys, columns, strict=True):
        table[name] = column[opens]
    table["count"] = np.bincount(np.cumsum(opens) - 1, weights[order], len(table))
    return table[table["count"] != 0]


def retally(table: Table, *names: str, **changed: ArrayLike) -> Table:
    """Tally a table again by the keys named (all of them by default), some with new values."""
    fields: Any = table.dtype.names
    keys = names or fields[:-1]
    return tally(table["count"], **{name: changed.get(name, table[name]) for name in keys})


@dataclass(frozen=True, eq=False)
class Counts:
    """A study reduced to counts. Its size depends on the occasions, not on the animals.

    Every table is made by :func:`tally` and ends in a ``count`` field. Groups and occasions are
    positions from 0, a ``cohort`` is the occasion of tagging, and tags are values of
    :mod:`~jstl_bayes.histories.codes`.

    Attributes
    ----------
    starts : group, occasion, odds, tags, marked
        Records by first capture, prior odds of being recycled, tags applied and permanent mark.
    recaptures : group, released, caught
        Consecutive captures of one record: the m-array.
    steps : group, cohort, released, caught, before, after, marked
        Consecutive captures at which the tags were checked, with the tags on release and those
        on capture. Steps from ``NO_TAG`` say nothing and are left out.
    ends : group, cohort, occasion, tags
        Records by last capture, if released alive. For a permanently marked animal the tags do
        not matter, and are given as ``UNCHECKED``.
    losses : group, occasion
        Records that end in a loss on capture.
    sufficient
        False if there are visits, resightings, replaced tags or half-checked sightings. The counts
        then describe the study, with a resighting as a capture, and a model needs the histories.
    """

    design: StudyDesign
    starts: Table
    recaptures: Table
    steps: Table
    ends: Table
    losses: Table
    sufficient: bool = True

    @property
    def counts(self) -> "Counts":
        """The counts themselves, so that they can stand wherever histories can."""
        return self

    @property
    def n_records(self) -> int:
        return round(self.starts["count"].sum())

    @property
    def first_captures(self) -> Floats:
        """Records that start at each occasion: (group, occasion)."""
        return self._dense(self.starts, "occasion")

    @property
    def losses_on_capture(self) -> Floats:
        """Animals caught and not released: (group, occasion)."""
        return self._dense(self.losses, "occasion")

    @property
    def m_array(self) -> Floats:
        """Releases by the occasion of their next capture: (group, released, caught)."""
        return self._dense(self.recaptures, "released", "caught")

    @property
    def captures(self) -> Floats:
        """All captures at each occasion: (group, occasion)."""
        return self.first_captures + self.m_array.sum(axis=1)

    @cached_property
    def known_alive(self) -> Floats:
        """Animals caught at each occasion, or both before and after it: (group, occasion)."""
        spanning, steps = np.zeros(self.first_captures.shape), self.recaptures
        np.add.at(spanning, (steps["group"], steps["released"] + 1), steps["count"])
        return self.first_captures + spanning.cumsum(axis=1) - self._recaught_before

    @property
    def _recaught_before(self) -> Floats:
        recaught = self._dense(self.recaptures, "caught")
        return recaught.cumsum(axis=1) - recaught

    @property
    def has_permanent_marks(self) -> bool:
        return bool(self.starts["marked"].any())

    def _dense(self, table: Table, *occasions: str) -> Floats:
        shape = (self.design.n_groups, *[self.design.n_occasions] * len(occasions))
        index: tuple[Ints, ...] = tuple(table[name] for name in ("group", *occasions))
        return dense_sum(index, table["count"], shape)
