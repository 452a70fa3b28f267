"""What every fit warns of, whichever method is used."""

from collections.abc import Sequence

import numpy as np

from jstl_bayes.arrays import Floats
from jstl_bayes.histories import codes
from jstl_bayes.histories.axes import RESERVED
from jstl_bayes.inference.assumptions import identified_by_form
from jstl_bayes.inference.estimates import Key, name_keys
from jstl_bayes.likelihood import expected
from jstl_bayes.model.joint_priors import entrants
from jstl_bayes.model.specification import SHARES
from jstl_bayes.model.structure import Structure

INFLATION_LIMIT = 0.05
RECORDS_PER_BIRTHS = 8


def recycling_inflation(model: Structure, parameters: Floats) -> float:
    """By what fraction recycling would inflate the plain model's N, at these parameters.

    It is the expected number of ended records that return tagless, over the other records.
    """
    likelihood, starts = model.likelihood, model.counts.first_captures
    if len(likelihood.states) > 1:
        caught, records = (
            likelihood.values(each * likelihood.captures.population_births, parameters[None]).sum()
            for each in entrants(model, unrecognised=1.0)
        )
        return float(records / caught - 1)
    returns = likelihood.by_population(expected.tagless_returns(likelihood, parameters[None]))
    recycled = np.minimum(returns[0], starts).sum()
    return float(recycled / max(starts.sum() - recycled, 1.0))


def odds_warning(model: Structure, parameters: Floats) -> list[str]:
    """Warn if ``recycled_odds`` is not on the scale of a likelihood ratio.

    True likelihood ratios move the recycling from some records to others, and leave its expected
    total alone. Odds of 0 for the pups and 1 for the rest lower the total, and so bias N upwards.
    """
    starts, draw = model.counts.starts, parameters[None]
    if not model.recycling or model.specification.evidence or (starts["odds"] == 1).all():
        return []
    where = (0, starts["group"], starts["occasion"])
    new = expected.new_animals(model.likelihood, draw)[where]
    share = 1 - new / expected.expected_starts(model.likelihood, draw)[where]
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
        "pups do, the other records need 1 / (1 - s), not 1. Use --evidence COLUMN "
        "instead, which estimates the ratios."
    ]


def _settings_warnings(model: Structure) -> list[str]:
    """Warnings about settings that may not mean what the user takes them to."""
    spec, found = model.specification, list(model.advice)
    for name in sorted(model.variables & RESERVED & set(model.coordinates.columns) - {"group"}):
        found.append(
            f"In a formula, {name!r} is the package's own variable, and not the data's column of "
            f"that name. To use the column, rename it with --read rename={name}:{name}_class."
        )
    for name in sorted(set(spec.individual or ()) - model.variables):
        found.append(f"Not used: the individual covariate {name!r}. No formula names it.")
    for name, number in (
        model.coordinates.strata.filled if model.coordinates.strata else {}
    ).items():
        found.append(
            f"{name!r} is missing for {number:,} of {model.counts.n_records:,} records, which were "
            "given its mean. That makes its effect less certain than it looks, and is misleading "
            "if those animals differ from the others."
        )
    if spec.shared_n and model.design.n_groups == 1:
        found.append("Not used: shared_n. The data have only one group.")
    if spec.evidence and not model.recycling:
        found.append("The evidence changes no estimate without --recycling (recycling=True).")
    if model.noted is not None and spec.known_age:
        ages = model.noted.age[model.noted.age >= 0]
        if not len(ages):
            found.append(f"No age is known: every cell of {spec.known_age!r} is empty.")
        elif ages.min() > 0:
            found.append(
                f"No animal in {spec.known_age!r} has the age at which animals enter, "
                f"{spec.entry_age or 0}. So N counts younger animals that were never caught, of "
                "which the data say little. To count only from the youngest age that was caught, "
                "give that age as --entry-age (entry_age)."
            )
    return found


def _open_doubts(model: Structure) -> list[str]:
    """The reader's doubts, less those about an unused age where the model does use the column."""
    used = {model.specification.known_age, model.specification.evidence, *model.design.factors}
    settled = tuple(f"The column {name!r} looks like an age" for name in used)
    return [doubt for doubt in model.design.doubts if not doubt.startswith(settled)]


def data_warnings(model: Structure, parameters: Floats) -> list[str]:
    """Warnings about the data and the choice of model, given estimated parameters."""
    counts, found = (
        model.counts,
        [*_open_doubts(model), *_settings_warnings(model), *identified_by_form(model)],
    )
    n_births = len(model.entry.owner)
    if model.entry.n_classes.max() > 2 and counts.n_records < RECORDS_PER_BIRTHS * n_births:
        found.append(
            f"{n_births} births are estimated from only {counts.n_records} records. None can be "
            "negative, so N tends to be too high, and its posterior depends on the entry prior. "
            "Use --entry '~(1|time)' (entry='~(1|time)'), which draws the births together as far "
            "as the data allow. It needs NUTS: for the MLE, consider --entry '~1'."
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
    if model.recycling and model.specification.evidence and names & {*SHARES[2:], "joint_loss"}:
        hints.append(
            "Evidence identifies recycling once enough of its chances are fixed, as in --fix "
            "'evidence_recycled[scar]=0.7' --fix 'evidence_new[scar]=0'."
        )
    if "initial_ages" in names:
        hints.append(
            "The ages at the first occasion need known ages, or rates that differ by age: "
            "otherwise set --initial-ages."
        )
    outcome = "Their MLEs are arbitrary, and their posteriors depend on the priors."
    sentences = [f"The data cannot identify {name_keys(causes)}."]
    sentences += [f"This spoils {name_keys(spoilt)}."] * bool(spoilt and causes is not keys)
    return [" ".join([*sentences, outcome, *hints])]
