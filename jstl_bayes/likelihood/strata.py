"""Strata: the classes of records that have the same rates.

A group is a population, with its own births and its own N. It is one stratum, unless individual
covariates split it. The likelihood follows each stratum, and all that it reports is by group.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from jstl_bayes.arrays import Floats, Ints
from jstl_bayes.likelihood.tape import Logs, Term


class Departures(NamedTuple):
    """How one rate's odds in each stratum differ from those at the covariates' means.

    They are multiplied by each odds ratio to its power.
    """

    ratios: Ints  # (ratio,) positions among the parameters
    powers: Floats  # (stratum, *the rate's other axes, ratio)


@dataclass(frozen=True, eq=False)
class Strata:
    """``group`` and ``records`` give each stratum's group and its number of records."""

    group: Ints
    records: Floats
    departures: Mapping[str, Departures] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.group)

    @property
    def are_groups(self) -> bool:
        return np.array_equal(self.group, np.arange(len(self)))

    @property
    def _shares(self) -> Floats:
        """Each stratum's share of its group's records."""
        return self.records / np.bincount(self.group, self.records)[self.group]

    def rate(self, name: str, by_group: Term, parameters: Term) -> Term:
        """A rate (stratum, ...), from that (group, ...) at the means. A lone row serves all."""
        rate = by_group[self.group] if by_group.shape[0] > 1 else by_group
        if name not in self.departures:
            return rate
        ratios, powers = self.departures[name]
        raised = rate
        for position, power in zip(ratios, np.moveaxis(powers, -1, 0), strict=True):
            raised = raised * (parameters[position] ** power).where(power != 0, 1.0)
        return (raised / (raised + (1 - rate))).where(powers.any(axis=-1), rate)

    def totals(self, values: Term) -> Term:
        """Values (stratum, ...) summed over each group."""
        if self.are_groups:
            return values
        members = self.group == np.arange(self.group.max() + 1)[:, None]
        return values.tape.stack([values[member].sum(axis=0) for member in members], axis=0)

    def means(self, values: Term) -> Term:
        """Values (stratum, occasion) averaged over the records of each group."""
        return values if self.are_groups else self.totals(values * self._shares[:, None])

    def shares_of_births(self, ever_caught: Term) -> Term:
        """(stratum,): by its records over its chance of capture, as Horvitz and Thompson did."""
        sizes = ever_caught.tape.term(self.records) / ever_caught
        return sizes / self.totals(sizes)[self.group]

    def conditioning(self, births: Term) -> Logs:
        """What takes the strata's shares of the records out of the likelihood."""
        return [] if self.are_groups else [(births.tape.term(self._shares), -self.records)]

    def sampling_variance(self, numbers: Term) -> Term:
        """(group, occasion): of the totals of numbers (stratum, occasion), from not knowing how
        common each stratum is. It is the variance, over the records, of what each stands for."""
        if self.are_groups:
            return numbers.where(False)
        totals, records = self.totals(numbers), np.bincount(self.group, self.records)
        squares = self.totals(numbers * numbers * (1 / self.records[:, None]))
        return squares - totals * totals * (1 / records[:, None])
