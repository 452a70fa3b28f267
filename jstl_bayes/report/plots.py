"""Plots of results. Each draws on ``ax``, or on new matplotlib axes, and returns the axes."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from xarray import DataTree

from jstl_bayes.errors import InputError, listed
from jstl_bayes.inference.bayes.posterior import stored
from jstl_bayes.inference.estimates import Estimate
from jstl_bayes.inference.fit import Fit
from jstl_bayes.inference.mle.fitting import MLEResult
from jstl_bayes.model.specification import RATES
from jstl_bayes.report.style import COLOURS, axes, finish, label_ticks, literal, series
from jstl_bayes.report.tables import METHOD_NAMES, estimates_in
from jstl_bayes.report.trace_plot import trace as trace

if TYPE_CHECKING:
    from jstl_bayes.checks.calibration import Calibration
    from jstl_bayes.checks.predictive import PredictiveCheck
    from jstl_bayes.checks.sensitivity import Sensitivity

type Result = MLEResult | DataTree | Fit


def _is_simulated(result: Result) -> bool:
    return (
        stored(result, "simulated")
        if isinstance(result, DataTree)
        else result.model.design.simulated
    )


def _columns(rows: Sequence[Estimate]) -> np.ndarray:
    """Estimates, lower and upper limits. A value that is not identified leaves a gap."""
    return np.array(
        [[None if r.sd is None else r.estimate, r.lower, r.upper] for r in rows], float
    ).T


def _band(ax: Any, x: ArrayLike, rows: Sequence[Estimate], index: int, label: str | None) -> None:
    middle, lower, upper = _columns(rows)
    ax.plot(x, middle, **series(index), markersize=4, label=label and literal(label))
    ax.fill_between(x, lower, upper, color=series(index)["color"], alpha=0.2, linewidth=0)


def abundance(
    results: Result | Mapping[str, Result],
    *,
    group: str | None = None,
    truth: ArrayLike | None = None,
    ax: Any = None,
) -> Any:
    """Abundance over time with 95% intervals, for one result or several named ones.

    It is the total over the groups unless ``group`` names one. ``truth`` adds known values.
    """
    named = {"": results} if isinstance(results, MLEResult | DataTree | Fit) else results
    ax = axes(ax)
    for i, (label, result) in enumerate(named.items()):
        rows = [
            r
            for r in estimates_in(result)
            if (r.key.parameter, r.key.group, r.key.animal_age) == ("abundance", group, None)
        ]
        if not rows:
            raise InputError(f"There is no group {group!r} in this result.")
        _band(ax, np.arange(len(rows)), rows, i, label)
        label_ticks(ax, [row.key.occasion for row in rows])
    if truth is not None:
        ax.plot(np.ravel(truth), "k--", label="truth")
    ax.set_ylim(bottom=0)
    title = "Abundance" + (f" in {literal(group)}" if group else "")
    return finish(ax, title, "occasion", "animals present", any(map(_is_simulated, named.values())))


def abundance_by_age(result: Result, *, group: str | None = None, ax: Any = None) -> Any:
    """The abundance of each age class over time, with 95% intervals."""
    rows = [
        r for r in estimates_in(result) if (r.key.parameter, r.key.group) == ("abundance", group)
    ]
    occasions = [row.key.occasion for row in rows if row.key.animal_age is None]
    ages = sorted({row.key.animal_age for row in rows if row.key.animal_age is not None})
    if not ages:
        raise InputError("This needs a fit with age classes, and a group that it has.")
    ax = axes(ax)
    for age in ages:
        own = [row for row in rows if row.key.animal_age == age]
        x = [occasions.index(row.key.occasion) for row in own]
        _band(ax, x, own, age, f"age {age}" + " or more" * (age == ages[-1]))
    label_ticks(ax, occasions)
    ax.set_ylim(bottom=0)
    title = "Abundance by age" + (f" in {literal(group)}" if group else "")
    return finish(ax, title, "occasion", "animals present", _is_simulated(result))


def new_records(posterior: DataTree, *, ax: Any = None) -> Any:
    """The records that start at each occasion, split into new and recycled animals."""
    rows = [
        r
        for r in estimates_in(posterior)
        if (r.key.parameter, r.key.group) == ("recycled", None) and r.key.occasion is not None
    ]
    if not rows:
        raise InputError("Only a posterior with recycling=True splits new records.")
    ax, x = axes(ax), np.arange(len(rows))
    held_in = "observed_data" if "first_captures" in posterior["observed_data"] else "constant_data"
    starts = posterior[held_in]["first_captures"].sum("group").to_numpy()
    recycled, lower, upper = _columns(rows)
    ax.bar(
        x,
        recycled,
        color=COLOURS[1],
        hatch="//",
        edgecolor="white",
        label="recycled, with 95% interval",
    )
    ax.bar(
        x,
        starts - recycled,
        bottom=recycled,
        color=COLOURS[5],
        edgecolor="white",
        label="new animals",
    )
    ax.vlines(x, lower, upper, color="black")
    ax.margins(y=0.25)
    label_ticks(ax, [row.key.occasion for row in rows])
    return finish(
        ax,
        "Where new records come from",
        "occasion",
        "records started",
        _is_simulated(posterior),
        "upper left",
    )


def methods(mle: MLEResult | Fit, posterior: DataTree, *, ax: Any = None, most: int = 30) -> Any:
    """The MLE against the posterior, with each row centred and scaled by its posterior."""
    ours = {row.key: row for row in mle.estimates if row.method == "mle" and row.sd}
    theirs = [
        r
        for r in estimates_in(posterior)
        if r.key in ours and r.key.parameter in (*RATES, "N", "recycled") and r.sd
    ]
    theirs = sorted(theirs, key=lambda row: row.key.parameter in RATES)[:most]
    ax, y = axes(ax, (6.4, 1.8 + 0.35 * len(theirs))), np.arange(len(theirs))
    centre, scale = np.array([[row.estimate, row.sd] for row in theirs], float).reshape(-1, 2).T
    for i, (method, rows) in enumerate(
        {"mle": [ours[row.key] for row in theirs], "nuts": theirs}.items()
    ):
        if rows:
            middle, lower, upper = (_columns(rows) - centre) / scale
            ax.plot(
                middle, y + 0.3 * i - 0.15, linestyle="", **series(i), label=METHOD_NAMES[method]
            )
            ax.hlines(y + 0.3 * i - 0.15, lower, upper, color=COLOURS[i])
    ax.set_yticks(y, [literal(row.key.label) for row in theirs])
    ax.set_ylim(len(theirs) - 0.4, -1.6)
    x = "distance from the posterior median, in posterior sd"
    return finish(ax, "Both methods, with 95% intervals", x, "", _is_simulated(posterior))


def retention(result: Result, *, ax: Any = None) -> Any:
    """Retention by tag age: a line for each group, cohort or tag that it also varies by."""
    rows = estimates_in(result)
    lines: dict[str, dict[int, Estimate]] = {}
    occasions = list(dict.fromkeys(r.key.occasion for r in rows if r.key.parameter == "births"))
    for row in (row for row in rows if row.key.parameter == "retention"):
        key = row.key
        if key.occasion is not None and key.cohort is None and key.age is None:
            raise InputError("Retention varies by time in this model, and not by the tag's age.")
        ages = range(
            len(occasions) - 1 - (0 if key.cohort is None else occasions.index(key.cohort))
        )
        others = ("cohort", "tag", "mixture", "animal_age", "replacement", "last_tag")
        parts = {"": key.group} | {f"{name} ": getattr(key, name) for name in others}
        if key.age is not None:
            ages, parts["interval "] = range(key.age, key.age + 1), key.occasion
        elif key.cohort is not None and key.occasion is not None:
            age = occasions.index(key.occasion) - occasions.index(key.cohort)
            ages = range(age, age + 1)
        label = ", ".join(f"{name}{value}" for name, value in parts.items() if value is not None)
        lines.setdefault(label, {}).update(dict.fromkeys(ages, row))
    ax = axes(ax)
    for i, (label, line) in enumerate(lines.items()):
        _band(ax, list(line), list(line.values()), i, label if len(lines) <= 12 else None)
    ax.xaxis.get_major_locator().set_params(integer=True)
    y = "chance that one tag stays on"
    return finish(
        ax,
        "Tag retention, with 95% intervals",
        "tag age (intervals since tagging)",
        y,
        _is_simulated(result),
    )


def sensitivity(result: "Sensitivity", *, ax: Any = None) -> Any:
    """N, with its 95% interval, under each assumption."""
    table = result.table
    ax, y = axes(ax, (6.4, 1.3 + 0.3 * len(table))), np.arange(len(table))
    ax.axvspan(table.lower[0], table.upper[0], color="0.92")
    ax.axvline(table.N[0], color="0.5", linewidth=0.8)
    for i, (_, rows) in enumerate(table.groupby("assumption", sort=False)):
        ax.plot(rows.N, y[rows.index], linestyle="", **series(i))
        ax.hlines(y[rows.index], rows.lower, rows.upper, color=series(i)["color"])
    ax.set_yticks(
        y,
        [
            literal(f"{a}: {s}" if s else a)
            for a, s in zip(table.assumption, table.setting, strict=True)
        ],
    )
    ax.invert_yaxis()
    return finish(ax, "N under each assumption", "N: median and 95% interval", "", result.simulated)


def predictive(check: "PredictiveCheck", statistic: str = "new_records", *, ax: Any = None) -> Any:
    """One statistic of a predictive check, summed over the groups, against its simulated range."""
    if statistic not in check.p_values:
        raise InputError(
            f"This check has no statistic {statistic!r}. It has {listed(check.p_values)}."
        )

    def reduce(values: Any) -> Any:
        values = values.sum("group")
        if statistic == "tags_by_age":
            total = values.sum("tags")
            return values.sel(tags="one") / total.where(total > 0)
        return (
            values.drop_sel(recaught="never").sum("released") if statistic == "m_array" else values
        )

    observed = reduce(check.tree["observed_data"][statistic])
    simulated = reduce(check.tree[f"{check.kind}_predictive"][statistic]).to_numpy()[0]
    ax, x = axes(ax), np.flatnonzero(~np.isnan(simulated).all(axis=0))
    lower, upper = np.nanquantile(simulated[:, x], [0.025, 0.975], axis=0)
    ax.vlines(x, lower, upper, color=COLOURS[5], linewidth=7, label="95% of simulated studies")
    ax.plot(observed, "ko", markersize=4, label="data")
    ax.margins(y=0.2)
    ax.set_ylim(bottom=max(ax.get_ylim()[0], -0.02 * ax.get_ylim()[1]))
    label_ticks(ax, observed[observed.dims[0]].to_numpy().tolist())
    x_label, y_label = {
        "new_records": ("occasion", "records started"),
        "m_array": ("occasion", "recaptures"),
        "tags_by_age": ("tag age at recapture", "share of double-tagged back with one tag"),
    }[statistic]
    title = f"{check.kind.capitalize()} predictive check, p = {check.p_values[statistic]:.2f}"
    return finish(ax, title, x_label, y_label, check.simulated, "upper left")


def calibration(result: "Calibration", *, ax: Any = None) -> Any:
    """How far each value's ranks stray from uniform. A calibrated line mostly stays in the band."""
    ax, ranks = axes(ax), np.arange(101)
    half = 1.96 * np.sqrt(ranks * (100 - ranks) / len(result.ranks)) / 100
    ax.fill_between(ranks, -half, half, color="0.9", label="95% at each rank")
    for i, (name, values) in enumerate(result.ranks.items()):
        below = (values.to_numpy()[:, None] < ranks).mean(axis=0)
        ax.plot(
            ranks, below - ranks / 100, **series(i), markevery=10, markersize=4, label=literal(name)
        )
    finish(ax, "Calibration", "rank of the truth", "share below, less uniform", simulated=True)
    ax.legend(frameon=False, fontsize="small", ncols=3, loc="upper left")
    ax.margins(y=0.25)
    return ax
