"""The description of a simulated population and of the study that samples it."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from jstl_bayes.arrays import Floats
from jstl_bayes.errors import InputError
from jstl_bayes.histories.design import StudyDesign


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
    design: StudyDesign = field(init=False, repr=False)
    full: dict[str, Floats] = field(init=False, repr=False)

    def __post_init__(self) -> None:
        if not isinstance(self.occasions, int | np.integer):
            raise InputError(f"occasions must be a whole number, not {self.occasions!r}.")
        k, n_groups = self.occasions, len(self.groups) if self.groups else np.size(self.N)
        names = self.groups or (["all"] if n_groups == 1 else range(1, n_groups + 1))
        design = replace(
            StudyDesign.regular(k),
            groups=tuple(map(str, names)),
            simulated=True,
            source="the simulated data",
        )
        if self.intervals is not None:
            design = replace(design, intervals=tuple(map(float, self.intervals)))
        shapes: dict[str, tuple[int, ...]] = {
            **dict.fromkeys(("N", "unrecognised", "tag_losers", "first_tags_shed"), ()),
            **dict.fromkeys(("p", "entry", "double_tagged", "marked"), (k,)),
            **dict.fromkeys(("loss_on_capture", "tagging_mortality"), (k,)),
            "phi": (k - 1,),
            "retention": (k - 1, k - 1, 2),
            "joint_loss": (k - 1, k - 1, 1),
        }
        full = {
            name: _spread(name, getattr(self, name), (n_groups, *shape))
            for name, shape in shapes.items()
        }
        if (full["N"] % 1).any() or not full["entry"].sum(axis=1).all():
            raise InputError(
                "N must be a whole number, and entry must be above 0 at some occasion."
            )
        full["entry"] = full["entry"] / full["entry"].sum(axis=1, keepdims=True)
        object.__setattr__(self, "design", design)
        object.__setattr__(self, "full", full)


def _spread(name: str, value: Any, shape: tuple[int, ...]) -> Floats:
    try:
        array = np.asarray(value, dtype=float)
        if len(shape) == 4:
            array = np.atleast_2d(array)[:, None] if array.ndim <= 2 else array
            array = array[..., None] if array.ndim == 3 else array
        array = np.broadcast_to(array, shape)
    except (ValueError, TypeError):
        raise InputError(
            f"{name} must be numbers that broadcast to shape {shape}, not {value!r}."
        ) from None
    counted = name in ("N", "entry")
    if not ((array >= 0) & (array <= (1e15 if counted else 1))).all():
        raise InputError(
            f"{name} must be {'0 or more' if counted else 'from 0 to 1'}, not {value!r}."
        )
    return array


def by_age(values: Sequence[float], occasions: int) -> Floats:
    """A tag rate (1, cohort, interval) from values at tag ages 0, 1, ... The last carries on."""
    cohort, interval = np.indices((occasions - 1, occasions - 1))
    return np.take(np.asarray(values, dtype=float), interval - cohort, mode="clip")[None]


@dataclass(frozen=True, eq=False)
class Truth:
    """What really happened in one simulated study. Each array is (group, occasion)."""

    births: Floats
    abundance: Floats
    recycled_by_occasion: Floats

    @property
    def N(self) -> int:
        return round(self.births.sum())

    @property
    def recycled(self) -> int:
        """The records that are not an animal's first."""
        return round(self.recycled_by_occasion.sum())
