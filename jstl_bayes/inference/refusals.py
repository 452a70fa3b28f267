"""What every fit refuses, whichever method is used."""

import numpy as np

from jstl_bayes.errors import UnfittableData, listed
from jstl_bayes.inference.objective import likelihood_objective
from jstl_bayes.inference.starting import guess
from jstl_bayes.likelihood.linkage import HiddenLinkage
from jstl_bayes.model.entry import CLOSED
from jstl_bayes.model.specification import SHARES
from jstl_bayes.model.structure import Structure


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
        recaught = counts.m_array.sum(axis=(1, 2)) > 0
        if np.isnan(capture.constants).all() and not recaught.any():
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


def _refuse_impossible_records(model: Structure) -> None:
    """Name the rows that the model rules out in every hidden state."""
    linkage = model.likelihood.linkage
    if len(model.likelihood.states) == 1 or not isinstance(linkage, HiddenLinkage):
        return
    record_of = model.likelihood.records.pieces.record_of
    rows = model.stratified.rows[np.isin(record_of, linkage.impossible)]  # type: ignore[arg-type]
    if len(rows):
        ages = (
            "A known age must be one that an animal can have reached: entrants after the first "
            "occasion have age 0, and those present then have the initial ages. "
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
