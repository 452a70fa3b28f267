"""Drawing estimates with their intervals, in the colours that their meaning gives them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from xarray import DataTree

from jstl_bayes.analysis.fit import Fit
from jstl_bayes.errors import InputError, listed
from jstl_bayes.histories.design import StudyDesign
from jstl_bayes.inference.bayes.posterior import stored
from jstl_bayes.inference.estimates import Estimate
from jstl_bayes.inference.mle.fitting import MLEResult
from jstl_bayes.report.plots import colours
from jstl_bayes.report.plots.style import DASHES, MARKERS, UNMEASURED, literal, series
from jstl_bayes.report.tables import estimates_in

type Result = MLEResult | DataTree | Fit
type Place = tuple[tuple[str, Any], ...]
"""The coordinates that tell one series from the others, each as its name and its value."""

MOST_LINES = len(MARKERS)  # beyond which intervals would hide each other
_COORDINATE_NAMES = {
    "mixture": "hidden class",
    "age": "tag age",
    "cohort": "tagged at",
    "level": "noted as",
}
_EITHER = {
    "replacement": ("original tag", "replacement tag"),
    "last_tag": ("one of two tags", "last tag"),
    "recapture": ("not yet caught this occasion", "caught at an earlier visit"),
}


def first_captures(posterior: DataTree) -> Any:
    """The records that start (group, occasion), wherever a posterior keeps them."""
    held_in = "observed_data" if "first_captures" in posterior["observed_data"] else "constant_data"
    return posterior[held_in]["first_captures"]


@dataclass(frozen=True)
class Plotted:
    """What a plot needs to know of any kind of result."""

    rows: Sequence[Estimate]
    simulated: bool
    recycling: bool
    groups: Sequence[str]
    occasions: Sequence[Any]
    age_classes: int
    since_classes: int
    survival_only: bool
    design: StudyDesign | None  # which a bare posterior lacks

    @classmethod
    def of(cls, result: Result) -> "Plotted":
        rows, design = estimates_in(result), None
        if isinstance(result, DataTree):
            simulated, settings = stored(result, "simulated"), stored(result, "specification")
            starts = first_captures(result)
            groups, occasions = (starts[dim].to_numpy().tolist() for dim in ("group", "occasion"))
        else:
            design = result.model.design
            simulated, settings = design.simulated, result.model.specification.arguments()
            groups, occasions = list(design.groups), list(design.occasions)
        survival_only = bool(settings.get("survival_only"))
        return cls(
            rows,
            simulated,
            bool(settings.get("recycling")) and not survival_only,
            groups if len(groups) > 1 else [],
            occasions,
            settings.get("age_classes") or 1,
            settings.get("since_classes") or 2,
            survival_only,
            design,
        )

    def rows_of(self, parameter: str, **at: Any) -> list[Estimate]:
        """A parameter's rows at these coordinates. None stands for the total over one."""
        rows = [row for row in self.rows if row.key.parameter == parameter]
        return [row for row in rows if all(getattr(row.key, name) == at[name] for name in at)]

    def check_numbers(self) -> None:
        if self.survival_only:
            raise InputError(
                "A model of survival only has no abundance to plot. Use plots.rate(result, 'phi')."
            )

    def check_group(self, group: str | None) -> None:
        if group is not None and group not in self.groups:
            known = f"It has {listed(self.groups)}." if self.groups else "It has only one."
            raise InputError(f"There is no group {group!r} in this result. {known}")

    @property
    def colours_groups(self) -> bool:
        """Whether each group has a colour. More than a few could not be told apart."""
        return len(self.groups) <= len(colours.GROUPS)

    def colour_at(self, place: Place) -> str | None:
        """The colour of an age class or a group, if the place names one."""
        at = dict(place)
        if "animal_age" in at:
            return colours.of_age(at["animal_age"], self.age_classes)
        if at.get("group") is not None and self.colours_groups:
            return colours.GROUPS[self.groups.index(at["group"])]
        return None

    def age_label(self, age: int) -> str:
        return f"{age}+" if age == self.age_classes - 1 else str(age)

    def since_label(self, since: int) -> str:
        return f"{since}+" if since == self.since_classes else str(since)

    def name_of(self, place: Place) -> str:
        """A place in words. Every value is named, so that none can be taken for an occasion."""
        words = []
        for name, value in place:
            if name in _EITHER:
                words.append(_EITHER[name][value])
            elif name == "group":
                words.append(self.design.group_name(value) if self.design else f"group={value}")
            elif name == "animal_age":
                words.append(f"animal age {self.age_label(value)}")
            elif name == "since":
                words.append(f"last seen {self.since_label(value)} ago")
            else:
                words.append(f"{_COORDINATE_NAMES.get(name, name)} {value}")
        return ", ".join(words)


def limits(rows: Sequence[Estimate]) -> np.ndarray:
    """Estimates, lower and upper limits. A value that is not identified leaves a gap."""
    values = [[None if r.sd is None else r.estimate, r.lower, r.upper] for r in rows]
    return np.array(values, float).reshape(-1, 3).T


def _mark_unmeasured(ax: Any, points: Any, rows: Sequence[Estimate], style: dict) -> None:
    """Hollow out those of the points (2, row) that do not come from the data."""
    assumed = np.array([r.status in ("fixed", "confounded") and r.sd is not None for r in rows])
    if not assumed.any():
        return
    hollow = {"linestyle": "", "markersize": 5.5, "markerfacecolor": colours.EMPTY}
    ax.plot(*points[:, assumed], **style | hollow, zorder=3)
    if UNMEASURED not in ax.get_legend_handles_labels()[1]:
        ax.plot([], [], **series(colours.KNOWN), **hollow, label=UNMEASURED)


def draw_line(
    ax: Any,
    x: ArrayLike,
    rows: Sequence[Estimate],
    style: dict[str, str],
    label: str | None = None,
    intervals: bool = True,
) -> None:
    """Joined estimates, each with a bar for its interval."""
    middle, lower, upper = limits(rows)
    ax.plot(x, middle, **style, markersize=4.5, linewidth=1.1, label=label and literal(label))
    if intervals:
        ax.vlines(x, lower, upper, color=style["color"], linewidth=1.4)
    _mark_unmeasured(ax, np.array([x, middle]), rows, style)


def draw_dot(ax: Any, y: float, row: Estimate, colour: str) -> None:
    """One estimate and its interval, lying along the x axis."""
    middle, lower, upper = limits([row])
    ax.plot(middle, [y], **series(colour), linestyle="", markersize=5)
    ax.hlines([y], lower, upper, color=colour, linewidth=1.4)
    _mark_unmeasured(ax, np.array([middle, [y]]), [row], series(colour))


def offsets(count: int) -> np.ndarray:
    """Shifts along x that keep the intervals of several series apart."""
    return (np.arange(count) - (count - 1) / 2) * min(0.09, 0.5 / count)


def draw_lines(
    ax: Any,
    plotted: Plotted,
    lines: Mapping[Place, Mapping[int, Estimate]],
    within: Place = (),
) -> str:
    """A line for each place, from its estimate at each x. All of them lie ``within`` one place.

    It returns the words that the title needs, since many lines are drawn without intervals.
    """
    few = len(lines) <= MOST_LINES
    named = range(len(lines)) if few else np.linspace(0, len(lines) - 1, 4).round()
    shades, shifts = colours.of_model(plotted.recycling, len(lines)), offsets(len(lines)) * few
    used: list[str] = []
    for i, (place, line) in enumerate(lines.items()):
        colour = plotted.colour_at(place + within) or shades[i]
        style = series(colour, i) | {"linestyle": DASHES[used.count(colour) % len(DASHES)]}
        used.append(colour)
        label = plotted.name_of(place) if i in named else None
        draw_line(ax, np.array(list(line)) + shifts[i], list(line.values()), style, label, few)
    return ", with 95% intervals" if few else f": {len(lines)} lines, of which 4 are named"
