"""The table of which records are recycled, and which earlier ones they continue."""

import textwrap
from typing import Any

import numpy as np
import pandas as pd

from jstl_bayes.arrays import Floats
from jstl_bayes.errors import InputError
from jstl_bayes.histories.records import TagHistories
from jstl_bayes.inference.frame import EstimateTable
from jstl_bayes.likelihood.linking import pair_chances
from jstl_bayes.model.structure import Structure

CAUTION = (
    "These probabilities are only a rough guide: in real seals and bats, those under 0.4 were out "
    "by up to about 0.1, or 0.25 with few or no permanent marks, and records given 0.4 to 0.9 "
    "were recycled only about half as often as stated."
)
"""As the trial on four real populations measured them."""


class RecordTable(EstimateTable):
    """A table that says, wherever it is shown, how far its probabilities can be trusted."""

    @property
    def _constructor(self) -> type["RecordTable"]:
        return RecordTable

    def _caution(self) -> str:
        return CAUTION * ("probability_recycled" in self.columns)

    def __repr__(self) -> str:
        return f"{super().__repr__()}\n{textwrap.fill(self._caution(), 79)}".rstrip()

    def _repr_html_(self) -> str | None:
        table = super()._repr_html_()
        return table and f"{table}<p>{self._caution()}</p>"


def _likeliest(each: Floats, sizes: Floats, members: list[Any], most: int) -> list[tuple]:
    """The likeliest earlier records: their ids, their chance, and how many are as likely."""
    ranked = [c for c in np.argsort(-each, kind="stable")[:most] if each[c] > 0]
    best = [
        (name, each[c], round(sizes[np.isclose(each, each[c], rtol=1e-12, atol=0)].sum()))
        for c in ranked
        for name in members[c][:most]
    ]
    return [*best, *[(None, 0.0, 0)] * most][:most]


def record_table(model: Structure, tables: dict[str, Floats], candidates: int) -> pd.DataFrame:
    """Each row's chance of being recycled, and the earlier rows that it most probably continues."""
    data, design = model.data, model.design
    if not isinstance(data, TagHistories):
        raise InputError("Counts hold no records to name. Fit the histories themselves.")
    start_of, end_of = model.likelihood.classes_of_rows(data)
    leaving, arriving = pair_chances(model.likelihood, tables)
    ids, sizes = (
        data.rows if data.ids is None else data.ids,
        model.likelihood.records.pieces.ends["count"],
    )
    order = np.argsort(end_of, kind="stable")
    members = np.split(ids[order], np.searchsorted(end_of[order], np.arange(len(sizes) + 1)))[1:]

    by_class: dict[str, list[Any]] = {"probability_recycled": []}
    for routes in arriving:
        used = np.flatnonzero(routes)
        each = leaving[:, used] @ routes[used]
        by_class["probability_recycled"].append(min(each @ sizes, 1.0))
        for rank, found in enumerate(_likeliest(each, sizes, members, candidates), start=1):
            for name, value in zip(("continues", "probability", "as_likely"), found, strict=True):
                by_class.setdefault(f"{name}_{rank}", []).append(value)
    columns = {
        "row" if data.ids is None else "id": ids,
        "group": np.array(design.groups)[data.group],
        "history": data.text(),
        "freq": data.freq,
        "first_capture": np.array(design.occasions)[data.first],
    }
    for name, values in by_class.items():
        columns[name] = np.array(values, dtype=object if "continues" in name else None)[start_of]
    return RecordTable(columns)
