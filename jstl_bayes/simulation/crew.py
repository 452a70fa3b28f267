"""What a simulated field crew does with the animals that it catches, and what it writes down."""

from collections import defaultdict
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jstl_bayes.arrays import Bools, Ints
from jstl_bayes.histories import codes
from jstl_bayes.histories.records import Sightings, TagHistories
from jstl_bayes.simulation.herd import SIDES, Herd

_CHARACTERS = "01RU"
_EMPTY, _THERE, _REPLACED, _UNCHECKED = range(len(_CHARACTERS))
_PAIRS = ["".join(pair).replace("00", "BB") for pair in product(_CHARACTERS, repeat=2)]
_CODE_OF_PAIR = np.array([codes.TEXT.index(pair) for pair in _PAIRS], np.uint8).reshape(4, 4)


def _code(written: NDArray[Any]) -> Sightings:
    """The codes of sightings, from what was written for each side (animal, side)."""
    return _CODE_OF_PAIR[written[:, 0], written[:, 1]]


class Crew:
    """The people who sample a herd, and their field book.

    Attributes
    ----------
    record : (animal,)
        The animal's latest record, or -1.
    marked, ignored : (animal,)
        Whether it has a permanent mark, and whether it was found tagless and left out for good.
    """

    def __init__(self, herd: Herd) -> None:
        self.herd, self.population, self.settings = herd, herd.population, herd.population.full
        self.record = np.full(herd.size, -1)
        self.marked, self.ignored = np.zeros((2, herd.size), dtype=bool)
        self.n_records = 0
        self.sightings: list[tuple[Ints, int, Sightings]] = []
        self.removed: list[Ints] = []
        self.noted: dict[str, list[NDArray[Any]]] = defaultdict(list)

    def sample(self, occasion: int) -> Ints:
        """Work one occasion. Returns the animals that were recycled."""
        caught = self._catch(occasion)
        identified = self.herd.tagged()[caught] | self.marked[caught]
        known, new = caught[identified], caught[~identified]
        recycled = self.record[new] >= 0
        self._open_records(new, occasion)
        self._note_evidence(new, recycled, occasion)
        self._note_age(new, occasion)
        self._inspect(known, occasion)
        self._release(caught, new, occasion)
        self._shed_on_release(caught, new[~recycled])
        return new[recycled]

    def _chosen(self, setting: str, animals: Ints, occasion: int) -> Bools:
        """For each animal, whether a thing happens whose chance is (group, occasion)."""
        chance = self.settings[setting][:, occasion][self.herd.group[animals]]
        return self.herd.happens(chance, len(animals))

    def _catch(self, occasion: int) -> Ints:
        """The animals caught and recorded. One recognised as having lost its tags is left out."""
        herd, rate = self.herd, self.population.rate
        trapped = herd.happens(rate("p", **herd.state(), occasion=occasion), herd.size)
        caught = herd.alive & ~self.ignored & trapped
        returning = np.flatnonzero(caught & ~herd.tagged() & ~self.marked & (self.record >= 0))
        unrecognised = herd.happens(rate("unrecognised", **herd.state(returning)), len(returning))
        self.ignored[returning] = ~unrecognised
        return np.flatnonzero(caught & ~self.ignored)

    def _open_records(self, new: Ints, occasion: int) -> None:
        self.record[new] = self.n_records + np.arange(len(new))
        self.n_records += len(new)
        sides = np.ones((len(new), 2), dtype=bool)
        sides[:, 1] = self._chosen("double_tagged", new, occasion)
        self.herd.put_on(new, sides, occasion, replacement=False)
        self.marked[new] = self._chosen("marked", new, occasion)
        self.sightings.append((self.record[new], occasion, _code(sides.astype(np.int64))))
        self.noted["animal"].append(new)
        self.noted["marked"].append(self.marked[new])

    def _note_evidence(self, new: Ints, recycled: Bools, occasion: int) -> None:
        if not self.population.levels:
            return
        level = np.zeros(len(new), dtype=np.int64)
        for name, these in (("evidence_new", ~recycled), ("evidence_recycled", recycled)):
            if these.any():
                level[these] = self.herd.draw(self.settings[name], self.herd.group[new[these]])
        text = np.array(self.population.levels, dtype=object)[level]
        self.noted["evidence"].append(np.where(self._chosen("examined", new, occasion), text, ""))

    def _note_age(self, new: Ints, occasion: int) -> None:
        if not self.settings["known_age"].any():
            return
        ages = np.array([str(age) for age in range(self.population.age_classes)], dtype=object)
        known = self._chosen("known_age", new, occasion)
        self.noted["known_age"].append(np.where(known, ages[self.herd.age[new]], ""))

    def _inspect(self, known: Ints, occasion: int) -> None:
        """Read the tags of the animals that have a record, and replace some that are missing."""
        herd = self.herd
        tags = herd.tags.take(known, axis=0)
        written = tags.astype(np.int64)
        if self.settings["half_checked"].any() or self.settings["unchecked"].any():
            written[self._skipped_sides(known, occasion)] = _UNCHECKED
        if self.settings["replaced"].any():
            chance = self.settings["replaced"][herd.group[known], occasion, None]
            given = (written == _EMPTY) & herd.happens(chance, tags.shape)
            herd.put_on(known, given, occasion, replacement=True)
            written[given] = _REPLACED
        self.sightings.append((self.record[known], occasion, _code(written)))

    def _skipped_sides(self, known: Ints, occasion: int) -> Bools:
        """The sides (animal, side) that go unchecked.

        Whether a side is skipped never depends on what is there. It may depend on the side that
        was checked first: if that is empty, only the other can identify an unmarked animal.
        """
        herd, marked = self.herd, self.marked[known]
        half = self.settings["half_checked"][herd.group[known], occasion]
        neither = self.settings["unchecked"][herd.group[known], occasion]
        haste, first_side = herd.rng.random(len(known)), herd.rng.integers(2, size=len(known))
        one_side = (haste < half) & (marked | herd.tags[known, first_side])
        no_side = (haste >= 1 - neither) & marked
        return no_side[:, None] | (one_side[:, None] & (first_side[:, None] != SIDES))

    def _release(self, caught: Ints, new: Ints, occasion: int) -> None:
        taken = caught[self._chosen("loss_on_capture", caught, occasion)]
        self.removed.append(self.record[taken])
        self.herd.alive[taken] = False
        self.herd.alive[new[self._chosen("tagging_mortality", new, occasion)]] = False

    def _shed_on_release(self, caught: Ints, first_time: Ints) -> None:
        herd = self.herd
        chance = self.settings["first_tags_shed"][herd.group[first_time]]
        shedding = first_time[herd.happens(chance, len(first_time))]
        herd.tags[shedding], herd.keeps_tags[shedding] = False, True
        herd.tags[caught[herd.sheds_all[caught]]] = False

    def records(self) -> tuple[TagHistories, Ints]:
        """The field book, and the animal behind each of its records."""
        sightings = np.zeros((self.n_records, self.population.occasions), dtype=np.uint8)
        for rows, occasion, seen in self.sightings:
            sightings[rows, occasion] = seen
        lost = np.zeros(self.n_records, dtype=bool)
        lost[np.concatenate(self.removed)] = True
        columns = {name: np.concatenate(parts) for name, parts in self.noted.items()}
        animal, marked = columns.pop("animal"), columns.pop("marked")
        histories = TagHistories.from_codes(
            sightings,
            self.population.design,
            group=self.herd.group[animal],
            lost=lost,
            marked=marked,
            columns=columns,
        )
        return histories, animal
