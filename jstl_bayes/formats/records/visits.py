"""How animals were found within an occasion: at visits that zero intervals join, or resighted."""

from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from jstl_bayes.arrays import Bools, Ints
from jstl_bayes.formats.doubt import ROWS, confirm, counted, cure
from jstl_bayes.formats.reading import Reading
from jstl_bayes.formats.sightings.draft import Draft
from jstl_bayes.histories import codes
from jstl_bayes.histories.codes import Sightings


@dataclass(frozen=True)
class Visits:
    """What a draft no longer says once it has one sighting an occasion."""

    numbers: tuple[int, ...]
    """The number of visits at each occasion."""
    caught: Bools
    """(row, visit)."""
    captured: Bools
    """(row, occasion)."""
    dropped: Bools
    """The rows to leave out, since their visits disagree."""


def fold_visits(draft: Draft, reading: Reading) -> tuple[Draft, Visits]:
    """From a draft with a code, a label and an interval for each visit, one for each occasion."""
    decoded = draft.decoded
    caught = decoded.sightings != codes.NOT_SEEN
    if decoded.resighted is not None:
        caught &= ~decoded.resighted
    if all(draft.intervals):
        return draft, Visits((1,) * caught.shape[1], caught, caught, np.zeros(len(caught), bool))
    opens = np.flatnonzero(np.r_[1, draft.intervals])
    visits = np.diff(opens, append=len(draft.occasions))
    reading.notes.append(
        f"A robust design: {visits.sum()} visits make {counted(len(opens), 'occasion')}. Within an "
        "occasion, no animal is taken to arrive, leave, die or lose a tag."
    )
    merged = [
        _merged(occasion, reading.options.impossible == "replace")
        for occasion in np.split(decoded.sightings, opens[1:], axis=1)
    ]
    sightings, disagree = (np.column_stack(each) for each in zip(*merged, strict=True))
    blank = decoded.blank
    if blank is not None:
        stated_absent = codes.ABSENT[decoded.sightings] & ~blank
        blank = np.bitwise_or.reduceat(blank, opens, axis=1)
        blank &= ~np.bitwise_or.reduceat(stated_absent, opens, axis=1)
    draft = replace(
        draft,
        decoded=replace(decoded, sightings=sightings, blank=blank, resighted=None),
        occasions=tuple(draft.occasions[visit] for visit in opens),
        intervals=tuple(filter(None, draft.intervals)),
    )
    dropped = _disagreeing_rows(draft, disagree & draft.freq.any(axis=1)[:, None], reading)
    captured = np.logical_or.reduceat(caught, opens, axis=1)
    return draft, Visits(tuple(visits.tolist()), caught, captured, dropped)


def _merged(visits: Sightings, back_is_new: bool) -> tuple[Sightings, Bools]:
    """One occasion's code for each row, and whether a tag comes or goes between its visits."""
    on, off, present, replaced, changed = np.zeros((5, len(visits)), dtype=np.uint8)
    for seen in visits.T:
        back = codes.PRESENT[seen] & off
        changed |= back | (codes.ABSENT[seen] & on)
        present |= codes.PRESENT[seen]
        replaced |= codes.REPLACED[seen] | (back * back_is_new)
        on = on & ~codes.ABSENT[seen] | codes.ON_RELEASE[seen]
        off = (off | codes.ABSENT[seen]) & ~on
    code = codes.sighting_code(present & ~replaced, replaced, codes.BOTH_TAGS & ~(on | off))
    return code * visits.any(axis=1), changed != 0


def _disagreeing_rows(draft: Draft, disagree: Bools, reading: Reading) -> Bools:
    """Tell of records whose visits disagree on the tags, and give those to drop."""
    wrong, choice = disagree.any(axis=1), reading.options.impossible
    if not wrong.any():
        return wrong
    records = counted(np.abs(draft.freq[wrong]).sum(), "record")
    first = next(compress(draft.occasions, disagree[np.argmax(wrong)]))
    found = f"the visits of one occasion disagree on whether a tag is there, as at occasion {first}"
    drop = cure("To leave such records out", impossible="drop")
    if choice == "error":
        keep = cure("To count every tag that was seen", impossible="fill")
        told = f"in {records}, {found}. Correct the data."
        raise reading.error(told, keep, drop, rows=draft.rows[wrong])
    done = {
        "drop": "Those records were dropped.",
        "replace": "A tag that appears was read as new, and one that goes as lost afterwards.",
    }.get(choice or "", "Every tag that was seen was counted, unless it was then replaced.")
    reading.doubt(
        f"In {records} ({ROWS}), {found}. {done}",
        confirm(impossible="fill"),
        drop,
        rows=draft.rows[wrong],
        settled=choice,
    )
    return wrong & (choice == "drop")


def drop_early_resightings(
    sightings: Sightings, captured: Bools, size: Ints, rows: Ints, reading: Reading
) -> Bools:
    """Make each row start at its first capture, in place, and give the rows that have none."""
    seen = (sightings != codes.NOT_SEEN) & (size > 0)[:, None]
    early = seen & ~np.logical_or.accumulate(captured & seen, axis=1)
    sightings[early] = codes.NOT_SEEN
    touched = early.any(axis=1)
    emptied = touched & ~sightings.any(axis=1)
    if touched.any():
        reading.doubt(
            f"Left out {counted(size @ early.sum(axis=1), 'resighting')} before an animal's first "
            f"capture ({ROWS}), and with them {counted(size[emptied].sum(), 'record')} with no "
            "capture at all. An animal must be caught to be tagged, so add any capture that is "
            "missing, and correct any number that was misread.",
            confirm("To leave them out", tagless="drop"),
            rows=rows[touched],
            settled=reading.options.tagless == "drop",
        )
    return emptied
