"""A maximum of the likelihood, on the scale that program MARK prints."""

import math
from dataclasses import replace

import numpy as np

from jstl_bayes.arrays import Floats
from jstl_bayes.histories.pieces import UNKNOWN
from jstl_bayes.histories.records import TagHistories
from jstl_bayes.histories.saturated import conditioned_shares, distinguishable
from jstl_bayes.model.structure import Structure

MOST_SIGHTINGS = 2_000_000  # rows x occasions, beyond which a deviance is not worth the wait


def minus_2_log_l(model: Structure, log_likelihood: float) -> float:
    """-2 log L, with the factorials of the numbers first caught, which no parameter affects."""
    if model.survival_only:
        return -2 * log_likelihood
    factorials = sum(math.lgamma(count + 1) for count in model.counts.first_captures.ravel())
    return 2 * (factorials - log_likelihood)


def sample_size(model: Structure) -> float:
    """The captures. For survival only, MARK counts the releases that a capture could follow."""
    captures = model.counts.captures
    if model.survival_only:
        captures = (captures - model.counts.losses_on_capture)[:, :-1]
    return float(captures.sum())


def aicc(model: Structure, log_likelihood: float, n_parameters: int) -> float | None:
    """AICc, or None if the sample is too small."""
    spare = sample_size(model) - n_parameters - 1
    if spare <= 0:
        return None
    penalty = 2 * n_parameters * (1 + (n_parameters + 1) / spare)
    return float(minus_2_log_l(model, log_likelihood) + penalty)


def deviance(model: Structure, parameters: Floats) -> float | None:
    """Twice the log-likelihood's distance below that of a parameter for each distinct history.

    It is None where there is no such model: for counts, individual covariates or given odds.
    """
    data, noted = model.data, vars(model.noted) if model.noted else {}
    if not isinstance(data, TagHistories) or model.specification.individual:
        return None
    if data.sightings.size > MOST_SIGHTINGS or (
        model.recycling and (data.recycled_odds != 1).any()
    ):
        return None
    data = replace(data, columns=noted, recycled_odds=np.ones(len(data.freq)))
    data, ways = distinguishable(data, model.likelihood.layout.tags_vary_by("tag"))
    was_noted = {name: values != UNKNOWN for name, values in data.columns.items()}
    shares, _ = conditioned_shares(replace(data, columns=was_noted))
    saturated = data.freq @ (np.log(data.freq / (shares * ways)) - 1)
    if model.survival_only:
        starts = model.counts.first_captures[data.group, data.first]
        saturated -= data.freq @ (np.log(starts) - 1)
    return float(2 * (saturated - model.likelihood(parameters)[0]))
