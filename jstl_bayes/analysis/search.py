"""The search for a model, by the steps and terms in :mod:`.terms`."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from jstl_bayes.analysis.candidates import Candidate, Workers, maximum_near, try_model
from jstl_bayes.analysis.facts import Facts
from jstl_bayes.analysis.terms import MARGIN, NOT_RULED_OUT, RIVALS, STEPS, Term, with_terms
from jstl_bayes.inference.estimates import Estimate
from jstl_bayes.inference.mle.fitting import MLEResult, completed
from jstl_bayes.inference.search import STARTS
from jstl_bayes.model.specification import Specification
from jstl_bayes.model.structure import Structure

type Terms = frozenset[Term]

NO_TERMS: Terms = frozenset()


def lacks_answer(estimates: Sequence[Estimate]) -> bool:
    """Whether a fit leaves N, or every survival, without an estimate."""
    sizes, survival = (
        [row.status == "confounded" for row in estimates if row.key.parameter == name]
        for name in ("N", "phi")
    )
    return any(sizes) or all(survival)


def _are_rivals(one: Term, other: Term) -> bool:
    return one.name == other.name or any({one.name, other.name} <= {*names} for names in RIVALS)


def _neighbours(terms: Terms, offered: Sequence[Term]) -> Iterator[Terms]:
    """The models with one term fewer, with one more, or with a rival in the place of one."""
    taken = {term.name for term in terms}
    first_forms = {term.name: term for term in reversed(offered) if term.name not in taken}
    further = [term for term in offered if term in first_forms.values()]
    yield from (terms | {term} for term in further)
    for own in (term for term in offered if term in terms):
        yield terms - {own}
        others = [term for term in offered if term.name not in taken - {own.name} and term != own]
        yield from (terms - {own} | {other} for other in others if _are_rivals(own, other))


class Search:
    """The models that have been tried, and the way from the simplest to the best.

    ``c_hat`` may be changed between runs, and no model is then fitted twice.
    """

    def __init__(self, facts: Facts, workers: Workers) -> None:
        self.facts, self.workers, self.c_hat = facts, workers, 1.0
        self.data = facts.data
        self._sample_size = facts.base.histories.n_captures
        self.tried: dict[Terms, Candidate] = {}
        self._results: dict[Terms, MLEResult] = {}
        self.result(NO_TERMS)  # what is wrong with the simplest model is the user's to mend

    def specification(self, terms: Terms) -> Specification:
        return replace(self.facts.base.specification, **with_terms(self.facts.base, terms))

    def criterion(self, terms: Terms) -> float:
        return self.tried[terms].criterion(self._sample_size, self.c_hat)

    def _score(self, terms: Terms) -> float:
        return self.criterion(terms) + MARGIN * len(terms)

    def result(self, terms: Terms) -> MLEResult:
        """A model's whole fit, from several starts. It updates the entry in ``tried``."""
        if terms not in self._results:
            model = Structure(self.data, self.specification(terms))
            result = completed(maximum_near(model, self.tried.get(terms), STARTS))
            found = Candidate(
                model.specification,
                "ok",
                "",
                result.log_likelihood,
                result.n_parameters,
                result.values,
            )
            if not result.converged:
                found = replace(found, status="not_converged", remark="the fit did not converge")
            elif lacks_answer(result.estimates):
                found = replace(
                    found, status="unidentified", remark="N or survival is not identified"
                )
            self._results[terms], self.tried[terms] = result, found
        return self._results[terms]

    def _fit(self, title: str, models: Sequence[Terms], near: Terms) -> None:
        new = [terms for terms in dict.fromkeys(models) if terms not in self.tried]
        jobs = [(self.data, self.specification(terms), self.tried[near]) for terms in new]
        if jobs:
            self.tried.update(
                zip(new, self.workers.run(f"Trying {title}", try_model, jobs), strict=True)
            )

    def _can_be_chosen(self, terms: Terms) -> bool:
        """If even the simplest model has no answer, the others need have none either."""
        return self.tried[terms].status in ("ok", self.tried[NO_TERMS].status) and (
            self.tried[terms].status != "not_converged" or not terms
        )

    def _step(self, title: str, offered: Sequence[Term], terms: Terms) -> Terms:
        while True:
            neighbours = list(_neighbours(terms, offered))
            self._fit(title, neighbours, terms)
            best = min(filter(self._can_be_chosen, [terms, *neighbours]), key=self._score)
            if best == terms:
                return terms
            terms = best

    def _climb(self) -> Terms:
        terms = NO_TERMS
        for title, texts in STEPS.items():
            offered = [t for t in self.facts.terms if any(text in t.name for text in texts)]
            terms = self._step(title, offered, terms)
        return terms

    def run(self) -> Terms:
        """The best model that proves, in its whole fit, to have converged on an answer."""
        while True:
            terms = self._climb()
            self.result(terms)
            if self._can_be_chosen(terms):
                return terms

    def not_ruled_out(self, chosen: Terms) -> list[Terms]:
        """The other models near the best, less any that a simpler one beats (Richards 2008).

        Without that rule every needless term would count, since it costs only 2.
        """
        fitted = [t for t, found in self.tried.items() if found.status in ("ok", "unidentified")]
        limit = min(map(self.criterion, filter(self._can_be_chosen, self.tried))) + NOT_RULED_OUT
        return [
            terms
            for terms in fitted
            if terms != chosen
            and self.criterion(terms) < limit
            and not any(t < terms and self.criterion(t) < self.criterion(terms) for t in fitted)
        ]
