"""Widening intervals by c-hat, for data that vary more than their model allows."""

import math
from dataclasses import replace

from jstl_bayes.errors import InputError
from jstl_bayes.inference.estimates import Estimate
from jstl_bayes.inference.mle.delta_method import is_probability
from jstl_bayes.inference.realised import held_to_floor, seen_floor
from jstl_bayes.model.structure import Structure

_EDGE = 1e-12


def check_c_hat(c_hat: float) -> None:
    if not 1 <= c_hat < math.inf:
        raise InputError(
            f"c_hat must be 1 or more, not {c_hat}. Use 1 where it is estimated below that."
        )


def _stretched(model: Structure, row: Estimate, limit: float, factor: float) -> float:
    """A limit moved outwards: on the logit scale for a rate, and on the log scale for a number."""
    value, key = row.estimate, row.key
    linear = value + factor * (limit - value)
    if key.parameter.endswith(("_effects", "_offsets")):
        return linear
    if is_probability(key):
        if not (min(value, limit) > _EDGE and max(value, limit) < 1 - _EDGE):
            return min(max(linear, 0.0), 1.0)
        odds = value / (1 - value) * (limit / (1 - limit) * (1 - value) / value) ** factor
        return odds / (1 + odds)
    if key.parameter in ("births", "growth") or key.parameter.endswith("_sd"):
        return max(linear, 0.0)
    floor = min(seen_floor(model, key), value, limit)
    excess = (value - floor + 1) * ((limit - floor + 1) / (value - floor + 1)) ** factor
    return floor + max(excess - 1, 0.0)


def widened(model: Structure, row: Estimate, c_hat: float) -> Estimate:
    """A row with c-hat times its variance."""
    if c_hat == 1 or row.lower is None or row.upper is None:
        return row
    factor = math.sqrt(c_hat)
    lower, upper = (_stretched(model, row, limit, factor) for limit in (row.lower, row.upper))
    wide = replace(row, sd=row.sd and row.sd * factor, lower=lower, upper=upper)
    return held_to_floor(model, wide)
