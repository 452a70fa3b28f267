"""Prior and posterior predictive checks, by the Freeman-Tukey discrepancy."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from jstl_bayes.arrays import Floats
from jstl_bayes.checks.prior_draws import draw_prior
from jstl_bayes.checks.replicates import counts_like, larger_counts
from jstl_bayes.checks.statistics import ExactExpectations, expected_like
from jstl_bayes.errors import whole_number
from jstl_bayes.histories.counts import Counts
from jstl_bayes.histories.statistics import DIMS, Statistics, labels_of, observed
from jstl_bayes.inference.bayes.posterior import parameters_of
from jstl_bayes.inference.frame import EstimateTable
from jstl_bayes.model.structure import Structure

MEANINGS = {
    "new_records": "new records at each occasion",
    "m_array": "when released animals were next caught",
    "tags_by_age": "one-tag against two-tag recaptures, by tag age",
}
FLAG_BELOW = 0.05
REFERENCE_RECORDS = 12_000  # in the simulated study that stands for an expectation
REFERENCE_SCALES = (2.0, 10.0)  # its size over that of the data: at 10 it adds a tenth to the noise


@dataclass(frozen=True, eq=False)
class PredictiveCheck:
    """The result of :func:`predictive_check`.

    Attributes
    ----------
    p_values
        For each statistic, the share of simulated studies that the model fits worse than the data.
        For the prior, it is the share that lie further from the centre of all of them.
    tree
        The data's statistics and the simulated ones, as a DataTree for ArviZ.
    """

    p_values: dict[str, float]
    tree: xr.DataTree
    kind: str
    simulated: bool

    @property
    def flagged(self) -> list[str]:
        return [name for name, value in self.p_values.items() if value < FLAG_BELOW]

    def table(self, statistic: str) -> pd.DataFrame:
        """A statistic's observed values, beside the median and 95% range of the simulated ones."""
        simulated = self.tree[f"{self.kind}_predictive"][statistic]
        levels = {"simulated_median": 0.5, "simulated_lower": 0.025, "simulated_upper": 0.975}
        columns = {
            n: simulated.quantile(q, ("chain", "draw")).to_series() for n, q in levels.items()
        }
        table = pd.DataFrame(
            {"observed": self.tree["observed_data"][statistic].to_series(), **columns}
        )
        return EstimateTable(table[table.any(axis=1)].reset_index())

    def __repr__(self) -> str:
        lines = [
            f"  {MEANINGS[name]}: p = {value:.3f}"
            + "  <- the model does not fit" * (name in self.flagged)
            for name, value in self.p_values.items()
        ]
        return "\n".join(
            [f"{self.kind.capitalize()} predictive check, by simulated studies", *lines]
        )


def _expectations(
    model: Structure, rng: np.random.Generator
) -> Callable[[Floats, list[Counts]], list[Statistics]]:
    """A function that gives what is expected of some studies at one draw of the parameters.

    Where counts are not enough for the model, a larger simulated study stands for its formulas.
    The data and their replicate are held against the same one, so its noise favours neither.
    """
    if model.likelihood.from_counts:
        exact = ExactExpectations(model.likelihood)

        def by_formula(parameters: Floats, studies: list[Counts]) -> list[Statistics]:
            chances = exact.at(parameters)
            return [exact.of(counts, chances) for counts in studies]

        return by_formula
    scale = float(np.clip(REFERENCE_RECORDS / model.counts.n_records, *REFERENCE_SCALES))

    def by_simulation(parameters: Floats, studies: list[Counts]) -> list[Statistics]:
        reference = larger_counts(model, parameters, rng, scale)
        return [expected_like(counts, reference, scale) for counts in studies]

    return by_simulation


def _fitted_worse(
    data: Statistics, replicate: Statistics, of_data: Statistics, of_replicate: Statistics
) -> dict[str, bool]:
    """For each statistic, whether a draw fits its own study worse than it fits the data."""
    return {
        name: _freeman_tukey(replicate[name], of_replicate[name])
        >= _freeman_tukey(data[name], of_data[name])
        for name in data
    }


def _freeman_tukey(observed: Floats, expected: Floats) -> float:
    return float(((np.sqrt(observed) - np.sqrt(np.maximum(expected, 0))) ** 2).sum())


def _further_out(observed: Floats, simulated: Floats) -> float:
    """How many simulated studies lie further from their common centre than the data do.

    A draw from the prior fits its own study and no other, so it cannot be the yardstick.
    """
    centre = np.sqrt(simulated).mean(axis=0) ** 2
    limit = _freeman_tukey(observed, centre)
    return sum(_freeman_tukey(study, centre) >= limit for study in simulated)


def predictive_check(
    model: Structure,
    posterior: xr.DataTree | None = None,
    *,
    draws: int = 300,
    seed: int | None = None,
) -> PredictiveCheck:
    """Compare the data with studies simulated from the posterior or, given none, the prior."""
    draws = whole_number(draws, "draws", 1)
    rng, design = np.random.default_rng(seed), model.design
    if posterior is None:
        kind, parameters = "prior", draw_prior(model, draws, rng)
    else:
        kind, parameters = "posterior", parameters_of(model, posterior)
        parameters = parameters[rng.choice(len(parameters), draws, replace=draws > len(parameters))]
    data = observed(model.counts)
    names = [name for name in DIMS if name != "tags_by_age" or data[name].any()]
    if model.survival_only:  # which takes them as given
        names.remove("new_records")
    replicates = counts_like(model, parameters, rng)
    shown = [observed(counts) for counts in replicates]
    simulated = {name: np.array([study[name] for study in shown]) for name in names}
    if posterior is None:
        worse = {name: _further_out(data[name], simulated[name]) for name in names}
    else:
        expect = _expectations(model, rng)
        verdicts = [
            _fitted_worse(data, study, *expect(draw, [model.counts, counts]))
            for draw, counts, study in zip(parameters, replicates, shown, strict=True)
        ]
        worse = {name: sum(verdict[name] for verdict in verdicts) for name in names}
    labels = labels_of(design)
    groups = {
        "observed_data": xr.Dataset({n: (DIMS[n], data[n]) for n in names}, labels),
        f"{kind}_predictive": xr.Dataset(
            {n: (("chain", "draw", *DIMS[n]), simulated[n][None]) for n in names}, labels
        ),
    }
    return PredictiveCheck(
        {n: worse[n] / draws for n in names}, xr.DataTree.from_dict(groups), kind, design.simulated
    )
