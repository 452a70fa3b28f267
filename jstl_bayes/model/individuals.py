"""Individual covariates, such as mass. Records alike in them and in their group are a stratum."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from jstl_bayes.arrays import Floats, Ints, classes_of
from jstl_bayes.errors import InputError, listed
from jstl_bayes.histories.counts import Counts
from jstl_bayes.histories.records import TagHistories
from jstl_bayes.model.noted import distinct_cells
from jstl_bayes.warning_kinds import of_data

MANY_VALUES = 12  # in a column of numbers, beyond which it is more likely a measurement


@dataclass(frozen=True, eq=False)
class Measurements:
    """The distinct values of the covariates in each group, and their means over all the records.

    Attributes
    ----------
    group, records, values : (stratum,)
    stratum_of : (row,)
    filled
        For each covariate with missing values, the records that were given its mean.
    """

    group: Ints
    records: Floats
    values: Mapping[str, Floats]
    stratum_of: Ints
    means: Mapping[str, float]
    filled: Mapping[str, int]

    def crossed(self, group: Ints | None, n_rows: int) -> tuple[Ints, Ints, dict[str, Floats]]:
        """Every pair of a stratum and one of a rate's rows, which may belong to a ``group`` each.

        Returns the stratum, the row and the covariates of each pair. The rows at the means come
        first, in order, with a negative stratum.
        """
        n_groups = self.group.max() + 1
        owner = np.concatenate([np.arange(n_groups), self.group])[:, None]
        paired = np.ones((len(owner), n_rows), dtype=bool) if group is None else owner == group
        point, row = np.nonzero(paired)
        values = {
            name: np.concatenate([np.full(n_groups, self.means[name]), own])[point]
            for name, own in self.values.items()
        }
        return point - n_groups, row, values


def _number(cell: str) -> float:
    """A cell as a number, or NaN."""
    try:
        return float(cell) if np.isfinite(float(cell)) else np.nan
    except ValueError:
        return np.nan


def _measurements(data: TagHistories, column: str) -> Floats:
    """A column's numbers, with NaN where one is missing."""
    cells, cell_of = distinct_cells(data, column, "individual")
    numbers = np.array([_number(cell) for cell in cells])
    if len(wrong := np.flatnonzero(np.isnan(numbers) & (np.array(cells) != ""))):
        raise InputError(
            f"{data.design.source}, rows {listed(data.rows[cell_of == wrong[0]])}: {column!r} is "
            f"{cells[wrong[0]]!r}, and an individual covariate must be a number. Correct it, or "
            "leave the cell empty if it is not known."
        )
    if len(np.unique(numbers[~np.isnan(numbers)])) < 2:
        raise InputError(
            f"{data.design.source}: {column!r} needs two or more different numbers to be an "
            "individual covariate."
        )
    return numbers[cell_of]


def measure(data: TagHistories | Counts, columns: Sequence[str]) -> Measurements:
    """Class the records by their group and these columns. A missing value is given the mean."""
    if not isinstance(data, TagHistories):
        raise InputError("individual needs the histories themselves, and these are only counts.")
    measured, means, filled = {}, {}, {}
    for name in columns:
        values = _measurements(data, name)
        missing = np.isnan(values)
        means[name] = np.average(values[~missing], weights=data.freq[~missing])
        measured[name] = np.where(missing, means[name], values)
        if missing.any():
            filled[name] = int(data.freq[missing].sum())
    example, stratum = classes_of(data.group, *measured.values())
    distinct = {name: own[example] for name, own in measured.items()}
    records = np.bincount(stratum, data.freq).astype(float)
    return Measurements(data.group[example], records, distinct, stratum, means, filled)


def measurement_advice(data: TagHistories, column: str) -> str | None:
    """What to say if a column that is about to form groups looks like a measurement."""
    cells = [cell for cell in distinct_cells(data, column, "grouping")[0] if cell]
    if len(cells) <= MANY_VALUES or np.isnan([_number(cell) for cell in cells]).any():
        return None
    return of_data.MEASUREMENT_AS_GROUPS(column=column, number=len(cells))
