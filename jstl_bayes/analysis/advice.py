"""What to add to a model that fails a test. Nothing is suggested that has not been tried."""

import shlex
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

from jstl_bayes.analysis.candidates import FAILURES, Candidate, maximum_near, try_model
from jstl_bayes.analysis.joint_loss_range import stand_ins
from jstl_bayes.analysis.search import lacks_answer
from jstl_bayes.analysis.terms import (
    FREE_ENTRY,
    MARGIN,
    POINTS_TO,
    TERMS,
    Arguments,
    Term,
    with_terms,
)
from jstl_bayes.histories.records import TagHistories
from jstl_bayes.inference.mle.fitting import completed
from jstl_bayes.model.formulas import Formula
from jstl_bayes.model.structure import Structure
from jstl_bayes.warning_kinds.of_search import TO_SEARCH

SLOW = "p:mixture"  # tried only if nothing else helps


def as_flags(arguments: Arguments) -> str:
    """Arguments of a model, as they are typed at a terminal."""
    words = []
    for name, value in arguments.items():
        flag = name.replace("_", "-")
        if isinstance(value, bool):
            words.append(f"--{flag}" if value else f"--no-{flag}")
        else:
            words.append(f"--{flag} {shlex.quote(str(value))}")
    return " ".join(words)


def _lacks(model: Structure, term: Term) -> bool:
    """Whether a term is new to the model, and would not undo a value that the user fixed."""
    if term == FREE_ENTRY:
        return model.specification.entry.replace(" ", "") != "~time" or model.entry.shared
    setting = model.predictors[term.rate].setting
    if term.text == "1":
        return model.specification.setting(term.rate) is None and not model.reports(term.rate)
    added = Formula.parse(term.rate, f"~{term.text}").variables
    return isinstance(setting, Formula) and added.isdisjoint(setting.all_variables)


class Adviser:
    """Tries the terms that a failed test points to, each once, by maximum likelihood."""

    def __init__(self, model: Structure, data: TagHistories) -> None:
        self._model, self._data = model, data
        self._tried: dict[Term, Candidate] = {}
        self._answers: dict[Term, bool] = {}
        self._size = data.n_captures

    @cached_property
    def _plain(self) -> Structure:
        changes: Arguments = {"priors": {}, **stand_ins(self._model)}
        return Structure(self._data, replace(self._model.specification, **changes))

    @cached_property
    def _own(self) -> Candidate:
        return try_model(self._data, self._plain.specification, None)

    def _gain(self, term: Term) -> float:
        if term not in self._tried:
            wider = replace(self._plain.specification, **with_terms(self._plain, [term]))
            self._tried[term] = try_model(self._data, wider, self._own)
        if self._tried[term].status != "ok" or self._own.parameters is None:
            return 0.0
        return self._own.criterion(self._size) - self._tried[term].criterion(self._size)

    def _keeps_answer(self, term: Term) -> bool:
        if term not in self._answers:
            self._answers[term] = self._has_answer(self._tried[term])
        return self._answers[term]

    def _has_answer(self, found: Candidate) -> bool:
        try:
            result = completed(maximum_near(Structure(self._data, found.specification), found))
        except FAILURES:
            return False
        return result.converged and not lacks_answer(result.estimates)

    def _helpful(self, test: str) -> Iterator[Term]:
        """The terms that fit better, with the best first."""
        forms = {term.name: term for term in reversed((*TERMS, FREE_ENTRY))}
        terms = [forms[name] for name in POINTS_TO[test]]
        terms = [term for term in terms if term.suits(self._model) and _lacks(self._model, term)]
        for is_slow in (False, True):
            tried = [term for term in terms if (term.name == SLOW) == is_slow]
            yield from (
                t for t in sorted(tried, key=self._gain, reverse=True) if self._gain(t) > MARGIN
            )

    def __call__(self, test: str) -> str:
        """A sentence or two of advice."""
        for term in filter(self._keeps_answer, self._helpful(test)):
            flags = as_flags(with_terms(self._model, [term]))
            return f"Try {flags}, which lowers AICc by {self._gain(term):.0f}. {TO_SEARCH}"
        return f"No single term cures this. {TO_SEARCH}"
