"""The deviance goodness-of-fit test.

What was noted at tagging is conditioned on, as are the fieldworkers' choices.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import stats

from jstl_bayes.arrays import Floats, Ints
from jstl_bayes.checks.pointwise import histories_of, history_chances
from jstl_bayes.checks.replicates import population_at, refit
from jstl_bayes.errors import InputError
from jstl_bayes.histories import codes
from jstl_bayes.histories.records import TagHistories
from jstl_bayes.histories.saturated import conditioned_shares, distinguishable
from jstl_bayes.inference.mle.fitting import MLEResult, fit_mle
from jstl_bayes.inference.newton import maximise
from jstl_bayes.inference.objective import Objective
from jstl_bayes.inference.replicator import refuse_individuals
from jstl_bayes.likelihood.expected import expected_starts
from jstl_bayes.model.structure import Structure
from jstl_bayes.simulation.animals import simulate_records


@dataclass(frozen=True, eq=False)
class GoodnessOfFit:
    """The result of :func:`goodness_of_fit`.

    Attributes
    ----------
    df
        Distinct histories, less the estimable parameters and the conditioned shares.
    method
        ``chi-square``, with c-hat = deviance / df, or ``bootstrap``, with c-hat = deviance over the
        mean of the simulated deviances.
    failed
        Bootstrap fits that did not converge. They are left out of ``simulated``.
    table
        The observed and expected number of each history that was observed.
    """

    deviance: float
    df: int
    p_value: float
    c_hat: float
    method: str
    simulated: Floats
    failed: int
    table: pd.DataFrame

    def __repr__(self) -> str:
        how = f"chi-square on {self.df} df"
        if self.method == "bootstrap":
            how = f"{len(self.simulated)} simulated studies, {self.failed} more failed"
        return (
            f"Deviance {self.deviance:.1f}, p = {self.p_value:.3g}, c-hat = {self.c_hat:.2f} "
            f"({how})"
        )


def _expected(model: Structure, parameters: Floats) -> tuple[TagHistories, Floats, float, int]:
    """The distinct histories, their expected numbers, the expected total, and the free shares."""
    data, draws = histories_of(model), parameters[None]
    data, ways = distinguishable(data, model.likelihood.layout.tags_vary_by("tag"))
    starts = expected_starts(model.likelihood, draws)[0]
    shares, n_shares = conditioned_shares(data)
    if model.survival_only:  # which takes the number of records that start as given too
        n_shares += int(np.count_nonzero(starts))
    chances = np.exp(history_chances(model, data)(draws)[0])
    return data, starts[data.group, data.first] * shares * ways * chances, starts.sum(), n_shares


def _deviance(observed: Ints, expected: Floats, total: float) -> float:
    return float(2 * (observed @ np.log(observed / expected) - observed.sum() + total))


def _left_unchecked(
    simulated: TagHistories, data: TagHistories, rng: np.random.Generator
) -> TagHistories:
    """Leave marked animals' tags unchecked at their first capture as often as in the data."""
    marked = np.bincount(data.first, data.freq * data.marked, data.n_occasions)
    unchecked = np.bincount(
        data.first, data.freq * (data.first_tags == codes.UNCHECKED), len(marked)
    )
    if not unchecked.any():
        return simulated
    share = (unchecked / np.maximum(marked, 1))[simulated.first]
    rows = np.flatnonzero(simulated.marked & (rng.random(len(share)) < share))
    sightings = simulated.sightings.copy()
    sightings[rows, simulated.first[rows]] = codes.UNCHECKED
    return replace(simulated, sightings=sightings)


def _bootstrap(result: MLEResult, repeats: int, rng: np.random.Generator) -> Floats:
    model, deviances = result.model, []
    coefficients = result.objective.constrain(result.point[None])[0][0]
    for _ in range(repeats):
        study = simulate_records(population_at(model, result.values, rng), rng)
        records = _left_unchecked(study, histories_of(model), rng)
        replicate = refit(model, records)
        objective = Objective(replicate, "mle")
        start = objective.point(coefficients) + 1e-3  # off any boundary that the new data rule out
        if replicate.counts.n_records and (peak := maximise(objective, start, 0.5)).converged:
            data, expected, total, _ = _expected(
                replicate, objective.constrain(peak.point[None])[1][0]
            )
            deviances.append(_deviance(data.freq, expected, total))
    return np.array(deviances)


def goodness_of_fit(
    result: MLEResult, bootstrap: int | None = None, seed: int | None = None
) -> GoodnessOfFit:
    """Test a maximum-likelihood fit against the saturated model of distinct histories.

    ``bootstrap`` is the number of simulated studies to refit. By default it is 200 if more than a
    fifth of the observed histories are expected fewer than 5 times, or if the model has known ages
    or evidence. Otherwise it is 0, which uses the chi-square distribution.

    A fit by the full likelihood is tested at the conditional one's maximum.
    """
    if not isinstance(result, MLEResult):
        raise InputError("Goodness of fit takes the result of model.fit_mle().")
    model = result.model
    refuse_individuals(model.likelihood)
    if result.likelihood == "full":  # so that the data and the simulated studies are fitted alike
        result = fit_mle(model)
    data, expected, total, n_shares = _expected(model, result.values)
    deviance = _deviance(data.freq, expected, total)
    df = len(expected) - n_shares - result.n_parameters
    table = pd.DataFrame(
        {
            "group": np.array(model.design.groups)[data.group],
            "history": data.text(),
            "marked": data.marked,
            "lost_on_capture": data.lost,
            "observed": data.freq,
            "expected": expected,
            "residual": (data.freq - expected) / np.sqrt(expected),
        }
    )
    if bootstrap is None:
        bootstrap = 200 if df < 1 or model.noted or np.mean(expected < 5) > 0.2 else 0
    if bootstrap <= 0:
        if df < 1:
            raise InputError(
                "The model has as many parameters as there are histories, so its fit cannot be "
                "tested."
            )
        p_value = float(stats.chi2.sf(deviance, df))
        return GoodnessOfFit(
            deviance, df, p_value, deviance / df, "chi-square", np.empty(0), 0, table
        )
    simulated = _bootstrap(result, bootstrap, np.random.default_rng(seed))
    if len(simulated) < bootstrap / 2 or simulated.mean() < 1e-6:
        raise InputError(
            "The model's fit cannot be tested: it has too many parameters for these data."
        )
    p_value = (1 + (simulated >= deviance).sum()) / (1 + len(simulated))
    c_hat, failed = deviance / simulated.mean(), bootstrap - len(simulated)
    return GoodnessOfFit(deviance, df, p_value, c_hat, "bootstrap", simulated, failed, table)
