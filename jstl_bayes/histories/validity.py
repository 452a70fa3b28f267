"""What makes a history impossible or meaningless, and the message for each such fault."""

from collections.abc import Iterator
from itertools import chain
from typing import TYPE_CHECKING

import numpy as np

from jstl_bayes.arrays import Bools
from jstl_bayes.errors import InputError, listed
from jstl_bayes.histories import codes
from jstl_bayes.histories.codes import Sightings

if TYPE_CHECKING:
    from jstl_bayes.histories.records import TagHistories

type Problems = Iterator[tuple[Bools, str]]
"""Each fault, as the rows that have it and what to tell the user."""


def tag_reappears(sightings: Sightings) -> Bools:
    """Which rows show a tag that was absent at an earlier sighting, and not replaced."""
    possible = np.full(len(sightings), codes.BOTH_TAGS, dtype=np.uint8)
    reappears = np.zeros(len(sightings), dtype=bool)
    for _, rows, seen in codes.by_occasion(sightings):
        before = possible[rows]
        reappears[rows[codes.PRESENT[seen] & ~before != 0]] = True
        possible[rows] = before & ~codes.ABSENT[seen] | codes.ON_RELEASE[seen]
    return reappears


def _problems(data: "TagHistories") -> Problems:
    highest = data.sightings.max(axis=1, initial=0)
    n_codes = len(codes.TEXT)
    yield highest >= n_codes, f"a sighting has an unknown code. Use 0 to {n_codes - 1}."
    yield highest == codes.NOT_SEEN, "the animal was never seen. Remove the row."
    yield data.freq < 1, "the frequency must be 1 or more."
    yield (
        (data.group < 0) | (data.group >= data.design.n_groups),
        f"the group is not one of {listed(data.design.groups)}.",
    )
    yield ~(data.recycled_odds >= 0), "recycled_odds must be a number from 0 to inf."
    could_lack_tags = ~data.marked & (highest > codes.BOTH_TAGS)
    lacks_tags = could_lack_tags.copy()
    lacks_tags[could_lack_tags] = codes.NO_TAG_READ[data.sightings[could_lack_tags]].any(axis=1)
    yield (
        lacks_tags,
        "the animal was identified without reading a tag, which needs a permanent mark. "
        "Say so in a 'marked' column, or correct the sighting.",
    )
    yield (
        codes.HALF_CHECKED[data.first_tags] & ~data.marked,
        "one tag is unchecked (U) at the first capture, when the tags were put on. Write 1 or "
        "0 for it there.",
    )
    yield (
        tag_reappears(data.sightings),
        "impossible history: a tag that was lost, or never applied, is seen later. "
        "Correct it, or write R at the capture where a new tag was put on.",
    )


def _visit_problems(data: "TagHistories") -> Problems:
    if data.caught is None:
        return
    resighted, rows = data.resighted, np.arange(len(data.freq))
    yield (
        (data.captured & (data.sightings == codes.NOT_SEEN)).any(axis=1),
        "the animal was caught at a visit, and has no sighting at that occasion.",
    )
    yield (
        resighted[rows, data.first],
        "the record starts with a resighting, but an animal must be caught to be tagged. Add "
        "its first capture, or remove the sightings that come before that.",
    )
    yield (
        (resighted & (codes.REPLACED[data.sightings] != 0)).any(axis=1),
        "a tag was put on at a resighting. Write that sighting as a capture.",
    )
    yield (
        resighted[rows, data.last] & data.lost,
        "the record ends in a loss on capture, but its last sighting is a resighting. Write "
        "that sighting as a capture, or do not count the animal as lost.",
    )


def refuse_invalid(data: "TagHistories") -> None:
    """Raise an error for the first fault that any row has."""
    for wrong, problem in chain(_problems(data), _visit_problems(data)):
        if wrong.any():
            rows = np.unique(data.rows[wrong])
            where = f"row{'s' * (len(rows) > 1)} {listed(rows)}"
            raise InputError(f"{data.design.source}, {where}: {problem}")
