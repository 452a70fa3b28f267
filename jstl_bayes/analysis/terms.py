"""The search, as data: the terms that it can add, which are rivals, and its steps."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

from jstl_bayes.errors import InputError, listed
from jstl_bayes.histories.axes import ARGUMENT_OF
from jstl_bayes.inference.assumptions import has_double_tags
from jstl_bayes.model.formulas import Formula
from jstl_bayes.model.structure import Structure

type Arguments = dict[str, Any]
"""Keyword arguments of :class:`~jstl_bayes.Model`."""


@dataclass(frozen=True)
class Term:
    """Something that a model can add. Terms with one ``name`` are forms of one idea.

    It adds ``text`` to the formula of ``rate``, and brings its ``settings`` with it. The first
    form of a name is tried first, and the others once that has been taken.
    """

    name: str
    rate: str
    text: str = "1"
    settings: tuple[tuple[str, Any], ...] = ()
    suits: Callable[[Structure], Any] = field(default=lambda model: True, compare=False)


def _occasions(least: int) -> Callable[[Structure], bool]:
    return lambda model: model.design.n_occasions >= least


def _estimates(rate: str) -> Callable[[Structure], bool]:
    return lambda model: bool(model.predictors[rate].blocks) and model.design.n_occasions > 2


def _has_cohorts(rate: str) -> Callable[[Structure], bool]:
    return lambda model: _estimates(rate)(model) and len({*model.counts.steps["cohort"]}) > 1


def _has_groups(model: Structure) -> bool:
    return model.design.n_groups > 1


def _has_ages(model: Structure) -> bool:
    return model.coordinates.age_classes > 1


def _knows_ages(model: Structure) -> bool:
    return bool(model.specification.known_age) and not model.survival_only


def _has_visits(model: Structure) -> bool:
    return bool(model.design.visits)


def _loses_pairs(model: Structure) -> bool:
    return _estimates("retention")(model) and has_double_tags(model)


def _tags_differ_by_group(model: Structure) -> bool:
    return _has_groups(model) and _estimates("retention")(model)


TERMS = (
    Term("p:time", "p", "time", suits=_occasions(3)),
    Term("phi:time", "phi", "time", suits=_occasions(3)),
    Term("resight:time", "resight", "time", suits=_estimates("resight")),
    Term("p:group", "p", "group", suits=_has_groups),
    Term("phi:group", "phi", "group", suits=_has_groups),
    Term("retention:group", "retention", "group", suits=_tags_differ_by_group),
    Term("p:animal_age", "p", "animal_age", suits=_has_ages),
    Term("phi:animal_age", "phi", "animal_age", suits=_has_ages),
    Term(
        "entrant_ages", "entrant_ages", settings=(("entrant_ages", "estimate"),), suits=_knows_ages
    ),
    Term("p:recapture", "p", "recapture", suits=_has_visits),
    Term("p:visit", "p", "visit", suits=_has_visits),
    Term("p:since", "p", "since", suits=_occasions(3)),
    Term("p:since", "p", "since", (("since_classes", 3),), _occasions(5)),
    Term("p:since", "p", "since", (("since_classes", 4),), _occasions(6)),
    Term("resight:since", "resight", "since", suits=_estimates("resight")),
    Term("emigration", "leave", suits=lambda model: _occasions(4 - _has_visits(model))(model)),
    Term("transients", "transient", suits=_occasions(3)),
    Term("p:mixture", "p", "mixture", (("mixture", 2),), _occasions(3)),
    Term("retention:age", "retention", "I(age == 0)", suits=_estimates("retention")),
    Term("retention:age", "retention", "Age", suits=_estimates("retention")),
    Term("retention:age", "retention", "I(age == 0) + Age", suits=_estimates("retention")),
    Term("retention:cohort", "retention", "cohort", suits=_has_cohorts("retention")),
    Term("retention:last_tag", "retention", "last_tag", suits=_loses_pairs),
    Term("joint_loss:age", "joint_loss", "I(age == 0)", suits=_estimates("joint_loss")),
    Term("joint_loss:age", "joint_loss", "I(age == 0) + Age", suits=_estimates("joint_loss")),
    Term("joint_loss:cohort", "joint_loss", "cohort", suits=_has_cohorts("joint_loss")),
)

RIVALS = (
    ("retention:age", "transients", "phi:animal_age"),
    ("p:since", "emigration", "p:mixture", "transients"),
)
"""Each of a set can pass for the others. Once one is taken, each other is fitted beside it and in
its place."""

STEPS = {
    "time, groups and ages": (":time", ":group", ":animal_age", "entrant_ages"),
    "tag loss": ("retention:", "joint_loss:"),
    "how animals behave": (":since", ":recapture", ":visit", "emigration", "transients"),
    "every term again, with hidden classes": ("",),
}
"""Each step adds, drops and exchanges terms until none helps. It takes those whose names hold one
of these texts. Hidden classes come last because they are the slowest to fit."""

MARGIN = 4.0
"""How much a term must lower QAICc by. With none, a needless term would enter in most studies."""

NOT_RULED_OUT = 6.0
"""A model's greatest distance above the lowest QAICc, for it to count in the range."""

POINTS_TO = {
    "3.SR": ("transients", "retention:age", "phi:animal_age", "p:mixture"),
    "3.Sm": ("p:animal_age", "p:since", "emigration", "p:mixture"),
    "2.CT": ("p:since", "emigration", "transients", "p:mixture"),
    "2.CL": ("p:since", "emigration", "transients", "p:mixture"),
    "m_array": ("p:time", "phi:time", "p:since", "emigration", "transients", "p:mixture"),
    "tags_by_age": ("retention:age", "retention:cohort", "retention:last_tag"),
    "new_records": ("entry:time", "p:time", "phi:time", "retention:age"),
}
"""The terms that could cure the failure of each test."""

FREE_ENTRY = Term("entry:time", "entry", settings=(("entry", "~time"), ("shared_entry", False)))
"""The search leaves entry as the user gave it, so only advice uses this."""


def names_meant(words: str | Collection[str]) -> frozenset[str]:
    """The names of the terms that a user means. ``group`` is every name that ends in ``:group``."""
    meanings: dict[str, set[str]] = {}
    for term in TERMS:
        for word in (term.name, term.name.rpartition(":")[2]):
            meanings.setdefault(word, set()).add(term.name)
    given = [str(word).strip() for word in (words.split(",") if isinstance(words, str) else words)]
    if unknown := [word for word in given if word not in meanings]:
        raise InputError(
            f"The search has no term {unknown[0]!r} to do without. Choose from: "
            f"{listed(meanings, len(meanings))}."
        )
    return frozenset(name for word in given for name in meanings[word])


def in_order(terms: Collection[Term]) -> list[Term]:
    return [term for term in (*TERMS, FREE_ENTRY) if term in terms]


def varies_with_time(model: Structure, rate: str) -> bool:
    setting = model.predictors[rate].setting
    return isinstance(setting, Formula) and "time" in setting.all_variables


def _first_p_is_fixed(model: Structure) -> bool:
    """As it is where all of the first animals are young, and all of the young are caught."""
    grid, coordinates = model.predictors["p"].grid, model.coordinates
    at_first = grid.index | {"occasion": grid.index.get("occasion", 0 * grid.index["group"])}
    is_first = (at_first["occasion"] == 0) & coordinates.can_occur("p", at_first)
    return not is_first[model.predictors["p"].free].any()


def _time_text(model: Structure, rate: str, terms: Collection[Term], tied_to: Any) -> str:
    """Time in a formula, tied where the first p or the last phi would not be identified."""
    p_varies = varies_with_time(model, "p") or any(term.name == "p:time" for term in terms)
    to = "" if tied_to is None else f", to={tied_to!r}"
    if rate == "p" and not (model.design.visits or model.survival_only or _first_p_is_fixed(model)):
        return f"tie_first(time{to})"
    if rate == "phi" and p_varies and not model.design.visits:
        return f"tie_last(time{to})"
    return "time"


def with_terms(
    model: Structure,
    terms: Collection[Term],
    random_time: bool = False,
    tied_to: Mapping[str, Any] | None = None,
) -> Arguments:
    """The arguments that change when these terms are added to a model.

    A rate that is tied takes the mean of its other values, or that at the occasion in ``tied_to``.
    """
    given, changes = model.specification.arguments(), dict[str, Any]()
    for term in in_order(terms):
        changes |= dict(term.settings)
        if term.rate not in ARGUMENT_OF:
            continue
        argument, text = ARGUMENT_OF[term.rate], term.text
        if text == "time":
            at = (tied_to or {}).get(term.rate)
            text = "(1|time)" if random_time else _time_text(model, term.rate, terms, at)
        so_far = str(changes.get(argument, given.get(argument)))
        is_plain = not so_far.startswith("~") or so_far.replace(" ", "") == "~1"
        changes[argument] = f"~{text}" if is_plain else f"{so_far} + {text}"
    return changes
