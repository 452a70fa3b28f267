"""The roles of columns in a file without headings."""

import re
from dataclasses import replace
from urllib.parse import unquote

import numpy as np

from jstl_bayes.formats.cells.table import Column, Headless, Table
from jstl_bayes.formats.reading import Reading
from jstl_bayes.formats.roles.mark_columns import divide_columns
from jstl_bayes.formats.roles.roles import Roles
from jstl_bayes.formats.spelling.headings import checked_renaming, locate
from jstl_bayes.formats.spelling.sightings import PAIRS, RESIGHTED


def headless_roles(table: Table, headless: Headless, reading: Reading) -> Roles:
    """A history, then perhaps frequencies and covariates. A comment may name the animal."""
    comments, *columns = table.columns
    history, trailing = _join_spaced(columns, reading)
    plan = divide_columns(history, trailing, headless, reading)
    named = {"history": [history]}
    if plan.counts:
        named["freq"] = [replace(column, name=f"column {column.name}") for column in plan.counts]
    if ids := _ids(comments, reading):
        named["id"] = [ids]
    locate(list(plan.covariates), [old for old, _ in reading.options.rename], reading)
    names = checked_renaming(list(plan.covariates), reading)
    others = [replace(c, name=n) for n, c in zip(names, plan.covariates.values(), strict=True)]
    return Roles(
        "headless", named, others, table.rows, plan.groups, plan.group, headless.terminated
    )


def _join_spaced(columns: list[Column], reading: Reading) -> tuple[Column, list[Column]]:
    """Split off the history, which fills several columns if it has spaces in it."""
    width = max(map(len, columns[0].levels))
    allowed = {*PAIRS, *RESIGHTED} if width == 2 else set("012s.")
    count = 0
    while count < len(columns) and {cell.lower() for cell in columns[count].levels} <= allowed:
        count += 1
    if width > 2 or count < 2:
        return columns[0], columns[1:]
    if width == 1:
        if count < len(columns) or any(column.levels == ["1"] for column in columns):
            raise reading.error(
                "with a digit a column and no headings, occasions cannot be told from "
                "frequencies. Add a row of headings, such as t1,t2,t3,freq."
            )
        reading.doubt(
            f"There are no headings, and all {count} columns were taken for sightings. If one is "
            "something else, add a row of headings, such as t1,t2,t3,sex."
        )
    cells = [" ".join(row) for row in zip(*(c.values() for c in columns[:count]), strict=True)]
    return Column.of("history", cells, np.arange(len(cells)), columns[0].rows), columns[count:]


def _ids(comments: Column, reading: Reading) -> Column | None:
    """By MARK's custom, a comment on every record's line names the animal."""
    if reading.stamp.ids:
        return comments.map(unquote)
    if "" in comments.levels or len(comments.levels) < len(comments.index):
        return None
    reading.notes.append("The comment on each record's line was taken as its id.")
    return comments.map(lambda text: re.sub(r"^\w+\s*[=:]\s*", "", text))
