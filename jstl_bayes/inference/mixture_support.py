"""Whether the data support a mixture's classes, and whether they bound N under it.

Animals that are almost never caught can be added to any population at little cost in likelihood
(Link 2003). So the model is refitted with its last class empty, and with it almost uncatchable.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jstl_bayes.errors import InputError
from jstl_bayes.inference.objective import likelihood_objective
from jstl_bayes.inference.search import STARTS, climb, from_start
from jstl_bayes.inference.starting import guess, with_rows
from jstl_bayes.model.joint_priors import ordering_rate
from jstl_bayes.model.structure import Held, Structure
from jstl_bayes.warning_kinds import of_model

ALMOST_UNCATCHABLE = 0.002
INTERVAL_DROP = 1.92  # of the log-likelihood, at the ends of a 95% interval


class Support(NamedTuple):
    warnings: tuple[str, ...] = ()
    unbounded: bool = False


def _restricted(model: Structure, held: Held) -> Structure | None:
    """The model with more values fixed, or None if the user's own fixed values rule that out."""
    try:
        restricted = Structure(model.ungrouped, replace(model.specification, priors={}), held)
    except InputError:
        return None
    return restricted if restricted.n_coefficients < model.n_coefficients else None


def _best_without(model: Structure, label: int) -> float:
    """The highest log-likelihood if one class is empty."""
    fewer = _restricted(model, {"mixture_share": {str(label): 0.0}})
    return climb(likelihood_objective(fewer), 1).value if fewer else -np.inf


def _fits_if_unseen(model: Structure, label: int, height: float, if_empty: float) -> bool:
    """Whether the log-likelihood passes a height with one class almost uncatchable.

    The class may be of any size. ``if_empty`` is what is reached where it has no animals at all.
    """
    if not (unseen := _restricted(model, {"p": {f"mixture={label}": ALMOST_UNCATCHABLE}})):
        return False
    if if_empty > height:
        return True
    objective, start = likelihood_objective(unseen), guess(unseen)
    if (peak := climb(objective, 1)).value > height:
        return True
    if len(unseen.predictors["mixture_share"].free) < (classes := model.coordinates.mixture):
        return False
    with_rows(unseen, start, "mixture_share", np.where(np.arange(classes) == label - 1, 1, 0.05))
    start[unseen.slices["entry_births"]] *= 20 / (classes - 1)
    return from_start(objective, objective.point(start), [peak]).value > height


def _support(model: Structure, by_class: list[str], highest: float) -> Support:
    classes, warnings = model.coordinates.mixture, []
    # Classes that the user has not told apart are interchangeable, so one stands for all.
    labels = [classes] if ordering_rate(model) else range(classes, 0, -1)
    without = {label: _best_without(model, label) for label in labels}
    if (gain := highest - max(without.values())) < len(by_class):
        simpler = "without --mixture" if classes == 2 else f"with --mixture {classes - 1}"
        values = {"classes": classes, "gain": max(gain, 0), "simpler": simpler}
        warnings.append(of_model.MIXTURE_UNSUPPORTED(**values))
    for label in labels if "p" in by_class and not model.survival_only else []:
        if _fits_if_unseen(model, label, highest - INTERVAL_DROP, without[label]):
            return Support((*warnings, of_model.N_UNBOUNDED(label=label)), unbounded=True)
    return Support(tuple(warnings))


def mixture_support(model: Structure, highest: float | None = None) -> Support:
    """``highest`` is the maximum of the conditional log-likelihood, if that has been found."""
    by_class = [name for name, rate in model.predictors.items() if "mixture" in rate.grid.dims]
    if len(by_class) < 2:
        return Support((of_model.MIXTURE_UNUSED(),) * len(by_class))
    if "mixture_support" not in model.findings:
        if highest is None:
            highest = climb(likelihood_objective(model), STARTS).value
        model.findings["mixture_support"] = _support(model, by_class, highest)
    return model.findings["mixture_support"]
