"""Tables with a column an occasion, or a column an occasion and tag."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from jstl_bayes.arrays import Ints
from jstl_bayes.errors import listed
from jstl_bayes.formats.columns.headings import MONTH, SIDES, Roles, numbered_families, words
from jstl_bayes.formats.columns.occasions import dated_intervals, numbered_intervals
from jstl_bayes.formats.columns.sightings import (
    PAIRS,
    SINGLES,
    WAYS,
    Decoded,
    Written,
    characters,
    decode,
    is_sighting,
    spelling,
)
from jstl_bayes.formats.draft import Draft
from jstl_bayes.formats.layouts.record_table import read_records
from jstl_bayes.formats.options import option
from jstl_bayes.formats.reading import MAX_SIGHTINGS, Reading
from jstl_bayes.formats.sources.dates import read_dates
from jstl_bayes.formats.sources.table import Column, Table
from jstl_bayes.histories.design import Label


@dataclass(frozen=True)
class Layout:
    """The columns in order of time (with ``paired``, two an occasion), and the occasions."""

    columns: list[Column]
    paired: bool
    labels: tuple[Label, ...]
    intervals: tuple[float, ...] = ()


def claim_occasion_columns(table: Table, roles: Roles, reading: Reading) -> bool:
    """Give the role of ``occasion_columns`` to numbered columns of sightings, if there are any."""
    if "occasion_columns" in roles.named:
        return True
    names = [column.name for column in table.columns]
    families = [
        family
        for family in numbered_families(names, roles.others)
        if np.mean([table.columns[i].where(is_sighting).mean() for i in family]) > 0.75
        and any(any(table.columns[i].levels) for i in family)
    ]
    if len(families) > 1:
        ranges = [f"{names[family[0]]}:{names[family[-1]]}" for family in families]
        raise reading.error(
            f"the columns {' and '.join(ranges)} could each be the sightings. "
            f"Choose, as in {option('occasion_columns', ranges[0])}."
        )
    if not families:
        return False
    if roles.row_a_capture and _animals_recur(table, roles):
        span = f"{names[families[0][0]]}:{names[families[0][-1]]}"
        raise reading.error(
            f"the rows may be captures, or records with their sightings in the columns {span}. "
            f"For captures use {option('ignore', span)}; for records, occasion_columns={span}."
        )
    roles.named["occasion_columns"] = family = families[0]
    roles.others = [i for i in roles.others if i not in family]
    for i in roles.others:
        numbered = any(word.isdecimal() for word in words(names[i]))
        if (numbered or family[0] < i < family[-1]) and all(
            map(is_sighting, table.columns[i].levels)
        ):
            raise reading.error(
                f"the column {names[i]!r} may be an occasion, but is not headed like "
                f"{names[family[0]]!r}. Rename it, or leave it out with "
                f"{option('ignore', names[i])}."
            )
    return True


def _animals_recur(table: Table, roles: Roles) -> bool:
    """Whether an id or a tag number is in more than one row, as it is with a row a capture."""
    for i in roles.named.get("id") or roles.named.get("tag_columns", []):
        column = table.columns[i]
        given = column.index[column.where(lambda cell: spelling(cell) not in ("", "0"))]
        if len(np.unique(given)) < len(given):
            return True
    return False


def read_wide(table: Table, roles: Roles, reading: Reading) -> Draft:
    """Read the sightings from the ``occasion_columns``, and the rest as in any table."""
    roles.release("date", "occasion", "tag_columns", "seen")
    columns = [table.columns[i] for i in roles.named["occasion_columns"]]
    reading.limit(len(columns) * len(table.rows), MAX_SIGHTINGS, "sightings")
    layout = _arrange(columns, reading)
    reading.notes.append(f"A row a record, with a column an occasion{' and tag' * layout.paired}.")
    draft = read_records(table, roles, lambda freq: _sightings(layout, freq, reading), reading)
    if draft.decoded.sightings.shape[1] != len(layout.labels):
        reading.notes.append("Neighbouring columns were paired, as the two tags of an occasion.")
        return draft
    intervals = layout.intervals or numbered_intervals(layout.labels, reading)
    return replace(draft, occasions=layout.labels, intervals=intervals)


def _arrange(columns: list[Column], reading: Reading) -> Layout:
    """Work out from the headings which occasion, and which tag, each column is."""
    parts = [words(column.name) for column in columns]
    if len(set(map(len, parts))) > 1:
        return Layout(columns, False, tuple(column.name for column in columns))
    varying = [n for n, place in enumerate(zip(*parts, strict=True)) if len(set(place)) > 1]
    side = _side_place(parts, varying)
    by_occasion: dict[tuple[str, ...], dict[int, Column]] = {}
    for column, part in zip(columns, parts, strict=True):
        when = tuple(part[n] for n in varying if n != side)
        tag = 0 if side is None else SIDES.get(part[side], int(part[side] == "2"))
        if by_occasion.setdefault(when, {}).setdefault(tag, column) is not column:
            raise reading.error(f"{column.name!r} repeats an occasion. Give each its own heading.")
    for each in by_occasion.values():
        if side is not None and len(each) != 2:
            raise reading.error(
                f"the column {next(iter(each.values())).name!r} has no partner for the other "
                "tag. Give every occasion two columns."
            )
    whens = list(by_occasion)
    # A heading without its side, such as 2020-03-01 or jan, names the occasion.
    stems = {
        when: [word for n, word in enumerate(words(each[0].name)) if n != side]
        for when, each in by_occasion.items()
    }
    order, labels, intervals = _in_time(whens, [stems[when] for when in whens], reading)
    if order != sorted(order):
        reading.notes.append("The columns were put in order of time, by their headings.")
    ordered = [by_occasion[whens[i]][tag] for i in order for tag in sorted(by_occasion[whens[i]])]
    if not labels:
        labels = tuple(by_occasion[w][0].name if side is None else "-".join(w) for w in whens)
    return Layout(ordered, side is not None, labels, intervals)


def _side_place(parts: list[list[str]], varying: list[int]) -> int | None:
    """Which word of the headings tells the two tags apart, if any does."""
    values = {n: {part[n] for part in parts} for n in varying}
    if len(varying) < 2:
        return None
    for n in varying:
        if values[n] <= set(SIDES):
            return n
    numbered = [n for n in varying if values[n] == {"1", "2"}]
    after_tag = [n for n in numbered if n and parts[0][n - 1] == "tag"]
    if not after_tag and sum(w.isdecimal() or bool(MONTH.fullmatch(w)) for w in parts[0]) != 2:
        return None
    return next(iter(after_tag or numbered[::-1]), None)


def _in_time(
    whens: list[tuple[str, ...]], stems: list[list[str]], reading: Reading
) -> tuple[list[int], tuple[Label, ...], tuple[float, ...]]:
    """The occasions' order, with their labels and intervals if the headings give them."""
    order = list(range(len(whens)))
    dates = ["-".join(w for w in stem if w.isdecimal() or MONTH.fullmatch(w)) for stem in stems]
    if all(
        text.count("-") == 2 or (len(text) == 8 and text[:2] in ("19", "20") and text.isdecimal())
        for text in dates
    ):
        heading = Column.of("headings", dates, np.arange(len(dates)), np.ones(len(dates), np.int64))
        days = read_dates(heading, reading)
        labels = np.datetime64("0000-12-31") + np.sort(days).astype("timedelta64[D]")
        return (
            np.argsort(days).tolist(),
            tuple(map(str, labels)),
            dated_intervals(np.sort(days), reading),
        )
    if not all(len(when) == 1 and when[0].isdecimal() for when in whens):
        reading.notes.append("The occasions were taken in the order of their columns.")
        return order, (), ()
    numbers = [int(when[0]) for when in whens]
    falls = int((np.diff(numbers) < 0).sum())
    wraps = falls == 1 and numbers[-1] < numbers[0] and len(numbers) > 2
    if max(numbers) - min(numbers) == len(numbers) - 1 and max(numbers) not in (12, 52):
        wraps = False
    if reading.options.occasion_columns and falls:
        return order, (), ()
    if wraps and max(numbers) < 100:
        reading.doubts.append(
            f"The occasions {listed(numbers)} were taken in the order of their columns, as "
            "months or two-digit years would be, and not in the order of their numbers. Confirm "
            f"it by listing the columns, as in {option('occasion_columns', 'FIRST:LAST')}."
        )
        return order, (), ()
    return np.argsort(numbers).tolist(), tuple(sorted(numbers)), ()


def _sightings(layout: Layout, freq: Ints, reading: Reading) -> Decoded:
    columns = layout.columns
    spelt = {spelling(level) for column in columns for level in column.levels}
    # A spreadsheet leaves 0, 1, 10 and 11 of the pairs 00, 01, 10 and 11.
    doubles = sum(int(c.where(lambda cell: spelling(cell) in PAIRS).sum()) for c in columns)
    ones = sum(int(c.where(lambda cell: spelling(cell) == "1").sum()) for c in columns)
    width = 2 if not layout.paired and doubles > ones / 20 else 1
    stripped = width == 2 and not {"00", "01"} & spelt
    if stripped and "1" in spelt:
        reading.notes.append("Beside 10 and 11, a 1 is a 01 that lost its leading zero.")

    def convert(cell: str, blank: str) -> str:
        text = spelling(cell) or blank
        if width == 2 and text in ("0", ".", "b", "u"):
            text *= 2
        elif stripped and text == "1":
            text = "01"
        if text not in (PAIRS if width == 2 else SINGLES) or (layout.paired and text == "2"):
            ways = "Write 1 if the tag was seen, and 0 if not." if layout.paired else WAYS
            raise ValueError(f"is not a sighting like the others. {ways}")
        return text

    blanks = [column for column in columns if not any(map(spelling, column.levels))]
    missed = [] if layout.paired else [column.name for column in blanks]
    if missed:
        reading.doubts.append(
            f"The column {listed(map(repr, missed))} is empty, and was taken for an occasion "
            "without sampling. Fill it with 0 if there was sampling, or with dots if not."
        )
    gaps = [c for c in columns if c.name not in missed and not all(map(spelling, c.levels))]
    if gaps:
        told = reading.doubts if {"0", "00"} & spelt else reading.notes
        told.append(f"Empty cells, as in column {gaps[0].name!r}, were read as not seen.")
    text = np.empty((len(freq), width * len(columns)), dtype=np.uint8)
    for n, column in enumerate(columns):
        blank = "." if column.name in missed else "0"
        cells = column.parse_levels(partial(convert, blank=blank), reading)
        text[:, n * width : (n + 1) * width] = characters(cells)[column.index]
    written = Written(text, np.arange(len(freq)), columns[0].rows, freq)
    return decode(written, reading, 2 if layout.paired else width)
