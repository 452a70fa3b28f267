"""The plot of captures over time, as bars that the page draws at any width."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from jstl_bayes.formats.occasions.dates import NO_DAY
from jstl_bayes.formats.occasions.occasions import Occasions

SLOTS = 240  # across the plot; the dates of one occasion in one slot share a bar


@dataclass(frozen=True)
class Bar:
    """``left`` and ``width`` are percentages of the plot's width."""

    left: float
    width: float
    captures: int
    occasion: int


@dataclass(frozen=True)
class Timeline:
    bars: list[Bar]
    first: str
    last: str

    @property
    def highest(self) -> int:
        return max(1, *(bar.captures for bar in self.bars))

    @property
    def bands(self) -> list[tuple[float, float]]:
        """The left and the width of each occasion."""
        ends: dict[int, list[float]] = {}
        for bar in self.bars:
            ends.setdefault(bar.occasion, []).extend([bar.left, bar.left + bar.width])
        return [(min(each), max(each) - min(each)) for each in ends.values()]

    @classmethod
    def by_occasion(cls, labels: list[object], caught: list[int]) -> "Timeline":
        step = 100 / len(labels)
        bars = [Bar((j + 0.15) * step, 0.7 * step, n, j) for j, n in enumerate(caught)]
        return cls(bars, str(labels[0]), str(labels[-1]))

    @classmethod
    def by_date(cls, when: Occasions) -> "Timeline":
        assert when.days is not None
        dated = (when.days != NO_DAY) & (when.index >= 0)
        days = when.days[dated]
        first, last = int(days.min()), int(days.max())
        n_slots = min(SLOTS, last - first + 1)
        slots = (days - first) * n_slots // (last - first + 1)
        pairs, counts = np.unique([when.index[dated], slots], axis=1, return_counts=True)
        bars = [
            Bar(100 * slot / n_slots, 100 / n_slots, captures, occasion)
            for occasion, slot, captures in zip(*pairs.tolist(), counts.tolist(), strict=True)
        ]
        return cls(bars, *(date.fromordinal(day).isoformat() for day in (first, last)))
