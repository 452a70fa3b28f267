"""Finding the highest peak of a model's likelihood."""

from collections.abc import Sequence

import numpy as np

from jstl_bayes.arrays import Floats
from jstl_bayes.errors import InputError
from jstl_bayes.inference.newton import Peak, approach, curvature, maximise
from jstl_bayes.inference.objective import Objective
from jstl_bayes.inference.starting import guess, with_rows
from jstl_bayes.model.joint_priors import mixture_means, ordering_rate
from jstl_bayes.progress import progress

STARTS = 4
LONGEST_STEP = 0.5
SAME_HEIGHT = 1e-3  # in log-likelihood
HARDLY_CAUGHT = 0.02  # a class's p, over that of the class that is easiest to catch


def hardly_caught(objective: Objective, point: Floats) -> list[int]:
    """The labels of the mixture classes whose p is tiny, and not fixed."""
    model, capture = objective.model, objective.model.predictors["p"]
    if "mixture" not in capture.grid.dims or model.survival_only:
        return []
    class_of, highest = capture.grid.index["mixture"], np.zeros(model.coordinates.mixture)
    chances = objective.constrain(point[None])[1][0, model.rows["p"]]
    np.maximum.at(highest, class_of, chances[: len(class_of)])
    is_tiny = highest < HARDLY_CAUGHT * highest.max()
    is_tiny[class_of[capture.constants > 0]] = False
    return (np.flatnonzero(is_tiny) + 1).tolist()


def _top_above(objective: Objective, start: Floats) -> Peak:
    """The likelihood may rise for ever as a class that is hardly caught grows."""
    return maximise(
        objective, start, LONGEST_STEP, lambda point: bool(hardly_caught(objective, point))
    )


def from_start(objective: Objective, start: Floats, known: Sequence[Peak]) -> Peak:
    """The peak above a start. Hessians are spared where it proves to be a ``known`` one again."""
    best = _highest(known) if known else None
    if best is None or best.curve is None:
        guide = curvature(objective, start, objective(start)[1])
    else:
        guide = best.curve
    near = approach(objective, start, guide, LONGEST_STEP)
    for peak in [best, *known] if best else []:
        if peak.converged and -SAME_HEIGHT < near.value - peak.value < 1e-7:
            return peak
    return _top_above(objective, near.point)


def _highest(peaks: Sequence[Peak]) -> Peak:
    """Among peaks of the same height, one that converged is preferred."""
    top = max(peak.value for peak in peaks)
    return max((peak for peak in peaks if peak.value >= top - 1e-6), key=lambda p: p.converged)


def distinct(peaks: Sequence[Peak]) -> list[Peak]:
    """One peak of each height, from the highest down."""
    kept: list[Peak] = []
    for peak in sorted(peaks, key=lambda peak: -peak.value):
        if np.isfinite(peak.value) and (not kept or peak.value < kept[-1].value - SAME_HEIGHT):
            kept.append(peak)
    return kept


def _needs_more(cold: list[Peak], warm: list[Peak]) -> bool:
    """Whether there are several peaks, of which the warm starts did not foresee every one."""
    heights = [peak.value for peak in cold + warm]
    if max(heights) < min(heights) + SAME_HEIGHT:
        return False
    return not all(any(abs(c.value - w.value) < SAME_HEIGHT for w in warm) for c in cold)


def explore(objective: Objective, starts: int, warm: Sequence[Floats] = ()) -> list[Peak]:
    """The peaks reached from a central start, scattered ones, and any ``warm`` coefficients.

    If they disagree, the likelihood has several peaks, and three times as many starts are tried.
    Those are spared if the warm starts, which stand for an earlier search, lead to all of them.
    """
    if starts < 1:
        raise InputError("starts must be 1 or more.")
    model, rng = objective.model, np.random.default_rng(0)
    peaks: list[Peak] = []

    def climb_from(several: list[Floats]) -> None:
        job.total = len(peaks) + len(several)
        for start in several:
            peaks.append(from_start(objective, objective.point(start), peaks))
            job.done += 1

    with progress("Climbing from each start") as job:
        climb_from([guess(model), *(guess(model, rng) for _ in range(starts - 1)), *warm])
        if _needs_more(peaks[:starts], peaks[starts:]):
            climb_from([guess(model, rng) for _ in range(2 * starts)])
    return peaks


def best_of(objective: Objective, peaks: list[Peak]) -> Peak:
    return _in_class_order(objective, _highest(peaks))


def climb(objective: Objective, starts: int) -> Peak:
    """The highest peak that :func:`explore` finds."""
    return best_of(objective, explore(objective, starts))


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
    ordered = _top_above(objective, start)
    return ordered if ordered.value > peak.value - 1e-4 else peak
