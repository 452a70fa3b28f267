"""The convergence diagnostics, and what a failure means."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from jstl_bayes.arrays import Floats
from jstl_bayes.histories.design import StudyDesign
from jstl_bayes.inference.bayes import convergence
from jstl_bayes.inference.estimates import FOLLOWING, RESTATED, Key
from jstl_bayes.warning_kinds import of_fitting

MAX_RHAT, MIN_ESS = 1.01, 400


def diagnose(
    keys: Sequence[Key], draws: Floats, divergences: int, design: StudyDesign | None = None
) -> tuple[dict[str, Any], list[str]]:
    """The worst R-hat and effective sample sizes of ``draws`` (chain, draw, key), and warnings.

    Values that never change, and those that only restate births, are left out.
    """
    restated = np.array([key.parameter in RESTATED + FOLLOWING for key in keys])
    varying = np.flatnonzero((np.ptp(draws, axis=(0, 1)) > 0) & ~restated)
    values = np.moveaxis(draws[..., varying], -1, 0)
    if len(draws) == 1:  # a lone chain is judged by its halves
        values = values[..., : values.shape[-1] // 2 * 2].reshape(len(varying), 2, -1)
    with np.errstate(all="ignore"):
        rhat = np.nan_to_num([convergence.rhat(each) for each in values], nan=1.0, posinf=1e6)
        bulk = np.array([convergence.ess_bulk(each) for each in values])
        tail = np.array([convergence.ess_tail(each) for each in values])
    summary = {
        "max_rhat": float(rhat.max()),
        "min_ess_bulk": round(np.nanmin(bulk)),
        "min_ess_tail": round(np.nanmin(tail)),
        "divergences": divergences,
    }
    warnings: list[str] = []
    if rhat.max() >= MAX_RHAT:
        worst = keys[varying[rhat.argmax()]].shown(design)
        warnings.append(of_fitting.CHAINS_DISAGREE(rhat=rhat.max(), name=worst, limit=MAX_RHAT))
    part, fewest = ("bulk", bulk) if np.nanmin(bulk) <= np.nanmin(tail) else ("tail", tail)
    if np.nanmin(fewest) < MIN_ESS:
        worst = f"the {part} of {keys[varying[np.nanargmin(fewest)]].shown(design)}"
        warnings.append(of_fitting.FEW_DRAWS(draws=np.nanmin(fewest), name=worst, wanted=MIN_ESS))
    if divergences:
        warnings.append(of_fitting.DIVERGENCES(divergences=divergences, draws=draws[..., 0].size))
    return summary, warnings
