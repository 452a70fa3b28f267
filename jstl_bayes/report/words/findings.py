"""What an analysis found and how, in tables and sentences for both the screen and the page."""

from collections.abc import Iterator, Sequence

from jstl_bayes.analysis.advice import as_flags
from jstl_bayes.analysis.analyse import Analysed
from jstl_bayes.analysis.ranges import Figure
from jstl_bayes.analysis.terms import MARGIN, NOT_RULED_OUT
from jstl_bayes.checks.fit_tests import MISFIT_BELOW, FitTest
from jstl_bayes.errors import listed
from jstl_bayes.formats.doubt import counted
from jstl_bayes.report.words import references
from jstl_bayes.report.words.answer import assumed_ages, survival_period
from jstl_bayes.report.words.behaviour import behaviours
from jstl_bayes.report.words.trust import verdict

type Table = list[list[str]]

NOTICEABLE = 0.1  # of the 95% interval's width: what a cause must add to the range to be named
_NAMES = {
    "N": "N, animals ever present",
    "alive": "alive at occasion {}",
    "phi": "survival (phi)",
    "recycled": "records recycled",
}
# For each cause: what it is, and the fieldwork that would remove it.
_CAUSES = {
    "sampling": ("chance in which animals were caught", "catch more of them at each occasion"),
    "ends": (
        "not knowing capture at the first occasion, or survival over the last interval",
        "visit twice within the first and last occasions, or record effort",
    ),
    "models": (
        "other models that the data do not rule out",
        "visit twice within each occasion, or add occasions",
    ),
    "joint_loss": (
        "not knowing how often an animal loses all its tags at once (joint loss)",
        "give some animals a permanent mark, such as a brand or a genotype, or state --joint-loss",
    ),
    "marks": (
        "how loosely the permanent marks measure the loss of all tags at once (joint loss)",
        "give more animals a permanent mark",
    ),
    "misfit": (
        "the misfit that remains",
        "record what makes the animals differ, such as sex or age",
    ),
}
_GOOD = "The fitting went well, and the model passes its tests. Quote the range with the estimate."
_ROLES = {"chosen": "chosen", "in_range": "in the range", "ruled_out": ""}


def _number(name: str, value: float) -> str:
    return f"{value:.3f}" if name == "phi" else f"{value:,.0f}"


def _span(name: str, limits: Sequence[float]) -> str:
    return " to ".join(_number(name, limit) for limit in limits)


def answer_table(result: Analysed) -> Table:
    """Each headline figure with its interval and its range."""
    rows = [["", "estimate", "95% interval", "range"]]
    for name, label in _NAMES.items():
        if figure := result.answer[name]:
            limits = ((figure.lower, figure.upper), (figure.range_lower, figure.range_upper))
            spans = [_span(name, each) for each in limits]
            rows.append([label.format(figure.occasion), _number(name, figure.estimate), *spans])
        elif name == "phi" or (name == "N" and not result.model.survival_only):
            rows.append([label, "not identified", "", ""])
    return rows


def _widening(figure: Figure) -> dict[str, float]:
    """What each cause adds to the range, with the greatest first."""
    added, width = {}, 0.0
    for cause, (lower, upper) in figure.widened_by.items():
        added[cause], width = upper - lower - width, upper - lower
    least = NOTICEABLE * (figure.upper - figure.lower)
    return {
        cause: added[cause]
        for cause in sorted(added, key=lambda c: -added[c])
        if added[cause] > least
    }


def _range_sentences(result: Analysed) -> Iterator[str]:
    name = "N" if result.answer["N"] else "phi"
    if not (figure := result.answer[name]) or not (causes := list(_widening(figure))):
        return
    yield "The range is not a 95% interval: it spans the intervals of all that the data leave open."
    further = [_CAUSES[cause][0] for cause in causes if cause != "sampling"]
    if further:
        yield f"For {name}, it is widened by {', and by '.join(further)}."
    cures = [_CAUSES[cause][1] for cause in causes[:2]]
    yield f"To narrow it, {'; and '.join(cures)}."


def _meanings(result: Analysed) -> Iterator[str]:
    model = result.model
    if model.survival_only:
        yield "This is a model of survival only, so it gives no number of animals."
    elif result.answer["alive"] and model.reports("leave"):
        yield "The animals alive include those that were away."
    if result.answer["phi"]:
        of_whom = " of residents" * model.reports("transient")
        of_whom += " in the oldest class" * ("animal_age" in model.predictors["phi"].grid.dims)
        mean = ", on average" * bool({*model.predictors["phi"].grid.dims} - {"animal_age"})
        yield f"Survival is that{of_whom} {survival_period(model.design)}{mean}."
    yield from filter(None, [assumed_ages(result)])


def _search_sentence(result: Analysed) -> str:
    chosen = next(model for model in result.models if model["role"] == "chosen")
    found = (
        f"the best adds {as_flags(chosen['arguments'])}"
        if result.terms
        else "none needed a further term"
    )
    if len(result.models) == 1:
        return "What you gave left nothing to search for."
    return f"Of {len(result.models)} models tried, {found}."


def findings(result: Analysed) -> list[str]:
    """The paragraphs that follow the answer's table."""
    paragraphs = [
        " ".join(_meanings(result)),
        f"Verdict: {result.verdict}. {_GOOD if result.verdict == 'good' else verdict(result)}",
        " ".join([_search_sentence(result), *behaviours(result)]),
        " ".join(_range_sentences(result)),
    ]
    return list(filter(None, paragraphs))


def models_table(result: Analysed) -> Table:
    heading = ["Terms", f"Δ{result.models[0]['criterion']}", "Parameters", "N", ""]
    rows = [
        [
            as_flags(model["arguments"]) or "none",
            "" if model["delta"] is None else f"{model['delta']:.1f}",
            str(model["n_parameters"] or ""),
            "" if model["N"] is None else f"{model['N']:,.0f}",
            "; ".join(filter(None, [_ROLES[model["role"]], model["remark"]])),
        ]
        for model in result.models
    ]
    return [heading, *rows]


def _signed(test: FitTest) -> str:
    if test.z is None:
        return ""
    return f"{test.z:+.2f} ({test.lean:+.2f})" if test.studies else f"{test.z:+.2f}"


def tests_table(tests: Sequence[FitTest]) -> Table:
    rows = [
        [
            test.name,
            f"{test.statistic:.2f}",
            "" if test.df is None else str(test.df),
            _signed(test),
            ("<0.001" if test.p_value < 0.001 else f"{test.p_value:.3f}") + " fails" * test.fails,
            f"{test.studies} simulated studies" if test.studies else "chi-square",
        ]
        for test in tests
    ]
    return [["Test", "Statistic", "df", "Signed", "p-value", "From"], *rows] if rows else []


def search_methods(result: Analysed) -> str:
    """A paragraph for a methods section, which says that the model was chosen from the data."""
    tried = dict.fromkeys(term for model in result.models for term in model["terms"])
    n_rivals = sum(model["role"] == "in_range" for model in result.models)
    causes = {cause for figure in result.answer.values() if figure for cause in figure.widened_by}
    spans = [
        f"the intervals of the {counted(n_rivals, 'other model')} within {NOT_RULED_OUT:g} units "
        f"of the best that no simpler model beat ({references.NESTED_MODELS.cited})"
    ] * bool(n_rivals)
    spans += ["the lowest and highest values of the other occasions for the tied rates"] * (
        "ends" in causes
    )
    spans += ["joint losses from 0 to 0.10"] * ("joint_loss" in causes)
    spans += ["the joint losses at the ends of the marked animals' own 95% profile interval"] * (
        "marks" in causes
    )
    fit = f"It passed every test at p = {MISFIT_BELOW:g}."
    if failed := [test.name for test in result.checks if test.fails]:
        fit = f"It failed {listed(failed)}, so a c-hat of {result.c_hat:.2f} widened the range."
    return (
        f"The model was chosen from these data, by a stepwise search over {len(result.models)} "
        "models fitted by maximum likelihood, with the terms "
        f"{listed(tried, 30) or 'held as given'}. A term was kept if it lowered "
        f"{result.models[0]['criterion']} by more than {MARGIN:g}. We tested the chosen model by "
        f"3.SR, 3.Sm, 2.CT and 2.CL ({references.DIRECTED_TESTS.cited}) and by whole tables, "
        f"against studies simulated under it. {fit} Its 95% intervals do not allow for the search. "
        "So we also give a range, which spans those "
        f"intervals{''.join(f', and {span}' for span in spans)}."
    )
