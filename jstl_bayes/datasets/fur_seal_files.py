"""The Antarctic fur seals of Macquarie Island, whose lost tags were often replaced.

The data are four matrices in github.com/abanik123/Tagloss-Retagging, with a row a seal and a column
a year. That repository names no licence, so they are not ours to ship.
"""

import os
from pathlib import Path
from typing import NamedTuple

import numpy as np

from jstl_bayes.arrays import Bools, Ints
from jstl_bayes.datasets.downloads import RemoteFile, cached, read_bytes
from jstl_bayes.errors import InputError, listed
from jstl_bayes.files import PathLike
from jstl_bayes.formats.records.impossible import with_replacements
from jstl_bayes.histories import codes
from jstl_bayes.histories.codes import Sightings
from jstl_bayes.histories.design import StudyDesign
from jstl_bayes.histories.records import TagHistories
from jstl_bayes.histories.validity import tag_reappears

URL = (
    "https://raw.githubusercontent.com/abanik123/Tagloss-Retagging/"
    "7e41eedfb4e5c9aed11cef112fd393290d0b1044/Case_Study%20Data/With_Permanent_Tag/Multi-Regime"
)
SHA256 = {
    "Capture_matrix.csv": "db926f111ae387151b42c2c8bba94448d78782480b487658d9d07654c4c329cb",
    "Tag_matrix_final.csv": "17c140ebe9cd2e38263f1365f669be5b2c9cd1990e8cf365b0e8894349e9bae1",
    "Left_retag_n_matrix.csv": "7064847905874cca24a69193e7ca35640d7a2b176ddc748e86376538fe5795ae",
    "Right_retag_n_matrix.csv": "d530c3b6b8ab874dfcea392d840edb7de49e392c3eb03e4274622902801d6c31",
}
YEARS = tuple(range(1994, 2015))
SOURCE = "the fur seals"
CREDIT = "Antarctic fur seals of Macquarie Island, from github.com/abanik123/Tagloss-Retagging."

_YES_OR_NO = {"0": 0, "1": 1}
_UNSTATED = -1
_TAGS = {"1": codes.BOTH_TAGS, "2": codes.FIRST_TAG, "3": codes.SECOND_TAG, "4": 0, "NA": _UNSTATED}
_CURE = "Use the authors' file, unchanged."


class Matrix(NamedTuple):
    path: Path
    values: Ints
    is_authors_file: bool

    def refuse(self, wrong: Bools, problem: str) -> None:
        if wrong.any():
            rows = listed(np.flatnonzero(wrong.any(axis=1)) + 2)
            raise InputError(f"{self.path}, row {rows}: {problem}. {_CURE}")


def fur_seals(
    path: PathLike | None = None, last_year: int = YEARS[-1], *, download: bool = True
) -> TagHistories:
    """The Antarctic fur seals of Macquarie Island from 1994 on, each with a permanent mark.

    The data are from github.com/abanik123/Tagloss-Retagging. Nobody was caught in 2012, which is
    taken as not sampled, so the interval from 2011 lasts two years. In nine seals a lost tag comes
    back, which is read as a replacement that nobody wrote down.

    Parameters
    ----------
    path
        A folder with the authors' four matrices. Without it, JSTL_FUR_SEALS_FOLDER is tried, and
        then a cached download.
    last_year
        The last year to keep, up to 2014. Few seals were caught after 2011, and none was new.
    """
    if last_year not in YEARS[1:]:
        raise InputError(f"last_year must be from {YEARS[1]} to {YEARS[-1]}, not {last_year!r}.")
    meanings = (_YES_OR_NO, _TAGS, _YES_OR_NO, _YES_OR_NO)
    files = [RemoteFile(name, f"{URL}/{name}", digest) for name, digest in SHA256.items()]
    matrices = [
        _read(_locate(file, path, download), file, meaning)
        for file, meaning in zip(files, meanings, strict=True)
    ]
    sightings = _sightings(*matrices)
    in_span = np.array(YEARS) <= last_year
    sampled = in_span & sightings.any(axis=0)
    seals = np.flatnonzero(sightings[:, sampled].any(axis=1))
    sightings = sightings[seals][:, sampled]
    returned = tag_reappears(sightings)
    sightings[returned] = with_replacements(sightings[returned], np.ones(returned.sum(), bool))
    return TagHistories.from_codes(
        sightings,
        _design(sampled, in_span & ~sampled, matrices, seals[returned] + 2),
        marked=True,
        rows=seals + 2,
        ids=[f"F{seal + 1}" for seal in seals],
    )


def _locate(file: RemoteFile, path: PathLike | None, download: bool) -> Path:
    if folder := path or os.environ.get("JSTL_FUR_SEALS_FOLDER"):
        return Path(folder) / file.name
    advice = (
        f"Download {file.url} yourself, and the other three of {listed(SHA256)}. Then give their "
        "folder, or set JSTL_FUR_SEALS_FOLDER to it."
    )
    return cached(file, download, "fur-seal", advice)


def _read(path: Path, file: RemoteFile, meaning: dict[str, int]) -> Matrix:
    content = read_bytes(path, f"Give the folder that holds {listed(SHA256)}.")
    lines = content.decode("utf-8-sig", "replace").rstrip().splitlines()
    rows = [[cell.strip(' "') for cell in line.split(",")] for line in lines]
    if len(rows) < 2 or rows[0] != [str(year) for year in YEARS]:
        raise InputError(
            f"{path}, row 1: expected the years {YEARS[0]} to {YEARS[-1]}, and then a row for each "
            f"seal. {_CURE}"
        )
    for number, cells in enumerate(rows[1:], start=2):
        if len(cells) != len(YEARS) or not set(cells) <= set(meaning):
            raise InputError(
                f"{path}, row {number}: expected {len(YEARS)} values, each one of "
                f"{listed(meaning)}. {_CURE}"
            )
    values = np.array([[meaning[cell] for cell in cells] for cells in rows[1:]])
    return Matrix(path, values, file.matches(content))


def _sightings(captures: Matrix, tags: Matrix, left: Matrix, right: Matrix) -> Sightings:
    """The matrix of tags is also filled in for some years without a capture. Those are unused."""
    for matrix in (tags, left, right):
        if len(matrix.values) != len(captures.values):
            raise InputError(
                f"{matrix.path}: has {len(matrix.values):,} seals, and {captures.path.name} has "
                f"{len(captures.values):,}. {_CURE}"
            )
    seen = captures.values == 1
    captures.refuse(~seen.any(axis=1, keepdims=True), "the seal was never caught")
    tags.refuse(seen & (tags.values == _UNSTATED), "a capture has no state of its tags")
    for retagged, side in ((left, codes.FIRST_TAG), (right, codes.SECOND_TAG)):
        empty = seen & (tags.values & side == 0)
        retagged.refuse((retagged.values == 1) & ~empty, "no capture had that side empty")
    replaced = codes.FIRST_TAG * left.values + codes.SECOND_TAG * right.values
    return np.where(seen, codes.sighting_code(tags.values, replaced), codes.NOT_SEEN)


def _design(
    sampled: Bools, missed: Bools, matrices: list[Matrix], mended_rows: Ints
) -> StudyDesign:
    years, notes = np.array(YEARS), [CREDIT]
    if missed.any():
        notes.append(f"Nobody was caught in {listed(years[missed])}, taken as not sampled.")
    if len(mended_rows):
        notes.append(
            f"A lost tag comes back in rows {listed(mended_rows)} of the matrices. It was read as "
            "a replacement that nobody wrote down."
        )
    doubts = [
        f"{matrix.path.name} is not the authors' file of fur seals: its checksum differs."
        for matrix in matrices
        if not matrix.is_authors_file
    ]
    return StudyDesign(
        tuple(years[sampled].tolist()),
        tuple(np.diff(years[sampled]).astype(float).tolist()),
        source=SOURCE,
        notes=tuple(notes),
        doubts=tuple(doubts),
    )
