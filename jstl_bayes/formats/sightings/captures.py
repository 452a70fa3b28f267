"""Tables with a row a capture, as field databases export them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from jstl_bayes.arrays import Bools, Ints
from jstl_bayes.errors import listed
from jstl_bayes.formats.cells.table import Column
from jstl_bayes.formats.doubt import ROWS, counted, cure
from jstl_bayes.formats.identities.identities import Identities, identify
from jstl_bayes.formats.identities.joined import Captures, constant_value, record_values
from jstl_bayes.formats.identities.tag_states import Bits
from jstl_bayes.formats.occasions.occasions import Occasions
from jstl_bayes.formats.options import option
from jstl_bayes.formats.reading import MAX_SIGHTINGS, Reading
from jstl_bayes.formats.roles.roles import Roles
from jstl_bayes.formats.roles.values import frequencies, recycled_odds, yes_or_no
from jstl_bayes.formats.sightings.draft import Decoded, Draft, Joined
from jstl_bayes.formats.sightings.record_rows import read_groups
from jstl_bayes.formats.spelling.tags import SAMPLE
from jstl_bayes.formats.spelling.words import is_yes_or_no
from jstl_bayes.histories import codes


def read_captures(roles: Roles, when: Occasions, reading: Reading) -> Draft:
    """Join the rows into records."""
    if column := roles.one("seen"):
        seen = _seen_rows(column, reading)
        roles, when = roles.take(seen), when.take(seen)
    counts = frequencies(roles.named["freq"][0], reading) if "freq" in roles.named else None
    lost = roles.lost | (False if counts is None else counts < 0)
    who = identify(roles, when, lost, reading)
    if reading.options.tags not in (None, who.tags):
        reading.unused("tags")
    whole, roles, when = roles, roles.take(who.kept), when.take(who.kept)
    captures = Captures(who.record, when.index, when.time, roles.rows)
    n_records = len(captures.first)
    reading.limit(n_records * len(when.labels), MAX_SIGHTINGS, "records times occasions")
    reading.notes.append(
        f"Joined {counted(len(roles.rows), 'capture')} into {counted(n_records, 'record')}. A "
        "record's row is that of its first capture."
    )
    size = _sizes(counts, who, roles, reading)[captures.first]
    draft = Draft(
        _sightings(captures, who, when, roles.resighted, reading),
        roles.rows[captures.first],
        (size * _fates(captures, lost[who.kept], roles, reading))[:, None],
        marked=who.marked if "marked" in roles.named else None,
        ids=who.ids,
        columns={
            column.name: record_values(column, captures, reading)
            for column in roles.others
            if reading.roles.get(column.name) != "resighted"
        },
        occasions=when.labels,
        intervals=when.intervals,
        joined=Joined(whole, roles, captures, who, when, whole.take(~who.kept)),
    )
    if column := roles.one("group"):
        draft.groups, draft.group = read_groups(constant_value(column, captures, reading), reading)
    if column := roles.one("recycled_odds"):
        draft.recycled_odds = recycled_odds(constant_value(column, captures, reading), reading)
    return draft


def _seen_rows(column: Column, reading: Reading) -> Bools:
    if not all(map(is_yes_or_no, column.levels[:SAMPLE])):
        raise reading.error(
            f"the column {column.name!r} holds {listed(column.levels, 5)}. Write 1 where the "
            "animal was seen and 0 where not.",
            cure("If it is about something else", keep=[column.name]),
            columns=[column.name],
        )
    seen = column.parse(yes_or_no, bool, reading)
    if not seen.any():
        raise reading.error(
            f"{column.name!r} says that no animal was ever seen.", columns=[column.name]
        )
    reading.notes.append(f"Rows that say the animal was not seen: {(~seen).sum():,}.")
    return seen


def _sightings(
    captures: Captures, who: Identities, when: Occasions, resighted: Bools | None, reading: Reading
) -> Decoded:
    """Merge a record's captures within an occasion: a tag seen at any of them was seen."""
    k = len(when.labels)
    shown = who.shown.as_usual_at(who.untagged, captures.first)
    cells, cell = np.unique(captures.record * k + captures.occasion, return_inverse=True)

    def at_any(tags: NDArray[Any]) -> Bits:
        merged = np.zeros(len(cells), dtype=np.uint8)
        np.bitwise_or.at(merged, cell, tags)
        return merged

    absent = codes.BOTH_TAGS & ~(shown.present | shown.replaced | shown.unknown)
    replaced = at_any(shown.replaced)
    present = at_any(shown.present) & ~replaced
    unknown = codes.BOTH_TAGS & ~(present | replaced | at_any(absent))
    sightings, blank = np.zeros((2, len(captures.first) * k), dtype=np.uint8)
    sightings[cells] = codes.sighting_code(present, replaced, unknown)
    blank[cells] = at_any(shown.blank) & ~at_any(absent & ~shown.blank)
    caught = np.ones(len(cell), dtype=bool) if resighted is None else ~resighted
    times = np.bincount(cell[caught], minlength=len(cells))
    if repeats := (times - 1).clip(0).sum():
        _note_repeats(repeats, captures.rows[caught & (times[cell] > 1)], when, reading)
    only_seen = np.zeros(len(sightings), dtype=bool)
    only_seen[cells] = times == 0
    if (fewer := absent & present[cell] != 0).any():
        reading.doubt(
            "Repeat captures within an occasion disagree on the tags, and every tag seen was "
            f"counted ({ROWS}).",
            rows=captures.rows[fewer],
        )
    return Decoded(
        sightings.reshape(-1, k),
        who.tags,
        who.sided,
        blank.reshape(-1, k),
        who.numbered,
        resighted=only_seen.reshape(-1, k),
    )


def _note_repeats(repeats: int, rows: Ints, when: Occasions, reading: Reading) -> None:
    has_visits = reading.options.visits or 0 in reading.options.intervals
    told = (
        f"Merged {counted(repeats, 'repeat capture')} within "
        f"{'a visit' if has_visits else 'an occasion'} ({reading.rows(rows)})."
    )
    if not has_visits:
        how = "--visits with their column" if when.days is None else option("visits", "day")
        told += f" To keep them as the visits of a robust design, use {how}."
    reading.notes.append(told)


def _sizes(counts: Ints | None, who: Identities, roles: Roles, reading: Reading) -> Ints:
    """How many animals each row stands for: one, unless they were removed with no tag."""
    if counts is None:
        return np.ones(len(roles.rows), dtype=np.int64)
    size, name = np.abs(counts[who.kept]), roles.named["freq"][0].name
    if (several := (size != 1) & ~who.untagged).any():
        raise reading.error(
            f"a row is one capture, so {name!r} can only be 1, or -1 for a loss on capture.",
            cure("If it is about something else", keep=[name], freq=None),
            rows=roles.rows[several],
            columns=[name],
        )
    return size


def _fates(captures: Captures, lost: Bools, roles: Roles, reading: Reading) -> Ints:
    """For each record: 1 if it was released, -1 if lost on capture, and 0 if it is dropped."""
    fate = np.where(np.bincount(captures.record, lost) > 0, -1, 1)
    early = lost & ~captures.closing
    if roles.layout == "wide numbers" or not early.any():
        return fate
    names = [column.name for column in roles.all("lost")]
    if reading.options.impossible != "drop":
        guessed = [] if reading.options.lost or reading.options.dead else names
        raise reading.error(
            "the animal was lost on capture, but is caught again later. Correct the rows, or the "
            "tag number if it was used again.",
            cure("To leave out such animals", impossible="drop"),
            *(cure(f"If {name!r} means something else", keep=[name]) for name in guessed),
            rows=captures.rows[early],
            columns=names,
        )
    fate[captures.record[early]] = 0
    reading.doubt(
        f"Dropped {counted((fate == 0).sum(), 'animal')} caught again after a loss on capture "
        f"({ROWS}).",
        rows=captures.rows_of(fate == 0),
        settled=True,
    )
    return fate
