"""Coordinates in which the posterior is close to a standard normal, so that NUTS takes long steps.

Under recycling, higher survival means lower retention, more recycled records and fewer births. That
ridge is nearly straight in the parameters themselves, but their usual logit and log scales bend it
sharply where it meets survival = 1 or births = 0. So the other parameters are sampled as deviations
from the ridge, and the axes are then turned to remove what correlation is left. Both maps are
fitted at the posterior's mode.
"""

import numpy as np

from jstl_bayes.arrays import Floats
from jstl_bayes.inference.newton import Function, curvature, maximise
from jstl_bayes.inference.objective import Objective
from jstl_bayes.inference.starting import guess
from jstl_bayes.likelihood.kernels import layout
from jstl_bayes.likelihood.kernels.sampler import sampled_density
from jstl_bayes.model.structure import Structure

MAX_TURNED = 300  # coefficients; beyond this, finding the mode costs more than it saves
_DRIVERS = ("phi", "joint_loss", "unrecognised")


def _laplace(function: Function, start: Floats) -> tuple[Floats, Floats]:
    """The mode, and axes (one a row) along which the approximating normal is standard."""
    mode = maximise(function, start).point
    curve = curvature(function, mode)
    return mode, curve.vectors @ (curve.directions / np.sqrt(np.maximum(curve.values, 1e-4))).T


class Geometry:
    """The tables that the sampler's kernel needs. Call it for its log density."""

    def __init__(self, model: Structure) -> None:
        start, positions = guess(model), np.arange(model.n_coefficients)
        self._births = positions[model.slices["entry_births"]]
        rates = [b for b in model.blocks if b.kind == "probability" and b.parameter in _DRIVERS]
        self._drivers = np.array([i for b in rates for i in positions[model.slices[b.name]]], int)
        self._survival = self._drivers[: sum(len(b.labels) for b in rates if b.parameter == "phi")]
        self._shear: Floats = np.empty((0, layout.SLOPES + len(self._drivers)))
        self.objective = Objective(model, "nuts")
        self.objective.scale_births(20 * start[self._births])
        origin, self.is_turned = self.objective.point(start), False
        # The mode of a random effect's funnel says little about its shape.
        if len(start) <= MAX_TURNED and not model.has_random_effects:
            origin = self._follow_ridge(*_laplace(self.objective, origin))
            self._pack(np.zeros((1, len(start))))
            self._pack(np.vstack(_laplace(self, origin)))
            self.is_turned = True
        else:
            self._pack(origin[None])

    def _pack(self, axes: Floats) -> None:
        own = {layout.AXES: axes, layout.SHEAR: self._shear, layout.DRIVERS: self._drivers}
        self.packed = layout.pack(self.objective.tables | own)

    def _follow_ridge(self, mode: Floats, axes: Floats) -> Floats:
        """Fit the shear, by regression on the drivers. Return the mode in its coordinates."""
        coefficients = self.objective.constrain(mode[None])[0][0]
        births, chances = coefficients[self._births], 1 / (1 + np.exp(-mode[self._drivers]))
        # Survival follows the drivers that it is confounded with, and what is left of it drives.
        drivers, is_survival = axes[:, self._drivers], np.isin(self._drivers, self._survival)
        on_others = np.linalg.lstsq(drivers[:, ~is_survival], drivers[:, is_survival])[0]
        drivers[:, is_survival] -= drivers[:, ~is_survival] @ on_others
        slopes = np.linalg.lstsq(drivers, axes)[0]
        slopes[np.ix_(is_survival, self._survival)] = 0.0
        left = np.linalg.norm(axes - drivers @ slopes, axis=0)[self._births]
        spread = births * np.minimum(left, 2.0)
        slopes, constants = slopes.T / (chances * (1 - chances)), mode.copy()
        constants[self._drivers] = 0.0
        centre = births / spread
        slopes[self._births] *= (centre + 1 / centre)[:, None]
        constants[self._births] = centre - 1 / centre
        positions = np.arange(len(mode))
        is_driver = np.isin(positions, self._drivers)
        shear = [positions, np.isin(positions, self._births), constants - slopes @ chances, slopes]
        self._shear = np.column_stack(shear).astype(float)[
            ~is_driver | np.isin(positions, self._survival)
        ]
        self.objective.scale_births(spread)
        return np.where(is_driver, mode, 0.0)

    def __call__(self, z: Floats) -> tuple[float, Floats]:
        x, gradient = np.empty((2, len(z)))
        return sampled_density(z, self.packed, x, gradient, hidden=self.objective.hidden), gradient
