"""The true value behind each row of estimates, in a simulated study."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from jstl_bayes.arrays import Bools, Floats
from jstl_bayes.histories.axes import AGE_SHARES, AXES, RATES
from jstl_bayes.inference.estimates import Key
from jstl_bayes.model.specification import SHARES
from jstl_bayes.simulation.arguments import unrepeated
from jstl_bayes.simulation.population import Population
from jstl_bayes.simulation.truth import Truth


def _common(values: Floats) -> float:
    return float(values.flat[0]) if values.size and np.ptp(values) == 0 else np.nan


@dataclass(frozen=True, eq=False)
class TrueValues:
    """The truth, as a model with these arguments would report it for this view of the data."""

    population: Population
    truth: Truth
    view: str
    model: Mapping[str, Any]

    def of(self, key: Key) -> float:
        """The value, or NaN if it varies over what the row takes as constant, or has no match."""
        if key.parameter in RATES:
            return self._rate(key)
        groups = self._groups(key)
        if key.parameter in SHARES:
            return _common(self._shares(key)[groups])
        counted = self._counts(key)[groups]
        j = self._position(key.occasion)
        return float(counted.sum() if j is None else counted[:, j].sum())

    def _position(self, label: Any) -> int | None:
        return None if label is None else self.population.design.occasions.index(label)

    def _groups(self, key: Key) -> Bools:
        return np.array([key.group in (None, group) for group in self.population.design.groups])

    def _ages(self, key: Key) -> Bools:
        """The true age classes that overlap the row's. Each side's last holds all older animals."""
        age, ages = key.animal_age, np.arange(self.population.age_classes)
        if age is None:
            return np.ones(len(ages), dtype=bool)
        is_last = age == self.model.get("age_classes", len(ages)) - 1
        return (ages == min(age, ages[-1])) | (is_last & (ages > age))

    def _classes(self, key: Key) -> Bools:
        """The row's hidden class, or all where the model has a different number of them.

        A model numbers its classes from the most catchable, whatever order they were simulated in.
        """
        wanted, n_classes = key.mixture, self.population.mixture
        if wanted is None or self.model.get("mixture", n_classes) != n_classes:
            return np.ones(n_classes, dtype=bool)
        rates = [unrepeated(self.population.rates[name]) for name in ("p", *RATES)]
        order = sorted(
            range(n_classes),
            key=lambda c: [-rate[:, min(c, rate.shape[1] - 1)].mean() for rate in rates],
        )
        return np.arange(n_classes) == order[wanted - 1]

    def _sum_over_ages(self, key: Key, by_age: Floats) -> Floats:
        """Add up the row's classes in an array (group, animal_age, ...), if they match exactly."""
        age, oldest = key.animal_age, self.population.age_classes - 1
        split_finer = self.model.get("age_classes", 1) - 1 > oldest
        total = by_age[:, self._ages(key)].sum(axis=1)
        return total * np.nan if age is not None and age >= oldest and split_finer else total

    def _counts(self, key: Key) -> Floats:
        """(group, occasion)"""
        if key.parameter == "abundance":
            return self._sum_over_ages(key, self.truth.abundance_by_age)
        if key.parameter == "recycled":
            return self.truth.recycled_by_occasion * (self.view == "including")
        return self.truth.births

    def _shares(self, key: Key) -> Floats:
        """(group,)"""
        shares = self.population.full.get(key.parameter)
        if shares is None:
            return np.full(self.population.design.n_groups, np.nan)
        if key.parameter in AGE_SHARES:
            return self._sum_over_ages(key, shares)
        if key.parameter != "mixture_share":
            return shares[:, self.population.levels.index(str(key.level))]
        if self.model.get("mixture", self.population.mixture) != self.population.mixture:
            return np.full(len(shares), np.nan)
        return shares[:, self._classes(key)].sum(axis=1)

    def _rate(self, key: Key) -> float:
        name, k = key.parameter, self.population.occasions
        replacement = key.replacement
        if replacement is None and not self.population.full["replaced"].any():
            replacement = 0

        def only(position: int | None, length: int) -> Bools:
            return np.array([position in (None, i) for i in range(length)])

        meant = {
            "group": self._groups(key),
            "mixture": self._classes(key),
            "animal_age": self._ages(key),
            "occasion": only(self._position(key.occasion), k),
            "interval": only(self._position(key.occasion), k - 1),
            "cohort": only(self._position(key.cohort), k - 1),
            "tag": only(None if key.tag is None else key.tag - 1, 2),
            "replacement": only(replacement, 2),
            "last_tag": only(key.last_tag, 2),
        }
        positions = {  # Along any other axis, a rate has a truth only if it is constant.
            axis: np.flatnonzero(meant[axis]) if axis in meant else np.arange(length)
            for axis, length in zip(AXES[name], self.population.rates[name].shape, strict=True)
        }
        at = dict(zip(positions, np.ix_(*positions.values()), strict=True))
        values = self.population.rate(name, **at)
        if "cohort" not in at:
            return _common(np.asarray(values))
        values, age = np.broadcast_arrays(values, at["interval"] - at["cohort"])
        return _common(values[age >= 0 if key.age is None else age == key.age])
