"""One self-contained HTML page about a fit."""

from dataclasses import replace
from typing import Any

import jinja2

from jstl_bayes._version import __version__
from jstl_bayes.analysis.analyse import Analysed
from jstl_bayes.analysis.fit import Fit
from jstl_bayes.analysis.fit_check import with_checks
from jstl_bayes.checks.overlap import prior_overlap
from jstl_bayes.checks.power_scaling import power_scaling, prior_warnings
from jstl_bayes.files import PathLike, write_text
from jstl_bayes.model import description
from jstl_bayes.report import tables
from jstl_bayes.report.page import page_tables
from jstl_bayes.report.page.page_figures import MOST_GROUPS, page_images
from jstl_bayes.report.provenance import provenance_of
from jstl_bayes.report.words import findings
from jstl_bayes.report.words.answer import opening
from jstl_bayes.report.words.glossary import terms
from jstl_bayes.report.words.methods import methods_text
from jstl_bayes.report.words.references import cited_in
from jstl_bayes.warning_kinds.kind import once


def template(name: str) -> jinja2.Template:
    """One of the pages. It escapes every value that it is given."""
    loader = jinja2.PackageLoader("jstl_bayes.report.page")
    environment = jinja2.Environment(
        loader=loader, autoescape=True, undefined=jinja2.StrictUndefined
    )
    return environment.get_template(name)


def _checked(fit: Fit) -> tuple[Fit, dict[str, Any]]:
    """The fit with the warnings that the page's checks add, and the tables of those checks."""
    fit = fit if isinstance(fit, Analysed) else with_checks(fit)  # an analysis has its own
    if fit.posterior is None:
        return fit, {}
    model, posterior = fit.model, fit.posterior
    scaling = power_scaling(model, posterior)
    checks = {
        "predictive": page_tables.predictive_table(fit.predictive) if fit.predictive else [],
        "scaling": page_tables.scaling_table(fit, scaling),
        "overlap": page_tables.overlap_table(model, prior_overlap(model, posterior)),
    }
    return replace(fit, warnings=once([*fit.warnings, *prior_warnings(scaling)])), checks


def _search(fit: Fit) -> dict[str, Any]:
    """The parts of the page that only an analysis has."""
    if not isinstance(fit, Analysed):
        return {}
    return {
        "answer": findings.answer_table(fit),
        "findings": findings.findings(fit),
        "models": findings.models_table(fit),
        "checks": findings.tests_table(fit.checks),
    }


def write_report(fit: Fit, path: PathLike) -> None:
    """Write the report: the answer, warnings, plots, estimates, checks, and methods for a paper."""
    fit, checks = _checked(fit)
    model, methods = fit.model, methods_text(fit)
    if isinstance(fit, Analysed):
        methods.insert(1, findings.search_methods(fit))
    main, folded = page_tables.estimate_tables(fit)
    page = template("report.html").render(
        title=description.title(model),
        source=provenance_of(fit).source,
        data_line=description.data_line(model),
        design=model.design,
        individual=model.specification.individual,
        survival_only=model.survival_only,
        opening=opening(fit),
        search=_search(fit),
        tests=findings.tests_table(fit.tests),
        warnings=fit.warnings,
        notes=fit.notes,
        joint_loss=tables.joint_loss_table(fit),
        joint_loss_caption=tables.joint_loss_caption(fit),
        main=main,
        folded=folded,
        images=page_images(fit),
        most_groups=MOST_GROUPS,
        most_rows=page_tables.MOST_ROWS,
        diagnostics=tables.diagnostic_lines(fit),
        checks=checks,
        formulas=[("Parameter", "Formula"), *description.formula_rows(model)],
        priors=page_tables.prior_table(model),
        methods=methods,
        references=cited_in(" ".join(methods)),
        occasions=page_tables.occasion_table(model),
        terms=terms(fit),
        version=__version__,
    )
    write_text(path, page)
