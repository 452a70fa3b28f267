"""The occasions at which there was sampling, with their labels and intervals."""

from dataclasses import replace
from itertools import compress

import numpy as np

from jstl_bayes.arrays import Bools, Ints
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

MANY_AT_ONCE = 10
"""So many tags are seldom lost in one interval without any being kept."""


def given_occasions(count: int, reading: Reading, visits: int = 0) -> tuple[Label, ...]:
    """The labels that the options give to ``count`` occasions, or to their visits, if any."""
    labels = reading.options.occasions
    stated = int(labels[0]) if len(labels) == 1 and labels[0].isdecimal() else len(labels)
    if labels and stated not in (count, visits or count):
        raise reading.error(
            f"the data have {count} occasions, but the option occasions gives {stated}. Give "
            "their number, or a label for each."
        )
    return tuple(map(label, labels)) if len(labels) > 1 else ()


def sampled_occasions(draft: Draft, reading: Reading) -> Draft:
    """The draft with its final labels and intervals, and without occasions that nobody sampled.

    Each visit of a robust design has its occasion's label.
    """
    intervals = _intervals(draft, reading)
    occasion = np.cumsum(np.r_[0, intervals] != 0)
    names = _labels(draft, occasion, reading)
    # This checks them before any is joined.
    StudyDesign(names, tuple(filter(None, intervals)), source=reading.source)
    labels = tuple(names[each] for each in occasion)
    missed = _missed(draft, labels, reading)
    if not missed.any():
        return replace(draft, occasions=labels, intervals=intervals)
    sampled = np.flatnonzero(~missed)
    what = "occasion" if all(intervals) else "visits at occasion"
    reading.notes.append(
        f"Not sampled, and so dropped: {what} {listed(compress(labels, missed))}. "
        "The intervals on either side were joined."
    )
    return replace(
        draft,
        decoded=draft.decoded.at(sampled),
        occasions=tuple(labels[i] for i in sampled),
        intervals=joined_intervals(intervals, ~missed),
    )


def _intervals(draft: Draft, reading: Reading) -> tuple[float, ...]:
    """The time from each visit to the next. If the file has visits, those given may skip them."""
    k = draft.decoded.sightings.shape[1]
    own = reading.stamp.intervals or draft.intervals or (1.0,) * (k - 1)
    intervals = reading.options.intervals or own
    if all(intervals) and len(intervals) == np.count_nonzero(own):
        between = iter(intervals)
        intervals = tuple(length and next(between) for length in own)
    if len(intervals) != k - 1:
        count = k if all(own) else np.count_nonzero(own) + 1
        what = "occasions" if all(intervals) or not all(own) else "visits"
        raise reading.error(
            f"{count} {what} need {count - 1} intervals, but {len(intervals)} were given."
        )
    return intervals


def _labels(draft: Draft, occasion: Ints, reading: Reading) -> tuple[Label, ...]:
    """A label for each occasion. Where visits have them, it is the first's, unless they count."""
    k, count = len(occasion), int(occasion[-1]) + 1
    labels = given_occasions(count, reading, k) or reading.stamp.occasions or draft.occasions
    if labels in ((), tuple(range(1, k + 1))):
        return tuple(range(1, count + 1))
    if len(labels) == k:
        return tuple(labels[visit] for visit in np.searchsorted(occasion, range(count)))
    if len(labels) != count:
        raise reading.error(
            f"the histories have {count} occasions, but the file's first line names {len(labels)}. "
            "Correct that line, or delete it."
        )
    return labels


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
    names = np.array([items([each]) for each in labels])
    empty = list(dict.fromkeys(names[~np.isin(names, names[anyone])].tolist()))
    for name in reading.options.unsampled:
        if name not in empty:
            raise reading.error(
                f"the option unsampled names {name}, which is not an occasion without captures. "
                f"Those are: {listed(empty) or 'none'}."
            )
        missed |= names == name
    return missed


def doubt_empty_occasions(captured: Bools, labels: tuple[Label, ...], reading: Reading) -> None:
    """A model would take an occasion with no capture for one at which every animal was missed."""
    if empty := list(compress(labels, ~captured.any(axis=0))):
        fixes = " ".join(f"--fix 'p[{label}]=0'" for label in empty[:10])
        reading.doubt(
            f"No animal was caught at occasion {listed(empty)}, which was taken to have been "
            "sampled like the rest. If nobody sampled then, write a dot there in every history, or "
            f"give jstl fit {fixes}.",
            cure("To drop it", unsampled=empty),
        )


def doubt_empty_sides(draft: Draft, reading: Reading) -> None:
    """A column that nobody filled in would be read as the loss of every tag on its side."""
    if (blank := draft.decoded.blank) is None:
        return
    stated_loss = "'lost'" if draft.decoded.numbered else "0"
    carried = codes.ON_RELEASE[draft.decoded.sightings]
    on_any_animal = np.bitwise_or.reduce(carried, axis=0)
    for position, side in zip(codes.POSITIONS, ("first", "second"), strict=True):
        for before in np.flatnonzero((on_any_animal[1:] & position) == 0):
            gone = (carried[:, before] & blank[:, before + 1] & position) > 0
            if (count := np.abs(draft.freq[gone]).sum()) >= MANY_AT_ONCE:
                reading.doubt(
                    f"No {side} tag is written at occasion {draft.occasions[before + 1]}, and "
                    f"{count:,} animals that had one at the occasion before were taken to have "
                    f"lost it. Write U if it was not checked, or {stated_loss} if it was gone."
                )
