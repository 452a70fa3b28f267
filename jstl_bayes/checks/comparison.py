"""Information criteria and model averaging."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from statistics import NormalDist

import numpy as np
import pandas as pd

from jstl_bayes.arrays import Floats
from jstl_bayes.checks.common_groups import Labelled, labelled
from jstl_bayes.errors import InputError, listed
from jstl_bayes.histories.axes import RATES
from jstl_bayes.histories.design import Label
from jstl_bayes.inference.estimates import COORDINATES, Estimate, Key, as_frame
from jstl_bayes.inference.frame import EstimateTable
from jstl_bayes.inference.mle import mark_scale
from jstl_bayes.inference.mle.delta_method import interval, is_probability, seen_floor
from jstl_bayes.inference.mle.fitting import MLEResult, fit_mle
from jstl_bayes.model.structure import Structure

NEGLIGIBLE_WEIGHT = 1e-3
# These and the rates mean the same in every model. Coefficients and hidden classes' shares do not.
NUMBERS = (
    *("entry", "b_star", "births", "abundance", "growth", "present"),
    *("N", "gross_N", "recycled", "animals_seen"),
)
_ON_MARKS_SCALE = {"mark_aicc": "MARK AICc", "minus_2_log_l": "-2 log L", "deviance": "deviance"}


@dataclass(frozen=True, eq=False)
class Comparison:
    """The result of :func:`compare_models`.

    ``table`` ranks the models by ``criterion``, and ``averaged`` has the form of a fit's summary.
    ``fits`` are the models as they are fitted alone. Where only a rival is grouped by some column,
    the table adds the likelihood and parameters of that column as a label.
    """

    table: pd.DataFrame
    criterion: str
    c_hat: float
    estimates: tuple[Estimate, ...]
    fits: dict[str, MLEResult]

    @property
    def averaged(self) -> pd.DataFrame:
        return as_frame(self.estimates)

    def __repr__(self) -> str:
        shown = self.table[["delta", "weight", "n_parameters", *_ON_MARKS_SCALE]]
        names = {"delta": f"delta {self.criterion}", "n_parameters": "parameters"}
        text = shown.rename(columns=names | _ON_MARKS_SCALE).round(3).to_string(na_rep="")
        return f"Ranked by {self.criterion}, with the last three columns on MARK's scale\n{text}"


def _check_recycling(fits: Mapping[str, MLEResult]) -> None:
    views = {
        (fit.model.recycling, fit.model.predictors["unrecognised"].constants.tobytes())
        for fit in fits.values()
    }
    if len(views) > 1:
        raise InputError(
            "These models differ in whether animals are recycled, which no information criterion "
            "can test: with free births, both fit about equally well. Decide that from how the "
            "fieldwork was done, and compare models that agree on it."
        )


def _check_data(fits: Mapping[str, Labelled]) -> None:
    if len({(fit.split.model.fingerprint, fit.split.likelihood) for fit in fits.values()}) > 1:
        raise InputError(
            f"The models {listed(fits)} differ in their data, their groups or their kind of "
            "likelihood, so their criteria are not comparable. Pass the models of one data set, "
            "with ~1 in place of pooling. Known ages and evidence are data too, so give all the "
            "models the same columns, and with known ages the same age classes."
        )


def _can_occur(key: Key, occasions: Sequence[Label]) -> bool:
    """Whether some tag has this cohort and age in this interval."""
    return (key.cohort is None and key.age is None) or any(
        key.cohort in (None, occasions[tagged])
        and key.occasion in (None, occasions[j])
        and key.age in (None, j - tagged)
        for j in range(len(occasions) - 1)
        for tagged in range(j + 1)
    )


def _estimates_by_key(fit: Labelled, age_classes: int) -> dict[Key, Estimate]:
    """A fit's rows. The rates of its oldest age class stand for any older ones of other models."""
    table = {row.key: row for row in fit.estimates}
    oldest = fit.split.model.coordinates.age_classes - 1
    for row in fit.estimates:
        if row.key.parameter in RATES and row.key.animal_age == oldest:
            table |= {replace(row.key, animal_age=age): row for age in range(oldest, age_classes)}
    return table


def _finest_keys(
    models: Sequence[Structure], tables: Sequence[Mapping[Key, Estimate]]
) -> list[Key]:
    """Rows detailed enough that every model has one value for each.

    Classes of one model's mixture, or of its ages, are not averaged with another's if they differ.
    """
    same_ages, same_mixture = (
        len({getattr(model.coordinates, name) for model in models}) == 1
        for name in ("age_classes", "mixture")
    )
    keys = [
        key
        for key in tables[0]
        if key.parameter in NUMBERS
        and all(key in table for table in tables)
        and (key.animal_age is None or same_ages)
    ]
    rates = []
    for name in RATES:
        merged = [Key(name)]
        for table in tables:
            own = [asdict(key) for key in table if key.parameter == name]
            merged = [
                Key(**ours | {c: v for c, v in theirs.items() if v is not None})
                for ours in map(asdict, merged)
                for theirs in own
                if all(None in (ours[c], theirs[c]) or ours[c] == theirs[c] for c in COORDINATES)
            ]
        rates += [key for key in merged if key.mixture is None or same_mixture]
    return [key for key in rates if _can_occur(key, models[0].design.occasions)] + keys


def _mean_of(
    key: Key, rows: Sequence[Estimate], weights: Floats, c_hat: float, first: MLEResult
) -> Estimate:
    """A weighted estimate, with a variance that includes the differences between the models."""
    values = np.array([row.estimate for row in rows])
    mean = float(weights @ values)
    if weights @ [row.status == "confounded" for row in rows] > NEGLIGIBLE_WEIGHT:
        return Estimate("mle", key, mean, None, None, None, "confounded")
    if all(row.status == "fixed" for row in rows) and np.ptp(values) == 0:
        return replace(rows[0], key=key)
    variances = c_hat * np.array([(row.sd or 0.0) ** 2 for row in rows]) + (values - mean) ** 2
    sd, z = math.sqrt(weights @ variances), NormalDist().inv_cdf(0.5 + first.level / 2)
    mean = min(mean, 1.0) if is_probability(key) else mean
    return Estimate("mle", key, mean, sd, *interval(key, mean, sd, z, seen_floor(first.model, key)))


def _row_at(key: Key, table: Mapping[Key, Estimate], varies: set[tuple[str, str]]) -> Estimate:
    """A model's row for a key that may be more detailed than its own."""
    own = {name: getattr(key, name) for name in COORDINATES if (key.parameter, name) in varies}
    return table[Key(key.parameter, **own)]


def _average(fits: Sequence[Labelled], weights: Floats, c_hat: float) -> Iterator[Estimate]:
    models = [fit.split.model for fit in fits]
    age_classes = max(model.coordinates.age_classes for model in models)
    tables = [_estimates_by_key(fit, age_classes) for fit in fits]
    varies = [
        {(key.parameter, c) for key in table for c in COORDINATES if getattr(key, c) is not None}
        for table in tables
    ]
    for key in _finest_keys(models, tables):
        rows = [_row_at(key, table, own) for table, own in zip(tables, varies, strict=True)]
        yield _mean_of(key, rows, weights, c_hat, fits[0].split)


def _on_marks_scale(fit: Labelled) -> list[float | None]:
    model, deviance = fit.split.model, fit.split.deviance
    shortfall = 2 * (fit.split.log_likelihood - fit.log_likelihood)
    return [
        mark_scale.aicc(model, fit.log_likelihood, fit.n_parameters),
        mark_scale.minus_2_log_l(model, fit.log_likelihood),
        None if deviance is None else deviance + shortfall,
    ]


def compare_models(
    models: Mapping[str, Structure | MLEResult], c_hat: float = 1.0, criterion: str | None = None
) -> Comparison:
    """Rank named models, or maximum-likelihood fits, of one data set, and average their estimates.

    ``criterion`` is AIC, AICc, QAIC or QAICc. By default it is AICc, or QAICc if ``c_hat`` is above
    1, in which case c-hat counts as a parameter and inflates the averaged variances. The sample
    size is the number of captures.
    """
    if not isinstance(models, Mapping) or not all(
        isinstance(m, Structure | MLEResult) for m in models.values()
    ):
        raise InputError(
            "Give models or MLE fits by name, as in {'constant': model, 'time': other}."
        )
    if not 1 <= c_hat < math.inf:
        raise InputError(
            f"c_hat must be 1 or more, not {c_hat}. Use 1 where it is estimated below that."
        )
    if not models:
        raise InputError("Give at least one model to compare.")
    fits = {n: m if isinstance(m, MLEResult) else fit_mle(m) for n, m in models.items()}
    _check_recycling(fits)
    common = {name: labelled(fit, fits) for name, fit in fits.items()}
    _check_data(common)
    size = next(iter(fits.values())).model.counts.captures.sum()
    table = EstimateTable(
        [(fit.log_likelihood, fit.n_parameters) for fit in common.values()],
        pd.Index(fits, name="model"),
        ["log_likelihood", "n_parameters"],
    )
    for name, inflation in (("AIC", 1.0), ("QAIC", c_hat)):
        count = table.n_parameters + (inflation > 1)
        table[name] = 2 * count - 2 * table.log_likelihood / inflation
        table[f"{name}c"] = table[name] + 2 * count * (count + 1) / (size - count - 1).clip(lower=0)
    criterion = criterion or ("QAICc" if c_hat > 1 else "AICc")
    if criterion not in table.columns[2:]:
        raise InputError(
            f"criterion must be one of {listed(table.columns[2:])}, not {criterion!r}."
        )
    if np.isinf(table[criterion]).all():
        raise InputError(f"There are too few captures for {criterion}. Use simpler models.")
    table["delta"] = table[criterion] - table[criterion].min()
    table["weight"] = np.exp(-table.delta / 2) / np.exp(-table.delta / 2).sum()
    table[list(_ON_MARKS_SCALE)] = np.array(list(map(_on_marks_scale, common.values())), float)
    averaged = tuple(_average(list(common.values()), table.weight.to_numpy(), c_hat))
    return Comparison(table.sort_values("delta", kind="stable"), criterion, c_hat, averaged, fits)
