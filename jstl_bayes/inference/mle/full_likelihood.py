"""The full likelihood, in which N is a real-valued parameter of a binomial, as in MARK's POPAN.

The Poisson likelihood is the conditional one times a factor that only sets the scale of births.
So the full one is that, less the factor's maximum, times Binomial(records | N, P(ever caught)).
Each group gains one coordinate, the root of its uncaught animals over its records.
"""

import numpy as np
from scipy.special import digamma, gammaln, xlogy

from jstl_bayes.arrays import Floats
from jstl_bayes.errors import InputError
from jstl_bayes.inference.objective import Objective
from jstl_bayes.model.structure import Structure


def full_objective(model: Structure) -> Objective:
    if model.survival_only:
        raise InputError("A model of survival only has no N. Leave out --likelihood full.")
    if model.recycling:
        raise InputError(
            "The full likelihood needs the number of animals caught, which recycling leaves "
            "unknown. Use the conditional likelihood, or NUTS."
        )
    if model.specification.individual:
        raise InputError(
            "The full likelihood needs the covariates of the animals that were never caught. "
            "Use the conditional likelihood, or NUTS."
        )
    return SharedFullObjective(model) if model.entry.same_size else FullObjective(model)


class SharedFullObjective(Objective):
    """Where the groups share N, it is the sum of the births, and needs no coordinate of its own."""

    def __init__(self, model: Structure) -> None:
        super().__init__(model, "mle")
        likelihood, self.records = model.likelihood, model.counts.first_captures.sum(axis=1)
        tape = likelihood.captures.tape
        self._numbers = tape.stack([likelihood.captures.births.sum(), likelihood.caught], axis=0)
        self._program = tape.program([self._numbers])

    def __call__(self, point: Floats) -> tuple[float, Floats]:
        value, gradient = super().__call__(point)
        parameters, n = self.constrain(point[None])[1], self.records
        size, caught = self._program.values(self._numbers, parameters)[0]
        if not np.isfinite(value) or (size < n).any() or (caught >= size).any():
            return -np.inf, np.zeros(len(point))
        missed = np.log1p(-caught / size)
        value += np.sum(
            gammaln(size + 1)
            - gammaln(size - n + 1)
            - n * np.log(size)
            + caught
            + (size - n) * missed
        )
        d_caught = 1 - (size - n) / (size - caught)
        d_size = digamma(size + 1) - digamma(size - n + 1) + missed - d_caught
        d_parameters = self._program.pull_back(
            self._numbers, parameters[0], np.array([d_size, d_caught])
        )
        return value, gradient + self.pull_back(point, d_parameters)


class FullObjective(Objective):
    def __init__(self, model: Structure) -> None:
        super().__init__(model, "mle")
        counts, size = model.counts, model.n_coefficients
        self.records = counts.first_captures.sum(axis=1)
        self._poisson, self._uncaught = slice(size), slice(size, None)
        likelihood, tape = model.likelihood, model.likelihood.captures.tape
        self._chance = likelihood.captures.ever_caught
        self._program = tape.program([self._chance])

    def __call__(self, point: Floats) -> tuple[float, Floats]:
        x, root = point[self._poisson].copy(), point[self._uncaught]
        value, gradient = super().__call__(x)
        if not np.isfinite(value):
            return value, np.zeros(len(point))
        parameters = super().constrain(x[None])[1]
        chance, n = self._program.values(self._chance, parameters)[0], self.records
        uncaught, missed = n * root**2, np.maximum(1 - chance, 1e-300)
        value += np.sum(
            gammaln(n + uncaught + 1)
            - gammaln(uncaught + 1)
            + n * np.log(chance / n)
            + n
            + xlogy(uncaught, missed)
        )
        d_chance = n / chance - uncaught / np.maximum(missed, 1e-16)
        gradient += self.pull_back(
            x, self._program.pull_back(self._chance, parameters[0], d_chance)
        )
        d_uncaught = digamma(n + uncaught + 1) - digamma(uncaught + 1) + np.log(missed)
        return value, np.concatenate([gradient, d_uncaught * 2 * n * root])

    def constrain(self, points: Floats) -> tuple[Floats, Floats]:
        coefficients, parameters = super().constrain(points[:, self._poisson])
        births = self.model.births(parameters)
        size = self.records * (1 + points[:, self._uncaught] ** 2)
        births *= (size / births.sum(axis=-1))[..., None]
        parameters[:, self.model.rows["births"]] = births.reshape(len(points), -1)
        return coefficients, parameters

    def point(self, coefficients: Floats) -> Floats:
        return np.concatenate([super().point(coefficients), np.full(len(self.records), 0.5)])
