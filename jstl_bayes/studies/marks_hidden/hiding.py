"""What a trial gives the analyst: the data with marks hidden, and the facts that go with them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from jstl_bayes.analysis.facts import is_survival_only
from jstl_bayes.analysis.terms import Arguments
from jstl_bayes.arrays import Bools, Ints
from jstl_bayes.errors import InputError
from jstl_bayes.histories import codes
from jstl_bayes.histories.records import TagHistories
from jstl_bayes.inference.assumptions import has_double_tags
from jstl_bayes.inference.model import Model
from jstl_bayes.model.noted import distinct_cells
from jstl_bayes.simulation.hidden_marks import hide_marks

PUP = "pup"  # the column of evidence that says which records start at an animal's first capture
_OF_RECYCLING = ("recycling", "unrecognised", "evidence", "evidence_new", "evidence_recycled")


class Design(NamedTuple):
    """The share of the marks that the analyst is left with, and any further facts."""

    name: str
    kept: float
    facts: Mapping[str, Any] = {}

    @classmethod
    def keeping(cls, share: float) -> "Design":
        return cls(f"{100 * share:g}%" if share else "none", share)


@dataclass(frozen=True, eq=False)
class Problem:
    """Data, facts and terms to do ``without``, with the answer that the analysis is not shown."""

    data: TagHistories
    facts: Arguments
    truly_recycled: Bools
    without: tuple[str, ...] = ()


def marked_animals(data: TagHistories) -> TagHistories:
    """The animals that have a permanent mark, if a trial can be made of them."""
    if not isinstance(data, TagHistories):
        raise InputError("A trial takes the result of jb.read_histories(...) as its data.")
    source = data.design.source
    if not data.marked.any():
        raise InputError(
            f"{source}: no animal has a permanent mark, such as a brand or a genotype, so there is "
            "nothing to hide and no truth to score against. If some have one, say which in a "
            "column called marked. Otherwise use jstl analyse, or jstl plan to simulate the study."
        )
    if (data.recycled_odds != 1).any():
        raise InputError(
            f"{source}: a trial cannot know what recycled_odds the crew would have given an animal "
            "that came back with no tag. Remove that column."
        )
    return data.take(data.marked)


def has_real_replacements(marked: TagHistories) -> bool:
    return bool(codes.REPLACED[marked.sightings].any())


def replacement_retention(marked: TagHistories) -> np.ndarray:
    """The chance that a lone tag stays on, by its age, as the permanent marks show it."""
    model = Model(marked.pooled(), retention="~age")
    if has_double_tags(model):
        model = model.replace(joint_loss="~age")
    rows = model.fit_mle().summary()
    rates = rows.estimate.where(rows.status != "confounded")
    kept, joint = (rates[rows.parameter == name].to_numpy() for name in ("retention", "joint_loss"))
    by_age = pd.Series(kept * (1 - joint) if len(joint) else kept)
    return by_age.ffill().bfill().to_numpy()


def require_recycling(marked: TagHistories) -> None:
    """Refuse data in which no animal would start a second record, even with every mark hidden."""
    never_lost = None if has_real_replacements(marked) else [1.0]
    if not hide_marks(replace(marked, columns={}), never_lost, seed=0)[1]:
        raise InputError(
            f"{marked.design.source}: no animal would have been taken for a new one without its "
            "permanent mark, so hiding the marks changes nothing. A trial needs captures of "
            "animals that had lost every tag. If there were some, write each as BB, or with R for "
            "a tag that was put on."
        )


def _with_ages_moved(data: TagHistories, column: str | None, by: Ints) -> TagHistories:
    if column is None:
        return data
    cells, cell_of = distinct_cells(data, column, "known_age")
    ages = np.array([float(cell or "nan") for cell in cells])[cell_of] + by
    texts = np.where(np.isnan(ages), "", np.char.mod("%g", ages)).astype(object)
    return replace(data, columns={**data.columns, column: texts})


def _with_marked_apart(problem: Problem) -> Problem:
    """Marked animals are a group, because no recycled record joins them.

    They were drawn at random, so they enter as the others do, and have the same rates. That cannot
    be said without also saying it of any other groups, so with those it is left to the data.
    """
    data, facts = problem.data, problem.facts
    if not data.marked.any() or is_survival_only(data, facts):
        return problem
    is_one_group = Model(data, **facts).design.n_groups == 1
    return replace(
        problem,
        data=data.group_by("marked"),
        facts={"shared_entry": is_one_group} | facts,
        without=("group",) if is_one_group else (),
    )


def hidden(
    marked: TagHistories,
    facts: Mapping[str, Any],
    design: Design,
    replacement: ArrayLike | None,
    seed: int,
    subsample: int,
) -> Problem:
    """One random subsample of the marks. A record's known age is the animal's age at its start."""
    fixed = {**facts.get("fixed", {}), **design.facts.get("fixed", {})}
    facts = {"recycling": True, **facts, **design.facts, "fixed": fixed}
    if facts.get("evidence") not in (None, *{PUP} - {*marked.columns}):
        raise InputError(
            "A trial cannot know what evidence the crew would have noted on an animal that came "
            "back with no tag. Leave out --evidence."
        )
    at_start = _with_ages_moved(marked, facts.get("known_age"), -marked.first)
    rng = np.random.default_rng([seed, subsample])
    records, _ = hide_marks(at_start, replacement, design.kept, rng)
    *own, truly_recycled, pup = records.columns.values()
    columns = {PUP: pup} if facts.get("evidence") else {}
    columns |= dict(zip(marked.columns, own, strict=True))
    data = _with_ages_moved(
        replace(records, columns=columns), facts.get("known_age"), records.first
    )
    return _with_marked_apart(Problem(data, facts, truly_recycled == "1"))


def with_every_mark(marked: TagHistories, facts: Mapping[str, Any]) -> Problem:
    """The data as they are, and the facts less those about recycling, of which there is none."""

    def unrelated(table: Mapping[str, Any]) -> Arguments:
        return {key: v for key, v in table.items() if key.partition("[")[0] not in _OF_RECYCLING}

    tables = {name: unrelated(facts[name]) for name in ("fixed", "priors") if name in facts}
    return Problem(marked, unrelated(facts) | tables, np.zeros(len(marked.freq), dtype=bool))
