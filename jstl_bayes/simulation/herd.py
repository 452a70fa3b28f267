"""What happens to simulated animals and their tags, whether or not anyone sees it."""

import numpy as np

from jstl_bayes.arrays import Bools, Floats, Ints
from jstl_bayes.simulation.population import Population

SIDES = np.arange(2)


class Herd:
    """Every animal that is ever present. Each array has a row an animal.

    A setting that is not in use draws no random numbers, so a seed keeps its study when the
    simulator gains a setting.

    Attributes
    ----------
    tags, cohort, replacement : (animal, side)
        Whether a tag is on, when it was put on, and whether that was after the record began.
    sheds_all, keeps_tags
        Whether the animal sheds every tag on release, and whether it can no longer lose one.
    since
        Its class of the occasions since it was last caught or seen, from 0.
    away, transient
        Whether it is out of the study area for now, and whether it is only passing through.
    age_noted
        Whether its age will be noted, where the population has ``noted_ages``.
    """

    def __init__(self, population: Population, rng: np.random.Generator) -> None:
        self.population, self.rng = population, rng
        settings, sizes = population.full, population.full["N"].astype(np.int64)
        self.group = np.repeat(np.arange(len(sizes)), sizes)
        self.size = size = len(self.group)
        entries = zip(sizes, settings["entry"], strict=True)
        self.arrival = np.concatenate([rng.choice(len(b), n, p=b) for n, b in entries])
        self.sheds_all = self.happens(settings["tag_losers"][self.group], size)
        self.mixture = self.draw(settings["mixture_share"], self.group)
        self.age = np.zeros(size, dtype=np.int64)
        founders = self.arrival == 0
        self.age[founders] = self.draw(settings["initial_ages"], self.group[founders])
        if settings["entrant_ages"][:, 1:].any():
            self.age[~founders] = self.draw(settings["entrant_ages"], self.group[~founders])
        self.alive, self.keeps_tags, self.away = np.zeros((3, size), dtype=bool)
        self.since = np.full(size, population.since_classes - 1)
        self.transient, self.age_noted = np.zeros((2, size), dtype=bool)
        if "noted_ages" in settings:
            self._draw_noted_ages()
        if population.uses("transient"):
            passing = population.rate("transient", **self.state(), occasion=self.arrival)
            self.transient = self.happens(passing, size)
        self.tags, self.replacement = np.zeros((2, size, 2), dtype=bool)
        self.cohort = np.zeros((size, 2), dtype=np.int64)

    def _draw_noted_ages(self) -> None:
        settings = self.population.full
        self.age_noted = self.happens(settings["known_age"][self.group, self.arrival], self.size)
        release = self.group * self.population.occasions + self.arrival
        shares = settings["noted_ages"].reshape(-1, self.population.age_classes)
        self.age[self.age_noted] = self.draw(shares, release[self.age_noted])

    def happens(self, chance: Floats, shape: int | tuple[int, ...]) -> Bools:
        return self.rng.random(shape) < chance

    def draw(self, shares: Floats, group: Ints) -> Ints:
        """A class for each of these animals, from the shares (group, class)."""
        if shares.shape[1] == 1:
            return np.zeros(len(group), dtype=np.int64)
        limits = shares.cumsum(axis=1)[group, :-1]
        return (self.rng.random((len(group), 1)) >= limits).sum(axis=1)

    def state(self, animals: Ints | slice = slice(None)) -> dict[str, Ints]:
        """Where these animals stand on the axes that describe an animal."""
        return {
            "group": self.group[animals],
            "mixture": self.mixture[animals],
            "animal_age": self.age[animals],
            "since": self.since[animals],
        }

    def by_group(self, animals: Ints | Bools) -> Ints:
        return np.bincount(self.group[animals], minlength=self.population.design.n_groups)

    def census(self) -> Ints:
        """The numbers alive (group, animal_age)."""
        n_groups, n_ages = self.population.design.n_groups, self.population.age_classes
        cell = self.group * n_ages + self.age
        return np.bincount(cell[self.alive], minlength=n_groups * n_ages).reshape(n_groups, n_ages)

    def tagged(self) -> Bools:
        return self.tags[:, 0] | self.tags[:, 1]

    def here(self) -> Bools:
        return self.alive & ~self.away

    def end_occasion(self, disturbed: Bools) -> None:
        """Start the count of ``since`` again for the animals that were trapped or seen."""
        self.since += self.since < self.population.since_classes - 1
        self.since[disturbed] = 0

    def admit(self, occasion: int) -> Bools:
        """Bring in the animals that are first present now, and say which they are."""
        entrants = self.arrival == occasion
        self.alive |= entrants
        return entrants

    def put_on(self, animals: Ints, sides: Bools, occasion: int, replacement: bool) -> None:
        """Give these animals new tags at these sides (animal, side)."""
        rows, side = np.nonzero(sides)
        where = (animals[rows], side)
        self.tags[where], self.cohort[where], self.replacement[where] = True, occasion, replacement

    def pass_interval(self, interval: int) -> None:
        """Animals die, lose tags and move at the rates of their present age, then grow older."""
        time = self.population.design.intervals[interval]
        phi = self.population.rate("phi", **self.state(), interval=interval)
        self.alive &= self.happens(phi**time, self.size) & ~self.transient
        self._lose_tags(np.flatnonzero(self.alive & self.tagged() & ~self.keeps_tags), interval)
        if self.population.uses("leave"):
            self._move(interval)
        self.age += self.alive & (self.age < self.population.age_classes - 1)

    def _move(self, interval: int) -> None:
        leave, stay_away = (
            self.population.rate(name, **self.state(), interval=interval)
            for name in ("leave", "stay_away")
        )
        self.away = self.alive & self.happens(np.where(self.away, stay_away, leave), self.size)

    def _lose_tags(self, animals: Ints, interval: int) -> None:
        rate, time = self.population.rate, self.population.design.intervals[interval]
        state = self.state(animals)
        tags, cohort = self.tags.take(animals, axis=0), self.cohort.take(animals, axis=0)
        replacement = self.replacement.take(animals, axis=0).astype(np.int64)
        retention = rate(
            "retention",
            **{axis: position[:, None] for axis, position in state.items()},
            cohort=cohort,
            interval=interval,
            tag=SIDES,
            replacement=replacement,
            last_tag=(tags[:, :1] != tags[:, 1:]).astype(np.int64),
        )
        second_is_newer = tags[:, 1] & (~tags[:, 0] | (cohort[:, 1] > cohort[:, 0]))
        joint_loss = rate(
            "joint_loss",
            **state,
            cohort=np.where(second_is_newer, cohort[:, 1], cohort[:, 0]),
            interval=interval,
            replacement=np.where(second_is_newer, replacement[:, 1], replacement[:, 0]),
        )
        tags &= self.happens(retention**time, tags.shape)
        tags &= self.happens((1 - joint_loss) ** time, len(animals))[:, None]
        self.tags[animals] = tags
