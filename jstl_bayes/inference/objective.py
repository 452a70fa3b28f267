"""A model's log-likelihood or log posterior, on coordinates free of constraints."""

from collections.abc import Callable
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from jstl_bayes.arrays import Floats
from jstl_bayes.likelihood import density, layout
from jstl_bayes.model.predictors import Block
from jstl_bayes.model.priors import Prior
from jstl_bayes.model.structure import Structure

type Purpose = Literal["mle", "nuts", "coefficients"]

# A maximum on a boundary is an ordinary quadratic peak under the sine and square links, so that an
# optimiser neither stalls on the way there nor sticks there by mistake.
_LINKS = {
    "mle": {"levels": density.SINE, "births": density.SQUARE},
    "nuts": {"levels": density.LOGISTIC, "births": density.SOFTPLUS},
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


def _terms(
    cells: ArrayLike, weight: ArrayLike, first: ArrayLike, second: ArrayLike = density.ALONE
) -> Floats:
    return np.column_stack(np.broadcast_arrays(cells, weight, first, second)).astype(float)


def mapping_tables(model: Structure) -> list[ArrayLike]:
    """The parts of ``packed`` from CELLS to SIZE_PRIOR, which the links do not affect."""
    start = {name: where.start for name, where in model.slices.items()}
    gather = np.zeros(model.likelihood.shape)
    views, cells, terms, n_cells = model.split(gather), [np.zeros((1, 2))], [], 1
    for name, predictor in model.predictors.items():
        free, row_of = n_cells + predictor.free, predictor.grid.row_of
        views[name][...] = np.where(row_of < 0, 0, n_cells + row_of)
        is_logit = np.isnan(predictor.constants) & (f"{name}_levels" not in start)
        cells.append(np.column_stack([is_logit, np.nan_to_num(predictor.constants)]))
        n_cells += len(is_logit)
        for block in predictor.blocks:
            first = start[block.name]
            if block.role == "levels":
                terms.append(_terms(free, 1, first + predictor.level_of))
            elif block.role == "baseline":
                terms.append(_terms(free, 1, first, density.AS_LOGIT))
            elif block.role == "effects":
                row, column = np.nonzero(predictor.effects_matrix)
                terms.append(
                    _terms(free[row], predictor.effects_matrix[row, column], first + column)
                )
            elif block.role == "offsets":
                terms.append(_terms(free, 1, first + predictor.offset_of, start[f"{name}_sd"]))

    entry = model.entry
    classes = np.where(entry.class_of < 0, -1, start["entry_births"] + entry.class_of)
    group, occasion = np.nonzero(classes >= 0)
    own = n_cells + np.arange(len(group))
    views["births"][group, occasion] = own
    cells.append(np.zeros((len(own), 2)))
    ratio = np.where(
        entry.shared & (group > 0), start.get("entry_size_ratios", 0) + group - 1, density.ALONE
    )
    terms.append(_terms(own, entry.fraction[group, occasion], classes[group, occasion], ratio))
    return [
        np.concatenate(cells),
        np.concatenate(terms),
        gather,
        classes,
        [entry.shared, sum(model.entry_prior.arguments)],
        _prior_row(model.size_prior),
    ]


def guess(model: Structure, rng: np.random.Generator | None = None) -> Floats:
    """Plausible coefficients: central ones, or scattered ones if ``rng`` is given."""

    def between(low: float, high: float, size: int) -> Floats:
        return rng.uniform(low, high, size) if rng else np.full(size, (low + high) / 2)

    per_unit = 1 / np.mean(model.design.intervals)
    coefficients = np.empty(model.n_coefficients)
    starts = model.counts.first_captures + 1
    for block in model.blocks:
        size = len(block.labels)
        if block.kind == "probability":
            values = between(0.2, 0.8, size)
            if block.parameter in ("phi", "retention"):
                values = between(0.45, 0.95, size) ** per_unit
            elif block.parameter == "joint_loss":
                values = 1 - between(0.85, 0.97, size) ** per_unit
            values = np.clip(values, 1e-6, 1 - 1e-12)
        elif block.role == "births":
            classes = model.entry.class_of[: 1 if model.entry.shared else None]
            caught = starts[: len(classes)][classes >= 0]
            values = np.bincount(classes[classes >= 0], caught) * between(1.0, 2.0, size)
        elif block.role == "size_ratios":
            values = starts[1:].sum(axis=1) / starts[0].sum() * between(0.8, 1.2, size)
        elif block.role == "sd":
            values = between(0.1, 0.5, size)
        else:
            values = between(-0.3, 0.3, size) * (block.scales or 1.0)
        coefficients[model.slices[block.name]] = values
    return coefficients


class Objective:
    """The function to maximise or sample.

    Parameters
    ----------
    purpose
        ``mle`` gives the log-likelihood, and ``nuts`` the log posterior with its Jacobian. With
        ``coefficients`` the coordinates are the coefficients themselves.
    birth_scales
        For NUTS, births are sampled on a log scale below these sizes and a linear one above.
    """

    def __init__(
        self, model: Structure, purpose: Purpose, birth_scales: Floats | None = None
    ) -> None:
        self.model, self.purpose = model, purpose
        self.links = np.array([row for block in model.blocks for row in self._rows(block)])
        if purpose != "coefficients":
            births = model.slices["entry_births"]
            self.links[births, 2] = guess(model)[births] if birth_scales is None else birth_scales
        self.matrices = [*model.likelihood.matrices, self.links, *mapping_tables(model)]
        self.packed = layout.pack(self.matrices)

    def _rows(self, block: Block) -> list[list[float]]:
        links = _LINKS[self.purpose] | _COMMON_LINKS if self.purpose in _LINKS else {}
        link, rows = links.get(block.role, density.IDENTITY), []
        for i in range(len(block.labels)):
            prior = block.priors[i] if block.priors else None
            low, scale = 0.0, block.scales[i] if block.scales and links else 1.0
            if self.purpose == "nuts" and prior and prior.family == "Uniform":
                low, scale = prior.arguments[0], prior.arguments[1] - prior.arguments[0]
            rows.append([link, low, scale, *_prior_row(prior)])
        return rows

    def __call__(self, point: Floats) -> tuple[float, Floats]:
        """The value and its gradient."""
        gradient = np.empty(len(point))
        return density.log_density(point, self.packed, self.purpose == "nuts", gradient), gradient

    def constrain(self, points: Floats) -> tuple[Floats, Floats]:
        """The coefficients (point, n) and the parameters (point, group, width) at each point."""
        return density.constrain(np.array(points, dtype=float, order="C"), self.packed)

    def point(self, coefficients: Floats) -> Floats:
        """The coordinates of some coefficients. Any outside a prior's range go to its middle."""
        values = (coefficients - self.links[:, 1]) / self.links[:, 2]
        values[(self.links[:, 0] == density.LOGISTIC) & ((values <= 0) | (values >= 1))] = 0.5
        for link in set(self.links[:, 0].astype(int).tolist()):
            values[self.links[:, 0] == link] = _INVERSES[link](values[self.links[:, 0] == link])
        return values
