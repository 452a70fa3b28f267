"""How each animal was found within an occasion: at which visits, or by a resighting."""

import numpy as np
from numpy.typing import NDArray

from jstl_bayes.arrays import Ints, classes_of
from jstl_bayes.histories import codes
from jstl_bayes.histories.records import TagHistories

type Patterns = NDArray[np.int8]
"""(pattern, visit): ``CAUGHT``, ``MISSED`` or ``NO_VISIT``. One with no capture is a resighting."""

ONE_CAPTURE: Patterns = np.array([[codes.CAUGHT]], dtype=np.int8)


def visit_patterns(data: TagHistories) -> tuple[Patterns, Ints]:
    """The distinct patterns of visits, and that of each sighting (row, occasion)."""
    pattern_of = np.zeros(data.sightings.shape, dtype=np.int64)
    if data.caught is None:
        return ONE_CAPTURE, pattern_of
    n_visits = np.array(data.design.n_visits)
    row, occasion = np.nonzero(data.sightings)
    visit = np.arange(n_visits.max())
    made = visit < n_visits[occasion, None]
    column = (n_visits.cumsum() - n_visits)[occasion, None] + visit * made
    caught = data.caught[row[:, None], column] & made
    is_loss = data.lost[row] & (occasion == data.last[row])
    to_come = caught[:, ::-1].cumsum(axis=1)[:, ::-1] > 0
    made &= to_come | ~is_loss[:, None]
    patterns = np.where(made, np.where(caught, codes.CAUGHT, codes.MISSED), codes.NO_VISIT)
    example, pattern_of[row, occasion] = classes_of(*patterns.T)
    return patterns[example].astype(np.int8), pattern_of
