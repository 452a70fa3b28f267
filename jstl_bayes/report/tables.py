"""Estimates as tables: the methods side by side, for Python, the terminal and JSON."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from jstl_bayes.analysis.fit import Fit
from jstl_bayes.analysis.joint_loss_range import stand_ins
from jstl_bayes.errors import InputError
from jstl_bayes.histories.axes import RATES
from jstl_bayes.histories.design import StudyDesign
from jstl_bayes.inference.assumptions import unmeasured
from jstl_bayes.inference.estimates import Estimate, Key, as_frame
from jstl_bayes.inference.mle.delta_method import is_probability
from jstl_bayes.inference.mle.fitting import MLEResult
from jstl_bayes.model.specification import SHARES

if TYPE_CHECKING:
    import pandas as pd
    from xarray import DataTree

FORMAT_VERSION = 1
MAIN_PARAMETERS = (
    *RATES,
    "p_star",
    *SHARES,
    "N",
    "gross_N",
    "recycled",
    "resident_N",
    "present",
    "abundance",
    "available",
    "residents",
    "growth",
    "births",
    "entry",
)
METHOD_NAMES = {"mle": "Maximum likelihood", "nuts": "Posterior median"}


def estimates_in(result: "MLEResult | DataTree | Fit") -> Sequence[Estimate]:
    """The rows of any kind of result. A fit by both methods gives its posterior's."""
    if isinstance(result, MLEResult):
        return result.estimates
    if isinstance(result, Fit):
        return [row for row in result.estimates if row.method == result.estimates[-1].method]
    from jstl_bayes.inference.bayes.posterior import estimates_of

    return estimates_of(result)


def compare_methods(mle: MLEResult, posterior: "DataTree") -> "pd.DataFrame":
    """The MLE beside the posterior. ``difference`` is (median - MLE) / the MLE's sd."""
    from jstl_bayes.inference.bayes.posterior import estimates_of, stored

    if stored(posterior, "fingerprint") != mle.model.fingerprint:
        raise InputError("These two results are of different data. Fit both methods to one model.")
    left, right = as_frame(mle.estimates), as_frame(estimates_of(posterior, mle.level))
    numbers = ["estimate", "sd", "lower", "upper"]
    table = left.drop(columns=["method", "status"]).rename(columns={n: f"mle_{n}" for n in numbers})
    table = table.join(right[numbers].add_prefix("nuts_"), how="inner")
    table["difference"] = (table.nuts_estimate - table.mle_estimate) / table.mle_sd.where(
        table.mle_sd > 0
    )
    return table.assign(status=left.status)


def _number(key: Key, value: float | None, sd: float | None) -> str:
    if value is None:
        return "?"
    is_coefficient = key.parameter.endswith(("_effects", "_sd", "_offsets"))
    if is_probability(key) or is_coefficient or key.parameter == "growth":
        return f"{value:.{4 if sd is None or sd == 0 or sd > 5e-4 else 6}f}"
    return f"{value:,.{0 if (sd or 0) >= 10 else 1}f}"


def _cells(row: Estimate | None) -> list[str]:
    if row is None:
        return ["", "", ""]
    if row.status == "fixed":
        return [f"{row.estimate:g}", "", "fixed"]
    if row.sd is None and row.status != "boundary":
        return ["", "", "not identified"]
    value, sd, lower, upper = (
        _number(row.key, v, row.sd) for v in (row.estimate, row.sd, row.lower, row.upper)
    )
    mark = {"boundary": " (boundary)", "confounded": " (prior-driven)"}.get(row.status, "")
    return [value, "" if row.status == "boundary" else sd, f"{lower} to {upper}{mark}"]


def side_by_side(
    estimates: Sequence[Estimate], skip: Sequence[str] = (), design: StudyDesign | None = None
) -> list[list[str]]:
    """A heading row, then for each value its label and each method's estimate, sd and interval.

    With ``design``, a group is named by the columns that formed it.
    """
    methods = list(dict.fromkeys(row.method for row in estimates))
    found = {(row.key, row.method): row for row in estimates}
    order = {name: i for i, name in enumerate(MAIN_PARAMETERS)}
    keys = dict.fromkeys(row.key for row in estimates if row.key.parameter not in skip)
    heading = ["", *(cell for m in methods for cell in (METHOD_NAMES[m], "sd", "95% interval"))]
    return [heading] + [
        [
            key.shown(design),
            *(cell for method in methods for cell in _cells(found.get((key, method)))),
        ]
        for key in sorted(keys, key=lambda key: order.get(key.parameter, len(order)))
    ]


def aligned(rows: Sequence[Sequence[str]]) -> str:
    """Rows of text in columns: the first to the left, the others to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip()
        for row in rows
    )


def _maximum_line(fit: Fit) -> str:
    """MARK's figures, which some fits of version 0.1 lack, and then the plain AIC."""
    found = fit.diagnostics
    names = {"minus_2_log_l": "-2 log L", "deviance": "deviance", "mark_aicc": "AICc"}
    figures = [f"{shown} {found[n]:.2f}" for n, shown in names.items() if found.get(n) is not None]
    on_marks_scale = f" On MARK's scale: {', '.join(figures)}." * bool(figures)
    return (
        f"Maximum of the {fit.settings['likelihood']} likelihood, with {found['n_parameters']} "
        f"estimable parameters.{on_marks_scale} Only differences between models mean anything. "
        f"Without the constants, AIC {found['aic']:.2f}."
    )


def diagnostic_lines(fit: Fit) -> list[str]:
    found, lines = fit.diagnostics, []
    if "aic" in found:
        lines.append(_maximum_line(fit))
    if test := found.get("goodness_of_fit"):
        lines.append(
            f"Test by deviance ({test['method']}): p = {test['p_value']:.3g}, c-hat "
            f"{test['c_hat']:.2f}."
        )
    if profiled := fit.settings.get("profile"):
        lines.append(f"Profile-likelihood intervals for {', '.join(profiled)}.")
    if fit.posterior is not None:
        tail = f", tail ESS at least {found['min_ess_tail']}" if "min_ess_tail" in found else ""
        lines.append(
            f"NUTS, {fit.settings['chains']} x {fit.settings['draws']} draws, seed "
            f"{fit.settings['seed']}: R-hat at most {found['max_rhat']:.3f}, bulk ESS at least "
            f"{found['min_ess_bulk']}{tail}, {found['divergences']} "
            f"divergence{'s' * (found['divergences'] != 1)}."
        )
    if check := found.get("saddlepoint"):
        lines.append(
            "The saddlepoint could not be checked on these data: the unbiased estimate is too "
            "noisy."
            if check["verdict"] == "unchecked"
            else f"Saddlepoint check: its error is {check['mean_log_error']:+.3f} in the "
            f"log-likelihood, and shifts no estimate by more than about "
            f"{check['spread_upper']:.2f} posterior standard deviations."
        )
    if "moment_link_draws" in found:
        lines.append(
            "Hidden states were summed out by a Laplace approximation. The numbers recycled were "
            + (
                "drawn from its moments."
                if found["moment_link_draws"]
                else "drawn by a Markov chain."
            )
        )
    elif found.get("exact_link_draws", 1) < 1:
        lines.append(
            f"{found['exact_link_draws']:.0%} of the draws of links were exact. The rest came "
            "from a Markov chain."
        )
    return lines


def joint_loss_table(fit: Fit) -> list[list[str]]:
    """A heading row, then N at each joint loss. It is empty if the fit has no such range."""
    rows = [
        [f"{row.joint_loss:.2f}", "", "", row.remark]
        if row.N is None
        else [
            f"{row.joint_loss:.2f}",
            f"{row.N:,.0f}",
            f"{row.lower:,.0f} to {row.upper:,.0f}",
            row.remark,
        ]
        for row in fit.joint_loss_range
    ]
    return [["Joint loss", "N", "95% interval", ""], *rows] if rows else []


def joint_loss_caption(fit: Fit) -> str:
    """What :func:`joint_loss_table` shows, and how its fits differ from the fit itself."""
    caption = (
        "This is N by maximum likelihood, with joint loss fixed at each of four values. For "
        "comparison, joint loss was 0.05 to 0.10 a year in the two seal populations of the manual."
    )
    if "unrecognised" in unmeasured(fit.model):
        caption += " Here unrecognised is 1, and any lower value would make N higher."
    if changed := stand_ins(fit.model):
        formulas = " and ".join(f"{name} {text}" for name, text in changed.items())
        return f"{caption} Random effects need NUTS, so these fits use {formulas} instead."
    if fit.settings["method"] == "nuts":
        return f"{caption} These fits use no priors, so they can differ from the posterior."
    return caption


def as_json(fit: Fit) -> dict[str, Any]:
    """What ``jstl fit --json`` prints."""
    design, records = fit.model.design, [row.record() for row in fit.estimates]
    data: dict[str, Any] = {"records": fit.model.counts.n_records, "occasions": design.n_occasions}
    if design.n_groups > 1:
        data["groups"] = list(design.groups)
    if design.visits:
        data["visits"] = list(map(int, design.visits))
    if resightings := int(fit.model.resightings.sum()):
        data["resightings"] = resightings
    if design.simulated:
        data["simulated"] = True
    document = {
        "format_version": FORMAT_VERSION,
        "data": data,
        "estimates": [row for row in records if row["parameter"] in MAIN_PARAMETERS],
        "further_estimates": [row for row in records if row["parameter"] not in MAIN_PARAMETERS],
        "diagnostics": fit.diagnostics,
        "warnings": list(fit.warnings),
        "warning_kinds": list(fit.warning_kinds),
        "notes": list(fit.notes),
    }
    if fit.model.survival_only:
        document["survival_only"] = True
    if fit.joint_loss_range:
        document["joint_loss_range"] = [asdict(row) for row in fit.joint_loss_range]
        document["joint_loss_method"] = joint_loss_caption(fit)
    if fit.tests:
        document["tests"] = [asdict(test) for test in fit.tests]
    if fit.predictive is not None:
        document["predictive"] = {name: float(p) for name, p in fit.predictive.p_values.items()}
    return document
