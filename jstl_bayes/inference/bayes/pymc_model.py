"""A model written in PyMC. It shares only the two kernels with the compiled density."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from jstl_bayes.inference.bayes.distribution import observe, parameter_matrix
from jstl_bayes.inference.derived import all_coordinates
from jstl_bayes.inference.objective import Objective, guess
from jstl_bayes.likelihood.op import log_record_share
from jstl_bayes.model.predictors import Block, Predictor
from jstl_bayes.model.priors import ARGUMENTS, Prior
from jstl_bayes.model.structure import Structure


def _arguments(*priors: Prior) -> dict[str, Any]:
    values = np.array([prior.arguments for prior in priors]).T
    return dict(
        zip(
            ARGUMENTS[priors[0].family],
            values.squeeze(1) if len(priors) == 1 else values,
            strict=True,
        )
    )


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


def _rate(predictor: Predictor, blocks: list[Block]) -> Any:
    """One probability, shaped as the likelihood takes it, and recorded as it is reported."""
    grid, rows = predictor.grid, pt.as_tensor(predictor.constants)
    single = not grid.dims and [block.role for block in blocks] == ["levels"]
    parts = {b.role: _variable(b, predictor.name if single else b.name) for b in blocks}
    if "levels" in parts:
        rows = rows[predictor.free].set(parts["levels"][predictor.level_of])
    elif parts:
        logit = pt.zeros(len(predictor.free))
        if "baseline" in parts:
            logit += pm.math.logit(parts["baseline"][0])
        if "effects" in parts:
            logit += pt.dot(predictor.effects_matrix, parts["effects"])
        if "sd" in parts:
            logit += parts["sd"][0] * parts["offsets"][predictor.offset_of]
        rows = rows[predictor.free].set(pm.math.invlogit(logit))
    if parts and not single:
        reported = pt.full((int(np.prod(grid.shape)),), np.nan, "float64")[grid.flat].set(rows)
        pm.Deterministic(predictor.name, reported.reshape(grid.shape), dims=grid.dims or None)
    row_of = np.maximum(grid.row_of, 0)
    return rows[row_of[:, : grid.design.n_occasions - 1] if row_of.ndim > 2 else row_of]


def _births(model: Structure) -> Any:
    """Births (group, occasion), with every part of their prior but the record share."""
    entry, start = model.entry, guess(model)
    parts = {}
    for block in entry.blocks:  # as multiples of a first guess, so that sampling starts nearby
        dims: tuple[str, ...] = (f"{block.name}_term",)
        scale = pm.Data(f"{block.name}_guess", start[model.slices[block.name]], dims=dims)
        parts[block.role] = scale * pm.HalfFlat(f"{block.name}_multiple", dims=dims)
    births = parts["births"][np.maximum(entry.class_of, 0)] * entry.fraction
    weights = parts["births"].reshape((-1, entry.n_classes))
    totals = weights.sum(axis=1)
    jacobian = -(entry.n_classes - 1) * pt.log(totals).sum()
    if entry.shared:
        births *= pt.concatenate([[1.0], parts["size_ratios"]])[:, None]
        jacobian += (model.design.n_groups - 1) * pt.log(totals[0])
    sizes, prior = births.sum(axis=1), model.size_prior
    if prior.family == "Reciprocal":
        pm.Potential("N_prior", -pt.log(sizes).sum())
    else:
        pm.Potential(
            "N_prior", pm.logp(getattr(pm, prior.family).dist(**_arguments(prior)), sizes).sum()
        )
    if model.entry_prior.family == "Dirichlet":
        exponent = model.entry_prior.arguments[0] - 1
        pm.Potential("entry_prior", exponent * pt.log(weights / totals[:, None]).sum())
    pm.Potential("births_jacobian", jacobian)
    dims = ("group", "occasion") if model.design.n_groups > 1 else ("occasion",)
    for name, values in (("births", births), ("entry", births / sizes[:, None])):
        pm.Deterministic(name, values if len(dims) > 1 else values[0], dims=dims)
    return births


def build(model: Structure) -> pm.Model:
    with pm.Model(coords=all_coordinates(model)) as built:
        rates = {
            name: _rate(predictor, [block for block in model.blocks if block.parameter == name])
            for name, predictor in model.predictors.items()
        }
        parameters = parameter_matrix(model.likelihood, births=_births(model), **rates)
        if model.entry_prior.family == "RecordShare":
            tables = pm.Data("entry_prior_tables", Objective(model, "nuts").packed)
            pm.Potential("entry_prior", log_record_share(parameters, tables)[0])
        observe("histories", model.likelihood, parameters)
    return built
