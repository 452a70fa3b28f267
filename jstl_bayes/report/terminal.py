"""A fit as ``jstl fit`` prints it: the answer, and then the tables behind it."""

import shutil
import textwrap
from collections.abc import Iterable, Sequence
from itertools import groupby

from jstl_bayes.analysis.fit import Fit
from jstl_bayes.checks.fit_tests import MISFIT_BELOW
from jstl_bayes.errors import listed
from jstl_bayes.inference.estimates import RESTATED, Estimate, Key
from jstl_bayes.model.description import data_line, formula_rows, title
from jstl_bayes.report import tables
from jstl_bayes.report.words.answer import opening

WIDEST_PROSE = 100
MOST_ROWS, KEPT_AT_EACH_END = 16, 6  # of one parameter, in the short table
_DETAILS = (*RESTATED, "gross_N", "growth", "births")
_MEANINGS = {
    "p": "p is the chance of capture at an occasion",
    "retention": "retention is the chance that one tag stays on for a unit of time",
    "unrecognised": "unrecognised is the chance that a tagless animal is taken for new",
    "leave": "leave is the chance of going away",
    "stay_away": "stay_away is the chance that an animal which is away stays away",
    "transient": "transient is the share that pass through once",
    "resight": "resight is the chance of being seen if not caught",
    "p_star": "p_star is the chance of capture at any visit of an occasion",
    "resident_N": "resident_N is N without the transients",
    "present": "present is the number alive at an occasion",
    "abundance": "abundance is the number expected to be alive at an occasion",
    "available": "available is the number expected to be alive and not away",
    "residents": "residents is the number expected to be alive and not transient",
}
_COORDINATES = {
    "since": "since counts the occasions since an animal was seen (its last class has all longer "
    "absences)",
    "recapture": "recapture is 1 after a capture at an earlier visit of the occasion",
}


def paragraphs(texts: Iterable[str], between: str = "\n") -> str:
    """Prose that is broken between words to fit the terminal."""
    width = min(max(shutil.get_terminal_size().columns, 40), WIDEST_PROSE) - 1
    return between.join(
        textwrap.fill(text, width, break_long_words=False, break_on_hyphens=False) for text in texts
    )


def _matters(key: Key, has_present: bool) -> bool:
    """Whether a row is among the rates, the totals, or the animals alive at each occasion."""
    if key.parameter in _DETAILS or key.parameter.endswith("_offsets"):
        return False
    if key.parameter in ("present" if has_present else "abundance", "available", "residents"):
        return key == Key(key.parameter, occasion=key.occasion)
    return key.parameter != "abundance" and (key.parameter != "recycled" or key.occasion is None)


def _main_rows(fit: Fit) -> list[Estimate]:
    """The rows that matter, and those whose intervals the user asked to have profiled."""
    has_present = any(row.key.parameter == "present" for row in fit.estimates)
    asked = set(fit.settings.get("profile") or ())
    return [
        row
        for row in fit.estimates
        if _matters(row.key, has_present) or {row.key.parameter, row.key.label} & asked
    ]


def _shortened(rows: Sequence[list[str]], whole: Sequence[str]) -> list[list[str]]:
    """The rows, less the middle of any parameter that has many and is not wanted ``whole``."""
    kept: list[list[str]] = []
    for parameter, group in groupby(rows, lambda row: row[0].partition("[")[0]):
        run = list(group)
        if len(run) > MOST_ROWS and parameter not in whole:
            gap = [f"({len(run) - 2 * KEPT_AT_EACH_END} more)", *[""] * (len(run[0]) - 1)]
            run = [*run[:KEPT_AT_EACH_END], gap, *run[-KEPT_AT_EACH_END:]]
        kept += run
    return kept


def _under_methods(heading: list[str], rows: Sequence[list[str]]) -> str:
    """The table with each method's name above its three columns, which keeps those narrow."""
    methods = heading[1::3]
    cells = [["", *["value", "sd", "95% interval"] * len(methods)], *rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    names = [name.ljust(sum(widths[3 * i + 1 : 3 * i + 4]) + 4) for i, name in enumerate(methods)]
    return "  ".join([" " * widths[0], *names]).rstrip() + "\n" + tables.aligned(cells)


def _meanings(fit: Fit, shown: Sequence[Estimate]) -> list[str]:
    parameters = {row.key.parameter for row in shown}
    per_visit = {"p": "p is the chance of capture at one visit"} if fit.model.design.visits else {}
    return [words for name, words in (_MEANINGS | per_visit).items() if name in parameters] + [
        words
        for name, words in _COORDINATES.items()
        if any(getattr(row.key, name) is not None for row in shown)
    ]


def _estimates(fit: Fit, every_row: bool) -> str:
    estimates = fit.estimates if every_row else _main_rows(fit)
    heading, *rows = tables.side_by_side(estimates, design=fit.model.design)
    if not every_row:
        profiled = [name.partition("[")[0] for name in fit.settings.get("profile") or ()]
        rows = _shortened(rows, profiled)
    meanings = _meanings(fit, estimates)
    legend = (
        f"Here {', '.join(meanings)}, and sd is the standard error. A label that stands alone in "
        "brackets is an occasion, or the interval that starts then."
    )
    if not every_row:
        example = ", such as the births at each occasion" * (not fit.model.survival_only)
        legend += f" Add --all to jstl fit for every row{example}."
    return f"{_under_methods(heading, rows)}\n\n{paragraphs([legend])}"


def _joint_losses(fit: Fit) -> str:
    rows = tables.joint_loss_table(fit)
    if not rows:
        return ""
    lines = tables.aligned([row[:-1] for row in rows]).splitlines()
    width = max(map(len, lines))
    remarked = [
        f"{line:<{width}}  {row[-1]}".rstrip() for line, row in zip(lines, rows, strict=True)
    ]
    return "\n".join([paragraphs([tables.joint_loss_caption(fit)]), *remarked])


def _formulas(fit: Fit) -> str:
    rows = formula_rows(fit.model)
    width = max(len(name) for name, _ in rows)
    heading = f"{title(fit.model)}: {data_line(fit.model)}"
    return "\n".join([heading, *(f"  {name:<{width}}  {text}" for name, text in rows)])


def _directed(fit: Fit) -> list[str]:
    made = [f"{test.p_value:.3f} for {test.name}" for test in fit.tests if test.df]
    if not made:
        return []
    return [
        f"The directed tests, which fail below {MISFIT_BELOW}, gave p-values of {listed(made)}."
    ]


def _predictive(fit: Fit) -> list[str]:
    if fit.predictive is not None:
        from jstl_bayes.checks.predictive import FLAG_BELOW, MEANINGS

        found = "; ".join(f"{p:.3f} for {MEANINGS[n]}" for n, p in fit.predictive.p_values.items())
        return [f"Predictive checks, which fail below {FLAG_BELOW}, gave p-values of {found}."]
    if fit.posterior is not None and fit.model.specification.individual:
        return ["There is no predictive check, because individual covariates cannot be simulated."]
    return []


def as_text(fit: Fit, every_row: bool = False) -> str:
    """What ``jstl fit`` prints, or with ``every_row`` what ``jstl fit --all`` does."""
    sections = [
        paragraphs(opening(fit), "\n\n"),
        _formulas(fit),
        _estimates(fit, every_row),
        _joint_losses(fit),
        paragraphs([*tables.diagnostic_lines(fit), *_directed(fit), *_predictive(fit), *fit.notes]),
    ]
    return "\n\n".join(filter(None, sections))
