"""The four tests of RELEASE and U-CARE, each of which points at a cause of misfit.

Each compares two sets of animals at every occasion, in every group, and adds up the results.
"""

import math
from collections.abc import Iterator

import numpy as np

from jstl_bayes.arrays import Floats, dense_sum
from jstl_bayes.checks.contingency import Contrast, contrast
from jstl_bayes.histories import codes
from jstl_bayes.histories.records import TagHistories

DIRECTED = ("3.SR", "3.Sm", "2.CT", "2.CL")


def _fates(data: TagHistories) -> Floats:
    """(group, old or new, released, next seen): the releases. The last column is for never."""
    k, first, last = data.n_occasions, data.first, data.last
    fates, next_seen = np.zeros((data.design.n_groups, 2, k, k + 1)), np.full(len(first), k)
    for j, seen, _ in reversed(list(codes.by_occasion(data.sightings))):
        released = data.freq[seen] * ~(data.lost[seen] & (last[seen] == j))
        cell = (data.group[seen], 1 * (first[seen] == j), next_seen[seen])
        fates[:, :, j] = dense_sum(cell, released, fates[:, :, j].shape)
        next_seen[seen] = j
    return fates


def _tables(fates: Floats, occasion: int) -> Iterator[tuple[str, Floats]]:
    """One group's table for each test at one occasion."""
    when, never = fates[:, occasion, occasion + 1 : -1], fates[:, occasion, -1]
    yield "3.SR", np.column_stack([when.sum(axis=1), never])
    yield "3.Sm", when
    missed = fates[:, :occasion, occasion + 1 : -1].sum(axis=(0, 1))
    missed_or_seen = np.array([missed, when.sum(axis=0)])
    yield "2.CT", np.column_stack([missed_or_seen[:, 0], missed_or_seen[:, 1:].sum(axis=1)])
    yield "2.CL", missed_or_seen[:, 1:]


def directed_tables(data: TagHistories) -> dict[str, Floats]:
    """For each test, the fields of a :class:`Contrast` for each of its tables: (field, table).

    3.SR is positive where new animals are less often seen again than old ones, and 3.Sm where they
    are seen later. 2.CT is negative where animals seen now are more often seen next time than those
    missed now, and 2.CL where they are seen sooner after that.
    """
    found: dict[str, list[Contrast]] = {name: [] for name in DIRECTED}
    for fates in _fates(data):
        for occasion in range(1, data.n_occasions - 1):
            for name, table in _tables(fates, occasion):
                found[name].append(contrast(table))
    return {name: np.reshape(parts, (-1, len(Contrast._fields))).T for name, parts in found.items()}


def overall(tables: Floats) -> Contrast:
    """A test's chi-square, degrees of freedom and signed statistic, from those of its tables."""
    statistic, df, z = tables
    signed = z.sum() / math.sqrt(max(int(np.count_nonzero(df)), 1))
    return Contrast(float(statistic.sum()), int(df.sum()), float(signed))
