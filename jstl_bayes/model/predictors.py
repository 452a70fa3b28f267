"""How each probability follows from coefficients."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from jstl_bayes.arrays import Bools, Floats, Ints
from jstl_bayes.model.formulas import Formula
from jstl_bayes.model.grid import Grid
from jstl_bayes.model.priors import Prior

type Role = Literal[
    "levels", "baseline", "effects", "sd", "offsets", "shares", "births", "size_ratios", "splits"
]
type Parts = Mapping[str, Any]
"""A vector of coefficients for each role: terms of a tape, or PyTensor's variables."""

_UNIFORM = Prior("Beta", (1.0, 1.0))


@dataclass(frozen=True)
class Block:
    """A run of coefficients with one role.

    ``prior_name`` is the name under which users set its priors, and ``scales`` the size of a
    large change in each coefficient.
    """

    parameter: str
    role: Role
    labels: tuple[str, ...]
    priors: tuple[Prior, ...] = ()
    scales: tuple[float, ...] = ()

    @property
    def name(self) -> str:
        return f"{self.parameter}_{self.role}"

    @property
    def prior_name(self) -> str | None:
        if self.kind == "probability":
            return self.parameter
        return self.name if self.kind else None

    @property
    def kind(self) -> str | None:
        """The key of :data:`~.priors.FAMILIES` that suits it, if users can set its prior."""
        kinds = dict.fromkeys(("levels", "baseline", "shares"), "probability")
        return (kinds | {"effects": "effect", "sd": "spread"}).get(self.role)


def effects_block(
    parameter: str, matrix: Floats, columns: Sequence[str], indicator: Bools
) -> Block:
    """The coefficients of centred columns. A numeric one's prior is per standard deviation."""
    scales = np.where(indicator, 1.0, 1 / np.sqrt((matrix**2).mean(axis=0))).tolist()
    priors = tuple(Prior("Normal", (0.0, float(f"{1.5 * scale:.2g}"))) for scale in scales)
    return Block(parameter, "effects", tuple(columns), priors, tuple(scales))


def random_blocks(parameter: str, occasions: Sequence[object]) -> list[Block]:
    """A non-centred random effect: its standard deviation, and an offset for each occasion."""
    standard = (Prior("Normal", (0.0, 1.0)),) * len(occasions)
    return [
        Block(parameter, "sd", ("",), (Prior("HalfNormal", (1.0,)),)),
        Block(parameter, "offsets", tuple(map(str, occasions)), standard),
    ]


class Predictor:
    """One probability on its grid.

    Where the formula only sorts the rows into classes (``~1``, ``~time``, ``~group*time``), each
    class has its own probability, one of the ``levels``. Otherwise::

        logit(value) = logit(baseline) + effects_matrix @ effects + sd * offsets[level]

    and numeric columns are centred, so that the baseline holds at their means.

    Attributes
    ----------
    constants
        Each row's fixed value, or NaN where it is estimated.
    free
        The estimated rows, which ``level_of``, ``effects_matrix`` and ``offset_of`` describe.
    powers : (stratum, row, ratio)
        With individual covariates the rows are at their means, and are followed by the odds ratios
        of the covariates' effects. A stratum's odds are multiplied by those to these powers.
    """

    def __init__(self, grid: Grid, setting: Formula | float, fixed: Floats) -> None:
        self.grid, self.setting, self.name = grid, setting, grid.parameter
        self.constants = (
            fixed if isinstance(setting, Formula) else np.nan_to_num(fixed, nan=setting)
        )
        self.free = np.flatnonzero(np.isnan(self.constants))
        self.blocks: list[Block] = []
        self.level_of: Ints = np.empty(0, dtype=np.int64)
        self.offset_of: Ints = np.empty(0, dtype=np.int64)
        self.effects_matrix: Floats = np.empty((len(self.free), 0))
        self.centred: dict[str, float] = {}
        self.powers: Floats = np.empty((0, 0, 0))
        self._ratios_matrix: Floats = np.empty((0, 0))
        if isinstance(setting, Formula) and len(self.free):
            self._build(setting)

    def frame(self, formula: Formula) -> tuple[Ints, Ints, dict[str, Any]]:
        """The formula's variables on the free rows, and on those of any strata after them.

        Returns the stratum and the free row of each as well.
        """
        grid, measurements = self.grid, self.grid.coordinates.measurements
        row = np.arange(len(self.free))
        stratum, measured = np.full(len(row), -1), dict[str, Floats]()
        if measurements and grid.by_individual:
            group = grid.index["group"][self.free] if "group" in grid.dims else None
            stratum, row, measured = measurements.crossed(group, len(row))
        frame = {
            name: measured[name] if name in measured else grid.variable(name, self.free[row])
            for name in sorted(formula.variables)
        }
        return stratum, row, frame

    def _set_powers(self, stratum: Ints, row: Ints, matrix: Floats, scales: Floats) -> None:
        """A ratio is for an effect's large change, which keeps it far from overflowing."""
        departures = (matrix - matrix[row])[stratum >= 0] * scales
        used = np.flatnonzero(departures.any(axis=0))
        self.powers = np.zeros((stratum.max() + 1, len(self.grid), len(used)))
        self.powers[stratum[stratum >= 0], self.free[row[stratum >= 0]]] = departures[:, used]
        self._ratios_matrix = np.diag(1 / scales)[used]

    @property
    def fixed(self) -> Floats:
        """``constants``, with a NaN for each odds ratio."""
        return np.concatenate([self.constants, np.full(len(self._ratios_matrix), np.nan)])

    def _build(self, formula: Formula) -> None:
        stratum, row, frame = self.frame(formula)
        matrix, columns = formula.matrix(frame, len(row))
        indicator = ((matrix == 0) | (matrix == 1)).all(axis=0)
        classes: dict[bytes, int] = {}
        level_of = np.array(
            [classes.setdefault(each.tobytes(), len(classes)) for each in matrix + 0.0]
        )
        only_sorts = indicator.all() and len(classes) == len(columns)
        if only_sorts and not (formula.random or self.grid.by_individual):
            self.level_of = level_of
            shown = [np.take(v[1], v[0]) if isinstance(v, tuple) else v for v in frame.values()]
            labels = tuple(
                ", ".join(f"{v[i]:g}" if v.dtype.kind == "f" else str(v[i]) for v in shown)
                for i in np.unique(level_of, return_index=True)[1]
            )
            self.blocks.append(Block(self.name, "levels", labels, (_UNIFORM,) * len(labels)))
            return
        if columns[0] == "Intercept":
            self.blocks.append(Block(self.name, "baseline", ("",), (_UNIFORM,)))
            centres = np.where(indicator, 0.0, matrix.mean(axis=0))
            self.centred = {
                c: m for c, m, i in zip(columns, centres, indicator, strict=True) if not i
            }
            matrix, columns, indicator = (matrix - centres)[:, 1:], columns[1:], indicator[1:]
        if columns:
            self.effects_matrix = matrix[: len(self.free)]
            self.blocks.append(effects_block(self.name, matrix, columns, indicator))
        if columns and self.grid.by_individual:
            self._set_powers(stratum, row, matrix, np.array(self.blocks[-1].scales))
        if formula.random:
            positions = self.grid.index[self.grid.dim_of[formula.random]][self.free]
            times, self.offset_of = np.unique(positions, return_inverse=True)
            occasions = self.grid.design.occasions
            self.blocks += random_blocks(self.name, [occasions[time] for time in times])

    def rows(self, parts: Parts, math: Any) -> Any:
        """Every row's value. ``math`` is a tape, or anything with the same functions."""
        if not parts:
            return math.term(self.constants)
        order = np.arange(len(self.constants))
        order[self.free] = len(order) + np.arange(len(self.free))
        free = self._free_rows(parts, math)
        rows = math.concatenate([np.nan_to_num(self.constants), free])[order]
        if not len(self._ratios_matrix):
            return rows
        return math.concatenate([rows, self.odds_ratios(parts["effects"], math)])

    def odds_ratios(self, effects: Any, math: Any) -> Any:
        """Those that follow the rows, from the effects (..., 1, effect)."""
        return math.exp((effects * self._ratios_matrix).sum(axis=-1))

    def _free_rows(self, parts: Parts, math: Any) -> Any:
        if "levels" in parts:
            return parts["levels"][self.level_of]
        logit = math.term(np.zeros(len(self.free)))
        if "baseline" in parts:
            logit = logit + math.logit(parts["baseline"][0])
        if "effects" in parts:
            logit = logit + (parts["effects"] * self.effects_matrix).sum(axis=-1)
        if "sd" in parts:
            logit = logit + parts["sd"][0] * parts["offsets"][self.offset_of]
        return math.logistic(logit)

    def coefficients_near(self, rows: Floats) -> dict[str, Floats]:
        """By role, the coefficients (draw, n) that come closest to these values (draw, row).

        Random effects are left out.
        """
        values, roles = rows[:, self.free], [block.role for block in self.blocks]
        if "levels" in roles:
            return {"levels": values[:, np.unique(self.level_of, return_index=True)[1]]}
        intercept = np.ones((len(self.free), int("baseline" in roles)))
        values = np.clip(values, 1e-9, 1 - 1e-9)
        design, logits = np.hstack([intercept, self.effects_matrix]), np.log(values / (1 - values))
        if len(self._ratios_matrix):
            of_ratios = np.pad(self._ratios_matrix, [(0, 0), (intercept.shape[1], 0)])
            design = np.vstack([design, of_ratios])
            logits = np.hstack([logits, np.log(rows[:, len(self.grid) :])])
        baseline, effects = np.split(
            np.linalg.lstsq(design, logits.T)[0].T, [intercept.shape[1]], 1
        )
        found = {"baseline": 1 / (1 + np.exp(-baseline)), "effects": effects}
        return {role: found[role] for role in roles if role in found}

    def fixed_at(self, value: float) -> bool:
        """Whether every row is fixed at this value."""
        return bool((self.constants == value).all())
