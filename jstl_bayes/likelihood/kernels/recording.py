"""Adding operations to a table of nodes, so that nothing is computed twice or in vain.

A hash table, ``slots``, finds an operation that is already there. Rates that a model makes equal
thus share all that follows from them, and events that it rules out cost nothing.
"""

from jstl_bayes.arrays import Bools, Floats, Ints
from jstl_bayes.likelihood.compiling import VECTOR, Entry, leaf
from jstl_bayes.likelihood.kernels.arithmetic import (
    INPUT,
    LEFT,
    OPERATION,
    PLUS,
    POWER,
    PRODUCT,
    PRODUCT_PLUS,
    RIGHT,
)

ZERO, ONE, MINUS_ONE = range(3)  # the first nodes of every table
SUM, DIFFERENCE = -1, -2  # recorded as PRODUCT_PLUS
EMPTY = -1

_INTEGERS, _TABLE = "i8[::1]", "i8[:, ::1]"


@leaf
def _slot(nodes: Ints, slots: Ints, operation: int, left: int, right: int, plus: int) -> int:
    """The slot that holds this operation, or else the empty one where it belongs."""
    mixed = ((left * 1000003 + right) * 998244353 + plus) * 8 + operation
    slot = (mixed * 0x2545F4914F6CDD1D >> 28) & (len(slots) - 1)
    while slots[slot] != EMPTY:
        node = nodes[slots[slot]]
        same_operands = node[LEFT] == left and node[RIGHT] == right and node[PLUS] == plus
        if same_operands and node[OPERATION] == operation:
            break
        slot = (slot + 1) & (len(slots) - 1)
    return slot


@leaf
def _known_result(operation: int, left: int, right: int) -> int:
    """The node that an operation with a 0 or a 1 comes to, or ``EMPTY``."""
    if operation == PRODUCT and min(left, right) <= ONE:
        return ZERO if min(left, right) == ZERO else max(left, right)
    if operation == SUM and min(left, right) == ZERO:
        return max(left, right)
    if operation == DIFFERENCE and right == ZERO:
        return left
    if operation == DIFFERENCE and right == left:
        return ZERO
    if operation == POWER and (left <= ONE or right == ONE):
        return left
    return EMPTY


@leaf
def _standard_form(nodes: Ints, operation: int, left: int, right: int) -> tuple[int, int, int, int]:
    """An operation as it is stored. A sum absorbs a product that it adds."""
    low, high = min(left, right), max(left, right)
    if operation == PRODUCT:
        return PRODUCT, low, high, ZERO
    if operation == DIFFERENCE:
        return PRODUCT_PLUS, MINUS_ONE, right, left
    if operation != SUM:
        return operation, left, right, ZERO
    if nodes[high, OPERATION] == PRODUCT:
        return PRODUCT_PLUS, nodes[high, LEFT], nodes[high, RIGHT], low
    if nodes[low, OPERATION] == PRODUCT:
        return PRODUCT_PLUS, nodes[low, LEFT], nodes[low, RIGHT], high
    return PRODUCT_PLUS, ONE, high, low


@leaf
def _record(
    nodes: Ints, slots: Ints, size: int, wanted: int, lefts: Ints, rights: Ints
) -> tuple[int, int]:
    """Replace ``lefts`` by the nodes of the results, until ``nodes`` is full.

    Returns how many were done, and the number of nodes now in use.
    """
    for i in range(len(lefts)):
        result = _known_result(wanted, lefts[i], rights[i])
        if result == EMPTY:
            operation, left, right, plus = _standard_form(nodes, wanted, lefts[i], rights[i])
            slot = _slot(nodes, slots, operation, left, right, plus)
            if slots[slot] == EMPTY:
                if size == len(nodes):
                    return i, size
                nodes[size, OPERATION], nodes[size, PLUS] = operation, plus
                nodes[size, LEFT], nodes[size, RIGHT] = left, right
                slots[slot] = size
                size += 1
            result = slots[slot]
        lefts[i] = result
    return len(lefts), size


@leaf
def _fill_slots(nodes: Ints, slots: Ints) -> None:
    for i in range(len(nodes)):
        node = nodes[i]
        slots[_slot(nodes, slots, node[OPERATION], node[LEFT], node[RIGHT], node[PLUS])] = i


@leaf
def _trace_back(nodes: Ints, needed: Bools, weights: Floats) -> None:
    """Mark every node that a needed one is made from.

    A node's weight is that of its logarithm in a sum. A product passes it on to its factors, so
    that a likelihood takes a logarithm for each distinct rate and not for each history.
    """
    for i in range(len(nodes) - 1, -1, -1):
        operation, left, right = nodes[i, OPERATION], nodes[i, LEFT], nodes[i, RIGHT]
        if operation == PRODUCT:
            weights[left] += weights[i]
            weights[right] += weights[i]
            weights[i] = 0.0
        needed[i] |= weights[i] != 0.0
        if needed[i] and operation > INPUT:
            needed[left] = needed[right] = needed[nodes[i, PLUS]] = True


record = Entry(_record, _TABLE, _INTEGERS, "i8", "i8", _INTEGERS, _INTEGERS)
fill_slots = Entry(_fill_slots, _TABLE, _INTEGERS)
trace_back = Entry(_trace_back, _TABLE, "b1[::1]", VECTOR)
