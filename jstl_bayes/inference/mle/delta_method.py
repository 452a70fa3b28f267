"""Standard errors and intervals for everything that follows from a maximum-likelihood fit."""

import math
from collections.abc import Collection
from statistics import NormalDist

import numpy as np

from jstl_bayes.arrays import Bools, Floats
from jstl_bayes.histories.axes import RATES
from jstl_bayes.inference.derived import all_coordinates, expected_quantities
from jstl_bayes.inference.estimates import COUNTED, Estimate, Key, flatten, keys_of, never_vary
from jstl_bayes.inference.newton import SINGULAR, Curvature, curvature
from jstl_bayes.inference.objective import Objective
from jstl_bayes.inference.realised import (
    further_variance,
    further_variances,
    held_to_floor,
    seen_floor,
)
from jstl_bayes.inference.starting import guess
from jstl_bayes.model.specification import SHARES
from jstl_bayes.model.structure import Structure

_STEP = 1e-2  # standard errors
_INFINITE_LOGIT = 13.0
_NUMBERS = ("N", "gross_N", "resident_N", "abundance", "present", "available", "residents")


def is_probability(key: Key) -> bool:
    return key.parameter in (
        *RATES,
        *SHARES,
        "entry",
        "b_star",
        "p_star",
    ) or key.parameter.endswith("_baseline")


def interval(
    key: Key, value: float, sd: float, z: float, floor: float = 0.0
) -> tuple[float, float]:
    """A Wald interval: on the logit scale for a probability, and on the log scale for numbers.

    N cannot be below ``floor``, the animals seen, but can equal it, hence log(1 + excess).
    Births keep their own scale.
    """
    if key.parameter.endswith("_effects"):
        return value - z * sd, value + z * sd
    if is_probability(key) and 0 < value < 1:
        centre, half = math.log(value / (1 - value)), z * sd / (value * (1 - value))
        low, high = (0.5 + 0.5 * math.tanh((centre + side * half) / 2) for side in (-1, 1))
        return low, high
    if key.parameter in _NUMBERS and (excess := value - floor + 1) > 0:
        factor = math.exp(z * math.sqrt(math.log1p((sd / excess) ** 2)))
        low, high = floor - 1 + excess / factor, floor - 1 + excess * factor
        if key.parameter in ("N", "present"):  # a count, so its limits are whole animals
            low, high = float(math.floor(low)), float(math.ceil(high))
        return max(low, min(floor, value)), high
    return min(value, max(value - z * sd, floor)), min(
        value + z * sd, 1 if is_probability(key) else math.inf
    )


def _run_away(model: Structure, point: Floats, role: str) -> Bools:
    """(coordinate,): the coefficients in this role that are on their way to infinity."""
    in_role = np.zeros(len(point), dtype=bool)
    for block in model.blocks:
        in_role[model.slices[block.name]] = block.role == role
    return in_role & (np.abs(point) > _INFINITE_LOGIT)


def _curvature(objective: Objective, point: Floats, moving: Bools) -> Curvature:
    """The curvature along the ``moving`` coordinates, with the others held."""

    def along(values: Floats) -> tuple[float, Floats]:
        whole = point.copy()
        whole[moving] = values
        value, gradient = objective(whole)
        return value, gradient[moving]

    return curvature(along, point[moving])


def delta_method(
    objective: Objective, point: Floats, confounded: Collection[Key], level: float
) -> tuple[list[Estimate], Floats]:
    """Every reported value at the maximum ``point``, and their loadings (value, direction), whose
    product with their own transpose is the covariance of the estimates.

    A value on a boundary has no slope in the links that are used. Its interval reaches as far as
    its curvature takes it while the log-likelihood stays within the usual limit. A baseline on a
    boundary is held there, since differences along it would be all rounding.
    """
    model, z = objective.model, NormalDist().inv_cdf(0.5 + level / 2)
    moving = ~_run_away(model, point, "baseline")
    curve = _curvature(objective, point, moving)
    known = curve.values > SINGULAR
    spread = curve.directions[:, known] / np.sqrt(curve.values[known])
    flat = curve.directions[:, ~known] / np.abs(curve.directions[:, ~known]).max(axis=0, initial=0)

    steps = np.minimum(_STEP / curve.scales, 1e-4)
    elsewhere = objective.point(guess(model, np.random.default_rng(0)))
    moves = steps[:, None] * np.eye(len(point))[moving]
    points = np.vstack([point, elsewhere, point + moves, point - moves])
    coefficients, parameters = objective.constrain(points)
    quantities = expected_quantities(model, coefficients, parameters)
    values = flatten(quantities)
    centre, (ahead, behind) = values[0], np.split(values[2:], 2)
    slopes = (ahead - behind).T / (2 * steps)
    bends = (ahead + behind - 2 * centre).T / (2 * steps**2)
    loadings = slopes @ spread
    variances = (loadings**2).sum(axis=1)
    reaches = z**2 * (np.abs(bends) * (spread**2).sum(axis=1)).max(axis=1)
    drifts = np.abs(slopes @ flat).max(axis=1, initial=0)
    loose = (np.abs(bends) * (flat**2).max(axis=1, initial=0)).max(axis=1)

    is_fixed = never_vary(values)
    infinite = coefficients[0, _run_away(model, point, "effects")[: model.n_coefficients]]
    by_chance = further_variances(model, parameters[0], objective.is_poisson)
    estimates = []
    for i, key in enumerate(keys_of(quantities, all_coordinates(model))):
        value, variance = float(centre[i]), float(variances[i])
        probability = is_probability(key)
        sd = math.sqrt(max(variance + further_variance(model, key, by_chance), 0.0))
        edge = (probability and min(value, 1 - value) < 1e-7) or (
            key.parameter == "births" and value < 1e-4
        )
        if is_fixed[i]:
            status = "ok" if key.parameter in COUNTED else "fixed"
            row = Estimate("mle", key, value, 0.0, value, value, status)
        elif (
            key in confounded
            or drifts[i] > 1e-3 * (1.0 if probability else abs(value) + 1)
            or (edge and loose[i] > 0.1)
            or (key.term is not None and value in infinite)
        ):
            row = Estimate("mle", key, value, None, None, None, "confounded")
        elif edge:
            value, reach = float(round(value)), float(reaches[i])
            if probability:  # a logit at infinity has no curvature to go by, so claim nothing
                reach = min(reach, 1.0) if np.abs(bends[i]).max() > 1e-5 else 1.0
            low, high = (1 - reach, 1.0) if value else (0.0, reach)
            width = None if probability and reach == 1 else reach / z
            row = Estimate("mle", key, value, width, low, high, "boundary")
        else:
            row = Estimate(
                "mle", key, value, sd, *interval(key, value, sd, z, seen_floor(model, key))
            )
        estimates.append(held_to_floor(model, row))
    return estimates, loadings
