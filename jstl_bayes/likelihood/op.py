"""The kernels as a PyTensor Op with an exact gradient."""

from collections.abc import Callable, Sequence
from typing import Any

import numba
import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import DisconnectedType, grad_undefined
from pytensor.graph import Apply, Op
from pytensor.link.numba.dispatch.basic import numba_njit, register_funcify_default_op_cache_key

from jstl_bayes.likelihood.compiling import source_key
from jstl_bayes.likelihood.kernels import jstl
from jstl_bayes.likelihood.kernels.layout import LIMITS


def _fits(parameters: np.ndarray, packed: np.ndarray) -> bool:
    """Whether there are as many parameters as ``packed`` has limits. The kernels do not check."""
    return len(parameters) == packed[3 + 3 * LIMITS]


class KernelOp(Op):
    """A log density of a vector of parameters, described by ``packed`` tables.

    One call gives both outputs, the value and its gradient. Only the value can be differentiated.
    ``hidden`` says whether the tables hold a linkage with hidden states.
    """

    __props__ = ("hidden",)

    def __init__(self, hidden: bool = False) -> None:
        self.hidden = hidden

    def make_node(self, parameters: Any, packed: Any) -> Apply:
        inputs = [pt.cast(pt.as_tensor(value), "float64") for value in (parameters, packed)]
        if [value.ndim for value in inputs] != [1, 1]:
            raise TypeError("KernelOp takes a vector of parameters and a vector of packed data")
        return Apply(self, inputs, [pt.dscalar(), inputs[0].type()])

    def perform(self, node: Apply, inputs: Sequence[np.ndarray], outputs: list[list[Any]]) -> None:
        parameters, packed = (np.array(value, order="C") for value in inputs)
        if not _fits(parameters, packed):
            raise ValueError("the parameters' shape does not match the data")
        gradient = np.zeros(len(parameters))
        value = jstl.log_likelihood(parameters, packed, gradient, hidden=self.hidden)
        outputs[0][0], outputs[1][0] = np.asarray(value), gradient

    def pullback(
        self, inputs: Sequence[Any], outputs: Sequence[Any], cotangents: Sequence[Any]
    ) -> list[Any]:
        if not isinstance(cotangents[1].type, DisconnectedType):
            raise NotImplementedError(
                "The JSTL likelihood has no second derivatives. Take differences of its gradient."
            )
        return [cotangents[0] * outputs[1], grad_undefined(self, 1, inputs[1], "they are counts")]


@register_funcify_default_op_cache_key(KernelOp)
def _funcify(op: KernelOp, **_: Any) -> tuple[Callable[..., Any], int]:
    kernel, fits = jstl.log_likelihood.entries[op.hidden].loaded, numba.njit(_fits)
    # Python's True would be typed as a literal, and the kernel compiled again for that.
    hidden = np.True_ if op.hidden else None

    @numba_njit
    def evaluate(parameters: np.ndarray, packed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if not fits(parameters, packed):
            raise ValueError("the parameters' shape does not match the data")
        gradient = np.zeros(len(parameters))
        value = kernel(parameters.copy(), packed.copy(), gradient, hidden)
        return np.asarray(value), gradient

    return evaluate, int(source_key(), 16)
