"""The deviance goodness-of-fit test.

What the fieldworkers chose is conditioned on: which tags and marks to apply, whether to check them,
and which animals to release. Each such choice enters at its observed share, among the records with
the same history so far, and so adds nothing to the deviance.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import stats

from jstl_bayes.arrays import Bools, Floats, Ints
from jstl_bayes.checks.pointwise import histories_of, log_chances, sides_merged
from jstl_bayes.checks.replicates import like, population_at
from jstl_bayes.errors import InputError
from jstl_bayes.histories import codes
from jstl_bayes.histories.records import TagHistories
from jstl_bayes.inference.mle.fitting import MLEResult
from jstl_bayes.inference.newton import maximise
from jstl_bayes.inference.objective import Objective
from jstl_bayes.model.structure import Structure
from jstl_bayes.simulation.animals import simulate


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


def _conditioned(data: TagHistories) -> tuple[Floats, int]:
    """The product of each row's conditioned shares, and how many free shares there are."""
    node, shares, n_shares = data.group, np.ones(len(data.freq)), 0

    def refine(node: Ints, symbol: Ints) -> Ints:
        return np.unique(node * 16 + symbol, return_inverse=True)[1]

    node, first, last = refine(node, 0 * node), data.first, data.last
    for j, seen in enumerate(data.sightings.T.astype(np.int64)):
        applied = np.where(first == j, seen + 8 * data.marked, seen == codes.UNCHECKED)
        for outcome, choice in ((seen > 0, applied), (seen, data.lost & (last == j))):
            before = refine(node, outcome)
            node = refine(before, choice)
            shares *= np.bincount(node, data.freq)[node] / np.bincount(before, data.freq)[before]
            n_shares += int(node.max() - before.max())
    return shares, n_shares


def _expected(model: Structure, parameters: Floats) -> tuple[TagHistories, Floats, float, int]:
    """The distinct histories, their expected numbers, the expected total, and the free shares."""
    data, draws = histories_of(model), parameters[None]
    if model.likelihood.by_tag:
        kept = {name: getattr(data, name) for name in ("freq", "group", "lost", "marked")}
        data = TagHistories.from_codes(data.sightings, data.design, **kept).distinct()
        ways = np.ones(len(data.freq))
    else:
        data, ways = sides_merged(data)
    starts = model.likelihood.expected_starts(draws)[0]
    shares, n_shares = _conditioned(data)
    chances = np.exp(log_chances(model, data, draws)[0])
    return data, starts[data.group, data.first] * shares * ways * chances, starts.sum(), n_shares


def _deviance(observed: Ints, expected: Floats, total: float) -> float:
    return float(2 * (observed @ np.log(observed / expected) - observed.sum() + total))


def _left_unchecked(
    simulated: TagHistories, data: TagHistories, rng: np.random.Generator
) -> TagHistories:
    """Leave marked animals' tags unchecked as often as in the data, at first and later captures."""

    def marked_captures(records: TagHistories, first: bool) -> Bools:
        is_first = np.arange(records.n_occasions) == records.first[:, None]
        return (records.sightings > 0) & records.marked[:, None] & (is_first == first)

    sightings = simulated.sightings.copy()
    for first in (True, False):
        captures = marked_captures(data, first)
        share = (
            data.freq
            @ (captures & (data.sightings == codes.UNCHECKED))
            / np.maximum(data.freq @ captures, 1)
        )
        if share.any():
            sightings[marked_captures(simulated, first) & (rng.random(sightings.shape) < share)] = (
                codes.UNCHECKED
            )
    return replace(simulated, sightings=sightings)


def _bootstrap(result: MLEResult, repeats: int, rng: np.random.Generator) -> Floats:
    model, deviances = result.model, []
    coefficients = result.objective.constrain(result.point[None])[0][0]
    for _ in range(repeats):
        study = simulate(population_at(model, result.parameters, rng), seed=rng)
        records = _left_unchecked(study.including, histories_of(model), rng)
        replicate = Structure(like(model, records), model.specification)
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
    fifth of the observed histories are expected fewer than 5 times, and otherwise 0, which uses
    the chi-square distribution.
    """
    if not isinstance(result, MLEResult):
        raise InputError("Goodness of fit takes the result of model.fit_mle().")
    model = result.model
    if result.likelihood != "conditional":
        raise InputError("Goodness of fit needs the conditional likelihood. Refit with that.")
    data, expected, total, n_shares = _expected(model, result.parameters)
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
        bootstrap = 200 if df < 1 or np.mean(expected < 5) > 0.2 else 0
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
