"""The description of a simulated population and of the study that samples it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from jstl_bayes.arrays import Floats, Ints
from jstl_bayes.errors import InputError, whole_number
from jstl_bayes.histories import axes
from jstl_bayes.histories.design import StudyDesign
from jstl_bayes.simulation import arguments

_BY_GROUP = ("N", "tag_losers", "first_tags_shed")
_BY_OCCASION = (
    *("entry", "double_tagged", "marked", "loss_on_capture", "tagging_mortality"),
    *("replaced", "half_checked", "unchecked", "examined", "known_age"),
)
_NOT_IN_COUNTS = (
    *("tag_losers", "first_tags_shed"),
    *("replaced", "half_checked", "unchecked", "known_age"),
)


@dataclass(frozen=True, eq=False)
class Population:
    """A population to simulate. Values broadcast from the right, as for :func:`JSTL`.

    Parameters
    ----------
    N : (group,)
        The number of animals ever present.
    phi : (group, interval)
    p : (group, occasion)
    retention : (group, interval), (group, cohort, interval) or (group, cohort, interval, tag)
        :func:`by_age` makes one that depends on the tag's age.
    occasions
        How many there are.
    entry : (group, occasion)
        Relative chances of being first present at each occasion. They are equal by default.
    joint_loss : (group, interval) or (group, cohort, interval)
    unrecognised : (group,)
        The chance that an animal caught without tags is tagged again as new.
    double_tagged, marked : (group, occasion)
        The shares of newly tagged animals that get a second tag, and a permanent mark.
    loss_on_capture : (group, occasion)
        The chance that a recorded capture is not followed by release.
    tagging_mortality : (group, occasion)
        The chance that a newly tagged animal dies on release, unknown to the study.
    tag_losers : (group,)
        The share of animals that shed every tag on every release.
    first_tags_shed : (group,)
        The chance that an animal sheds its first tags on release, and keeps any later ones.
    intervals, groups
        The time between occasions, and the groups' names.
    age_classes
        How many there are. Age rises by one each interval, and the last class holds every older
        animal.
    initial_ages, entrant_ages : "youngest", "oldest" or (group, animal_age)
        The ages of the animals present at the first occasion, and of those that enter later.
    mixture_share : (group, mixture)
        The shares of the hidden classes. An animal keeps the class that it draws on entry.
    dims
        For ``phi``, ``p``, ``retention``, ``joint_loss`` or ``unrecognised``, the names of its
        array's axes, as in ``{"phi": "animal_age", "p": ("mixture", "occasion")}``.
        :mod:`~jstl_bayes.histories.axes` lists those that each can have.
    replaced : (group, occasion)
        The chance that a tag position gets a new tag, when a recapture finds it empty.
    half_checked : (group, occasion)
        The chance that the crew means to check only one side at a recapture, chosen at random. If
        that side is empty and the animal has no permanent mark, they check the other too.
    unchecked : (group, occasion)
        The chance that neither side is checked at a recapture of a permanently marked animal.
    evidence_new, evidence_recycled
        For each level of what is noted when a record starts, its chance (group,) if the animal is
        new, and if it is recycled. The records then have a column ``evidence``.
    examined : (group, occasion)
        The share of new records for which the evidence is noted.
    known_age : (group, occasion)
        The share of new records for which the age class is noted, in a column ``known_age``.

    Attributes
    ----------
    rates
        The five rates, each as a view over all of its ``AXES``.
    full
        Every other setting as an array of the shape given above, and each rate that needs no more
        axes than are given for it there.
    levels
        The levels of the evidence, in the order of ``full["evidence_new"]``.
    """

    N: ArrayLike
    phi: ArrayLike
    p: ArrayLike
    retention: ArrayLike = 1.0
    occasions: int = 10
    entry: ArrayLike = 1.0
    joint_loss: ArrayLike = 0.0
    unrecognised: ArrayLike = 1.0
    double_tagged: ArrayLike = 1.0
    marked: ArrayLike = 0.0
    loss_on_capture: ArrayLike = 0.0
    tagging_mortality: ArrayLike = 0.0
    tag_losers: ArrayLike = 0.0
    first_tags_shed: ArrayLike = 0.0
    intervals: Sequence[float] | None = None
    groups: Sequence[str] | None = None
    age_classes: int = 1
    initial_ages: str | ArrayLike = "youngest"
    mixture_share: ArrayLike = 1.0
    dims: arguments.Dims | None = None
    replaced: ArrayLike = 0.0
    half_checked: ArrayLike = 0.0
    unchecked: ArrayLike = 0.0
    evidence_new: Mapping[str, ArrayLike] | None = None
    evidence_recycled: Mapping[str, ArrayLike] | None = None
    examined: ArrayLike = 1.0
    known_age: ArrayLike = 0.0
    entrant_ages: str | ArrayLike = "youngest"
    design: StudyDesign = field(init=False, repr=False)
    full: dict[str, Floats] = field(init=False, repr=False)
    rates: dict[str, Floats] = field(init=False, repr=False)
    levels: tuple[str, ...] = field(init=False, repr=False)

    def __post_init__(self) -> None:
        for name in ("occasions", "age_classes"):
            object.__setattr__(self, name, whole_number(getattr(self, name), name))
        dims = arguments.checked_dims(self.dims)
        object.__setattr__(self, "design", self._design())
        object.__setattr__(self, "full", self._settings() | self._classes(dims))
        sizes = axes.axis_sizes(
            self.design.n_groups, self.occasions, self.mixture, self.age_classes
        )
        rates = {n: arguments.rate(n, getattr(self, n), dims, sizes) for n in arguments.RATES}
        object.__setattr__(self, "rates", rates)
        levels, evidence = arguments.evidence(self._evidence(), self.design.n_groups)
        object.__setattr__(self, "levels", levels)
        self.full.update(evidence | self._plain_rates())

    def _design(self) -> StudyDesign:
        n_groups = len(self.groups) if self.groups else np.size(self.N)
        names = self.groups or (["all"] if n_groups == 1 else range(1, n_groups + 1))
        design = replace(
            StudyDesign.regular(self.occasions),
            groups=tuple(map(str, names)),
            simulated=True,
            source="the simulated data",
        )
        if self.intervals is None:
            return design
        return replace(design, intervals=tuple(map(float, self.intervals)))

    def _settings(self) -> dict[str, Floats]:
        shapes: dict[str, tuple[int, ...]] = {
            **dict.fromkeys(_BY_GROUP, (self.design.n_groups,)),
            **dict.fromkeys(_BY_OCCASION, (self.design.n_groups, self.occasions)),
        }
        full = {n: arguments.spread(n, getattr(self, n), shape) for n, shape in shapes.items()}
        if (full["N"] % 1).any() or not full["entry"].sum(axis=1).all():
            raise InputError(
                "N must be a whole number, and entry must be above 0 at some occasion."
            )
        if (full["half_checked"] + full["unchecked"] > 1 + 1e-9).any():
            raise InputError(
                "half_checked and unchecked are shares of the same recaptures, so they cannot add "
                "to more than 1. Lower one of them."
            )
        full["entry"] = full["entry"] / full["entry"].sum(axis=1, keepdims=True)
        return full

    def _classes(self, dims: arguments.Dims) -> dict[str, Floats]:
        n_groups = self.design.n_groups
        if not 1 <= self.age_classes <= axes.MAX_AGE_CLASSES:
            raise InputError(
                f"age_classes must be from 1 to {axes.MAX_AGE_CLASSES}, not {self.age_classes}."
            )
        mixture = arguments.shares("mixture_share", self.mixture_share, dims, n_groups)
        if mixture.shape[1] > axes.MAX_MIXTURE:
            raise InputError(
                f"mixture_share has {mixture.shape[1]} shares. Give at most {axes.MAX_MIXTURE}."
            )
        return {"mixture_share": mixture} | {
            name: arguments.ages(name, getattr(self, name), dims, n_groups, self.age_classes)
            for name in axes.AGE_SHARES
        }

    def _evidence(self) -> dict[str, Mapping[str, ArrayLike]]:
        """Those of the two tables of evidence that were given."""
        tables = {"evidence_new": self.evidence_new, "evidence_recycled": self.evidence_recycled}
        given = {name: table for name, table in tables.items() if table is not None}
        if not given and (self.full["examined"] < 1).any():
            raise InputError("examined has no effect without evidence_new and evidence_recycled.")
        recycling = self.rates["unrecognised"].any()
        for name in ("evidence_new", "evidence_recycled")[: 1 + int(recycling)]:
            if given and name not in given:
                raise InputError(f"Give {name} too: each kind of record needs its own chances.")
        return given

    def _plain_rates(self) -> dict[str, Floats]:
        """The rates that need only their plain axes, with no others."""
        plain = {}
        for name, view in self.rates.items():
            kept = arguments.PLAIN_AXES[name]
            if not any(self.varies(name, axis) for axis in axes.AXES[name] if axis not in kept):
                values = view[tuple(slice(None) if axis in kept else 0 for axis in axes.AXES[name])]
                plain[name] = values[..., None] if name == "joint_loss" else values
        return plain

    @cached_property
    def _unrepeated(self) -> dict[str, Floats]:
        return {name: arguments.unrepeated(view) for name, view in self.rates.items()}

    @property
    def mixture(self) -> int:
        """The number of hidden classes."""
        return int(self.full["mixture_share"].shape[1])

    def varies(self, name: str, axis: str) -> bool:
        """Whether a rate differs along one of its axes, in a way that an animal can meet."""
        if axis == "replacement" and not self.full["replaced"].any():
            return False
        values, position = self._unrepeated[name], axes.AXES[name].index(axis)
        return values.shape[position] > 1 and bool(np.ptp(values, axis=position).any())

    def rate(self, name: str, **coordinates: int | Ints) -> Floats:
        """A rate at these positions on its axes. The result broadcasts against the positions."""
        values = self._unrepeated[name]
        lengths = zip(axes.AXES[name], values.shape, strict=True)
        return values[tuple(coordinates[axis] if length > 1 else 0 for axis, length in lengths)]

    @property
    def beyond_counts(self) -> list[str]:
        """The settings in use that only the animal-by-animal simulator can follow."""
        used = {
            **{name: self.full[name].any() for name in _NOT_IN_COUNTS},
            "age_classes": self.age_classes > 1,
            "mixture_share": self.mixture > 1,
            "retention by last_tag": self.varies("retention", "last_tag"),
            "evidence": bool(self.levels),
        }
        return [name for name, in_use in used.items() if in_use]

    @property
    def fits_in_counts(self) -> bool:
        """Whether :func:`simulate_counts` can simulate this population."""
        return not self.beyond_counts


def by_age(values: Sequence[float], occasions: int) -> Floats:
    """A retention or joint loss that depends on the tag's age, for :class:`Population`.

    ``values`` are for tags of age 0, 1 and so on, and the last is also used for all older tags. The
    result has the shape (1, cohort, interval).
    """
    cohort, interval = np.indices((occasions - 1, occasions - 1))
    return np.take(np.asarray(values, dtype=float), interval - cohort, mode="clip")[None]


@dataclass(frozen=True, eq=False)
class Truth:
    """What really happened in one simulated study.

    Attributes
    ----------
    births, abundance, recycled_by_occasion : (group, occasion)
    abundance_by_age : (group, animal_age, occasion)
    """

    births: Floats
    abundance: Floats
    recycled_by_occasion: Floats
    abundance_by_age: Floats

    @classmethod
    def blank(cls, population: Population) -> "Truth":
        """Zeros, for a simulator to fill in."""
        n_groups, k = population.design.n_groups, population.occasions
        births, abundance, recycled = np.zeros((3, n_groups, k))
        return cls(births, abundance, recycled, np.zeros((n_groups, population.age_classes, k)))

    @property
    def N(self) -> int:
        return round(self.births.sum())

    @property
    def recycled(self) -> int:
        """The records that are not an animal's first."""
        return round(self.recycled_by_occasion.sum())
