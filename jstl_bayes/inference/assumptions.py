"""What a result rests on that no observation measures."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from jstl_bayes.arrays import Bools, Floats
from jstl_bayes.errors import listed
from jstl_bayes.histories.axes import RATES
from jstl_bayes.histories.codes import BOTH_TAGS
from jstl_bayes.inference.estimates import Key
from jstl_bayes.inference.identifiability import Surroundings, identifiability
from jstl_bayes.inference.ties import occasions_resting_on, ties
from jstl_bayes.model.fixing import fixed_rows, place_of
from jstl_bayes.model.formulas import Formula
from jstl_bayes.model.specification import Specification
from jstl_bayes.model.structure import Structure, once_a_model
from jstl_bayes.warning_kinds import of_model

# The rates that need special fieldwork, each with those that it can pass for without it.
LOOKS_LIKE = {
    "unrecognised": ("births", "evidence_recycled"),
    "joint_loss": ("births", "evidence_recycled", "phi"),
    "retention": ("births", "evidence_recycled", "phi"),
}


def has_double_tags(model: Structure) -> bool:
    """Whether any animal carried two tags. With one, joint loss is no different from tag loss."""
    return BOTH_TAGS in model.counts.starts["tags"] or BOTH_TAGS in model.counts.steps["before"]


def _groups_that_show(model: Structure, name: str) -> Bools:
    """(group,): where marks, or for retention double tags, show this rate at work."""
    starts, steps = model.counts.starts, model.counts.steps
    groups = [] if name == "unrecognised" else list(starts["group"][starts["marked"] == 1])
    if name == "retention":
        groups += [*starts["group"][starts["tags"] == BOTH_TAGS]]
        groups += [*steps["group"][steps["before"] == BOTH_TAGS]]
    return np.isin(np.arange(model.design.n_groups), groups)


def _evidence_measures(model: Structure, name: str) -> bool:
    """Whether fixed evidence identifies a rate with no help from ages, mixtures or formulas."""
    spec = model.specification
    known = {shares: at for shares, at in spec.fixed.items() if shares.startswith("evidence")}
    if not (model.recycling and known):
        return False
    estimated = [rate for rate in LOOKS_LIKE if rate == name or model.predictors[rate].blocks]
    settings = {rate: "~1" if rate in estimated else 0.5 for rate in LOOKS_LIKE}
    plainest = Specification(recycling=True, evidence=spec.evidence, fixed=known, **settings)  # type: ignore[arg-type]
    plain = Structure(model.ungrouped, plainest, levels=model.coordinates.levels)
    return Key(name) not in identifiability(plain).confounded


@once_a_model
def measures_joint_loss(model: Structure) -> bool:
    """Whether permanent marks, or evidence with some known chances, could measure joint loss."""
    return model.counts.has_permanent_marks or _evidence_measures(model, "joint_loss")


def _following(model: Structure, name: str) -> set[Key]:
    """The reported values that follow a rate, wherever it is estimated and nothing measures it."""
    shown = _groups_that_show(model, name)
    if not model.predictors[name].blocks or shown.all() or _evidence_measures(model, name):
        return set()
    held = np.ones(len(model.likelihood.layout), dtype=bool)
    for rate in (name, *LOOKS_LIKE[name]):
        if rate == "births":
            first = np.arange(model.design.n_occasions) == 0
            held[model.rows[rate]] = (shown[:, None] | first).ravel()
        else:
            grid = model.predictors[rate].grid
            by_group = "group" in grid.dims
            held[model.rows[rate]] = shown[grid.index["group"]] if by_group else shown.any()
    moved = Surroundings(model).free_to_move(held)
    is_free = any(key.parameter == name for key in moved)
    return {key for key in moved if is_free and key.parameter != "present"}  # see status.py


@once_a_model
def unmeasured(model: Structure) -> dict[str, set[Key]]:
    """The rates that are estimated although nothing measures them, each with what follows it.

    Ages, mixtures and formulas can identify such a rate in theory. The estimate is then far off,
    with a narrow interval, so they do not count.
    """
    return {name: keys for name in LOOKS_LIKE if (keys := _following(model, name))}


def _is_fieldwork(model: Structure, name: str, where: str, value: float) -> bool:
    """Whether a fixed value can be a fact: an impossibility, or that all the young are caught."""
    age = place_of(name, where, model.design).get("animal_age")
    return value == 0 or (name, age, value) == ("p", "0", 1)


@once_a_model
def resting_on_fixed(model: Structure) -> frozenset[Key]:
    """The reported values that are identified only because some rates were fixed in places.

    Each such place is given a value of its own. Facts of the fieldwork stay as they are, and so do
    the rates that can only come from another study.
    """
    fixed = {name: dict(places) for name, places in model.specification.fixed.items()}
    freed: dict[str, dict[str, float]] = {}
    for name in {*RATES} & {*fixed} - {*LOOKS_LIKE}:
        for where, value in model.specification.fixed[name].items():
            has_formula = isinstance(model.predictors[name].setting, Formula)
            if has_formula and not _is_fieldwork(model, name, where, value):
                freed.setdefault(name, {})[where] = np.nan  # keeps the model's rows and groups
                del fixed[name][where]
    if not freed:
        return frozenset()
    spec = replace(model.specification, fixed=fixed, priors={})
    free = Structure(model.ungrouped, spec, freed, model.coordinates.levels)
    shifts = []
    for name, places in freed.items():
        for where in places:
            shifts.append(np.zeros(len(free.likelihood.layout)))
            rows = fixed_rows(free.predictors[name].grid, {where: 1.0})
            moved = np.flatnonzero((rows == 1) & np.isnan(free.predictors[name].constants))
            shifts[-1][free.rows[name].start + moved] = 1.0
    hidden = Surroundings(free, shifts).identifiability().confounded
    return hidden - identifiability(model).confounded


def fixed_places(model: Structure) -> list[str]:
    """The values that were fixed in places, as the user wrote them."""
    fixed = model.specification.fixed
    return [f"{name}[{at}]={value:g}" for name in fixed for at, value in fixed[name].items()]


def _basis(model: Structure, name: str) -> str:
    """What the value of ``unrecognised`` or ``joint_loss`` comes from."""
    predictor = model.predictors[name]
    if not predictor.blocks:
        return f"{name} is fixed at {listed(f'{v:g}' for v in np.unique(predictor.constants))}"
    if name in unmeasured(model):
        return f"{name} rests on its prior"
    if _groups_that_show(model, name).any():
        return f"{name} is measured by the permanent marks"
    return f"{name} rests on the model's formulas and on the values that you fixed"


def _of_behaviour(model: Structure) -> Iterator[str]:
    """What the numbers of animals assume of those that were never caught."""
    capture = model.predictors["p"].grid
    if "since" in capture.dims:
        yield (
            "An animal that was never caught is assumed to be as easy to catch as one last seen "
            f"{model.coordinates.since_classes} or more occasions ago. N and abundance rest on "
            "that."
        )
    if model.reports("leave"):
        yield (
            "Every animal is assumed to be here at the occasion when it enters. One that was away "
            "when the study began is counted only from its first return."
        )
    if model.reports("transient"):
        yield (
            "A transient is assumed to be as easy to catch as a resident that was never caught. N "
            "and abundance rest on that, but resident_N and residents hardly do."
        )


def _of_ties(model: Structure) -> Iterator[str]:
    for tie in ties(model):
        note = f"The formula assumes that {tie.in_words()}."
        if (resting := occasions_resting_on(model, tie)) and not model.survival_only:
            note += f" N, and the number alive at occasion {listed(resting)}, can rest on that."
        yield note


def assumptions(model: Structure) -> list[str]:
    """What the result rests on that the data cannot test."""
    notes = []
    if model.design.tags == 1 and model.predictors["retention"].fixed_at(1.0):
        notes.append("With one tag an animal, tag loss cannot be seen: retention is fixed at 1.")
    if model.recycling:
        parts = [_basis(model, "unrecognised")]
        if has_double_tags(model) or not model.predictors["joint_loss"].fixed_at(0.0):
            parts.append(_basis(model, "joint_loss"))
        sources = "capture and tag loss"
        if model.specification.evidence:
            sources = "capture, tag loss and the evidence"
        notes.append(
            "The data cannot test for recycling: the number recycled follows from survival, "
            f"{sources}. Here {' and '.join(parts)}."
        )
    if not model.survival_only:
        notes += _of_behaviour(model)
    elif model.specification.recycling:
        notes.append(
            "Recycling plays no part in a model of survival only, which takes each record's start "
            "as given."
        )
    if model.reports("leave") and not model.design.visits:
        notes.append(
            "With one visit an occasion, the data can hardly tell animals that go away from "
            "animals that are trap-happy, or that differ in how easy they are to catch."
        )
    if model.reports("resight") and model.counts.has_permanent_marks:
        notes.append(
            "A permanent mark is assumed to be as easy to resight as a tag."
            if model.specification.marks_visible
            else "An animal with a permanent mark and no tag is assumed never to be resighted. If "
            "it can be, add --marks-visible."
        )
    return [*notes, *_of_ties(model)]


def unearned_precision(model: Structure, parameters: Floats) -> list[str]:
    """Warn where draws of a parameter that is only an assumption have left its prior."""
    found: list[str] = []
    for block in model.blocks:
        name = block.parameter
        if not (name in unmeasured(model) and block.role == "levels" and len(block.labels) == 1):
            continue
        rows, deciles = parameters[:, model.rows[name]], np.array([0.1, 0.5, 0.9])
        after = np.quantile(model.predictors[name].coefficients_near(rows)["levels"], deciles)
        before = block.priors[0].quantile(deciles)
        if not before[0] < after[1] < before[2] or np.ptp(after) < np.ptp(before) / 2:
            found.append(of_model.LEFT_ITS_PRIOR(name=name, value=after[1]))
    return found
