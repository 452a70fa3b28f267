"""Plausible coefficients, from which to start a search."""

import numpy as np

from jstl_bayes.arrays import Floats
from jstl_bayes.model.entry import CLOSED
from jstl_bayes.model.predictors import Block
from jstl_bayes.model.structure import Structure


def _between(low: float, high: float, size: int, rng: np.random.Generator | None) -> Floats:
    return rng.uniform(low, high, size) if rng else np.full(size, (low + high) / 2)


def _probabilities(model: Structure, block: Block, rng: np.random.Generator | None) -> Floats:
    intervals = model.design.intervals
    size, per_unit = len(block.labels), len(intervals) / sum(intervals)
    values = _between(0.2, 0.8, size, rng)
    if block.parameter in ("phi", "retention"):
        values = _between(0.45, 0.95, size, rng) ** per_unit
    elif block.parameter == "joint_loss":
        values = 1 - _between(0.85, 0.97, size, rng) ** per_unit
    elif block.parameter in ("leave", "transient"):
        values /= 2
    elif block.role == "shares":
        values = 2 * values / np.arange(size + 1, 1, -1)
    return np.clip(values, 1e-6, 1 - 1e-12)


def _block(model: Structure, block: Block, rng: np.random.Generator | None) -> Floats:
    if block.kind == "probability":
        return _probabilities(model, block, rng)
    size, starts = len(block.labels), model.counts.first_captures + 1
    if block.role in ("births", "splits"):
        entry = model.entry
        classes = entry.class_of[: len(entry.n_classes)]
        totals = np.bincount(classes[classes != CLOSED], starts[: len(classes)][classes != CLOSED])
        totals *= _between(1.0, 2.0, len(totals), rng)
        if block.role == "splits":
            return entry.splits_of(totals[None])[0]
        largest = starts.sum(axis=1).max() / starts[0].sum() if entry.same_size else 1.0
        return totals[~entry.is_split] * largest
    if block.role == "size_ratios":
        return starts[1:].sum(axis=1) / starts[0].sum() * _between(0.8, 1.2, size, rng)
    if block.role == "sd":
        return _between(0.1, 0.5, size, rng)
    return _between(-0.3, 0.3, size, rng) * (block.scales or 1.0)


def with_rows(model: Structure, coefficients: Floats, name: str, rows: Floats) -> None:
    """Change the coefficients so that one predictor's rows come as near as they can to these."""
    for role, values in model.predictors[name].coefficients_near(rows[None]).items():
        coefficients[model.slices[f"{name}_{role}"]] = values[0]


def set_classes_apart(model: Structure, coefficients: Floats) -> None:
    """Give each rate falling values over the mixture classes. Equal ones would be a saddle."""
    parameters = model.parameters_at(coefficients[None])[0]
    shifts = np.linspace(0.75, -0.75, model.coordinates.mixture)
    for name, rate in model.predictors.items():
        if "mixture" in rate.grid.dims and rate.blocks and name != "mixture_share":
            rows = parameters[model.rows[name]]
            chances = rows[: len(rate.grid)]
            raised = chances * np.exp(shifts[rate.grid.index["mixture"]])
            chances[:] = raised / (raised + 1 - chances)
            with_rows(model, coefficients, name, rows)


def guess(model: Structure, rng: np.random.Generator | None = None) -> Floats:
    """Central coefficients, or scattered ones if ``rng`` is given."""
    coefficients = np.concatenate([_block(model, block, rng) for block in model.blocks])
    if model.coordinates.mixture > 1:
        set_classes_apart(model, coefficients)
    return coefficients
