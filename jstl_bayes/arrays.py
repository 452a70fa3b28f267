"""Names for the array types used in annotations, and the sorting of rows into classes."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

type Floats = NDArray[np.float64]
type Ints = NDArray[np.int64]
type Bools = NDArray[np.bool_]
type Table = NDArray[np.void]


def sum_by(key: Ints, values: Floats, size: int) -> Floats:
    """Values (draw, row, ...) summed over the rows with each key from 0: (draw, size, ...)."""
    order, out = np.argsort(key, kind="stable"), np.zeros((len(values), size, *values.shape[2:]))
    keys, opens = np.unique(key[order], return_index=True)
    if len(keys):
        out[:, keys] = np.add.reduceat(values[:, order], opens, axis=1)
    return out


def classes_of(*keys: ArrayLike) -> tuple[Ints, Ints]:
    """Class rows by their keys, sorted by the first key, then the second, and so on.

    Returns the first row of each class, and each row's class.
    """
    columns = np.broadcast_arrays(*keys)
    order = np.lexsort(columns[::-1])
    opens = np.arange(len(order)) == 0
    for column in columns:
        ordered = column[order]
        opens[1:] |= ordered[1:] != ordered[:-1]
    class_of = np.empty(len(order), dtype=np.int64)
    class_of[order] = np.cumsum(opens) - 1
    return order[opens], class_of
