"""Tables with a row a capture, as field databases export them."""

import re
from dataclasses import dataclass

import numpy as np

from jstl_bayes.arrays import Bools, Ints
from jstl_bayes.errors import listed
from jstl_bayes.formats.columns import cells
from jstl_bayes.formats.columns.headings import CALENDAR, Roles, key
from jstl_bayes.formats.columns.occasions import find_occasions
from jstl_bayes.formats.columns.sightings import Decoded
from jstl_bayes.formats.draft import Draft
from jstl_bayes.formats.layouts.identities import Identities, identify
from jstl_bayes.formats.layouts.linking import disagree, first_of_each
from jstl_bayes.formats.layouts.record_table import describe_roles, read_groups
from jstl_bayes.formats.options import option
from jstl_bayes.formats.reading import MAX_SIGHTINGS, Reading, counted, rows_named
from jstl_bayes.formats.sources.table import Column, Table
from jstl_bayes.histories import codes
from jstl_bayes.histories.records import Sightings


@dataclass(frozen=True)
class Captures:
    """Each capture's record, occasion and row, and each record's first capture."""

    record: Ints
    occasion: Ints
    rows: Ints
    first: Ints

    def earliest(self, column: Column) -> tuple[Column, Bools]:
        """Each record's first value that is not empty, and whether it has another as well."""
        given = column.where(lambda cell: cells.plain(cell) not in cells.MISSING)
        chosen = first_of_each(self.record, ~given, self.occasion, column.index)
        values = Column.of(column.name, column.levels, column.index[chosen], self.rows[chosen])
        return values, disagree(self.record, column.index, given)

    def rows_of(self, records: Bools) -> Ints:
        return self.rows[records[self.record]]


def read_captures(table: Table, roles: Roles, reading: Reading) -> Draft:
    """Join the rows into records, and their dates into occasions."""
    reading.notes.append("A row a capture.")
    describe_roles(table, roles, reading)
    named = {role: table.columns[positions[0]] for role, positions in roles.named.items()}
    when = find_occasions(named.get("occasion"), named.get("date"), reading)
    if "date" not in named and key(named["occasion"].name) in CALENDAR:
        finer = [c.name for c in table.columns if key(c.name) in CALENDAR and len(c.levels) > 1]
        if len(finer) > 1 and not reading.options.occasion:
            reading.doubts.append(
                f"Of the columns {listed(finer)}, only {named['occasion'].name!r} was used for the "
                f"occasions. Confirm it with {option('occasion', named['occasion'].name)}, or add "
                "a column of whole dates."
            )
    occasion = when.index
    if "seen" in named:
        seen = named["seen"].parse(cells.yes_or_no, bool, reading)
        if not seen.any():
            raise reading.error(f"{named['seen'].name!r} says that no animal was ever seen.")
        reading.notes.append(f"Rows that say the animal was not seen: {(~seen).sum():,}.")
        table, occasion = table.take(seen), occasion[seen]
    who = identify(table, roles, occasion, reading)
    if reading.options.tags not in (None, who.tags):
        reading.unused("tags")
    table, occasion = table.take(who.kept), occasion[who.kept]
    named = {role: table.columns[positions[0]] for role, positions in roles.named.items()}
    first = first_of_each(who.record, occasion)
    reading.limit(len(first) * len(when.labels), MAX_SIGHTINGS, "records times occasions")
    captures = Captures(who.record, occasion, table.rows, first)
    reading.notes.append(
        f"Joined {counted(len(occasion), 'capture')} into {counted(len(first), 'record')}. A "
        "record's row is that of its first capture."
    )
    decoded = Decoded(_sightings(captures, who, len(when.labels), reading), who.tags, who.sided)
    if np.count_nonzero(decoded.sightings) == len(first):
        reading.doubts.append(
            "No animal was caught at two occasions. Check that the rows are captures, and that "
            "the columns of tags and dates are the right ones."
        )
    draft = Draft(
        decoded,
        table.rows[first],
        np.where(_lost(captures, named, reading), -1, 1)[:, None],
        marked=who.marked,
        ids=who.ids,
        occasions=when.labels,
        intervals=when.intervals,
    )
    if "group" in named:
        draft.groups, draft.group = read_groups(
            _constant(named["group"], captures, reading), reading
        )
    if "recycled_odds" in named:
        odds = _constant(named["recycled_odds"], captures, reading)
        draft.recycled_odds = cells.recycled_odds(odds, reading)
    _other_columns([table.columns[i] for i in roles.others], captures, draft, reading)
    return draft


def _sightings(captures: Captures, who: Identities, k: int, reading: Reading) -> Sightings:
    """Merge a record's captures within an occasion: a tag seen at any of them was seen."""
    cell = captures.record * k + captures.occasion
    sightings = np.zeros((len(captures.first), k), dtype=np.uint8)
    flat = sightings.reshape(-1)
    tagged = who.seen <= codes.BOTH_TAGS
    np.bitwise_or.at(flat, cell[tagged], who.seen[tagged])
    for code in (codes.NO_TAG, codes.UNCHECKED):
        flat[cell[(who.seen == code) & (flat[cell] == codes.NOT_SEEN)]] = code
    _, position, times = np.unique(cell, return_inverse=True, return_counts=True)
    if repeats := len(cell) - len(times):
        reading.notes.append(
            f"Merged {counted(repeats, 'repeat capture')} within an occasion "
            f"({rows_named(captures.rows[times[position] > 1])})."
        )
    if (fewer := (flat[cell] != who.seen) & (who.seen != codes.UNCHECKED)).any():
        reading.doubts.append(
            "Repeat captures within an occasion disagree on the tags, and every tag seen was "
            f"counted ({rows_named(captures.rows[fewer])})."
        )
    return sightings


def _lost(captures: Captures, named: dict[str, Column], reading: Reading) -> Bools:
    """Which records end in a loss on capture."""
    lost = np.zeros(len(captures.rows), dtype=bool)
    if "freq" in named:
        freq = cells.frequencies(named["freq"], reading)
        if (several := np.abs(freq) != 1).any():
            raise reading.error(
                f"a row is one capture, so {named['freq'].name!r} can only be 1, or -1 for a loss "
                f"on capture. If it is not that, use {option('ignore', named['freq'].name)}.",
                captures.rows[several],
            )
        lost |= freq < 0
    if "lost" in named:
        lost |= named["lost"].parse(cells.yes_or_no, bool, reading)
    last = captures.occasion[first_of_each(captures.record, -captures.occasion)]
    if (early := lost & (captures.occasion < last[captures.record])).any():
        raise reading.error(
            "the animal was lost on capture, but is caught again later. Correct the rows, or the "
            "tag number if it was used again.",
            captures.rows[early],
        )
    return np.bincount(captures.record[lost], minlength=len(last)) > 0


def _constant(column: Column, captures: Captures, reading: Reading) -> Column:
    values, varies = captures.earliest(column)
    if varies.any():
        raise reading.error(
            f"{column.name!r} changes between captures with the same tag. Correct it, or the tag "
            "number if it is on two animals.",
            captures.rows_of(varies),
        )
    return values


def _other_columns(
    columns: list[Column], captures: Captures, draft: Draft, reading: Reading
) -> None:
    fixed = {"sex", "species", *map(key, reading.options.groups)}
    for column in columns:
        if re.search(r"tag(?!g)", key(column.name)) and len(column.levels) > len(draft.rows) / 10:
            reading.doubts.append(
                f"The column {column.name!r} was not read as tag numbers. If it holds them, name "
                f"the two tags' columns, as in {option('tag_columns', 'tag1,tag2')}; if not, "
                f"ignore={column.name} says so."
            )
        values, varies = captures.earliest(column)
        draft.columns[column.name] = values.values()
        if varies.any():
            told = (
                f"{column.name!r} changes within {counted(varies.sum(), 'record')}, and its first "
                "value was kept"
            )
            if key(column.name) in fixed:
                reading.doubts.append(
                    f"{told} ({rows_named(captures.rows_of(varies))}). Check that no tag number "
                    "is on two animals."
                )
            else:
                reading.notes.append(f"{told}.")
