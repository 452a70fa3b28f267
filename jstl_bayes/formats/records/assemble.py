"""From a draft to tag histories."""

from dataclasses import replace

import numpy as np

from jstl_bayes.arrays import Bools, Ints
from jstl_bayes.formats.doubt import ROWS, confirm, counted
from jstl_bayes.formats.options import option
from jstl_bayes.formats.reading import SHEET_ROWS, Reading
from jstl_bayes.formats.records.impossible import mend_blanks, mend_impossible
from jstl_bayes.formats.records.sampled import (
    doubt_empty_occasions,
    doubt_empty_sides,
    sampled_occasions,
)
from jstl_bayes.formats.records.tagless import drop_tagless, tagless_error, tagless_sightings
from jstl_bayes.formats.records.visits import Visits, drop_early_resightings, fold_visits
from jstl_bayes.formats.sightings.draft import Decoded, Draft
from jstl_bayes.histories import codes
from jstl_bayes.histories.codes import Sightings
from jstl_bayes.histories.design import StudyDesign
from jstl_bayes.histories.records import TagHistories, with_first_tags_original

ONE_SIDED_LOSSES = 6
"""With this many losses of the second tag and no sign of the first going, 10 means any one tag."""


def assemble(draft: Draft, reading: Reading) -> TagHistories:
    """Deal with missed occasions, empty records and impossible histories, and build the result."""
    draft, visits = fold_visits(sampled_occasions(draft, reading), reading)
    decoded = replace(draft.decoded, sightings=with_first_tags_original(draft.decoded.sightings))
    marked = draft.marked
    if marked is None:
        marked = np.full(len(draft.rows), reading.options.all_marked)
    keep = _usable_rows(replace(draft, decoded=decoded), visits, marked, reading)
    row, column = np.nonzero(draft.freq * keep[:, None])
    freq = draft.freq[row, column]
    if lost := -freq[freq < 0].sum():
        reading.notes.append(f"Losses on capture, never released again: {lost:,}.")
    sightings = decoded.sightings[row]
    seen = sightings != codes.NOT_SEEN
    if resightings := np.abs(freq) @ (seen & ~visits.captured[row]).sum(axis=1):
        reading.notes.append(f"Resightings, seen and not caught at that occasion: {resightings:,}.")
    doubt_empty_occasions(seen & visits.captured[row], draft.occasions, reading)
    doubt_empty_sides(replace(draft, decoded=decoded), reading)
    stamp = reading.stamp
    design = StudyDesign(
        draft.occasions,
        draft.intervals,
        draft.groups,
        stamp.factors if draft.groups == stamp.groups else {},
        tags=decoded.tags,
        sides_known=_sides_known(decoded, sightings, np.abs(freq), reading),
        simulated=stamp.simulated,
        source=reading.source,
        visits=visits.numbers,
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
        rows=draft.rows[row] % SHEET_ROWS if reading.sheets else draft.rows[row],
        ids=None if draft.ids is None else draft.ids[row],
        columns={name: values[row] for name, values in draft.columns.items()},
        caught=visits.caught[row] & np.repeat(seen, visits.numbers, axis=1),
    )


def _usable_rows(draft: Draft, visits: Visits, marked: Bools, reading: Reading) -> Bools:
    """Mend the draft's sightings in place, and say which rows to keep."""
    decoded, rows, options = draft.decoded, draft.rows, reading.options
    size = np.abs(draft.freq).sum(axis=1)
    if not size.all() and draft.joined is None:
        reading.notes.append(f"Left out for a frequency of 0: {reading.rows(rows[size == 0])}.")
    size[visits.dropped] = 0
    if (unseen := (size > 0) & ~decoded.sightings.any(axis=1)).any():
        reading.doubt(
            f"Left out {counted(size[unseen].sum(), 'record')} with no sighting at all ({ROWS}).",
            confirm(tagless="drop"),
            rows=rows[unseen],
            settled=options.tagless == "drop" or options.codes,
        )
        size[unseen] = 0
    mend_blanks(decoded, size, rows, reading)
    # Where the data say who is marked, such a sighting is one more kind of impossible history.
    mending = draft.marked is not None and options.impossible not in (None, "error")
    if options.tagless == "drop" or (mending and options.tagless is None):
        tagless = tagless_sightings(decoded.sightings, marked, size)
        size[drop_tagless(decoded.sightings, tagless, size, rows, reading)] = 0
    size[drop_early_resightings(decoded.sightings, visits.captured, size, rows, reading)] = 0
    size[mend_impossible(decoded, size, marked, rows, reading)] = 0
    if (tagless := tagless_sightings(decoded.sightings, marked, size)).any():
        raise tagless_error(tagless, rows, draft.marked is not None, reading)
    if not size.any():
        raise reading.error("no record is left to analyse. Check the histories and frequencies.")
    return size > 0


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
