"""Several sheets of captures, read as one table."""

import re
from collections import Counter, defaultdict
from dataclasses import replace
from typing import Any

import numpy as np

from jstl_bayes.errors import listed
from jstl_bayes.formats.cells.header import are_dates_or_years
from jstl_bayes.formats.cells.table import Column, Table, constant, stacked
from jstl_bayes.formats.doubt import confirm, cure
from jstl_bayes.formats.reading import Reading
from jstl_bayes.formats.roles.roles import Roles
from jstl_bayes.formats.spelling.dates import looks_like_a_year
from jstl_bayes.formats.spelling.headings import Claims, side_of
from jstl_bayes.formats.spelling.tags import TAG_WORDS, sample
from jstl_bayes.formats.spelling.words import key, plain

WHEN_EMPTY = {"seen": "1", "freq": "1"}
"""What a sheet without the column says of each of its rows."""


def with_sheet_as_occasion(table: Table, claims: Claims, reading: Reading) -> Table | None:
    """The table with its sheet's name as a column of occasions, if the name is meant for one."""
    options = reading.options
    if claims.has("occasion", "history") or not re.search(r"\d", table.sheet):
        return None
    timed = claims.has("date") or any(are_dates_or_years(c.levels) for c in table.columns)
    binned = options.period or options.breaks or options.gap is not None
    if timed and (binned or not all(map(looks_like_a_year, reading.sheets))):
        return None
    if "occasion" in map(key, table.names):
        return None
    told = "Each sheet is an occasion, named as the sheet is."
    if told not in reading.notes:
        reading.notes.append(told)
    return replace(table, columns=[*table.columns, constant("occasion", table.sheet, table.rows)])


def stack_sheets(sheets: dict[str, Roles], reading: Reading) -> Roles:
    """Put the sheets end to end, matching columns by their roles, and the rest by heading."""
    sheets = {name: _with_two_tags(name, sheets, reading) for name in sheets}
    parts = list(sheets.values())
    kinds = defaultdict(list)
    for name, each in sheets.items():
        timing = ("date" in each.named, "occasion" in each.named)
        alike = each.layout == "captures" or name
        kinds[alike, timing, len(each.all("tag_columns"))].append(name)
    if len(kinds) > 1:
        largest = max(kinds.values(), key=lambda names: sum(len(sheets[n].rows) for n in names))
        raise reading.error(
            f"the sheets {listed(sheets)} all hold tagging data, but are not all tables of "
            "captures with the same kinds of column. Make them alike, or choose among them.",
            cure("For the largest", sheet=largest),
        )
    reading.notes.append(f"The sheets {listed(map(repr, sheets), 30)} were read as one table.")
    _doubt_strangers(sheets, reading)
    named: dict[str, list[Column]] = {}
    for role in dict.fromkeys(role for each in parts for role in each.named):
        named[role] = _matched(parts, [_slots(role, each) for each in parts], WHEN_EMPTY.get(role))
    others = _matched(parts, [{key(c.name): c for c in each.others} for each in parts])
    return Roles("captures", named, others, np.concatenate([each.rows for each in parts]))


def _with_two_tags(name: str, sheets: dict[str, Roles], reading: Reading) -> Roles:
    """Give a second column of tags to a sheet with one, if its numbers are of animals with two."""
    roles = sheets[name]
    tags = roles.all("tag_columns")
    pairs = [each.all("tag_columns") for each in sheets.values()]
    known = {cell for pair in pairs if len(pair) == 2 for tag in pair for cell in tag.levels}
    if len(tags) != 1 or not known:
        return roles
    found = [
        known.intersection([cell, *re.findall(r"\w+", cell)])
        for cell in sample(tags[0].levels)
        if cell
    ]
    if sum(map(bool, found)) <= len(found) / 2:
        return roles
    both = any(len(numbers) > 1 for numbers in found)
    if not both:
        reading.doubt(
            f"The sheet {name!r} gives one tag number a row, so the other tag was taken as not "
            "checked. If it had been lost, give the sheet an empty column for the second tag."
        )
    second = constant(tags[0].name, "" if both else "U", roles.rows)
    return replace(roles, named=roles.named | {"tag_columns": [tags[0], second]})


def _slots(role: str, roles: Roles) -> dict[Any, Column]:
    """A role's columns, by whatever matches them with another sheet's."""
    if role in ("new_tags", "more_tags", "tag_present"):
        return {
            (side_of(c.name), n * (side_of(c.name) is None)): c
            for n, c in enumerate(roles.all(role))
        }
    return dict(enumerate(roles.all(role)))


def _matched(
    parts: list[Roles], slots: list[dict[Any, Column]], empty: str | None = None
) -> list[Column]:
    matched = []
    for slot in dict.fromkeys(slot for each in slots for slot in each):
        name = next(each[slot].name for each in slots if slot in each)
        pieces = [
            each.get(slot) or constant(name, empty or "", part.rows)
            for each, part in zip(slots, parts, strict=True)
        ]
        matched.append(stacked(name, pieces))
    return matched


def _doubt_strangers(sheets: dict[str, Roles], reading: Reading) -> None:
    """A sheet that shares no animal with the others may be a summary, or another study."""
    numbers = {
        name: {
            plain(cell)
            for role in ("tag_columns", "new_tags", "id")
            for column in roles.all(role)
            for cell in column.levels
        }
        - TAG_WORDS
        for name, roles in sheets.items()
    }
    sheets_with = Counter(number for each in numbers.values() for number in each)
    strangers = [name for name, each in numbers.items() if all(sheets_with[n] == 1 for n in each)]
    if strangers and not reading.options.sheet:
        rest = [name for name in sheets if name not in strangers] or strangers[:1]
        reading.doubt(
            f"No tag number on the sheet {listed(map(repr, strangers))} is on any other.",
            cure("If it is not part of this study", sheet=rest),
            confirm("If it is", sheet=list(sheets)),
        )
