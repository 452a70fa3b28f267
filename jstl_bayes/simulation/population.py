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
_CHECKS = ("half_checked", "unchecked")


def _refuse_too_many_unchecked(shares: Mapping[str, Floats]) -> None:
    if np.any(sum(shares.values()) > 1 + 1e-9):
        raise InputError(
            f"{' and '.join(shares)} are shares of the same recaptures, so they cannot add to more "
            "than 1. Lower one of them."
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
        The chance that a recorded capture, at any one visit, is not followed by release.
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
        For any rate, the names of its array's axes, as in ``{"phi": "animal_age", "p":
        ("mixture", "occasion")}`` or ``{"p": "since"}``.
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
    since_classes
        The length of the axis ``since``, the occasions since an animal was last caught or seen.
        The last class holds every longer absence, and every animal that was never caught.
    leave, stay_away : (group, interval)
        The chance of being away at the next occasion, for an animal that is here and for one that
        is away, however long the interval. ``stay_away="leave"`` makes them equal. All start here.
    transients : (group, occasion)
        The share of the animals first present at an occasion that are present at no other.
    resight : (group, occasion)
        The chance that a tagged animal that is here and is not caught is seen all the same.
    visits
        The number of visits at every occasion, or at each. ``p`` is then per visit. Whatever is
        said to happen on release happens after the occasion's last visit.
    marks_visible
        Whether a permanent mark is enough for an animal to be resighted.
    survival_only
        Whether every animal is caught at its first occasion, so that ``N`` and ``entry`` describe
        the releases. None is then recycled.
    resight_half_checked, resight_unchecked : (group, occasion)
        ``half_checked`` and ``unchecked`` for resightings, if they differ from those at captures.
    noted_ages : (group, occasion, animal_age)
        With ``survival_only``, the ages of the animals whose age is noted, if they differ from
        those of the rest.

    Attributes
    ----------
    rates
        The rates, each as a view over all of its ``AXES``.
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
    since_classes: int = 2
    leave: ArrayLike = 0.0
    stay_away: str | ArrayLike = 0.0
    transients: ArrayLike = 0.0
    resight: ArrayLike = 0.0
    visits: int | Sequence[int] = 1
    marks_visible: bool = False
    survival_only: bool = False
    resight_half_checked: ArrayLike | None = None
    resight_unchecked: ArrayLike | None = None
    noted_ages: ArrayLike | None = None
    design: StudyDesign = field(init=False, repr=False)
    full: dict[str, Floats] = field(init=False, repr=False)
    rates: dict[str, Floats] = field(init=False, repr=False)
    levels: tuple[str, ...] = field(init=False, repr=False)

    def __post_init__(self) -> None:
        for name in ("occasions", "age_classes"):
            object.__setattr__(self, name, whole_number(getattr(self, name), name))
        since_classes = whole_number(self.since_classes, "since_classes", 2, axes.MAX_SINCE_CLASSES)
        object.__setattr__(self, "since_classes", since_classes)
        for name in ("marks_visible", "survival_only"):
            if getattr(self, name) not in (True, False):
                raise InputError(f"{name} must be true or false, not {getattr(self, name)!r}.")
        dims = arguments.checked_dims(self.dims)
        object.__setattr__(self, "design", self._design())
        object.__setattr__(self, "full", self._settings() | self._classes(dims))
        self.full.update(self._checks_at_resightings() | self._noted_ages())
        object.__setattr__(self, "rates", self._rates(dims))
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
            visits=arguments.visits(self.visits, self.occasions),
        )
        if self.intervals is None:
            return design
        if 0 in self.intervals:
            raise InputError(
                "The intervals of a simulation are between occasions, so none can be 0. For a "
                "robust design, give the number of visits at each occasion (--visits)."
            )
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
        _refuse_too_many_unchecked({name: full[name] for name in _CHECKS})
        full["entry"] = full["entry"] / full["entry"].sum(axis=1, keepdims=True)
        return full

    def _checks_at_resightings(self) -> dict[str, Floats]:
        checks = {}
        for name in _CHECKS:
            own, shares = f"resight_{name}", self.full[name]
            given = getattr(self, own)
            checks[own] = shares if given is None else arguments.spread(own, given, shares.shape)
        _refuse_too_many_unchecked(checks)
        return checks

    def _noted_ages(self) -> dict[str, Floats]:
        if self.noted_ages is None:
            return {}
        if not (self.survival_only and self.full["known_age"].any()):
            raise InputError("noted_ages has no effect without survival_only and known_age.")
        shape = (self.design.n_groups, self.occasions, self.age_classes)
        return {"noted_ages": arguments.noted_ages(self.noted_ages, shape)}

    def _rates(self, dims: arguments.Dims) -> dict[str, Floats]:
        given = {name: getattr(self, argument) for name, argument in axes.ARGUMENT_OF.items()}
        if self.random_emigration:
            if "stay_away" in dims:
                raise InputError("stay_away is the same as leave here. Give dims only for leave.")
            given["stay_away"] = self.leave
            dims = {**dims, "stay_away": dims["leave"]} if "leave" in dims else dims
        if self.survival_only:
            if np.unique(np.asarray(self.unrecognised)).tolist() not in ([0], [1]):
                raise InputError("survival_only recycles no animal, so leave out unrecognised.")
            given["unrecognised"] = 0.0
        classes = (self.mixture, self.age_classes, 1, self.since_classes, max(self.design.n_visits))
        sizes = axes.axis_sizes(self.design.n_groups, self.occasions, *classes)
        return {name: arguments.rate(name, value, dims, sizes) for name, value in given.items()}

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

    @property
    def random_emigration(self) -> bool:
        return isinstance(self.stay_away, str) and self.stay_away == "leave"

    def uses(self, name: str) -> bool:
        """Whether a rate is anywhere above 0."""
        return bool(self._unrepeated[name].any())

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
            "transients": self.uses("transient"),
            "resight": self.uses("resight"),
            "visits": bool(self.design.visits),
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
