"""Simulation-based calibration: if the fit is right, the truth's rank in it is uniform."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from jstl_bayes.arrays import Floats
from jstl_bayes.checks.prior_draws import draw_prior
from jstl_bayes.checks.replicates import refit, study_like
from jstl_bayes.errors import InputError
from jstl_bayes.inference.bayes import nuts
from jstl_bayes.inference.derived import Quantity, all_coordinates, by_group, rates_and_births
from jstl_bayes.inference.estimates import flatten, keys_of
from jstl_bayes.inference.realised import realised_numbers
from jstl_bayes.likelihood.linking import draw_links
from jstl_bayes.model.structure import Structure
from jstl_bayes.parallel import in_order

RANKS, BINS = 100, 10
_SETTINGS = nuts.Settings(draws=5 * (RANKS - 1), tune=400, chains=1, cores=1)


@dataclass(frozen=True, eq=False)
class Calibration:
    """The result of :func:`calibrate`.

    ``ranks`` has a row for each simulated study and a column for each value. A rank counts the
    draws below the truth, out of 99. ``divergent`` counts the studies with any divergence.
    """

    ranks: pd.DataFrame
    divergent: int

    def summary(self) -> pd.DataFrame:
        """For each value: a chi-square test of uniform ranks, and the 90% interval's coverage."""
        binned = self.ranks // (RANKS // BINS)
        return pd.DataFrame(
            {
                "p_value": [
                    stats.chisquare(np.bincount(binned[n], minlength=BINS)).pvalue for n in binned
                ],
                "mean_rank": self.ranks.mean(),
                "coverage_90": ((self.ranks >= 5) & (self.ranks < 95)).mean(),
            }
        )

    @property
    def passed(self) -> bool:
        """Whether no test rejects uniformity at 1%, allowing for their number."""
        return bool(self.summary().p_value.min() * self.ranks.shape[1] > 0.01)

    def __repr__(self) -> str:
        verdict = "consistent with uniform" if self.passed else "NOT uniform"
        table = self.summary().round(3)
        return f"Ranks over {len(self.ranks)} simulated studies are {verdict}\n{table}"


def _values(
    model: Structure, parameters: Floats, numbers: dict[str, Quantity]
) -> dict[str, Floats]:
    rates = rates_and_births(model, parameters)
    estimated = [name for name, predictor in model.predictors.items() if predictor.blocks]
    quantities = {name: rates[name] for name in rates if name in estimated}
    quantities |= {
        n: q for n, q in numbers.items() if n.removesuffix("_total") in ("N", "recycled")
    }
    labels = [key.label for key in keys_of(quantities, all_coordinates(model))]
    return dict(zip(labels, flatten(quantities).T, strict=True))


def _one_study(
    model: Structure, source: Structure, parameters: Floats, seed: int
) -> tuple[dict[str, int], bool]:
    rng = np.random.default_rng(seed)
    study = study_like(source, parameters, rng)
    numbers = by_group("N", (), study.truth.births.sum(axis=1)[None])
    numbers |= by_group("recycled", (), study.truth.recycled_by_occasion.sum(axis=1)[None])
    truth = _values(source, parameters[None], numbers)
    fitted = refit(model, study.including)
    _, draws, trace = nuts.run_nutpie(fitted, _SETTINGS, seed)
    draws = np.ascontiguousarray(draws[::5])
    links = draw_links(fitted.likelihood, draws, rng) if fitted.recycling else None
    ranks = {
        name: int((values < truth[name]).sum() + rng.integers((values == truth[name]).sum() + 1))
        for name, values in _values(
            fitted, draws, realised_numbers(fitted, draws, links, rng)
        ).items()
        if name in truth
    }
    return ranks, bool(trace.sample_stats["diverging"].any())


def calibrate(
    model: Structure,
    studies: int = 200,
    *,
    simulate_from: Structure | None = None,
    seed: int | None = None,
    workers: int | None = None,
) -> Calibration:
    """Draw parameters from the prior, simulate a study, fit it, and rank the truth; many times.

    The model needs a proper prior on N, unless it is of survival only. Its data give only the
    design: occasions, groups and the rates of double tagging, marking and loss on capture.
    ``simulate_from`` is another model to simulate from, to see what a wrong assumption costs.
    ``workers`` is the number of processes.
    """
    if studies < 5 * BINS:
        raise InputError(f"Calibration needs at least {5 * BINS} studies to test the ranks.")
    rng, source = np.random.default_rng(seed), simulate_from or model
    truths, seeds = draw_prior(source, studies, rng), rng.integers(2**32, size=studies).tolist()
    jobs = [(model, source, truth, seed) for truth, seed in zip(truths, seeds, strict=True)]
    ranks, diverged = zip(*in_order(_one_study, jobs, workers), strict=True)
    return Calibration(pd.DataFrame(ranks), sum(diverged))
