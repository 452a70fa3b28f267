"""One model fitted by either method or by both, as ``jstl fit`` does it."""

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from jstl_bayes.analysis.joint_loss_range import JointLossRow, joint_loss_range
from jstl_bayes.analysis.overdispersion import check_c_hat, widened
from jstl_bayes.arrays import Floats
from jstl_bayes.errors import InputError, warn
from jstl_bayes.inference.assumptions import assumptions
from jstl_bayes.inference.bayes.settings import Settings, checked_seed
from jstl_bayes.inference.estimates import Estimate, as_frame
from jstl_bayes.inference.mle.fitting import MLEResult, fit_mle
from jstl_bayes.inference.mle.maximum import check_likelihood
from jstl_bayes.inference.model import Model
from jstl_bayes.inference.unused import not_used, unused_covariates, unused_priors
from jstl_bayes.warning_kinds import of_data
from jstl_bayes.warning_kinds.kind import kinds_of, once

if TYPE_CHECKING:
    import pandas as pd
    from xarray import DataTree

    from jstl_bayes.checks.fit_tests import FitTest
    from jstl_bayes.checks.predictive import PredictiveCheck

_OF_THE_MAXIMUM = (
    "log_likelihood",
    "n_parameters",
    "aic",
    "converged",
    "minus_2_log_l",
    "mark_aicc",
    "deviance",
)


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """The result of :func:`fit`, which :func:`save_fit` writes and :func:`load_fit` reads.

    Attributes
    ----------
    settings
        The method and its options, with the seed that was used.
    diagnostics
        Those of NUTS, and the maximum's ``log_likelihood``, ``n_parameters`` and ``aic``.
    notes
        What the result assumes and the data cannot test, and what the reader's options changed.
    joint_loss_range
        Where joint loss matters and nothing measures it, the maximum-likelihood ``N`` at a
        ``joint_loss`` of 0, 0.02, 0.05 and 0.10. Otherwise it is empty.
    predictive
        The posterior predictive check that ``jstl fit`` makes, or None if none was made. Its
        failures are among the ``warnings``.
    origin
        For a fit that was loaded, the ``source`` file and the ``versions`` that made it.
    tests
        The directed tests that ``jstl fit`` makes, whose failures are among the ``warnings``.
    parameters
        The likelihood's parameters at the estimate. A fit that was loaded has none.
    """

    model: Model
    estimates: tuple[Estimate, ...]
    posterior: "DataTree | None"
    settings: dict[str, Any]
    diagnostics: dict[str, Any]
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    joint_loss_range: tuple[JointLossRow, ...] = ()
    predictive: "PredictiveCheck | None" = None
    origin: dict[str, Any] = field(default_factory=dict)
    tests: tuple["FitTest", ...] = ()
    parameters: Floats | None = None

    @property
    def warning_kinds(self) -> tuple[str, ...]:
        """The kind of each of the ``warnings``, in the same order."""
        return tuple(kinds_of(self.warnings))

    def summary(self) -> "pd.DataFrame":
        """The estimates of every method that was used."""
        return as_frame(self.estimates)


def _unused(model: Model, method: str, likelihood: str, sampling: dict[str, Any]) -> list[str]:
    """Warnings for the settings that this method has no use for."""
    messages = unused_covariates([model.specification])
    if method == "mle":
        messages += unused_priors([model.specification])
        messages += not_used(
            [name for name in sampling if name != "progressbar"],
            "The sampler's settings need --method nuts or both.",
        )
    if method == "nuts" and likelihood != "conditional":
        messages += not_used(
            [f"likelihood = {likelihood}"], "It is a choice for the MLE, and this fit is by NUTS."
        )
    return messages


def _profiled(result: MLEResult, names: list[str]) -> list[Estimate]:
    if not names:
        return list(result.estimates)
    from jstl_bayes.inference.mle.profile import profile_estimates

    rows = profile_estimates(result.objective, result.point, result.estimates, names, result.level)
    profiled = {row.key: row for row in rows}
    return [profiled.get(row.key, row) for row in result.estimates]


def _deviance_test(result: MLEResult, seed: int | None) -> dict[str, Any]:
    from jstl_bayes.checks.goodness import goodness_of_fit

    test = goodness_of_fit(result, seed=seed)
    return {name: getattr(test, name) for name in ("deviance", "df", "p_value", "c_hat", "method")}


def _with_c_hat(whole: Fit, c_hat: float) -> Fit:
    if c_hat == 1:
        return whole
    note = (
        f"Every standard error and interval in the table is widened by a c-hat of {c_hat:.2f}. "
        "That allows for extra noise, and not for a bias. Any posterior draws are as they were."
    )
    return replace(
        whole,
        estimates=tuple(widened(whole.model, row, c_hat) for row in whole.estimates),
        diagnostics=whole.diagnostics | {"c_hat": c_hat},
        notes=(*whole.notes, note),
    )


def fit(
    model: Model,
    method: str = "both",
    *,
    likelihood: str = "conditional",
    profile: list[str] | None = None,
    seed: int | None = None,
    c_hat: float | None = None,
    gof: bool = False,
    near: MLEResult | None = None,
    **sampling: Any,
) -> Fit:
    """Fit by ``mle``, ``nuts`` or ``both``. Further arguments go to :meth:`Model.sample`.

    ``profile`` names the parameters whose maximum-likelihood intervals are to be profiled.
    ``c_hat`` widens every interval. ``gof`` tests the MLE by its deviance, and takes c-hat from
    that unless one is given. ``near`` is an MLE of a like model, from which the search starts.
    """
    if method not in ("both", "mle", "nuts"):
        raise InputError(f"method must be both, mle or nuts, not {method!r}.")
    check_likelihood(likelihood)
    check_c_hat(1.0 if c_hat is None else c_hat)
    sampler, seed = Settings.of(sampling), checked_seed(seed)
    profile = [] if profile is None else np.atleast_1d(profile).tolist()
    estimates: list[Estimate] = []
    messages: list[str] = []
    diagnostics: dict[str, Any] = dict.fromkeys(("max_rhat", "min_ess_bulk", "divergences"))
    if method == "both" and model.has_random_effects:
        method = "nuts"
        messages.append(of_data.NO_MLE())
    if (profile or gof) and method == "nuts":
        asked = "Profile intervals belong" if profile else "The test by deviance belongs"
        raise InputError(f"{asked} to the MLE. Use --method mle or both.")
    messages += _unused(model, method, likelihood, sampling)
    settings: dict[str, Any] = {"method": method, "seed": seed}
    tree = result = None
    if method != "nuts":
        result = fit_mle(model, likelihood, near=near)
        estimates += _profiled(result, profile)
        messages += result.warnings
        settings |= {"likelihood": likelihood, "profile": profile}
        diagnostics |= {name: getattr(result, name) for name in _OF_THE_MAXIMUM}
        parameters = result.values
    if gof and result:
        diagnostics["goodness_of_fit"] = _deviance_test(result, seed)
        c_hat = c_hat or max(diagnostics["goodness_of_fit"]["c_hat"], 1.0)
    if method != "mle":
        from jstl_bayes.inference.bayes import nuts, posterior

        tree = nuts.sample(model, sampler, seed)
        estimates += posterior.estimates_of(tree)
        messages += posterior.warnings_of(tree)
        settings |= posterior.stored(tree, "sampling")
        diagnostics |= posterior.stored(tree, "diagnostics")
        parameters = (
            result.values if result else posterior.read_parameters(model, tree).mean(axis=0)
        )
    warn(warnings := once(messages))
    notes = (*assumptions(model), *of_data.changes_in(model.design.notes))
    by_joint_loss = joint_loss_range(model, result)
    whole = Fit(
        model, tuple(estimates), tree, settings, diagnostics, warnings, notes, by_joint_loss
    )
    return _with_c_hat(replace(whole, parameters=parameters), c_hat or 1.0)
