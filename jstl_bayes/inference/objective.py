"""A model's log-likelihood or log posterior, on coordinates free of constraints."""

from collections.abc import Callable
from copy import copy
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from jstl_bayes.arrays import Floats
from jstl_bayes.inference.starting import guess
from jstl_bayes.likelihood.kernels import density, layout
from jstl_bayes.model.joint_priors import joint_priors
from jstl_bayes.model.predictors import Block
from jstl_bayes.model.priors import Prior
from jstl_bayes.model.structure import Structure, once_a_model

type Purpose = Literal["mle", "nuts"]

# A maximum on a boundary is an ordinary quadratic peak under the sine and square links, so that an
# optimiser neither stalls on the way there nor sticks there by mistake.
_LINKS = {
    "mle": {
        "levels": density.SINE,
        "shares": density.SINE,
        "splits": density.SINE,
        "births": density.SQUARE,
    },
    "nuts": {
        "levels": density.LOGISTIC,
        "shares": density.LOGISTIC,
        "splits": density.LOGISTIC,
        "births": density.SOFTPLUS,
    },
}
_COMMON_LINKS = {
    "baseline": density.LOGISTIC,
    "sd": density.EXPONENTIAL,
    "size_ratios": density.EXPONENTIAL,
}
_INVERSES: dict[int, Callable[[Floats], Floats]] = {
    density.IDENTITY: lambda value: value,
    density.LOGISTIC: lambda value: np.log(value / (1 - value)),
    density.EXPONENTIAL: np.log,
    density.SOFTPLUS: lambda value: value + np.log(-np.expm1(-value)),
    density.SINE: lambda value: np.arcsin(np.sqrt(value)),
    density.SQUARE: np.sqrt,
}


def _prior_row(prior: Prior | None) -> list[float]:
    if prior is None or prior.family == "Uniform":
        return [density.FLAT, 0, 0, 0]
    family, arguments = {
        "Beta": (density.BETA, prior.arguments),
        "LogitNormal": (density.LOGIT_NORMAL, prior.arguments),
        "Normal": (density.NORMAL, prior.arguments),
        "StudentT": (density.STUDENT_T, prior.arguments),
        "LogNormal": (density.LOG_NORMAL, prior.arguments),
        "Gamma": (density.GAMMA, prior.arguments),
        "HalfNormal": (density.NORMAL, (0.0, *prior.arguments)),
        "Exponential": (density.GAMMA, (1.0, *prior.arguments)),
        "Reciprocal": (density.GAMMA, (0.0, 0.0)),
    }[prior.family]
    return [family, *arguments, *[0.0] * (3 - len(arguments))]


class Objective:
    """The function to maximise or sample.

    The purpose ``mle`` gives the log-likelihood, and ``nuts`` the log posterior with its Jacobian.
    """

    def __init__(self, model: Structure, purpose: Purpose) -> None:
        self.model, self.purpose = model, purpose
        self.links = np.array([row for block in model.blocks for row in self._rows(block)])
        births = model.slices["entry_births"]
        self.links[births, layout.SCALE] = guess(model)[births]
        self.tables = self._tables()
        self.packed, self.hidden = layout.pack(self.tables), model.likelihood.hidden

    def _tables(self) -> dict[int, ArrayLike]:
        model, likelihood = self.model, self.model.likelihood
        if self.purpose == "nuts":
            tables = likelihood.tables(
                [log for logs in joint_priors(model).values() for log in logs]
            )
        else:
            tables = likelihood.own_tables
        program, parameters = model.mapping
        return tables | {
            layout.COEFFICIENTS: self.links,
            layout.MAPPING: program.table,
            layout.MAPPED: program.rows(parameters),
            layout.BIRTHS: likelihood.layout.index["births"][
                : 1 if model.entry.same_size else None
            ],
            layout.SIZE_PRIOR: _prior_row(model.size_prior),
        }

    @property
    def is_poisson(self) -> bool:
        """Whether the sum of the births is the mean of N, and has its Poisson variance too."""
        return type(self) is Objective and not self.model.entry.same_size

    def scale_births(self, scales: Floats) -> None:
        """For NUTS, births are sampled on a log scale below these sizes and a linear one above."""
        self.links[self.model.slices["entry_births"], layout.SCALE] = scales
        self.packed = layout.pack(self.tables)

    def _rows(self, block: Block) -> list[list[float]]:
        links = _LINKS[self.purpose] | _COMMON_LINKS
        link, rows = links.get(block.role, density.IDENTITY), []
        for i in range(len(block.labels)):
            prior = block.priors[i] if block.priors else None
            low, scale = 0.0, block.scales[i] if block.scales else 1.0
            if self.purpose == "nuts" and prior and prior.family == "Uniform":
                low, scale = prior.arguments[0], prior.arguments[1] - prior.arguments[0]
            rows.append([link, low, scale, *_prior_row(prior)])
        return rows

    def __call__(self, point: Floats) -> tuple[float, Floats]:
        """The value and its gradient."""
        gradient = np.empty(len(point))
        bayesian = self.purpose == "nuts"
        value = density.log_density(point, self.packed, bayesian, gradient, hidden=self.hidden)
        return value, gradient

    def _linked(self, points: Floats) -> Floats:
        out = np.empty((len(points), 3, len(self.links)))
        density.apply_links(self.links, np.array(points, dtype=float, order="C"), out)
        return out

    def constrain(self, points: Floats) -> tuple[Floats, Floats]:
        """The coefficients (point, n) and the parameters (point, parameter) at each point."""
        coefficients = self._linked(points)[:, density.VALUE]
        return coefficients, self.model.parameters_at(coefficients)

    def pull_back(self, point: Floats, d_parameters: Floats) -> Floats:
        """Turn a gradient by the parameters into one by the coordinates."""
        linked, (program, parameters) = self._linked(point[None])[0], self.model.mapping
        d_coefficients = program.pull_back(parameters, linked[density.VALUE], d_parameters)
        return d_coefficients * linked[density.SLOPE]

    def point(self, coefficients: Floats) -> Floats:
        """The coordinates of some coefficients. Any outside a prior's range go to its middle."""
        links = self.links[:, layout.LINK].astype(int)
        values = (coefficients - self.links[:, layout.LOWEST]) / self.links[:, layout.SCALE]
        values[(links == density.LOGISTIC) & ((values <= 0) | (values >= 1))] = 0.5
        for link in set(links.tolist()):
            values[links == link] = _INVERSES[link](values[links == link])
        return values


def likelihood_objective(model: Structure) -> Objective:
    """A model's conditional log-likelihood, whose tables are made only once."""
    objective = copy(_without_its_model(model))
    objective.model = model
    return objective


@once_a_model
def _without_its_model(model: Structure) -> Objective:
    """If what a model keeps pointed back at it, a search's discarded models would fill memory."""
    objective = Objective(model, "mle")
    del objective.model
    return objective
