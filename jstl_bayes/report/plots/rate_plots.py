"""Plots of survival, capture and tag loss, by whatever the model lets them vary by."""

from collections.abc import Sequence
from typing import Any

from jstl_bayes.errors import InputError, listed
from jstl_bayes.histories.axes import AXES, RATES
from jstl_bayes.inference.estimates import COORDINATES, Estimate, Key
from jstl_bayes.report.plots import colours
from jstl_bayes.report.plots.drawing import Place, Plotted, Result, draw_dot, draw_lines
from jstl_bayes.report.plots.style import (
    axes,
    finish,
    height_for_rows,
    label_rows,
    label_ticks,
    literal,
)

NAMES = {
    "phi": ("Survival (phi)", "chance of surviving"),
    "p": ("Capture (p)", "chance of being caught"),
    "retention": ("Tag retention", "chance that a tag stays on"),
    "joint_loss": ("Joint loss", "chance of losing all at once"),
    "unrecognised": ("Unrecognised", "chance taken for new"),
    "leave": ("Leaving", "chance of being away next time"),
    "stay_away": ("Staying away", "chance of still being away"),
    "transient": ("Transients", "share that pass through once"),
    "resight": ("Resighting", "chance of being seen if not caught"),
}
_ALONG = {  # what the x axis may be, from the first choice to the last
    "age": "tag age (intervals since tagging)",
    "occasion": "occasion",
    "animal_age": "age (intervals since entry)",
    "cohort": "occasion of tagging",
    "visit": "visit within an occasion",
    "since": "occasions since last seen",
}


def varies_by(rows: Sequence[Estimate]) -> list[str]:
    """The coordinates that these rows of one parameter have."""
    return [name for name in COORDINATES if any(getattr(r.key, name) is not None for r in rows)]


def x_coordinate(rows: Sequence[Estimate]) -> str | None:
    """The ordered coordinate that the rows are drawn along, if they have one."""
    return next((name for name in _ALONG if name in varies_by(rows)), None)


def _place(key: Key, names: Sequence[str]) -> Place:
    return tuple((name, getattr(key, name)) for name in names)


def row_labels(plotted: Plotted, rows: Sequence[Estimate]) -> list[str]:
    names = varies_by(rows)
    return [plotted.name_of(_place(row.key, names)) or "all animals" for row in rows]


def _as_dots(ax: Any, plotted: Plotted, rows: Sequence[Estimate]) -> Any:
    names, labels = varies_by(rows), row_labels(plotted, rows)
    ax, plain = axes(ax, (6.4, height_for_rows(labels))), colours.of_model(plotted.recycling)[0]
    for y, row in enumerate(rows):
        draw_dot(ax, y, row, plotted.colour_at(_place(row.key, names)) or plain)
    label_rows(ax, labels)
    return ax


def _ticks(plotted: Plotted, along: str, rows: Sequence[Estimate]) -> tuple[list[Any], list[Any]]:
    """The values of a coordinate in order, and their labels."""
    if along == "animal_age":
        ages = list(range(plotted.age_classes))
        return ages, [plotted.age_label(age) for age in ages]
    if along in ("since", "visit"):
        counted = list(range(1, max(getattr(row.key, along) for row in rows) + 1))
        return counted, list(map(plotted.since_label if along == "since" else str, counted))
    by_interval = "interval" in AXES[rows[0].key.parameter]
    times = list(plotted.occasions[:-1] if by_interval else plotted.occasions)
    values = list(range(len(times))) if along == "age" else times
    return values, values


def _x_label(plotted: Plotted, along: str, parameter: str) -> str:
    if along == "occasion" and "interval" in AXES[parameter]:
        return "interval, named by its first occasion"
    if along == "animal_age" and plotted.survival_only:
        return "age (intervals since first capture, unless known)"
    return _ALONG[along]


def rate(
    result: Result, parameter: str = "phi", *, group: str | None = None, ax: Any = None
) -> Any:
    """A probability by time, age, group or whatever else it varies by, with 95% intervals.

    ``parameter`` is any of the model's rates, such as ``phi``, ``p`` or ``leave``. ``group`` keeps
    one group alone. A value that the data cannot identify by maximum likelihood leaves a gap.
    """
    plotted = Plotted.of(result)
    plotted.check_group(group)
    known = [name for name in RATES if plotted.rows_of(name)]
    if parameter not in known:
        raise InputError(f"This result has no rate {parameter!r}. It has {listed(known)}.")
    rows = [r for r in plotted.rows_of(parameter) if group is None or r.key.group in (group, None)]
    within: Place = (("group", group),) if group is not None and rows[0].key.group else ()
    title, meaning = NAMES[parameter]
    meaning += " at a visit" * (parameter == "p" and bool(plotted.rows_of("p_star")))
    title += f" for {literal(plotted.name_of(within))}" * bool(within)
    if (along := x_coordinate(rows)) is None:
        ax = _as_dots(ax, plotted, rows)
        return finish(ax, f"{title}, with 95% intervals", meaning, "", plotted.simulated, "x")

    others = [name for name in varies_by(rows) if name not in (along, *dict(within))]
    values, labels = _ticks(plotted, along, rows)
    lines: dict[Place, dict[int, Estimate]] = {}
    for row in rows:
        lines.setdefault(_place(row.key, others), {})[values.index(getattr(row.key, along))] = row
    ax = axes(ax)
    title += draw_lines(ax, plotted, lines, within)
    label_ticks(ax, labels)
    return finish(ax, title, _x_label(plotted, along, parameter), meaning, plotted.simulated, "y")


def _tag_ages(key: Key, occasions: Sequence[Any]) -> range:
    """The ages of a tag at which a row of retention holds."""
    if key.age is not None:
        return range(key.age, key.age + 1)
    tagged = 0 if key.cohort is None else occasions.index(key.cohort)
    if key.occasion is None:
        return range(len(occasions) - 1 - tagged)
    if key.cohort is None:
        raise InputError(
            "Retention varies by time in this model, and not by the tag's age. Use "
            "plots.rate(result, 'retention')."
        )
    age = occasions.index(key.occasion) - tagged
    return range(age, age + 1)


def retention(result: Result, *, ax: Any = None) -> Any:
    """Retention by tag age: a line for each group, cohort or tag that it also varies by."""
    plotted = Plotted.of(result)
    rows = plotted.rows_of("retention")
    names = varies_by(rows)
    others = [name for name in names if name != ("age" if "age" in names else "occasion")]
    lines: dict[Place, dict[int, Estimate]] = {}
    for row in rows:
        ages = _tag_ages(row.key, plotted.occasions)
        lines.setdefault(_place(row.key, others), {}).update(dict.fromkeys(ages, row))
    ax, (title, meaning) = axes(ax), NAMES["retention"]
    title += draw_lines(ax, plotted, lines)
    label_ticks(ax, range(len(plotted.occasions) - 1))
    return finish(ax, title, _ALONG["age"], meaning, plotted.simulated, "y")
