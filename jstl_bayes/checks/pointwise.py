"""The probability of each record's history, given its first capture."""

import numpy as np
from scipy import sparse

from jstl_bayes.arrays import Floats
from jstl_bayes.errors import InputError
from jstl_bayes.histories import codes
from jstl_bayes.histories.records import TagHistories
from jstl_bayes.likelihood import events
from jstl_bayes.likelihood.packing import event_rows
from jstl_bayes.model.structure import Structure


def histories_of(model: Structure) -> TagHistories:
    if not isinstance(model.data, TagHistories):
        raise InputError(
            "This check needs the histories themselves, and the model holds only counts."
        )
    return model.data


def log_chances(model: Structure, data: TagHistories, draws: Floats) -> Floats:
    """(draw, row): log P(later sightings | first capture, and which captures were losses)."""
    first, group = data.first, data.group
    rows, found = [], []
    for again, released, caught in data.consecutive():
        rows.append(again)
        found.append(event_rows(events.RECAPTURE, group[again], 0, released, caught))
    for again, released, caught in data.consecutive(checked_only=True):
        rows.append(again)
        tags = (data.sightings[again, released], data.sightings[again, caught])
        found.append(
            event_rows(events.TAG_STEP, group[again], first[again], released, caught, *tags)
        )
    rows.append(alive := np.flatnonzero(~data.lost))
    found.append(event_rows(events.END, group, first, data.last, before=data.last_tags)[alive])
    distinct, which = np.unique(np.concatenate(found), axis=0, return_inverse=True)
    times = sparse.csr_array(
        (np.ones(len(which)), (np.concatenate(rows), which)), (len(group), len(distinct))
    )
    return (times @ np.log(model.likelihood.chances(draws, distinct)).T).T


def sides_merged(data: TagHistories) -> tuple[TagHistories, Floats]:
    """The distinct histories with a lone tag always written first, and the ways each can arise."""
    seen = np.where(data.sightings == codes.SECOND_TAG, codes.FIRST_TAG, data.sightings)
    merged = TagHistories.from_codes(
        seen, data.design, freq=data.freq, group=data.group, lost=data.lost, marked=data.marked
    ).distinct()
    lost_one = (merged.sightings == codes.BOTH_TAGS).any(axis=1) & (
        merged.sightings == codes.FIRST_TAG
    ).any(axis=1)
    return merged, 1.0 + lost_one
