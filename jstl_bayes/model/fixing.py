"""Fixed values, placed by named coordinates such as ``animal_age=0`` or ``group=HY,time=2``."""

import re
from collections.abc import Mapping

import numpy as np

from jstl_bayes.arrays import Bools, Floats
from jstl_bayes.errors import InputError, listed
from jstl_bayes.histories.axes import AXES
from jstl_bayes.histories.design import StudyDesign
from jstl_bayes.model.grid import Grid
from jstl_bayes.model.specification import SHARES

_OTHER_NAMES = {"occasion": "time", "interval": "time"}


def place_of(parameter: str, where: str, design: StudyDesign) -> dict[str, str]:
    """The label given for each variable. A bare label is a time, or a class of some shares."""
    if "=" not in where or where in map(str, design.occasions):
        return {AXES[parameter][-1] if parameter in SHARES else "time": where}
    place: dict[str, str] = {}
    for part in re.split(r",(?=[^,=]+=)", where):
        name, _, label = (text.strip() for text in part.partition("="))
        if name not in design.factors:
            name = _OTHER_NAMES.get(name, name)
        if name in place:
            raise InputError(f"{parameter}[{where}] names {name} twice. Fix each value separately.")
        place[name] = label
    return place


def variables_in(parameter: str, fixed: Mapping[str, float], design: StudyDesign) -> set[str]:
    return {name for where in fixed for name in place_of(parameter, where, design)}


def _rows_with(grid: Grid, variable: str, label: str, shown: str) -> Bools:
    values = grid.variable(variable, np.arange(len(grid)))
    if not isinstance(values, tuple):
        raise InputError(
            f"{shown} cannot be fixed by {variable}, which is a number. Name a class, with time, "
            "cohort, age, animal_age or the like."
        )
    positions, levels = values
    labels = [str(level) for level in levels]
    if grid.dim_of[variable] in ("animal_age", "since") and label == f"{labels[-1]}+":
        label = labels[-1]
    if label not in labels:
        kind = "occasions" if variable == "time" else f"values of {variable}"
        aside = "; an interval takes the label of its first occasion" * (variable == "time")
        raise InputError(
            f"{shown} cannot be fixed at {label!r}. Its {kind} are {listed(labels, 40)}{aside}."
        )
    return positions == labels.index(label)


def fixed_rows(grid: Grid, fixed: Mapping[str, float]) -> Floats:
    """Each row's fixed value, or NaN."""
    shown, values = grid.parameter, np.full(len(grid), np.nan)
    for where, value in fixed.items():
        rows = np.ones(len(grid), dtype=bool)
        for variable, label in place_of(grid.parameter, where, grid.design).items():
            rows &= _rows_with(grid, variable, label, shown)
        if not rows.any():
            raise InputError(f"{shown}[{where}] cannot occur, so it cannot be fixed. Leave it out.")
        if len(earlier := values[rows & ~np.isnan(values) & (values != value)]):
            raise InputError(
                f"{shown}[{where}] is fixed at {value:g}, but part of it is also fixed at "
                f"{earlier[0]:g}. Name more coordinates, so that the two do not overlap."
            )
        values[rows] = value
    return values
