"""Profile-likelihood intervals."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from statistics import NormalDist

import numpy as np
from scipy.optimize import brentq, minimize

from jstl_bayes.arrays import Floats
from jstl_bayes.errors import InputError, listed
from jstl_bayes.inference.derived import parameter_quantities
from jstl_bayes.inference.estimates import Estimate, flatten
from jstl_bayes.inference.mle.delta_method import is_probability
from jstl_bayes.inference.newton import curvature
from jstl_bayes.inference.objective import Objective
from jstl_bayes.inference.realised import (
    further_variance,
    further_variances,
    held_to_floor,
    seen_floor,
)

LATENT = ("recycled", "animals_seen", "present", "gross_N")  # counts, which have no profile


def _furthest(
    objective: Objective,
    peak: Floats,
    axes: Floats,
    value_at: Callable[[Floats], Floats],
    drop: float,
) -> float | None:
    """The highest value that ``value_at`` takes where the log-likelihood is within ``drop``."""
    least = objective(peak)[0] - drop
    shifts = 1e-4 * axes.T

    def loss(z: Floats) -> tuple[float, Floats]:
        point = peak + axes @ z
        values = -value_at(np.vstack([point, point + shifts, point - shifts]))
        ahead, behind = np.split(values[1:], 2)
        return values[0], (ahead - behind) / 2e-4

    def margin(z: Floats) -> float:
        return max(objective(peak + axes @ z)[0] - least, -1e6)

    constraint = {
        "type": "ineq",
        "fun": margin,
        "jac": lambda z: objective(peak + axes @ z)[1] @ axes,
    }
    found = []
    for seed in range(3):  # a start off the peak, where a value on a boundary has no slope
        start = np.random.default_rng(seed).normal(size=len(peak)) / math.sqrt(len(peak))
        result = minimize(
            loss,
            start,
            jac=True,
            method="SLSQP",
            constraints=[constraint],
            options={"maxiter": 300, "ftol": 1e-8},
        )
        if result.success and margin(result.x) > -1e-3:
            found.append(-float(result.fun))
    return max(found, default=None)


def values_at(objective: Objective, peak: Floats, points: Floats) -> Floats:
    """(point, row): what can be profiled. The peak sets the rows, as far points may lack some."""
    with np.errstate(all="ignore"):
        constrained = objective.constrain(np.vstack([peak, points]))
        return flatten(parameter_quantities(objective.model, *constrained))[1:]


def _poisson_reach(size: float, side: int, drop: float) -> float:
    """How far the mean of a Poisson count of ``size`` can go on one side, within the drop."""
    far = size * 1e-9 if side < 0 else size + 10 * math.sqrt(size) + 50
    return brentq(lambda mean: mean - size - size * math.log(mean / size) - drop, size, far) - size


def profile_estimates(
    objective: Objective,
    peak: Floats,
    estimates: Sequence[Estimate],
    names: str | Sequence[str],
    level: float,
) -> list[Estimate]:
    """The named rows with profile intervals. A limit that was not found is None."""
    model, wanted = objective.model, [names] if isinstance(names, str) else list(names)
    rows = [row for row in estimates if row.key.parameter not in LATENT]
    valid = {name for row in rows for name in (row.key.parameter, row.key.label)}
    if unknown := [name for name in wanted if name not in valid]:
        parameters = dict.fromkeys(row.key.parameter for row in rows)
        raise InputError(f"Cannot profile {listed(unknown)}. Choose from {listed(parameters, 20)}.")
    drop = NormalDist().inv_cdf(0.5 + level / 2) ** 2 / 2
    curve = curvature(objective, peak)
    axes = curve.directions / np.sqrt(np.maximum(curve.values, 1e-3))
    axes /= np.maximum(1.0, 4 * np.abs(axes).max(axis=0))

    further = further_variances(model, objective.constrain(peak[None])[1][0], poisson=False)

    def limit(i: int, row: Estimate, side: int) -> float | None:
        unit = side * (row.sd or 1.0)

        def value_at(points: Floats) -> Floats:
            return (values_at(objective, peak, points)[:, i] - row.estimate) / unit

        if row.status == "boundary" and (side > 0) == (row.estimate > 0):
            return row.estimate
        with np.errstate(invalid="ignore"):  # A trial step can overflow.
            distance = _furthest(objective, peak, axes, value_at, drop)
        if distance is None:
            return None
        # A variance is added, or taken off, as the square of the distance that it would give.
        squared = (unit * max(distance, 0.0)) ** 2
        squared += 2 * drop * further_variance(model, row.key, further)
        if row.key.parameter == "N" and objective.is_poisson:
            squared -= _poisson_reach(row.estimate, side, drop) ** 2
        found = row.estimate + side * math.sqrt(max(squared, 0.0))
        if row.key.parameter == "N":
            return max(found, seen_floor(model, row.key))
        return min(found, 1.0) if is_probability(row.key) else found

    return [
        row
        if row.status in ("fixed", "confounded")
        else held_to_floor(model, replace(row, lower=limit(i, row, -1), upper=limit(i, row, 1)))
        for i, row in enumerate(rows)
        if row.key.parameter in wanted or row.key.label in wanted
    ]
