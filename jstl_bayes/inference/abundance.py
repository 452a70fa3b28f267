"""Numbers of animals that follow from the parameters: present, by age, and gross."""

import numpy as np

from jstl_bayes.arrays import Floats
from jstl_bayes.likelihood.presence import Presence
from jstl_bayes.model.entry import CLOSED
from jstl_bayes.model.structure import Structure, once_a_model


def _one_interval_older(numbers: Floats) -> Floats:
    """Numbers (..., animal_age), moved up one class. The last class keeps its own."""
    older = np.zeros(numbers.shape)
    older[..., 1:] = numbers[..., :-1]
    older[..., -1] += numbers[..., -1]
    return older


def _at(rate: Floats, time: int) -> Floats:
    return rate[..., min(time, rate.shape[-1] - 1)]


def _births_by_class(model: Structure, parameters: Floats) -> Floats:
    """(draw, group or stratum, mixture, occasion)."""
    likelihood, births = model.likelihood, model.births(parameters)
    if model.coordinates.strata:
        births = likelihood.values(likelihood.captures.births, parameters)
    return births[:, :, None] * parameters[:, likelihood.layout.index["mixture_share"], None]


def _removed(model: Structure, caught: Floats, losses: Floats) -> Floats:
    """Each group's losses on capture, spread as the captures (draw, group, *state) are expected."""
    population = model.likelihood.population
    totals = model.likelihood.by_population(caught.sum(axis=(2, 3)))
    each = losses / np.maximum(totals, 1e-300)
    return caught * each[:, slice(None) if population is None else population, None, None]


def abundance_by_state(model: Structure, parameters: Floats, losses: bool = True) -> Floats:
    """(draw, group, mixture, animal_age, occasion): N_(j+1) = (N_j - losses_j) phi^t + B_(j+1)."""
    index, births = model.likelihood.layout.index, _births_by_class(model, parameters)
    phi, p, ages = (parameters[:, index[name]] for name in ("phi", "p", "initial_ages"))
    present, removed = births[..., :1] * ages[:, :, None], model.counts.losses_on_capture * losses
    numbers = [model.likelihood.by_population(present)]
    for j, length in enumerate(model.design.intervals):
        if removed[:, j].any():
            present = np.maximum(present - _removed(model, present * _at(p, j), removed[:, j]), 0.0)
        present = _one_interval_older(present * _at(phi, j) ** length)
        present[..., 0] += births[..., j + 1]
        numbers.append(model.likelihood.by_population(present))
    return np.stack(numbers, axis=-1)


def gross_size(model: Structure, parameters: Floats) -> Floats:
    """(draw, group): MARK's N*, which adds those that entered and died between two occasions.

    With entry spread evenly over an interval, each birth stands for log(phi) / (phi - 1) of them.
    """
    births = _births_by_class(model, parameters)
    youngest = parameters[:, model.likelihood.layout.index["phi"]][:, :, :, 0]
    survival = np.clip(youngest ** np.array(model.design.intervals), 1e-12, 1 - 1e-12)
    gross = births[..., 0] + (births[..., 1:] * np.log(survival) / (survival - 1)).sum(axis=-1)
    return model.likelihood.by_population(gross.sum(axis=2))


def growth(model: Structure, abundance: Floats) -> Floats:
    """Abundance (..., group, occasion) over the one before, or NaN where that must be 0."""
    anyone = (model.entry.class_of != CLOSED).cumsum(axis=1) > 0
    anyone = anyone if abundance.shape[-2] == len(anyone) else anyone.any(axis=0)
    ratios = np.full(abundance.shape, np.nan)
    ratios[..., 1:] = abundance[..., 1:] / np.maximum(abundance[..., :-1], 1e-9)
    ratios[..., 1:] += np.where(anyone[..., :-1], 0.0, np.nan)
    return ratios


@once_a_model
def presence(model: Structure) -> Presence:
    return Presence(model.likelihood)


def abundance_by_age(model: Structure, by_state: Floats) -> Floats:
    """(draw, group, animal_age, occasion), with NaN at ages that no animal can have then."""
    anywhere = np.nan_to_num(model.likelihood.layout.fixed, nan=0.5)[None]
    can_occur = abundance_by_state(model, anywhere, losses=False).any(axis=(0, 1, 2))
    return np.where(can_occur, by_state.sum(axis=2), np.nan)
