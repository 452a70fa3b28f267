"""Formulas, and the design matrices that they give."""

import ast
import math
import re
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from jstl_bayes.arrays import Floats
from jstl_bayes.errors import InputError
from jstl_bayes.model.expressions import Expression

LONGEST, MOST_COLUMNS, MOST_CROSSED = 3000, 20_000, 6
EXTREME = 1e100  # Beyond this, or its inverse, a column's sum of squares is at risk.
_RANDOM = re.compile(r"(?:^|\+)\s*\(\s*1\s*\|\s*(time|cohort)\s*\)(?=\s*(?:$|[-+]))")
_EXAMPLES = (
    "Examples: ~1, ~time, ~group*time, ~Time + effort, ~1 + (1|time). The only random effects "
    "are (1|time) and (1|cohort). A name with spaces or signs goes in backticks, as in ~`tag type`."
)
_NUMBERS = "For arithmetic, use Time, Age and Cohort, which are numbers, and ** for a power."


@dataclass(frozen=True)
class Formula:
    """A parameter's formula: its fixed part, the variables in that, and any random effect.

    ``random`` names the variable whose levels are random, if there is one.
    """

    parameter: str
    text: str
    fixed_part: str
    variables: frozenset[str]
    random: str | None
    _terms: Any = field(default=None, compare=False, repr=False)
    _factors: Mapping[str, Expression] = field(default_factory=dict, compare=False, repr=False)

    @classmethod
    def parse(cls, parameter: str, text: str) -> "Formula":
        if len(text) > LONGEST:
            raise InputError(f"The formula for {parameter} is over {LONGEST} characters long.")
        random = _random_variable(parameter, text)
        fixed_part = _RANDOM.sub("", text.removeprefix("~"))
        fixed_part = fixed_part.strip().removeprefix("+").strip() or ("1" if random else "")
        if fixed_part == "1":
            return cls(parameter, text, fixed_part, frozenset(), random)
        from jstl_bayes.model.terms import expand

        with _explained(f"Cannot read the formula {parameter} {text}.", _EXAMPLES):
            if not fixed_part:
                raise InputError(_EXAMPLES)
            terms, factors = expand(fixed_part)
        variables = frozenset(name for factor in factors.values() for name in factor.variables)
        return cls(parameter, text, fixed_part, variables, random, terms, factors)

    @property
    def all_variables(self) -> frozenset[str]:
        """Those of the fixed part and of the random effect."""
        return self.variables | {self.random} if self.random else self.variables

    @property
    def calls(self) -> list[ast.Call]:
        """Every call of a function, such as ``tie_first(time)``."""
        trees = [factor.tree for factor in self._factors.values() if factor.tree is not None]
        return [node for tree in trees for node in ast.walk(tree) if isinstance(node, ast.Call)]

    def matrix(self, frame: Mapping[str, Any], size: int) -> tuple[Floats, list[str]]:
        """The design matrix and its columns' names, without columns that others add up to.

        ``frame`` gives each variable as an array of numbers, or as (positions, levels).
        """
        if self.fixed_part == "1":
            return np.ones((size, 1)), ["Intercept"]
        import formulaic
        import pandas as pd

        with _explained(f"{self.parameter} {self.text} cannot be evaluated.", _NUMBERS, True):
            columns = {name: _series(name, frame[name]) for name in self.variables}
            values = {name: factor.evaluate(columns) for name, factor in self._factors.items()}
            self._check_size({name: _width(name, value) for name, value in values.items()})
            rows = pd.DataFrame(index=range(size))
            design = formulaic.model_matrix(self._terms, rows, context=values, na_action="ignore")
            matrix = design.to_numpy(dtype=float)
            self._check_values(matrix, design.model_spec.term_indices)
        keep = independent_columns(matrix)
        return matrix[:, keep], [str(design.columns[i]) for i in keep]

    def _check_size(self, widths: Mapping[str, int]) -> None:
        """Refuse a design that is too large to build, before building it."""
        terms = [[widths.get(factor.expr, 1) for factor in term.factors] for term in self._terms]
        crossed = max((sum(width > 1 for width in term) for term in terms), default=0)
        if crossed > MOST_CROSSED or sum(map(math.prod, terms)) > MOST_COLUMNS:
            raise InputError("Its interactions give far too many coefficients. Keep fewer.")

    def _check_values(self, matrix: Floats, columns_of: Mapping[Any, list[int]]) -> None:
        if not np.isfinite(matrix).all() or not matrix.any():
            raise InputError(
                "It gives no terms, or values that are missing or infinite. Check the covariates "
                "and any logarithm."
            )
        largest = np.abs(matrix).max(axis=0)
        if largest.max() > EXTREME or largest[largest > 0].min() < 1 / EXTREME:
            raise InputError("It gives values that are too large or too small. Rescale them.")
        computed = {name for name, factor in self._factors.items() if factor.tree is not None}
        for term, indices in columns_of.items():
            alone = len(term.factors) == 1 and term.factors[0].expr in computed
            if alone and not np.ptp(matrix[:, indices], axis=0).any():
                raise _constant(term)


def _random_variable(parameter: str, text: str) -> str | None:
    names = set(_RANDOM.findall(text.removeprefix("~")))
    if len(names) > 1:
        raise InputError(
            f"{parameter} {text} has two random effects, and a formula can have one. Make the "
            "other a fixed effect, as in ~time + (1|cohort)."
        )
    return names.pop() if names else None


@contextmanager
def _explained(heading: str, advice: str, with_cause: bool = False) -> Iterator[None]:
    """Report whatever a formula provokes in formulaic, pandas or NumPy as the user's to mend."""
    try:
        with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
            yield
    except InputError as error:
        raise InputError(f"{heading} {error}") from None
    except Exception as error:
        cause = "A number is too large" if isinstance(error, OverflowError) else str(error)
        details = f" {cause.rstrip('.')}." if with_cause else ""
        raise InputError(f"{heading}{details} {advice}") from error


def _constant(term: object) -> InputError:
    return InputError(
        f"{term} is the same everywhere. Check the value that it compares with: the data's own "
        "columns are text, as in I(site == '1')."
    )


def _series(name: str, values: Any) -> Any:
    import pandas as pd

    if isinstance(values, tuple):
        return pd.Series(pd.Categorical.from_codes(*values).remove_unused_categories())
    if pd.isna(values).any():
        raise InputError(f"{name} has values that are missing or infinite. Fill them in.")
    return pd.Series(values)


def _width(name: str, values: Any) -> int:
    """At most how many columns a factor gives."""
    import pandas as pd

    if isinstance(values, dict):
        return len(values)
    plain = getattr(values, "__wrapped__", values)
    if np.ndim(plain) == 0:
        raise _constant(name)
    if np.ndim(plain) == 2:
        return np.shape(plain)[1]
    if pd.isna(plain).any():
        raise InputError(f"{name} has values that are missing or infinite. Check any logarithm.")
    is_factor = plain is not values or not pd.api.types.is_numeric_dtype(plain)
    return max(len(pd.unique(plain)), 2) if is_factor else 1


def independent_columns(matrix: Floats) -> list[int]:
    """The columns that are not combinations of those before them."""
    basis = np.empty((min(matrix.shape), len(matrix)))
    keep: list[int] = []
    for i in np.flatnonzero(matrix.any(axis=0)).tolist():
        column, found = matrix[:, i], basis[: len(keep)]
        residual = column - (found @ column) @ found
        residual -= (found @ residual) @ found
        if (length := np.linalg.norm(residual)) > 1e-9 * np.linalg.norm(column):
            basis[len(keep)] = residual / length
            keep.append(i)
        if len(keep) == len(basis):
            break
    return keep
