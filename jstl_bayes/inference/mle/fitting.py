"""Maximum likelihood."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import compress
from typing import TYPE_CHECKING

import numpy as np

from jstl_bayes.arrays import Floats
from jstl_bayes.histories.axes import RATES
from jstl_bayes.inference import cautions, status
from jstl_bayes.inference.estimates import COUNTED, Estimate, Key, as_frame, check_level, name_keys
from jstl_bayes.inference.mle import mark_scale
from jstl_bayes.inference.mle.delta_method import delta_method
from jstl_bayes.inference.mle.maximum import Maximum, find_maximum
from jstl_bayes.inference.mle.rival_peaks import rival_warning
from jstl_bayes.inference.newton import Peak
from jstl_bayes.inference.objective import Objective
from jstl_bayes.inference.search import STARTS, hardly_caught
from jstl_bayes.model.structure import Structure
from jstl_bayes.progress import progress
from jstl_bayes.warning_kinds import of_fitting
from jstl_bayes.warning_kinds.kind import kinds_of

if TYPE_CHECKING:
    import pandas as pd

FEW_RECAPTURES = 30
LOOSE_BOUNDARY = 0.1  # the width of an interval beyond which a rate cannot be taken as known


@dataclass(frozen=True, eq=False, repr=False)
class MLEResult:
    """A maximum-likelihood fit.

    Attributes
    ----------
    log_likelihood
        At the maximum, without constant factorials. Compare it only between fits of the same
        data, groups and kind of likelihood.
    n_parameters
        The number that the data can identify. Those on a boundary count.
    estimates
        One :class:`Estimate` a row of :meth:`summary`.
    """

    model: Structure
    likelihood: str
    log_likelihood: float
    n_parameters: int
    converged: bool
    estimates: tuple[Estimate, ...]
    warnings: tuple[str, ...]
    level: float
    objective: Objective = field(repr=False)
    point: Floats = field(repr=False)
    peaks: tuple[Peak, ...] = field(default=(), repr=False)

    @property
    def maximum(self) -> Maximum:
        highest = Peak(self.point, self.log_likelihood, self.converged)
        return Maximum(self.likelihood, self.objective, highest, self.peaks)

    @cached_property
    def loadings(self) -> Floats:
        """(estimate, direction): a square root of the covariance matrix."""
        return delta_method(self.objective, self.point, (), self.level)[1]

    @property
    def warning_kinds(self) -> tuple[str, ...]:
        """The kind of each of the ``warnings``, in the same order."""
        return tuple(kinds_of(self.warnings))

    @property
    def aic(self) -> float:
        return 2 * self.n_parameters - 2 * self.log_likelihood

    @property
    def minus_2_log_l(self) -> float:
        """-2 log L on MARK's scale. With the full likelihood it is the number that MARK prints."""
        return mark_scale.minus_2_log_l(self.model, self.log_likelihood)

    @property
    def mark_aicc(self) -> float | None:
        """AICc on MARK's scale, or None if there are too few captures."""
        return mark_scale.aicc(self.model, self.log_likelihood, self.n_parameters)

    @cached_property
    def deviance(self) -> float | None:
        """Against a parameter for each distinct history, or None if there is no such model."""
        return mark_scale.deviance(self.model, self.values)

    @property
    def values(self) -> Floats:
        """The likelihood's vector of parameters at the maximum."""
        return self.objective.constrain(self.point[None])[1][0]

    @property
    def parameters(self) -> Floats:
        """The rates at the maximum, as a row for each group of a model with no hidden states.

        A row holds phi, p, births and unrecognised. Then, for each cohort that the model tells
        apart, it holds the two tags' retention and the joint loss over each interval.
        """
        return self.model.likelihood.layout.by_group(self.values)

    @property
    def covariance(self) -> "pd.DataFrame":
        """The covariance matrix of the estimates, labelled as the rows of :meth:`summary` are.

        It has every row whose status is ``ok``, but for the counts of real animals, such as N and
        ``present``. Their standard errors have a further part, which belongs to no covariance.
        """
        import pandas as pd

        counts = (*COUNTED, "gross_N", *("abundance",) * bool(self.model.specification.individual))
        kept = [row.status == "ok" and row.key.parameter not in counts for row in self.estimates]
        labels = [row.key.label for row in compress(self.estimates, kept)]
        return pd.DataFrame(self.loadings[kept] @ self.loadings[kept].T, labels, labels)

    def summary(self) -> "pd.DataFrame":
        """Estimates, standard errors (``sd``), intervals and each row's ``status``."""
        return as_frame(self.estimates)

    def profile(
        self, names: str | Sequence[str] = ("phi", "p", "retention", "N")
    ) -> "pd.DataFrame":
        """Like :meth:`summary` for these parameters or rows, with profile-likelihood intervals."""
        from jstl_bayes.inference.mle.profile import profile_estimates

        return as_frame(
            profile_estimates(self.objective, self.point, self.estimates, names, self.level)
        )

    def __repr__(self) -> str:
        data = " of simulated data" if self.model.design.simulated else ""
        return (
            f"<MLEResult{data}: -2 log L {self.minus_2_log_l:.2f}, {self.n_parameters} "
            f"parameters, {len(self.warnings)} warning(s)>"
        )


def _ridge_warning(estimates: Sequence[Estimate]) -> list[str]:
    """Warn where the recycling model's maximum is likely to have slid along its ridge.

    Free births fit the mean of the new records at any survival, so the maximum goes to where their
    variance is least: more recycling and fewer births. The posterior integrates over births.
    """
    totals = {row.key.label: row for row in estimates}
    size, recycled = totals.get("N"), totals.get("recycled")
    if (
        recycled is None
        or size is None
        or size.sd is None
        or recycled.estimate < 0.2 * size.estimate
    ):
        return []
    phi, births = (
        [row.status == "boundary" for row in estimates if row.key.parameter == name]
        for name in ("phi", "births")
    )
    if size.sd < 0.05 * size.estimate and not any(phi) and np.mean(births) < 0.25:
        return []
    return [of_fitting.RIDGE()]


def _boundary_warning(model: Structure, estimates: Sequence[Estimate]) -> list[str]:
    """Warn of survival on a boundary, and of any other rate there that could be far from it."""
    keys = [
        row.key
        for row in estimates
        if row.status == "boundary"
        and row.key.parameter in RATES
        and (row.key.parameter == "phi" or (row.upper or 0) - (row.lower or 0) > LOOSE_BOUNDARY)
    ]
    return [of_fitting.BOUNDARY(names=name_keys(keys, model.design))] if keys else []


def _along_the_ridge(maximum: Maximum, estimates: Sequence[Estimate]) -> set[Key]:
    """The p of a class that is hardly caught, which says only where the search stopped."""
    if not (labels := hardly_caught(maximum.objective, maximum.peak.point)):
        return set()
    keys = [row.key for row in estimates if row.status != "fixed"]
    chances = {key for key in keys if key.parameter == "p" and key.mixture in labels}
    effects = {key for key in keys if key.parameter == "p_effects" and "mixture" in str(key.term)}
    return chances | effects


def fit_mle(
    model: Structure,
    likelihood: str = "conditional",
    starts: int = STARTS,
    level: float = 0.95,
    near: MLEResult | Maximum | None = None,
) -> MLEResult:
    """Fit by maximum likelihood. Warnings are returned in the result and not raised.

    ``near`` is a fit of a related model of the same data, whose peaks serve as further starts.
    """
    check_level(level)
    earlier = near.maximum if isinstance(near, MLEResult) else near
    with progress("Fitting by maximum likelihood"):
        return completed(find_maximum(model, likelihood, starts, earlier), float(level))


def completed(maximum: Maximum, level: float = 0.95) -> MLEResult:
    """The second stage of a fit: the estimates, their intervals and the warnings."""
    model, objective, peak = maximum.model, maximum.objective, maximum.peak
    estimates, _ = delta_method(objective, peak.point, (), level)
    # A coefficient that is infinite only restates a rate on a boundary.
    flat = [row.key for row in estimates if row.status == "confounded" and not row.key.term]
    highest = peak.value if maximum.likelihood == "conditional" else None
    confounded, reasons = status.confounded(model, [row.key for row in estimates], flat, highest)
    if Key("N") in confounded:
        confounded |= _along_the_ridge(maximum, estimates)
    estimates = [row.unidentified() if row.key in confounded else row for row in estimates]
    warnings: list[str] = [] if peak.converged else [of_fitting.NOT_CONVERGED()]
    warnings += reasons + _boundary_warning(model, estimates)
    warnings += _ridge_warning(estimates)
    warnings += rival_warning(objective, maximum.peaks, estimates, level)
    if (recaptures := model.counts.recaptures["count"].sum()) < FEW_RECAPTURES:
        warnings.append(of_fitting.FEW_RECAPTURES(recaptures=recaptures))
    warnings += cautions.data_warnings(model, objective.constrain(peak.point[None])[1][0])
    return MLEResult(
        model,
        maximum.likelihood,
        peak.value,
        maximum.n_parameters,
        peak.converged,
        tuple(estimates),
        tuple(warnings),
        level,
        objective,
        peak.point,
        maximum.peaks,
    )
