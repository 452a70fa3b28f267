"""Exact draws from a model's joint prior."""

import numpy as np

from jstl_bayes.arrays import Floats
from jstl_bayes.errors import InputError
from jstl_bayes.inference.starting import guess
from jstl_bayes.model.joint_priors import class_means, class_order, entrants
from jstl_bayes.model.structure import Structure

BATCH, MAX_BATCHES = 1000, 2000


def _propose(model: Structure, rng: np.random.Generator) -> Floats:
    """One batch of coefficients, less those that the joint priors reject.

    The record-share prior is Dirichlet(1) on the shares of the records, times prod(chance of being
    caught / expected records), which is at most 1 and so serves as a chance of acceptance. So does
    the preference for mixture classes in order.
    """
    entry, likelihood = model.entry, model.likelihood
    coefficients = np.tile(guess(model), (BATCH, 1))
    for block in model.blocks:
        for i, prior in enumerate(block.priors):
            coefficients[:, model.slices[block.name].start + i] = prior.quantile(rng.random(BATCH))
    parameters = model.parameters_at(coefficients)
    in_order = likelihood.log_values(class_order(model), parameters)
    if model.survival_only:
        return coefficients[np.log(rng.random(BATCH)) < in_order]
    weights = rng.gamma(sum(model.entry_prior.arguments) or 1.0, size=(BATCH, len(entry.owner)))
    chance = np.exp(in_order)
    if model.entry_prior.family == "RecordShare":
        caught, records = (
            likelihood.values(class_means(model, each), parameters) + 1e-300
            for each in entrants(model)
        )
        weights /= records
        chance *= (caught / records).prod(axis=1)
    accepted = rng.random(BATCH) < chance

    weights += 1e-300
    shares = weights / (weights @ (entry.owner[:, None] == entry.owner))
    sizes = model.size_prior.quantile(rng.random((BATCH, model.design.n_groups)))
    totals = shares * sizes[:, entry.owner]
    coefficients[:, model.slices["entry_births"]] = totals[:, ~entry.is_split]
    if "entry_size_ratios" in model.slices:
        coefficients[:, model.slices["entry_size_ratios"]] = sizes[:, 1:] / sizes[:, :1]
    if "entry_splits" in model.slices:
        coefficients[:, model.slices["entry_splits"]] = entry.splits_of(totals)
    return coefficients[accepted]


def draw_prior(model: Structure, draws: int, rng: np.random.Generator) -> Floats:
    """The likelihood's parameters (draw, parameter), drawn from the prior."""
    if model.size_prior.family == "Reciprocal" and not model.survival_only:
        raise InputError(
            "The default prior on N is improper, so nothing can be drawn from it. Give one, as in "
            "priors={'N': 'LogNormal(median=1000, sigma=0.5)'}."
        )
    kept = []
    for _ in range(MAX_BATCHES):
        kept.append(_propose(model, rng))
        if sum(map(len, kept)) >= draws:
            return model.parameters_at(np.concatenate(kept)[:draws])
    raise InputError(
        "These priors imply so much recycling that too few draws pass the record-share prior. For "
        "prior simulation, use priors={'entry': 'Dirichlet(1)'}."
    )
