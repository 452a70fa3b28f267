"""Averaging estimates over models that need not have the same rates, or the same classes."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, replace
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from jstl_bayes.arrays import Floats
from jstl_bayes.checks.common_groups import CHANCES, Labelled
from jstl_bayes.errors import listed
from jstl_bayes.histories.axes import AXES, RATES
from jstl_bayes.histories.design import Label
from jstl_bayes.inference.estimates import (
    COORDINATES,
    FOLLOWING,
    RESTATED,
    Estimate,
    Key,
    name_keys,
)
from jstl_bayes.inference.mle.delta_method import interval, is_probability, seen_floor
from jstl_bayes.inference.mle.fitting import MLEResult
from jstl_bayes.model.structure import Structure

MOST_LEFT_OUT = 0.1  # the weight of the models that cannot identify a value which is still averaged
# Like the CHANCES, and unlike coefficients or classes' shares, these mean the same in every model.
NUMBERS = (
    *("entry", "b_star", "births", "abundance", "growth", "present", "available", "residents"),
    *("N", "gross_N", "resident_N", "recycled", "animals_seen"),
)
_ZERO_IF_ABSENT = ("joint_loss", "leave", "transient", "resight")
_WHOLE_IF_ABSENT = {"available": "abundance", "residents": "abundance", "resident_N": "N"}
_LEFT_OUT = (
    "Some averages leave out the models that cannot identify them, which have under "
    f"{MOST_LEFT_OUT:.0%} of the weight. The values are {{values}}. The models are {{models}}."
)
_SPOILT = (
    f"Some values have no average, because over {MOST_LEFT_OUT:.0%} of the weight is with models "
    "that cannot identify them. The values are {values}. The models are {models}."
)

type Table = dict[Key, Estimate]


class Averages(NamedTuple):
    """The averaged rows, and notes on those that are not over every model."""

    estimates: tuple[Estimate, ...]
    notes: tuple[str, ...]


def _can_occur(key: Key, occasions: Sequence[Label]) -> bool:
    """Whether some tag has this cohort and age in this interval."""
    return (key.cohort is None and key.age is None) or any(
        key.cohort in (None, occasions[tagged])
        and key.occasion in (None, occasions[j])
        and key.age in (None, j - tagged)
        for j in range(len(occasions) - 1)
        for tagged in range(j + 1)
    )


def _can_be_met(key: Key, model: Structure) -> bool:
    """Whether some animal meets this occasion, visit and class of ``since`` together."""
    rate = "p" if key.parameter == "p_star" else key.parameter
    at: dict[str, Any] = {}
    for name, first in (("since", 1), ("visit", 1), ("recapture", 0)):
        if getattr(key, name) is not None:
            at[name] = np.array(getattr(key, name) - first)
    if at and key.occasion is not None:
        time = "interval" if "interval" in AXES[rate] else "occasion"
        at[time] = np.array(model.design.occasions.index(key.occasion))
    return not at or bool(model.coordinates.can_occur(rate, at))


def _last_classes(model: Structure) -> dict[str, int]:
    coordinates = model.coordinates
    return {"animal_age": coordinates.age_classes - 1, "since": coordinates.since_classes}


def _renamed(table: Table, old: str, new: str) -> Table:
    """One parameter's rows as another's. Numbers by age have no counterpart."""
    return {
        replace(key, parameter=new): row
        for key, row in table.items()
        if key.parameter == old and (key.animal_age is None or old in RATES)
    }


def _table(fit: Labelled, rivals: Sequence[Labelled]) -> Table:
    """A fit's rows, with what it implies for those that only its rivals have.

    The rates of a last class, of age or of ``since``, stand for any later classes.
    """
    model, table = fit.split.model, {row.key: row for row in fit.estimates}
    absent = {row.key.parameter for rival in rivals for row in rival.estimates}
    absent -= {key.parameter for key in table}
    for name in absent.intersection(_ZERO_IF_ABSENT):
        table[Key(name)] = Estimate("mle", Key(name), 0.0, 0.0, 0.0, 0.0, "fixed")
    for name in (name for name in _WHOLE_IF_ABSENT if name in absent):
        table |= _renamed(table, _WHOLE_IF_ABSENT[name], name)
    if "stay_away" in absent and model.specification.stay_away == "leave":
        table |= _renamed(table, "leave", "stay_away")
    for name, last in _last_classes(model).items():
        highest = max(_last_classes(rival.split.model)[name] for rival in rivals)
        for key, row in list(table.items()):
            if key.parameter in CHANCES and getattr(key, name) == last:
                later: list[dict[str, Any]] = [{name: at} for at in range(last + 1, highest + 1)]
                table |= {replace(key, **at): row for at in later}
    return table


def _crossed(name: str, tables: Sequence[Table]) -> list[Key]:
    """A rate's rows, detailed enough that every model with the rate has one value for each."""
    merged: list[Key] = []
    for table in tables:
        if own := [asdict(key) for key in table if key.parameter == name]:
            merged = [
                Key(**ours | {c: v for c, v in theirs.items() if v is not None})
                for ours in map(asdict, merged or [Key(name)])
                for theirs in own
                if all(None in (ours[c], theirs[c]) or ours[c] == theirs[c] for c in COORDINATES)
            ]
            if not merged:
                break
    return merged


def _finest_keys(models: Sequence[Structure], tables: Sequence[Table]) -> list[Key]:
    """Classes of one model's mixture, or of its ages, are not averaged with another's if they
    differ."""
    same_ages, same_mixture = (
        len({getattr(model.coordinates, name) for model in models}) == 1
        for name in ("age_classes", "mixture")
    )
    numbers = [
        key
        for key in tables[0]
        if key.parameter in NUMBERS
        and all(key in table for table in tables)
        and (key.animal_age is None or same_ages)
    ]
    finest = max(models, key=lambda model: model.coordinates.since_classes)
    rates = [
        key
        for name in CHANCES
        for key in _crossed(name, tables)
        if (key.mixture is None or same_mixture)
        and _can_occur(key, finest.design.occasions)
        and _can_be_met(key, finest)
    ]
    return rates + numbers


def _mean_of(
    key: Key, rows: Sequence[Estimate], weights: Floats, c_hat: float, first: MLEResult
) -> Estimate:
    """A weighted estimate, with a variance that includes the differences between the models."""
    values = np.array([row.estimate for row in rows])
    mean = float(weights @ values)
    if all(row.status == "fixed" for row in rows) and np.ptp(values) == 0:
        return replace(rows[0], key=key)
    variances = c_hat * np.array([(row.sd or 0.0) ** 2 for row in rows]) + (values - mean) ** 2
    sd, z = math.sqrt(weights @ variances), NormalDist().inv_cdf(0.5 + first.level / 2)
    mean = min(mean, 1.0) if is_probability(key) else mean
    at_zero = weights @ [row.status == "fixed" and row.estimate == 0 for row in rows]
    if is_probability(key) and at_zero > (1 - first.level) / 2:  # no logit's interval reaches 0
        return Estimate("mle", key, mean, sd, 0.0, min(mean + z * sd, 1.0))
    return Estimate("mle", key, mean, sd, *interval(key, mean, sd, z, seen_floor(first.model, key)))


def _coordinates_in(table: Table) -> dict[str, set[str]]:
    """What each of a model's parameters varies by."""
    found: dict[str, set[str]] = {}
    for key in table:
        used = {name for name in COORDINATES if getattr(key, name) is not None}
        found[key.parameter] = found.get(key.parameter, set()) | used
    return found


def _rows_by_key(fits: Mapping[str, Labelled]) -> Iterator[tuple[Key, dict[str, Estimate]]]:
    """Each row to average, with its estimate in every model that has its parameter."""
    rivals = list(fits.values())
    tables = {name: _table(fit, rivals) for name, fit in fits.items()}
    varies = {name: _coordinates_in(table) for name, table in tables.items()}
    for key in _finest_keys([fit.split.model for fit in rivals], list(tables.values())):
        rows = {}
        for name, table in tables.items():
            if key.parameter in varies[name]:
                own = {c: getattr(key, c) for c in varies[name][key.parameter]}
                rows[name] = table[Key(key.parameter, **own)]
        yield key, rows


def _note(model: Structure, unable: Mapping[Key, Sequence[str]], text: str) -> Iterator[str]:
    """``text`` about these values, and the models that cannot identify them."""
    if unable:
        keys = [key for key in unable if key.parameter not in RESTATED + FOLLOWING] or list(unable)
        models = dict.fromkeys(name for key in keys for name in unable[key])
        yield text.format(values=name_keys(keys, model.design), models=listed(models, 6))


def average(fits: Mapping[str, Labelled], scores: Mapping[str, float], c_hat: float) -> Averages:
    """Average the fits, each with the weight that its information criterion gives it."""
    first, estimates = next(iter(fits.values())).split, []
    left_out: dict[Key, list[str]] = {}
    spoilt: dict[Key, list[str]] = {}
    notes = []
    for key, by_model in _rows_by_key(fits):
        rows, weights = list(by_model.values()), weights_of([scores[name] for name in by_model])
        unable = [name for name, row in by_model.items() if row.status == "confounded"]
        known = np.array([name not in unable for name in by_model])
        if weights[~known].sum() > MOST_LEFT_OUT:
            mean = float(weights @ [row.estimate for row in rows])
            estimates.append(Estimate("mle", key, mean, None, None, None, "confounded"))
            spoilt[key] = unable
            continue
        rows = [row for row in rows if row.status != "confounded"]
        estimates.append(_mean_of(key, rows, weights[known] / weights[known].sum(), c_hat, first))
        if unable:
            left_out[key] = unable
        if len(by_model) < len(fits):
            notes.append(f"{key.parameter} is averaged over only the models that have it.")
    notes += _note(first.model, left_out, _LEFT_OUT)
    notes += _note(first.model, spoilt, _SPOILT)
    return Averages(tuple(estimates), tuple(dict.fromkeys(notes)))


def weights_of(scores: Sequence[float]) -> Floats:
    """Akaike weights. They are equal if no model has a finite score."""
    if math.isinf(best := min(scores)):
        return np.full(len(scores), 1 / len(scores))
    likelihoods = np.exp((best - np.array(scores)) / 2)
    return likelihoods / likelihoods.sum()
