"""The first stage, for the tags: which of them an animal still has, given that it is alive.

The tags follow a Markov chain on the four sets of them, an interval at a time. With D the chance of
no joint loss and L the retention of a tag,

    two tags:  both stay D L1 L2;  one stays D L1 (1 - L2);  none 1 - D + D (1 - L1) (1 - L2)
    one tag:   it stays D L;  none 1 - D L

Joint loss follows the newer of the tags that the animal carries. A tag that starts an interval
alone has its ``last_tag`` retention.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from jstl_bayes.arrays import Ints, classes_of
from jstl_bayes.histories import codes
from jstl_bayes.histories.codes import Sightings
from jstl_bayes.histories.pieces import RELEASE, Columns, rows_of
from jstl_bayes.likelihood.parameters import Rates
from jstl_bayes.likelihood.tape import Term

NONE_LEFT = 0
SETS = np.arange(4)


class Carried(NamedTuple):
    """What becomes of the tags after some releases.

    Attributes
    ----------
    on_arrival : (class, occasion, set of tags)
        The chance of having that set then, and of agreeing with any half checks before it.
    agreeing : (class,)
        The chance of agreeing with all of the half checks.
    class_of : (release, state)
        The class of each release, for each state that its record can have started in.
    """

    on_arrival: Term
    agreeing: Term
    class_of: Ints


def follow_tags(
    rates: Rates, releases: Columns, looks: Sightings | None = None, renewal: Term | None = None
) -> Carried:
    """Follow the tags from each release, which has the columns ``first`` and ``RELEASE``.

    ``renewal`` (stratum, state, occasion) is a chance that a lone tag is made up to two again.
    """
    by_state = renewal is not None or rates.layout.tags_vary_by("mixture", "animal_age")
    by_stratum = renewal is not None or rates.tags_vary_by_stratum
    alike = releases | {"stratum": releases["stratum"] * by_stratum}
    distinct, class_of = release_classes(rates, alike, RELEASE, by_state)
    patterns = np.zeros((1, rates.n_occasions), dtype=np.uint8) if looks is None else looks
    return Carried(*_run_chain(rates, distinct, patterns[distinct["looks"]], renewal), class_of)


def release_classes(
    rates: Rates, releases: Columns, keys: Sequence[str], by_state: bool
) -> tuple[Columns, Ints]:
    """The releases that differ in these keys or in their ``state``, and the class of each
    (release, state at its record's start)."""
    states, since_first = rates.states, releases["released"] - releases["first"]
    state = states.older(states.all if by_state else states.all[:1], since_first[:, None])
    columns = {name: np.repeat(releases[name], state.shape[1]) for name in keys}
    columns["state"] = state.ravel() * by_state
    example, class_of = classes_of(*columns.values())
    class_of = np.broadcast_to(class_of.reshape(state.shape), (len(state), len(states)))
    return rows_of(columns, example), class_of


def _run_chain(
    rates: Rates, releases: Columns, looks: Sightings, renewal: Term | None
) -> tuple[Term, Term]:
    tape, moves = rates.tape, transitions(rates, releases, looks)
    now = tape.term(releases["before"][:, None] == SETS)
    on_arrival = tape.filled((*looks.shape, len(SETS)), 0.0)
    agreeing = tape.filled(looks.shape[:1], 1.0)
    for j in range(1, rates.n_occasions):
        begun = np.flatnonzero(releases["released"] < j)
        now[begun] = on_arrival[begun, j] = (now[begun, :, None] * moves[begun, j - 1]).sum(axis=1)
        if len(checked := np.flatnonzero(looks[:, j])):
            now[checked] = (now[checked, :, None] * half_checks(looks[checked, j])).sum(axis=1)
            agreeing[checked] = now[checked].sum()
        if renewal is not None:
            state = rates.states.older(releases["state"][begun], j - releases["released"][begun])
            now[begun] = _renewed(now[begun], renewal[releases["stratum"][begun], state, j])
    return on_arrival, agreeing


def _renewed(now: Term, chance: Term) -> Term:
    lone = now[:, list(codes.POSITIONS)]
    now[:, codes.BOTH_TAGS] = now[:, codes.BOTH_TAGS] + lone.sum() * chance
    now[:, list(codes.POSITIONS)] = lone * (1 - chance)[:, None]
    return now


def half_checks(seen: Sightings) -> Any:
    """(sighting, set on arrival, set on release): whether the sighting allows that change."""
    present, absent, replaced = (
        table[seen][:, None, None] for table in (codes.PRESENT, codes.ABSENT, codes.REPLACED)
    )
    arrival = SETS[:, None]
    agrees = (arrival & present == present) & (arrival & absent == 0)
    return agrees & (arrival | replaced == SETS)


def _each_tag(releases: Columns, looks: Sightings) -> list[dict[str, Any]]:
    """For each position: the cohort of its tag over each interval, and whether it replaces one."""
    tags = []
    for position, column in zip(codes.POSITIONS, ("first_cohort", "second_cohort"), strict=True):
        put_on = codes.REPLACED[looks[:, :-1]] & position != 0
        latest = np.maximum.accumulate(put_on * np.arange(put_on.shape[1]), axis=1)
        replaced = (releases["replacements"][:, None] & position != 0) | (latest > 0)
        cohort = np.minimum(np.maximum(releases[column][:, None], latest), put_on.shape[1] - 1)
        tags.append({"cohort": cohort, "replacement": replaced.astype(np.int64)})
    return tags


def transitions(rates: Rates, releases: Columns, looks: Sightings) -> Term:
    """(release, interval, set before, set after): the chain's matrix for each interval."""
    interval = np.arange(rates.n_occasions - 1)
    state = rates.states.older(releases["state"][:, None], interval - releases["released"][:, None])
    animal = {"stratum": releases["stratum"][:, None], "state": state, "interval": interval}

    def stays(tag: dict[str, Any], position: int, alone: int) -> Term:
        retention = rates.at("retention", **animal, **tag, tag=position, last_tag=alone)
        return rates.over_intervals(retention)

    def intact(tag: dict[str, Any]) -> Term:
        return rates.over_intervals(1 - rates.at("joint_loss", **animal, **tag))

    first, second = _each_tag(releases, looks)
    together = intact({name: np.maximum(first[name], second[name]) for name in first})
    first_stays, second_stays = stays(first, 0, alone=0), stays(second, 1, alone=0)
    first_goes, second_goes = 1 - first_stays, 1 - second_stays

    moves = rates.tape.filled((*state.shape, len(SETS), len(SETS)), 0.0)
    moves[..., NONE_LEFT, NONE_LEFT] = 1.0
    for position, (code, tag) in enumerate(zip(codes.POSITIONS, (first, second), strict=True)):
        kept = intact(tag) * stays(tag, position, alone=1)
        moves[..., code, code], moves[..., code, NONE_LEFT] = kept, 1 - kept
    from_both = moves[..., codes.BOTH_TAGS, :]
    from_both[..., codes.BOTH_TAGS] = together * (first_stays * second_stays)
    from_both[..., codes.FIRST_TAG] = together * (first_stays * second_goes)
    from_both[..., codes.SECOND_TAG] = together * (second_stays * first_goes)
    from_both[..., NONE_LEFT] = (1 - together) + together * (first_goes * second_goes)
    return moves
