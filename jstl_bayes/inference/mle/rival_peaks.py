"""Other peaks of the likelihood, which an interval around the highest one knows nothing of."""

from collections.abc import Sequence
from statistics import NormalDist

import numpy as np

from jstl_bayes.arrays import Floats
from jstl_bayes.inference.derived import all_coordinates, expected_quantities
from jstl_bayes.inference.estimates import Estimate, Key, flatten, keys_of
from jstl_bayes.inference.newton import Peak
from jstl_bayes.inference.objective import Objective
from jstl_bayes.warning_kinds import of_fitting


def _sizes_at(objective: Objective, peaks: Sequence[Peak]) -> Floats:
    points = np.array([peak.point for peak in peaks])
    quantities = expected_quantities(objective.model, *objective.constrain(points))
    keys = list(keys_of(quantities, all_coordinates(objective.model)))
    return flatten(quantities)[:, keys.index(Key("N"))]


def rival_warning(
    objective: Objective, peaks: Sequence[Peak], estimates: Sequence[Estimate], level: float
) -> list[str]:
    """Warn of a peak that a profile interval for N would hold, and the reported one does not."""
    size = next((row for row in estimates if row.key == Key("N")), None)
    top = max(peak.value for peak in peaks)
    greatest_drop = NormalDist().inv_cdf(0.5 + level / 2) ** 2 / 2
    rivals = [peak for peak in peaks if 1e-6 < top - peak.value < greatest_drop]
    if not rivals or size is None or size.lower is None or size.upper is None:
        return []
    rivals.sort(key=lambda peak: -peak.value)
    for peak, other in zip(rivals, _sizes_at(objective, rivals), strict=True):
        if not size.lower <= other <= size.upper:
            return [of_fitting.RIVAL_PEAK(size=other, gap=2 * (top - peak.value))]
    return []
