"""The likelihood as an observed distribution, for use in any PyMC model."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from jstl_bayes.errors import InputError
from jstl_bayes.histories.counts import Counts
from jstl_bayes.histories.records import TagHistories
from jstl_bayes.likelihood.op import log_likelihood
from jstl_bayes.likelihood.packing import Likelihood


def _spread(name: str, value: Any, shape: tuple[int, ...], axes: str) -> Any:
    """Broadcast one argument to its full shape, or say which shape was wanted."""
    tensor = pt.cast(pt.as_tensor(value), "float64")
    known = tensor.type.shape
    if tensor.ndim > len(shape) or any(
        size not in (None, 1, full) for size, full in zip(known[::-1], shape[::-1], strict=False)
    ):
        raise InputError(
            f"{name} has shape {known}, which does not broadcast to ({axes}) = {shape}."
        )
    return pt.broadcast_to(tensor, shape)


def _tag_rate(name: str, value: Any, shape: tuple[int, ...]) -> Any:
    """Broadcast retention or joint loss to (group, cohort, interval, tag)."""
    tensor = pt.as_tensor(value)
    if tensor.ndim <= 2:
        tensor = _spread(name, tensor, (shape[0], shape[2]), "group, interval")[:, None, :]
    if tensor.ndim == 3:
        tensor = tensor[..., None]
    return _spread(name, tensor, shape, "group, cohort, interval, tag")


def parameter_matrix(likelihood: Likelihood, **values: Any) -> Any:
    """The kernels' ``parameters``, from arguments shaped as for :func:`JSTL`."""
    n_groups, k, n_cohorts = likelihood.n_groups, likelihood.n_occasions, likelihood.n_cohorts
    cohorts = (n_groups, min(n_cohorts, k - 1), k - 1)
    tags = pt.concatenate(
        [
            _tag_rate("retention", values["retention"], (*cohorts, 2)),
            _tag_rate("joint_loss", values["joint_loss"], (*cohorts, 1)),
        ],
        axis=-1,
    )
    columns = [
        _spread("phi", values["phi"], (n_groups, k - 1), "group, interval"),
        _spread("p", values["p"], (n_groups, k), "group, occasion"),
        _spread("births", values["births"], (n_groups, k), "group, occasion"),
        _spread("unrecognised", values["unrecognised"], (n_groups,), "group")[:, None],
        pt.swapaxes(tags, -1, -2).reshape((n_groups, 3 * cohorts[1] * (k - 1))),
    ]
    if n_cohorts > 1:  # the last cohort meets no interval
        columns.append(pt.zeros((n_groups, 3 * (k - 1))))
    return pt.concatenate(columns, axis=1)


def _logp(packed: Any, parameters: Any, _: Any) -> Any:
    return log_likelihood(parameters, packed)[0]


def _no_draws(*_: Any, **__: Any) -> None:
    raise NotImplementedError("Tag histories are simulated by jb.simulate and jb.predictive_check.")


def observe(name: str, likelihood: Likelihood, parameters: Any) -> Any:
    """Attach a likelihood to the current model. Its counts are data, not part of the graph."""
    packed = pm.Data(f"{name}_counts", likelihood.packed)
    return pm.CustomDist(
        name,
        parameters,
        pt.zeros_like(packed),  # only gives the variable its shape
        logp=_logp,
        random=_no_draws,
        signature="(g,w),(n)->(n)",
        observed=packed,
        class_name="JSTL",
    )


def JSTL(
    name: str,
    *,
    phi: Any,
    p: Any,
    births: Any,
    observed: TagHistories | Counts,
    retention: Any = 1.0,
    joint_loss: Any = 0.0,
    recycling: bool = False,
    unrecognised: Any = None,
) -> Any:
    """Attach the Jolly-Seber tag-loss likelihood to the current PyMC model.

    Every argument broadcasts from the right, so one that varies by group alone is written
    ``phi[:, None]``.

    Parameters
    ----------
    phi : (group, interval)
        Survival per unit of time.
    p, births : (group, occasion)
        Capture probability, and the expected number of animals first present at each occasion.
    retention : (group, interval), (group, cohort, interval) or (group, cohort, interval, tag)
        The chance that one tag stays on for a unit of time. Cohorts run over the first k - 1
        occasions, and elements with interval < cohort play no part.
    joint_loss : (group, interval) or (group, cohort, interval)
        The chance that every tag goes at once in a unit of time.
    recycling
        Whether to sum over which records are recycled.
    unrecognised : (group,)
        The chance that a tagless animal is taken for new. It is 1 by default under recycling.
    observed
        From :func:`read_histories`.
    """
    if not isinstance(observed, TagHistories | Counts):
        raise InputError("observed must be the result of jb.read_histories(...).")
    if unrecognised is not None and not recycling:
        raise InputError("unrecognised needs recycling=True.")
    shapes = [pt.as_tensor(rate).type.shape for rate in (retention, joint_loss)]
    likelihood = Likelihood(
        observed.counts,
        recycling,
        by_cohort=any(len(shape) > 2 and shape[1] != 1 for shape in shapes),
        by_tag=len(shapes[0]) > 3 and shapes[0][3] != 1,
    )
    if likelihood.by_tag and not observed.design.sides_known:
        raise InputError(
            f"{observed.design.source} does not say which tag was seen: drop the tag axis."
        )
    parameters = parameter_matrix(
        likelihood,
        phi=phi,
        p=p,
        births=births,
        retention=retention,
        joint_loss=joint_loss,
        unrecognised=np.float64(recycling) if unrecognised is None else unrecognised,
    )
    return observe(name, likelihood, parameters)
