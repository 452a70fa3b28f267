"""What a fit says that the animals and their tags do, in plain sentences."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from statistics import fmean
from typing import NamedTuple

from jstl_bayes.analysis.fit import Fit
from jstl_bayes.analysis.headline import Rows, quotable
from jstl_bayes.inference.estimates import Estimate, Key
from jstl_bayes.report.words.methods_model import joined

_Z = 1.96
_CHANCES = {
    "p": "chance of capture",
    "phi": "survival",
    "retention": "chance of keeping a tag",
    "leave": "chance of leaving",
    "stay_away": "chance of staying away",
    "transient": "share of transients",
    "resight": "chance of being resighted",
}
_VARIES_WITH = {
    "group": "the group",
    "mixture": "the hidden class",
    "animal_age": "the animal's age",
    "occasion": "the occasion",
    "since": "the time since the animal was last seen",
}
_UNCLEAR = "The data do not clearly tell these apart."


class _Level(NamedTuple):
    """A rate in one class, averaged over whatever else it varies by."""

    value: float
    sd: float


def percent(value: float) -> str:
    """A chance, with a decimal only where it would otherwise be rounded to 0 or 100."""
    return f"{value:.1%}" if min(value, 1 - value) < 0.01 else f"{value:.0%}"


def varying_with(rows: Sequence[Estimate], occasion: str = "the occasion") -> str:
    """What these rows of one parameter differ in."""
    names = _VARIES_WITH | {"occasion": occasion}
    return " and ".join(
        words for name, words in names.items() if len({getattr(r.key, name) for r in rows}) > 1
    )


def _of(rows: Rows, parameter: str) -> list[Estimate]:
    return [row for key, row in rows.items() if key.parameter == parameter]


def _share(rows: Sequence[Estimate], of: str) -> str:
    """A share ``of`` some animals: one value with its interval, or the range of several."""
    low, high = (percent(pick(row.estimate for row in rows)) for pick in (min, max))
    if low != high:
        return f"Depending on {varying_with(rows)}, between {low} and {high} {of}"
    row = rows[0]
    if len(rows) > 1 or row.lower is None or row.upper is None:
        return f"About {low} {of}"
    where = f"Where it is known ({row.key.label}), about" if row.key.place else "About"
    return f"{where} {low} ({percent(row.lower)} to {percent(row.upper)}) {of}"


def _transients(fit: Fit, rows: Rows) -> Iterator[str]:
    if found := _of(rows, "transient"):
        animals = "newly tagged animals" if fit.model.survival_only else "animals"
        yield (
            f"{_share(found, f'of the {animals}')} pass through once. They are called transients, "
            "and the others are residents."
        )


def _complement(row: Estimate) -> Estimate:
    limits = [None if limit is None else 1 - limit for limit in (row.upper, row.lower)]
    return replace(row, estimate=1 - row.estimate, lower=limits[0], upper=limits[1])


def _emigration(fit: Fit, rows: Rows) -> Iterator[str]:
    leave, stay_away, sentences = _of(rows, "leave"), _of(rows, "stay_away"), []
    if leave and fit.model.specification.stay_away == "leave":
        sentences.append(
            f"{_share(leave, 'of the survivors')} are away at an occasion, wherever they were at "
            "the one before."
        )
    elif leave:
        sentences.append(
            f"{_share(leave, 'of the animals that are here')} are away at the next occasion, if "
            "they survive."
        )
    if stay_away:
        returning = _share(list(map(_complement, stay_away)), "of the animals that are away")
        sentences.append(f"{returning} are back at the next occasion, if they survive.")
    if sentences:
        yield " ".join(sentences)


def _levels(rows: Rows, parameter: str, coordinate: str) -> tuple[dict[int, _Level], str]:
    """A rate in each class of a coordinate, and the words to add if those are averages.

    The averages are over the places that every class has, so that like is compared with like.
    """
    places: dict[int, dict[Key, Estimate]] = {}
    for row in _of(rows, parameter):
        if (level := getattr(row.key, coordinate)) is not None:
            places.setdefault(level, {})[replace(row.key, **{coordinate: None})] = row  # type: ignore[arg-type]
    shared = set.intersection(*map(set, places.values())) if len(places) > 1 else set()
    levels = {
        level: _Level(fmean(at[k].estimate for k in shared), fmean(at[k].sd or 0 for k in shared))
        for level, at in sorted(places.items())
        if shared
    }
    return levels, " on average" * (len(shared) > 1)


def _differ(rows: Rows, parameter: str, variable: str, one: _Level, other: _Level) -> bool:
    """Whether two classes are clearly apart, by their own errors or by a formula's coefficient."""
    if abs(one.value - other.value) > _Z * math.hypot(one.sd, other.sd):
        return True
    effects = [
        row
        for row in _of(rows, f"{parameter}_effects")
        if re.search(rf"\b{variable}\b", row.key.term or "", re.IGNORECASE)
    ]
    return len(effects) == 1 and abs(effects[0].estimate) > _Z * (effects[0].sd or math.inf)


def _chance(fit: Fit, parameter: str) -> str:
    return _CHANCES[parameter] + " at a visit" * (parameter == "p" and any(fit.model.design.visits))


def _after_a_sighting(fit: Fit, rows: Rows) -> Iterator[str]:
    levels, on_average = _levels(rows, "p", "since")
    if not levels:
        return
    last = fit.model.coordinates.since_classes
    values = joined(
        f"{percent(level.value)} after {since}{' or more' * (since == last)}"
        for since, level in levels.items()
    )
    sentence = (
        f"By the number of occasions since an animal was last seen, its {_chance(fit, 'p')} "
        f"is{on_average} {values}."
    )
    soonest, *later = levels.values()
    apart = [level for level in later if _differ(rows, "p", "since", soonest, level)]
    if not apart:
        yield f"{sentence} {_UNCLEAR}"
    elif 1 not in levels:
        yield sentence
    elif soonest.value > apart[0].value:
        yield f"{sentence} So the animals are trap-happy, or else they stay nearby for a time."
    else:
        yield f"{sentence} So the animals skip seasons, or else they are trap-shy."


def _within_an_occasion(rows: Rows) -> Iterator[str]:
    levels, on_average = _levels(rows, "p", "recapture")
    if not levels:
        return
    fresh, caught = levels.values()
    meaning = _UNCLEAR
    if _differ(rows, "p", "recapture", fresh, caught):
        meaning = f"So they are trap-{'happy' if caught.value > fresh.value else 'shy'} for a time."
    yield (
        f"Animals that were caught at an earlier visit of the same occasion have{on_average} a "
        f"chance of capture of {percent(caught.value)} at a visit, against {percent(fresh.value)} "
        f"for the others. {meaning}"
    )


def _hidden_classes(fit: Fit, rows: Rows) -> Iterator[str]:
    n_classes, clauses = fit.model.coordinates.mixture, []
    for parameter in _CHANCES:
        levels, on_average = _levels(rows, parameter, "mixture")
        if len(levels) == n_classes:
            values = joined(percent(level.value) for level in levels.values())
            clauses.append(f"{_chance(fit, parameter)} is{on_average} {values}")
    if not clauses:
        return
    shares = [percent(row.estimate) for row in _of(rows, "mixture_share")]
    holding = f", which hold about {joined(shares)} of them" if len(shares) == n_classes else ""
    yield (
        f"The model sorts the animals into {n_classes} hidden classes{holding}. "
        f"Their {joined(clauses, ', and their ', ', their ')}."
    )


def _early_shedding(fit: Fit, rows: Rows) -> Iterator[str]:
    """New tags against those one interval older, which most tags live to be."""
    young = {key: row for key, row in rows.items() if key.age in (None, 0, 1)}
    levels, on_average = _levels(young, "retention", "age")
    if not levels:
        return
    new, older = levels.values()
    if new.value < older.value and _differ(rows, "retention", "age", new, older):
        per_unit = " in a unit of time" * (set(fit.model.design.intervals) != {1.0})
        yield (
            f"Tags are shed early. The chance of losing one{per_unit} is{on_average} "
            f"{percent(1 - new.value)} over the interval after tagging, against "
            f"{percent(1 - older.value)} over the next."
        )


def _resighting(rows: Rows) -> Iterator[str]:
    if found := _of(rows, "resight"):
        yield (
            f"{_share(found, 'of the tagged animals that are here and are not caught')} are seen "
            "all the same."
        )


def behaviours(fit: Fit) -> list[str]:
    """A short paragraph for each thing that the model lets animals or tags do.

    It is made from the estimates alone, and only from those that may be quoted.
    """
    rows = quotable(fit)
    return [
        *_transients(fit, rows),
        *_emigration(fit, rows),
        *_after_a_sighting(fit, rows),
        *_within_an_occasion(rows),
        *_hidden_classes(fit, rows),
        *_early_shedding(fit, rows),
        *_resighting(rows),
    ]
