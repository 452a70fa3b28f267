"""Dates as people and spreadsheets write them, as day numbers (``date.toordinal``)."""

import re
from datetime import date, datetime

import numpy as np

from jstl_bayes.arrays import Ints
from jstl_bayes.formats.columns.cells import plain
from jstl_bayes.formats.options import option
from jstl_bayes.formats.reading import Reading
from jstl_bayes.formats.sources.table import Column

TIME = re.compile(r"(?:[ t]+|, *)\d{1,2}:\d\d.*")
NUMERIC = re.compile(r"(\d{1,4})([-/. ]) ?(\d{1,2})\2 ?(\d{1,4})\.?")
YEAR_FIRST = re.compile(r"(\d{4})\D{0,2}?(\d\d)\D{0,2}?(\d\d)|(\d{4})\W(\d\d?)\W(\d\d?)")
SERIAL = re.compile(r"([1-7]\d{4})([.,]\d+)?")
SERIAL_ZERO = date(1899, 12, 30).toordinal()
YEARS = range(1800, 2200)
NOT_A_DATE = "is not a date with a day, a month and a year. Write it as in 2024-01-31."


def read_dates(column: Column, reading: Reading) -> Ints:
    """Each row's day. The order of day and month is settled once, for the whole column."""
    column = column.map(lambda cell: TIME.sub("", plain(cell)))
    order = reading.options.date_order or _order(column, reading)
    if any(map(SERIAL.fullmatch, column.levels)):
        reading.notes.append("Five-digit dates were read as a spreadsheet's days since 1900.")
    return column.parse(lambda text: day_number(text, order), np.int64, reading)


def day_number(text: str, order: str = "ymd") -> int:
    """The day that lower-case ``text`` names. ``order`` applies unless a full year leads."""
    try:
        if found := SERIAL.fullmatch(text):
            return SERIAL_ZERO + int(found[1])
        if found := YEAR_FIRST.fullmatch(text):
            day = date(*map(int, filter(None, found.groups())))
        elif found := NUMERIC.fullmatch(text):
            parts = dict(zip(order, found.group(1, 3, 4), strict=True))
            year = int(parts["y"])
            if len(parts["y"]) == 2:
                year += 1900 if year >= 69 else 2000
            day = date(year, int(parts["m"]), int(parts["d"]))
        else:
            day = _with_month_name(text, order)
    except (ValueError, OverflowError):
        raise ValueError(NOT_A_DATE) from None
    if day.year not in YEARS:
        raise ValueError(NOT_A_DATE)
    return day.toordinal()


def _with_month_name(text: str, order: str) -> date:
    from dateutil.parser import parse

    if not re.search(r"[a-z]{3}", text):
        raise ValueError(text)
    # The parser fills in whatever is missing from a default, so two defaults expose a gap.
    one, other = (
        parse(text, default=default, ignoretz=True, yearfirst=order == "ymd").date()
        for default in (datetime(2000, 1, 1), datetime(2004, 3, 2))
    )
    if one != other:
        raise ValueError(text)
    return one


def _order(column: Column, reading: Reading) -> str:
    unclear = [
        text for text in column.levels if NUMERIC.fullmatch(text) and not re.match(r"\d{4}", text)
    ]
    if not unclear:
        return "dmy"
    orders = ["dmy", "mdy"]
    if all(re.fullmatch(r"\d\d-\d\d-\d\d", text) for text in unclear):
        orders.append("ymd")
    readings = {order: [_or_none(text, order) for text in unclear] for order in orders}
    possible = [order for order, days in readings.items() if None not in days]
    if not possible:
        # The order that fits most dates lets the error name the few that do not.
        return min(orders, key=lambda order: readings[order].count(None))
    for text, *days in zip(unclear, *(readings[order] for order in possible), strict=True):
        if len(set(days)) > 1:
            raise reading.error(
                f"the date {text} may be "
                f"{' or '.join(str(date.fromordinal(day)) for day in dict.fromkeys(days) if day)}"
                ", and no other date settles the order of day and month. Give it with "
                f"{option('date_order', possible[0])}, or date_order={possible[1]}.",
                column.rows[column.index == column.levels.index(text)],
            )
    reading.notes.append(f"Dates are in the order {possible[0]}, which alone fits them all.")
    return possible[0]


def _or_none(text: str, order: str) -> int | None:
    try:
        return day_number(text, order)
    except ValueError:
        return None
