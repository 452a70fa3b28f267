"""Numbers of animals that follow from the parameters: present, by age, and gross."""

from collections.abc import Callable

import numpy as np

from jstl_bayes.arrays import Floats, sum_by
from jstl_bayes.likelihood.expected import batches
from jstl_bayes.likelihood.intervals import HERE, JUST_SEEN, NEVER_SEEN, aged, moved, sampled
from jstl_bayes.likelihood.presence import Presence
from jstl_bayes.likelihood.tape import Term
from jstl_bayes.model.entry import CLOSED
from jstl_bayes.model.structure import Structure, once_a_model


def _released(model: Structure, present: Term, occasion: int) -> Term:
    """Numbers (stratum, state, since, place) after an occasion, less its losses on capture, which
    fall as the captures do."""
    strata, losses = model.likelihood.strata, model.counts.losses_on_capture[:, occasion]
    p_star = model.likelihood.captures.detection.p_star[..., occasion]
    after = sampled(present, p_star)
    if losses.any():
        caught = (present[..., HERE] * p_star).sum()
        share_lost = present.tape.term(losses) / (strata.totals(caught.sum()) + 1e-300)
        left = after[..., JUST_SEEN, HERE] - caught * share_lost[strata.group, None]
        after[..., JUST_SEEN, HERE] = (left + (left * left) ** 0.5) * 0.5  # or 0, if that is more
    return after


@once_a_model
def alive_by_place(model: Structure) -> Term:
    """(stratum, state, occasion, place): N_(j+1) = (N_j - losses_j) phi^t + B_(j+1)."""
    captures = model.likelihood.captures
    numbers = captures.tape.filled(captures.eluding.shape, 0.0)
    numbers[:, :, NEVER_SEEN, :, HERE] = captures.entrants
    for j in range(model.design.n_occasions - 1):
        survivors = moved(_released(model, numbers[:, :, :, j], j), captures.passage[:, :, :, j])
        numbers[:, :, :, j + 1] = numbers[:, :, :, j + 1] + aged(survivors, captures.states)
    return numbers.sum(axis=2)


def alive(model: Structure) -> Term:
    """(stratum, state, occasion): those away are counted too."""
    return alive_by_place(model).sum()


@once_a_model
def parts_of_abundance(model: Structure) -> dict[str, Callable[[Floats], Floats]]:
    """Functions of draws (draw, group, ...), for those of these numbers that the model has."""
    likelihood, numbers = model.likelihood, {}
    if likelihood.layout.uses("leave"):
        numbers["available"] = alive_by_place(model)[..., HERE].sum(axis=1)
    if likelihood.states.transients:
        residents = slice(likelihood.states.n_resident)
        numbers["residents"] = alive(model)[:, residents].sum(axis=1)
        numbers["resident_N"] = likelihood.captures.entrants[:, residents].sum(axis=1).sum()
    totals = {name: likelihood.strata.totals(each) for name, each in numbers.items()}
    return {name: total.tape.function(total) for name, total in totals.items()}


@once_a_model
def abundance_by_age(model: Structure) -> Callable[[Floats], Floats]:
    """A function of draws: (draw, group, animal_age, occasion), with NaN where none can be."""
    totals = model.likelihood.strata.totals(alive(model))
    shape = (model.design.n_groups, -1, model.coordinates.age_classes, model.design.n_occasions)
    by_age = totals.reshape(shape).sum(axis=1)
    values = by_age.tape.function(by_age)
    return lambda draws: np.where(by_age.possible.any(axis=0), values(draws), np.nan)


def gross_size(model: Structure, parameters: Floats) -> Floats:
    """(draw, group): MARK's N*, which adds those that entered and died between two occasions.

    With entry spread evenly over an interval, each birth stands for log(phi) / (phi - 1) of them.
    A transient stands only for itself.
    """
    captures, group = model.likelihood.captures, model.likelihood.strata.group
    terms, sizes = [captures.entrants, captures.alive[:, :, NEVER_SEEN]], []
    residents = slice(captures.states.n_resident)
    program = captures.tape.program(terms)
    for batch in batches(parameters, 2 * captures.entrants.nodes.size):
        entrants, survival = program.values_of(terms, batch)
        survival = np.clip(survival[:, :, residents], 1e-12, 1 - 1e-12)
        entrants[:, :, residents, 1:] *= np.log(survival) / (survival - 1)
        sizes.append(sum_by(group, entrants.sum(axis=(2, 3)), model.design.n_groups))
    return np.concatenate(sizes)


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
