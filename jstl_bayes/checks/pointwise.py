"""The probability of each record's history, given its first capture."""

from dataclasses import replace

import numpy as np

from jstl_bayes.errors import InputError
from jstl_bayes.histories.pieces import Noted
from jstl_bayes.histories.records import TagHistories
from jstl_bayes.likelihood.expected import HistoryChances
from jstl_bayes.model.structure import Structure


def histories_of(model: Structure) -> TagHistories:
    """The model's records with no columns but those that it notes at tagging."""
    if not isinstance(model.data, TagHistories):
        raise InputError(
            "This check needs the histories themselves, and the model holds only counts."
        )
    data = replace(model.data, columns=vars(model.noted) if model.noted else {}, ids=None)
    if len(model.likelihood.states) == 1:  # then the odds say nothing of what follows a start
        return replace(data, recycled_odds=np.ones(len(data.freq)))
    return data


def history_chances(model: Structure, data: TagHistories) -> HistoryChances:
    """log P(later sightings | first capture, and which captures were losses), by draw and row.

    ``data`` has the columns that :func:`histories_of` gives.
    """
    return HistoryChances(model.likelihood, data, Noted(**data.columns) if data.columns else None)
