"""The levels that ``tie_first`` and ``tie_last`` tie to others, and what rests on that."""

import ast
from collections.abc import Iterator
from typing import NamedTuple

from jstl_bayes.histories.axes import AXES
from jstl_bayes.histories.design import Label
from jstl_bayes.model.entry import entry_formula
from jstl_bayes.model.formulas import Formula
from jstl_bayes.model.structure import Structure


class Tie(NamedTuple):
    """One level of a factor, whose effect is that of the level ``to``, or the mean of the rest."""

    parameter: str
    factor: str
    end: str  # "first" or "last"
    to: str | None
    occasion: Label | None  # the level, where the factor is time

    def in_words(self, verb: str = "is") -> str:
        """What is assumed, as a clause."""
        level = f"the {self.end} level of {self.factor}"
        others, noun = "the mean of its values at the other levels", "level"
        if self.occasion is not None:
            is_interval = "interval" in AXES.get(self.parameter, ())
            noun = "the interval from occasion" if is_interval else "occasion"
            level = f"{noun} {self.occasion}"
            others = f"the mean of its values for the other {'interval' if is_interval else noun}s"
        scale = "log" if self.parameter == "entry" else "logit"
        target = f"{others}, on the {scale} scale"
        if self.to is not None:
            target = f"its value for {noun} {self.to}"
        return f"{self.parameter} for {level} {verb} tied to {target}"


def _tied_occasion(model: Structure, formula: Formula, end: str) -> Label:
    """The first or last of the occasions at which a formula's parameter is estimated."""
    occasions = model.design.occasions
    if formula.parameter == "entry":
        return occasions[1 if end == "first" else -1]
    predictor = model.predictors[formula.parameter]
    times = predictor.grid.index[predictor.grid.time][predictor.free]
    return occasions[times.min() if end == "first" else times.max()]


def _ties_in(model: Structure, formula: Formula) -> Iterator[Tie]:
    for call in formula.calls:
        if (function := ast.unparse(call.func)) in ("tie_first", "tie_last"):
            factor, end = ast.unparse(call.args[0]), function.removeprefix("tie_")
            to = ast.unparse(call.keywords[0].value).strip("'") if call.keywords else None
            occasion = _tied_occasion(model, formula, end) if factor == "time" else None
            yield Tie(formula.parameter, factor, end, to, occasion)


def ties(model: Structure) -> list[Tie]:
    settings = [predictor.setting for predictor in model.predictors.values() if predictor.blocks]
    formulas = [*settings, entry_formula(model.specification.entry)]
    found = (tie for each in formulas if isinstance(each, Formula) for tie in _ties_in(model, each))
    return list(dict.fromkeys(found))


def occasions_resting_on(model: Structure, tie: Tie) -> tuple[Label, ...]:
    """The occasions, at one end of the study, whose numbers of animals can rest on a tie."""
    occasions = model.design.occasions
    if tie.occasion is None:
        return ()
    position = occasions.index(tie.occasion)
    if tie.end == "first":
        return occasions[: position + 1]
    return occasions[position + ("interval" in AXES.get(tie.parameter, ())) :]
