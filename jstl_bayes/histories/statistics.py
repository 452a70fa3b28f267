"""The tables by which a study is compared with simulated ones."""

from typing import Any

import numpy as np

from jstl_bayes.arrays import Floats, Ints, Table
from jstl_bayes.histories import codes
from jstl_bayes.histories.counts import Counts
from jstl_bayes.histories.design import StudyDesign

type Statistics = dict[str, Floats]

DIMS = {
    "new_records": ("group", "occasion"),
    "m_array": ("group", "released", "recaught"),
    "tags_by_age": ("group", "tag_age", "tags"),
}


def labels_of(design: StudyDesign) -> dict[str, Any]:
    """The labels along each dimension of the tables."""
    return {
        "group": list(design.groups),
        "occasion": list(design.occasions),
        "released": list(design.occasions[:-1]),
        "recaught": [*map(str, design.occasions[1:]), "never"],
        "tag_age": np.arange(1, design.n_occasions),
        "tags": ["one", "two"],
    }


def releases_of(counts: Counts) -> Floats:
    return counts.captures - counts.losses_on_capture


def with_never(m_array: Floats, released: Floats) -> Floats:
    """An m-array with a last column for those never recaught, less its empty row and column."""
    return np.concatenate([m_array, (released - m_array.sum(axis=-1))[..., None]], -1)[:, :-1, 1:]


def back_with_a_tag(counts: Counts) -> Table:
    """The steps of double-tagged releases that came back with a tag."""
    steps = counts.steps
    return steps[(steps["before"] == codes.BOTH_TAGS) & (steps["after"] != codes.NO_TAG)]


def by_tag_age(counts: Counts, steps: Table, kept_both: Floats) -> Floats:
    """(group, intervals since the record began, one tag or two)."""
    table = np.zeros((counts.design.n_groups, counts.design.n_occasions - 1, 2))
    at = (steps["group"], steps["caught"] - steps["cohort"] - 1)
    np.add.at(table, at, steps["count"][:, None] * np.column_stack([1 - kept_both, kept_both]))
    return table


def observed(counts: Counts) -> Statistics:
    steps = back_with_a_tag(counts)
    return {
        "new_records": counts.first_captures,
        "m_array": with_never(counts.m_array, releases_of(counts)),
        "tags_by_age": by_tag_age(counts, steps, 1.0 * (steps["after"] == codes.BOTH_TAGS)),
    }


class Cells:
    """The cells of each table that a study can fill, in a row, as PyMC and ArviZ want them.

    ``labels`` names each table's cells, as in ``"2, never"``. The group comes first, if there are
    several. A study with single tags has no ``tags_by_age``, and a model of survival only
    predicts no ``new_records``.
    """

    def __init__(self, design: StudyDesign, survival_only: bool = False) -> None:
        along, first = labels_of(design), 0 if design.n_groups > 1 else 1
        self._used = {
            name: np.ones([len(along[dim]) for dim in dims], dtype=bool)
            for name, dims in DIMS.items()
            if name != "tags_by_age" or design.tags == 2
        }
        if survival_only:
            del self._used["new_records"]
        self._used["m_array"] = np.triu(self._used["m_array"])
        self.labels: dict[str, list[str]] = {name: [] for name in self._used}
        for name, used in self._used.items():
            for cell in np.argwhere(used):
                place = [str(along[dim][i]) for dim, i in zip(DIMS[name], cell, strict=True)]
                self.labels[name].append(", ".join(place[first:]))

    def of(self, counts: Counts) -> dict[str, Ints]:
        tables = observed(counts)
        return {n: tables[n][used].round().astype(np.int64) for n, used in self._used.items()}
