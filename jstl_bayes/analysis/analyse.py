"""From data to an answer that can be defended: the tests, the search, the fit and the range."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from jstl_bayes.analysis.advice import as_flags
from jstl_bayes.analysis.candidates import Workers
from jstl_bayes.analysis.facts import Facts, facts_of
from jstl_bayes.analysis.figures import FIGURES, Figures, Sampled, figures_of
from jstl_bayes.analysis.final_fit import final_fit
from jstl_bayes.analysis.fit import Fit
from jstl_bayes.analysis.headline import doubts_about, headline_abundance, quotable
from jstl_bayes.analysis.ranges import Figure, Variant, ranged, sets_no_limit, variants_of
from jstl_bayes.analysis.search import NO_TERMS, Search, Terms
from jstl_bayes.analysis.terms import in_order, with_terms
from jstl_bayes.checks.fit_tests import FitTest, c_hat_of, fit_tests
from jstl_bayes.documents import check_keys
from jstl_bayes.errors import InputError, listed, unwarned, warn
from jstl_bayes.histories.records import TagHistories
from jstl_bayes.inference.bayes.settings import Settings, checked_seed
from jstl_bayes.inference.estimates import Key
from jstl_bayes.model.specification import Specification
from jstl_bayes.progress import progress
from jstl_bayes.warning_kinds import of_model, of_search
from jstl_bayes.warning_kinds.kind import kind_of, once

if TYPE_CHECKING:
    import pandas as pd

WIDE = 2.0  # the top of N's range over its bottom, beyond which an answer deserves caution


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Analysed(Fit):
    """The result of :func:`analyse`: the chosen model's :class:`Fit`, and how it was found.

    Attributes
    ----------
    answer
        ``N``, ``recycled``, ``phi`` and ``alive``, each a figure with its interval and its range,
        or None if the model does not give it. ``phi`` is the mean survival at the oldest age.
    terms
        The terms that the search added.
    tests, checks
        The tests of the simplest model, which point at causes, and those of the chosen one.
    c_hat
        What the range is widened by. It is 1 if the chosen model passes its checks.
    models
        A record for each model that was tried, with the best first.
    """

    answer: Mapping[str, Figure | None]
    terms: tuple[str, ...]
    checks: tuple[FitTest, ...]
    c_hat: float
    models: tuple[dict[str, Any], ...]

    @property
    def verdict(self) -> str:
        """``good``, ``caution`` or ``unreliable``. The warnings give the reasons."""
        doubts = doubts_about(self)
        return "good" if not doubts else "unreliable" if doubts[0].grave else "caution"

    def model_table(self) -> "pd.DataFrame":
        """The ``models`` as a table."""
        from jstl_bayes.inference.frame import EstimateTable

        table = EstimateTable(list(self.models))
        table["terms"] = [" + ".join(terms) or "none" for terms in table["terms"]]
        table["arguments"] = table["arguments"].map(as_flags)
        return table

    def __repr__(self) -> str:
        lines = [
            f"  {name}: {figure.estimate:.4g} (95% interval {figure.lower:.4g} to "
            f"{figure.upper:.4g}; range {figure.range_lower:.4g} to {figure.range_upper:.4g})"
            for name, figure in self.answer.items()
            if figure
        ]
        data = " of simulated data" * self.model.design.simulated
        heading = (
            f"Analysis{data}: verdict {self.verdict}; terms {listed(self.terms, 20) or 'none'}"
        )
        return "\n".join([heading, *lines])


def _names(terms: Terms) -> tuple[str, ...]:
    return tuple(term.name for term in in_order(terms))


def _checked_choice(search: Search, seed: int | None) -> tuple[Terms, tuple[FitTest, ...]]:
    """The best model and its checks. If those fail, it is chosen again with their c-hat."""

    def checks_of(terms: Terms) -> tuple[FitTest, ...]:
        result = search.result(terms)
        with progress("Checking the chosen model"):
            return fit_tests(result.model, result.values, seed, with_tables=True)

    first = search.run()
    checks = checks_of(first)
    search.c_hat = c_hat_of(checks)
    chosen = search.run()
    return chosen, checks if chosen == first else checks_of(chosen)


def _model_records(search: Search, chosen: Terms, variants: Sequence[Variant]) -> Iterator[dict]:
    rivals = {v.terms: v.figures for v in variants if v.cause in ("sampling", "models")}
    for terms in sorted(search.tried, key=search.criterion):
        found, figures = search.tried[terms], rivals.get(terms, {})
        is_fitted = bool(np.isfinite(search.criterion(terms)))
        yield {
            "terms": list(_names(terms)),
            "arguments": with_terms(search.facts.base, terms),
            "role": "chosen" if terms == chosen else "in_range" if terms in rivals else "ruled_out",
            "status": found.status,
            "remark": found.remark,
            "n_parameters": found.n_parameters if is_fitted else None,
            "log_likelihood": found.log_likelihood if is_fitted else None,
            "criterion": "QAICc" if search.c_hat > 1 else "AICc",
            "delta": search.criterion(terms) - search.criterion(chosen) if is_fitted else None,
            **{name: getattr(figures.get(name), "estimate", None) for name in ("N", "recycled")},
        }


def _own_figures(fit: Fit, by_mle: Figures, occasion: Any) -> Figures:
    """The final fit's figures, less any that rest on a value fixed to remove a confounding."""
    own = (
        by_mle
        if fit.posterior is None
        else figures_of(Sampled.of_posterior(fit.posterior), occasion)
    )
    return {name: row for name, row in own.items() if name != "N" or Key("N") in quotable(fit)}


def _range_warnings(
    answer: Mapping[str, Figure | None], own: Figures, variants: Sequence[Variant]
) -> Iterator[str]:
    if not answer["phi" if variants[0].specification.survival_only else "N"]:
        yield of_search.NO_ANSWER()
    if open_ended := [v.terms for v in variants if v.cause == "models" and sets_no_limit(v, own)]:
        added = [name for terms in open_ended for name in _names(terms - variants[0].terms)]
        yield of_search.RIVAL_UNBOUNDED(terms=listed(dict.fromkeys(added)) or "fewer terms")
    if (size := answer["N"]) and size.range_upper > WIDE * size.range_lower:
        yield of_search.WIDE_RANGE(ratio=size.range_upper / max(size.range_lower, 1))


def _misfit_warnings(checks: Sequence[FitTest]) -> Iterator[str]:
    if failed := [test for test in checks if test.fails]:
        found = "; ".join(of_search.finding(test.name, test.lean) for test in failed)
        yield of_search.MISFIT_REMAINS(found=found, c_hat=c_hat_of(checks))


def _unanswered(found: Sequence[str], facts: Facts) -> list[str]:
    """A fit's warnings, less the question of recycling if the user has answered it."""
    asks = of_model.RECYCLING_IGNORED.name
    return [text for text in found if kind_of(text) != asks or "recycling" not in facts.held]


def _analysed(search: Search, method: str, seed: int | None, sampling: dict[str, Any]) -> Analysed:
    simplest = search.result(NO_TERMS)
    tests = fit_tests(simplest.model, simplest.values, seed)
    chosen, checks = _checked_choice(search, seed)
    fit, facts = final_fit(search, chosen, method, seed, sampling), search.facts
    occasion = alive.key.occasion if (alive := headline_abundance(fit)) else None
    variants, c_hat = variants_of(search, chosen, occasion), c_hat_of(checks)
    own = _own_figures(fit, variants[0].figures, occasion)
    answer = {name: ranged(fit.model, name, own, variants, c_hat) for name in FIGURES}
    found = [*facts.warnings, *_misfit_warnings(checks), *_range_warnings(answer, own, variants)]
    fit = replace(
        fit,
        warnings=once([*found, *_unanswered(fit.warnings, facts)]),
        notes=(*fit.notes, *facts.notes),
        tests=tests,
    )
    return Analysed(
        **vars(fit),
        answer=answer,
        terms=_names(chosen),
        checks=checks,
        c_hat=c_hat,
        models=tuple(_model_records(search, chosen, variants)),
    )


def facts_and_sampling(
    settings: Mapping[str, Any], method: str, caller: str
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The settings that were given, checked and split into the model's and the sampler's."""
    if method not in ("both", "mle", "nuts"):
        raise InputError(f"method must be both, mle or nuts, not {method!r}.")
    of_the_model, of_sampler = (
        [item.name for item in fields(kind)] for kind in (Specification, Settings)
    )
    check_keys(settings, [*of_the_model, *of_sampler], f"the arguments of {caller}")
    given = {name: value for name, value in settings.items() if value is not None}
    sampling = {name: given.pop(name) for name in of_sampler if name in given}
    Settings.of(sampling)
    return given, sampling


def analyse(
    data: TagHistories,
    recycling: bool | None = None,
    *,
    method: str = "both",
    without: str | Sequence[str] = (),
    seed: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    **settings: Any,
) -> Analysed:
    """Search for a model of these data, fit it, check it, and give each figure a range.

    Parameters
    ----------
    recycling
        Whether an animal that lost every tag would have been tagged again as new. It must be given
        where tag loss is seen, because no data can say.
    method
        ``"mle"`` leaves out the Bayesian fit.
    without
        Terms that the fieldwork rules out, such as ``"p:mixture"``, or ``"group"`` for every rate.
    workers, scheduler
        The number of processes that fit candidates, or the address of a Dask scheduler. They do
        not change the answer.
    settings
        Arguments of :class:`Model`, and of :meth:`Model.sample`. Whatever is given is a fact, and
        is held: ``p="~1"`` keeps every term out of p, and ``transients=0`` rules those out.
    """
    given, sampling = facts_and_sampling(settings | {"recycling": recycling}, method, "analyse")
    with (
        progress("Analysing", shown=sampling.get("progressbar", True)),
        unwarned(),
    ):
        facts = facts_of(data, given, without)
        search = Search(facts, Workers.suiting(data, workers, scheduler))
        result = _analysed(search, method, checked_seed(seed), sampling)
    warn(result.warnings)
    return result
