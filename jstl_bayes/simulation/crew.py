"""What a simulated field crew does with the animals that it catches, and what it writes down."""

from collections import defaultdict
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jstl_bayes.arrays import Bools, Ints
from jstl_bayes.histories import codes
from jstl_bayes.histories.codes import Sightings
from jstl_bayes.histories.records import TagHistories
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
    captures
        The records that were caught at each visit so far.
    """

    def __init__(self, herd: Herd) -> None:
        self.herd, self.population, self.settings = herd, herd.population, herd.population.full
        self.record = np.full(herd.size, -1)
        self.marked, self.ignored = np.zeros((2, herd.size), dtype=bool)
        self.n_records = 0
        self.sightings: list[tuple[Ints, int, Sightings]] = []
        self.captures: list[Ints] = []
        self.removed: list[Ints] = []
        self.noted: dict[str, list[NDArray[Any]]] = defaultdict(list)

    def sample(self, occasion: int) -> Ints:
        """Work one occasion. Returns the animals that were recycled."""
        at_visits = self._trap(occasion)
        trapped = at_visits.any(axis=0)
        caught = self._take_in_hand(trapped)
        identified = self.herd.tagged()[caught] | self.marked[caught]
        known, new = caught[identified], caught[~identified]
        recycled = self.record[new] >= 0
        self._open_records(new, occasion)
        self._note_evidence(new, recycled, occasion)
        self._note_age(new, occasion)
        self._inspect(known, occasion)
        self._release(caught, at_visits[:, caught], occasion)
        self.herd.alive[new[self._chosen("tagging_mortality", new, occasion)]] = False
        self._shed_on_release(caught, new[~recycled])
        self.herd.end_occasion(trapped | self._resight(~trapped, occasion))
        return new[recycled]

    def _chosen(self, setting: str, animals: Ints, occasion: int) -> Bools:
        """For each animal, whether a thing happens whose chance is (group, occasion)."""
        chance = self.settings[setting][:, occasion][self.herd.group[animals]]
        return self.herd.happens(chance, len(animals))

    def _trap(self, occasion: int) -> Bools:
        """(visit, animal): who would be in the traps, if every animal were released."""
        herd, n_visits = self.herd, self.population.design.n_visits[occasion]
        at_visits = np.zeros((n_visits, herd.size), dtype=bool)
        entrants = np.flatnonzero((herd.arrival == occasion) & self.population.survival_only)
        first_visit = self._first_visits(entrants, occasion)
        for visit in range(n_visits):
            when = {"occasion": occasion, "visit": visit}
            recapture = at_visits.any(axis=0).astype(np.int64)
            p = self.population.rate("p", **herd.state(), **when, recapture=recapture)
            at_visits[visit] = herd.here() & herd.happens(p, herd.size)
            waiting = first_visit >= visit
            at_visits[visit, entrants[waiting]] = first_visit[waiting] == visit
        return at_visits

    def _first_visits(self, animals: Ints, occasion: int) -> Ints:
        """The visit at which each of these is first caught, given that it is caught at some."""
        if not len(animals):
            return animals
        visits = np.arange(self.population.design.n_visits[occasion])
        state = {axis: at[:, None] for axis, at in self.herd.state(animals).items()}
        p = self.population.rate("p", **state, occasion=occasion, visit=visits, recapture=0)
        caught_by = 1 - np.broadcast_to(1 - p, (len(animals), len(visits))).cumprod(axis=1)
        luck = self.herd.rng.random((len(animals), 1)) * caught_by[:, -1:]
        return (caught_by < luck).sum(axis=1)

    def _take_in_hand(self, trapped: Bools) -> Ints:
        """The trapped animals that are recorded. One recognised as tagless is left out for good."""
        herd, caught = self.herd, trapped & ~self.ignored
        returning = np.flatnonzero(caught & ~herd.tagged() & ~self.marked & (self.record >= 0))
        unrecognised = self.population.rate("unrecognised", **herd.state(returning))
        self.ignored[returning] = ~herd.happens(unrecognised, len(returning))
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
        if "noted_ages" in self.settings:
            known = self.herd.age_noted[new]
        else:
            known = self._chosen("known_age", new, occasion)
        self.noted["known_age"].append(np.where(known, ages[self.herd.age[new]], ""))

    def _inspect(self, known: Ints, occasion: int) -> None:
        """Read the tags of the animals that have a record, and replace some that are missing."""
        herd = self.herd
        written = self._read(known, self.marked[known], occasion, ("half_checked", "unchecked"))
        if self.settings["replaced"].any():
            chance = self.settings["replaced"][herd.group[known], occasion, None]
            given = (written == _EMPTY) & herd.happens(chance, written.shape)
            herd.put_on(known, given, occasion, replacement=True)
            written[given] = _REPLACED
        self.sightings.append((self.record[known], occasion, _code(written)))

    def _resight(self, at_large: Bools, occasion: int) -> Bools:
        """Look for the animals that were not trapped, and say which were seen."""
        herd = self.herd
        if not self.population.uses("resight"):
            return np.zeros(herd.size, dtype=bool)
        by_mark = self.marked & self.population.marks_visible
        chance = self.population.rate("resight", **herd.state(), occasion=occasion)
        seen = at_large & herd.here() & (herd.tagged() | by_mark) & herd.happens(chance, herd.size)
        haste = ("resight_half_checked", "resight_unchecked")
        written = self._read(np.flatnonzero(seen), by_mark[seen], occasion, haste)
        self.sightings.append((self.record[seen], occasion, _code(written)))
        return seen

    def _read(self, known: Ints, by_mark: Bools, occasion: int, shares: tuple[str, str]) -> Ints:
        """What is written of each side (animal, side), given the settings for skipping one or both.

        Whether a side is skipped never depends on what is there. It may depend on the side that
        was checked first: if that is empty, the other is needed unless a mark names the animal.
        """
        herd = self.herd
        written = herd.tags.take(known, axis=0).astype(np.int64)
        if not any(self.settings[name].any() for name in shares):
            return written
        half, neither = (self.settings[name][herd.group[known], occasion] for name in shares)
        haste, first_side = herd.rng.random(len(known)), herd.rng.integers(2, size=len(known))
        one_side = (haste < half) & (by_mark | herd.tags[known, first_side])
        no_side = (haste >= 1 - neither) & by_mark
        skipped = no_side[:, None] | (one_side[:, None] & (first_side[:, None] != SIDES))
        return np.where(skipped, _UNCHECKED, written)

    def _release(self, caught: Ints, at_visits: Bools, occasion: int) -> None:
        """Note each visit's captures (visit, animal). One that is not released has no more."""
        taken = np.zeros(len(caught), dtype=bool)
        for trapped in at_visits:
            in_hand = trapped & ~taken
            self.captures.append(self.record[caught[in_hand]])
            taken[in_hand] = self._chosen("loss_on_capture", caught[in_hand], occasion)
        self.removed.append(self.record[caught[taken]])
        self.herd.alive[caught[taken]] = False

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
        caught = np.zeros((self.n_records, len(self.captures)), dtype=bool)
        for visit, rows in enumerate(self.captures):
            caught[rows, visit] = True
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
            caught=caught,
        )
        return histories, animal
