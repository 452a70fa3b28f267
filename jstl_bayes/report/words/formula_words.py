"""What a formula does with each of its variables, read from its design matrix."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from jstl_bayes.arrays import Floats, classes_of
from jstl_bayes.model.formulas import Formula, independent_columns


def _is_in(name: str, column: str) -> bool:
    return bool(re.search(rf"(?<!\w){re.escape(name)}(?!\w)", column))


def _rank(*columns: Floats) -> int:
    """How many coefficients these columns have beyond an intercept."""
    return len(independent_columns(np.column_stack([np.ones(len(columns[0])), *columns]))) - 1


def _form(name: str, values: Floats, matrix: Floats, is_number: bool) -> str:
    """What these columns are, as functions of the variable's values."""
    rank, classes = _rank(matrix), len(np.unique(matrix, axis=0))
    if is_number and rank == _rank(values, matrix) == 1:
        return f"a linear trend in {name}"
    if rank == len(np.unique(values)) - 1:
        return f"a level for each value of {name}"
    if rank == classes - 1:
        return f"{classes} classes of {name}"
    return f"a curve in {name} with {rank} coefficient{'s' * (rank > 1)}"


def forms(formula: Formula, frame: Mapping[str, Any], n_rows: int) -> Iterator[str]:
    """Each variable's form in this frame, with any that it interacts with held constant.

    It is described where it has most freedom. One that cannot vary alone is left to the formula.
    """
    matrix, columns = formula.matrix(frame, n_rows)
    values = {name: at[0] if isinstance(at, tuple) else at for name, at in frame.items()}
    for name in frame:
        own = [i for i, column in enumerate(columns) if _is_in(name, column)]
        held = [values[n] for n in frame if n != name and any(_is_in(n, columns[i]) for i in own)]
        class_of = classes_of(np.zeros(n_rows), *held)[1]
        parts = [np.flatnonzero(class_of == each) for each in range(class_of.max() + 1)]
        part = max(parts, key=lambda at: (_rank(matrix[np.ix_(at, own)]), len(at)))
        if tied := re.search(rf"tie_(first|last)\({re.escape(name)}\b", " ".join(columns)):
            yield f"a level for each value of {name} but the {tied[1]}"
        elif _rank(design := matrix[np.ix_(part, own)]):
            yield _form(name, values[name][part], design, not isinstance(frame[name], tuple))
