"""Formulas, and the design matrices that they give."""

import ast
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from jstl_bayes.arrays import Floats
from jstl_bayes.errors import InputError, listed

_RANDOM_TIME = re.compile(r"\+?\s*\(\s*1\s*\|\s*time\s*\)")
_FUNCTIONS = ("I", "C", "log", "exp", "sqrt", "abs", "minimum", "maximum", "poly", "bs", "scale")
_SYNTAX = (
    *(ast.Expression, ast.Name, ast.Constant, ast.BinOp, ast.UnaryOp, ast.Compare, ast.Call),
    *(ast.keyword, ast.operator, ast.unaryop, ast.cmpop, ast.Load),
)


@dataclass(frozen=True)
class Formula:
    """A parameter's formula: its fixed part, the variables in it, and any random time effect."""

    parameter: str
    text: str
    fixed_part: str
    variables: frozenset[str]
    random_time: bool

    @classmethod
    def parse(cls, parameter: str, text: str) -> "Formula":
        fixed_part, random = _RANDOM_TIME.subn("", text.removeprefix("~"))
        fixed_part = fixed_part.strip().removeprefix("+").strip() or ("1" if random else "")
        variables = set() if fixed_part == "1" else _variables(fixed_part, f"{parameter} {text}")
        return cls(parameter, text, fixed_part, frozenset(variables), bool(random))

    def matrix(self, frame: Mapping[str, Any], size: int) -> tuple[Floats, list[str]]:
        """The design matrix and its columns' names, without columns that others add up to.

        ``frame`` gives each variable as an array of numbers, or as (positions, levels).
        """
        if self.fixed_part == "1":
            return np.ones((size, 1)), ["Intercept"]
        import formulaic
        import pandas as pd

        columns = {
            name: pd.Categorical.from_codes(*values).remove_unused_categories()
            if isinstance(values, tuple)
            else values
            for name, values in frame.items()
        }
        context = {name: getattr(np, name) for name in ("sqrt", "abs", "minimum", "maximum")}
        try:
            with np.errstate(all="ignore"):
                design = formulaic.model_matrix(
                    self.fixed_part,
                    pd.DataFrame(columns, range(size)),
                    context=context,
                    na_action="ignore",
                )
        except (formulaic.errors.FormulaicError, ValueError, TypeError) as error:
            raise InputError(
                f"{self.parameter} {self.text} cannot be evaluated: {error} For arithmetic, use "
                "Time, Age and Cohort, which are numbers."
            ) from None
        matrix = design.to_numpy(dtype=float)
        if not np.isfinite(matrix).all() or not matrix.any():
            raise InputError(
                f"{self.parameter} {self.text} gives no terms, or values that are missing or "
                "infinite. Check the covariates and any logarithm."
            )
        for term, indices in design.model_spec.term_indices.items():
            computed = [factor.eval_method.value for factor in term.factors] == ["python"]
            if computed and not np.ptp(matrix[:, indices], axis=0).any():
                raise InputError(
                    f"In {self.parameter} {self.text}, {term} is the same everywhere. Check the "
                    "value that it compares with: the data's own columns are text, as in "
                    "I(site == '1')."
                )
        keep = _independent(matrix)
        return matrix[:, keep], [str(design.columns[i]) for i in keep]


def _variables(fixed_part: str, where: str) -> set[str]:
    """The variables in a formula. formulaic would run any Python, so only arithmetic is let in."""
    import formulaic

    try:
        terms = formulaic.Formula(fixed_part) if fixed_part else None
        if not isinstance(terms, formulaic.SimpleFormula):
            raise SyntaxError
        names, trees = set(), []
        for factor in (factor for term in terms for factor in term.factors):
            if factor.eval_method.value == "lookup":
                names.add(factor.expr)
            elif factor.eval_method.value == "python":
                trees.append(ast.parse(factor.expr, mode="eval"))
    except (formulaic.errors.FormulaicError, SyntaxError):
        raise InputError(
            f"Cannot read the formula {where}. Examples: ~1, ~time, ~group*time, ~Time + effort, "
            "~1 + (1|time). Time is the only random effect."
        ) from None
    for node in (node for tree in trees for node in ast.walk(tree)):
        if not isinstance(node, _SYNTAX) or (
            isinstance(node, ast.Call) and getattr(node.func, "id", None) not in _FUNCTIONS
        ):
            raise InputError(
                f"The formula {where} may hold only arithmetic, comparisons and the functions "
                f"{listed(_FUNCTIONS, 20)}. Compute anything else as a covariate."
            )
        if isinstance(node, ast.Name) and node.id not in _FUNCTIONS:
            names.add(node.id)
    return names


def _independent(matrix: Floats) -> list[int]:
    """The columns that are not combinations of those before them."""
    basis, keep = np.empty((len(matrix), 0)), []
    for i, column in enumerate(matrix.T):
        residual = column - basis @ (basis.T @ column)
        residual -= basis @ (basis.T @ residual)
        if (length := np.linalg.norm(residual)) > 1e-9 * np.linalg.norm(column):
            basis = np.column_stack([basis, residual / length])
            keep.append(i)
    return keep
