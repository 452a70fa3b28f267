"""Adding the predictive check to a finished fit."""

from dataclasses import replace

from jstl_bayes.analysis.fit import Fit
from jstl_bayes.checks.misfit import misfit_warnings, usual_check
from jstl_bayes.warning_kinds.kind import once


def with_predictive_check(fit: Fit) -> Fit:
    """The fit with its check in ``predictive``, and a warning for each statistic that fails.

    A fit that has no posterior, that cannot be simulated or that has been checked is unchanged.
    """
    if fit.posterior is None or fit.predictive is not None:
        return fit
    check = usual_check(fit.model, fit.posterior, fit.settings["seed"])
    warnings = once([*fit.warnings, *misfit_warnings(fit.model, check)])
    return replace(fit, predictive=check, warnings=warnings)
