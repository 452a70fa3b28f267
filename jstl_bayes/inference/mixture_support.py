"""Whether the data support a mixture's classes, and whether they bound N under it.

Animals that are almost never caught can be added to any population at little cost in likelihood
(Link 2003). So the model is refitted with its last class empty, and with it almost uncatchable.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jstl_bayes.inference.estimates import FOLLOWING, Key
from jstl_bayes.inference.newton import maximise
from jstl_bayes.inference.objective import likelihood_objective
from jstl_bayes.inference.search import climb
from jstl_bayes.inference.starting import guess, with_rows
from jstl_bayes.model.structure import Held, Structure, once_a_model

ALMOST_UNCATCHABLE = 0.002
_SPOILT = ("N", "births", "abundance", "mixture_share", *FOLLOWING)
INTERVAL_DROP = 1.92  # of the log-likelihood, at the ends of a 95% interval


class Support(NamedTuple):
    warnings: tuple[str, ...] = ()
    unbounded: bool = False

    def spoils(self, key: Key) -> bool:
        """Whether a reported value could be far larger, or smaller, and fit as well."""
        return self.unbounded and key.parameter in _SPOILT


def _restricted(model: Structure, held: Held) -> Structure | None:
    """The model with more values fixed, or None if the user has fixed them already."""
    restricted = Structure(model.ungrouped, replace(model.specification, priors={}), held)
    return restricted if restricted.n_coefficients < model.n_coefficients else None


def _mostly_unseen(model: Structure) -> float:
    """The highest log-likelihood of a model whose last class is almost uncatchable."""
    objective, start, classes = likelihood_objective(model), guess(model), model.coordinates.mixture
    if len(model.predictors["mixture_share"].free) == classes:
        with_rows(model, start, "mixture_share", np.r_[np.full(classes - 1, 0.05), 1.0])
        start[model.slices["entry_births"]] *= 20 / (classes - 1)
    return max(climb(objective, 1).value, maximise(objective, objective.point(start), 0.5).value)


@once_a_model
def mixture_support(model: Structure) -> Support:
    classes = model.coordinates.mixture
    if classes == 1:
        return Support()
    rates = [n for n, p in model.predictors.items() if "mixture" in p.grid.dims]
    if rates == ["mixture_share"]:
        unused = "No rate depends on the mixture, so it changes nothing. Try --p '~mixture'."
        return Support((unused,))
    best, warnings, unbounded = climb(likelihood_objective(model), 2).value, [], False
    if fewer := _restricted(model, {"mixture_share": {str(classes): 0.0}}):
        gain = best - climb(likelihood_objective(fewer), 1).value
        if gain < len(rates):
            simpler = "without --mixture" if classes == 2 else f"with --mixture {classes - 1}"
            warnings.append(
                f"The data do not support {classes} mixture classes: they merge, or one is almost "
                f"empty. The last class raises the log-likelihood by only {max(gain, 0):.1f}, so "
                f"the classes' own rates and shares mean little. Fit the model {simpler}."
            )
    held = {"p": {f"mixture={classes}": ALMOST_UNCATCHABLE}}
    if "p" in rates and (unseen := _restricted(model, held)):
        unbounded = best - _mostly_unseen(unseen) < INTERVAL_DROP
    if unbounded:
        warnings.append(
            "With this mixture the data put no upper limit on N: a large class of animals with p "
            "near 0 fits about as well. N, births and abundance are not identified, and their "
            "posteriors depend on the priors. Use fewer classes, or fix the lowest p at values "
            f"that you can defend, as in --fix 'p[mixture={classes}]=0.1'."
        )
    return Support(tuple(warnings), unbounded)
