"""Finding the highest peak of a model's likelihood."""

import numpy as np

from jstl_bayes.errors import InputError
from jstl_bayes.inference.newton import Peak, maximise
from jstl_bayes.inference.objective import Objective
from jstl_bayes.inference.starting import guess, with_rows
from jstl_bayes.model.joint_priors import mixture_means, ordering_rate


def climb(objective: Objective, starts: int) -> Peak:
    """The highest peak reached from a central start and from scattered ones.

    If they disagree, the likelihood has several peaks, and three times as many starts are tried.
    """
    if starts < 1:
        raise InputError("starts must be 1 or more.")
    rng, peaks = np.random.default_rng(0), []
    for attempt in range(3 * starts):
        start = objective.point(guess(objective.model, rng if attempt else None))
        peaks.append(maximise(objective, start, longest_step=0.5))
        if (
            len(peaks) == starts
            and max(p.value for p in peaks) < min(p.value for p in peaks) + 1e-3
        ):
            break
    highest = max(peak.value for peak in peaks)
    best = max((peak for peak in peaks if peak.value >= highest - 1e-6), key=lambda p: p.converged)
    return _in_class_order(objective, best)


def _in_class_order(objective: Objective, peak: Peak) -> Peak:
    """The same peak with its mixture classes in falling order, as the posterior has them."""
    model = objective.model
    if (rate := ordering_rate(model)) is None:
        return peak
    coefficients, parameters = objective.constrain(peak.point[None])
    order = np.argsort(-model.likelihood.values(mixture_means(model, rate), parameters)[0])
    if (np.diff(order) > 0).all():
        return peak
    relabelled = parameters[0].copy()
    for name, predictor in model.predictors.items():
        if "mixture" in predictor.grid.dims:
            index = model.likelihood.layout.index[name]
            valid = predictor.grid.row_of >= 0
            relabelled[index[valid]] = parameters[0, index[:, order][valid]]
            with_rows(model, coefficients[0], name, relabelled[model.rows[name]])
    start = peak.point.copy()
    start[: model.n_coefficients] = objective.point(coefficients[0])[: model.n_coefficients]
    ordered = maximise(objective, start, longest_step=0.5)
    return ordered if ordered.value > peak.value - 1e-4 else peak
