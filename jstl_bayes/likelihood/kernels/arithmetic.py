"""Running a table of operations forwards for its values, and backwards for their gradient.

Each row is a node, whose operands are earlier nodes. A constant holds its value in ``LEFT``, and an
input its position among the inputs. A name that starts with ``d_`` holds the derivative of the
final result by that quantity.
"""

import math

import numpy as np

from jstl_bayes.arrays import Floats
from jstl_bayes.likelihood.compiling import MATRIX, VECTOR, Entry, kernel, leaf

OPERATION, LEFT, RIGHT, PLUS = range(4)
CONSTANT, INPUT, PRODUCT, PRODUCT_PLUS, POWER, LOGISTIC, LOGIT, EXP = range(8)


@leaf
def logistic(x: float) -> float:
    return 1.0 / (1.0 + math.exp(-x))


@leaf
def run(nodes: Floats, inputs: Floats, values: Floats) -> None:
    """Fill ``values``, which has an element a node."""
    for i in range(len(nodes)):
        operation, left = nodes[i, OPERATION], np.uint32(nodes[i, LEFT])
        right = np.uint32(nodes[i, RIGHT])
        if operation == PRODUCT_PLUS:
            values[i] = values[left] * values[right] + values[np.uint32(nodes[i, PLUS])]
        elif operation == PRODUCT:
            values[i] = values[left] * values[right]
        elif operation == INPUT:
            values[i] = inputs[left]
        elif operation == CONSTANT:
            values[i] = nodes[i, LEFT]
        elif operation == POWER:
            values[i] = values[left] ** values[right]
        elif operation == LOGISTIC:
            values[i] = logistic(values[left])
        elif operation == LOGIT:
            values[i] = math.log(values[left] / (1.0 - values[left]))
        else:
            values[i] = math.exp(values[left])


@leaf
def pull(nodes: Floats, values: Floats, d_values: Floats, d_inputs: Floats) -> None:
    """Pass ``d_values`` back to the inputs, and add it to ``d_inputs``. Exponents are constants."""
    for i in range(len(nodes) - 1, -1, -1):
        operation, left = nodes[i, OPERATION], np.uint32(nodes[i, LEFT])
        right, d = np.uint32(nodes[i, RIGHT]), d_values[i]
        if operation == PRODUCT_PLUS:
            d_values[left] += d * values[right]
            d_values[right] += d * values[left]
            d_values[np.uint32(nodes[i, PLUS])] += d
        elif operation == PRODUCT:
            d_values[left] += d * values[right]
            d_values[right] += d * values[left]
        elif operation == INPUT:
            d_inputs[left] += d
        elif operation == POWER:
            d_values[left] += d * _power_slope(values[left], values[right], values[i])
        elif operation == LOGISTIC:
            d_values[left] += d * values[i] * (1.0 - values[i])
        elif operation == LOGIT:
            d_values[left] += d / (values[left] * (1.0 - values[left]))
        elif operation == EXP:
            d_values[left] += d * values[i]


@leaf
def _power_slope(base: float, exponent: float, power: float) -> float:
    return exponent * (power / base if base else 1e-300 ** (exponent - 1.0))


@kernel
def _evaluate(nodes: Floats, outputs: Floats, draws: Floats, out: Floats) -> None:
    """Fill ``out`` (draw, output) with the values of some nodes at each row of inputs."""
    values = np.empty(len(nodes))
    for draw in range(len(draws)):
        run(nodes, draws[draw], values)
        for i in range(len(outputs)):
            out[draw, i] = values[int(outputs[i])]


evaluate = Entry(_evaluate, MATRIX, VECTOR, MATRIX, MATRIX)
call_run = Entry(run, MATRIX, VECTOR, VECTOR)
call_pull = Entry(pull, MATRIX, VECTOR, VECTOR, VECTOR)
