"""Names for the array types used in annotations, and the sorting of rows into classes."""

import math
from collections.abc import Sequence
from typing import Any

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


def dense_sum(index: tuple[Ints, ...], values: Floats | Ints, shape: tuple[int, ...]) -> Floats:
    """An array of this shape, in which each cell is the sum of the values that have its index."""
    cells = np.ravel_multi_index(index, shape)
    return np.bincount(cells, values, math.prod(shape)).astype(float).reshape(shape)


def order_by(columns: Sequence[NDArray[Any]]) -> Ints:
    """The stable order of rows by the first column, then the second, and so on."""
    return np.lexsort([_narrowed(column) for column in reversed(columns)])


def _narrowed(column: NDArray[Any]) -> NDArray[Any]:
    """Small whole numbers in 16 bits, which NumPy sorts many times faster."""
    if column.dtype.kind == "i" and column.size > 200 and np.abs(column).max() < 2**15:
        return column.astype(np.int16)
    return column


def classes_of(*keys: ArrayLike) -> tuple[Ints, Ints]:
    """Class rows by their keys, sorted by the first key, then the second, and so on.

    Returns the first row of each class, and each row's class.
    """
    columns = np.broadcast_arrays(*keys)
    order = order_by(columns)
    opens = np.arange(len(order)) == 0
    for column in columns:
        ordered = column[order]
        opens[1:] |= ordered[1:] != ordered[:-1]
    class_of = np.empty(len(order), dtype=np.int64)
    class_of[order] = np.cumsum(opens) - 1
    return order[opens], class_of
