"""Which of an animal's two positions each tag number is in, and when a tag was replaced.

A tag keeps the position that it had when first read, in whichever column it is written later. A
new number beside a known one, or beside a permanent mark, replaces the tag in its position.
"""

from dataclasses import dataclass
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from jstl_bayes.arrays import Bools, Ints
from jstl_bayes.formats.identities.linking import first_of_each
from jstl_bayes.formats.identities.tag_cells import EMPTY, UNCHECKED, UNREAD
from jstl_bayes.formats.identities.tag_numbers import bare
from jstl_bayes.histories import codes


@dataclass(frozen=True)
class Readings:
    """What was read at each capture. Arrays of two rows have one for each column of tags."""

    names: list[str]
    read: Ints
    swapped_for: Ints
    """The number put on in place of a tag that was still there, or else negative."""
    by_mark: Bools
    """Whether a permanent mark identified the animal."""
    occasion: Ints
    time: Ints
    """As ``occasion``, but finer where there are dates."""


@dataclass(frozen=True)
class Placed:
    """The cells of each capture by position, and what placing them showed."""

    cells: Ints
    replaced: NDArray[np.uint8]
    crossed: Bools
    """Whether the tags were written in the other columns."""
    like_the_old: Bools
    """Whether a replacement's number is nearly that of the tag that it replaces."""
    tangled: Bools
    """For each record: whether its numbers cannot all be one animal's."""

    @property
    def is_new(self) -> Bools:
        """(position, capture): where a replacement was put on."""
        return self.replaced & np.array(codes.POSITIONS)[:, None] != 0


def place_tags(readings: Readings, record: Ints, overlooked: bool) -> Placed:
    """With ``overlooked``, a second tag that first shows at a recapture was there all along."""
    read = readings.read
    opening = first_of_each(record, readings.time, -(read >= 0).sum(axis=0), *read)
    pair = read[:, opening][:, record]
    twins = pair[0] == pair[1]
    crossed = ((read >= 0) & (read == pair[::-1])).any(axis=0) & ~twins
    cells = np.where(crossed, read[::-1], read)
    cells[(cells >= 0) & (cells != pair)] = EMPTY
    placed = Placed(
        cells,
        np.zeros(len(record), dtype=np.uint8),
        crossed,
        np.zeros(len(record), dtype=bool),
        np.zeros(len(opening), dtype=bool),
    )
    # Most records never show a number beyond their first two. The others are followed in turn.
    further = ((read >= 0) & (read != pair[0]) & (read != pair[1])) | (readings.swapped_for >= 0)
    changing = np.bincount(record[further.any(axis=0)], minlength=len(opening)) > 0
    for number, captures in groupby(_in_order(readings, record, changing), record.__getitem__):
        animal = Animal(readings, placed, overlooked)
        placed.tangled[number] = not all(map(animal.meet, captures))
    return placed


def _in_order(readings: Readings, record: Ints, chosen: Bools) -> list[int]:
    """The chosen records' captures by time. At one time, those with older numbers come first."""
    captures = np.flatnonzero(chosen[record])
    read, time = readings.read[:, captures], readings.time[captures]
    since = np.full(len(readings.names) + 1, time.max(initial=0))
    np.minimum.at(since, read[read >= 0], np.broadcast_to(time, read.shape)[read >= 0])
    newest = np.where(read >= 0, since[read.clip(0)], -1).max(axis=0)
    keys = (*read, -(read >= 0).sum(axis=0), newest, time, record[captures])
    return captures[np.lexsort(keys)].tolist()


class Animal:
    """The tags that one record holds, as its captures are met in order of time."""

    def __init__(self, readings: Readings, placed: Placed, overlooked: bool) -> None:
        self.readings, self.placed, self.overlooked = readings, placed, overlooked
        self.held: list[int | None] = [None, None]
        self.since = [-1, -1]
        self.unnamed = [False, False]
        """Whether a position has had a tag whose number nobody has read yet."""
        self.retired: set[int] = set()
        self.first_occasion: int | None = None

    def meet(self, capture: int) -> bool:
        """Place one capture's tags. False if they cannot be this animal's."""
        readings = self.readings
        opening = self.first_occasion is None
        if opening:
            self.first_occasion = readings.occasion[capture]
        cells = [self._as_held(cell) for cell in readings.read[:, capture].tolist()]
        before = list(self.held)
        if any(cell in self.retired and cell not in before for cell in cells):
            return False
        known = opening or readings.by_mark[capture] or any(cell in before for cell in cells)
        crossed = self._is_crossed(cells, known)
        self.placed.crossed[capture] = crossed
        cells = cells[::-1] if crossed else cells
        for position, cell in enumerate(cells):
            if cell < 0:
                self.unnamed[position] |= cell in (UNREAD, UNCHECKED) and before[position] is None
            elif cell in before and cell != before[position]:
                cells[position] = EMPTY  # One number, written in both columns.
            elif cell not in before and not self._take_on(cell, position, capture, known):
                return False
        self.placed.cells[:, capture] = cells
        return self._swap(capture)

    def _as_held(self, cell: int) -> int:
        """The tag held, if a number differs from it only in its zeros or punctuation."""
        names = self.readings.names
        if cell < 0 or cell in self.held:
            return cell
        same = (n for n in self.held if n is not None and bare(names[n]) == bare(names[cell]))
        return next(same, cell)

    def _is_crossed(self, cells: list[int], known: bool) -> bool:
        held = self.held
        for position, cell in enumerate(cells):
            other = 1 - position
            if cell == held[other] != held[position] and cells[other] != cell:
                return True
            if not known and cell >= 0 > cells[other] and held[other] is None:
                return held[position] is not None
        return False

    def _take_on(self, number: int, position: int, capture: int, known: bool) -> bool:
        """Give a position a number that the animal has not shown before, if that can be."""
        old, time = self.held[position], self.readings.time[capture]
        if old is None:
            tagging = self.readings.occasion[capture] == self.first_occasion
            replaces = not (tagging or self.overlooked or self.unnamed[position])
        else:
            replaces = True
            self.retired.add(old)
            names = self.readings.names
            self.placed.like_the_old[capture] |= _nearly_equal(names[old], names[number])
        if replaces and (not known or self.since[position] == time):
            return False
        self.placed.replaced[capture] |= codes.POSITIONS[position] * replaces
        self.held[position], self.since[position] = number, time
        return True

    def _swap(self, capture: int) -> bool:
        """Follow tags that were taken off and exchanged for new ones."""
        olds, news = self.readings.read[:, capture], self.readings.swapped_for[:, capture]
        for old, new in zip(olds.tolist(), news.tolist(), strict=True):
            if new >= 0:
                if old not in self.held or new in self.retired:
                    return False
                self.held[self.held.index(old)] = new
                self.retired.add(old)
        return True


def _nearly_equal(old: str, new: str) -> bool:
    """Whether one number holds the other, or one character or the order of two tells them apart."""
    short, long = sorted((old.upper(), new.upper()), key=len)
    if len(short) > 2 and short in long:
        return True
    if len(old) != len(new) or len(old) < 5:
        return False
    differing = [(a, b) for a, b in zip(old.upper(), new.upper(), strict=True) if a != b]
    return len(differing) == 1 or (len(differing) == 2 and differing[0] == differing[1][::-1])
