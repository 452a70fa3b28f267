"""Starting a search from the peaks of a related model of the same data."""

import numpy as np

from jstl_bayes.arrays import Floats
from jstl_bayes.inference.starting import guess, set_classes_apart, with_rows
from jstl_bayes.model.entry import CLOSED
from jstl_bayes.model.specification import SHARES
from jstl_bayes.model.structure import Structure

INSIDE = 1e-4  # how far a start keeps from a boundary, where there would be no slope to follow


def _free_cells(model: Structure, name: str, parameters: Floats) -> Floats:
    """One probability along all of its axes, with NaN where it is fixed or cannot occur."""
    layout = model.likelihood.layout
    index = layout.index[name]
    is_free = (model.predictors[name].grid.row_of >= 0) & np.isnan(layout.fixed[index])
    return np.where(is_free, parameters[index], np.nan)


def _carry_rate(model: Structure, coefficients: Floats, name: str, cells: Floats) -> None:
    """Give each row the mean of the cells that it covers. An axis of another length is pooled."""
    row_of = model.predictors[name].grid.row_of
    unlike = tuple(np.flatnonzero(np.not_equal(cells.shape, row_of.shape)).tolist())
    if unlike and name in SHARES:
        return
    sums, counts = (
        np.broadcast_to(each.sum(axis=unlike, keepdims=True), row_of.shape)[row_of >= 0]
        for each in (np.nan_to_num(cells), np.isfinite(cells))
    )
    sums, counts = (np.bincount(row_of[row_of >= 0], each) for each in (sums, counts))
    if len(known := np.flatnonzero(counts)):
        rows = model.parameters_at(coefficients[None])[0, model.rows[name]]
        rows[known] = np.clip(sums[known] / counts[known], INSIDE, 1 - INSIDE)
        with_rows(model, coefficients, name, rows)


def _carry_births(model: Structure, coefficients: Floats, births: Floats) -> None:
    """Give each class of occasions its total. Groups that share their size keep the guess."""
    entry = model.entry
    if births.shape != entry.class_of.shape or entry.same_size:
        return
    owners, where = len(entry.n_classes), model.slices["entry_births"]
    is_open = entry.class_of[:owners] != CLOSED
    totals = np.bincount(entry.class_of[:owners][is_open], births[:owners][is_open])
    coefficients[where] = np.maximum(totals, INSIDE * coefficients[where])
    if entry.shared:
        coefficients[model.slices["entry_size_ratios"]] = births[1:].sum(axis=1) / births[0].sum()


def carried_over(model: Structure, other: Structure, parameters: Floats) -> Floats:
    """Coefficients of ``model`` that come near to ``other`` at these of its parameters.

    Whatever ``other`` lacks, or fixes, keeps its central guess.
    """
    coefficients = guess(model)
    for name, predictor in model.predictors.items():
        if predictor.blocks and name in other.predictors:
            _carry_rate(model, coefficients, name, _free_cells(other, name, parameters))
    if "entry_births" in model.slices and "entry_births" in other.slices:
        _carry_births(model, coefficients, other.births(parameters))
    if model.coordinates.mixture not in (1, other.coordinates.mixture):
        set_classes_apart(model, coefficients)
    return coefficients
