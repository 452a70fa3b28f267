"""Adding the tests of fit to a finished fit, each failure with its advice."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache

from jstl_bayes.analysis.fit import Fit
from jstl_bayes.checks.fit_tests import fit_tests
from jstl_bayes.histories.records import TagHistories
from jstl_bayes.warning_kinds import of_search
from jstl_bayes.warning_kinds.kind import once


def _advice_for(fit: Fit) -> Callable[[str], str]:
    """Advice on any test. What it needs is imported and fitted only once some test fails."""

    @cache
    def adviser(data: TagHistories) -> Callable[[str], str]:
        from jstl_bayes.analysis.advice import Adviser

        return Adviser(fit.model, data)

    data = fit.model.ungrouped
    return lambda test: adviser(data)(test) if isinstance(data, TagHistories) else ""


def with_checks(fit: Fit) -> Fit:
    """The fit with its directed ``tests``, and with the ``predictive`` check of any posterior.

    Each failure adds a warning. A check that has been made, or that cannot be, is left as it is.
    """
    advice, seed = _advice_for(fit), fit.settings["seed"]
    if not fit.tests and fit.parameters is not None:
        tests = fit_tests(fit.model, fit.parameters, seed)
        found = [
            of_search.TEST_FAILS(
                found=of_search.finding(test.name, test.lean),
                p=test.p_value,
                advice=advice(test.name),
            )
            for test in tests
            if test.fails
        ]
        fit = replace(fit, tests=tests, warnings=once([*fit.warnings, *found]))
    if fit.posterior is not None and fit.predictive is None:
        from jstl_bayes.checks.misfit import misfit_warnings, usual_check

        check = usual_check(fit.model, fit.posterior, seed)
        warnings = once([*fit.warnings, *misfit_warnings(check, advice)])
        fit = replace(fit, predictive=check, warnings=warnings)
    return fit
