"""A study as an observed variable of PyMC: its value, its density and its random draws."""

import warnings
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.continuous import HalfFlatRV
from pytensor.graph import Apply, Op
from pytensor.link.numba.dispatch.basic import generate_fallback_impl, numba_funcify
from pytensor.raise_op import Assert

from jstl_bayes.arrays import Ints
from jstl_bayes.errors import InputError
from jstl_bayes.histories.counts import Counts
from jstl_bayes.histories.statistics import Cells
from jstl_bayes.inference.replicator import Replicator
from jstl_bayes.likelihood.op import KernelOp
from jstl_bayes.likelihood.packing import Likelihood

_only_observed = Assert("jb.JSTL has a density only at the histories given to it as observed.")


class _StudyOp(Op):
    """The statistics of one simulated study, from the likelihood's parameters and a seed."""

    gufunc_signature = "(w),()->(n)"

    def __init__(self, replicator: Replicator) -> None:
        self.replicator = replicator
        self.cells = Cells(replicator.design, replicator.likelihood.survival_only)
        self.labels = [f"{n}[{cell}]" for n, cells in self.cells.labels.items() for cell in cells]

    def statistics(self, counts: Counts) -> Ints:
        return np.concatenate(list(self.cells.of(counts).values()))

    def make_node(self, parameters: Any, seed: Any) -> Apply:
        return Apply(self, [parameters, seed], [pt.tensor(dtype="int64", shape=[len(self.labels)])])

    def perform(self, node: Apply, inputs: Sequence[np.ndarray], outputs: list[list[Any]]) -> None:
        parameters, seed = inputs
        study = self.replicator.study(parameters, np.random.default_rng(int(seed)))
        outputs[0][0] = self.statistics(study.including.counts)


@numba_funcify.register(_StudyOp)
def _funcify(op: _StudyOp, node: Apply, **options: Any) -> Any:
    """The simulator is meant to run as Python, so users need no warning that it does."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Numba will use object mode")
        return generate_fallback_impl(op, node, **options)


def _logp(value: Any, parameters: Any, packed: Any, observed: Any, hidden: bool) -> Any:
    """The check is of two constants, so it is gone from the graph before that is compiled."""
    return _only_observed(KernelOp(hidden)(parameters, packed)[0], pt.all(pt.eq(value, observed)))


def observe(name: str, likelihood: Likelihood, parameters: Any, levels: Sequence[str]) -> Any:
    """Attach a likelihood to the current model. Its tables are data, not part of the graph."""
    model, study = pm.modelcontext(None), _StudyOp(Replicator(likelihood, levels))
    observed, dim = study.statistics(likelihood.counts), model.name_for(f"{name}_statistic")
    model.add_coord(dim, study.labels)

    def simulated(parameters: Any, _packed: Any, _observed: Any, size: Any) -> Any:
        seed = pm.Uniform.dist(0, 2.0**52, size=size).astype("int64")
        return pt.vectorize(study, study.gufunc_signature)(parameters, seed)

    return pm.CustomDist(
        name,
        parameters,
        pm.Data(f"{name}_counts", likelihood.packed),
        observed,
        logp=partial(_logp, hidden=likelihood.hidden),
        dist=simulated,
        signature="(w),(t),(n)->(n)",
        dtype="int64",
        observed=observed,
        dims=dim,
        class_name="JSTL",
    )


class _JointlyPositiveRV(HalfFlatRV):
    @classmethod
    def rng_fn(cls, rng: Any, size: Any) -> None:
        raise InputError(
            "PyMC cannot draw the births of model.to_pymc(), because their prior is joint. For "
            "pm.sample_posterior_predictive, give it draws from pm.sample() or from "
            "model.sample(nuts_sampler='pymc'). For other draws, and for the prior, use "
            "jb.add_arviz_groups or jb.predictive_check."
        )


class JointlyPositive(pm.HalfFlat):
    """A positive variable whose prior is in a potential. Asked for a draw, it says what to do."""

    rv_op = _JointlyPositiveRV()
