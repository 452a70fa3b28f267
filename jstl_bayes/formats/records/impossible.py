"""Histories in which a lost tag comes back, and the ways of mending them."""

import numpy as np

from jstl_bayes.arrays import Bools, Ints
from jstl_bayes.formats.doubt import ROWS, Cure, confirm, counted, cure
from jstl_bayes.formats.reading import Reading
from jstl_bayes.formats.sightings.draft import Decoded
from jstl_bayes.histories import codes
from jstl_bayes.histories.codes import Sightings
from jstl_bayes.histories.validity import tag_reappears

FEWEST_RETURNS = 3
OFTEN = 0.05
"""Where this share of lost tags come back, slips of the pen are an unlikely cause."""
FEW_UNRECORDED = 0.05
"""Beside the recorded replacements, so small a share is taken for ones not written down."""
HARM = "makes tags seem to stay on better than they do"


def mend_blanks(decoded: Decoded, size: Ints, rows: Ints, reading: Reading) -> None:
    """An empty cell before a tag is seen again is no loss, unless the user chose to treat it so."""
    if decoded.blank is None or reading.options.impossible in ("error", "drop"):
        return
    if reading.options.impossible == "replace" and not decoded.numbered:
        return
    sightings = decoded.sightings
    wrong = np.flatnonzero(tag_reappears(sightings) & (size > 0))
    if not decoded.numbered and _suspicion(sightings, size, int(size[wrong].sum())):
        return
    mended = filled(sightings[wrong], decoded.blank[wrong])
    changed = mended != sightings[wrong]
    sightings[wrong] = mended
    if changed.any():
        wrong, changed = wrong[changed.any(axis=1)], changed[changed.any(axis=1)]
        reading.doubt(
            f"In {counted(size[wrong].sum(), 'record')} ({ROWS}) a tag's cell "
            f"is empty at {counted(size[wrong] @ changed.sum(axis=1), 'sighting')}, though the tag "
            "is seen later. It was taken to be there. A tag overlooked in this way at an animal's "
            "last captures counts as lost, so write U where a tag was not checked.",
            confirm(impossible="fill"),
            rows=rows[wrong],
            settled=reading.options.impossible,
        )


def mend_impossible(
    decoded: Decoded, size: Ints, marked: Bools, rows: Ints, reading: Reading
) -> Bools:
    """Mend the sightings in place, as the user chose, and give the rows to drop.

    ``size`` is each row's number of records.
    """
    sightings, numbered = decoded.sightings, decoded.numbered
    wrong = tag_reappears(sightings) & (size > 0)
    if not wrong.any():
        return wrong
    count = int(size[wrong].sum())
    records = f"{counted(count, 'record')} with an impossible history"
    suspicion = "" if numbered else _suspicion(sightings, size, count)
    choice = reading.options.impossible
    if choice is None and not numbered:
        replaced = size[codes.REPLACED[sightings].any(axis=1)].sum()
        choice = "replace" if count <= FEW_UNRECORDED * replaced else None
    if choice in (None, "error"):
        example = " ".join(codes.TEXT[seen] for seen in sightings[np.argmax(wrong)])
        blank = decoded.blank is not None and decoded.blank[np.argmax(wrong)].any()
        raise reading.error(
            f"{records}: a tag that was lost, or never applied, is seen later, as in {example}. "
            + "An empty cell was read as no tag. " * bool(blank)
            + _advice(suspicion, numbered),
            *_cures(suspicion, numbered),
            rows=rows[wrong],
        )
    if choice == "drop":
        captures = counted(size[wrong] @ np.count_nonzero(sightings[wrong], axis=1), "capture")
        told = f"Dropped {records} ({ROWS}): {captures} in all."
    elif choice == "fill":
        sightings[wrong] = filled(sightings[wrong])
        told = (
            f"Filled in {records} ({ROWS}): a tag seen later was taken to have been there, but "
            "overlooked, at every earlier capture."
        )
    else:
        sightings[wrong] = with_replacements(sightings[wrong], marked[wrong])
        told = (
            f"In {counted(count, 'record')} a lost tag comes back ({ROWS}), and was read as a "
            "replacement that nobody wrote down."
        )
    if suspicion and choice != "replace":
        instead = cure("To read them as replacements", impossible="replace")
        reading.doubt(f"{told} {suspicion} If so, this {HARM}.", instead, rows=rows[wrong])
    else:
        cures = cure("If they were only overlooked", impossible="fill"), confirm(impossible=choice)
        reading.doubt(told, *cures, rows=rows[wrong], settled=reading.options.impossible)
    return wrong & (choice == "drop")


def _suspicion(sightings: Sightings, size: Ints, returns: int) -> str:
    """A sentence, if lost tags come back often enough to suggest that crews replaced them."""
    gone = np.zeros(len(sightings), dtype=np.uint8)
    looked_again = np.zeros(len(sightings), dtype=bool)
    for seen in sightings.T:
        looked_again |= gone & (codes.PRESENT | codes.ABSENT)[seen] != 0
        gone = (gone | codes.ABSENT[seen]) & ~codes.REPLACED[seen]
    chances = size[looked_again].sum()
    if returns < max(FEWEST_RETURNS, OFTEN * chances):
        return ""
    return (
        f"A missing tag comes back in {returns:,} of the {chances:,} records that were checked "
        "again, which suggests that lost tags were replaced."
    )


def _advice(suspicion: str, numbered: bool) -> str:
    if suspicion:
        return (
            f"{suspicion} Write R where a new tag was put on, as in 11 1R 11. To drop or fill in "
            f"these records is safe only if no tag was ever replaced: otherwise each {HARM}."
        )
    return "Correct the data" + ("." if numbered else ", and write R where a new tag was put on.")


def _cures(suspicion: str, numbered: bool) -> list[Cure]:
    cures = [
        cure("To leave such records out", impossible="drop"),
        cure("If the tag was overlooked", impossible="fill"),
    ]
    if not numbered:
        cures.insert(0 if suspicion else 2, cure("If it was replaced", impossible="replace"))
    return cures


def filled(sightings: Sightings, only: Sightings | None = None) -> Sightings:
    """The same histories with each tag present wherever it is seen later without a replacement.

    ``only`` gives, for each sighting, the bit set of the tags that may be filled in.
    """
    allowed = np.full_like(sightings, codes.BOTH_TAGS) if only is None else only
    mended = sightings.copy()
    later = np.zeros(len(sightings), dtype=np.uint8)
    for seen, tags in zip(mended.T[::-1], allowed.T[::-1], strict=True):
        later &= ~codes.REPLACED[seen]
        overlooked = later & codes.ABSENT[seen] & tags
        changed = codes.sighting_code(
            codes.PRESENT[seen] | overlooked, codes.REPLACED[seen], codes.UNKNOWN[seen]
        )
        seen[:] = np.where(overlooked, changed, seen)
        later |= codes.PRESENT[seen]
    return mended


def with_replacements(sightings: Sightings, marked: Bools) -> Sightings:
    """The same histories with each tag that comes back read as a new one.

    The new tag counts from the capture that first shows it. To date it earlier would credit it
    with an interval that only a kept tag could have revealed. Where it alone identifies the
    animal, though, it must date from the capture at which it was last missing.
    """
    mended = sightings.copy()
    held = np.full(len(sightings), codes.BOTH_TAGS, dtype=np.uint8)
    last_missing = {
        tag: np.zeros(len(held), dtype=int) for tag in (codes.FIRST_TAG, codes.SECOND_TAG)
    }
    for occasion, seen in enumerate(mended.T):
        back = codes.PRESENT[seen] & ~held
        known = marked | (codes.PRESENT[seen] != back)
        here = (back != 0) & known
        seen[here] = _as_replaced(seen[here], back[here])
        for tag, missing in last_missing.items():
            earlier = np.flatnonzero((back & tag != 0) & ~known)
            place = (earlier, missing[earlier])
            mended[place] = _as_replaced(mended[place], np.uint8(tag))
            missing[codes.ABSENT[seen] & tag != 0] = occasion
        held = held & ~codes.ABSENT[seen] | codes.ON_RELEASE[seen]
    return mended


def _as_replaced(seen: Sightings, tags: Sightings | np.uint8) -> Sightings:
    present = codes.PRESENT[seen] & ~tags
    return codes.sighting_code(present, codes.REPLACED[seen] | tags, codes.UNKNOWN[seen])
