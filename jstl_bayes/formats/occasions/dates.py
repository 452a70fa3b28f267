"""A column of dates, as day numbers."""

import re
from dataclasses import replace
from datetime import date

import numpy as np

from jstl_bayes.arrays import Ints
from jstl_bayes.formats.cells.table import Column
from jstl_bayes.formats.doubt import Refusal, cure
from jstl_bayes.formats.reading import Reading
from jstl_bayes.formats.spelling.dates import NUMERIC, SERIAL, bare_date, day_number, day_or_none
from jstl_bayes.formats.spelling.headings import hinted_order
from jstl_bayes.formats.spelling.words import plain

NO_DAY = -1
FIRST = {"d": "day", "m": "month", "y": "year"}


def has_no_date(cell: str) -> bool:
    """Whether a cell is empty, or holds a word such as "unknown" or a date such as ??/??/2020."""
    return "?" in cell or not re.search(r"[1-9]", plain(cell))


def read_dates(column: Column, reading: Reading) -> Ints:
    """Each row's day. The order of day and month is settled once, for the whole column."""
    options = reading.options
    column = column.map(bare_date)
    order = options.date_order or _hinted_order(column, reading) or _order(column, reading)
    if any(map(SERIAL.fullmatch, column.levels)):
        reading.notes.append("Five-digit dates were read as a spreadsheet's days since 1900.")
    _doubt_half_converted(column, reading)
    try:
        days = column.parse(lambda t: day_number(t, order, options.century), np.int64, reading)
        _refuse_future(column, days, reading)
    except Refusal as refusal:
        if options.date_order or not _fit_year_first(column):
            raise
        cures = (cure("If the year comes first", date_order="ymd"), *refusal.doubt.cures)
        raise Refusal.of(replace(refusal.doubt, cures=cures)) from None
    return days


def _fit_year_first(column: Column) -> bool:
    days = [day_or_none(text, "ymd") for text in column.levels]
    return all(day and day <= date.today().toordinal() for day in days)


def _hinted_order(column: Column, reading: Reading) -> str | None:
    order = hinted_order(column.name)
    if not order or not all(day_or_none(text, order) for text in column.levels):
        return None
    reading.notes.append(f"Dates are in the order {order}, as their heading says.")
    return order


def _order(column: Column, reading: Reading) -> str:
    unclear = [
        text
        for text in column.levels
        if not re.match(r"\d{4}\D", text)
        and (NUMERIC.fullmatch(text) or (text.isdecimal() and not day_or_none(text, "ymd")))
    ]
    if not unclear:
        # With the name of a month, the day is taken to come before the year if it can.
        named = [text for text in column.levels if not day_or_none(text, "dmy")]
        return "ymd" if named and all(day_or_none(t, "ymd") for t in column.levels) else "dmy"
    orders = ["dmy", "mdy"]
    if all(re.fullmatch(r"\d\d-\d\d-\d\d", text) for text in unclear):
        orders.append("ymd")
    readings = {order: [day_or_none(text, order) for text in unclear] for order in orders}
    possible = [order for order, days in readings.items() if None not in days]
    if not possible:
        # The order that fits most dates lets the error name the few that do not.
        return min(orders, key=lambda order: readings[order].count(None))
    for text, *days in zip(unclear, *(readings[order] for order in possible), strict=True):
        if len(set(days)) > 1:
            raise reading.error(
                f"the date {text} may be "
                f"{' or '.join(str(date.fromordinal(day)) for day in dict.fromkeys(days) if day)}"
                ", and no other date settles the order of day and month.",
                *(cure(f"If the {FIRST[o[0]]} comes first", date_order=o) for o in possible),
                rows=column.rows[column.index == column.levels.index(text)],
                columns=[column.name],
            )
    reading.notes.append(f"Dates are in the order {possible[0]}, which alone fits them all.")
    return possible[0]


def _doubt_half_converted(column: Column, reading: Reading) -> None:
    """A spreadsheet set for the other order converts the dates it can, and leaves the rest."""
    converted = [
        found for text in column.levels if (found := re.fullmatch(r"\d{4}-\d\d-(\d\d)", text))
    ]
    left = [f for text in column.levels if (f := NUMERIC.fullmatch(text)) and len(f[1]) < 4]
    if (
        converted
        and left
        and all(int(found[1]) <= 12 for found in converted)
        and all(max(int(found[1]), int(found[3])) > 12 for found in left)
    ):
        reading.doubt(
            f"In {column.name!r}, only the dates with a day above 12 are written like "
            f"{left[0][0]}. A spreadsheet may have exchanged the day and month of the others, such "
            f"as {converted[0][0]}. Check them against the original.",
            columns=[column.name],
        )


def _refuse_future(column: Column, days: Ints, reading: Reading) -> None:
    # Tomorrow has already begun somewhere.
    future = days > date.today().toordinal() + 1
    if not future.any():
        return
    row = int(np.argmax(future))
    text, day = column.levels[column.index[row]], date.fromordinal(int(days[row]))
    short = not re.search(r"\d{4}", text)
    earlier = short and future.mean() > 0.1 and not reading.options.century
    raise reading.error(
        f"the date {text} is {day}, which lies in the future. Correct it"
        f"{', or write years with four digits' * short}.",
        *[cure("If every date is before 2000", century=1900)] * bool(earlier),
        rows=column.rows[future],
        columns=[column.name],
    )
