"""Finding and parsing the file of Macquarie Island elephant seals, which is not ours to ship.

The data were collected by Clive McMahon and colleagues, and analysed by Malcolm-White, McMahon and
Cowen (2020), Ecology and Evolution 10:2377.
"""

import os
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from jstl_bayes.arrays import Bools, Ints
from jstl_bayes.datasets.downloads import RemoteFile, cached, read_bytes
from jstl_bayes.errors import InputError
from jstl_bayes.files import PathLike

NAME = "Tagloss_Survival_nohead_onlyB.txt"
URL = (
    "https://raw.githubusercontent.com/llecowen/Recycled-Individuals/"
    f"0bec8f0b783383c7c9ecc06a834f7142d984459c/Fur%20Seals/{NAME}"
)
SHA256 = "8056a0ad5f022201ff3d59b0129880d27019c8bea419102925cebb1ebe16eaef"
YEARS = tuple(range(1993, 2001))
UNREAD = -1

_LINE = re.compile(r"(\S+)\s+([01]{14})\s+([012U]{14})\s+([01])\s+\S+")


class Seals(NamedTuple):
    """A row a seal. ``tags`` counts the tags at each year, or is ``UNREAD``."""

    ids: NDArray[np.str_]
    sex: NDArray[np.str_]
    seen: Bools
    tags: Ints
    rows: Ints
    source: str
    is_authors_file: bool


def locate(path: PathLike | None, download: bool, url: str = URL, sha256: str = SHA256) -> Path:
    """The file given, or the one that JSTL_SEALS_FILE names, or a cached or new download."""
    if given := path or os.environ.get("JSTL_SEALS_FILE"):
        return Path(given) / NAME if Path(given).is_dir() else Path(given)
    advice = f"Download {url} yourself, then give its path or set JSTL_SEALS_FILE to it."
    return cached(RemoteFile(NAME, url, sha256), download, "elephant-seal", advice)


def parse(path: Path) -> Seals:
    raw = read_bytes(path, f"Give the path of {NAME}.")
    found, rows = [], []
    for number, line in enumerate(raw.decode("utf-8-sig", "replace").splitlines(), start=1):
        if not line.strip():
            continue
        fields = _LINE.fullmatch(line.strip())
        if not fields or "1" not in fields[2][-len(YEARS) :]:
            raise InputError(
                f"{path}, row {number}: expected a seal's id, 14 sightings (one or more from 1993 "
                f"on), 14 tag codes, sex and brand. Use the authors' {NAME}, unchanged."
            )
        found.append(fields.groups())
        rows.append(number)
    if not found:
        raise InputError(f"{path}: is empty. Use the authors' {NAME}.")
    ids, sightings, tag_codes, sex = zip(*found, strict=True)
    seen = np.array([[code == "1" for code in text[-len(YEARS) :]] for text in sightings])
    tags = np.array(
        [["U012".index(code) - 1 for code in text[-len(YEARS) :]] for text in tag_codes]
    )
    genuine = RemoteFile(NAME, URL, SHA256).matches(raw)
    return Seals(
        np.array(ids),
        np.array(sex),
        seen,
        np.where(seen, tags, UNREAD),
        np.array(rows),
        path.name,
        genuine,
    )
