"""Three views of the elephant seals, each of which carried a brand as well as its tags."""

import numpy as np

from jstl_bayes.arrays import Bools, Ints
from jstl_bayes.datasets.seal_file import UNREAD, YEARS, Seals, locate, parse
from jstl_bayes.errors import InputError, listed
from jstl_bayes.files import PathLike
from jstl_bayes.histories import codes
from jstl_bayes.histories.design import StudyDesign
from jstl_bayes.histories.records import TagHistories

VIEWS = ("including", "excluding", "brand_aware")
_CODE_OF_COUNT = np.array([codes.NO_TAG, codes.FIRST_TAG, codes.BOTH_TAGS, codes.UNCHECKED])


def elephant_seals(
    path: PathLike | None = None, view: str = "including", *, download: bool = True
) -> TagHistories:
    """The southern elephant seals of Macquarie Island, 1993 to 2000, with a ``sex`` column.

    Collected by Clive McMahon and colleagues. The file does not say which of 0 and 1 is female.

    Parameters
    ----------
    path
        The authors' file. Without it, JSTL_SEALS_FILE is tried, and then a cached download.
    view
        ``including`` gives a seal that lost its last tag a second record, and ``excluding`` ends
        its record there: our reconstructions of the two analyses of Malcolm-White et al. (2020).
        ``brand_aware`` keeps every sighting, and treats the brand as a permanent mark.
    """
    view = view.replace("-", "_")
    if view not in VIEWS:
        raise InputError(f"There is no view {view!r} of the seals. Use one of {listed(VIEWS)}.")
    seals = parse(locate(path, download))
    first = seals.seen & (seals.seen.cumsum(axis=1) == 1)
    tags = np.where(first & (seals.tags == 0), 1, seals.tags)  # every pup was tagged
    most_to_come = np.maximum.accumulate(tags[:, ::-1], axis=1)[:, ::-1]
    everyone = np.arange(len(tags))
    if view == "brand_aware":  # a tag that is seen later was there all along
        counts = np.where(tags == UNREAD, UNREAD, most_to_come)
        return _histories(seals, everyone, seals.seen * _CODE_OF_COUNT[counts], marked=True)

    tagless: Bools = np.logical_or.accumulate((tags == 0) & (most_to_come == 0), axis=1)
    seen = seals.seen & ~tagless & ((tags != 0) | (view == "excluding"))
    counts = np.minimum.accumulate(np.where(seen, np.maximum(tags, 1), 2), axis=1)
    sightings = seen * _CODE_OF_COUNT[counts]
    if view == "excluding":
        return _histories(seals, everyone, sightings)
    again = np.flatnonzero(tagless[:, -1])
    second = codes.FIRST_TAG * (seals.seen & tagless)[again]
    return _histories(seals, np.concatenate([everyone, again]), np.vstack([sightings, second]))


def _histories(seals: Seals, seal: Ints, sightings: Ints, marked: bool = False) -> TagHistories:
    doubts = (
        ()
        if seals.is_authors_file
        else (f"{seals.source} is not the authors' file of seals: its checksum differs.",)
    )
    design = StudyDesign(
        YEARS, (1.0,) * (len(YEARS) - 1), sides_known=False, source=seals.source, doubts=doubts
    )
    ids = np.char.add(seals.ids[seal], np.where(np.arange(len(seal)) < len(seals.ids), "", "-2"))
    return TagHistories.from_codes(
        sightings,
        design,
        marked=marked,
        rows=seals.rows[seal],
        ids=ids,
        columns={"sex": seals.sex[seal]},
    )
