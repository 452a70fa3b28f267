"""The kernels as a PyTensor Op with an exact gradient."""

from collections.abc import Callable, Sequence
from typing import Any

import numba
import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import DisconnectedType, grad_undefined
from pytensor.graph import Apply, Op
from pytensor.link.numba.dispatch.basic import numba_njit, register_funcify_default_op_cache_key

from jstl_bayes.likelihood import jstl, record_share
from jstl_bayes.likelihood.compiling import source_key
from jstl_bayes.likelihood.layout import SHAPE

_KERNELS = {"likelihood": jstl.call_log_likelihood, "record_share": record_share.call_record_share}


def _fits(parameters: np.ndarray, packed: np.ndarray) -> bool:
    """Whether ``parameters`` has the shape that ``packed`` expects. The kernels do not check."""
    at = int(packed[1 + 3 * SHAPE])
    groups, k, cohorts = packed[at], packed[at + 1], packed[at + 2]
    return len(parameters) == groups and parameters.shape[1] == 3 * (k + cohorts * (k - 1))


class KernelOp(Op):
    """A log density of ``parameters`` (group, width) and ``packed`` data.

    One call gives both outputs, the value and its gradient. Only the value can be differentiated.
    """

    __props__ = ("kernel",)

    def __init__(self, kernel: str) -> None:
        self.kernel = kernel

    def make_node(self, parameters: Any, packed: Any) -> Apply:
        inputs = [pt.cast(pt.as_tensor(value), "float64") for value in (parameters, packed)]
        if [value.ndim for value in inputs] != [2, 1]:
            raise TypeError("KernelOp takes a matrix of parameters and a vector of packed data")
        return Apply(self, inputs, [pt.dscalar(), inputs[0].type()])

    def perform(self, node: Apply, inputs: Sequence[np.ndarray], outputs: list[list[Any]]) -> None:
        parameters, packed = (np.array(value, order="C") for value in inputs)
        if not _fits(parameters, packed):
            raise ValueError("the parameters' shape does not match the data")
        gradient = np.zeros(parameters.shape)
        value = _KERNELS[self.kernel](parameters, packed, gradient)
        outputs[0][0] = np.asarray(value)
        outputs[1][0] = gradient if np.isfinite(value) else np.zeros(parameters.shape)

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
    kernel, fits = _KERNELS[op.kernel].loaded, numba.njit(_fits)

    @numba_njit
    def evaluate(parameters: np.ndarray, packed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if not fits(parameters, packed):
            raise ValueError("the parameters' shape does not match the data")
        gradient = np.zeros(parameters.shape)
        value = kernel(parameters.copy(), packed.copy(), gradient)
        if not np.isfinite(value):
            gradient = np.zeros(parameters.shape)
        return np.asarray(value), gradient

    return evaluate, int(source_key(), 16)


log_likelihood = KernelOp("likelihood")
log_record_share = KernelOp("record_share")
