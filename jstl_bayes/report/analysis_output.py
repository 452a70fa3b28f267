"""An analysis as ``jstl analyse`` prints it, and as JSON."""

from dataclasses import asdict
from typing import Any

from jstl_bayes.analysis.analyse import Analysed
from jstl_bayes.analysis.fit import Fit
from jstl_bayes.model.description import data_line
from jstl_bayes.report import tables
from jstl_bayes.report.terminal import paragraphs
from jstl_bayes.report.words.findings import answer_table, findings


def as_text(result: Analysed) -> str:
    """One screen: the answer, the verdict, what the animals do, and what would narrow the range."""
    how = "Bayesian" if result.posterior is not None else "maximum-likelihood"
    heading = f"From {data_line(result.model)}, the {how} answer is:"
    questions = [note for note in result.notes if "?" in note]
    prose = paragraphs([*findings(result), *questions], "\n\n")
    return "\n\n".join([paragraphs([heading]), tables.aligned(answer_table(result)), prose])


def as_json(fit: Fit) -> dict[str, Any]:
    """What ``jstl fit --json`` prints, and for an analysis what it found besides."""
    if not isinstance(fit, Analysed):
        return tables.as_json(fit)
    return tables.as_json(fit) | {
        "answer": {name: figure and asdict(figure) for name, figure in fit.answer.items()},
        "verdict": fit.verdict,
        "terms": list(fit.terms),
        "tests": [asdict(test) for test in fit.tests],
        "checks": [asdict(test) for test in fit.checks],
        "c_hat": fit.c_hat,
        "models": list(fit.models),
    }
