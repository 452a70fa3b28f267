"""Checking the saddlepoint approximation on the user's own data."""

from typing import Any

import numpy as np

from jstl_bayes.arrays import Floats
from jstl_bayes.likelihood.kernels import links
from jstl_bayes.model.structure import Structure
from jstl_bayes.warning_kinds import of_fitting

CHECKED_DRAWS, PARTICLES, HARMLESS_SPREAD = 32, 400, 0.1


def check_saddlepoint(
    model: Structure, parameters: Floats, rng: np.random.Generator
) -> dict[str, Any]:
    """Compare the saddlepoint with an unbiased estimate of the likelihood, over some draws.

    An error that is the same for every draw leaves the posterior unchanged. Its standard deviation
    over the draws, ``spread``, bounds the shift of any posterior mean, in posterior standard
    deviations. Two independent estimates at each draw separate it from Monte Carlo noise.
    """
    chosen = parameters[np.linspace(0, len(parameters) - 1, CHECKED_DRAWS).astype(int)]
    errors = sum(
        links.log_error(np.repeat(chosen, 2, axis=0), model.likelihood.packed, g, PARTICLES, rng)
        for g in range(model.design.n_groups)
    )
    pairs = np.reshape(errors, (-1, 2))
    if not np.isfinite(pairs).all():
        return {
            "mean_log_error": None,
            "spread": None,
            "spread_upper": None,
            "verdict": "unchecked",
        }
    products = (pairs - pairs.mean()).prod(axis=1)
    variance, margin = products.mean(), 2 * products.std() / np.sqrt(len(products))
    verdict = "good" if variance + margin < 4 * HARMLESS_SPREAD**2 else "unchecked"
    return {
        "mean_log_error": float(np.log(np.exp(pairs - pairs.max()).mean()) + pairs.max()),
        "spread": float(np.sqrt(max(variance, 0))),
        "spread_upper": float(np.sqrt(max(variance + margin, 0))),
        "verdict": "poor" if variance - margin > HARMLESS_SPREAD**2 else verdict,
    }


def saddlepoint_warning(check: dict[str, Any]) -> list[str]:
    if check["verdict"] == "poor":
        return [of_fitting.SADDLEPOINT_ROUGH(spread=check["spread"])]
    return []
