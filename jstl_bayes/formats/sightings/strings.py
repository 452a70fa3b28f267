"""A column of whole histories: compact, spaced or in braces, and perhaps turned into numbers."""

import re
from collections import Counter
from functools import partial

import numpy as np

from jstl_bayes.arrays import Ints
from jstl_bayes.errors import listed
from jstl_bayes.formats.cells.table import Column
from jstl_bayes.formats.doubt import Cure, confirm, counted, cure
from jstl_bayes.formats.reading import MAX_SIGHTINGS, Reading
from jstl_bayes.formats.sightings.decoding import decode
from jstl_bayes.formats.sightings.draft import Decoded
from jstl_bayes.formats.sightings.written import Written, characters
from jstl_bayes.formats.spelling.sightings import (
    SIGNS,
    WAYS,
    is_pair,
    name_sides_seen,
    sides_as_digits,
)
from jstl_bayes.formats.spelling.tags import sample
from jstl_bayes.formats.spelling.words import EXPONENT, MISSING, plain

SPREADSHEET_DIGITS = 15
AS_TEXT = (
    "Go back to the original, and format the column as text before entering or importing it "
    "(in pandas, dtype=str)."
)
TOKEN = re.compile(r"""[^\s,;|_/:{}()\[\]'"=]+""")
AREA = re.compile(r"(?<![^,\s])[A-Z](?=[-+u]{2}(?:[,\s]|$))")
SPACED_PAIRS = re.compile(r"[01]{2}( [01]{2})+")


def read_strings(column: Column, freq: Ints, reading: Reading, mark: bool = False) -> Decoded:
    """Decode a column of histories. ``freq`` weighs the evidence of each row."""
    column = _with_sides_as_digits(_without_areas(column, reading))
    parsed = column.parse_levels(_characters, reading)
    texts = [text for text, _ in parsed]
    if all(re.fullmatch(r"[0-9]+\.0", text) for text in texts):
        texts = [text.removesuffix(".0") for text in texts]
    widths = {width for _, width in parsed if width}
    if len(widths) > 1:
        texts = column.parse_levels(lambda cell: _characters(cell, paired=True)[0], reading)
    width = max(widths, default=None)
    longest = max(map(len, texts))
    reading.limit(longest * len(freq), MAX_SIGHTINGS, "digits of history in all")
    if min(map(len, texts)) < longest:
        if width or mark or not all(re.fullmatch(r"[1-9][0-9]*|0", text) for text in texts):
            raise _uneven(column, texts, reading)
        texts = _restore_zeros(column, texts, freq, reading)
    return decode(Written(characters(texts), column.index, column.rows, freq), reading, width, mark)


def _with_sides_as_digits(column: Column) -> Column:
    """Histories such as ``LR L 0``."""
    if not name_sides_seen(
        [part for cell in sample(column.levels) for part in TOKEN.findall(cell)]
    ):
        return column
    return column.map(lambda cell: " ".join(map(sides_as_digits, TOKEN.findall(cell))))


def _without_areas(column: Column, reading: Reading) -> Column:
    """R's ``marked`` package may write an area before the two tags, as in ``S+-``."""
    if not any(map(AREA.search, sample(column.levels))):
        return column
    areas = sorted({area for cell in column.levels for area in AREA.findall(cell)})
    reading.doubt(
        f"Each sighting in {column.name!r} starts with a letter ({listed(areas)}), which was taken "
        "for an area and left out. The model has no areas, and pools them.",
        columns=[column.name],
    )
    return column.map(partial(AREA.sub, ""))


def _characters(cell: str, paired: bool = False) -> tuple[str, int | None]:
    """A history's characters, and how many make an occasion if separators show it."""
    if cell.isascii() and cell.isdecimal():
        return cell, None
    if SPACED_PAIRS.fullmatch(cell):
        return cell.replace(" ", ""), 2
    text = plain(cell)
    if found := EXPONENT.fullmatch(text):
        digits = found[1] + (found[2] or "")
        if len(digits) <= int(found[3]) or int(found[3]) >= SPREADSHEET_DIGITS:
            raise ValueError(f"was turned into a number, and digits were rounded away. {AS_TEXT}")
        return digits[: int(found[3]) + 1], None
    tokens = TOKEN.findall(text)
    if (
        text in MISSING
        or not tokens
        or not re.search(r"[0-9+.]|^[bur\W]+$|^[bu][bursmn\W]+$", text)
    ):
        raise ValueError("is not a history. Correct it, or remove the row.")
    if len(tokens) == 1:
        if re.fullmatch(r"[0-9a-z.]+", tokens[0]):
            return tokens[0], None
        # Signs may also stand without commas, and digits with hyphens.
        signs = "+" in text
        tokens = re.findall(r"[-+u]{2}|.", tokens[0]) if signs else tokens[0].split("-")
    if not paired and all(len(token) == 1 for token in tokens):
        return "".join(tokens), 1
    pairs = [
        token * 2 if token in ("0", ".", "b", "u") else SIGNS.get(token, token) for token in tokens
    ]
    for token in pairs:
        if not is_pair(token):
            raise ValueError(f"holds {token.upper()!r}, which is not a sighting. {WAYS}")
    return "".join(pairs), 2


def _uneven(
    column: Column, texts: list[str], reading: Reading, *cures: Cure, more: str = ""
) -> Exception:
    lengths = np.array(list(map(len, texts)))[column.index]
    usual = max(Counter(lengths.tolist()).most_common(), key=lambda item: item[::-1])[0]
    odd = lengths != usual
    return reading.error(
        f"the history {column.levels[column.index[odd][0]][:80]!r} has {lengths[odd][0]} digits, "
        f"where most have {usual}. Give every history the same length.{more}",
        *cures,
        rows=column.rows[odd],
        columns=[column.name],
    )


def _restore_zeros(column: Column, texts: list[str], freq: Ints, reading: Reading) -> list[str]:
    """Pad histories that differ in length, and none of which starts with a zero."""
    longest = max(map(len, texts))
    tails = "".join(text[SPREADSHEET_DIGITS:] for text in texts)
    if tails and not tails.strip("0"):
        raise reading.error(
            "the histories were turned into numbers, of which a spreadsheet keeps "
            f"{SPREADSHEET_DIGITS} digits: later ones were rounded away. {AS_TEXT}",
            rows=column.rows[
                np.array([len(text) > SPREADSHEET_DIGITS for text in texts])[column.index]
            ],
        )
    tags = (
        1
        if reading.options.tag_counts or reading.options.codes or "2" in "".join(texts)
        else reading.tags
    )
    if known := reading.n_occasions:
        length = known * (tags or (1 if longest <= known else 2))
        if length < longest:
            raise _uneven(column, texts, reading, more=f" {known} occasions were given.")
    else:
        length = _likely_length(column, texts, freq, tags, reading)
    short = np.array([len(text) < length for text in texts])[column.index]
    told = f"Leading zeros lost by a spreadsheet were restored in {counted(short.sum(), 'row')}"
    if known:
        reading.notes.append(f"{told}.")
    else:
        padded = characters([text.zfill(length) for text in texts])
        written = Written(padded, column.index, column.rows, freq)
        paired = length % 2 == 0 and (tags or written.evidence().verdict or 2) == 2
        occasions = length // 2 if paired else length
        reading.doubt(
            f"{told}, taking the longest history ({length} digits) to start at the first occasion.",
            confirm("To confirm the number of occasions", occasions=occasions),
            rows=column.rows[short],
            columns=[column.name],
        )
    return [text.zfill(length) for text in texts]


def _likely_length(
    column: Column, texts: list[str], freq: Ints, tags: int | None, reading: Reading
) -> int:
    longest = max(map(len, texts))
    short = [text for text in texts if len(text) < longest]
    count = longest if tags == 1 else (longest + 1) // 2
    ask = cure(f"If they lost their leading zeros, and have {count} occasions", occasions=count)
    # One odd history, or a few, could as well be a slip of the hand.
    if len(short) < max(2, len(texts) / 10) or len(texts) - len(short) < 2:
        raise _uneven(column, texts, reading, ask)
    if longest % 2 == 0 or tags == 1:
        return longest
    if tags is None:
        # The longest may itself have lost the first digit of a pair, 01.
        padded = characters([text.zfill(longest + 1) for text in texts])
        verdict = Written(padded, column.index, column.rows, freq).evidence().verdict
        if verdict is None:
            raise _uneven(column, texts, reading, ask)
        return longest + verdict - 1
    return longest + 1
