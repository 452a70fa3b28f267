"""The one way in for tagging data, whatever its format."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from jstl_bayes.errors import InputError, listed
from jstl_bayes.files import PathLike
from jstl_bayes.formats.columns.headings import find_roles, key, locate
from jstl_bayes.formats.columns.strings import read_strings
from jstl_bayes.formats.draft import Draft, finish, given_occasions, with_report
from jstl_bayes.formats.layouts.captures import read_captures
from jstl_bayes.formats.layouts.mark import read_mark
from jstl_bayes.formats.layouts.record_table import read_records
from jstl_bayes.formats.layouts.wide import claim_occasion_columns, read_wide
from jstl_bayes.formats.options import ReadOptions
from jstl_bayes.formats.reading import Reading
from jstl_bayes.formats.sources import sheets, text
from jstl_bayes.formats.sources.delimited import first_cells, read_delimited
from jstl_bayes.formats.sources.table import Table
from jstl_bayes.formats.stamp import Stamp
from jstl_bayes.histories.records import TagHistories

if TYPE_CHECKING:
    import pandas as pd

CAPTURE_OPTIONS = ("date", "occasion", "tag_columns", "period", "gap", "breaks")
TABLE_OPTIONS = ("history", "freq", "id", "marked", "lost", "occasion_columns", "ignore")


def read_histories(
    source: "PathLike | pd.DataFrame | TagHistories",
    *,
    tags: int | None = None,
    groups: str | Sequence[str] | None = None,
    pool: bool = False,
    intervals: str | Sequence[float] | None = None,
    impossible: str | None = None,
    **more: object,
) -> TagHistories:
    """Read tag histories from a CSV, TSV, spreadsheet or MARK file, or from a DataFrame.

    The layout is recognised from the content. The result's ``design.notes`` say how it was read,
    and ``design.doubts`` what you should confirm. Where the data leave a real choice, the error
    names the option that settles it.

    Parameters
    ----------
    source
        A path or a DataFrame. Histories that are already read pass through.
    tags
        The digits an occasion, 1 or 2, where the data leave it in doubt.
    groups
        Names for a MARK file's frequency columns, or the columns of a table to group by.
    pool
        Merge all groups into one.
    intervals
        The time from each occasion to the next. They describe the file's own occasions: those on
        either side of a dotted one are then joined.
    impossible
        What to do where a lost tag comes back: ``"error"``, ``"drop"`` the record, ``"fill"`` in
        the tag at its earlier captures, or ``"replace"`` to read it as a new tag. The default is
        an error, unless the data record at least 20 times as many replacements.
    **more
        ``history``, ``freq``, ``id``, ``marked``, ``lost``, ``date``, ``occasion``,
        ``tag_columns``, ``occasion_columns`` and ``ignore`` name columns. ``period``, ``gap``,
        ``breaks``, ``unit`` and ``date_order`` turn dates into occasions. The rest are
        ``occasions``, ``tag_counts``, ``sides_known``, ``layout``, ``covariates``, ``encoding``,
        ``decimal`` and ``sheet``. docs/data-formats.md describes each.

    Raises
    ------
    InputError
        With the file, the row and the cure.
    """
    usual = {"tags": tags, "groups": groups, "pool": pool, "intervals": intervals}
    options = ReadOptions.parse({**usual, "impossible": impossible, **more})
    if isinstance(source, TagHistories):
        if options == ReadOptions():
            return source
        reading = Reading(source.design.source, options)
        data = _redesigned(source, reading)
    elif isinstance(source, str | os.PathLike):
        reading = Reading(os.fspath(source), options)
        data = finish(_read_file(Path(source).expanduser(), reading), reading)
    elif hasattr(source, "iloc") and hasattr(source, "columns"):
        reading = Reading("the DataFrame", options)
        data = finish(_read_table(sheets.read_frame(source, reading), reading), reading)
    else:
        raise InputError(
            f"Histories are read from a path or a pandas DataFrame, not a {type(source).__name__}."
        )
    return with_report(_grouped(data, reading), reading)


def _read_file(path: Path, reading: Reading) -> Draft:
    content = text.read_bytes(path, reading)
    if content.startswith(sheets.WORKBOOK_STARTS):
        return _read_table(sheets.read_workbook(content, reading), reading)
    content = text.as_utf8(content, reading)
    top = content[: text.SAMPLE_BYTES].decode(errors="ignore")
    reading.stamp = Stamp.find(top, reading.source)
    if not top.lstrip().startswith("/*") and (table := read_delimited(content, reading)):
        del content
        return _read_table(table, reading)
    if draft := read_mark(content, reading):
        reading.unused(*CAPTURE_OPTIONS, *TABLE_OPTIONS, "unit")
        return draft
    headings = first_cells(content, reading)
    find_roles(headings, reading, strict=False)  # An option may name a column that is not there.
    raise sheets.unknown_headings(headings, reading)


def _read_table(table: Table, reading: Reading) -> Draft:
    names = [column.name for column in table.columns]
    roles = find_roles(names, reading)
    reading.unused("layout", "covariates")
    if "history" in roles.named:
        roles.release("date", "occasion", "tag_columns", "occasion_columns")
        reading.unused(*CAPTURE_OPTIONS, "occasion_columns", "unit")
        history = table.columns[roles.named["history"][0]]
        reading.notes.append("A row a record, with its history in one column.")
        return read_records(table, roles, lambda n: read_strings(history, n, reading), reading)
    if claim_occasion_columns(table, roles, reading):
        reading.unused(*CAPTURE_OPTIONS)
        return read_wide(table, roles, reading)
    if roles.row_a_capture:
        return read_captures(table, roles, reading)
    raise sheets.unknown_headings(names, reading)


def _redesigned(data: TagHistories, reading: Reading) -> TagHistories:
    design = data.design
    occasions = given_occasions(design.n_occasions, reading) or design.occasions
    intervals = reading.options.intervals or design.intervals
    return replace(data, design=replace(design, occasions=occasions, intervals=intervals))


def _grouped(data: TagHistories, reading: Reading) -> TagHistories:
    """Group by the columns that ``groups`` names, unless it named the groups themselves."""
    wanted, design = reading.options.groups, data.design
    if wanted and sorted(map(key, wanted)) != sorted(map(key, design.groups)):
        names = list(dict.fromkeys([*data.columns, *design.factors, "marked"]))
        wanted = tuple(name for name in wanted if key(name) != "group" or design.n_groups == 1)
        data = data.group_by(*(names[i] for i in locate(names, wanted, reading)))
    if reading.options.pool and data.design.groups != ("all",):
        reading.notes.append(f"The groups {listed(data.design.groups)} were pooled.")
        data = data.pooled()
    return data
