"""Semi-simulated data: real sightings, as they would have been recorded without permanent marks."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from jstl_bayes.errors import InputError
from jstl_bayes.histories import codes
from jstl_bayes.histories.records import TagHistories
from jstl_bayes.simulation.animals import Seed


def hide_marks(
    data: TagHistories, retention_by_age: ArrayLike, keep: float = 0.0, seed: Seed = None
) -> tuple[TagHistories, int]:
    """Hide the permanent marks of all but a random share ``keep`` of the animals.

    Every sighting is real, and so is the loss of the original tags. An animal with a hidden mark
    that is seen with no tag gets one replacement tag and a new record. Only the loss of that tag is
    simulated: it stays on over an interval with the chance given for its age, the last carrying on.
    Where the tags went unchecked they are taken to be as last seen, or at first, as next seen.

    Returns the records, and how many of them are recycled.
    """
    if not data.marked.all() or not 0 <= keep <= 1:
        raise InputError(
            "Hiding marks needs data in which every animal has one, and a share from 0 to 1."
        )
    rng, chances = np.random.default_rng(seed), np.atleast_1d(np.asarray(retention_by_age, float))
    animals = data.take(np.repeat(np.arange(len(data.freq)), data.freq))
    size, k = animals.sightings.shape
    hidden = rng.permutation(size) >= round(keep * size)
    checked = (animals.sightings > codes.NOT_SEEN) & (animals.sightings < codes.UNCHECKED)
    tags = animals.sightings[np.arange(size), checked.argmax(axis=1)]
    tags = np.where(np.isin(tags, (codes.SECOND_TAG, codes.BOTH_TAGS)), tags, codes.FIRST_TAG)

    record, owner, replaced_at = np.arange(size), np.arange(size), np.full(size, -1)
    written = []
    for j, seen in enumerate(animals.sightings.T):
        tags = np.where(checked[:, j] & (replaced_at < 0) & (animals.first < j), seen, tags)
        again = np.flatnonzero(hidden & (seen > codes.NOT_SEEN) & (tags == codes.NO_TAG))
        record[again], owner = len(owner) + np.arange(len(again)), np.concatenate([owner, again])
        tags[again], replaced_at[again] = codes.FIRST_TAG, j
        written.append((record.copy(), np.where(hidden & (seen > codes.NOT_SEEN), tags, seen)))
        if j < k - 1:
            stays = (
                rng.random(size)
                < np.take(chances, j - replaced_at, mode="clip") ** data.design.intervals[j]
            )
            tags[(replaced_at >= 0) & ~stays] = codes.NO_TAG
    sightings = np.zeros((len(owner), k), dtype=np.uint8)
    for j, (rows, values) in enumerate(written):
        sightings[rows, j] = values
    note = (
        "Semi-simulated: real sightings with permanent marks hidden, and simulated loss of "
        "replacement tags."
    )
    design = replace(data.design, simulated=True, notes=(note,))
    records = animals.take(owner)
    is_last = np.isin(np.arange(len(owner)), record)
    changes = {
        "sightings": sightings,
        "marked": ~hidden[owner],
        "lost": records.lost & is_last,
        "freq": np.ones_like(owner),
    }
    return replace(records, design=design, ids=None, **changes), len(owner) - size
