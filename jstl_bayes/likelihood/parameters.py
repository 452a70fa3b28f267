"""Where each rate stands in the vector of parameters, and the rates as terms of a tape."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from jstl_bayes.arrays import Bools, Floats, Ints
from jstl_bayes.errors import InputError
from jstl_bayes.histories.axes import AXES, OPTIONAL_RATES
from jstl_bayes.histories.design import StudyDesign
from jstl_bayes.likelihood.strata import Strata
from jstl_bayes.likelihood.tape import Tape, Term

TAG_RATES = ("retention", "joint_loss")


@dataclass(frozen=True)
class States:
    """The hidden states, numbered by mixture class and then by age class.

    With ``transients`` they all come twice: for the residents, and then for those passing through.
    """

    mixture: int = 1
    age_classes: int = 1
    transients: bool = False

    def __len__(self) -> int:
        return self.n_resident * (1 + self.transients)

    @property
    def n_resident(self) -> int:
        return self.mixture * self.age_classes

    def is_resident(self, state: Any) -> Bools:
        return state < self.n_resident

    @property
    def all(self) -> Ints:
        return np.arange(len(self))

    def class_of(self, state: Any) -> Ints:
        return state // self.age_classes % self.mixture

    def age_of(self, state: Any) -> Ints:
        return state % self.age_classes

    def older(self, state: Any, intervals: Any = 1) -> Ints:
        """The state of the same animal some intervals later. The last age class is never left."""
        return state + np.minimum(
            np.maximum(intervals, 0), self.age_classes - 1 - self.age_of(state)
        )


@dataclass(frozen=True, eq=False)
class ParameterLayout:
    """Which element of the vector of parameters gives each rate, at each point of its axes.

    Attributes
    ----------
    sizes
        The length of each axis.
    index
        For each name in :data:`~jstl_bayes.histories.axes.AXES`, an array with all of its axes.
        One along which it does not vary has length 1.
    fixed
        Each parameter's value if it is fixed, and otherwise NaN.
    """

    sizes: Mapping[str, int]
    index: Mapping[str, Ints]
    fixed: Floats

    def __len__(self) -> int:
        return len(self.fixed)

    def uses(self, name: str) -> bool:
        """Whether a rate can be other than 0."""
        return bool((self.fixed[self.index[name]] != 0).any())

    def varies_by(self, name: str, axis: str) -> bool:
        return self.index[name].shape[AXES[name].index(axis)] > 1

    @cached_property
    def states(self) -> States:
        return States(self.sizes["mixture"], self.sizes["animal_age"], self.uses("transient"))

    @property
    def limits(self) -> Floats:
        """The greatest value that each parameter can have."""
        limits = np.full(len(self), np.inf)
        for name in self.index.keys() - {"births"}:
            limits[self.index[name]] = 1.0
        return limits

    def tags_vary_by(self, *axes: str) -> bool:
        """Whether tag loss depends on any of these axes."""
        return any(
            self.varies_by(name, axis) for name in TAG_RATES for axis in axes if axis in AXES[name]
        )

    def split(self, parameters: Floats) -> dict[str, Floats]:
        """Each rate's values (..., *its axes), from parameters (..., parameter)."""
        return {name: parameters[..., index] for name, index in self.index.items()}

    def by_group(self, parameters: Floats) -> Floats:
        """A model with one state as a matrix: see :attr:`~jstl_bayes.MLEResult.parameters`."""
        more_axes = max(self.sizes["since"], self.sizes["visit"], len(self.states)) > 1
        more_rates = any(map(self.uses, OPTIONAL_RATES))
        if more_axes or more_rates or self.tags_vary_by("replacement", "last_tag"):
            raise InputError("This model's rates do not fit in a row a group. Use summary().")
        named, n_groups, k = self.split(parameters), self.sizes["group"], self.sizes["occasion"]
        n_cohorts = k if self.tags_vary_by("cohort") else 1
        tags = np.zeros((n_groups, n_cohorts, 3, k - 1))
        tags[:, : k - 1, :2] = np.swapaxes(named["retention"][:, 0, 0, ..., 0, 0], -1, -2)
        tags[:, : k - 1, 2] = named["joint_loss"][:, 0, 0, ..., 0]
        tags *= np.arange(n_cohorts)[:, None, None] <= np.arange(k - 1)
        widths = {"phi": k - 1, "p": k, "births": k, "unrecognised": 1}
        columns = [
            np.broadcast_to(named[name].reshape(len(named[name]), -1), (n_groups, width))
            for name, width in widths.items()
        ]
        return np.hstack([*columns, tags.reshape(n_groups, -1)])

    def births(self, parameters: Floats) -> Floats:
        """(..., group, occasion)."""
        return parameters[..., self.index["births"]]


class Rates:
    """The parameters as terms of a tape, to be looked up at any points of their axes."""

    def __init__(self, layout: ParameterLayout, design: StudyDesign, strata: Strata) -> None:
        self.layout, self.states, self.strata, self.tape = layout, layout.states, strata, Tape()
        self.intervals, self.n_visits = np.array(design.intervals, float), np.array(design.n_visits)
        self.n_groups, self.n_occasions = layout.sizes["group"], layout.sizes["occasion"]
        constants = self.tape.term(np.nan_to_num(layout.fixed))
        inputs = self.tape.inputs(np.arange(len(layout)))
        self.parameters = inputs.where(np.isnan(layout.fixed), constants)
        self._tables = {
            name: strata.rate(name, self.parameters[index], self.parameters)
            for name, index in layout.index.items()
        }

    def at(self, name: str, stratum: Any, state: Any = 0, **axes: Any) -> Term:
        """A rate at these positions, which broadcast. ``state`` stands for its two axes."""
        axes |= {"mixture": self.states.class_of(state), "animal_age": self.states.age_of(state)}
        table, shape = self._tables[name], np.broadcast(stratum, *axes.values()).shape
        wanted = [stratum, *(axes.get(axis) for axis in AXES[name][1:])]
        positions = tuple(
            at if length > 1 else 0 for at, length in zip(wanted, table.shape, strict=True)
        )
        return Term(self.tape, np.broadcast_to(table.nodes[positions], shape))

    @property
    def tags_vary_by_stratum(self) -> bool:
        return any(self._tables[name].shape[0] > 1 for name in TAG_RATES)

    def over_intervals(self, rate: Term) -> Term:
        """A rate for a unit of time (..., interval), as the chance for each whole interval."""
        return rate if (self.intervals == 1).all() else rate**self.intervals
