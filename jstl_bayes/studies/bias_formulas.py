"""The bias of the closed-form Jolly-Seber estimator, after McDonald, Amstrup and Manly (2003)."""

import numpy as np
from numpy.typing import ArrayLike

from jstl_bayes.arrays import Floats


def tag_loss_bias(p: ArrayLike, tag_losers: ArrayLike) -> Floats:
    """Their equation 8: the relative bias in abundance if a share of animals never keeps a tag."""
    return (1 - np.asarray(p)) * np.asarray(tag_losers) / (1 - np.asarray(tag_losers))


def tagging_mortality_bias(p: ArrayLike, mortality: ArrayLike, seen_before: ArrayLike) -> Floats:
    """Their equation 14: the relative bias if tagging kills a share of the newly tagged.

    ``seen_before`` is the share of the living that were caught at an earlier occasion.
    """
    return tag_loss_bias(p, np.asarray(mortality) * (1 - np.asarray(seen_before)))
