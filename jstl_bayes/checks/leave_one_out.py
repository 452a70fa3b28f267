"""Leave-one-animal-out cross-validation of the recapture model."""

import dataclasses
from typing import Any

import numpy as np
import xarray as xr

from jstl_bayes.arrays import Floats
from jstl_bayes.checks.pointwise import histories_of, history_chances
from jstl_bayes.inference.bayes.posterior import parameters_of
from jstl_bayes.model.structure import Structure


def log_likelihood_by_record(model: Structure, parameters: Floats) -> Floats:
    """(draw, record): values that serve ArviZ both for leaving one out and for power-scaling.

    ArviZ leaves out a column at a time, and takes the sum of the columns for the whole likelihood.
    So each record has its recaptures, as in :func:`loo`, and an equal share of the rest, which is
    the likelihood of the first captures. The share is scaled so that its reciprocal has a mean of
    1. Importance sampling then predicts the recaptures alone, from a posterior that lacks them and
    the share. The total differs from that of :func:`loo` by a term of order 1 / records.
    """
    data = histories_of(model)
    chances = history_chances(model, data)
    recaptures = chances.of_distinct(parameters)
    record = np.repeat(chances.record_of, data.freq)
    whole = np.array([model.likelihood(draw)[0] for draw in parameters])
    rest = whole - recaptures @ np.bincount(record, minlength=recaptures.shape[1])
    share = rest / len(record)
    share += np.logaddexp.reduce(-share) - np.log(len(share))
    return (recaptures + share[:, None]).take(record, axis=1)


def loo(model: Structure, posterior: xr.DataTree) -> Any:
    """PSIS-LOO for what became of each record after its first capture, for ``az.compare``.

    One record is left out at a time, however many share its history. Use it to choose among models
    of survival, capture and retention. **It cannot test for recycling**, which changes only where
    new records come from.
    """
    import arviz_stats as azs

    data, parameters = histories_of(model), parameters_of(model, posterior)
    chances = history_chances(model, data)
    values = chances.of_distinct(parameters)
    varies = np.ptp(values, axis=0) > 1e-12  # a record that starts last has nothing to predict
    draws = posterior["posterior"].to_dataset()
    if model.survival_only:  # ArviZ needs some draws, for their effective sample size
        total = values.sum(axis=1).reshape(draws.sizes["chain"], -1)
        draws = xr.Dataset({"total": (("chain", "draw"), total)})
    else:
        draws = draws[["N"]]
    shape = (draws.sizes["chain"], draws.sizes["draw"], -1)
    pointwise = xr.Dataset(
        {"recaptures": (("chain", "draw", "record"), values[:, varies].reshape(shape))}
    )
    result = azs.loo(
        xr.DataTree.from_dict({"posterior": draws, "log_likelihood": pointwise}), pointwise=True
    )

    elpd, pareto_k = values[0].copy(), np.zeros(values.shape[1])
    elpd[varies], pareto_k[varies] = result.elpd_i, result.pareto_k
    record = np.repeat(chances.record_of, data.freq)
    fitted = np.logaddexp.reduce(values, axis=0) - np.log(len(values))
    return dataclasses.replace(
        result,
        elpd=float(elpd[record].sum()),
        se=float(np.sqrt(len(record) * elpd[record].var())),
        p=float((fitted - elpd)[record].sum()),
        n_data_points=len(record),
        elpd_i=xr.DataArray(elpd[record], dims="record"),
        pareto_k=xr.DataArray(pareto_k[record], dims="record"),
        log_weights=None,
    )
