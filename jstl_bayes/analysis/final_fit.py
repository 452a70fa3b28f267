"""The fit of the chosen model, from which an analysis takes its estimates."""

from dataclasses import replace
from typing import Any

from jstl_bayes.analysis.fit import Fit, fit
from jstl_bayes.analysis.search import Search, Terms, lacks_answer
from jstl_bayes.analysis.terms import with_terms
from jstl_bayes.inference.bayes.settings import Settings
from jstl_bayes.inference.model import Model
from jstl_bayes.warning_kinds import of_fitting, of_search

SMALL = 30  # records for each free number of births, below which they are drawn together
TUNE = 500  # steps, which is enough to settle, and leaves time for a second try
CAREFUL = 0.98  # the target acceptance of a second try
_UNSETTLED = {
    kind.name for kind in (of_fitting.CHAINS_DISAGREE, of_fitting.FEW_DRAWS, of_fitting.DIVERGENCES)
}


def _bayesian_model(search: Search, chosen: Terms) -> Model:
    """Time is a random effect, which needs no tie. So is entry, in a small study."""
    facts, model = search.facts, search.facts.model
    changes = with_terms(model, chosen, random_time=True)
    is_small = model.counts.n_records < SMALL * len(model.entry.owner)
    if is_small and "entry" not in facts.held and model.design.n_occasions > 3:
        changes["entry"] = "~(1|time)"
    return model.replace(**changes)


def _sampled(model: Model, method: str, seed: int | None, sampling: dict[str, Any]) -> Fit:
    """A fit by NUTS. One that does not settle is made again, with more and smaller steps."""
    method = "nuts" if model.has_random_effects else method
    quick: dict[str, Any] = {"tune": TUNE} | sampling
    first = fit(model, method, seed=seed, **quick)
    careful: dict[str, Any] = {"draws": 2 * Settings().draws, "target_accept": CAREFUL} | sampling
    if _UNSETTLED.isdisjoint(first.warning_kinds) or careful == sampling:
        return first
    return fit(model, method, seed=first.settings["seed"], **careful)


def final_fit(
    search: Search, chosen: Terms, method: str, seed: int | None, sampling: dict[str, Any]
) -> Fit:
    """By NUTS unless the method is ``mle``, or that gives no answer."""
    facts = search.facts
    plain = facts.base if facts.model.has_random_effects else facts.model
    plain = plain.replace(**with_terms(plain, chosen))
    if method == "mle":
        by_mle = fit(plain, "mle", seed=seed, near=search.result(chosen), **sampling)
        replaced = [of_search.RANDOM_AS_FIXED()] * facts.model.has_random_effects
        return replace(by_mle, warnings=(*by_mle.warnings, *replaced))
    sampled = _sampled(_bayesian_model(search, chosen), method, seed, sampling)
    if of_fitting.CHAINS_DISAGREE.name in sampled.warning_kinds:
        reason = f"did not converge (R-hat {sampled.diagnostics['max_rhat']:.2f})"
    elif lacks_answer(sampled.estimates) and not lacks_answer(search.result(chosen).estimates):
        reason = "left N or survival to the priors"
    else:
        return sampled
    by_mle = fit(plain, "mle", seed=seed, near=search.result(chosen))
    given_up = of_search.POSTERIOR_GIVEN_UP(reason=reason)
    return replace(by_mle, warnings=(*by_mle.warnings, given_up))
