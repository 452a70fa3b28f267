"""The true value behind each row of estimates, in a simulated study."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from jstl_bayes.arrays import Bools, Floats, Ints
from jstl_bayes.histories.axes import AGE_SHARES, AXES, RATES
from jstl_bayes.inference.estimates import Key
from jstl_bayes.model.specification import SHARES
from jstl_bayes.simulation.arguments import unrepeated
from jstl_bayes.simulation.population import Population
from jstl_bayes.simulation.truth import Truth


def _common(values: Floats) -> float:
    return float(values.flat[0]) if values.size and np.ptp(values) == 0 else np.nan


def _only(position: int | None, length: int) -> Bools:
    return np.array([position in (None, i) for i in range(length)])


def _from_zero(number: int | None) -> int | None:
    return None if number is None else number - 1


def _overlapping(position: int | None, n_fitted: int, n_true: int) -> Bools:
    """The true classes that overlap one of a model's. Each side's last class is open-ended."""
    if position is None:
        return np.ones(n_true, dtype=bool)
    classes, is_last = np.arange(n_true), position == n_fitted - 1
    return (classes == min(position, n_true - 1)) | (is_last & (classes > position))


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
        if key.parameter == "p_star":
            return self._p_star(key)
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
        n_true = self.population.age_classes
        return _overlapping(key.animal_age, self.model.get("age_classes", n_true), n_true)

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
        if key.parameter in ("available", "residents"):
            return getattr(self.truth, key.parameter)
        if key.parameter == "resident_N":
            return self.truth.births - self.truth.transients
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

    def _meant(self, key: Key, name: str) -> dict[str, Ints]:
        """The positions that a row stands for on each axis of a rate. They broadcast."""
        population, k = self.population, self.population.occasions
        replacement, n_visits = key.replacement, max(population.design.n_visits)
        if replacement is None and not population.full["replaced"].any():
            replacement = 0
        since_classes = (self.model.get("since_classes", 2), population.since_classes)
        meant = {
            "group": self._groups(key),
            "mixture": self._classes(key),
            "animal_age": self._ages(key),
            "occasion": _only(self._position(key.occasion), k),
            "interval": _only(self._position(key.occasion), k - 1),
            "cohort": _only(self._position(key.cohort), k - 1),
            "tag": _only(_from_zero(key.tag), 2),
            "replacement": _only(replacement, 2),
            "last_tag": _only(key.last_tag, 2),
            "since": _overlapping(_from_zero(key.since), *since_classes),
            "visit": _only(_from_zero(key.visit), n_visits),
            "recapture": _only(key.recapture, min(n_visits, 2)),
        }
        positions = {axis: np.flatnonzero(meant[axis]) for axis in AXES[name]}
        return dict(zip(positions, np.ix_(*positions.values()), strict=True))

    def _is_made(self, at: Mapping[str, Ints]) -> Bools:
        """Whether these occasions have these visits."""
        return at["visit"] < np.array(self.population.design.n_visits)[at["occasion"]]

    def _rate(self, key: Key) -> float:
        at, can_occur = self._meant(key, key.parameter), np.array(True)
        if "cohort" in at:
            age = at["interval"] - at["cohort"]
            can_occur = age >= 0 if key.age is None else age == key.age
        if "visit" in at:
            can_occur = self._is_made(at) & (at["recapture"] <= at["visit"])
        values = self.population.rate(key.parameter, **at)
        values, met = np.broadcast_arrays(values, can_occur)
        return _common(values[met])

    def _p_star(self, key: Key) -> float:
        at = self._meant(replace(key, recapture=0), "p")
        missed = np.where(self._is_made(at), 1 - self.population.rate("p", **at), 1.0)
        return _common(1 - missed.prod(axis=AXES["p"].index("visit")))
