"""Plots of the numbers of animals and of records, and of the two methods side by side."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from xarray import DataTree

from jstl_bayes.analysis.fit import Fit
from jstl_bayes.errors import InputError
from jstl_bayes.histories.axes import RATES
from jstl_bayes.inference.estimates import Estimate
from jstl_bayes.inference.mle.fitting import MLEResult
from jstl_bayes.report.plots import colours
from jstl_bayes.report.plots.drawing import (
    Place,
    Plotted,
    Result,
    draw_line,
    draw_lines,
    first_captures,
    limits,
    offsets,
)
from jstl_bayes.report.plots.style import (
    ABUNDANCE,
    axes,
    finish,
    height_for_rows,
    label_rows,
    label_ticks,
    literal,
    series,
    truth_line,
)
from jstl_bayes.report.tables import METHOD_NAMES

KINDS = {
    "abundance": "abundance: all that are alive",
    "available": "available: not away",
    "residents": "residents: not transient",
}


def _finish_abundance(ax: Any, title: str, occasions: Sequence[Any], simulated: bool) -> Any:
    label_ticks(ax, occasions)
    ax.set_ylim(bottom=0)
    return finish(ax, title, "occasion", ABUNDANCE, simulated)


def _in_group(plotted: Plotted, group: str | None) -> str:
    return "" if group is None else f" for {literal(plotted.name_of((('group', group),)))}"


def _colours_of(results: Sequence[Plotted], group: str | None) -> list[str]:
    """Results are told apart by their view of recycling. A lone group has its own colour."""
    if len(results) == 1 and (own := results[0].colour_at((("group", group),))):
        return [own]
    views = [plotted.recycling for plotted in results]
    left = {view: colours.of_model(view, views.count(view)) for view in (True, False)}
    return [left[view].pop(0) for view in views]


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
    if not named:
        raise InputError("Give at least one result to plot.")
    everything = [Plotted.of(result) for result in named.values()]
    for plotted in everything:
        plotted.check_numbers()
        plotted.check_group(group)
    ax, shifts, shades = axes(ax), offsets(len(named)), _colours_of(everything, group)
    for i, (label, plotted) in enumerate(zip(named, everything, strict=True)):
        rows = plotted.rows_of("abundance", group=group, animal_age=None)
        draw_line(ax, np.arange(len(rows)) + shifts[i], rows, series(shades[i], i), label)
    if truth is not None:
        truth_line(ax, np.ravel(truth))
    return _finish_abundance(
        ax,
        f"Abundance{_in_group(everything[0], group)}, with 95% intervals",
        max((plotted.occasions for plotted in everything), key=len),
        any(plotted.simulated for plotted in everything),
    )


def _abundance_lines(plotted: Plotted, by: str, **held: Any) -> dict[Place, dict[int, Estimate]]:
    """Abundance over time at each value of one coordinate, with the other one held."""
    plotted.check_numbers()
    lines: dict[Place, dict[int, Estimate]] = {}
    for row in plotted.rows_of("abundance", **held):
        if (value := getattr(row.key, by)) is not None:
            lines.setdefault(((by, value),), {})[plotted.occasions.index(row.key.occasion)] = row
    return lines


def abundance_by_group(result: Result, *, ax: Any = None) -> Any:
    """The abundance of each group over time, with 95% intervals."""
    plotted = Plotted.of(result)
    if not (lines := _abundance_lines(plotted, "group", animal_age=None)):
        raise InputError("This needs a fit with two or more groups.")
    ax = axes(ax)
    title = "Abundance by group" + draw_lines(ax, plotted, lines)
    return _finish_abundance(ax, title, plotted.occasions, plotted.simulated)


def abundance_by_age(result: Result, *, group: str | None = None, ax: Any = None) -> Any:
    """The abundance of each age class over time, with 95% intervals."""
    plotted = Plotted.of(result)
    if not (lines := _abundance_lines(plotted, "animal_age", group=group)):
        raise InputError("This needs a fit with age classes, and a group that it has.")
    ax = axes(ax)
    title = f"Abundance by age{_in_group(plotted, group)}" + draw_lines(ax, plotted, lines)
    return _finish_abundance(ax, title, plotted.occasions, plotted.simulated)


def abundance_by_kind(result: Result, *, group: str | None = None, ax: Any = None) -> Any:
    """Abundance over time beside those of its animals that are available, and are residents."""
    plotted = Plotted.of(result)
    plotted.check_numbers()
    plotted.check_group(group)
    lines = {name: plotted.rows_of(name, group=group, animal_age=None) for name in KINDS}
    lines = {name: rows for name, rows in lines.items() if rows}
    if len(lines) == 1:
        raise InputError("This needs a fit with temporary emigration or transients.")
    ax, shifts = axes(ax), offsets(len(lines))
    shades = colours.of_model(plotted.recycling, len(lines))
    for i, (name, rows) in enumerate(lines.items()):
        draw_line(ax, np.arange(len(rows)) + shifts[i], rows, series(shades[i], i), KINDS[name])
    title = f"Who abundance counts{_in_group(plotted, group)}, with 95% intervals"
    return _finish_abundance(ax, title, plotted.occasions, plotted.simulated)


def new_records(posterior: DataTree, *, ax: Any = None) -> Any:
    """The records that start at each occasion, split into new and recycled animals."""
    plotted = Plotted.of(posterior)
    rows = [row for row in plotted.rows_of("recycled", group=None) if row.key.occasion is not None]
    if not rows:
        raise InputError("Only a posterior with recycling=True splits new records.")
    ax, x = axes(ax), np.arange(len(rows))
    starts = first_captures(posterior).sum("group").to_numpy()
    recycled, lower, upper = limits(rows)
    bars = {"edgecolor": colours.EMPTY, "linewidth": 0}
    label = "recycled, with 95% interval"
    ax.bar(x, recycled, color=colours.RECYCLED, hatch="//", **bars, label=label)
    ax.bar(x, starts - recycled, bottom=recycled, color=colours.NEW, **bars, label="new animals")
    ax.vlines(x, lower, upper, color=colours.of_model(recycling=True)[0])
    label_ticks(ax, [row.key.occasion for row in rows])
    title = "Where new records come from"
    return finish(ax, title, "occasion", "records started", plotted.simulated)


def methods(mle: MLEResult | Fit, posterior: DataTree, *, ax: Any = None, most: int = 30) -> Any:
    """The MLE against the posterior, with each row centred and scaled by its posterior."""
    plotted = Plotted.of(posterior)
    ours = {row.key: row for row in mle.estimates if row.method == "mle" and row.sd}
    theirs = [
        r
        for r in plotted.rows
        if r.key in ours and r.key.parameter in (*RATES, "N", "recycled") and r.sd
    ]
    theirs = sorted(theirs, key=lambda row: row.key.parameter in RATES)[:most]
    labels = [row.key.shown(mle.model.design) for row in theirs]
    ax, y = axes(ax, (6.4, 0.5 + height_for_rows(labels))), np.arange(len(theirs))
    centre, scale = np.array([[row.estimate, row.sd] for row in theirs], float).reshape(-1, 2).T
    by_method = {"nuts": theirs, "mle": [ours[row.key] for row in theirs]}
    for i, (method, rows) in enumerate(by_method.items() if theirs else ()):
        colour, places = colours.of_model(plotted.recycling, 2)[i], y + 0.3 * i - 0.15
        middle, lower, upper = (limits(rows) - centre) / scale
        ax.plot(middle, places, linestyle="", **series(colour, i), label=METHOD_NAMES[method])
        ax.hlines(places, lower, upper, color=colour)
    label_rows(ax, labels)
    x = "distance from the posterior median, in sd"
    return finish(ax, "Both methods, with 95% intervals", x, "", plotted.simulated)
