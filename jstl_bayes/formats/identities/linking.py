"""Joining captures into records by the tag numbers, and permanent marks, that they share."""

import numpy as np

from jstl_bayes.arrays import Bools, Ints


def join(keys: Ints) -> Ints:
    """Number the records, such that captures with a key in common are in the same one.

    ``keys`` is (kind, capture), negative where there is none, and every capture has one. Records
    are numbered in order of their lowest key, which does not depend on the order of the rows.
    """
    own = keys.max(axis=0)
    linked = keys >= 0
    ends = np.broadcast_to(own, keys.shape)[linked], keys[linked]
    root = np.arange(own.max() + 1)
    while (apart := root[ends[0]] != root[ends[1]]).any():
        ends = ends[0][apart], ends[1][apart]
        one, other = root[ends[0]], root[ends[1]]
        np.minimum.at(root, np.maximum(one, other), np.minimum(one, other))
        while (root[root] != root).any():
            root = root[root]
    return np.unique(root[own], return_inverse=True)[1]


def first_of_each(record: Ints, *keys: np.ndarray) -> Ints:
    """For each record, the capture that comes first by these keys."""
    order = np.lexsort((*keys[::-1], record))
    return order[np.r_[True, np.diff(record[order]) > 0]]


def disagree(record: Ints, values: np.ndarray, given: Bools) -> Bools:
    """Which records have more than one value, among the captures at which one is ``given``."""
    some = np.zeros(record.max() + 1, dtype=values.dtype)
    some[record[given]] = values[given]
    return np.bincount(record[given & (values != some[record])], minlength=len(some)) > 0
