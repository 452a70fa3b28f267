"""The frame of a study: its occasions and groups."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from jstl_bayes.errors import InputError, listed

type Label = int | str

MAX_OCCASIONS = 500
MAX_GROUPS = 200
MAX_VISITS = 100  # in one occasion


@dataclass(frozen=True)
class StudyDesign:
    """What is known of a study apart from its animals.

    Attributes
    ----------
    occasions
        A label for each occasion. An interval takes the label of its first occasion.
    intervals
        The time from each occasion to the next. Survival and retention are per unit of it.
    groups
        The groups' names. Each group is a population with its own births.
    factors
        For each column that the groups were formed from, its level in each group.
    tags
        1 for capture histories with one digit an occasion, 2 for tag histories.
    sides_known
        False where the data give the number of tags but not which of the two is present.
    simulated
        True for simulated data. Every output then says so.
    source
        The file, or other origin, to name in messages.
    notes
        How the data were read, and what was changed in reading them.
    doubts
        What the user should confirm. Every fit repeats these as warnings.
    visits
        In a robust design, the number of visits that make up each occasion. Otherwise it is empty.
    """

    occasions: tuple[Label, ...]
    intervals: tuple[float, ...]
    groups: tuple[str, ...] = ("all",)
    factors: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    tags: int = 2
    sides_known: bool = True
    simulated: bool = False
    source: str = field(default="the data", compare=False)
    notes: tuple[str, ...] = field(default=(), compare=False)
    doubts: tuple[str, ...] = field(default=(), compare=False)
    visits: tuple[int, ...] = ()

    def __post_init__(self) -> None:
        k = len(self.occasions)
        if not 2 <= k <= MAX_OCCASIONS:
            raise InputError(
                f"{self.source}: a study needs 2 to {MAX_OCCASIONS} occasions, and this has {k}. "
                "Check that the histories were read as you meant."
            )
        if len(self.groups) > MAX_GROUPS:
            raise InputError(
                f"{self.source}: {len(self.groups)} groups is more than the limit of "
                f"{MAX_GROUPS}. Merge groups, or name a measurement with --individual."
            )
        for kind, labels in (("occasion", self.occasions), ("group", self.groups)):
            if len(set(map(str, labels))) < len(labels):
                raise InputError(
                    f"{self.source}: {kind} names repeat ({listed(labels)}). Give each its own."
                )
        if len(self.intervals) != k - 1:
            raise InputError(
                f"{self.source}: {k} occasions need {k - 1} intervals, "
                f"but {len(self.intervals)} were given."
            )
        if not all(math.isfinite(length) and length > 0 for length in self.intervals):
            raise InputError(
                f"{self.source}: every interval must be a positive length of time, "
                f"not {listed(self.intervals)}."
            )
        self._check_visits()

    def _check_visits(self) -> None:
        if self.visits and len(self.visits) != self.n_occasions:
            raise InputError(
                f"{self.source}: there are {self.n_occasions} occasions, but visits were given "
                f"for {len(self.visits)}. Give the number of visits at each occasion."
            )
        if not all(1 <= number <= MAX_VISITS and number % 1 == 0 for number in self.visits):
            raise InputError(
                f"{self.source}: an occasion has from 1 to {MAX_VISITS} visits, not "
                f"{listed(self.visits)}. Merge visits, or split the occasion."
            )
        several = any(number > 1 for number in self.visits)
        object.__setattr__(self, "visits", tuple(map(int, self.visits)) if several else ())

    @classmethod
    def regular(cls, n_occasions: int) -> "StudyDesign":
        """One group, with occasions numbered from 1 and one time unit apart."""
        return cls(tuple(range(1, n_occasions + 1)), (1.0,) * (n_occasions - 1))

    @property
    def n_occasions(self) -> int:
        return len(self.occasions)

    @property
    def n_visits(self) -> tuple[int, ...]:
        """The number of visits at each occasion, in any design."""
        return self.visits or (1,) * self.n_occasions

    @property
    def n_groups(self) -> int:
        return len(self.groups)

    def group_name(self, group: str, joint: str = ", ") -> str:
        """A group as people read it, by the columns that formed it: ``sex=0, site=north``."""
        columns = {name: levels for name, levels in self.factors.items() if name != "group"}
        if len(set(zip(*columns.values(), strict=True))) < self.n_groups:
            columns = {"group": self.factors.get("group", self.groups)} | columns
        if group not in self.groups:
            return f"group={group}"
        at = self.groups.index(group)
        return joint.join(f"{name}={levels[at]}" for name, levels in columns.items())
