"""The four headline figures of a fit, with their 95% intervals."""

from collections.abc import Sequence
from statistics import NormalDist
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from jstl_bayes.arrays import Floats
from jstl_bayes.histories.design import Label
from jstl_bayes.inference.estimates import Estimate, Key
from jstl_bayes.inference.mle.delta_method import interval

if TYPE_CHECKING:
    from xarray import DataTree

FIGURES = ("N", "recycled", "phi", "alive")
TYPICAL_PHI = Key("phi")

type Figures = dict[str, Estimate]
"""By name, those of the ``FIGURES`` that a model has and identifies."""


class Sampled(NamedTuple):
    """A fit's rows, with either their draws (draw, row) or their loadings (row, direction)."""

    rows: Sequence[Estimate]
    draws: Floats | None = None
    loadings: Floats | None = None

    @classmethod
    def of_posterior(cls, posterior: "DataTree") -> "Sampled":
        from jstl_bayes.inference.bayes.posterior import estimates_of, quantities_of
        from jstl_bayes.inference.estimates import flatten

        return cls(estimates_of(posterior), draws=flatten(quantities_of(posterior)[0]))


def _typical_survival(fit: Sampled) -> Estimate | None:
    """The mean of the identified survivals, over the intervals and groups, at the oldest age."""
    phi = {i: row for i, row in enumerate(fit.rows) if row.key.parameter == "phi"}
    oldest = max(row.key.animal_age or 0 for row in phi.values())
    used = [
        i for i, r in phi.items() if (r.key.animal_age or 0) == oldest and r.status != "confounded"
    ]
    if not used:
        return None
    first = fit.rows[used[0]]
    if len(used) == 1:
        return Estimate(
            first.method, TYPICAL_PHI, first.estimate, first.sd, first.lower, first.upper
        )
    if fit.draws is not None:
        means = fit.draws[:, used].mean(axis=1)
        median, lower, upper = np.quantile(means, [0.5, 0.025, 0.975]).tolist()
        return Estimate(first.method, TYPICAL_PHI, median, float(means.std()), lower, upper)
    assert fit.loadings is not None
    mean = float(np.mean([fit.rows[i].estimate for i in used]))
    sd = float(np.linalg.norm(fit.loadings[used].mean(axis=0)))
    limits = interval(TYPICAL_PHI, mean, sd, NormalDist().inv_cdf(0.975))
    return Estimate(first.method, TYPICAL_PHI, mean, sd, *limits)


def figures_of(fit: Sampled, occasion: Label | None) -> Figures:
    """``alive`` is the number present at this occasion."""
    rows = {row.key: row for row in fit.rows if row.status != "confounded"}
    found = {
        "N": rows.get(Key("N")),
        "recycled": rows.get(Key("recycled")),
        "phi": _typical_survival(fit),
        "alive": rows.get(Key("present", occasion=occasion)),
    }
    return {name: row for name, row in found.items() if row and row.lower is not None}
