"""A study simulated as counts of animals in each state, at a cost that does not grow with N.

Tagged animals are counted by (record is recycled, permanently marked, group, cohort, last capture,
tags then, tags now, away). Each event splits every count at random. With expectations in place of
the random splits, the same code gives a study's expected counts.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from jstl_bayes.arrays import Floats, Ints, Table
from jstl_bayes.errors import InputError, listed
from jstl_bayes.histories import codes
from jstl_bayes.histories.counts import Counts, retally, tally
from jstl_bayes.histories.design import StudyDesign
from jstl_bayes.simulation.animals import Seed, as_population
from jstl_bayes.simulation.population import Population
from jstl_bayes.simulation.truth import Truth

type Split = Callable[[Any, Any], Floats]

_KEYS = ("again", "marked", "group", "cohort", "released", "before", "now", "away")
AGAIN, MARKED, GROUP, COHORT, RELEASED, BEFORE, NOW, AWAY = range(len(_KEYS))
_BY_SINCE = ("phi", "p", "leave", "stay_away")


@dataclass(frozen=True, eq=False)
class SimulatedCounts:
    """Like :class:`Simulation`, with counts in place of histories."""

    including: Counts
    excluding: Counts
    truth: Truth


class _Study:
    """The state of a study in progress: ``count[i]`` tagged animals are in ``state[:, i]``.

    Attributes
    ----------
    untagged, ignored : (group, since, away)
        The animals that were never caught, and those that were recognised as tagless and left out.
    """

    def __init__(self, population: Population, split: Split) -> None:
        self.rates, self.design, self.split = population.full, population.design, split
        self.state: Ints = np.empty((len(_KEYS), 0), dtype=np.int64)
        self.count: Floats = np.empty(0)
        self.population, n_groups = population, self.design.n_groups
        by_since = any(population.varies(name, "since") for name in _BY_SINCE)
        self.n_since = population.since_classes if by_since else 1
        self.untagged, self.ignored = np.zeros((2, n_groups, self.n_since, 2))
        self.cells = np.indices((n_groups, self.n_since))
        self.log: dict[str, list[tuple[Ints, Floats, int]]] = {
            name: [] for name in ("started", "recaught", "ended", "lost")
        }

    def note(self, event: str, state: Ints, count: Floats, occasion: int) -> None:
        self.log[event].append((state[:, count > 0], count[count > 0], occasion))

    def by_group(self, count: Floats) -> Floats:
        return np.bincount(self.state[GROUP], count, self.design.n_groups)

    def alive(self) -> Floats:
        """(group, away)"""
        tagged = [self.by_group(self.count * (self.state[AWAY] == away)) for away in (0, 1)]
        return (self.untagged + self.ignored).sum(axis=1) + np.column_stack(tagged)

    def of_tagged(self, name: str, state: Ints, j: int) -> Floats:
        """A rate for animals in these states, at an occasion or over the interval after it."""
        unseen_for = j - state[RELEASED] - (name == "p")
        since = np.minimum(unseen_for, self.n_since - 1)
        return self.population.rate(name, group=state[GROUP], occasion=j, interval=j, since=since)

    def of_others(self, name: str, j: int) -> Floats:
        """(group, since): the same for the animals that have no record in progress."""
        group, since = self.cells
        rate = self.population.rate(name, group=group, occasion=j, interval=j, since=since)
        return np.broadcast_to(rate, group.shape)

    def keep(self, states: list[Ints], counts: list[Floats]) -> None:
        """Replace the state by these, merging equal ones."""
        state, count = np.concatenate(states, axis=1), np.concatenate(counts)
        k = self.design.n_occasions
        shape = (2, 2, self.design.n_groups, k, k, 4, 4, 2)
        keys, merged = np.unique(
            np.ravel_multi_index(tuple(state[:, count > 0]), shape), return_inverse=True
        )
        self.state = np.array(np.unravel_index(keys, shape))
        self.count = np.bincount(merged, count[count > 0]).astype(float)

    def capture(self, j: int) -> Floats:
        """Sample the population. Returns the recycled records that start, by group."""
        rates, state, split = self.rates, self.state, self.split
        caught = split(self.count, self.of_tagged("p", state, j) * (1 - state[AWAY]))
        unknown = caught * ((state[NOW] == 0) & (state[MARKED] == 0))
        self.note("recaught", state, caught - unknown, j)
        self.note("ended", state, unknown, j)
        recycled = split(self.by_group(unknown), rates["unrecognised"])
        self._trap_ignored(j)
        self.ignored[:, 0, 0] += self.by_group(unknown) - recycled
        p = 1.0 if self.population.survival_only else self.of_others("p", j)[:, -1]
        first = split(self.untagged[:, -1, 0], p)
        self.untagged[:, -1, 0] -= first

        new = np.array([first, recycled])
        branded = split(new, rates["marked"][:, j])
        new = np.stack([new - branded, branded], axis=1)
        double = split(new, rates["double_tagged"][:, j])
        new = np.stack([new - double, double], axis=-1)
        again, marked, group, second = np.indices(new.shape).reshape(4, -1)
        tags, now = codes.FIRST_TAG + codes.SECOND_TAG * second, np.full(len(group), j)
        started = np.array([again, marked, group, now, now, tags, tags, 0 * now])
        self.note("started", started, new.ravel(), j)

        recaught = state.copy()
        recaught[RELEASED], recaught[BEFORE] = j, state[NOW]
        handled = np.concatenate([started, recaught], axis=1)
        released = np.concatenate([new.ravel(), caught - unknown])
        lost = split(released, rates["loss_on_capture"][handled[GROUP], j])
        self.note("lost", handled, lost, j)
        killed = split(
            released - lost, rates["tagging_mortality"][handled[GROUP], j] * (handled[COHORT] == j)
        )
        self.note("ended", handled, killed, j)
        self.keep([state, handled], [self.count - caught, released - lost - killed])
        return recycled

    def _trap_ignored(self, j: int) -> None:
        """They are not recorded, but a trap starts their count of ``since`` again."""
        if self.n_since == 1:
            return
        trapped = self.split(self.ignored[..., 0], self.of_others("p", j))
        self.ignored[..., 0] -= trapped
        longer = np.zeros_like(self.ignored)
        longer[:, 1:] = self.ignored[:, :-1]
        longer[:, -1] += self.ignored[:, -1]
        longer[:, 0, 0] = trapped.sum(axis=1)
        self.ignored = longer

    def move(self, j: int) -> None:
        """Send animals away for the occasion after ``j``, and bring some back."""
        going = np.stack([self.of_others(name, j) for name in ("leave", "stay_away")], axis=-1)
        for others in (self.untagged, self.ignored):
            gone = self.split(others, going).sum(axis=-1)
            others[:] = np.stack([(others.sum(axis=-1) - gone).clip(0), gone], axis=-1)
        leave, stay_away = (self.of_tagged(name, self.state, j) for name in ("leave", "stay_away"))
        gone = self.split(self.count, np.where(self.state[AWAY], stay_away, leave))
        here, away = self.state.copy(), self.state.copy()
        here[AWAY], away[AWAY] = 0, 1
        self.keep([here, away], [self.count - gone, gone])

    def pass_interval(self, j: int) -> None:
        rates, state, split, time = self.rates, self.state, self.split, self.design.intervals[j]
        survival = self.of_others("phi", j)[..., None] ** time
        self.untagged, self.ignored = split(self.untagged, survival), split(self.ignored, survival)
        alive = split(self.count, self.of_tagged("phi", state, j) ** time)
        self.note("ended", state, self.count - alive, j)
        where = (state[GROUP], state[COHORT], j)
        retention = rates["retention"][where] ** time
        intact = split(alive, (1 - rates["joint_loss"][where][:, 0]) ** time)
        first = split(intact, retention[:, 0])
        both, second = split(first, retention[:, 1]), split(intact - first, retention[:, 1])
        states = [state.copy() for _ in range(4)]
        for kept, outcome in enumerate(states):
            outcome[NOW] &= kept
        self.keep(states, [alive - first - second, first - both, second, both])

    def tables(self) -> dict[str, Table]:
        """The counts' tables, each with a first key that says if the record is recycled."""
        joined = {}
        for event, entries in self.log.items():
            states, counts, occasions = zip(*entries, strict=True)
            columns = dict(zip(_KEYS, np.concatenate(states, axis=1), strict=True))
            at = np.repeat(occasions, [len(count) for count in counts])
            joined[event] = columns | {"count": np.concatenate(counts), "at": at}

        def table(event: str, weight: Any = 1, **keys: Any) -> Table:
            rows = joined[event]
            named = {name: rows[key] if isinstance(key, str) else key for name, key in keys.items()}
            return tally(rows["count"] * weight, again=rows["again"], group=rows["group"], **named)

        recaught, ended = joined["recaught"], joined["ended"]
        after = np.where(recaught["now"], recaught["now"], codes.NO_TAG)
        last_tags = np.where(ended["marked"], codes.UNCHECKED, ended["before"])
        pair = {"released": "released", "caught": "at"}
        return {
            "starts": table("started", occasion="at", odds=1.0, tags="now", marked="marked"),
            "recaptures": table("recaught", **pair),
            "steps": table(
                "recaught",
                recaught["before"] > 0,
                cohort="cohort",
                **pair,
                before="before",
                after=after,
                marked="marked",
            ),
            "ends": table("ended", cohort="cohort", occasion="released", tags=last_tags),
            "losses": table("lost", occasion="at"),
        }


def _run(population: Population, split: Split) -> SimulatedCounts:
    if not population.fits_in_counts:
        raise InputError(
            f"Counts cannot describe a population with {listed(population.beyond_counts)}. It "
            "needs the animal-by-animal simulator: use jb.simulate, jstl simulate or jstl study."
        )
    design, rates, study = population.design, population.full, _Study(population, split)
    k = design.n_occasions
    truth, waiting = Truth.blank(population), rates["N"].copy()
    to_come = rates["entry"][:, ::-1].cumsum(axis=1)[:, ::-1]
    for j in range(k):
        truth.births[:, j] = split(
            waiting, rates["entry"][:, j] / np.maximum(to_come[:, j], 1e-300)
        )
        waiting -= truth.births[:, j]
        study.untagged[:, -1, 0] += truth.births[:, j]
        alive = study.alive()
        truth.abundance[:, j], truth.away[:, j] = alive.sum(axis=1), alive[:, 1]
        truth.recycled_by_occasion[:, j] = study.capture(j)
        if j < k - 1:
            study.pass_interval(j)
            if population.uses("leave"):
                study.move(j)
    truth.abundance_by_age[:, 0] = truth.abundance
    study.note("ended", study.state, study.count, k - 1)
    tables = study.tables()
    first_records = {name: table[table["again"] == 0] for name, table in tables.items()}
    return SimulatedCounts(_counts(design, tables), _counts(design, first_records), truth)


def _counts(design: StudyDesign, tables: dict[str, Table]) -> Counts:
    """Counts from tables whose first key, which says if the record is recycled, is summed over."""
    merged: dict[str, Any] = {
        name: retally(table, *(table.dtype.names or ())[1:-1]) for name, table in tables.items()
    }
    return Counts(design, **merged)


def simulate_counts(
    population: Population | None = None, *, seed: Seed = None, **settings: Any
) -> SimulatedCounts:
    """Simulate one study as counts, which a :class:`Model` takes in place of histories."""
    rng = np.random.default_rng(seed)
    return _run(
        as_population(population, settings),
        lambda count, chance: rng.binomial(count.astype(np.int64), chance).astype(float),
    )


def expected_counts(population: Population) -> SimulatedCounts:
    """The counts that a study gives on average. Fitting them shows an estimator's large-N limit."""
    return _run(population, np.multiply)
