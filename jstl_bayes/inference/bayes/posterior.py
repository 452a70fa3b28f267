"""Reading results out of a posterior DataTree."""

import json
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from jstl_bayes.arrays import Floats
from jstl_bayes.errors import InputError
from jstl_bayes.inference.bayes.record_links import record_table
from jstl_bayes.inference.derived import Quantity
from jstl_bayes.inference.estimates import (
    COUNTED,
    Estimate,
    as_frame,
    check_level,
    flatten,
    keys_of,
    never_vary,
)
from jstl_bayes.model.structure import Structure
from jstl_bayes.warning_kinds.catalogue import restored
from jstl_bayes.warning_kinds.kind import kinds_of


def store(tree: xr.DataTree, **values: object) -> None:
    """Keep values with a posterior, as JSON, which netCDF can hold."""
    tree.attrs.update({f"jstl_{name}": json.dumps(value) for name, value in values.items()})


def stored(tree: xr.DataTree, name: str) -> Any:
    if f"jstl_{name}" not in getattr(tree, "attrs", {}):
        raise InputError(
            "This needs the result of model.sample(). For draws from your own PyMC model, "
            "call model.derive(trace) first."
        )
    return json.loads(tree.attrs[f"jstl_{name}"])


def warnings_of(tree: xr.DataTree) -> tuple[str, ...]:
    """The warnings that are kept with a posterior, with their kinds."""
    sentences = stored(tree, "warnings")
    has_kinds = "jstl_warning_kinds" in tree.attrs
    return restored(sentences, stored(tree, "warning_kinds") if has_kinds else None)


def flat_draws(variable: xr.DataArray, dims: tuple[str, ...]) -> Floats:
    """(chain x draw, ...), with the dimensions in our order if they have our names."""
    rest = dims if set(dims) <= set(variable.dims) else ()
    values = variable.transpose("chain", "draw", *rest, ...).to_numpy()
    return values.reshape(-1, *values.shape[2:])


def read_parameters(model: Structure, trace: xr.DataTree) -> Floats:
    draws = trace.posterior
    size = draws.sizes["chain"] * draws.sizes["draw"]
    parameters = np.tile(model.likelihood.layout.fixed, (size, 1))

    def take(name: str, dims: tuple[str, ...], shape: tuple[int, ...]) -> Floats:
        if name not in draws or draws[name].size != len(parameters) * np.prod(shape):
            raise InputError(
                f"The posterior must hold {name!r} with dimensions {dims} and shape {shape}, to "
                "match this model. Record it with pm.Deterministic, or change the model's formula."
            )
        return flat_draws(draws[name], dims).reshape(len(parameters), -1)

    for name, predictor in model.predictors.items():
        grid = predictor.grid
        rows = parameters[:, model.rows[name]]
        if predictor.blocks:
            rows[:, : len(grid)] = take(name, grid.dims, grid.shape)[:, grid.flat]
        if predictor.powers.size:
            effects = take(f"{name}_effects", (), predictor.effects_matrix.shape[1:])
            rows[:, len(grid) :] = predictor.odds_ratios(effects[:, None], np)
    if not model.survival_only:
        births = take("births", ("group", "occasion"), model.entry.class_of.shape)
        parameters[:, model.rows["births"]] = births
    fixed = model.likelihood.layout.fixed
    if not np.allclose(parameters[:, ~np.isnan(fixed)], fixed[~np.isnan(fixed)]):
        raise InputError(
            "The posterior holds other values than those that this model fixes. Give a model "
            "that fixes the same ones, or none."
        )
    return parameters


def check_pair(model: Structure, posterior: xr.DataTree) -> None:
    """Refuse a posterior that came from other data or another model."""
    specification = json.loads(json.dumps(model.specification.arguments()))
    if (stored(posterior, "fingerprint"), stored(posterior, "specification")) != (
        model.fingerprint,
        specification,
    ):
        raise InputError(
            "This posterior is not of this model and these data. Pass the model that gave it."
        )


def parameters_of(model: Structure, posterior: xr.DataTree) -> Floats:
    """The likelihood's parameters at every draw: (chain x draw, parameter)."""
    check_pair(model, posterior)
    return read_parameters(model, posterior)


def quantities_of(posterior: xr.DataTree) -> tuple[dict[str, Quantity], dict[str, list[Any]]]:
    """Every reported value's draws, fixed ones included, and the labels of their dimensions."""
    names, draws = stored(posterior, "variables"), posterior["posterior"].to_dataset()
    quantities = {}
    labels: dict[str, list[Any]] = {}
    for name in names:
        if name in draws:
            variable = draws[name]
        else:
            variable = posterior["constant_data"][name].expand_dims(
                chain=draws.chain, draw=draws.draw
            )
        dims = tuple(str(dim) for dim in variable.dims if dim not in ("chain", "draw"))
        quantities[name] = Quantity(dims, flat_draws(variable, dims))
        labels |= {dim: variable[dim].to_numpy().tolist() for dim in dims}
    return quantities, labels


def estimates_of(posterior: xr.DataTree, level: float = 0.95) -> list[Estimate]:
    """Medians, standard deviations and equal-tailed intervals."""
    check_level(level)
    quantities, labels = quantities_of(posterior)
    draws, confounded = flatten(quantities), set(stored(posterior, "confounded"))
    quantiles = np.quantile(draws, [0.5, (1 - level) / 2, (1 + level) / 2], axis=0).T.tolist()
    rows = []
    keys, constants = keys_of(quantities, labels), never_vary(draws)
    for key, values, constant, (median, lower, upper) in zip(
        keys, draws.T, constants, quantiles, strict=True
    ):
        status = "confounded" if key.label in confounded else "ok"
        if constant and key.parameter not in COUNTED:
            status = "fixed"
        sd = 0.0 if constant else float(values.std(ddof=1))
        rows.append(Estimate("nuts", key, median, sd, lower, upper, status))
    return rows


def summary(posterior: xr.DataTree, level: float = 0.95) -> pd.DataFrame:
    """A posterior's medians and 95% intervals, in the same form as ``MLEResult.summary()``."""
    return as_frame(estimates_of(posterior, level))


def diagnostics(posterior: xr.DataTree) -> dict[str, Any]:
    """The worst R-hat and ESS, divergences, the saddlepoint's check, and all ``warnings``."""
    warnings = warnings_of(posterior)
    remarks = {"warnings": list(map(str, warnings)), "warning_kinds": kinds_of(warnings)}
    return stored(posterior, "diagnostics") | remarks


def recycled_records(model: Structure, posterior: xr.DataTree, candidates: int = 3) -> pd.DataFrame:
    """For each row of the data, the chance that it is recycled and its likeliest earlier selves.

    ``continues_1`` is the id (or the row in the file) of the likeliest earlier record, and
    ``probability_1`` the chance of that one link. Records that ended alike cannot be told apart:
    ``as_likely_1`` counts those that have this same chance.

    On real animals these chances were only a rough guide, and the table says so when it is shown.
    """
    check_pair(model, posterior)
    if not model.recycling:
        raise InputError("Only a model with recycling=True says which records are recycled.")
    tables = {str(name): table.to_numpy() for name, table in posterior["links"].data_vars.items()}
    return record_table(model, tables, candidates)
