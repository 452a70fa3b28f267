"""A model written in PyMC. Its formulas and joint priors are those of the compiled density."""

from types import SimpleNamespace
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from jstl_bayes.inference.bayes.observed import JointlyPositive, observe
from jstl_bayes.inference.derived import all_coordinates
from jstl_bayes.inference.starting import guess
from jstl_bayes.likelihood.kernels.layout import pack
from jstl_bayes.likelihood.op import KernelOp
from jstl_bayes.model.joint_priors import joint_priors
from jstl_bayes.model.predictors import Block, Predictor
from jstl_bayes.model.priors import ARGUMENTS, Prior
from jstl_bayes.model.structure import Structure

_MATH = SimpleNamespace(
    term=pt.as_tensor,
    concatenate=pt.concatenate,
    logistic=pm.math.invlogit,
    logit=pm.math.logit,
    exp=pt.exp,
)
"""PyTensor's functions, under the names that a tape gives them."""


def _arguments(*priors: Prior) -> dict[str, Any]:
    values = np.array([prior.arguments for prior in priors]).T
    return dict(
        zip(
            ARGUMENTS[priors[0].family],
            values.squeeze(1) if len(priors) == 1 else values,
            strict=True,
        )
    )


def _is_single(predictor: Predictor) -> bool:
    """Whether a probability is one coefficient, which can then go by the probability's name."""
    return not predictor.grid.dims and [block.role for block in predictor.blocks] == ["levels"]


def _variable(block: Block, name: str) -> Any:
    """A block's coefficients as a vector. A lone one without a label is a scalar in the model."""
    dims = None if block.labels == ("",) else f"{block.name}_term"
    if len({prior.family for prior in block.priors}) == 1:
        family = getattr(pm, block.priors[0].family)
        return pt.atleast_1d(family(name, **_arguments(*block.priors), dims=dims))
    parts = [
        getattr(pm, prior.family)(f"{name}_{i}", **_arguments(prior))
        for i, prior in enumerate(block.priors)
    ]
    return pm.Deterministic(name, pt.stack(parts), dims=dims)


def _positive(block: Block, start: np.ndarray) -> Any:
    """Coefficients whose prior is joint, as multiples of a guess so that sampling starts nearby."""
    dims = (f"{block.name}_term",)
    scale = pm.Data(f"{block.name}_guess", start, dims=dims)
    return scale * JointlyPositive(f"{block.name}_multiple", dims=dims)


def _coefficients(model: Structure) -> dict[str, Any]:
    start, blocks = guess(model), {}
    for block in model.blocks:
        if not block.priors:
            blocks[block.name] = _positive(block, start[model.slices[block.name]])
            continue
        single = block.parameter in model.predictors and _is_single(
            model.predictors[block.parameter]
        )
        blocks[block.name] = _variable(block, block.parameter if single else block.name)
    return blocks


def _record(model: Structure, rows: dict[str, Any]) -> None:
    """Keep every estimated probability, and the births, as they are reported."""
    for name, predictor in model.predictors.items():
        if predictor.blocks and not _is_single(predictor):
            grid = predictor.grid
            reported = pt.full((int(np.prod(grid.shape)),), np.nan, "float64")[grid.flat].set(
                rows[name][: len(grid)]
            )
            pm.Deterministic(name, reported.reshape(grid.shape), dims=grid.dims or None)
    if model.survival_only:
        return
    births = rows["births"].reshape(model.entry.class_of.shape)
    dims = ("group", "occasion") if model.design.n_groups > 1 else ("occasion",)
    for name, values in (("births", births), ("entry", births / births.sum(axis=1)[:, None])):
        pm.Deterministic(name, values if len(dims) > 1 else values[0], dims=dims)


def _size_prior(model: Structure, births: Any) -> Any:
    sizes, prior = births.reshape(model.entry.class_of.shape).sum(axis=1), model.size_prior
    sizes = sizes[:1] if model.entry.same_size else sizes
    if prior.family == "Reciprocal":
        return -pt.log(sizes).sum()
    return pm.logp(getattr(pm, prior.family).dist(**_arguments(prior)), sizes).sum()


def starting_values(model: Structure, built: pm.Model) -> dict[str, Any]:
    """Values that set the mixture classes apart. PyMC's own would make them all alike."""
    start, values = guess(model), {}
    for block in model.blocks:
        predictor = model.predictors.get(block.parameter)
        by_mixture = predictor is not None and "mixture" in predictor.grid.dims
        is_free = block.name in (variable.name for variable in built.free_RVs)
        if by_mixture and is_free and all(prior.family != "Uniform" for prior in block.priors):
            values[block.name] = start[model.slices[block.name]].reshape(
                (-1,) * built[block.name].ndim
            )
    return values


def build(model: Structure) -> pm.Model:
    with pm.Model(coords=all_coordinates(model)) as built:
        rows = model.parameter_rows(_coefficients(model), _MATH)
        _record(model, rows)
        parameters = pt.concatenate(list(rows.values()))
        if not model.survival_only:
            pm.Potential("N_prior", _size_prior(model, rows["births"]))
        for name, logs in joint_priors(model).items():
            if logs:
                tables = pm.Data(f"{name}_tables", pack(model.likelihood.tables_of(logs)))
                pm.Potential(name, KernelOp()(parameters, tables)[0])
        observe("histories", model.likelihood, parameters, model.coordinates.levels)
    return built
