"""Dates and seasons as people and spreadsheets write them. Days are ``date.toordinal``."""

import re
from datetime import date, datetime

from jstl_bayes.formats.spelling.words import plain

TIME = re.compile(r"(?:[ t]|, ?)\d{1,2}(?:[:h]\d\d.*| ?[ap]m)")
WEEKDAY = re.compile(
    r"\(?\b(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?\b[.,)]*"
)
MONTH = re.compile(
    r"jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|sep(t|tember)?"
    r"|oct(ober)?|nov(ember)?|dec(ember)?"
)
NUMERIC = re.compile(r"(\d{1,4})([-/. ]) ?(\d{1,2})\2 ?(\d{1,4})\.?")
YEAR_FIRST = re.compile(r"(\d{4})\D{0,2}?(\d\d)\D{0,2}?(\d\d)|(\d{4})\W(\d\d?)\W(\d\d?)")
SERIAL = re.compile(r"([1-7]\d{4})([.,]\d+)?")
SERIAL_ZERO = date(1899, 12, 30).toordinal()
SEASON = re.compile(r"\D*(\d{4}|\d\d) ?[-/_\u2013] ?(\d{4}|\d\d)\D*")
YEARS = range(1800, 2200)
EARLIEST_SHORT_YEAR = 1950
"""A year of two digits is in the hundred years that start here."""
NOT_A_DATE = "is not a date with a day, a month and a year. Write it as in 2024-01-31."


def bare_date(cell: str) -> str:
    """A date in lower case, without its time of day or its day of the week."""
    return TIME.sub("", WEEKDAY.sub("", plain(cell))).strip(" ,")


def full_year(year: int, century: int | None = None) -> int:
    """The year that two digits stand for. The rule is fixed, and does not move with the clock."""
    if year >= 100:
        return year
    if century:
        return century + year
    return EARLIEST_SHORT_YEAR + (year - EARLIEST_SHORT_YEAR) % 100


def day_number(text: str, order: str = "ymd", century: int | None = None) -> int:
    """The day that a :func:`bare_date` names. ``order`` applies unless a full year leads."""
    if found := SERIAL.fullmatch(text):
        return SERIAL_ZERO + int(found[1])
    try:
        day = _calendar_date(_with_separators(text, order), order, century)
    except (ValueError, OverflowError):
        raise ValueError(NOT_A_DATE) from None
    if day.year not in YEARS:
        raise ValueError(NOT_A_DATE)
    return day.toordinal()


def day_or_none(text: str, order: str) -> int | None:
    try:
        return day_number(text, order)
    except ValueError:
        return None


def _with_separators(text: str, order: str) -> str:
    """Set apart the day, month and year of ``03062021``, which may have lost its leading zero."""
    if order == "ymd" or not re.fullmatch(r"\d{3,4}(19|20)\d\d", text):
        return text
    text = text.zfill(8)
    return f"{text[:2]}/{text[2:4]}/{text[4:]}"


def _calendar_date(text: str, order: str, century: int | None) -> date:
    if found := YEAR_FIRST.fullmatch(text):
        return date(*map(int, filter(None, found.groups())))
    if found := NUMERIC.fullmatch(text):
        parts = dict(zip(order, found.group(1, 3, 4), strict=True))
        year = full_year(int(parts["y"]), century) if len(parts["y"]) == 2 else int(parts["y"])
        return date(year, int(parts["m"]), int(parts["d"]))
    if not _names_a_month(text):
        raise ValueError(text)
    return _with_month_name(text, order, century)


def _names_a_month(text: str) -> bool:
    return any(map(MONTH.fullmatch, re.findall(r"[a-z]+", text)))


def _with_month_name(text: str, order: str, century: int | None) -> date:
    from dateutil.parser import parse

    # The parser would guess which number is the year, and its century from today's date.
    numbers = list(re.finditer(r"\d+", text))
    if len(numbers) == 2 and all(len(number[0]) <= 2 for number in numbers):
        year = numbers[0 if order == "ymd" else 1]
        if len(year[0]) < 2:
            raise ValueError(text)
        text = f"{text[: year.start()]}{full_year(int(year[0]), century)}{text[year.end() :]}"
    # It also fills in whatever is missing from a default, so two defaults expose a gap.
    one, other = (
        parse(text, default=default, ignoretz=True).date()
        for default in (datetime(2000, 1, 1), datetime(2004, 3, 2))
    )
    if one != other:
        raise ValueError(text)
    return one


def looks_like_a_date(cell: str) -> bool:
    """Whether a cell is plainly a whole date, as a bare number is not."""
    text = bare_date(cell[:60])
    if NUMERIC.fullmatch(text):
        return any(day_or_none(text, order) for order in ("dmy", "mdy", "ymd"))
    return _names_a_month(text) and len(re.findall(r"\d+", text)) == 2


def looks_like_a_year(cell: str) -> bool:
    return bool(re.fullmatch(r"(19|20)\d\d(\.0)?", cell)) or bool(season_year(cell))


def season_year(label: str) -> int | None:
    """The year in which a season such as ``2017/18`` opens."""
    found = SEASON.fullmatch(label)
    if not found or (int(found[2]) - int(found[1])) % 100 != 1:
        return None
    year = full_year(int(found[1]))
    return year if year in YEARS else None
