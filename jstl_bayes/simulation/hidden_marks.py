"""Real sightings, as they would have been recorded without permanent marks."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from jstl_bayes.arrays import Bools, Floats, Ints
from jstl_bayes.errors import InputError, warn
from jstl_bayes.histories import codes
from jstl_bayes.histories.codes import Sightings
from jstl_bayes.histories.design import StudyDesign
from jstl_bayes.histories.records import TagHistories
from jstl_bayes.simulation import arguments
from jstl_bayes.simulation.animals import Seed
from jstl_bayes.warning_kinds import of_data


def hide_marks(
    data: TagHistories,
    retention_by_age: ArrayLike | None = None,
    keep: float = 0.0,
    seed: Seed = None,
) -> tuple[TagHistories, int]:
    """Hide the permanent marks of all but a random share ``keep`` of the animals.

    If the data record replacement tags, nothing is simulated. An animal with a hidden mark that
    arrives with no tag starts a new record if the crew tagged it again, and otherwise goes unseen.

    If they record none, give ``retention_by_age``, and the result is semi-simulated. Such an animal
    then gets one replacement tag and a new record. Only the loss of that tag is simulated: it stays
    on over an interval with the chance given for its age, the last carrying on.

    A half-checked sighting stands if the tag that was checked is there. Any other unchecked tag is
    taken to be as last seen, or at a first capture, as next seen. A resighting of an animal that
    has no tag and whose mark is hidden is dropped.

    Returns the records, and how many of them are recycled. A record has its animal's columns, and
    two more that hold the text ``1`` or ``0``: ``truly_recycled``, for scoring a model, and
    ``pup``, for whether the record starts at the animal's first capture. A column of age at first
    capture is therefore wrong for the recycled records.
    """
    if not data.marked.all() or not 0 <= keep <= 1:
        raise InputError(
            "Hiding marks needs data in which every animal has one, and a share from 0 to 1."
        )
    retention, rng = _retention(data, retention_by_age), np.random.default_rng(seed)
    animals = data.take(np.repeat(np.arange(len(data.freq)), data.freq))
    size = len(animals.freq)
    hidden = rng.permutation(size) >= round(keep * size)
    if retention is None:
        seen, starts = _with_real_replacements(animals)
    else:
        seen, starts = _with_simulated_replacements(animals, retention, rng)
    seen[~hidden], starts[~hidden] = animals.sightings[~hidden], False
    owner, sightings, recycled = _split(seen, starts)

    whole = animals.take(owner)
    rows = np.arange(len(owner))
    facts = {"truly_recycled": recycled, "pup": sightings[rows, whole.first] != codes.NOT_SEEN}
    columns, clashes = _with_facts(whole, facts)
    warn(clashes)
    in_record = np.repeat(sightings != codes.NOT_SEEN, data.design.n_visits, axis=1)
    records = replace(
        whole,
        design=_design(data.design, simulated=retention is not None),
        sightings=sightings,
        freq=np.ones_like(owner),
        lost=whole.lost & (sightings[rows, whole.last] != codes.NOT_SEEN),
        marked=~hidden[owner],
        ids=None,
        columns=columns,
        caught=whole.at_visits & in_record,
    )
    return records, int(recycled.sum())


def _retention(data: TagHistories, retention_by_age: ArrayLike | None) -> Floats | None:
    """The retention of simulated replacements by age, or None where the real ones serve."""
    if codes.REPLACED[data.sightings].any():
        if retention_by_age is not None:
            raise InputError(
                f"{data.design.source} records real replacement tags, so none is simulated. "
                "Leave out retention_by_age, and give keep by name."
            )
        return None
    if retention_by_age is None or not np.size(retention_by_age):
        raise InputError(
            f"{data.design.source} records no replacement tags, so their loss must be simulated. "
            "Give retention_by_age, such as [0.7, 0.9]."
        )
    return arguments.spread("retention_by_age", retention_by_age, (np.size(retention_by_age),))


def _first_tags(animals: TagHistories) -> Sightings:
    """The tags put on at the first capture, by each side's first check. Failing any, one tag."""
    tags, unchecked = np.zeros((2, len(animals.freq)), dtype=np.uint8)
    unchecked[:] = codes.BOTH_TAGS
    for seen in animals.sightings.T:
        tags |= codes.PRESENT[seen] & unchecked
        unchecked &= ~(codes.PRESENT[seen] | codes.ABSENT[seen])
    one = np.where(unchecked == codes.SECOND_TAG, codes.SECOND_TAG, codes.FIRST_TAG)
    return np.where(tags, tags, one).astype(np.uint8)


def _on_arrival(tags: Sightings, seen: Sightings) -> Sightings:
    """The tags that animals carry at these sightings, if they were last known to carry ``tags``."""
    return (tags & ~codes.ABSENT[seen]) | codes.PRESENT[seen]


def _as_read(tags: Sightings, seen: Sightings) -> Sightings:
    """These sightings of animals that arrive with ``tags``, rewritten so that a tag is read."""
    in_full = np.where(tags, codes.sighting_code(tags, codes.REPLACED[seen]), codes.NOT_SEEN)
    return np.where(codes.PRESENT[seen], seen, in_full)


def _with_real_replacements(animals: TagHistories) -> tuple[Sightings, Bools]:
    """Each animal's sightings if it had no mark, and those at which it is taken for new."""
    tags = np.where(animals.first_tags == codes.NO_TAG, 0, _first_tags(animals)).astype(np.uint8)
    written, starts = np.zeros_like(animals.sightings), np.zeros(animals.sightings.shape, bool)
    first = animals.first
    for j, seen in enumerate(animals.sightings.T):
        again = (seen != codes.NOT_SEEN) & (first < j)
        arrived = np.where(again, _on_arrival(tags, seen), tags)
        tags = arrived | codes.REPLACED[seen]
        starts[:, j] = again & (arrived == 0) & (tags > 0)
        written[:, j] = np.where(again, _as_read(arrived, seen), codes.NOT_SEEN)
        tagged = starts[:, j] | (first == j)
        written[tagged, j] = tags[tagged]
    return written, starts


def _with_simulated_replacements(
    animals: TagHistories, retention: Floats, rng: np.random.Generator
) -> tuple[Sightings, Bools]:
    """The same, where every tagless animal is given one tag, whose loss is simulated."""
    tags, first, intervals = _first_tags(animals), animals.first, animals.design.intervals
    written, starts = np.zeros_like(animals.sightings), np.zeros(animals.sightings.shape, bool)
    replaced_at, in_hand = np.full(len(tags), -1), animals.captured
    for j, seen in enumerate(animals.sightings.T):
        found = seen != codes.NOT_SEEN
        real = found & (first < j) & (replaced_at < 0)
        tags = np.where(real, _on_arrival(tags, seen), tags)
        starts[:, j] = retagged = in_hand[:, j] & (tags == 0)
        tags[retagged], replaced_at[retagged] = codes.FIRST_TAG, j
        written[:, j] = np.where(real & ~retagged, _as_read(tags, seen), tags * found)
        if j < len(intervals):
            chance = np.take(retention, j - replaced_at, mode="clip") ** intervals[j]
            tags[(replaced_at >= 0) & (rng.random(len(tags)) >= chance)] = 0
    return written, starts


def _split(seen: Sightings, starts: Bools) -> tuple[Ints, Sightings, Bools]:
    """Cut the animals' sightings into records: their animals, sightings and which are recycled."""
    size, k = seen.shape
    occasion, restarted = np.nonzero(starts.T)
    owner = np.concatenate([np.arange(size), restarted])
    part_of = starts.cumsum(axis=1)
    part = np.concatenate([np.zeros(size, dtype=np.int64), part_of[restarted, occasion]])
    sightings = np.where(part_of[owner] == part[:, None], seen[owner], codes.NOT_SEEN)
    start = np.concatenate([np.zeros(size, dtype=np.int64), occasion])
    recycled = (seen[owner] * (np.arange(k) < start[:, None])).any(axis=1)
    used = sightings.any(axis=1)
    return owner[used], sightings[used], recycled[used]


def _with_facts(
    records: TagHistories, facts: dict[str, Bools]
) -> tuple[dict[str, NDArray[Any]], list[str]]:
    """The records' columns with these added, and a warning for each name that was taken."""
    columns = dict(records.columns)
    clashes: list[str] = []
    for wanted, true in facts.items():
        name = wanted
        while name in columns:
            name += "_"
        if name != wanted:
            clashes.append(of_data.COLUMN_RENAMED(wanted=wanted, name=name))
        columns[name] = np.where(true, "1", "0").astype(object)
    return columns, clashes


def _design(design: StudyDesign, simulated: bool) -> StudyDesign:
    if simulated:
        note = (
            "Semi-simulated: real sightings with permanent marks hidden, and simulated loss of "
            "replacement tags."
        )
        return replace(design, simulated=True, notes=(note,))
    note = "Permanent marks were hidden. The replacement tags are those that the data record."
    return replace(design, notes=(*design.notes, note))
