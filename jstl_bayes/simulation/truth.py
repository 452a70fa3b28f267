"""What really happened in a simulated study."""

from dataclasses import dataclass, field

import numpy as np

from jstl_bayes.arrays import Floats
from jstl_bayes.simulation.population import Population


@dataclass(frozen=True, eq=False)
class Truth:
    """What really happened in one simulated study.

    Attributes
    ----------
    births, abundance, recycled_by_occasion : (group, occasion)
        Abundance counts the animals that are away too.
    abundance_by_age : (group, animal_age, occasion)
    away, transients : (group, occasion)
        The animals that are alive and away, and those that are present at that occasion only.
    """

    births: Floats
    abundance: Floats
    recycled_by_occasion: Floats
    abundance_by_age: Floats
    away: Floats = field(init=False)
    transients: Floats = field(init=False)

    def __post_init__(self) -> None:
        for name in ("away", "transients"):
            object.__setattr__(self, name, np.zeros_like(self.births))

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

    @property
    def available(self) -> Floats:
        """(group, occasion): the animals that are alive and here."""
        return self.abundance - self.away

    @property
    def residents(self) -> Floats:
        """(group, occasion): the animals that are alive and not transient."""
        return self.abundance - self.transients

    @property
    def resident_N(self) -> int:
        """The animals ever present that are not transient."""
        return round((self.births - self.transients).sum())
