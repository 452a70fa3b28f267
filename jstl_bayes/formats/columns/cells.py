"""Numbers, and yes and no, as people write them. A failure ends a sentence about the cell."""

import math
import re
import unicodedata

from jstl_bayes.arrays import Floats, Ints
from jstl_bayes.formats.options import option
from jstl_bayes.formats.reading import MAX_FREQUENCY, Reading
from jstl_bayes.formats.sources.table import Column

MISSING = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "\u2013", "\u2014"})
YES = frozenset({"1", "1.0", "yes", "y", "true", "t", "x"})
NO = frozenset({"0", "0.0", "no", "n", "false", "f"})
EXPONENT = re.compile(r"([0-9])(?:[.,]([0-9]+))?e\+?([0-9]{1,3})", re.IGNORECASE)


def plain(cell: str) -> str:
    """A cell in lower case, with ordinary digits, spaces and minus signs."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("\u2212", "-")
    return cell.lower()


def number(cell: str, reading: Reading) -> float:
    """A number with either decimal mark, and any usual mark between its thousands."""
    text = re.sub(r"(?<=\d)[ '\u2019](?=\d{3}(?!\d))", "", plain(cell))
    decimal = reading.options.decimal or ("point" if reading.separator == "," else None)
    if re.fullmatch(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", text):
        if decimal is None:
            raise ValueError(
                "may have a decimal mark or a mark between thousands. Say which is the decimal "
                f"mark with {option('decimal', 'point')}, or decimal=comma."
            )
        text = text.replace("," if decimal == "point" else ".", "")
    elif grouped := re.fullmatch(r"[-+]?[1-9]\d{0,2}([.,])\d{3}(\1\d{3})*((?!\1)[.,]\d+)?", text):
        text = text.replace(grouped[1], "")
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        value = math.nan
    if math.isnan(value) or "_" in text:
        raise ValueError("is not a number. Correct it.")
    return value


def frequencies(column: Column, reading: Reading) -> Ints:
    """Whole numbers of animals, negative for losses on capture."""

    def convert(cell: str) -> int:
        value = number(cell, reading)
        if not value.is_integer() or abs(value) > MAX_FREQUENCY:
            raise ValueError(
                f"is not a whole number of animals, up to {MAX_FREQUENCY:,}. Correct it."
            )
        return int(value)

    return column.parse(convert, "int64", reading)


def recycled_odds(column: Column, reading: Reading) -> Floats:
    """Multipliers of the odds of being recycled. An empty cell gives no information."""
    return column.parse(
        lambda cell: 1.0 if plain(cell) in MISSING else number(cell, reading), float, reading
    )


def yes_or_no(cell: str) -> bool:
    """An empty cell is a no."""
    text = plain(cell)
    if text not in YES and text not in NO and text not in MISSING:
        raise ValueError("is neither yes nor no. Write 1 or 0.")
    return text in YES


def permanent_marks(column: Column, reading: Reading) -> Column:
    """Each row's permanent mark: its id, ``1`` where marks have no ids, or nothing."""
    unmarked = MISSING | {"0", "no", "false", "unmarked", "unbranded"}
    marked = {"yes", "true", "marked", "branded"}
    letters = YES | NO | {"u", "b"}
    have_ids = len({plain(cell) for cell in column.levels} - unmarked - marked - letters) > 0

    def convert(cell: str) -> str:
        text = plain(cell)
        if text in unmarked or (not have_ids and (text in NO or text == "u")):
            return ""
        if re.fullmatch(r"\?|unknown|unk|#.*[!?]", text) or (have_ids and text in marked):
            raise ValueError(
                "is not like the rest. Write 1 or 0 in every row, or else the permanent mark's id "
                "wherever there is one."
            )
        return text.upper() if have_ids else "1"

    return Column.of(column.name, column.parse_levels(convert, reading), column.index, column.rows)


def natural(text: str) -> list[tuple[int, str]]:
    """A sort key that puts ``site 2`` before ``site 10``."""
    return [
        (int(part), part) if part.isdecimal() else (-1, part)
        for part in re.split(r"([0-9]{1,18})", text)
    ]
