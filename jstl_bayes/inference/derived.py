"""The quantities that are reported, from the likelihood's parameters."""

from typing import NamedTuple

import numpy as np

from jstl_bayes.arrays import Floats
from jstl_bayes.likelihood import links
from jstl_bayes.model.grid import coordinates
from jstl_bayes.model.structure import Structure


class Quantity(NamedTuple):
    """Values (draw, *dims). A NaN marks a combination of labels that cannot occur."""

    dims: tuple[str, ...]
    values: Floats


def all_coordinates(model: Structure) -> dict[str, list]:
    """The labels along every dimension, those of the coefficients included."""
    terms = {f"{block.name}_term": list(block.labels) for block in model.blocks}
    return coordinates(model.design) | terms


def by_group(
    name: str, dims: tuple[str, ...], values: Floats, total: bool = True
) -> dict[str, Quantity]:
    """Name values (draw, group, *dims): without the group if there is one, else with a total."""
    if values.shape[1] == 1:
        return {name: Quantity(dims, values[:, 0])}
    named = {name: Quantity(("group", *dims), values)}
    return named | ({f"{name}_total": Quantity(dims, values.sum(axis=1))} if total else {})


def is_reported(model: Structure, name: str) -> bool:
    """Whether a probability plays a part in the model."""
    if name in ("joint_loss", "unrecognised") and not model.recycling:
        return not model.predictors[name].fixed_at(0.0)
    return True


def rates_and_births(model: Structure, parameters: Floats) -> dict[str, Quantity]:
    """The probabilities, entry, the papers' b*, births and abundance, for each draw."""
    named = model.split(parameters)
    out = {
        name: Quantity(predictor.grid.dims, predictor.grid.values(named[name]))
        for name, predictor in model.predictors.items()
        if is_reported(model, name)
    }
    births = named["births"]
    to_come = births[..., ::-1].cumsum(axis=-1)[..., ::-1]
    b_star = np.divide(births, to_come, out=np.ones(births.shape), where=to_come > 0)
    abundance, removed = births.copy(), model.counts.losses_on_capture
    for j, length in enumerate(model.design.intervals):
        released = np.maximum(abundance[..., j] - removed[:, j], 0.0)
        abundance[..., j + 1] += released * named["phi"][..., j] ** length
    dims = ("occasion",)
    return (
        out
        | by_group("entry", dims, births / to_come[..., :1], total=False)
        | by_group("b_star", dims, b_star, total=False)
        | by_group("births", dims, births)
        | by_group("abundance", dims, abundance)
    )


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


def recycled_moments(model: Structure, parameters: Floats) -> Floats:
    """(draw, group, 2): the mean and variance of the number recycled, given the data."""
    packed = model.likelihood.packed
    groups = range(model.design.n_groups)
    return np.stack(
        [links.recycled_moments(parameters[:, g].copy(), packed, g) for g in groups], axis=1
    )


def expected_quantities(
    model: Structure, coefficients: Floats, parameters: Floats
) -> dict[str, Quantity]:
    """Everything that is reported, with N and the number recycled at their expectations."""
    out = rates_and_births(model, parameters)
    out |= by_group("N", (), model.split(parameters)["births"].sum(axis=-1))
    if model.recycling:
        recycled = recycled_moments(model, parameters)[..., 0]
        out |= by_group("recycled", (), recycled)
        out |= by_group("animals_seen", (), model.counts.first_captures.sum(axis=1) - recycled)
    return out | coefficient_quantities(model, coefficients)
