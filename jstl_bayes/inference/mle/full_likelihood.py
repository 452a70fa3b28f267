"""The full likelihood, in which N is a real-valued parameter of a binomial, as in MARK's POPAN.

The Poisson likelihood is the conditional one times a factor that only sets the scale of births.
So the full one is that, less the factor's maximum, times Binomial(records | N, P(ever caught)).
Each group gains one coordinate, the root of its uncaught animals over its records.
"""

import numpy as np
from scipy.special import digamma, gammaln, xlogy

from jstl_bayes.arrays import Floats
from jstl_bayes.errors import InputError
from jstl_bayes.histories.counts import Counts
from jstl_bayes.inference.objective import Objective
from jstl_bayes.likelihood.density import pull_back
from jstl_bayes.likelihood.packing import Likelihood
from jstl_bayes.model.structure import Structure


class FullObjective(Objective):
    def __init__(self, model: Structure) -> None:
        if model.recycling:
            raise InputError(
                "The full likelihood needs the number of animals caught, which recycling leaves "
                "unknown. Use the conditional likelihood, or NUTS."
            )
        super().__init__(model, "mle")
        counts, size = model.counts, model.n_coefficients
        self.records = counts.first_captures.sum(axis=1)
        self._poisson, self._uncaught = slice(size), slice(size, None)
        tables = (counts.starts, counts.recaptures, counts.steps, counts.ends, counts.losses)
        # With no records, the log-likelihood is minus the expected number of them.
        self._no_records = Likelihood(
            Counts(counts.design, *(table[:0] for table in tables)),
            by_cohort=model.likelihood.n_cohorts > 1,
        )

    def __call__(self, point: Floats) -> tuple[float, Floats]:
        x, root = point[self._poisson].copy(), point[self._uncaught]
        value, gradient = super().__call__(x)
        if not np.isfinite(value):
            return value, np.zeros(len(point))
        parameters = super().constrain(x[None])[1][0]
        d_caught = -self._no_records(parameters)[1]
        births, n = self.model.split(parameters)["births"], self.records
        size, uncaught = births.sum(axis=1), n * root**2
        chance = (self.model.split(d_caught)["births"] * births).sum(axis=1) / size
        missed = np.maximum(1 - chance, 1e-300)
        value += np.sum(
            gammaln(n + uncaught + 1)
            - gammaln(uncaught + 1)
            + n * np.log(chance / n)
            + n
            + xlogy(uncaught, missed)
        )
        self.model.split(d_caught)["births"][...] -= chance[:, None]
        d_parameters = (
            d_caught * ((n / chance - uncaught / np.maximum(missed, 1e-16)) / size)[:, None]
        )
        d_uncaught = digamma(n + uncaught + 1) - digamma(uncaught + 1) + np.log(missed)
        gradient += pull_back(x, self.packed, d_parameters)
        return value, np.concatenate([gradient, d_uncaught * 2 * n * root])

    def constrain(self, points: Floats) -> tuple[Floats, Floats]:
        coefficients, parameters = super().constrain(points[:, self._poisson])
        births = self.model.split(parameters)["births"]
        size = self.records * (1 + points[:, self._uncaught] ** 2)
        births *= (size / births.sum(axis=-1))[..., None]
        return coefficients, parameters

    def point(self, coefficients: Floats) -> Floats:
        return np.concatenate([super().point(coefficients), np.full(len(self.records), 0.5)])
