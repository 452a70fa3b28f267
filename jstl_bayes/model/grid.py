"""The groups, states, times and tags that a parameter can vary over."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from jstl_bayes.arrays import Bools, Floats, Ints, classes_of
from jstl_bayes.errors import InputError, listed
from jstl_bayes.histories.axes import AXES, NAMED_ONLY, RESERVED, axis_sizes
from jstl_bayes.histories.design import Label, StudyDesign
from jstl_bayes.model.individuals import Measurements

_BY_COHORT = {"cohort": "cohort", "Cohort": "cohort", "age": "age", "Age": "age"}
_BY_AGE = {"animal_age": "animal_age", "Animal_age": "animal_age"}
_ORDER = (
    *("group", "mixture", "animal_age", "level", "cohort", "interval", "occasion"),
    *("age", "tag", *NAMED_ONLY),
)
_NEEDS = {
    **dict.fromkeys(_BY_AGE, "--age-classes (age_classes), such as 3 for ages 0, 1 and 2 or more"),
    "mixture": "--mixture 2 (mixture=2)",
    **dict.fromkeys(
        ("visit", "recapture"), "visits to the data, with --visits or with zeros in --intervals"
    ),
}


@dataclass(frozen=True, eq=False)
class Coordinates:
    """Everything that a model's parameters can be indexed by.

    ``columns`` are the names of the data's own columns, and ``levels`` those of the evidence.
    ``ages`` has the shares of ``initial_ages`` and ``entrant_ages``, unless they are estimated.
    """

    design: StudyDesign
    covariates: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    mixture: int = 1
    age_classes: int = 1
    levels: tuple[str, ...] = ()
    columns: Collection[str] = ()
    ages: Mapping[str, Floats] = field(default_factory=dict)
    measurements: Measurements | None = None
    since_classes: int = 1
    survival_only: bool = False

    @cached_property
    def sizes(self) -> dict[str, int]:
        design, states = self.design, (self.mixture, self.age_classes, max(len(self.levels), 1))
        return axis_sizes(
            design.n_groups, design.n_occasions, *states, self.since_classes, max(design.n_visits)
        )

    @cached_property
    def labels(self) -> dict[str, list[Label]]:
        """The labels along every dimension of a result."""
        earlier = list(self.design.occasions[:-1])
        return {
            "group": list(self.design.groups),
            "occasion": list(self.design.occasions),
            "interval": earlier,
            "cohort": earlier,
            "age": list(range(len(earlier))),
            "tag": [1, 2],
            "mixture": list(range(1, self.mixture + 1)),
            "animal_age": list(range(self.age_classes)),
            "replacement": [0, 1],
            "last_tag": [0, 1],
            "level": list(self.levels) or [""],
            "since": list(range(1, self.since_classes + 1)),
            "visit": list(range(1, self.sizes["visit"] + 1)),
            "recapture": [0, 1],
        }

    def _can_be_met(self, parameter: str, at: Mapping[str, Ints]) -> Bools:
        """Whether a rate is ever used at these times, visits and classes of ``since``."""
        only_after_release = parameter == "resight" or (
            self.survival_only and not (parameter == "p" and self.design.visits)
        )
        n_visits = np.array(self.design.n_visits)
        n_visits = n_visits[at["occasion"]] if "occasion" in at else n_visits.max()
        recapture = at.get("recapture", np.array(0))
        possible = (recapture <= at.get("visit", 1)) & (at.get("visit", recapture) < n_visits)
        if parameter in ("p", "resight") and "occasion" in at:
            longest = at["occasion"] - 1
        else:
            longest = at.get("interval", np.array(self.design.n_occasions - 2))
        since = at.get("since", np.array(0))
        never_caught = (since == self.since_classes - 1) | ("since" not in at)
        possible = possible & ((since <= longest) | (never_caught & (not only_after_release)))
        if parameter == "stay_away":  # all start here, and one that is away was not just seen
            possible = possible & (longest > 0) & ((since > 0) | ("since" not in at))
        return possible

    def can_occur(self, parameter: str, at: Mapping[str, Ints]) -> Bools:
        """Whether an animal or its tag can be at these positions on the axes that are given."""
        possible, time = self._can_be_met(parameter, at), at.get("occasion", at.get("interval"))
        if "age" in at:
            possible = possible & (at["age"] >= 0)
        if "replacement" in at and "cohort" in at:
            possible = possible & (at["replacement"] <= at["cohort"])
        if "animal_age" not in at or time is None:
            return possible
        age, oldest = at["animal_age"], self.age_classes - 1
        any_age = np.ones(self.age_classes)
        reached = np.zeros(np.broadcast(age, time).shape, dtype=bool)
        for first_age in np.flatnonzero(self.ages.get("initial_ages", any_age)):
            reached |= age == np.minimum(first_age + time, oldest)
        for first_age in np.flatnonzero(self.ages.get("entrant_ages", any_age)):
            reached |= (first_age <= age) & (age < first_age + time)
        return possible & reached & (age >= np.minimum(at.get("age", 0), oldest))

    @property
    def state_variables(self) -> dict[str, str]:
        """The variables of the hidden states that this model has, with their dimensions."""
        by_class = {"mixture": "mixture"} if self.mixture > 1 else {}
        return by_class | (_BY_AGE if self.age_classes > 1 else {})

    def variables(self, parameter: str) -> dict[str, str]:
        """The variables that a parameter can vary by, each with the dimension that it runs along.

        A column or covariate with one of the names in ``NAMED_ONLY`` keeps its own meaning.
        """
        axes, dim_of = AXES[parameter], dict.fromkeys(("group", *self.design.factors), "group")
        for time in {"interval", "occasion"} & set(axes):
            dim_of |= dict.fromkeys(("time", "Time", "trend", *self.covariates), time)
        if self.measurements and "mixture" in axes and "animal_age" in axes:
            dim_of |= dict.fromkeys(self.measurements.values, "individual")
        if "cohort" in axes:
            dim_of |= _BY_COHORT
        dim_of |= {name: name for name in ("tag", "level") if name in axes}
        own = {name: name for name in NAMED_ONLY if name in axes} | {"Since": "since"}
        own = {name: dim for name, dim in own.items() if dim in axes and self.sizes[dim] > 1}
        if "visit" in own:
            n_visits = sum(self.design.visits)
            dim_of |= {name: "visit" for name, v in self.covariates.items() if len(v) == n_visits}
        dim_of |= {name: dim for name, dim in own.items() if name not in dim_of}
        return dim_of | {name: dim for name, dim in self.state_variables.items() if dim in axes}


class Grid:
    """The rows on which one parameter is modelled and reported.

    Attributes
    ----------
    dims, shape
        The dimensions that it varies along.
    index
        For each dimension, each row's position. Impossible combinations have no row.
    row_of
        The row at each point of the parameter's ``AXES``, or -1 where that cannot occur. An axis
        that it does not vary along has length 1.
    flat
        The rows' places in an array of ``shape``.
    by_individual
        Whether it varies by individual covariates too. Its rows are then at their means.
    """

    def __init__(
        self,
        parameter: str,
        variables: Collection[str],
        coordinates: Coordinates,
        shown: str | None = None,
        modelled: bool = True,
    ) -> None:
        self.parameter, self.coordinates, self.design = (
            shown or parameter,
            coordinates,
            coordinates.design,
        )
        self.dim_of = coordinates.variables(parameter)
        self.time = "occasion" if "occasion" in AXES[parameter] else "interval"
        self.dims = self._dimensions(variables)
        self.shape = tuple(len(coordinates.labels[dim]) for dim in self.dims)
        self.by_individual = any(self.dim_of[name] == "individual" for name in variables)

        full = self._points(AXES[parameter])
        valid = np.broadcast_to(coordinates.can_occur(parameter, full), full["group"].shape)
        if not valid.any() and not modelled:
            valid = ~valid  # a fixed rate that nothing uses still needs a row
        if not valid.any():
            raise InputError(
                f"{self.parameter} never comes into play in {self.design.n_occasions} occasions, "
                "so it cannot be modelled. Give it a fixed value, such as 0."
            )
        key = np.zeros(valid.sum(), dtype=np.int64)
        for dim, size in zip(self.dims, self.shape, strict=True):
            key = key * size + full[dim][valid]
        example, rows = classes_of(key)
        self.index: dict[str, Ints] = {dim: at[valid][example] for dim, at in full.items()}
        self.row_of = np.full(valid.shape, -1)
        self.row_of[valid] = rows
        self.flat = key[example]

    def _points(self, axes: Sequence[str]) -> dict[str, Ints]:
        """The position on each dimension that is needed, at every point of the parameter's axes."""
        needed = {*self.dims, *(("cohort", "interval") if "age" in self.dims else ())}
        shape = [self.coordinates.sizes[axis] if axis in needed else 1 for axis in axes]
        points = zip(axes, np.indices(shape), strict=True)
        full = {axis: at for axis, at in points if axis in needed or axis == "group"}
        if needed >= {"cohort", "interval"}:
            full["age"] = full["interval"] - full["cohort"]
        return full

    def __len__(self) -> int:
        return len(self.index["group"])

    def _refuse_unknown(self, unknown: Sequence[str]) -> None:
        name = self.parameter
        for variable in unknown:
            if variable in RESERVED and variable in self.coordinates.columns:
                raise InputError(
                    f"In a formula, {variable!r} is a variable of the package's own, which {name} "
                    f"cannot vary by, and not the column of {self.design.source}. To use the "
                    f"column, rename it with --read rename={variable}:{variable}_class "
                    f"(rename={{{variable!r}: '{variable}_class'}}), and write that name."
                )
            has = {*self.coordinates.state_variables, *self.coordinates.variables("p")}
            if variable in _NEEDS and variable not in has:
                raise InputError(f"For {name} to vary by {variable}, add {_NEEDS[variable]}.")
        hint = " An animal's own age is animal_age, with --age-classes." * ("age" in unknown)
        raise InputError(
            f"{name} cannot vary by {listed(map(repr, unknown))}. It can vary by "
            f"{listed(self.dim_of, 30)}, or by a column of the data, spelt as in its heading.{hint}"
        )

    def _dimensions(self, variables: Collection[str]) -> tuple[str, ...]:
        design, name = self.design, self.parameter
        if unknown := sorted(set(variables) - set(self.dim_of)):
            self._refuse_unknown(unknown)
        used = {self.dim_of[variable] for variable in variables}
        if "group" in used and design.n_groups == 1:
            raise InputError(
                f"{name} cannot vary by group: {design.source} was read as one group. Add a "
                "'group' column, name the groups with --groups, or leave out --pool."
            )
        if "tag" in used and not (design.sides_known and design.tags == 2):
            raise InputError(
                f"retention cannot vary by tag: {design.source} does not say which tag was seen."
            )
        uneven = len(set(design.intervals)) > 1
        by_visit = any(
            self.dim_of[n] == "visit" for n in variables if n in self.coordinates.covariates
        )
        if by_visit or (uneven and "Since" in variables and self.dim_of["Since"] == "since"):
            used.add(self.time)
        if (uneven and "Age" in variables) or used >= {"interval", "cohort", "age"}:
            used = used - {"age"} | {"cohort", "interval"}
        return tuple(dim for dim in _ORDER if dim in used)

    def _time_since(self, at: Mapping[str, Ints], elapsed: Floats) -> Floats:
        """The time from a sighting to the occasion, or to the end of the interval.

        The last class counts as its shortest absence. Before the study, intervals are as its first.
        """
        end = at["interval"] + 1 if "interval" in at else at.get("occasion", np.array(0))
        start = end - at["since"] - 1
        return elapsed[end] - np.where(start < 0, start * elapsed[1], elapsed[start.clip(0)])

    def variable(self, name: str, rows: Ints) -> Floats | tuple[Ints, list[Any]]:
        """A variable's values on these rows: numbers, or a factor's positions and levels."""
        design, at = self.design, {dim: index[rows] for dim, index in self.index.items()}
        covariates, dim = self.coordinates.covariates, self.dim_of[name]
        elapsed = np.concatenate([[0.0], np.cumsum(design.intervals)])
        if name == "Age":
            return elapsed[at["interval"]] - elapsed[at["cohort"]]
        if name in ("Time", "trend", "Cohort"):
            return elapsed[at[dim]]
        if (name, dim) == ("Since", "since"):
            return self._time_since(at, elapsed)
        if (name, dim) == ("Animal_age", "animal_age"):
            return at[dim].astype(float)
        values: Sequence[Any] = self.coordinates.labels[dim]
        if dim == "group":
            values = design.factors.get(name, values)
        elif dim in (self.time, "visit") and name in covariates:
            values, k = covariates[name], design.n_occasions
            if dim == "visit":
                at[dim] = at[dim] + np.cumsum([0, *design.visits])[at["occasion"]]
            elif len(values) not in (k, k - (dim == "interval")):
                per_visit = f", or for each of the {sum(design.visits)} visits"
                raise InputError(
                    f"The covariate {name!r} has {len(values)} values. For {self.parameter}, give "
                    f"one for each of the {k - (dim == 'interval')} {dim}s"
                    f"{per_visit * ('visit' in self.dim_of)}."
                )
            if not any(isinstance(value, str) for value in values):
                return np.asarray(values, dtype=float)[at[dim]]
        levels = list(dict.fromkeys(values))
        return np.array([levels.index(value) for value in values])[at[dim]], levels

    def reported(self, rows: Floats) -> Floats:
        """Values (draw, row) as (draw, *shape), with NaN at combinations that cannot occur."""
        out = np.full((len(rows), int(np.prod(self.shape))), np.nan)
        out[:, self.flat] = rows[:, : len(self)]
        return out.reshape(len(rows), *self.shape)
