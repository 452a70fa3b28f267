"""What all the plots share. Each ends in :func:`finish`, which keeps its legend off its data."""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np

from jstl_bayes.report.plots import colours

MARKERS = ("o", "s", "^", "D", "v", "P", "X", "*")
DASHES = ("-", "-.", ":")  # "--" is kept for the truth
_POINTS_A_LETTER, _POINTS_A_HANDLE = 4.8, 32.0  # in a legend
_LONGEST_TICK = 24
ABUNDANCE = "expected number of animals"  # which, unlike the number present, can be below the catch
UNMEASURED = "fixed or prior-driven"  # what a hollow point is called, last in the legend


def series(colour: str, index: int = 0) -> dict[str, str]:
    """A colour with the ``index``-th marker, so that no series is told by colour alone."""
    return {"color": colour, "marker": MARKERS[index % len(MARKERS)]}


def literal(text: object) -> str:
    """Users' text, kept from being typeset as mathematics or hidden from a legend."""
    escaped = str(text).replace("$", r"\$")
    return " " + escaped if escaped.startswith("_") else escaped


def axes(ax: Any, size: tuple[float, float] = (6.4, 4.2)) -> Any:
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(figsize=size, layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def truth_line(ax: Any, *values: Any, label: str = "truth") -> None:
    ax.plot(*values, color=colours.KNOWN, linestyle="--", linewidth=1.2, label=label)


def _width_in_points(ax: Any) -> float:
    """About how wide the axes will be, once any long names beside them have been given room."""
    figure = ax.figure
    width = ax.get_position().width * figure.bbox.width
    if figure.get_layout_engine() is not None and ax.yaxis_inverted():  # see label_rows
        width -= max(ax.yaxis.get_tightbbox().width - 0.5 * figure.dpi, 0.0)
    return 72 * width / figure.dpi


def _columns_that_fit(labels: Sequence[str], width: float) -> int:
    """The most columns, filled downwards, that a legend of this width in points can have."""
    widths = _POINTS_A_HANDLE + _POINTS_A_LETTER * np.array([len(label) for label in labels])
    for columns in range(len(labels), 1, -1):
        if sum(column.max() for column in np.array_split(widths, columns)) <= width:
            return columns
    return 1


def legend_below(ax: Any) -> None:
    """Put the legend under the x axis and its labels, where no data can be."""
    from matplotlib.transforms import ScaledTranslation

    entries = list(zip(*ax.get_legend_handles_labels(), strict=True))
    if not entries:
        return
    handles, labels = zip(*sorted(entries, key=lambda entry: entry[1] == UNMEASURED), strict=True)
    figure, width = ax.figure, _width_in_points(ax)
    letters = max(int((width - _POINTS_A_HANDLE) / _POINTS_A_LETTER), 20)
    taken = ax.get_legend().get_window_extent().height if ax.get_legend() else 0.0
    labelled = ax.xaxis.get_tightbbox()
    depth = (ax.bbox.y0 - labelled.y0) / figure.dpi if labelled else 0.0
    legend = ax.legend(
        handles,
        [textwrap.fill(label, letters) for label in labels],
        ncols=_columns_that_fit(labels, width),
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        bbox_transform=ax.transAxes + ScaledTranslation(0, -depth, figure.dpi_scale_trans),
        frameon=False,
        fontsize="small",
        columnspacing=1.2,
        handletextpad=0.5,
    )
    if figure.get_layout_engine() is None:  # nothing else will make room for it
        box = ax.get_position()
        room = (legend.get_window_extent().height - taken) / figure.bbox.height
        room = min(room, box.height / 2)
        ax.set_position((box.x0, box.y0 + room, box.width, box.height - room))


def limit_to_proportions(ax: Any, axis: str) -> None:
    """Keep the ``"x"`` or ``"y"`` axis within 0 and 1. A point on the edge is still drawn whole."""
    low, high = getattr(ax.dataLim, f"interval{axis}")
    if not low <= high:  # nothing could be drawn
        low, high = 0.0, 1.0
    margin = max(0.06 * (high - low), 0.02)
    ax.set(**{f"{axis}lim": (max(low - margin, 0.0), min(high + margin, 1.0))})
    for line in ax.lines:
        line.set(clip_on=False, in_layout=False)


def finish(ax: Any, title: str, x: str, y: str, simulated: bool, proportions: str = "") -> Any:
    """Label a plot. ``proportions`` names the axes, of x and y, that hold a probability."""
    for axis in proportions:
        limit_to_proportions(ax, axis)
    ax.set(xlabel=x, ylabel=y)
    letters = max(int(_width_in_points(ax) / 5.4), 16)
    lines = textwrap.wrap(title + " (simulated\0data)" * simulated, letters)
    ax.set_title("\n".join(lines).replace("\0", " "), loc="left", fontsize="medium", pad=8)
    legend_below(ax)
    return ax


def label_ticks(ax: Any, labels: Sequence[Any], keep_last: bool = False) -> None:
    """Name positions 0, 1, ... along x, thinning and tilting the names so that they fit."""
    every = 1 + len(labels) // 14
    named = range((len(labels) - 1) % every if keep_last else 0, len(labels), every)
    shown = [literal(labels[i]) for i in named]
    crowded = len(shown) * (1 + max(map(len, shown))) * 6.2 > _width_in_points(ax)
    tilted = {"rotation": 35, "ha": "right"} if crowded else {}
    ax.set_xticks(named, shown, **tilted)
    ax.set_xlim(-0.5, len(labels) - 0.5)


def label_rows(ax: Any, labels: Sequence[str]) -> None:
    """Name positions 0, 1, ... down the y axis."""
    wrapped = [literal(textwrap.fill(label, _LONGEST_TICK)) for label in labels]
    ax.set_yticks(range(len(labels)), wrapped, fontsize="small")
    ax.set_ylim(max(len(labels), 1) - 0.5, -0.5)


def height_for_rows(labels: Sequence[str]) -> float:
    """The inches that a figure needs for :func:`label_rows`."""
    lines = max((len(textwrap.wrap(label, _LONGEST_TICK)) for label in labels), default=1)
    return 1.7 + len(labels) * (0.12 + 0.14 * lines)
