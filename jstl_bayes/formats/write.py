"""Writing tag histories as CSV or as MARK's .inp, so that they read back unchanged."""

import csv
import io
import re
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from urllib.parse import quote

import numpy as np

from jstl_bayes.errors import InputError, listed, warn
from jstl_bayes.files import PathLike, spreadsheet_safe, write_text
from jstl_bayes.formats.cells.table import is_protected
from jstl_bayes.formats.occasions.intervals import with_zero_intervals
from jstl_bayes.formats.records.assemble import sides_look_unknown
from jstl_bayes.formats.sightings.digits import Evidence
from jstl_bayes.formats.spelling.headings import SPELLINGS
from jstl_bayes.formats.spelling.words import key, natural
from jstl_bayes.formats.stamp import Stamp
from jstl_bayes.histories import codes
from jstl_bayes.histories.records import TagHistories
from jstl_bayes.warning_kinds.of_data import LINE_TOO_LONG

MARK_LINE = 240
NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")


def write_histories(data: TagHistories, path: PathLike) -> None:
    """Write ``data`` to a ``.csv`` or ``.inp`` file, whole or not at all.

    Plain data make an ordinary ``history,freq`` table. What the rows cannot say, such as the
    intervals or that the data are simulated, goes in a comment on the first line. Ids and other
    columns read back as text.

    Raises
    ------
    InputError
        If the format cannot carry the data. MARK's has no place for permanent marks,
        ``recycled_odds`` or columns of text.

    Warns
    -----
    JSTLWarning
        If a record is too long for the 240 characters that MARK reads of a line.
    """
    suffix = Path(path).suffix.lower()
    if suffix not in (".csv", ".inp"):
        raise InputError(
            f"{path}: histories are written as CSV or for MARK. End it in .csv or .inp."
        )
    write_text(path, _as_csv(data, path) if suffix == ".csv" else _as_inp(data, path))


def _stamp(data: TagHistories) -> Stamp:
    """What the reader would not work out from a CSV file's rows."""
    design = data.design
    k = design.n_occasions
    used = sorted((design.groups[i] for i in np.unique(data.group)), key=natural)
    evident_groups = design.groups == tuple(used) and not design.factors
    evident_sides = design.sides_known != sides_look_unknown(data.sightings, data.freq)
    evident_tags = design.tags == 2 or (
        data.sightings.max(initial=0) <= codes.FIRST_TAG
        and (k % 2 == 1 or k == 2 or Evidence.of(data.sightings > 0, data.freq).verdict == 1)
    )
    version = 1 if data.sightings.max(initial=0) <= codes.UNCHECKED else 2
    intervals = with_zero_intervals(design.intervals, design.n_visits)
    return Stamp(
        version=version if data.caught is None else 3,
        simulated=design.simulated,
        tags=None if evident_tags else design.tags,
        sides_known=None if evident_sides else design.sides_known,
        occasions=() if design.occasions == tuple(range(1, k + 1)) else design.occasions,
        intervals=() if set(intervals) == {1} else intervals,
        groups=() if evident_groups else design.groups,
        factors=design.factors,
        columns=tuple(
            name
            for name in data.columns
            if any(re.fullmatch(pattern, key(name)) for pattern in SPELLINGS.values())
        ),
    )


def _signed(data: TagHistories) -> list[int]:
    return np.where(data.lost, -data.freq, data.freq).tolist()


def _safe(values: Iterable[object]) -> list[str]:
    """Cells that a spreadsheet will not run, and that the reader restores."""
    texts = ["" if value is None else str(value) for value in values]
    return [
        text
        if NUMBER.fullmatch(text)
        else "'" + text
        if is_protected(text)
        else str(spreadsheet_safe(text))
        for text in texts
    ]


def _as_csv(data: TagHistories, path: PathLike) -> str:
    design = data.design
    table: dict[str, Iterable[object]] = {"history": data.text(), "freq": _signed(data)}
    if data.ids is not None:
        table["id"] = _safe(data.ids)
    if design.groups != ("all",):
        table["group"] = np.array(_safe(design.groups), dtype=object)[data.group]
    if data.marked.any():
        table["marked"] = data.marked.astype(int).tolist()
    if (data.recycled_odds != 1).any():
        table["recycled_odds"] = [repr(x).removesuffix(".0") for x in data.recycled_odds.tolist()]
    if clash := [name for name in data.columns if name in table]:
        raise InputError(
            f"{path}: the column {clash[0]!r} has a name that the format uses. Rename it."
        )
    table |= {name: _safe(values) for name, values in data.columns.items()}
    out = io.StringIO()
    if (stamp := _stamp(data)) != Stamp():
        out.write(f"# {replace(stamp, tags=design.tags)}\n")
    # Before Python 3.13, the csv module quotes only the line ends that it writes itself.
    returns = any("\r" in str(cell) for cells in (table, *table.values()) for cell in cells)
    writer = csv.writer(
        out, lineterminator="\n", quoting=csv.QUOTE_ALL if returns else csv.QUOTE_MINIMAL
    )
    writer.writerow(_safe(table))
    writer.writerows(zip(*table.values(), strict=True))
    return out.getvalue()


def _as_inp(data: TagHistories, path: PathLike) -> str:
    design = data.design
    texts = {name: [str(value) for value in values] for name, values in data.columns.items()}
    covariates = {name: cells for name, cells in texts.items() if all(map(NUMBER.fullmatch, cells))}
    homeless = [
        *["permanent marks"] * bool(data.marked.any()),
        *["recycled_odds"] * bool((data.recycled_odds != 1).any()),
        *(f"the column {name!r}" for name in texts if name not in {*covariates, *design.factors}),
    ]
    if homeless:
        raise InputError(
            f"{path}: MARK's format cannot hold {listed(homeless)}. Write a .csv file."
        )
    stamp = replace(
        _stamp(data),
        tags=design.tags,
        groups=design.groups,
        columns=tuple(covariates),
        ids=data.ids is not None,
    )
    lines = stamp.as_comments(MARK_LINE)
    for row, (history, freq) in enumerate(zip(data.text(""), _signed(data), strict=True)):
        counts = ["0"] * design.n_groups
        counts[data.group[row]] = str(freq)
        name = [] if data.ids is None else [f"/* {quote(str(data.ids[row]), safe='')} */"]
        values = [cells[row] for cells in covariates.values()]
        lines.append(" ".join([*name, history, *counts, *values]) + ";")
    if (longest := max(map(len, lines))) > MARK_LINE:
        warn([LINE_TOO_LONG(path=path, longest=longest, most=MARK_LINE)])
    return "\n".join(lines) + "\n"
