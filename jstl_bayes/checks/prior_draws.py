"""Exact draws from a model's joint prior."""

import numpy as np

from jstl_bayes.arrays import Floats
from jstl_bayes.errors import InputError
from jstl_bayes.inference.objective import Objective, guess
from jstl_bayes.likelihood.record_share import per_entrant
from jstl_bayes.model.structure import Structure

BATCH, MAX_BATCHES = 1000, 2000


def _propose(model: Structure, objective: Objective, rng: np.random.Generator) -> Floats:
    """One batch of coefficients, less those that the record-share prior rejects.

    That prior is Dirichlet(1) on the shares of the records, times prod(chance of being caught /
    expected records), which is at most 1 and so serves as a chance of acceptance.
    """
    entry, n_groups = model.entry, model.design.n_groups
    coefficients = np.tile(guess(model), (BATCH, 1))
    for block in model.blocks:
        for i, prior in enumerate(block.priors):
            coefficients[:, model.slices[block.name].start + i] = prior.quantile(rng.random(BATCH))
    births = coefficients[:, model.slices["entry_births"]]
    weights = rng.gamma(sum(model.entry_prior.arguments) or 1.0, size=births.shape) + 1e-300
    accepted = np.ones(BATCH, dtype=bool)
    if model.entry_prior.family == "RecordShare":
        yields = per_entrant(objective.constrain(coefficients)[1], objective.packed)
        member = entry.class_of[..., None] == np.arange(births.shape[1])
        caught, records = (
            np.einsum("dgsj,gjc->sdc", yields, member / member.sum(axis=(0, 1))) + 1e-300
        )
        weights /= records
        accepted = rng.random(BATCH) < (caught / records).prod(axis=1)
    weights = weights.reshape(BATCH, -1, entry.n_classes)
    sizes = model.size_prior.quantile(rng.random((BATCH, n_groups)))
    shares = weights / weights.sum(axis=-1, keepdims=True)
    births[...] = (shares * sizes[:, : shares.shape[1], None]).reshape(births.shape)
    if entry.shared:
        coefficients[:, model.slices["entry_size_ratios"]] = sizes[:, 1:] / sizes[:, :1]
    return coefficients[accepted]


def draw_prior(model: Structure, draws: int, rng: np.random.Generator) -> Floats:
    """The likelihood's parameters (draw, group, width), drawn from the prior."""
    if model.size_prior.family == "Reciprocal":
        raise InputError(
            "The default prior on N is improper, so nothing can be drawn from it. Give one, as in "
            "priors={'N': 'LogNormal(median=1000, sigma=0.5)'}."
        )
    objective, kept = Objective(model, "coefficients"), []
    for _ in range(MAX_BATCHES):
        kept.append(_propose(model, objective, rng))
        if sum(map(len, kept)) >= draws:
            return objective.constrain(np.concatenate(kept)[:draws])[1]
    raise InputError(
        "These priors imply so much recycling that too few draws pass the record-share prior. For "
        "prior simulation, use priors={'entry': 'Dirichlet(1)'}."
    )
