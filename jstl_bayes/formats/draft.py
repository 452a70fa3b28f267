"""What every layout is read into, and the steps that turn it into tag histories."""

from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jstl_bayes.arrays import Bools, Floats, Ints
from jstl_bayes.errors import listed
from jstl_bayes.formats.columns.sightings import MISSED, Decoded
from jstl_bayes.formats.impossible import mend_impossible
from jstl_bayes.formats.options import option
from jstl_bayes.formats.reading import Reading, counted, rows_named
from jstl_bayes.formats.stamp import label
from jstl_bayes.histories import codes
from jstl_bayes.histories.design import Label, StudyDesign
from jstl_bayes.histories.records import (
    Sightings,
    TagHistories,
    with_first_tags_original,
)

ONE_SIDED_LOSSES = 6
"""With this many losses of the second tag and no sign of the first going, 10 means any one tag."""


@dataclass
class Draft:
    """Records as the source gives them: not yet checked, and perhaps with missed occasions."""

    decoded: Decoded
    rows: Ints
    freq: Ints
    """(row, column), negative for losses on capture. Several columns are one a group."""
    groups: tuple[str, ...] = ("all",)
    group: NDArray[np.integer] | None = None
    marked: Bools | None = None
    recycled_odds: Floats | None = None
    ids: NDArray[Any] | None = None
    columns: dict[str, NDArray[Any]] = field(default_factory=dict)
    occasions: tuple[Label, ...] = ()
    intervals: tuple[float, ...] = ()


def finish(draft: Draft, reading: Reading) -> TagHistories:
    """Deal with missed occasions, empty records and impossible histories, and build the result."""
    sightings, occasions, intervals = _sampled_occasions(draft, reading)
    sightings = with_first_tags_original(sightings)
    size = np.abs(draft.freq).sum(axis=1)
    keep = size > 0
    if not keep.all():
        reading.notes.append(f"Left out for a frequency of 0: {rows_named(draft.rows[~keep])}.")
    if (unseen := keep & ~sightings.any(axis=1)).any():
        reading.doubts.append(
            f"Left out {counted(size[unseen].sum(), 'record')} with no sighting at all "
            f"({rows_named(draft.rows[unseen])})."
        )
        keep &= ~unseen
    marked = np.zeros(len(size), dtype=bool) if draft.marked is None else draft.marked
    keep &= ~mend_impossible(sightings, size * keep, marked, draft.rows, reading)
    if not keep.any():
        raise reading.error("no record is left to analyse. Check the histories and frequencies.")
    row, column = np.nonzero(draft.freq * keep[:, None])
    freq = draft.freq[row, column]
    if lost := -freq[freq < 0].sum():
        reading.notes.append(f"Losses on capture, never released again: {lost:,}.")
    sightings = sightings[row]
    stamp = reading.stamp
    design = StudyDesign(
        occasions,
        intervals,
        draft.groups,
        stamp.factors if draft.groups == stamp.groups else {},
        tags=draft.decoded.tags,
        sides_known=_sides_known(draft.decoded, sightings, np.abs(freq), reading),
        simulated=stamp.simulated,
        source=reading.source,
    )
    return TagHistories(
        design,
        sightings,
        freq=np.abs(freq),
        group=(column if draft.group is None else draft.group[row]).astype(np.int64),
        lost=freq < 0,
        marked=marked[row],
        recycled_odds=np.ones(len(row))
        if draft.recycled_odds is None
        else draft.recycled_odds[row],
        rows=draft.rows[row],
        ids=None if draft.ids is None else draft.ids[row],
        columns={name: values[row] for name, values in draft.columns.items()},
    )


def with_report(data: TagHistories, reading: Reading) -> TagHistories:
    """Add the reading's notes and doubts to the design."""
    design = data.design
    notes, doubts = (*design.notes, *reading.notes), (*design.doubts, *reading.doubts)
    return replace(data, design=replace(design, notes=notes, doubts=doubts))


def given_occasions(count: int, reading: Reading) -> tuple[Label, ...]:
    """The labels that the options give to ``count`` occasions, if they give any."""
    labels = reading.options.occasions
    if labels and reading.n_occasions != count:
        raise reading.error(
            f"the data have {count} occasions, but the option occasions gives "
            f"{reading.n_occasions or listed(labels)}. Give their number, or a label for each."
        )
    return tuple(map(label, labels)) if len(labels) > 1 else ()


def _sampled_occasions(
    draft: Draft, reading: Reading
) -> tuple[Sightings, tuple[Label, ...], tuple[float, ...]]:
    sightings, stamp = draft.decoded.sightings, reading.stamp
    k = sightings.shape[1]
    labels = given_occasions(k, reading) or stamp.occasions or draft.occasions
    labels = labels or tuple(range(1, k + 1))
    intervals = reading.options.intervals or stamp.intervals or draft.intervals or (1.0,) * (k - 1)
    if len(labels) != k:
        raise reading.error(
            f"the histories have {k} occasions, but the file's first line names {len(labels)}. "
            "Correct that line, or delete it."
        )
    StudyDesign(labels, intervals, source=reading.source)  # Checks them before any is joined.
    dots = sightings == MISSED
    missed = dots.any(axis=0)
    if not missed.any():
        return sightings, labels, intervals
    if (mixed := missed & (~dots & (sightings != codes.NOT_SEEN)).any(axis=0)).any():
        raise reading.error(
            f"occasion {labels[np.argmax(mixed)]} is a dot here, but other animals were seen "
            "then. A dot means that nobody sampled: write 0 for an animal that was not seen.",
            draft.rows[dots[:, np.argmax(mixed)]],
        )
    sampled = np.flatnonzero(~missed)
    reading.notes.append(
        f"Not sampled, and so dropped: occasion {listed(np.array(labels, dtype=object)[missed])}. "
        "The intervals on either side were joined."
    )
    return (
        sightings[:, sampled],
        tuple(labels[i] for i in sampled),
        tuple(sum(intervals[a:b]) for a, b in pairwise(sampled)),
    )


def sides_look_unknown(sightings: Sightings, freq: Ints) -> bool:
    """Whether many records go from two tags to one, and that one is always written 10."""
    only_first = (codes.PRESENT == codes.FIRST_TAG) & codes.FULLY_CHECKED
    names_a_side = only_first[codes.MIRRORED] | codes.HALF_CHECKED
    names_a_side[codes.TEXT.index("0R")] = True
    losses = (sightings == codes.BOTH_TAGS).any(axis=1) & only_first[sightings].any(axis=1)
    return not names_a_side[sightings].any() and freq[losses].sum() >= ONE_SIDED_LOSSES


def _sides_known(decoded: Decoded, sightings: Sightings, freq: Ints, reading: Reading) -> bool:
    if decoded.sides_known is False:
        return False
    for stated in (reading.options.sides_known, reading.stamp.sides_known):
        if stated is not None:
            return stated
    if not sides_look_unknown(sightings, freq):
        return True
    reading.notes.append(
        "A single tag is always the first of the two, so left and right were taken as not known. "
        f"If the first tag really is never lost, use {option('sides_known', True)}."
    )
    return False
