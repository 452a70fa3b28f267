"""What every fit refuses, whichever method is used."""

import os

import numpy as np

from jstl_bayes.errors import InputError, UnfittableData, listed
from jstl_bayes.inference.objective import likelihood_objective
from jstl_bayes.inference.starting import guess
from jstl_bayes.likelihood.linkage import HiddenLinkage
from jstl_bayes.model.entry import CLOSED
from jstl_bayes.model.specification import SHARES
from jstl_bayes.model.structure import Structure

COPIES = 6  # of the draws, which are held at once while a posterior is put together


def _any_recaptured(model: Structure) -> bool:
    if model.design.visits:
        return bool((model.histories.at_visits.sum(axis=1) > 1).any())
    return len(model.counts.recaptures) > 0


def refuse_hopeless(model: Structure, prior_bounds_size: bool = False) -> None:
    """Raise if the data cannot be fitted at all."""
    design, counts = model.design, model.counts
    capture = model.predictors["p"]
    if not prior_bounds_size:
        empty = [
            g
            for g, n in zip(design.groups, counts.first_captures.sum(axis=1), strict=True)
            if not n
        ]
        if empty:
            raise UnfittableData(
                f"{design.source}: no animal was caught in group {listed(empty)}. Leave it out."
            )
        if np.isnan(capture.constants).all() and not _any_recaptured(model):
            raise UnfittableData(
                f"{design.source}: no animal was ever recaptured, so the data put no upper limit "
                "on N. Fix p at a known value, or use NUTS with a proper prior on N."
            )
    _refuse_impossible_records(model)
    objective = likelihood_objective(model)
    if not np.isfinite(objective(objective.point(guess(model)))[0]):
        raise UnfittableData(
            f"{design.source}: the data are impossible under the model's fixed values. "
            f"{_contradiction(model)} Estimate that parameter, or fix it strictly between 0 and 1."
        )


def _memory() -> float:
    """The bytes that this process could have, or infinity where the system does not say."""
    try:
        import resource

        machine = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
        allowed = resource.getrlimit(resource.RLIMIT_AS)[0]
    except (ImportError, ValueError, OSError):
        return np.inf
    return machine if allowed == resource.RLIM_INFINITY else min(machine, allowed)


def refuse_too_many_draws(model: Structure, draws: int) -> None:
    """Raise before sampling if the draws, and all that follows from them, could not be held."""
    by_occasion = model.design.n_occasions * (model.design.n_groups + 1)
    values = len(model.likelihood.layout) + by_occasion * (8 + model.coordinates.age_classes)
    room = int(_memory() / (8 * COPIES * values)) if _memory() < np.inf else draws
    if draws > room:
        raise InputError(
            f"{draws:,} draws of this model would not fit in memory, where there is room for about "
            f"{room:,} in all the chains together. Lower --draws or --chains."
        )


def _refuse_impossible_records(model: Structure) -> None:
    """Name the rows that the model rules out in every hidden state."""
    linkage = model.likelihood.linkage
    if len(model.likelihood.states) == 1 or not isinstance(linkage, HiddenLinkage):
        return
    record_of = model.likelihood.records.pieces.record_of
    rows = model.histories.rows[np.isin(record_of, linkage.impossible)]  # type: ignore[arg-type]
    if len(rows):
        ages = (
            "A known age must be one that an animal can have reached: animals present at the "
            "first occasion have the --initial-ages, and later ones enter at the --entrant-ages, "
            "which is the youngest by default. "
        ) * bool(model.specification.known_age)
        raise UnfittableData(
            f"{model.design.source}, rows {listed(np.unique(rows))}: these records are impossible "
            f"at every age and in every class that the model allows. {ages}{_contradiction(model)} "
            "Correct the records, or estimate what is fixed."
        )


def _contradiction(model: Structure) -> str:
    counts, fixed = model.counts, model.predictors
    if fixed["retention"].fixed_at(1.0) and (counts.steps["before"] != counts.steps["after"]).any():
        return "Tags were lost, but retention is fixed at 1."
    if model.recycling and np.isinf(counts.starts["odds"]).any():
        return (
            "Some records are certainly recycled, which needs retention < 1 and unrecognised > 0."
        )
    certain = [
        name
        for name in ("phi", "p", "retention")
        if np.isin(fixed[name].constants, (0.0, 1.0)).any()
        and not (name == "retention" and fixed[name].fixed_at(1.0))
    ]
    certain += ["entry"] * bool((model.entry.class_of == CLOSED).any())
    certain += [n for n in SHARES if (fixed[n].constants == 0).any()]
    return (
        f"Something was observed that a 0 or 1 in {' or '.join(certain) or 'joint_loss'} rules out."
    )
