"""What to expect of a study before doing it, from its expected counts."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from jstl_bayes.inference.mle.fitting import fit_mle
from jstl_bayes.inference.model import Model
from jstl_bayes.simulation.animals import as_population
from jstl_bayes.simulation.population import Population
from jstl_bayes.simulation.tallies import expected_counts

LARGE = 10**7  # animals: enough that only the large-sample behaviour is left
TRUSTED_CV = 0.15


@dataclass(frozen=True)
class Plan:
    """The result of :func:`plan`.

    ``sd`` is the standard error of N with recycling modelled, or None if N is not identified.
    """

    N: int
    records: float
    recycled: float
    bias_if_ignored: float
    sd: float | None

    def __str__(self) -> str:
        if self.sd is None:
            modelled = "N is not identified. Give some animals two tags, or add occasions."
        else:
            modelled = f"the standard error of N is about {self.sd:,.0f} ({self.sd / self.N:.1%})."
            if self.sd > TRUSTED_CV * self.N:
                modelled += (
                    " That large-sample figure is rough when so wide: simulate with jstl study."
                )
        return (
            f"Expect {self.records:,.0f} records from {self.N:,} animals, {self.recycled:,.0f} of "
            "them recycled.\n"
            f"If recycling is ignored, the bias in N is {self.bias_if_ignored:+.1%}.\n"
            f"If it is modelled, {modelled}"
        )


def plan(population: Population | None = None, **settings: Any) -> Plan:
    """The bias in N if recycling is ignored, and its precision if it is modelled.

    Takes a :class:`Population` or its arguments. Both models have constant rates and free births.
    Joint loss and ``unrecognised`` are taken as known in the second.
    """
    population = as_population(population, settings)
    rates, size = population.full, int(population.full["N"].sum())
    scale = max(1, LARGE // max(size, 1))
    expected = expected_counts(replace(population, N=rates["N"] * scale))
    known = {name: float(np.mean(rates[name])) for name in ("joint_loss", "unrecognised")}
    plain, modelled = (
        next(row for row in fit_mle(model).estimates if row.key.label == "N")
        for model in (
            Model(expected.including, retention="~1" if rates["double_tagged"].any() else 1.0),
            Model(
                expected.including,
                recycling=True,
                joint_loss=known["joint_loss"],
                unrecognised=known["unrecognised"],
            ),
        )
    )
    return Plan(
        size,
        expected.including.n_records / scale,
        expected.truth.recycled / scale,
        plain.estimate / (size * scale) - 1,
        None if modelled.sd is None else modelled.sd / scale**0.5,
    )
