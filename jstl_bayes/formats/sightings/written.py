"""Histories as characters, before anything is known of what they mean."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from jstl_bayes.arrays import Bools, Ints
from jstl_bayes.formats.doubt import Cure
from jstl_bayes.formats.reading import Reading
from jstl_bayes.formats.sightings.digits import Evidence
from jstl_bayes.formats.spelling.sightings import SINGLES
from jstl_bayes.histories.codes import Sightings

type Characters = NDArray[np.uint8]


def characters(texts: list[str]) -> Characters:
    """Texts of one length as a (text, position) array."""
    flat = np.frombuffer("".join(texts).encode("ascii", errors="replace"), dtype=np.uint8)
    return flat.reshape(len(texts), -1)


@dataclass(frozen=True)
class Written:
    """Histories as characters: row ``i`` of the source has ``text[index[i]]``."""

    text: Characters
    index: NDArray[np.integer]
    rows: Ints
    freq: Ints
    """For each row of the source."""

    def has(self, symbols: str) -> Bools:
        table = np.zeros(256, dtype=bool)
        table[list(symbols.encode())] = True
        return table[self.text]

    def evidence(self) -> Evidence:
        """The signs of one digit an occasion or two, leaving out histories with 1R or 1U."""
        unchecked = self.has("u")
        half_checked = (unchecked[:, ::2] != unchecked[:, 1::2]).any(axis=1)
        plain = ~half_checked & ~self.has("r").any(axis=1)
        return Evidence.of(self.has("1"), self.weights() * plain)

    def weights(self) -> Ints:
        return np.bincount(self.index, self.freq, len(self.text)).astype(np.int64)

    def singles(self) -> Sightings:
        """The codes, with a character an occasion."""
        table = np.zeros(256, dtype=np.uint8)
        table[[ord(text) for text in SINGLES]] = list(SINGLES.values())
        return table[self.text]

    def rows_with(self, found: Bools) -> Ints:
        return self.rows[found.any(axis=1)[self.index]]

    def refuse(self, wrong: Bools, problem: str, reading: Reading, *cures: Cure) -> None:
        if wrong.any():
            raise reading.error(problem, *cures, rows=self.rows_with(wrong))
