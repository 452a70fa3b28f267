"""Rank-normalised split R-hat, and bulk and tail effective sample sizes (Vehtari et al. 2021).

ArviZ has them, but importing it takes longer than a whole fit. The tests hold these equal to its.
Each function takes one quantity's draws as (chain, draw).
"""

from functools import lru_cache
from statistics import NormalDist

import numpy as np

from jstl_bayes.arrays import Floats

FEWEST_DRAWS = 4


@lru_cache(maxsize=1)
def _scores(size: int) -> Floats:
    """Blom's normal score for each rank from 1 to ``size``, in the half steps that ties give."""
    shares = (np.arange(2, 2 * size + 1) / 2 - 3 / 8) / (size + 1 / 4)
    return np.array(list(map(NormalDist().inv_cdf, shares.tolist())))


def _normalised(draws: Floats) -> Floats:
    _, position, ties = np.unique(draws.ravel(), return_inverse=True, return_counts=True)
    twice_the_rank = 2 * np.cumsum(ties) - ties + 1
    return _scores(draws.size)[twice_the_rank - 2][position].reshape(draws.shape)


def _halves(draws: Floats) -> Floats:
    half = draws.shape[1] // 2
    return np.vstack([draws[:, :half], draws[:, -half:]])


def _plain_rhat(chains: Floats) -> float:
    length = chains.shape[1]
    within, between = chains.var(axis=1, ddof=1).mean(), chains.mean(axis=1).var(ddof=1)
    return float(np.sqrt(between / within + (length - 1) / length))


def rhat(draws: Floats) -> float:
    """The larger of the R-hats for the chains' locations and for their spreads."""
    if draws.shape[1] < FEWEST_DRAWS:
        return np.nan
    chains = _halves(draws)
    folded = np.abs(chains - np.median(chains))
    return max(_plain_rhat(_normalised(chains)), _plain_rhat(_normalised(folded)))


def _autocorrelations(chains: Floats) -> Floats:
    """At each lag, over all chains. Differences between the chains count as correlation."""
    length, means = chains.shape[1], chains.mean(axis=1)
    power = np.abs(np.fft.rfft(chains - means[:, None], 2 * length)) ** 2
    covariances = np.fft.irfft(power.mean(axis=0))[:length] / length
    within = covariances[0] * length / (length - 1)
    correlations = 1 - (within - covariances) / (covariances[0] + means.var(ddof=1))
    correlations[0] = 1.0
    return correlations


def ess_bulk(draws: Floats) -> float:
    return _ess(_normalised(_halves(draws))) if draws.shape[1] >= FEWEST_DRAWS else np.nan


def ess_tail(draws: Floats) -> float:
    """The smaller of the effective sample sizes for the 5% and 95% quantiles."""
    if draws.shape[1] < FEWEST_DRAWS:
        return np.nan
    return min(_ess(_halves(1.0 * (draws <= limit))) for limit in np.quantile(draws, [0.05, 0.95]))


def _ess(chains: Floats) -> float:
    """Correlations are summed in pairs of lags while those are positive, as Geyer proposed."""
    if np.ptp(chains) == 0:
        return float(chains.size)
    correlations = _autocorrelations(chains)
    n_pairs = max((len(correlations) - 1) // 2, 1)
    pairs = correlations[: 2 * n_pairs].reshape(-1, 2).sum(axis=1)
    last = min([*np.flatnonzero(pairs <= 0), n_pairs - 1])
    leftover = correlations[2 * last] if pairs[last] >= 0 else max(correlations[2 * last], 0.0)
    time = 2 * np.minimum.accumulate(pairs[:last]).sum() + leftover - 1
    return float(chains.size / max(time, 1 / np.log10(chains.size)))
