"""How N, or else survival, responds to each assumption when one is changed at a time."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from xarray import DataTree

from jstl_bayes.arrays import Floats
from jstl_bayes.checks.misfit import misfit_warnings, usual_check
from jstl_bayes.checks.overlap import prior_overlap
from jstl_bayes.checks.power_scaling import power_scaling
from jstl_bayes.errors import InputError, listed, warn
from jstl_bayes.histories.axes import ARGUMENT_OF, RATES
from jstl_bayes.inference.bayes import nuts
from jstl_bayes.inference.bayes.diagnostics import MAX_RHAT
from jstl_bayes.inference.bayes.posterior import quantities_of, stored, warnings_of
from jstl_bayes.inference.estimates import flatten, keys_of
from jstl_bayes.inference.model import Model
from jstl_bayes.model.specification import read_setting
from jstl_bayes.warning_kinds.of_fitting import REFITS_UNSETTLED

_RATE_OF = {
    spelling: rate
    for rate, argument in ARGUMENT_OF.items()
    for spelling in (argument, argument.replace("_", "-"))
}
_WITH_OTHER_PRIORS = ("phi", "retention", "leave", "stay_away", "transient")


@dataclass(frozen=True, eq=False)
class Sensitivity:
    """The result of :func:`sensitivity`.

    Attributes
    ----------
    table
        Total N under each setting of each assumption. The first row is the model as given.
        A model of survival only has ``phi`` in place of ``N``, averaged over its identified values.
    power_scaling, overlap
        From :func:`power_scaling` and :func:`prior_overlap`, for the model as given.
    """

    table: pd.DataFrame
    power_scaling: pd.DataFrame
    overlap: pd.DataFrame
    simulated: bool

    @property
    def quantity(self) -> str:
        """The column of ``table`` whose changes are followed."""
        return "N" if "N" in self.table else "phi"

    @property
    def conclusion(self) -> str:
        """Which assumption moves N most, in a sentence."""
        given, refits = self.table.iloc[0], self.table.iloc[1:]
        worst = refits.loc[refits.change.abs().idxmax()]
        name, style = self.quantity, ",.0f" if self.quantity == "N" else ".3f"
        size = abs(worst[name] - given[name]) / max(given.sd, 1e-9)
        return (
            f"Of the assumptions tried, {name} depends most on {worst.assumption}: setting it to "
            f"{worst.setting} moves the median from {given[name]:{style}} to {worst[name]:{style}} "
            f"({worst.change:+.1%}, or {size:.1f} posterior standard deviations)."
        )

    def __repr__(self) -> str:
        name = self.quantity
        digits = {"N": 0, "sd": 1, "lower": 0, "upper": 0, "change": 3, "max_rhat": 3}
        return "\n\n".join(
            [
                f"{'N' if name == 'N' else 'Mean survival (phi)'} under each assumption"
                + " (simulated data)" * self.simulated
                + "\n"
                + self.table.round(digits if name == "N" else 3).to_string(index=False),
                "Power-scaling: above 0.05 a prior (column) matters; a flat one scores 0\n"
                + self.power_scaling.round(3).to_string(),
                "Overlap of prior and posterior\n" + self.overlap.round(2).to_string(index=False),
                self.conclusion,
            ]
        )


def default_assumptions(model: Model) -> dict[str, list[Any]]:
    """Alternatives that suit most studies. Joint loss is 2%, 5% and 10% over a mean interval."""
    grid: dict[str, list[Any]] = {}
    if not model.survival_only:
        grid["entry"] = ["Dirichlet(1)", "Dirichlet(5)"]
    if model.entry_prior.family != "RecordShare":
        grid["entry"].insert(0, "RecordShare")
    grid |= {
        name: ["Beta(8, 2)", "Beta(2, 8)"]
        for name in _WITH_OTHER_PRIORS
        if name in model.prior_names
    }
    if model.predictors["retention"].fixed_at(1.0):
        return grid
    if not model.survival_only:
        grid |= {"unrecognised": [0.75, 0.5]} if model.recycling else {"recycling": [True]}
    if not model.counts.has_permanent_marks:
        per_unit = 1 / np.mean(model.design.intervals)
        grid["joint_loss"] = [
            float(f"{1 - (1 - loss) ** per_unit:.2g}") for loss in (0.02, 0.05, 0.1)
        ]
    return grid


def _variant(model: Model, name: str, setting: Any) -> Model:
    priors, name = dict(model.specification.priors), _RATE_OF.get(name, name)
    if model.survival_only and name in ("recycling", "unrecognised"):
        raise InputError(f"{name} plays no part in a model of survival only. Vary something else.")
    if name == "recycling":
        return model.replace(recycling=setting, **({} if setting else {"unrecognised": None}))
    if name in RATES:
        setting = read_setting(name, setting)
        current = model.specification.setting(name)
        keeps_formula = name in model.prior_names and (
            current is None or str(current).startswith("~")
        )
        is_prior = isinstance(setting, str) and setting != "leave" and not setting.startswith("~")
        if not (keeps_formula and is_prior):
            others = {
                n: prior
                for n, prior in priors.items()
                if n.split("[")[0].removesuffix("_effects").removesuffix("_sd") != name
            }
            return model.replace(priors=others, **{ARGUMENT_OF[name]: setting})
    elif name.split("[")[0] not in model.prior_names:
        valid = dict.fromkeys([*RATES, *model.prior_names, "recycling"])
        raise InputError(
            f"There is no assumption {name!r} to vary. Choose from {listed(valid, 30)}."
        )
    return model.replace(priors=priors | {name: setting})


def _followed(posterior: DataTree) -> tuple[str, Floats]:
    """The draws of total N. With no N, those of survival, averaged over its identified values."""
    quantities, labels = quantities_of(posterior)
    if "N" in quantities:
        return "N", quantities.get("N_total", quantities["N"]).values
    survival, confounded = {"phi": quantities["phi"]}, stored(posterior, "confounded")
    known = np.array([key.label not in confounded for key in keys_of(survival, labels)])
    return "phi", flatten(survival)[:, known | ~known.any()].mean(axis=1)


def _summary(posterior: DataTree) -> dict[str, Any]:
    name, draws = _followed(posterior)
    median, lower, upper = np.quantile(draws, [0.5, 0.025, 0.975]).tolist()
    numbers = {name: median, "sd": float(draws.std(ddof=1)), "lower": lower, "upper": upper}
    return numbers | {n: stored(posterior, "diagnostics")[n] for n in ("max_rhat", "divergences")}


def _warn_of_unsettled(refits: pd.DataFrame) -> None:
    unsettled = refits[(refits.max_rhat >= MAX_RHAT) | (refits.divergences > 0)]
    if names := listed(unsettled.assumption + " = " + unsettled.setting):
        text = f"These refits have R-hat of {MAX_RHAT} or more, or divergences: {names}."
        warn([REFITS_UNSETTLED(text=f"{text} Take more draws.")])


def sensitivity(
    model: Model,
    assumptions: Mapping[str, Sequence[Any]] | None = None,
    *,
    seed: int | None = None,
    predictive: bool = False,
    **sampling: Any,
) -> Sensitivity:
    """Power-scale every prior, and refit under each alternative assumption.

    ``assumptions`` maps a parameter or a prior's name to the priors or fixed values to try, such as
    ``{"joint_loss": [0.02, "Beta(2, 38)"], "entry": ["Dirichlet(1)"]}``. Further arguments go to
    :meth:`Model.sample`. ``predictive`` also warns if the model as given fails a predictive check.
    """
    grid = default_assumptions(model) if assumptions is None else assumptions
    if not grid or any(
        isinstance(values, str) or not np.ndim(values) or not len(values)
        for values in grid.values()
    ):
        raise InputError(
            "Give each assumption a list of settings, as in {'joint_loss': [0.02, 0.05]}."
        )
    variants = [("as given", "", model)]
    variants += [
        (name, str(value), _variant(model, name, value))
        for name, values in grid.items()
        for value in values
    ]
    settings, rows = nuts.Settings.of(sampling), []
    for name, setting, variant in variants:
        posterior = nuts.sample(variant, settings, seed)
        if variant is model:
            local = (power_scaling(model, posterior), prior_overlap(model, posterior))
            warn(warnings_of(posterior))
            if predictive:
                warn(misfit_warnings(usual_check(model, posterior, seed)))
        rows.append({"assumption": name, "setting": setting} | _summary(posterior))
    table = pd.DataFrame(rows)
    _warn_of_unsettled(table.iloc[1:])
    followed = table["phi" if model.survival_only else "N"]
    table.insert(6, "change", followed / followed[0] - 1)
    return Sensitivity(table, *local, model.design.simulated)
