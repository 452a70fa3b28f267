"""Numbers, and yes and no, as people write them. A failure ends a sentence about the cell."""

import math
import re
import unicodedata

from jstl_bayes.arrays import Floats, Ints
from jstl_bayes.histories.readers.options import option
from jstl_bayes.histories.readers.reading import MAX_FREQUENCY, Reading
from jstl_bayes.histories.readers.table import Column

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


def mark(cell: str) -> str:
    """A permanent mark's id, ``1`` for a mark without one, or nothing for no mark."""
    text = plain(cell)
    if text in NO or text in MISSING or text in ("u", "unmarked", "unbranded"):
        return ""
    if text in ("?", "unknown", "unk") or (text.startswith("#") and not text[1:].isdecimal()):
        raise ValueError("does not say whether there is a permanent mark. Write 1, 0 or its id.")
    return "1" if text in YES or text in ("marked", "branded") else text.upper()


def natural(text: str) -> list[tuple[int, str]]:
    """A sort key that puts ``site 2`` before ``site 10``."""
    return [
        (int(part), part) if part.isdecimal() else (-1, part)
        for part in re.split(r"([0-9]{1,18})", text)
    ]
