"""ArviZ's convergence diagnostics, and what a failure means."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from jstl_bayes.arrays import Floats
from jstl_bayes.inference.estimates import FOLLOWING, RESTATED, Key

MAX_RHAT, MIN_ESS = 1.01, 400


def diagnose(
    keys: Sequence[Key], draws: Floats, divergences: int
) -> tuple[dict[str, Any], list[str]]:
    """The worst R-hat and effective sample sizes of ``draws`` (chain, draw, key), and warnings.

    Values that never change, and those that only restate births, are left out.
    """
    from arviz_stats.base import array_stats

    restated = np.array([key.parameter in RESTATED + FOLLOWING for key in keys])
    varying = np.flatnonzero((np.ptp(draws, axis=(0, 1)) > 0) & ~restated)
    values = np.moveaxis(draws[..., varying], -1, 0)
    if len(draws) == 1:  # a lone chain is judged by its halves
        values = values[..., : values.shape[-1] // 2 * 2].reshape(len(varying), 2, -1)
    with np.errstate(all="ignore"):
        rhat = np.nan_to_num(array_stats.rhat(values), nan=1.0, posinf=1e6)
        bulk = array_stats.ess(values, method="bulk")
    summary = {
        "max_rhat": float(rhat.max()),
        "min_ess_bulk": round(np.nanmin(bulk)),
        "divergences": divergences,
    }
    warnings = []
    if rhat.max() >= MAX_RHAT:
        warnings.append(
            f"The chains disagree (R-hat is {rhat.max():.3f} for "
            f"{keys[varying[rhat.argmax()]].label}, and should be below {MAX_RHAT}), so the "
            "posterior is not to be trusted yet. Take more draws, or simplify the model."
        )
    if np.nanmin(bulk) < MIN_ESS:
        warnings.append(
            f"There are too few effective draws ({np.nanmin(bulk):.0f} for "
            f"{keys[varying[np.nanargmin(bulk)]].label}, where {MIN_ESS} are wanted), so intervals "
            "are imprecise. Take more draws."
        )
    if divergences:
        warnings.append(
            f"{divergences} of {draws[..., 0].size} draws diverged: the sampler could not "
            "follow part of the posterior, and the estimates may be biased. Raise "
            "--target-accept (target_accept) towards 0.99, or give weakly identified parameters "
            "firmer priors."
        )
    return summary, warnings
