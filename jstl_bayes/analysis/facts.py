"""What an analysis starts from: the user's facts, and what the design of the study implies."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from jstl_bayes.analysis.joint_loss_range import JOINT_LOSSES, stand_ins
from jstl_bayes.analysis.terms import TERMS, Arguments, Term, names_meant
from jstl_bayes.errors import InputError, listed
from jstl_bayes.histories import codes
from jstl_bayes.histories.axes import ARGUMENT_OF
from jstl_bayes.histories.records import TagHistories
from jstl_bayes.inference.assumptions import has_double_tags, measures_joint_loss
from jstl_bayes.inference.model import Model
from jstl_bayes.warning_kinds import of_search

QUESTION = (
    "Tags were lost in this study. If an animal had lost every tag, would your crew have tagged it "
    "again as a new one?"
)
SURELY_MISSED = 10  # new animals expected at an occasion with none, beyond which none were sought
LONGEST_YEARS = 3.0  # a typical interval longer than this is taken not to be in years


@dataclass(frozen=True, eq=False)
class Facts:
    """The simplest ``model`` that the facts allow, with the names of the arguments that are held.

    ``notes`` and ``warnings`` say what was taken from the design. ``without`` names the terms that
    the user ruled out.
    """

    data: TagHistories
    model: Model
    held: frozenset[str]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    without: frozenset[str] = frozenset()

    @cached_property
    def base(self) -> Model:
        """The model as maximum likelihood can fit it, without priors or random effects."""
        changes: Arguments = {"priors": {}, **stand_ins(self.model)}
        return self.model.replace(**changes)

    @cached_property
    def terms(self) -> list[Term]:
        """Those that suit these data, and change nothing that the user gave."""
        given = self.model.specification.arguments()

        def is_open(term: Term) -> bool:
            argument = ARGUMENT_OF.get(term.rate, term.rate)
            emigration_held = argument == "leave" and "stay_away" in self.held
            agrees = all(name not in self.held or given.get(name) == v for name, v in term.settings)
            return argument not in self.held and agrees and not emigration_held

        wanted = (term for term in TERMS if term.name not in self.without)
        return [term for term in wanted if is_open(term) and term.suits(self.base)]

    @property
    def highest_joint_loss(self) -> float | None:
        """The end of the range of joint losses, or None if joint loss is stated or measured."""
        model = self.base
        if "joint_loss" in self.held or not has_double_tags(model) or measures_joint_loss(model):
            return None
        if model.predictors["retention"].fixed_at(1.0):
            return None
        return self.joint_loss_limit

    @property
    def joint_loss_limit(self) -> float:
        """The most that is thought likely where nothing measures it, for a unit of time."""
        typical = float(np.median(self.data.design.intervals))
        return 1 - (1 - JOINT_LOSSES[-1]) ** (1 if typical <= LONGEST_YEARS else 1 / typical)


def shows_tag_loss(data: TagHistories) -> bool:
    steps = data.counts.steps
    return bool((steps["before"] != steps["after"]).any() or codes.REPLACED[data.sightings].any())


def _untagged_occasions(data: TagHistories) -> list[Any]:
    """The occasions with so many recaptures and no new animal that tagging must have stopped."""
    new = data.counts.first_captures.sum(axis=0)
    again = data.freq @ data.captured - new
    tagging = (new > 0) & (np.cumsum(new) > new)
    new_per_recapture = new[tagging].sum() / max(again[tagging].sum(), 1) if tagging.any() else 1.0
    stopped = (new == 0) & (again * new_per_recapture >= SURELY_MISSED)
    return [data.design.occasions[j] for j in np.flatnonzero(stopped)]


def is_survival_only(data: TagHistories, given: Mapping[str, Any]) -> bool:
    """Anything that the user says of the births shows that they know why some are 0."""
    if "survival_only" in given:
        return bool(given["survival_only"])
    about_births = {"entry", "shared_entry", "shared_n", "evidence"} & {*given}
    about_births |= {"entry", "N"} & {*given.get("fixed", {}), *given.get("priors", {})}
    return not about_births and bool(_untagged_occasions(data))


def must_ask(data: TagHistories, given: Mapping[str, Any]) -> bool:
    """Whether the answer depends on recycling, and the user has not said if there was any."""
    if "recycling" in given or data.marked.all() or is_survival_only(data, given):
        return False
    return shows_tag_loss(data) or given.get("retention", 1) not in (1, "1")


def _for_tags(model: Model, given: Mapping[str, Any]) -> Arguments:
    """Estimate the rates of tag loss that something measures, and no others."""
    data, changes = model.histories, dict[str, Any]()
    if "retention" not in given:
        is_measured = has_double_tags(model) or (data.marked.any() and shows_tag_loss(data))
        if model.recycling and not is_measured and not data.marked.all():
            raise InputError(
                f"{data.design.source}: with one tag an animal, tag loss cannot be seen, so "
                "recycling needs a retention from another study. Give it, as in --retention 0.9."
            )
        changes["retention"] = "~1" if is_measured else 1.0
    if "joint_loss" not in given and has_double_tags(model) and measures_joint_loss(model):
        changes["joint_loss"] = "~1" if shows_tag_loss(data) else 0.0
    return changes


def _for_sampling(data: TagHistories, given: Mapping[str, Any]) -> tuple[Arguments, list[str]]:
    """Fix p at 0 where nothing at all was caught, unless the user has modelled it."""
    empty = [data.design.occasions[j] for j in np.flatnonzero(~data.captured.any(axis=0))]
    fixed = dict(given.get("fixed", {}))
    if not empty or "p" in given:
        return {}, []
    fixed["p"] = {f"time={occasion}": 0.0 for occasion in empty} | dict(fixed.get("p", {}))
    return {"fixed": fixed}, [f"Nothing was caught at {listed(empty)}, so p is 0 there."]


def _interval_notes(data: TagHistories) -> list[str]:
    design = data.design
    are_numbered = design.occasions == tuple(range(1, design.n_occasions + 1))
    if set(design.intervals) != {1} or design.visits or not are_numbered:
        return []
    return ["Were the occasions equally far apart? That was assumed. If not, give --intervals."]


def facts_of(
    data: TagHistories, given: Mapping[str, Any], without: str | Collection[str] = ()
) -> Facts:
    """``given`` has the arguments of a model that the user stated."""
    if not isinstance(data, TagHistories):
        raise InputError("An analysis takes the result of jb.read_histories(...) as its data.")
    if must_ask(data, given):
        raise InputError(
            f"{QUESTION} If so, add --recycling (recycling=True). If it would have been "
            "recognised and left out, add --no-recycling (recycling=False). The data cannot tell."
        )
    changes, notes = _for_sampling(data, given)
    warnings = []
    if is_survival_only(data, given) and "survival_only" not in given:
        changes["survival_only"] = True
        warnings.append(of_search.TAGGING_STOPPED(occasions=listed(_untagged_occasions(data), 6)))
    model = Model(data, **{**given, **changes})
    model = model.replace(**_for_tags(model, given))
    if model.coordinates.mixture > 1 and not any(
        "mixture" in rate.grid.dims
        for name, rate in model.predictors.items()
        if name in ARGUMENT_OF
    ):
        raise InputError("Say which rate differs between the classes, as in --p '~mixture'.")
    notes += _interval_notes(data)
    if ruled_out := names_meant(without):
        notes.append(f"The search was told to do without {listed(sorted(ruled_out), len(TERMS))}.")
    return Facts(data, model, frozenset(given), tuple(notes), tuple(warnings), ruled_out)
