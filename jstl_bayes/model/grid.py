"""The groups, times, cohorts, tag ages and tags that a parameter can vary over."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from jstl_bayes.arrays import Floats, Ints
from jstl_bayes.errors import InputError, listed
from jstl_bayes.histories.design import Label, StudyDesign

BY_COHORT = frozenset({"cohort", "Cohort", "age", "Age"})
RESERVED = BY_COHORT | {"group", "time", "Time", "trend", "tag"}


def coordinates(design: StudyDesign) -> dict[str, list[Label]]:
    """The labels along every dimension of a result."""
    earlier = list(design.occasions[:-1])
    return {
        "group": list(design.groups),
        "occasion": list(design.occasions),
        "interval": earlier,
        "cohort": earlier,
        "age": list(range(len(earlier))),
        "tag": [1, 2],
    }


def position(design: StudyDesign, label: str, parameter: str, n_times: int) -> int:
    """The position of the occasion with this label, among the first ``n_times``."""
    labels = [str(occasion) for occasion in design.occasions[:n_times]]
    if label not in labels:
        raise InputError(
            f"{parameter} cannot be fixed at {label!r}. Its occasions are {listed(labels, 40)}; an "
            "interval takes the label of its first occasion."
        )
    return labels.index(label)


class Grid:
    """The rows on which one parameter is modelled and reported.

    Attributes
    ----------
    dims, shape
        The dimensions that it varies along.
    index
        For each dimension, each row's position. Impossible combinations have no row.
    row_of
        The row behind each element of the likelihood's array, or -1 before a cohort is tagged.
    """

    def __init__(
        self,
        parameter: str,
        variables: Collection[str],
        design: StudyDesign,
        covariates: Mapping[str, Sequence[Any]],
        full_shape: tuple[int, ...],
    ) -> None:
        self.parameter, self.design, self.covariates = parameter, design, covariates
        self.time = "occasion" if parameter == "p" else "interval"
        axes = {
            "retention": ("group", "cohort", "interval", "tag"),
            "joint_loss": ("group", "cohort", "interval"),
            "unrecognised": ("group",),
        }.get(parameter, ("group", self.time))
        self._dim_of = dict.fromkeys(("group", *design.factors), "group")
        if self.time in axes:
            self._dim_of |= dict.fromkeys(("time", "Time", "trend", *covariates), self.time)
        if "cohort" in axes:
            self._dim_of |= {name: name.lower() for name in sorted(BY_COHORT)}
        if "tag" in axes:
            self._dim_of["tag"] = "tag"
        self.dims = self._dimensions(variables)
        labels = coordinates(design)
        self.shape = tuple(len(labels[dim]) for dim in self.dims)

        full = dict(zip(axes, np.indices(full_shape), strict=True))
        if "cohort" in axes:
            full["age"] = full["interval"] - full["cohort"]
        valid = np.broadcast_to(full.get("age", 0) >= 0, full_shape)
        key = np.zeros(valid.sum(), dtype=np.int64)
        for dim, size in zip(self.dims, self.shape, strict=True):
            key = key * size + full[dim][valid]
        self.flat, self.example, rows = np.unique(key, return_index=True, return_inverse=True)
        self.index: dict[str, Ints] = {dim: at[valid][self.example] for dim, at in full.items()}
        self.example = np.flatnonzero(valid)[self.example]
        self.row_of = np.full(full_shape, -1)
        self.row_of[valid] = rows

    def __len__(self) -> int:
        return len(self.flat)

    def _dimensions(self, variables: Collection[str]) -> tuple[str, ...]:
        design, name = self.design, self.parameter
        if unknown := sorted(set(variables) - set(self._dim_of)):
            raise InputError(
                f"{name} cannot vary by {listed(map(repr, unknown))}. It can vary by "
                f"{listed(self._dim_of, 30)}, or by a column of the data, spelt as in its heading."
            )
        used = {self._dim_of[variable] for variable in variables}
        if "group" in used and design.n_groups == 1:
            raise InputError(
                f"{name} cannot vary by group: {design.source} was read as one group. Add a "
                "'group' column, name the groups with --groups, or leave out --pool."
            )
        if "tag" in used and not (design.sides_known and design.tags == 2):
            raise InputError(
                f"retention cannot vary by tag: {design.source} does not say which tag was seen."
            )
        uneven_age = "Age" in variables and len(set(design.intervals)) > 1
        if uneven_age or used >= {"interval", "cohort", "age"}:
            used = used - {"age"} | {"cohort", "interval"}
        return tuple(dim for dim in ("group", "cohort", self.time, "age", "tag") if dim in used)

    def variable(self, name: str, rows: Ints) -> Floats | tuple[Ints, list[Any]]:
        """A variable's values on these rows: numbers, or a factor's positions and levels."""
        design, at = self.design, {dim: index[rows] for dim, index in self.index.items()}
        elapsed = np.concatenate([[0.0], np.cumsum(design.intervals)])
        dim = self._dim_of[name]
        if name == "Age":
            return elapsed[at["interval"]] - elapsed[at["cohort"]]
        if name in ("Time", "trend", "Cohort"):
            return elapsed[at[dim]]
        values = self.covariates.get(name) or design.factors.get(name) or coordinates(design)[dim]
        if name in self.covariates:
            k = design.n_occasions
            if len(values) not in (k, k - (dim == "interval")):
                raise InputError(
                    f"The covariate {name!r} has {len(values)} values. For {self.parameter}, give "
                    f"one for each of the {k - (dim == 'interval')} {dim}s."
                )
            if not any(isinstance(value, str) for value in values):
                return np.asarray(values, dtype=float)[at[dim]]
        levels = list(dict.fromkeys(values))
        return np.array([levels.index(value) for value in values])[at[dim]], levels

    def values(self, array: Floats) -> Floats:
        """Pick the reported (draw, *shape) array out of the likelihood's (draw, ...) array."""
        out = np.full((len(array), int(np.prod(self.shape))), np.nan)
        out[:, self.flat] = array.reshape(len(array), -1)[:, self.example]
        return out.reshape(len(array), *self.shape)
