"""Making the likelihoods of differently grouped models comparable.

A model that is grouped by sex also says how many records of each sex start at each occasion, and a
rival without sex does not. So the rival keeps its own fit, and is given a likelihood and parameters
for sex as a mere label, which no rate depends on.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import xlogy

from jstl_bayes.arrays import Floats, Ints
from jstl_bayes.histories.axes import RATES
from jstl_bayes.histories.records import TagHistories
from jstl_bayes.inference.estimates import Estimate
from jstl_bayes.inference.mle.fitting import MLEResult, fit_mle
from jstl_bayes.model.structure import Structure

CHANCES = (*RATES, "p_star")


class Labelled(NamedTuple):
    """A fit on the common groups. ``split`` is the same model with births for each of those."""

    split: MLEResult
    log_likelihood: float
    n_parameters: int
    estimates: tuple[Estimate, ...]


def common_data(data: TagHistories, fits: Mapping[str, MLEResult]) -> TagHistories:
    """The data grouped by every column that any of the fits uses."""
    columns = {name for fit in fits.values() for name in fit.model.design.factors} - {"group"}
    return data.group_by(*sorted(columns))


def labelled(fit: MLEResult, rivals: Mapping[str, MLEResult]) -> Labelled:
    """The fit, labelled by every column that only its rivals use."""
    model, data = fit.model, fit.model.ungrouped
    if not isinstance(data, TagHistories) or (
        (data := common_data(data, rivals)).design.groups == model.design.groups
    ):
        return Labelled(fit, fit.log_likelihood, fit.n_parameters, fit.estimates)
    parent = np.zeros(data.design.n_groups, dtype=np.int64)
    parent[data.group] = model.histories.group
    if model.design.n_groups > 1:  # "group" must mean what it did, in formulas and fixed values
        own = model.design.factors.get("group", model.design.groups)
        factors = {**data.design.factors, "group": tuple(own[group] for group in parent)}
        data = replace(data, design=replace(data.design, factors=factors))
    split = fit_mle(Structure(data, model.specification), fit.likelihood, level=fit.level)
    gain, added = min(_labels(fit, split, parent), key=lambda label: label[1] - label[0])
    estimates = tuple(_estimates(fit, split, parent))
    return Labelled(split, fit.log_likelihood + gain, fit.n_parameters + added, estimates)


def _labels(fit: MLEResult, split: MLEResult, parent: Ints) -> Iterator[tuple[float, int]]:
    """The log-likelihood and parameters of each way to describe the labels. AIC chooses one.

    The first is to give each label its own births, under the model's rules for those. The rules can
    be wrong for the labels, as a shared N is for unequal sexes, and a rival's effect would then
    make up for that. So any multinomial that is freer than the rules is offered too.
    """
    if fit.model.survival_only:  # which takes the labels as given, with the first captures
        yield 0.0, 0
        return
    added = split.n_parameters - fit.n_parameters
    keeps_sizes = not split.model.entry.same_size or np.ptp(np.bincount(parent)) == 0
    if keeps_sizes:
        yield split.log_likelihood - fit.log_likelihood, added
    by_occasion = split.model.counts.first_captures
    for counts in (by_occasion.sum(axis=1, keepdims=True), by_occasion):
        gain, n_shares = _multinomial(counts, parent)
        is_constant = counts is not by_occasion
        if (n_shares > added or not keeps_sizes) and (split.model.entry.shared or not is_constant):
            yield gain, n_shares


def _multinomial(counts: Floats, parent: Ints) -> tuple[float, int]:
    """The log-likelihood and parameters of free shares within each column and parent group."""
    siblings = parent[:, None] == parent
    totals = siblings @ counts
    is_first = ~np.tril(siblings, -1).any(axis=1)
    gain = xlogy(counts, counts / np.where(totals > 0, totals, 1)).sum()
    return float(gain), int(np.count_nonzero(totals[~is_first]))


def _estimates(fit: MLEResult, split: MLEResult, parent: Ints) -> Iterator[Estimate]:
    """The fit's own rates and totals, and the numbers in each group unless those are tied."""
    within = list(zip(split.model.design.groups, parent, strict=True))
    for row in fit.estimates:
        if row.key.group is None:
            yield row
        elif row.key.parameter in CHANCES:
            own = fit.model.design.groups.index(row.key.group)
            yield from (
                replace(row, key=replace(row.key, group=name)) for name, at in within if at == own
            )
    if not split.model.entry.same_size:
        yield from (
            row
            for row in split.estimates
            if row.key.group is not None and row.key.parameter not in CHANCES
        )
