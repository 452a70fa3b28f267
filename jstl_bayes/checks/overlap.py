"""How far the data moved each coefficient from its prior."""

import numpy as np
import pandas as pd
import xarray as xr

from jstl_bayes.arrays import Floats
from jstl_bayes.checks.power_scaling import prior_blocks
from jstl_bayes.inference.bayes.posterior import parameters_of
from jstl_bayes.model.priors import Prior
from jstl_bayes.model.structure import Structure

UNINFORMED = 0.35
_STEPS, _MOST_BINS, _REACH = 8, 50_000, 5  # bins in a bandwidth, and bandwidths past the draws


def shared_area(prior: Prior, draws: Floats) -> float:
    """The integral of the lower of two densities: the prior's, and that of the draws.

    The area is the same on any scale. On the one where the prior is a standard normal, the draws
    meet no boundary. They are smoothed there, on a grid as fine as their own spread asks.
    """
    from scipy.ndimage import gaussian_filter1d
    from scipy.special import ndtr, ndtri

    scores = ndtri(np.clip(prior.cumulative(draws), 1e-15, 1 - 1e-15))
    lower, upper = np.quantile(scores, [0.25, 0.75])
    spread = min(scores.std(), (upper - lower) / 1.349)
    if spread < 1e-9:
        return 0.0
    bandwidth = spread * len(scores) ** -0.2
    # Smoothing adds the bandwidth's square to the variance, so that much is taken off first.
    centre = scores.mean()
    scores = centre + (scores - centre) * np.sqrt(1 - bandwidth**2 / scores.var())
    span = (scores.min() - _REACH * bandwidth, scores.max() + _REACH * bandwidth)
    bins = min(int(_STEPS * (span[1] - span[0]) / bandwidth), _MOST_BINS)
    counts, edges = np.histogram(scores, bins, span)
    posterior = gaussian_filter1d(counts / len(scores), bandwidth / (edges[1] - edges[0]))
    return float(np.minimum(posterior, np.diff(ndtr(edges))).sum())


def prior_overlap(model: Structure, posterior: xr.DataTree) -> pd.DataFrame:
    """The area shared by each coefficient's prior and posterior. Above 0.35 the data say little."""
    rows = []
    for block, values in prior_blocks(model, posterior, parameters_of(model, posterior)):
        for label, prior, draws in zip(block.labels, block.priors, values.T, strict=True):
            overlap = shared_area(prior, draws)
            name = f"{block.prior_name}[{label}]" if label else block.prior_name
            rows.append((name, prior.text(), overlap, overlap > UNINFORMED))
    return pd.DataFrame(rows, columns=["parameter", "prior", "overlap", "weakly_informed"])
