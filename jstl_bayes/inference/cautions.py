"""What every fit refuses, and what it warns of, whichever method is used."""

from collections.abc import Sequence

import numpy as np

from jstl_bayes.arrays import Floats
from jstl_bayes.errors import UnfittableData, listed
from jstl_bayes.histories import codes
from jstl_bayes.inference.estimates import Key, name_keys
from jstl_bayes.inference.objective import Objective, guess
from jstl_bayes.model.structure import Structure

INFLATION_LIMIT = 0.05
RECORDS_PER_BIRTHS = 8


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
    objective = Objective(model, "mle")
    if not np.isfinite(objective(objective.point(guess(model)))[0]):
        raise UnfittableData(
            f"{design.source}: the data are impossible under the model's fixed values. "
            f"{_contradiction(model)} Estimate that parameter, or fix it strictly between 0 and 1."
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
    certain += ["entry"] * bool((model.entry.class_of < 0).any())
    return (
        f"Something was observed that a 0 or 1 in {' or '.join(certain) or 'joint_loss'} rules out."
    )


def recycling_inflation(model: Structure, parameters: Floats) -> float:
    """By what fraction recycling would inflate the plain model's N, at these parameters.

    It is the expected number of ended records that return tagless, over the other records.
    """
    starts = model.counts.first_captures
    recycled = np.minimum(model.likelihood.tagless_returns(parameters[None])[0], starts).sum()
    return float(recycled / max(starts.sum() - recycled, 1.0))


def odds_warning(model: Structure, parameters: Floats) -> list[str]:
    """Warn if ``recycled_odds`` is not on the scale of a likelihood ratio.

    True likelihood ratios move the recycling from some records to others, and leave its expected
    total alone. Odds of 0 for the pups and 1 for the rest lower the total, and so bias N upwards.
    """
    starts, draw = model.likelihood.starts, parameters[None]
    if (starts["odds"] == 1).all():
        return []
    where = (0, starts["group"], starts["occasion"])
    share = (
        1
        - model.likelihood.new_animals(draw)[where] / model.likelihood.expected_starts(draw)[where]
    )
    weight = np.minimum(starts["odds"], 1e12) * share
    without, given = (
        starts["count"] @ share,
        starts["count"] @ (weight / (weight + 1 - share + 1e-300)),
    )
    if abs(given - without) < max(3 * np.sqrt(without + 1), 0.1 * without):
        return []
    return [
        f"recycled_odds changes the expected number recycled from {without:,.0f} to {given:,.0f}, "
        f"so N may be far too {'high' if given < without else 'low'}. The odds must be likelihood "
        "ratios, which average 1 over truly new animals: if a share s of those have odds 0, as "
        "pups do, the other records need 1 / (1 - s), not 1. Compare a fit without the column."
    ]


def assumptions(model: Structure) -> list[str]:
    """What the result rests on that the data cannot test."""
    notes = []
    if model.design.tags == 1 and model.predictors["retention"].fixed_at(1.0):
        notes.append("With one tag an animal, tag loss cannot be seen: retention is fixed at 1.")
    if model.recycling:
        parts = []
        for name in ("unrecognised", "joint_loss"):
            predictor = model.predictors[name]
            if not predictor.blocks:
                parts.append(
                    f"{name} is fixed at {listed(f'{v:g}' for v in np.unique(predictor.constants))}"
                )
            elif name == "unrecognised" or not model.counts.has_permanent_marks:
                parts.append(f"{name} rests on its prior")
        notes.append(
            "The data cannot test for recycling: the number recycled follows from survival, "
            f"capture and tag loss. Here {' and '.join(parts)}."
        )
    return notes


def data_warnings(model: Structure, parameters: Floats) -> list[str]:
    """Warnings about the data and the choice of model, given estimated parameters."""
    counts, found = model.counts, list(model.design.doubts)
    n_births = len(model.entry.blocks[0].labels)
    if model.entry.n_classes > 2 and counts.n_records < RECORDS_PER_BIRTHS * n_births:
        found.append(
            f"{n_births} births are estimated from only {counts.n_records} records. None can be "
            "negative, so N tends to be too high, and its posterior depends on the entry prior. "
            "Consider --entry '~1' (entry='~1'), or fewer occasions."
        )
    if not model.recycling:
        if (inflation := recycling_inflation(model, parameters)) > INFLATION_LIMIT:
            found.append(
                f"If animals that lost every tag were tagged again as new, N is about "
                f"{inflation:.0%} too high. Unless they were recognised and left out, fit with "
                "--recycling (recycling=True)."
            )
        if (counts.starts["odds"] != 1).any():
            found.append("recycled_odds is ignored without --recycling (recycling=True).")
    elif model.predictors["retention"].fixed_at(1.0) and model.predictors["joint_loss"].fixed_at(
        0.0
    ):
        found.append("No tag can be lost in this model, so none is recycled. Set retention.")
    return found + odds_warning(model, parameters)


def unearned_precision(model: Structure, parameters: Floats) -> list[str]:
    """Warn where draws of a parameter that is only an assumption have left its prior."""
    found = []
    for block in model.blocks:
        assumed = block.parameter == "unrecognised" or (
            block.parameter == "joint_loss" and not model.counts.has_permanent_marks
        )
        if not (assumed and block.role == "levels" and len(block.labels) == 1):
            continue
        draws, deciles = model.split(parameters)[block.parameter], np.array([0.1, 0.5, 0.9])
        after = np.quantile(model.predictors[block.parameter].levels_in(draws), deciles)
        before = block.priors[0].quantile(deciles)
        if not before[0] < after[1] < before[2] or np.ptp(after) < np.ptp(before) / 2:
            found.append(
                f"{block.parameter} has moved away from its prior, to about {after[1]:.2g}. No "
                "observation measures it: only limits such as births >= 0 can move it, and so can "
                "any misfit of the model. Do not trust this precision. Fix it at several values "
                "instead, with jstl sensitivity."
            )
    return found


def confounding_warning(model: Structure, keys: Sequence[Key]) -> list[str]:
    """Name the confounded parameters, the abundances that they spoil, and the likely cause."""
    if not keys:
        return []
    numbers = ("births", "abundance", "N", "recycled")
    causes = [key for key in keys if key.parameter in model.predictors] or keys
    spoilt = [
        k
        for k in keys
        if k.parameter in numbers and (k.parameter != "recycled" or k.occasion is None)
    ]
    names, hints = {key.parameter for key in causes}, []
    if "p" in names and "occasion" in model.predictors["p"].grid.dims:
        hints.append(
            "With p free at every occasion, the first p cannot be told from the first births, nor "
            "the last from the last survival: constrain p, or fix it at those occasions."
        )
    if "retention" in names and not (model.counts.starts["tags"] == codes.BOTH_TAGS).any():
        hints.append("Without double tags, tag loss looks like death: fix retention.")
    if "joint_loss" in names and not model.counts.has_permanent_marks:
        hints.append(
            "Without permanent marks, joint loss looks like death: fix it or give it an "
            "informative prior."
        )
    if "unrecognised" in names:
        hints.append(
            "Recycled animals look like new ones: fix unrecognised or give it an informative prior."
        )
    outcome = "Their MLEs are arbitrary, and their posteriors depend on the priors."
    sentences = [f"The data cannot identify {name_keys(causes)}."]
    sentences += [f"This spoils {name_keys(spoilt)}."] * bool(spoilt and causes is not keys)
    return [" ".join([*sentences, outcome, *hints])]
