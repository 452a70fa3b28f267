"""What every fit warns of, whichever method is used."""

import numpy as np

from jstl_bayes.arrays import Floats
from jstl_bayes.histories.axes import RESERVED
from jstl_bayes.inference.unused import not_used
from jstl_bayes.likelihood import expected
from jstl_bayes.model.joint_priors import entrants
from jstl_bayes.model.structure import Structure
from jstl_bayes.warning_kinds import of_data, of_model
from jstl_bayes.warning_kinds.kind import Caution

INFLATION_LIMIT = 0.05
RECORDS_PER_BIRTHS = 8
RARELY_RETURNS = 0.9  # a stay_away above this


def recycling_inflation(model: Structure, parameters: Floats) -> float:
    """By what fraction recycling would inflate the plain model's N, at these parameters.

    It is the expected number of ended records that return tagless, over the other records.
    """
    likelihood, starts = model.likelihood, model.counts.first_captures
    if len(likelihood.states) > 1:
        caught, records = (
            likelihood.values(each * likelihood.captures.births, parameters[None]).sum()
            for each in entrants(model, unrecognised=1.0)
        )
        return float(records / caught - 1)
    returns = expected.tagless_returns(likelihood, parameters[None])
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
    side = "high" if given < without else "low"
    return [of_model.ODDS_NOT_RATIOS(without=without, given=given, side=side)]


def _settings_warnings(model: Structure) -> list[str]:
    """Warnings about settings that may not mean what the user takes them to."""
    spec, found = model.specification, list(model.advice)
    for name in sorted(model.variables & RESERVED & set(model.coordinates.columns) - {"group"}):
        found.append(of_data.RESERVED_NAME(name=name))
    for name in sorted(set(spec.individual or ()) - model.variables):
        found += not_used([f"the individual covariate {name!r}"], "No formula names it.")
    if measured := model.coordinates.measurements:
        found += [
            of_data.MISSING_COVARIATE(name=name, number=number, records=model.counts.n_records)
            for name, number in measured.filled.items()
        ]
    if spec.shared_n and model.design.n_groups == 1:
        found += not_used(["shared_n"], "The data have only one group.")
    if spec.since_classes and model.coordinates.since_classes == 1:
        found += not_used(["since_classes"], "No formula names since or Since.")
    if spec.marks_visible and not (model.reports("resight") and model.counts.has_permanent_marks):
        found += not_used(["marks_visible"], "It needs both permanent marks and resightings.")
    if spec.recycling and model.survival_only:
        reason = "Survival alone is estimated the same way whether or not records are recycled."
        found += not_used(["recycling"], reason)
    if spec.evidence and not model.recycling:
        found.append(of_data.NEEDS_RECYCLING(what="The evidence changes no estimate"))
    if model.noted is not None and spec.known_age:
        ages = model.noted.age[model.noted.age >= 0]
        if not len(ages):
            found.append(of_data.NO_KNOWN_AGE(column=spec.known_age))
        elif ages.min() > 0:
            found.append(of_data.ENTRY_AGE_UNSEEN(column=spec.known_age, age=spec.entry_age or 0))
    return found


def _reading_warnings(model: Structure) -> list[str]:
    """The reader's doubts, less those about an unused age where the model does use the column."""
    used = {model.specification.known_age, model.specification.evidence, *model.design.factors}

    def is_settled(doubt: Caution) -> bool:
        return doubt.kind == of_data.UNUSED_AGE.name and doubt.values["column"] in used

    return [doubt for doubt in of_data.doubts_of(model.design.doubts) if not is_settled(doubt)]


def _recycling_warnings(model: Structure, parameters: Floats) -> list[str]:
    found: list[str] = []
    retention, joint_loss = model.predictors["retention"], model.predictors["joint_loss"]
    if not model.recycling:
        if (inflation := recycling_inflation(model, parameters)) > INFLATION_LIMIT:
            found.append(of_model.RECYCLING_IGNORED(inflation=inflation))
        if (model.counts.starts["odds"] != 1).any():
            found.append(of_data.NEEDS_RECYCLING(what="recycled_odds is ignored"))
    elif retention.fixed_at(1.0) and joint_loss.fixed_at(0.0):
        found.append(of_model.NOTHING_RECYCLED())
    return found + odds_warning(model, parameters)


def _absence_warning(model: Structure, parameters: Floats) -> list[str]:
    """Warn where animals that leave are estimated hardly ever to return."""
    rate = model.predictors["stay_away"]
    if not (rate.blocks and model.reports("stay_away")):
        return []
    typical = float(np.median(parameters[model.rows["stay_away"]][rate.free]))
    return [of_model.AWAY_LIKE_DEAD(value=typical)] if typical > RARELY_RETURNS else []


def data_warnings(model: Structure, parameters: Floats) -> list[str]:
    """Warnings about the data and the choice of model, given estimated parameters."""
    found = [*_reading_warnings(model), *_settings_warnings(model)]
    found += _absence_warning(model, parameters)
    if model.survival_only:
        return found
    births, records = len(model.entry.owner), model.counts.n_records
    if model.entry.n_classes.max() > 2 and records < RECORDS_PER_BIRTHS * births:
        found.append(of_model.FEW_RECORDS_PER_BIRTH(births=births, records=records))
    return found + _recycling_warnings(model, parameters)
