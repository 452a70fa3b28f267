"""How the kernels' inputs are laid out.

``parameters`` is a vector of the rates and births. ``packed`` is one vector of floats that holds
the tables below. One plain vector can be a PyTensor input or a C pointer, so new data or a new
model compiles nothing. A column that is said to hold a node gives a row of ``EVENTS``.
"""

from collections.abc import Mapping
from typing import Any

import numba
import numpy as np
from numba.extending import intrinsic
from numpy.typing import ArrayLike

from jstl_bayes.arrays import Floats
from jstl_bayes.likelihood.compiling import kernel, leaf

_table: Any = np.int64  # numba would compile ``part`` anew for each plain integer

# The tables that give the event probabilities and the records.
LIMITS = _table(0)  # one row: the greatest value of each parameter
EVENTS = _table(1)  # the operations, as in ``arithmetic``, that give every probability
FACTORS = _table(2)  # NODE, WEIGHT: the factors of the likelihood that no link affects
EXPECTED = _table(3)  # NODE: the expected number of animals caught, in each group
NODE, WEIGHT = range(2)

# The linkage of counts, in ``saddlepoint``. Every table of a linkage is sorted by group.
STARTS = _table(4)  # GROUP, COUNT, OCCASION, and the nodes NEW and ODDS
ENDS = _table(5)  # GROUP, COUNT, OCCASION, the node REST, and from LINK_AT a node an occasion
GROUP, COUNT, OCCASION, NEW, ODDS = range(5)
REST, LINK_AT = 3, 4

# The linkage with hidden states, in ``hidden_saddle``. Positions count from a group's first row.
KINDS = _table(6)  # GROUP, COUNT, FIRST_TERM: records that are alike
TERMS = _table(7)  # GROUP, JUNCTION, FATE, the nodes NEW and ODDS, KIND, BY_FATE: a kind in a state
FATES = _table(8)  # GROUP, FIRST_LINK, the node UNLINKED, FIRST_USE, FIRST_UNKNOWN: what can follow
LINKS = _table(9)  # GROUP, JUNCTION, and the node CHANCE
JUNCTIONS = _table(10)  # GROUP, COUNT, OCCASION: a state and an occasion that a link can reach
UNKNOWNS = _table(11)  # GROUP, POSITION: the unknowns that the kinds with each fate depend on
FIRST_TERM = 2
JUNCTION, FATE, KIND, BY_FATE = 1, 2, 5, 6  # BY_FATE lists the terms in the order of their fates
FIRST_LINK, UNLINKED, FIRST_USE, FIRST_UNKNOWN = 1, 2, 3, 4
CHANCE, POSITION = 2, 1

# The model, which maps a vector of coefficients to ``parameters``, in ``density``.
COEFFICIENTS = _table(12)  # LINK, LOWEST, SCALE, and from PRIOR a FAMILY and three arguments
MAPPING = _table(13)  # the operations that give the parameters from the coefficients
MAPPED = _table(14)  # one row: the row of MAPPING that gives each parameter
BIRTHS = _table(15)  # (group, occasion): the positions of the births among the parameters
SIZE_PRIOR = _table(16)  # one row: the FAMILY of the prior on N, and its three arguments
LINK, LOWEST, SCALE, PRIOR = range(4)
FAMILY = 0

# The sampler's coordinates, in ``sampler``.
AXES = _table(17)  # the origin, then the direction of each axis if they are turned
SHEAR = _table(18)  # COORDINATE, IS_BIRTHS, INTERCEPT, and from SLOPES on one for each driver
DRIVERS = _table(19)  # one row: the coordinates that move the others
COORDINATE, IS_BIRTHS, INTERCEPT, SLOPES = range(4)

N_TABLES = 20


def pack(tables: Mapping[int, ArrayLike]) -> Floats:
    """Join tables into one vector: its length, each one's offset and shape, then the values."""
    absent = np.empty((0, 0))
    arrays = [np.atleast_2d(np.asarray(tables.get(i, absent), float)) for i in range(N_TABLES)]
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
    """One of the tables that :func:`pack` joined.

    The view does not own its memory, so it must not outlive ``packed`` or be returned to Python.
    That spares the reshaping and reference counting which would take a fifth of a gradient's time.
    """
    offset = int(packed[1 + 3 * which])
    rows, columns = int(packed[2 + 3 * which]), int(packed[3 + 3 * which])
    return numba.carray(_pointer(packed.ctypes.data + np.uint64(8 * offset)), (rows, columns))


@kernel
def rows_of_group(table: Floats, group: int) -> Floats:
    """One group's rows of a table that is sorted by group."""
    return table[_first_row(table, group) : _first_row(table, group + 1)]


@leaf
def _first_row(table: Floats, group: int) -> int:
    low, high = 0, len(table)
    while low < high:
        middle = (low + high) // 2
        if table[middle, GROUP] < group:
            low = middle + 1
        else:
            high = middle
    return low
