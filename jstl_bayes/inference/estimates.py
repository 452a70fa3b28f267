"""One row of results, whichever method gave it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from jstl_bayes.arrays import Bools, Floats
from jstl_bayes.errors import InputError, listed
from jstl_bayes.histories.design import Label, StudyDesign
from jstl_bayes.inference.derived import Quantity

if TYPE_CHECKING:
    import pandas as pd

COORDINATES = (
    *("group", "mixture", "animal_age", "level", "cohort", "occasion"),
    *("age", "tag", "replacement", "last_tag", "since", "visit", "recapture", "term"),
)
_SELF_EXPLAINING = ("group", "level", "occasion", "term")
# These only restate births or the number recycled, so warnings and short tables leave them out.
RESTATED = ("entry", "b_star", "animals_seen")
# These follow from abundance and N, so diagnostics and warnings need not name them too.
FOLLOWING = ("gross_N", "growth", "present", "p_star")
# These are counted, so even one that cannot vary is a result, and is not called fixed.
COUNTED = ("N", "recycled", "animals_seen", "present")


@dataclass(frozen=True)
class Key:
    """What a row estimates. A coordinate is None where the row is constant along it, or a total."""

    parameter: str
    group: str | None = None
    occasion: Label | None = None
    cohort: Label | None = None
    age: int | None = None
    tag: int | None = None
    term: str | None = None
    mixture: int | None = None
    animal_age: int | None = None
    level: str | None = None
    replacement: int | None = None
    last_tag: int | None = None
    since: int | None = None
    visit: int | None = None
    recapture: int | None = None

    @property
    def place(self) -> str:
        values = {name: getattr(self, name) for name in COORDINATES}
        return ", ".join(
            str(value) if name in _SELF_EXPLAINING else f"{name} {value}"
            for name, value in values.items()
            if value is not None
        )

    @property
    def label(self) -> str:
        return f"{self.parameter}[{self.place}]" if self.place else self.parameter

    def shown(self, design: StudyDesign | None = None) -> str:
        """The label for people, in which only an occasion goes unnamed: ``phi[sex=0, 3]``."""
        named = {}
        if self.group is not None:
            named["group"] = design.group_name(self.group) if design else f"group={self.group}"
        if self.level is not None:
            named["level"] = f"level={self.level}"
        return replace(self, **named).label  # type: ignore[arg-type]


@dataclass(frozen=True)
class Estimate:
    """An estimate with its interval.

    ``status`` is ``ok``, ``fixed``, ``boundary``, or ``confounded`` where the data cannot identify
    the value. A confounded maximum-likelihood estimate is one of many that fit equally well, and
    has no standard error or interval. On a boundary, ``sd`` only restates the one-sided interval,
    and is None if that runs from 0 to 1.
    """

    method: str
    key: Key
    estimate: float
    sd: float | None
    lower: float | None
    upper: float | None
    status: str = "ok"

    def unidentified(self) -> "Estimate":
        """This maximum-likelihood row as one of many values that fit equally well."""
        if self.status == "fixed":
            return self
        return Estimate(self.method, self.key, self.estimate, None, None, None, "confounded")

    def record(self) -> dict[str, Any]:
        """The row as a flat dictionary, with further coordinates only where they are used."""
        fields = asdict(self)
        key = fields.pop("key").items()
        used = {n: v for n, v in key if v is not None or n in ("group", "occasion")}
        return {"method": fields.pop("method"), **used, **fields}


def flatten(quantities: Mapping[str, Quantity]) -> Floats:
    """(draw, row): every value that can occur, in the order of :func:`keys_of`.

    The first draw says which those are, so it must be a sound one.
    """
    columns = [values.reshape(len(values), -1) for _, values in quantities.values()]
    flat = np.concatenate(columns, axis=1)
    return flat[:, ~np.isnan(flat[0])]


def never_vary(values: Floats) -> Bools:
    """(row,): whether the values (draw, row) are all the same, but for rounding."""
    return np.ptp(values, axis=0) <= 1e-14 * np.abs(values[0])


def keys_of(
    quantities: Mapping[str, Quantity], labels: Mapping[str, Sequence[Any]]
) -> Iterator[Key]:
    for name, (dims, values) in quantities.items():
        parameter = name.removesuffix("_total").partition("_by_")[0]
        names = ["term" if d.endswith("_term") else d.replace("interval", "occasion") for d in dims]
        for index in np.argwhere(~np.isnan(values[0])).tolist():
            yield Key(
                parameter, **{n: labels[d][i] for n, d, i in zip(names, dims, index, strict=True)}
            )


def name_keys(keys: Sequence[Key], design: StudyDesign) -> str:
    """Rows' labels, with no more than a few of any one parameter."""
    labels: dict[str, list[str]] = {}
    for key in keys:
        labels.setdefault(key.parameter, []).append(key.shown(design))
    return "; ".join(listed(found, 6) for found in labels.values())


def check_level(level: float) -> None:
    if not 0 < level < 1:
        raise InputError(f"An interval's level lies between 0 and 1, such as 0.95, not {level}.")


def as_frame(estimates: Sequence[Estimate]) -> "pd.DataFrame":
    """A table with one row an estimate, indexed by labels such as ``phi`` and ``abundance[3]``."""
    import pandas as pd

    from jstl_bayes.inference.frame import EstimateTable

    records = [estimate.record() for estimate in estimates]
    index = pd.Index([estimate.key.label for estimate in estimates])
    keys = [name for name in ("parameter", *COORDINATES) if any(name in r for r in records)]
    kinds = dict.fromkeys(("method", *keys), object) | dict.fromkeys(
        ("estimate", "sd", "lower", "upper"), float
    )
    return EstimateTable(
        {
            name: pd.Series([record.get(name) for record in records], index, dtype=kind)
            for name, kind in (kinds | {"status": object}).items()
        }
    )
