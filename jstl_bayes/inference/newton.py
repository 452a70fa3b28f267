"""Maximisation by Newton's method, with the Hessian from differences of the exact gradient.

scipy's quasi-Newton methods stop early on the long, flat ridges of these likelihoods, and its exact
trust region needs a Hessian that is not singular. Confounded models are routine here. A Hessian
costs a gradient for each coordinate, so each is followed by quasi-Newton steps that update it.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from jstl_bayes.arrays import Floats

type Function = Callable[[Floats], tuple[float, Floats]]

MAX_ITERATIONS = 50
SINGULAR = 1e-6  # eigenvalues of the information, scaled to a unit diagonal, that count as 0
CAUTION = 0.1  # the least of those eigenvalues that is believed far from a peak
CLOSE = 1e-4  # the most that Newton's step may still promise, where a climb is said to converge
CRAWL = 1e-3  # an iteration's gain, below which an endless ridge is followed no further


class Peak(NamedTuple):
    point: Floats
    value: float
    converged: bool
    curve: "Curvature | None" = None  # at or near the point


class Curvature(NamedTuple):
    """The information matrix, as D V diag(values) V' D with D = diag(scales)."""

    scales: Floats
    values: Floats
    vectors: Floats

    @property
    def directions(self) -> Floats:
        """The columns of V, in the function's own coordinates."""
        return self.vectors / self.scales[:, None]


def curvature(function: Function, point: Floats, gradient: Floats | None = None) -> Curvature:
    """Minus the Hessian: by central differences, or by rough forward ones from ``gradient``."""
    rows = np.empty((len(point), len(point)))
    for i in range(len(point)):
        step = np.zeros(len(point))
        step[i] = 1e-6 if gradient is None else 1e-7
        ahead = function(point + step)
        behind = function(point - step) if gradient is None else (0.0, gradient)
        rows[i] = (behind[1] - ahead[1]) / (step[i] * (2 if gradient is None else 1))
        if not np.isfinite(ahead[0] + behind[0]):
            rows[i] = 0.0
    scales = np.sqrt(np.maximum(np.abs(np.diag(rows)), 1e-3))
    return Curvature(scales, *np.linalg.eigh((rows + rows.T) / (2 * np.outer(scales, scales))))


def _reach(point: Floats, step: Floats) -> float:
    """A step's length, in which a coordinate far from 0 may move further."""
    return float((np.abs(step) / np.maximum(1.0, np.abs(point) / 2)).max())


def _coast(
    function: Function, point: Floats, here: tuple[float, Floats], inverse: Floats, longest: float
) -> tuple[Floats, tuple[float, Floats]]:
    """Go on by BFGS steps from an inverse of the information, for as long as they gain.

    The inverse is updated in place.
    """
    for _ in range(2 * len(point) + 10):
        value, gradient = here
        step = inverse @ gradient
        if not step @ gradient > _noise(value):
            break
        step *= min(1.0, longest / _reach(point, step))
        for _ in range(4):
            if (trial := function(point + step))[0] > value:
                break
            step /= 4
        else:
            break
        point, here, change = point + step, trial, gradient - trial[1]
        if (bend := step @ change) > 0:
            moved = inverse @ change
            half = step * (1 + change @ moved / bend) / 2 - moved
            pair = np.array([half, step / bend])
            inverse += pair.T @ pair[::-1].copy()  # the two outer products of the BFGS update
    return point, here


def approach(function: Function, start: Floats, guide: Curvature, longest_step: float) -> Peak:
    """Go towards a peak with no new Hessian, guided by the curvature at some other point.

    This cannot tell a peak from a saddle, so it never claims to have converged.
    """
    point, here = start, function(start)
    if np.isfinite(here[0]):
        sizes = np.maximum(np.abs(guide.values), CAUTION)
        inverse = (guide.directions / sizes) @ guide.directions.T
        point, here = _coast(function, start, here, inverse, longest_step)
    return Peak(point, here[0], False)


def _noise(value: float) -> float:
    """A gain that rounding could hide."""
    return 1e-11 + 1e-15 * abs(value)


def maximise(
    function: Function,
    start: Floats,
    longest_step: float = 1.0,
    endless: Callable[[Floats], bool] = lambda _: False,
) -> Peak:
    """Climb from ``start``. A saddle point is left along its direction of wrong curvature.

    ``endless`` says whether a point is on a ridge that is known to level off without a top.
    """
    point, (value, gradient) = start, function(start)
    if not np.isfinite(value):
        return Peak(point, value, False)
    damping, before = 0.0, -np.inf
    for _ in range(MAX_ITERATIONS):
        curve = curvature(function, point, gradient)
        directions, sizes = curve.directions, np.maximum(np.abs(curve.values), SINGULAR)
        slopes = gradient @ directions
        gain = slopes @ (slopes / sizes)
        noise = _noise(value)
        levelled = gain < CLOSE and value - before < CRAWL and endless(point)
        if (gain < noise or levelled) and curve.values[0] > -1e-3:
            return Peak(point, value, True, curve)
        if gain < noise:
            slopes[0] = 1.0
        before = value
        damping = damping / 10 if damping > SINGULAR else 0.0
        for _ in range(40):
            step = directions @ (slopes / (sizes + damping))
            if _reach(point, step) <= longest_step and (trial := function(point + step))[0] > value:
                break
            damping = max(4 * damping, SINGULAR, sizes.min() / 2)
        else:
            return Peak(point, value, bool(gain < CLOSE + 100 * noise), curve)
        inverse = (directions / (sizes + damping)) @ directions.T
        point, (value, gradient) = _coast(function, point + step, trial, inverse, longest_step)
    return Peak(point, value, bool(gain < CLOSE), curve)
