"""The quantities that are reported, from the likelihood's parameters."""

from typing import NamedTuple

import numpy as np

from jstl_bayes.arrays import Floats
from jstl_bayes.histories.axes import AXES
from jstl_bayes.inference.abundance import (
    abundance_by_age,
    gross_size,
    growth,
    parts_of_abundance,
    presence,
)
from jstl_bayes.likelihood.linking import recycled_moments
from jstl_bayes.model.structure import Structure


class Quantity(NamedTuple):
    """Values (draw, *dims). A NaN marks a combination of labels that cannot occur."""

    dims: tuple[str, ...]
    values: Floats


def all_coordinates(model: Structure) -> dict[str, list]:
    """The labels along every dimension, those of the coefficients included."""
    terms = {f"{block.name}_term": list(block.labels) for block in model.blocks}
    return model.coordinates.labels | terms


def by_group(
    name: str, dims: tuple[str, ...], values: Floats, total: bool = True
) -> dict[str, Quantity]:
    """Name values (draw, group, *dims): without the group if there is one, else with a total."""
    if values.shape[1] == 1:
        return {name: Quantity(dims, values[:, 0])}
    named = {name: Quantity(("group", *dims), values)}
    return named | ({f"{name}_total": Quantity(dims, values.sum(axis=1))} if total else {})


def _p_star(model: Structure, parameters: Floats) -> Quantity:
    """The chance of being caught at some visit of an occasion, on the dimensions that p has."""
    grid, n_visits = model.predictors["p"].grid, np.array(model.design.n_visits)
    at_first = model.split(parameters)["p"][..., 0]  # (draw, ..., occasion, since, visit)
    made = np.arange(n_visits.max()) < n_visits[:, None, None]
    chances = 1 - np.where(made, 1 - at_first, 1.0).prod(axis=-1)
    chances = np.where(grid.row_of[..., 0, 0] >= 0, chances, np.nan)
    axes = AXES["p"][:-2]
    dims = tuple(axis for axis in axes if axis in (*grid.dims, "occasion"))
    return Quantity(dims, chances[:, *(slice(None) if axis in dims else 0 for axis in axes)])


def rates_and_births(model: Structure, parameters: Floats) -> dict[str, Quantity]:
    """The probabilities, entry, the papers' b*, births and abundance, for each draw."""
    out = {
        name: Quantity(
            predictor.grid.dims, predictor.grid.reported(parameters[:, model.rows[name]])
        )
        for name, predictor in model.predictors.items()
        if model.reports(name)
    }
    if model.design.visits:
        out["p_star"] = _p_star(model, parameters)
    if model.survival_only:
        return out
    births, dims = model.births(parameters), ("occasion",)
    to_come = births[..., ::-1].cumsum(axis=-1)[..., ::-1]
    b_star = np.divide(births, to_come, out=np.ones(births.shape), where=to_come > 0)
    by_age = abundance_by_age(model)(parameters)
    out |= by_group("entry", dims, births / to_come[..., :1], total=False)
    out |= by_group("b_star", dims, b_star, total=False)
    out |= by_group("births", dims, births)
    out |= by_group("abundance", dims, np.nansum(by_age, axis=2))
    for name in sorted({"abundance", "abundance_total"} & set(out)):
        own_dims, values = out[name]
        ratios = growth(model, values.reshape(len(values), -1, values.shape[-1]))
        out[name.replace("abundance", "growth")] = Quantity(own_dims, ratios.reshape(values.shape))
    if model.coordinates.age_classes > 1:
        out |= by_group("abundance_by_age", ("animal_age", *dims), by_age)
    for name, values_at in parts_of_abundance(model).items():
        values = values_at(parameters)
        out |= by_group(name, dims[: values.ndim - 2], values)
    return out


def coefficient_quantities(model: Structure, coefficients: Floats) -> dict[str, Quantity]:
    """The coefficients of regressions, which the probabilities do not already show."""
    out = {}
    for block in model.blocks:
        values = coefficients[:, model.slices[block.name]]
        if block.role in ("baseline", "sd"):
            out[block.name] = Quantity((), values[:, 0])
        elif block.role in ("effects", "offsets"):
            out[block.name] = Quantity((f"{block.name}_term",), values)
    return out


def _rates_and_size(model: Structure, parameters: Floats) -> dict[str, Quantity]:
    out = rates_and_births(model, parameters)
    if model.survival_only:
        return out
    return out | by_group("N", (), model.births(parameters).sum(axis=-1))


def parameter_quantities(
    model: Structure, coefficients: Floats, parameters: Floats
) -> dict[str, Quantity]:
    """What is reported and follows from the parameters alone, even if the data rule those out."""
    return _rates_and_size(model, parameters) | coefficient_quantities(model, coefficients)


def expected_quantities(
    model: Structure, coefficients: Floats, parameters: Floats
) -> dict[str, Quantity]:
    """Everything that is reported, with the realised numbers at their expectations."""
    if model.survival_only:
        return parameter_quantities(model, coefficients, parameters)
    out = _rates_and_size(model, parameters)
    out |= by_group("gross_N", (), gross_size(model, parameters))
    out |= by_group(
        "present", ("occasion",), model.counts.known_alive + presence(model)(parameters).mean
    )
    if model.recycling:
        recycled = recycled_moments(model.likelihood, parameters)[..., 0]
        out |= by_group("recycled", (), recycled)
        out |= by_group("animals_seen", (), model.counts.first_captures.sum(axis=1) - recycled)
    return out | coefficient_quantities(model, coefficients)
