"""Ranking models by information criteria."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from shlex import quote

import numpy as np
import pandas as pd

from jstl_bayes.checks.averaging import average, weights_of
from jstl_bayes.checks.common_groups import Labelled, labelled
from jstl_bayes.errors import InputError, listed
from jstl_bayes.histories.axes import ARGUMENT_OF
from jstl_bayes.inference.estimates import Estimate, as_frame
from jstl_bayes.inference.frame import EstimateTable
from jstl_bayes.inference.mle import mark_scale
from jstl_bayes.inference.mle.fitting import MLEResult, fit_mle
from jstl_bayes.model.formulas import Formula
from jstl_bayes.model.structure import Structure

_ON_MARKS_SCALE = {"mark_aicc": "MARK AICc", "minus_2_log_l": "-2 log L", "deviance": "deviance"}


@dataclass(frozen=True, eq=False)
class Comparison:
    """The result of :func:`compare_models`.

    ``table`` ranks the models by ``criterion``, and ``averaged`` has the form of a fit's summary.
    ``fits`` are the models as they are fitted alone. Where only a rival is grouped by some column,
    the table adds the likelihood and parameters of that column as a label. ``notes`` say which
    averages are not over every model.
    """

    table: pd.DataFrame
    criterion: str
    c_hat: float
    estimates: tuple[Estimate, ...]
    fits: dict[str, MLEResult]
    notes: tuple[str, ...] = ()

    @property
    def averaged(self) -> pd.DataFrame:
        return as_frame(self.estimates)

    @property
    def heading(self) -> str:
        """What the models are ranked by, and the c-hat that was used."""
        only = " for the standard errors only" * (self.c_hat > 1 and self.criterion[0] != "Q")
        return f"Ranked by {self.criterion}, with c-hat = {self.c_hat:.2f}{only}."

    @property
    def ranking(self) -> list[list[str]]:
        """A heading row and a row for each model, as text. AICc is given on MARK's scale only."""
        ranked_by = "mark_aicc" if self.criterion == "AICc" else self.criterion
        columns = (ranked_by, "delta", "weight", "n_parameters", "minus_2_log_l", "deviance")
        styles = dict.fromkeys(columns, ".3f") | {"n_parameters": ".0f"}
        names = {"delta": f"delta {self.criterion}", "n_parameters": "parameters"} | _ON_MARKS_SCALE
        rows = [["model", *(names.get(column, column) for column in styles)]]
        for model, row in self.table.iterrows():
            cells = ["" if np.isnan(row[c]) else format(row[c], styles[c]) for c in styles]
            rows.append([str(model), *cells])
        return rows

    def __repr__(self) -> str:
        heading, *rows = self.ranking
        table = pd.DataFrame(rows, columns=heading).set_index("model")
        text = table.to_string(col_space=10)
        return f"{self.heading} The last two columns are on MARK's scale.\n{text}"


def _check_survival_only(models: Mapping[str, Structure]) -> None:
    conditioned = [name for name, model in models.items() if model.survival_only]
    if 0 < len(conditioned) < len(models):
        raise InputError(
            f"Only some of the models are of survival only: {listed(conditioned)}. Those do not "
            "describe the first captures, so their criteria are not comparable with the others'. "
            "Give --survival-only (survival_only=True) to all of the models, or to none."
        )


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


def _stand_in(formula: Formula, model: Structure) -> str:
    """A formula with a fixed effect in place of the random one, under which N is identified."""
    term, n_occasions = formula.random, model.design.n_occasions
    p_varies = "occasion" in model.predictors["p"].grid.dims
    if formula.parameter == "p" and not model.survival_only and n_occasions > 2:
        term = "tie_first(time)"
    elif formula.parameter == "phi" and p_varies and n_occasions > 3:
        term = "tie_last(time)"
    return f"~{term}" if formula.fixed_part == "1" else f"~{formula.fixed_part} + {term}"


def refuse_random_effects(models: Mapping[str, object]) -> None:
    """Raise, with formulas that can be ranked, if any model still to be fitted needs NUTS."""
    swaps = {}
    for model in (each for each in models.values() if isinstance(each, Structure)):
        for formula in model.random_formulas:
            flag = "--" + ARGUMENT_OF.get(formula.parameter, formula.parameter).replace("_", "-")
            swaps[f"{flag} {quote(formula.text)}"] = f"{flag} {quote(_stand_in(formula, model))}"
    if swaps:
        raise InputError(
            "Models are ranked by maximum likelihood, which cannot fit a random effect. Use "
            f"{', and '.join(f'{new} in place of {old}' for old, new in swaps.items())}. If that "
            "model ranks well, give the random effect to jstl fit. In Python, jb.loo compares "
            "Bayesian fits."
        )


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
    size is the number of captures, or for survival only that of the releases before the last
    occasion.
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
    refuse_random_effects(models)
    _check_survival_only({n: m.model if isinstance(m, MLEResult) else m for n, m in models.items()})
    fits = {n: m if isinstance(m, MLEResult) else fit_mle(m) for n, m in models.items()}
    _check_recycling(fits)
    common = {name: labelled(fit, fits) for name, fit in fits.items()}
    _check_data(common)
    size = mark_scale.sample_size(next(iter(fits.values())).model)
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
    table["weight"] = weights_of(table.delta.tolist())
    table[list(_ON_MARKS_SCALE)] = np.array(list(map(_on_marks_scale, common.values())), float)
    averaged, notes = average(common, dict(zip(common, table.delta, strict=True)), c_hat)
    ranked = table.sort_values("delta", kind="stable")
    return Comparison(ranked, criterion, c_hat, averaged, fits, notes)
