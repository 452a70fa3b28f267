"""How far the data moved each coefficient from its prior."""

import numpy as np
import pandas as pd
import xarray as xr

from jstl_bayes.checks.power_scaling import prior_blocks
from jstl_bayes.inference.bayes.posterior import parameters_of
from jstl_bayes.model.structure import Structure

UNINFORMED, BINS = 0.35, 20


def prior_overlap(model: Structure, posterior: xr.DataTree) -> pd.DataFrame:
    """The area shared by each coefficient's prior and posterior. Above 0.35 the data say little."""
    rows = []
    for block, values in prior_blocks(model, posterior, parameters_of(model, posterior)):
        for label, prior, draws in zip(block.labels, block.priors, values.T, strict=True):
            bins = np.searchsorted(prior.quantile(np.arange(1, BINS) / BINS), draws)
            overlap = np.minimum(np.bincount(bins, minlength=BINS) / len(draws), 1 / BINS).sum()
            name = f"{block.prior_name}[{label}]" if label else block.prior_name
            rows.append((name, prior.text(), overlap, overlap > UNINFORMED))
    return pd.DataFrame(rows, columns=["parameter", "prior", "overlap", "weakly_informed"])
