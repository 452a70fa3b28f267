"""Sightings at which no tag was read, of animals that have no permanent mark to be known by."""

from jstl_bayes.arrays import Bools, Ints
from jstl_bayes.formats.doubt import ROWS, counted, cure
from jstl_bayes.formats.reading import Reading
from jstl_bayes.histories import codes
from jstl_bayes.histories.codes import Sightings


def tagless_sightings(sightings: Sightings, marked: Bools, size: Ints) -> Bools:
    """(row, occasion)."""
    return codes.NO_TAG_READ[sightings] & (~marked & (size > 0))[:, None]


def drop_tagless(
    sightings: Sightings, tagless: Bools, size: Ints, rows: Ints, reading: Reading
) -> Bools:
    """Make those sightings ones of not seen, and give the rows that are then left with none."""
    sightings[tagless] = codes.NOT_SEEN
    touched = tagless.any(axis=1)
    emptied = touched & ~sightings.any(axis=1)
    if touched.any():
        reading.doubt(
            f"Left out {counted(int(size @ tagless.sum(axis=1)), 'capture')} of "
            f"{counted(size[touched].sum(), 'animal')} with no permanent mark, at which no tag was "
            f"read ({ROWS}). Of those animals, {size[emptied].sum():,} had "
            "no other capture.",
            rows=rows[touched],
            settled=True,
        )
    return emptied


def tagless_error(tagless: Bools, rows: Ints, marks_stated: bool, reading: Reading) -> Exception:
    advice = "Correct the sighting or the mark."
    cures = [cure("To leave such sightings out", tagless="drop")]
    if not marks_stated:
        advice = "If only some animals have one, add a 'marked' column."
        cures.insert(0, cure("If every animal has one", marked="all"))
    return reading.error(
        f"the animal was identified without reading a tag, which needs a permanent mark. {advice}",
        *cures,
        rows=rows[tagless.any(axis=1)],
    )
