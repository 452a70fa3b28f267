"""The priors that tie several parameters together, as sums of logarithms on the likelihood's tape.

Both routes to the posterior take them from here.
"""

import numpy as np

from jstl_bayes.histories.axes import RATES
from jstl_bayes.likelihood.record_share import PerEntrant, per_entrant
from jstl_bayes.likelihood.tape import Logs, Term
from jstl_bayes.model.entry import CLOSED
from jstl_bayes.model.predictors import Predictor
from jstl_bayes.model.structure import Structure

ORDERED_BY = ("p", *(name for name in RATES if name != "p"))
SQUARINGS = 4  # the classes' odds are raised to the power 16


def entrants(model: Structure, unrecognised: float | None = None) -> PerEntrant:
    """What an entrant gives in this model, or would with another value of ``unrecognised``."""
    captures = model.likelihood.captures
    chance = captures.unrecognised
    if unrecognised is not None:
        chance = captures.tape.filled(chance.shape, unrecognised)
    replaced = 0.0 if model.counts.sufficient else model.histories.replaced_share
    return per_entrant(captures, model.counts, chance, replaced)


def by_class(model: Structure, values: Term) -> Term:
    """(class,): the sum of values (group, occasion) over each class of births."""
    tape, class_of = values.tape, model.entry.class_of
    if model.entry.shared:
        values, class_of = values.sum(axis=0)[None], class_of[:1]
    totals = tape.filled([class_of.max() + 1], 0.0)
    for j in range(class_of.shape[1]):
        group = np.flatnonzero(class_of[:, j] != CLOSED)
        totals[class_of[group, j]] = totals[class_of[group, j]] + values[group, j]
    return totals


def _owners_births(model: Structure) -> Term:
    """(group, occasion): the births that set the entry of each group, which may be the first's."""
    births = model.likelihood.captures.births
    return births[:1] if model.entry.shared else births


def _class_totals(model: Structure) -> Term:
    """(class,): the births of each class, in the group that owns it."""
    owned = np.arange(model.design.n_groups)[:, None] <= model.entry.owner.max()
    return by_class(model, model.likelihood.captures.births.where(owned))


def class_means(model: Structure, values: Term) -> Term:
    """(class,): values (group, occasion) averaged over each class's births. Groups that share
    their entry are summed."""
    if not model.entry.has_shape:
        return by_class(model, values * model.entry.fraction)
    return by_class(model, values * _owners_births(model)) / _class_totals(model)


def _record_share(model: Structure) -> Logs:
    """prod_i g_i / m^d on the shares of d classes of births.

    g_i is the chance that an entrant of class i is ever caught, and m the expected number of
    records that one animal gives. Groups that share their entry are averaged in both.
    """
    caught, records = entrants(model)
    births, n_classes = _owners_births(model), model.entry.n_classes
    yields = (births * records).sum()
    if model.entry.shared:
        yields = yields.sum()[None]
    return [(class_means(model, caught), 1.0), (yields, -n_classes), (births.sum(), n_classes)]


def entry_prior(model: Structure) -> Logs:
    """The prior on each group's shares of the births, up to a constant."""
    if model.entry_prior.family == "RecordShare":
        return _record_share(model)
    births, entry = _owners_births(model), model.entry
    exponent = model.entry_prior.arguments[0] - 1
    return [(_class_totals(model), exponent), (births.sum(), -exponent * entry.n_classes)]


def births_jacobian(model: Structure) -> Logs:
    """Going from (N, shares) to d coefficients that sum to N divides the density by N^(d - 1).

    A group that shares the first group's entry has one coefficient, its N over the first group's.
    One that shares its N has only shares.
    """
    entry, sizes = model.entry, _owners_births(model).sum()
    if entry.same_size:
        return [(sizes[0], 1 - entry.n_classes[0])]
    sharers = model.design.n_groups - 1 if entry.shared else 0
    return [(sizes, sharers + 1 - entry.n_classes)]


def ordering_rate(model: Structure) -> Predictor | None:
    """The rate that puts the mixture classes in order, unless the user has told them apart."""
    by_mixture = [p for p in model.predictors.values() if "mixture" in p.grid.dims]
    for predictor in by_mixture:
        constants = np.nan_to_num(predictor.constants, nan=-1)[predictor.grid.row_of]
        own_prior = any(
            name.startswith((f"{predictor.name}[", f"{predictor.name}_effects"))
            for name in model.specification.priors
        )
        if own_prior or np.ptp(constants, axis=1).any():
            return None
    rates = [model.predictors[name] for name in ORDERED_BY]
    return next((rate for rate in rates if rate in by_mixture and rate.blocks), None)


def mixture_means(model: Structure, rate: Predictor) -> Term:
    """(class,): the mean of a rate's estimated values in each mixture class."""
    rows = model.likelihood.captures.rates.parameters[model.rows[rate.name]][rate.free]
    member = rate.grid.index["mixture"][rate.free] == np.arange(model.coordinates.mixture)[:, None]
    return (rows * (member / member.sum(axis=1, keepdims=True))).sum()


def class_order(model: Structure) -> Logs:
    """A smooth preference for classes in falling order: prod_i w_i / (w_i + w_(i+1) + ...).

    w is a power of the class's odds. The product sums to 1 over the orders of any classes, so it
    only chooses their labels and leaves N alone. A hard limit would make NUTS diverge where two
    classes are alike.
    """
    if (rate := ordering_rate(model)) is None:
        return []
    means = mixture_means(model, rate)
    odds = means / (1 - means)
    later, earlier = np.triu_indices(model.coordinates.mixture, 1)[::-1]
    ratios = odds[later] / odds[earlier]
    for _ in range(SQUARINGS):
        ratios = ratios * ratios
    of_class = earlier == np.arange(model.coordinates.mixture - 1)[:, None]
    return [(1 + (ratios * of_class).sum(), -1.0)]


def joint_priors(model: Structure) -> dict[str, Logs]:
    if model.survival_only:
        return {"class_order": class_order(model)}
    return {
        "entry_prior": entry_prior(model),
        "births_jacobian": births_jacobian(model),
        "class_order": class_order(model),
    }
