"""How the kernels' inputs are laid out.

Every kernel takes the same two things. ``parameters`` holds one row a group::

    phi (k - 1) | p (k) | births (k) | unrecognised (1) | tags (cohorts, 3, k - 1)

where ``tags`` gives retention of the first tag, of the second, and joint loss. ``cohorts`` is k if
any of them depends on the cohort or the tag's age, and 1 otherwise.

``packed`` is one vector of floats that holds several matrices, found by the constants below. One
plain vector can be a PyTensor input or a C pointer, so new data or a new model compiles nothing.
"""

from collections.abc import Sequence
from typing import Any

import numba
import numpy as np
from numba.extending import intrinsic
from numpy.typing import ArrayLike

from jstl_bayes.arrays import Floats
from jstl_bayes.likelihood.compiling import kernel, leaf

# The data. Rows of STARTS, TAG_LOSSES and ENDS are sorted by group.
SHAPE = 0  # one row: groups, occasions, cohorts, whether animals are recycled
INTERVALS = 1  # one row
STARTS = 2  # group, occasion, odds, count
ENDS = 3  # group, cohort, occasion, tags, count
TAG_LOSSES = 4  # group, cohort, released, caught, tags lost, whether none is left, count
PASSAGES = 5  # a row a group, like ``rates``: animals or tags known to have come through
RECAUGHT = 6  # a row a group: recaptures by occasion
TAGGING = 7  # a row a group: the share of records with each tag code and no permanent mark

# The model, which maps a vector of coefficients to ``parameters``.
COEFFICIENTS = 8  # link, lower end, scale, prior family, its three arguments
CELLS = 9  # a row for each distinct value: whether it is a logit, its constant term
TERMS = 10  # cell, weight, coefficient, a second coefficient to multiply it by
GATHER = 11  # like ``parameters``: the cell that each takes its value from
BIRTH_CLASSES = 12  # (group, occasion): the coefficient that sets those births, or -1
ENTRY_PRIOR = 13  # one row: whether groups share entry, Dirichlet concentration or 0
SIZE_PRIOR = 14  # one row: the family of the prior on N, its three arguments

# The sampler's coordinates: see ``sampler``.
AXES = 15  # the origin, then the direction of each axis if they are turned
SHEAR = 16  # a coordinate, whether it is births, a constant, a slope for each of DRIVERS
DRIVERS = 17  # one row: the coordinates that move the others

# The same values as ``histories.codes``, here so that the cache's key covers them.
FIRST_TAG, SECOND_TAG, BOTH_TAGS = 1, 2, 3


def pack(matrices: Sequence[ArrayLike]) -> Floats:
    """Join matrices into one vector: its length, each one's offset and shape, then the values."""
    arrays = [np.atleast_2d(np.asarray(matrix, dtype=float)) for matrix in matrices]
    offset, header = 1 + 3 * len(arrays), []
    for array in arrays:
        header += [offset, *array.shape]
        offset += array.size
    return np.concatenate([[offset, *header], *(array.ravel() for array in arrays)])


@intrinsic
def _pointer(_: Any, address: Any) -> tuple[Any, Any]:
    pointer = numba.types.CPointer(numba.float64)
    return pointer(address), lambda context, builder, _, values: builder.inttoptr(
        values[0], context.get_value_type(pointer)
    )


@kernel
def part(packed: Floats, which: int) -> Floats:
    """One of the matrices that :func:`pack` joined.

    The view does not own its memory, so it must not outlive ``packed`` or be returned to Python.
    That spares the reshaping and reference counting which would take a fifth of a gradient's time.
    """
    offset = int(packed[1 + 3 * which])
    rows, columns = int(packed[2 + 3 * which]), int(packed[3 + 3 * which])
    return numba.carray(_pointer(packed.ctypes.data + np.uint64(8 * offset)), (rows, columns))


@kernel
def rows_of_group(table: Floats, group: int) -> Floats:
    """The rows of a table, sorted by its first column, that hold ``group`` there."""
    return table[_first_row(table, group) : _first_row(table, group + 1)]


@leaf
def _first_row(table: Floats, group: int) -> int:
    low, high = 0, len(table)
    while low < high:
        middle = (low + high) // 2
        if table[middle, 0] < group:
            low = middle + 1
        else:
            high = middle
    return low


def width(n_occasions: int, n_cohorts: int) -> int:
    """The length of one group's row of ``parameters``."""
    return 3 * n_occasions + 3 * n_cohorts * (n_occasions - 1)


def split(parameters: np.ndarray, n_occasions: int) -> dict[str, np.ndarray]:
    """Views of ``parameters`` (..., group, width) by name.

    ``retention`` is (..., group, cohort, interval, tag) and ``joint_loss`` lacks the last axis.
    """
    k = n_occasions
    tags = parameters[..., 3 * k :].reshape(*parameters.shape[:-1], -1, 3, k - 1)
    return {
        "phi": parameters[..., : k - 1],
        "p": parameters[..., k - 1 : 2 * k - 1],
        "births": parameters[..., 2 * k - 1 : 3 * k - 1],
        "unrecognised": parameters[..., 3 * k - 1],
        "retention": np.swapaxes(tags[..., :2, :], -1, -2),
        "joint_loss": tags[..., 2, :],
    }


@kernel
def capture_and_births(row: Floats, k: int) -> tuple[Floats, Floats]:
    """Views of p and births in one group's row of ``parameters``, or of their gradient."""
    return row[k - 1 : 2 * k - 1], row[2 * k - 1 : 3 * k - 1]


@kernel
def unrecognised_at(k: int) -> int:
    """The place of ``unrecognised`` in a row. The tags' parameters follow it."""
    return 3 * k - 1
