"""The occasions at which there was sampling, with their labels and intervals."""

from dataclasses import replace
from itertools import compress

import numpy as np

from jstl_bayes.arrays import Bools
from jstl_bayes.errors import listed
from jstl_bayes.formats.doubt import cure
from jstl_bayes.formats.occasions.selection import joined_intervals
from jstl_bayes.formats.options import items
from jstl_bayes.formats.reading import Reading
from jstl_bayes.formats.sightings.draft import Draft
from jstl_bayes.formats.spelling.sightings import MISSED
from jstl_bayes.formats.stamp import label
from jstl_bayes.histories import codes
from jstl_bayes.histories.design import Label, StudyDesign
from jstl_bayes.histories.records import Sightings


def given_occasions(count: int, reading: Reading) -> tuple[Label, ...]:
    """The labels that the options give to ``count`` occasions, if they give any."""
    labels = reading.options.occasions
    if labels and reading.n_occasions != count:
        raise reading.error(
            f"the data have {count} occasions, but the option occasions gives "
            f"{reading.n_occasions or listed(labels)}. Give their number, or a label for each."
        )
    return tuple(map(label, labels)) if len(labels) > 1 else ()


def sampled_occasions(draft: Draft, reading: Reading) -> Draft:
    """The draft with its final labels and intervals, and without occasions that nobody sampled."""
    decoded, stamp = draft.decoded, reading.stamp
    k = decoded.sightings.shape[1]
    labels = given_occasions(k, reading) or stamp.occasions or draft.occasions
    labels = labels or tuple(range(1, k + 1))
    intervals = reading.options.intervals or stamp.intervals or draft.intervals or (1.0,) * (k - 1)
    if len(labels) != k:
        raise reading.error(
            f"the histories have {k} occasions, but the file's first line names {len(labels)}. "
            "Correct that line, or delete it."
        )
    StudyDesign(labels, intervals, source=reading.source)  # Checks them before any is joined.
    missed = _missed(draft, labels, reading)
    if not missed.any():
        return replace(draft, occasions=labels, intervals=intervals)
    sampled = np.flatnonzero(~missed)
    reading.notes.append(
        f"Not sampled, and so dropped: occasion {listed(compress(labels, missed))}. "
        "The intervals on either side were joined."
    )
    blank = None if decoded.blank is None else decoded.blank[:, sampled]
    return replace(
        draft,
        decoded=replace(decoded, sightings=decoded.sightings[:, sampled], blank=blank),
        occasions=tuple(labels[i] for i in sampled),
        intervals=joined_intervals(intervals, ~missed),
    )


def _missed(draft: Draft, labels: tuple[Label, ...], reading: Reading) -> Bools:
    """Which occasions have dots, or are named by the option ``unsampled``."""
    sightings = draft.decoded.sightings
    dots = sightings == MISSED
    missed = dots.any(axis=0)
    if not missed.any() and not reading.options.unsampled:
        return missed
    anyone = (~dots & (sightings != codes.NOT_SEEN)).any(axis=0)
    if (mixed := missed & anyone).any():
        raise reading.error(
            f"occasion {labels[np.argmax(mixed)]} is a dot here, but other animals were seen "
            "then. A dot means that nobody sampled: write 0 for an animal that was not seen.",
            rows=draft.rows[dots[:, np.argmax(mixed)]],
        )
    empty = {items([labels[i]]): i for i in np.flatnonzero(~anyone).tolist()}
    for name in reading.options.unsampled:
        if name not in empty:
            raise reading.error(
                f"the option unsampled names {name}, which is not an occasion without captures. "
                f"Those are: {listed(empty) or 'none'}."
            )
        missed[empty[name]] = True
    return missed


def doubt_empty_occasions(
    sightings: Sightings, labels: tuple[Label, ...], reading: Reading
) -> None:
    """A model would take an occasion with no capture for one at which every animal was missed."""
    if empty := list(compress(labels, ~sightings.any(axis=0))):
        fixes = " ".join(f"--fix 'p[{label}]=0'" for label in empty[:10])
        reading.doubt(
            f"No animal was caught at occasion {listed(empty)}, which was taken to have been "
            "sampled like the rest. If nobody sampled then, write a dot there in every history, or "
            f"give jstl fit {fixes}.",
            cure("To drop it", unsampled=empty),
        )
