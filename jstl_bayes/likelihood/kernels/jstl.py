"""The log-likelihood and its exact gradient, stage by stage.

With N ~ Poisson(sum of births), the likelihood of the labelled records is

    exp(-expected animals caught)  x  prod(factors)  x  linkage

The factors are all that no link between records can affect, which without recycling is everything.
The crew's choices of tags are conditioned on, and constant factorials are left out.
"""

import math
from typing import Any

import numpy as np

from jstl_bayes.arrays import Floats
from jstl_bayes.likelihood.compiling import VECTOR, Entry, kernel, leaf
from jstl_bayes.likelihood.kernels.arithmetic import pull, run
from jstl_bayes.likelihood.kernels.hidden_gradient import add_hidden_linkage
from jstl_bayes.likelihood.kernels.layout import (
    EVENTS,
    EXPECTED,
    FACTORS,
    LIMITS,
    NODE,
    STARTS,
    WEIGHT,
    part,
)
from jstl_bayes.likelihood.kernels.saddlepoint import add_linkage


class ByLinkage:
    """The two entries of a kernel whose last argument is ``hidden``, chosen by that argument.

    numba leaves out a branch on an argument that is None. So a model with no hidden linkage never
    waits for that code to compile.
    """

    def __init__(self, kernel: Any, *argument_types: str) -> None:
        self.entries = {
            False: Entry(kernel, *argument_types, "none"),
            True: Entry(kernel, *argument_types, "b1"),
        }

    def __call__(self, *arguments: Any, hidden: bool) -> Any:
        return self.entries[hidden](*arguments, hidden or None)


@kernel
def event_values(parameters: Floats, packed: Floats) -> Floats:
    """The value of every node of ``EVENTS``."""
    events = part(packed, EVENTS)
    values = np.empty(len(events))
    run(events, parameters, values)
    return values


@leaf
def _add_factors(factors: Floats, expected: Floats, values: Floats, d_values: Floats) -> float:
    """sum(weight log(factor)), less the expected number of animals caught."""
    value = 0.0
    for i in range(len(factors)):
        node = np.uint32(factors[i, NODE])
        value += factors[i, WEIGHT] * math.log(values[node])
        d_values[node] += factors[i, WEIGHT] / values[node]
    for group in range(len(expected)):
        value -= values[int(expected[group, NODE])]
        d_values[int(expected[group, NODE])] -= 1.0
    return value


@kernel
def add_log_likelihood(
    parameters: Floats, packed: Floats, gradient: Floats, hidden: bool | None
) -> float:
    """Return the log-likelihood, and add its gradient to ``gradient``.

    Parameters that are out of range or cannot give the data return -inf, never NaN.
    """
    limits, expected = part(packed, LIMITS)[0], part(packed, EXPECTED)
    for i in range(len(parameters)):
        if not 0.0 <= parameters[i] <= limits[i]:
            return -math.inf
    values = event_values(parameters, packed)
    d_values = np.zeros(len(values))
    value = _add_factors(part(packed, FACTORS), expected, values, d_values)
    for group in range(len(expected)):
        if hidden is not None:
            value += add_hidden_linkage(packed, group, values, d_values)
        elif len(part(packed, STARTS)):
            value += add_linkage(packed, group, values, d_values)
    if not math.isfinite(value):
        return -math.inf
    pull(part(packed, EVENTS), values, d_values, gradient)
    return value


log_likelihood = ByLinkage(add_log_likelihood, VECTOR, VECTOR, VECTOR)
