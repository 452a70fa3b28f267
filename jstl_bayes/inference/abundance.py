"""The expected number of animals present, by hidden state."""

import numpy as np

from jstl_bayes.arrays import Floats
from jstl_bayes.model.structure import Structure


def _one_interval_older(numbers: Floats) -> Floats:
    """Numbers (..., animal_age), moved up one class. The last class keeps its own."""
    older = np.zeros(numbers.shape)
    older[..., 1:] = numbers[..., :-1]
    older[..., -1] += numbers[..., -1]
    return older


def _at(rate: Floats, time: int) -> Floats:
    return rate[..., min(time, rate.shape[-1] - 1)]


def abundance_by_state(model: Structure, parameters: Floats, losses: bool = True) -> Floats:
    """(draw, group, mixture, animal_age, occasion): N_(j+1) = (N_j - losses_j) phi^t + B_(j+1).

    Losses on capture are spread over the states as the captures are expected to be.
    """
    layout, sizes = model.likelihood.layout, model.coordinates.sizes
    phi, p, births, classes, ages = (
        parameters[:, layout.index[name]]
        for name in ("phi", "p", "births", "mixture_share", "initial_ages")
    )
    numbers = np.zeros(
        (*births.shape[:2], sizes["mixture"], sizes["animal_age"], sizes["occasion"])
    )
    numbers[..., 0, 1:] = births[:, :, None, 1:] * classes[..., None]
    numbers[..., 0] = births[..., :1, None] * classes[..., None] * ages[:, :, None]
    removed = model.counts.losses_on_capture * losses
    for j, length in enumerate(model.design.intervals):
        released = numbers[..., j]
        if removed[:, j].any():
            caught = released * _at(p, j)
            share = caught / np.maximum(caught.sum(axis=(2, 3), keepdims=True), 1e-300)
            released = np.maximum(released - removed[:, j, None, None] * share, 0.0)
        numbers[..., j + 1] += _one_interval_older(released * _at(phi, j) ** length)
    return numbers


def abundance_by_age(model: Structure, by_state: Floats) -> Floats:
    """(draw, group, animal_age, occasion), with NaN at ages that no animal can have then."""
    anywhere = np.nan_to_num(model.likelihood.layout.fixed, nan=0.5)[None]
    can_occur = abundance_by_state(model, anywhere, losses=False).any(axis=(0, 1, 2))
    return np.where(can_occur, by_state.sum(axis=2), np.nan)
