"""How much each prior matters, from one posterior and without refitting."""

import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from jstl_bayes.arrays import Floats
from jstl_bayes.errors import warn
from jstl_bayes.inference.bayes.posterior import parameters_of, quantities_of
from jstl_bayes.inference.estimates import flatten, keys_of
from jstl_bayes.model.joint_priors import entry_prior
from jstl_bayes.model.predictors import Block
from jstl_bayes.model.structure import Structure
from jstl_bayes.warning_kinds import of_fitting, of_model

SENSITIVE = 0.05


def prior_warnings(scaling: pd.DataFrame) -> list[str]:
    """Warn if a result of :func:`power_scaling` shows that N depends on a prior."""
    if "N" not in scaling.index or not scaling.loc["N"].max() > SENSITIVE:
        return []
    return [of_model.SENSITIVE_TO_PRIOR(name=scaling.loc["N"].idxmax())]


def prior_blocks(
    model: Structure, posterior: xr.DataTree, parameters: Floats
) -> Iterator[tuple[Block, Floats]]:
    """Each block whose prior users can set, with its draws (draw, coefficient)."""
    if "jstl_sampling" not in posterior.attrs:
        warn([of_fitting.PRIORS_ASSUMED()])
    for block in model.blocks:
        if block.role in ("levels", "shares"):
            rows = parameters[:, model.rows[block.parameter]]
            yield block, model.predictors[block.parameter].coefficients_near(rows)[block.role]
        elif block.prior_name:
            yield block, posterior["posterior"][block.name].to_numpy().reshape(len(parameters), -1)


def log_priors(model: Structure, posterior: xr.DataTree) -> dict[str, Floats]:
    """Each named prior's log density at every draw, up to a constant."""
    parameters = parameters_of(model, posterior)
    out = {
        str(block.prior_name): np.sum(
            [p.log_density(v) for p, v in zip(block.priors, values.T, strict=True)], axis=0
        )
        for block, values in prior_blocks(model, posterior, parameters)
    }
    if model.survival_only:
        return out
    out["entry"] = model.likelihood.log_values(entry_prior(model), parameters)
    sizes = model.births(parameters).sum(axis=-1)
    return out | {"N": model.size_prior.log_density(sizes).sum(axis=1)}


def power_scaling(model: Structure, posterior: xr.DataTree) -> pd.DataFrame:
    """ArviZ's sensitivity of each estimate (a row) to raising each prior (a column) to a power.

    Above 0.05 the prior matters. A flat prior is the same at any power and scores 0, which says
    nothing: see :func:`prior_overlap`, and refit with another.
    """
    import arviz_stats as azs

    quantities, labels = quantities_of(posterior)
    wanted = [n for n, p in model.predictors.items() if p.blocks] + [
        "N",
        "N_total",
        "resident_N",
        "resident_N_total",
        "recycled",
        "recycled_total",
    ]
    chosen = {name: quantities[name] for name in wanted if name in quantities}
    sizes = posterior["posterior"].sizes
    shape, dims = (sizes["chain"], sizes["draw"]), ("chain", "draw")
    values, names = flatten(chosen), np.array([key.label for key in keys_of(chosen, labels)])
    varies = np.ptp(values, axis=0) > 0
    draws = xr.Dataset({"value": ((*dims, "row"), values[:, varies].reshape(*shape, -1))})
    table = pd.DataFrame(index=names[varies])
    for name, density in log_priors(model, posterior).items():
        table[name] = 0.0
        if np.ptp(density) > 1e-9:
            log_prior = xr.Dataset({"prior": (dims, density.reshape(shape))})
            tree = xr.DataTree.from_dict({"posterior": draws, "log_prior": log_prior})
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "DataTree.ds is deprecated")  # inside ArviZ
                table[name] = azs.psense(tree, group="prior")["value"].to_numpy()
    return table
