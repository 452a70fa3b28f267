"""Plots of the checks on a model."""

from typing import TYPE_CHECKING, Any

import numpy as np

from jstl_bayes.errors import InputError, listed
from jstl_bayes.report.plots import colours
from jstl_bayes.report.plots.style import (
    axes,
    finish,
    height_for_rows,
    label_rows,
    label_ticks,
    literal,
    series,
)

if TYPE_CHECKING:
    from jstl_bayes.checks.calibration import Calibration
    from jstl_bayes.checks.predictive import PredictiveCheck
    from jstl_bayes.checks.sensitivity import Sensitivity

_AXIS_LABELS = {
    "new_records": ("occasion", "records started"),
    "tags_by_age": ("tag age at recapture", "share of double-tagged\nback with one tag"),
}


def sensitivity(result: "Sensitivity", *, ax: Any = None) -> Any:
    """N, or else mean survival, with its 95% interval, under each assumption."""
    table, quantity = result.table, result.quantity
    settings = list(zip(table.assumption, table.setting, strict=True))
    labels = [f"{name}: {setting}" if setting else name for name, setting in settings]
    ax = axes(ax, (6.4, height_for_rows(labels)))
    as_given = any(label.startswith("recycled") for label in result.power_scaling.index)
    recycling = np.array(
        [setting == "True" if name == "recycling" else as_given for name, setting in settings]
    )
    for modelled, label in ((True, "with recycling"), (False, "without recycling")):
        y, colour = np.flatnonzero(recycling == modelled), colours.of_model(modelled)[0]
        if len(y):
            rows = table.iloc[y]
            look = series(colour, int(not modelled)) | {"linestyle": ""}
            ax.plot(rows[quantity], y, **look, label=label if quantity == "N" else None)
            ax.hlines(y, rows.lower, rows.upper, color=colour)
    colour = colours.of_model(as_given)[0]
    ax.axvspan(table.lower[0], table.upper[0], color=colour, alpha=0.12, linewidth=0)
    label_rows(ax, labels)
    title, x = f"{quantity} under each assumption", f"{quantity}: median and 95% interval"
    return finish(ax, title, x, "", result.simulated, "x" * (quantity == "phi"))


def p_value_text(check: "PredictiveCheck", statistic: str) -> str:
    """A p-value of 0 says only that no simulated study was as extreme as the data."""
    value, studies = check.p_values[statistic], check.tree[f"{check.kind}_predictive"].sizes["draw"]
    return f"{value:.3f}" if value else f"< {1 / studies:.2g}"


def _over_groups(statistic: str, values: Any) -> Any:
    """A statistic as one series along time."""
    values = values.sum("group")
    if statistic == "tags_by_age":
        total = values.sum("tags")
        return values.sel(tags="one") / total.where(total > 0)
    return values


def _m_array_misfit(ax: Any, observed: Any, studies: Any) -> str:
    """Mark each cell by its Freeman-Tukey residual, given the releases. Say whose cells they are.

    Groups can err in opposite ways, so they are not summed, and the one that fits worst is drawn.
    """
    totals = studies.sum(("chain", "draw"))
    expected = totals / totals.sum("recaught").clip(min=1) * observed.sum("recaught")
    residuals = (np.sqrt(observed) + np.sqrt(observed + 1) - np.sqrt(4 * expected + 1)).to_numpy()
    group = (residuals**2).sum(axis=(1, 2)).argmax()
    released, recaught = np.triu_indices(residuals.shape[1], m=residuals.shape[2])
    cells = residuals[group, released, recaught]
    widest = min(13.0, 130 / residuals.shape[1])  # points
    areas = widest**2 * np.maximum(np.abs(cells) / max(np.abs(cells).max(), 4), 0.02)
    for label, among, marker, edge, face in (
        ("more than expected", cells > 2, "^", colours.KNOWN, colours.KNOWN),
        ("fewer than expected", cells < -2, "v", colours.KNOWN, "none"),
        ("within chance", np.abs(cells) <= 2, "o", colours.CHANCE, colours.CHANCE),
    ):
        if among.any():
            look = {"marker": marker, "edgecolors": edge, "facecolors": face, "label": label}
            ax.scatter(recaught[among], released[among], areas[among], **look)
    every = 1 + observed.released.size // 14
    label_rows(ax, ["" if i % every else str(at) for i, at in enumerate(observed.released.values)])
    label_ticks(ax, observed.recaught.to_numpy().tolist(), keep_last=True)
    whose = f" of group {literal(observed.group[group].item())}, which fits worst"
    return f"the m-array{whose * (len(residuals) > 1)}"


def predictive(check: "PredictiveCheck", statistic: str = "new_records", *, ax: Any = None) -> Any:
    """One statistic of a predictive check, summed over the groups, against its simulated range.

    The m-array is drawn cell by cell, with a larger mark for a worse fit.
    """
    if statistic not in check.p_values:
        raise InputError(
            f"This check has no statistic {statistic!r}. It has {listed(check.p_values)}."
        )
    observed = check.tree["observed_data"][statistic]
    studies = check.tree[f"{check.kind}_predictive"][statistic]
    title = f"{check.kind.capitalize()} predictive check, p-value {p_value_text(check, statistic)}"
    if statistic == "m_array":
        title += f": {_m_array_misfit(ax := axes(ax), observed, studies)}"
        return finish(ax, title, "next caught at", "released at", check.simulated)
    observed, studies = _over_groups(statistic, observed), _over_groups(statistic, studies)
    simulated = studies.to_numpy()[0]
    ax, x = axes(ax), np.flatnonzero(~np.isnan(simulated).all(axis=0))
    lower, upper = np.nanquantile(simulated[:, x], [0.025, 0.975], axis=0)
    last = max([*x, *np.flatnonzero(observed.notnull())])  # nothing comes back at later tag ages
    observed = observed[: last + 1]
    width = min(8.0, 170 / len(observed))
    ax.vlines(x, lower, upper, colours.CHANCE, linewidth=width, label="95% of simulated studies")
    ax.plot(observed, **series(colours.KNOWN), linestyle="", markersize=4, label="data")
    is_share = statistic == "tags_by_age"
    if not is_share:
        ax.set_ylim(bottom=max(ax.get_ylim()[0], -0.02 * ax.get_ylim()[1]))
    label_ticks(ax, observed[observed.dims[0]].to_numpy().tolist())
    return finish(ax, title, *_AXIS_LABELS[statistic], check.simulated, "y" * is_share)


def calibration(result: "Calibration", *, ax: Any = None) -> Any:
    """How far each value's ranks stray from uniform. A calibrated line mostly stays in the band."""
    ax, ranks = axes(ax), np.arange(101)
    half = 1.96 * np.sqrt(ranks * (100 - ranks) / len(result.ranks)) / 100
    band = {"color": colours.CHANCE, "alpha": 0.6, "linewidth": 0}
    ax.fill_between(ranks, -half, half, **band, label="95% at each rank")
    count = len(result.ranks.columns)
    for i, (name, values) in enumerate(result.ranks.items()):
        below = (values.to_numpy()[:, None] < ranks).mean(axis=0)
        ax.plot(
            ranks,
            below - ranks / 100,
            **series(colours.shades(colours.SIMULATED, count)[i], i),
            markevery=(2 * i, 12),
            markersize=5,
            linewidth=1,
            label=literal(name),
        )
    low, high = ax.get_ylim()
    ax.set_ylim(max(low, -1), min(high, 1))
    return finish(ax, "Calibration", "rank of the truth", "share below, less uniform", True)
