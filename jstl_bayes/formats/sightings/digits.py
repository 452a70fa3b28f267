"""One digit an occasion, or two? The evidence in histories of 0s and 1s.

Cut into pairs, true tag histories obey a rule: an animal seen with one tag is next seen with the
same one. Histories with one digit an occasion break it at least every other time, and about half
of them start in the second digit of a pair.
"""

from dataclasses import dataclass

import numpy as np

from jstl_bayes.arrays import Bools, Ints
from jstl_bayes.histories.codes import BOTH_TAGS, FIRST_TAG, NOT_SEEN, SECOND_TAG, Sightings

ENOUGH = 10
"""Agreements that one digit an occasion would give by chance less than once in a thousand."""


@dataclass(frozen=True)
class Evidence:
    """Counts of records, and of their steps, when the digits are read in pairs."""

    steps: Ints
    """(before, after), by code."""
    starts: Ints
    """By code."""
    late_starts: int
    after_second_digit: int
    """Captures that follow one whose second digit was 1."""

    @classmethod
    def of(cls, ones: Bools, freq: Ints) -> "Evidence":
        pairs: Sightings = ones[:, ::2] + 2 * ones[:, 1::2].astype(np.uint8)
        table = np.zeros(16)
        previous = np.zeros(len(pairs), dtype=np.uint8)
        for seen in pairs.T:
            table += np.bincount(4 * previous + seen, freq, 16)
            previous = np.where(seen != NOT_SEEN, seen, previous)
        steps = table.reshape(4, 4).astype(np.int64)
        steps[:, NOT_SEEN] = 0
        starts = steps[NOT_SEEN].copy()
        steps[NOT_SEEN] = 0
        late = starts.sum() - freq[pairs[:, 0] != NOT_SEEN].sum()
        return cls(steps, starts, int(late), int(steps[SECOND_TAG:].sum()))

    @property
    def kept(self) -> int:
        """Steps from one tag to the same tag."""
        return int(self.steps[FIRST_TAG, FIRST_TAG] + self.steps[SECOND_TAG, SECOND_TAG])

    @property
    def broken(self) -> int:
        """Steps from one tag to anything else, which tags cannot do."""
        return int(self.steps[FIRST_TAG:BOTH_TAGS].sum()) - self.kept

    @property
    def live_dead(self) -> bool:
        """Whether the pairs look like MARK's live and dead ones, where a second 1 ends it all."""
        return not self.after_second_digit and not self.starts[SECOND_TAG] and self.broken > 0

    @property
    def verdict(self) -> int | None:
        """The digits an occasion, or None if the evidence is weak or mixed."""
        kept, broken, steps = self.kept, self.broken, self.steps
        second_starts = self.starts[SECOND_TAG]
        if self.live_dead and broken > 0.02 * kept:
            return None
        if kept >= ENOUGH and broken <= 0.08 * kept:
            return 2
        if (
            second_starts <= 0.02 * self.late_starts
            and kept + self.late_starts >= ENOUGH
            and broken <= 0.05 * steps.sum()
        ):
            return 2
        # Where left and right were mixed up, tags change sides but never come back.
        only_swaps = steps[BOTH_TAGS].sum() >= ENOUGH and not steps[:BOTH_TAGS, BOTH_TAGS].any()
        if (
            broken >= max(3, 0.6 * kept, 0.1 * steps.sum())
            and second_starts >= 0.1 * self.starts.sum()
            and not only_swaps
        ):
            return 1
        return None

    def __str__(self) -> str:
        return (
            f"read in pairs, {self.broken:,} of {self.steps.sum():,} recaptures would show a lost "
            f"tag come back, and {self.starts[SECOND_TAG]:,} of {self.starts.sum():,} records "
            "would start with 01"
        )
