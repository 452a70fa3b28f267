"""Tables with a column an occasion, or a column an occasion and tag."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from jstl_bayes.arrays import Ints
from jstl_bayes.errors import listed
from jstl_bayes.formats.cells.table import Column, stacked
from jstl_bayes.formats.doubt import ROWS, confirm, counted
from jstl_bayes.formats.occasions.dates import read_dates
from jstl_bayes.formats.occasions.intervals import dated_intervals, labelled_intervals
from jstl_bayes.formats.occasions.occasions import Occasions
from jstl_bayes.formats.reading import MAX_SIGHTINGS, Reading
from jstl_bayes.formats.roles.roles import Roles
from jstl_bayes.formats.sightings.decoding import decode
from jstl_bayes.formats.sightings.draft import Decoded, Draft
from jstl_bayes.formats.sightings.record_rows import read_records
from jstl_bayes.formats.sightings.written import Written, characters
from jstl_bayes.formats.spelling.dates import MONTH
from jstl_bayes.formats.spelling.headings import SIDES, words
from jstl_bayes.formats.spelling.sightings import (
    SINGLES,
    WAYS,
    is_pair,
    name_sides_seen,
    sides_as_digits,
    spelling,
)
from jstl_bayes.formats.spelling.tags import sample
from jstl_bayes.formats.spelling.words import plain
from jstl_bayes.histories import codes
from jstl_bayes.histories.design import Label


@dataclass(frozen=True)
class Arrangement:
    """The columns in order of time (with ``paired``, two an occasion), and the occasions."""

    columns: list[Column]
    paired: bool
    labels: tuple[Label, ...]
    intervals: tuple[float, ...] = ()


def read_wide(roles: Roles, reading: Reading) -> Draft:
    """Read the sightings from the ``occasion_columns``, and the rest as in any table."""
    layout = _arrange(roles.named["occasion_columns"], reading)
    reading.notes.append(f"A row a record, with a column an occasion{' and tag' * layout.paired}.")
    draft = read_records(roles, lambda freq: _sightings(layout, freq, reading), reading)
    if draft.decoded.sightings.shape[1] != len(layout.labels):
        reading.notes.append("Neighbouring columns were paired, as the two tags of an occasion.")
        return draft
    intervals = layout.intervals or labelled_intervals(layout.labels, reading)
    return replace(draft, occasions=layout.labels, intervals=intervals)


def as_captures(roles: Roles, reading: Reading) -> tuple[Roles, Occasions]:
    """A table of tag numbers, with a row for each occasion at which anything is written."""
    layout = _arrange(roles.named["occasion_columns"], reading)
    width = 2 if layout.paired else 1
    sides = [layout.columns[side::width] for side in range(width)]
    tags = [stacked(f"{side[0].name} to {side[-1].name}", side) for side in sides]
    written = [tag.where(lambda cell: spelling(cell) not in ("", "0", ".")) for tag in tags]
    caught = np.flatnonzero(np.any(written, axis=0))
    occasion, row = np.divmod(caught, len(roles.rows))
    if len(unseen := np.setdiff1d(roles.rows, roles.rows[row])):
        reading.doubt(
            f"Left out {counted(len(unseen), 'record')} with no sighting at all ({ROWS}).",
            confirm(tagless="drop"),
            rows=unseen,
            settled=reading.options.tagless == "drop",
        )
    named = {role: each for role, each in roles.named.items() if role != "occasion_columns"}
    if "id" not in named:
        names = [f"row {number}" for number in roles.rows.tolist()]
        named["id"] = [Column.of("row", names, np.arange(len(names)), roles.rows)]
    captures = replace(roles, named=named).take(row)
    captures.named["tag_columns"] = [tag.take(caught) for tag in tags]
    intervals = layout.intervals or labelled_intervals(layout.labels, reading)
    return captures, Occasions(layout.labels, intervals, occasion)


def _arrange(columns: list[Column], reading: Reading) -> Arrangement:
    """Work out from the headings which occasion, and which tag, each column is."""
    reading.limit(len(columns) * len(columns[0].rows), MAX_SIGHTINGS, "sightings")
    parts = [words(column.name) for column in columns]
    if len(set(map(len, parts))) > 1:
        return Arrangement(columns, False, tuple(column.name for column in columns))
    varying = [n for n, place in enumerate(zip(*parts, strict=True)) if len(set(place)) > 1]
    a_column_a_visit = 0 in reading.options.intervals and reading.n_occasions == len(columns)
    side = None if a_column_a_visit else _side_place(parts, varying)
    by_occasion: dict[tuple[str, ...], dict[int, Column]] = {}
    for column, part in zip(columns, parts, strict=True):
        when = tuple(part[n] for n in varying if n != side)
        tag = 0 if side is None else SIDES.get(part[side], int(part[side] == "2"))
        if by_occasion.setdefault(when, {}).setdefault(tag, column) is not column:
            raise reading.error(
                f"{column.name!r} repeats an occasion. Give each its own heading.",
                columns=[column.name],
            )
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
    order, labels, intervals = _in_time(whens, [stems[w] for w in whens], columns, reading)
    if order != sorted(order):
        reading.notes.append("The columns were put in order of time, by their headings.")
    ordered = [by_occasion[whens[i]][tag] for i in order for tag in sorted(by_occasion[whens[i]])]
    if not labels:
        labels = tuple(by_occasion[w][0].name if side is None else "-".join(w) for w in whens)
    return Arrangement(ordered, side is not None, labels, intervals)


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
    whens: list[tuple[str, ...]], stems: list[list[str]], columns: list[Column], reading: Reading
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
        names = [column.name for column in columns]
        reading.doubt(
            f"The occasions {listed(numbers)} were taken in the order of their columns, as "
            "months or two-digit years would be, and not in the order of their numbers.",
            confirm(occasion_columns=names),
            columns=names,
        )
        return order, (), ()
    return np.argsort(numbers).tolist(), tuple(sorted(numbers)), ()


def _sightings(layout: Arrangement, freq: Ints, reading: Reading) -> Decoded:
    columns = layout.columns
    if name_sides_seen([cell for column in columns for cell in sample(column.levels)]):
        reading.notes.append("The cells say which tags were seen: L is the first, R the second.")
        columns = [column.map(sides_as_digits) for column in columns]
    spelt = {spelling(level) for column in columns for level in column.levels}
    # A spreadsheet leaves 0, 1, 10 and 11 of the pairs 00, 01, 10 and 11.
    doubles = sum(int(c.where(lambda cell: is_pair(spelling(cell))).sum()) for c in columns)
    ones = sum(int(c.where(lambda cell: spelling(cell) == "1").sum()) for c in columns)
    width = 2 if not layout.paired and doubles > ones / 20 else 1
    stripped = width == 2 and not {"00", "01"} & spelt
    if stripped and "1" in spelt:
        reading.notes.append("Beside 10 and 11, a 1 is a 01 that lost its leading zero.")

    def convert(cell: str, blank: str) -> str:
        if plain(cell) in dict(reading.options.codes):
            return plain(cell)
        text = spelling(cell) or blank
        if width == 2 and text in ("0", ".", "b", "u"):
            text *= 2
        elif stripped and text == "1":
            text = "01"
        known = is_pair(text) if width == 2 else text in (*SINGLES, "s", "m")
        if not known or (layout.paired and text == "2"):
            ways = "Write 1 if the tag was seen, and 0 if not." if layout.paired else WAYS
            raise ValueError(f"is not a sighting like the others. {ways}")
        return text

    blanks = [column for column in columns if not any(map(spelling, column.levels))]
    missed = [] if layout.paired else [column.name for column in blanks]
    if missed:
        reading.doubt(
            f"The column {listed(map(repr, missed))} is empty, and was taken for an occasion "
            "without sampling. Fill it with 0 if there was sampling, or with dots if not.",
            columns=missed,
            settled=reading.options.unsampled,
        )
    gaps = [c for c in columns if c.name not in missed and not all(map(spelling, c.levels))]
    if gaps:
        empty = np.any([~column.where(spelling) for column in gaps], axis=0)
        reading.doubt(
            f"Empty cells, as in column {gaps[0].name!r}, were read as not seen.",
            rows=gaps[0].rows[empty],
            columns=[column.name for column in gaps],
            settled=not {"0", "00"} & spelt,
        )
    text = np.empty((len(freq), width * len(columns)), dtype=np.uint8)
    for n, column in enumerate(columns):
        blank = "." if column.name in missed else "0"
        cells = column.parse_levels(partial(convert, blank=blank), reading)
        text[:, n * width : (n + 1) * width] = characters(cells)[column.index]
    written = Written(text, np.arange(len(freq)), columns[0].rows, freq)
    decoded = decode(written, reading, 2 if layout.paired else width)
    if layout.paired and gaps:
        empty = np.array(
            [c.where(lambda cell: not spelling(cell)) for c in columns], dtype=np.uint8
        )
        return replace(decoded, blank=(empty[::2] + codes.SECOND_TAG * empty[1::2]).T)
    return decoded
