"""Which tags each capture showed, where the tags are known by their numbers."""

from collections import Counter
from itertools import compress

import numpy as np

from jstl_bayes.arrays import Bools, Ints
from jstl_bayes.errors import listed
from jstl_bayes.formats.doubt import ROWS, confirm, cure
from jstl_bayes.formats.identities.clues import Clues
from jstl_bayes.formats.identities.linking import first_of_each
from jstl_bayes.formats.identities.positions import Placed, Readings
from jstl_bayes.formats.identities.tag_cells import GONE, UNCHECKED, UNREAD, WORD
from jstl_bayes.formats.identities.tag_numbers import doubt_words
from jstl_bayes.formats.identities.tag_states import Shown, absences
from jstl_bayes.formats.reading import Reading
from jstl_bayes.formats.roles.roles import Roles
from jstl_bayes.formats.spelling.tags import outline, sample, shape
from jstl_bayes.formats.spelling.words import folded
from jstl_bayes.histories import codes


def numbered_tags(
    clues: Clues, placed: Placed, readings: Readings, record: Ints, roles: Roles, reading: Reading
) -> Shown:
    rows = roles.rows
    _report_placing(clues, placed, rows, reading)
    _doubt_odd_replacements(clues.numbers.names, placed, rows, reading)
    cells = _with_words_explained(clues.numbers.words, placed, readings.time, record, reading)
    first = first_of_each(record, readings.time)
    opening = readings.occasion == readings.occasion[first][record]
    if columns := roles.all("tag_present"):
        absent = absences(columns, np.isin(np.arange(len(rows)), first), reading)
        absent = np.where(placed.crossed, absent[::-1], absent)
        cells = np.where(absent & ~placed.is_new, GONE, cells)
    unchecked = (cells == UNCHECKED) & opening & ~clues.marked
    if unchecked.any():
        reading.doubt(
            "A tag that was not checked at an animal's first occasion was taken to be there "
            f"({ROWS}). Empty the cell if there was none.",
            rows=rows[unchecked.any(axis=0)],
        )
        cells = np.where(unchecked, UNREAD, cells)
    if clues.tags == 1:
        cells[1] = np.where(cells[0] == UNCHECKED, UNCHECKED, GONE)
    return Shown.of(cells, placed.replaced)


def _report_placing(clues: Clues, placed: Placed, rows: Ints, reading: Reading) -> None:
    if clues.sided and placed.crossed.any():
        reading.notes.append(
            "Tags written in the other column than at tagging were placed by their numbers "
            f"({reading.rows(rows[placed.crossed])})."
        )
    if placed.replaced.any():
        reading.notes.append(
            "A new number on a known animal was read as a replacement tag "
            f"({reading.rows(rows[placed.replaced > 0])})."
        )
    # Tags of one series are often alike, so only a large share of such numbers suggests slips.
    unsure = placed.like_the_old & (
        placed.like_the_old.sum() > np.count_nonzero(placed.replaced) / 3
    )
    unsure |= placed.crossed & (placed.replaced > 0) & clues.sided
    if unsure.any():
        reading.doubt(
            f"A new number was read as a replacement tag ({ROWS}), though it "
            "is very like the old one, or the other tag changes sides. Check it for a slip.",
            rows=rows[unsure],
        )
    if (swapped := (clues.swapped_for >= 0).any(axis=0)).any():
        reading.doubt(
            "A tag that was still there was exchanged for a new one "
            f"({ROWS}). The two were read as one tag, with the age of the "
            "first. If the old one was lost, write its number only at the captures that showed it.",
            rows=rows[swapped],
            settled=reading.options.new_tags or reading.options.more_tags,
        )


def _doubt_odd_replacements(names: list[str], placed: Placed, rows: Ints, reading: Reading) -> None:
    """A remark beside a known tag would pass for a new one, but is not shaped like any series."""
    new = set(placed.cells[placed.is_new].tolist())
    named = set(map(folded, reading.options.tag_names))
    if not new:
        return
    usual = {outline(name) for n, name in sample(list(enumerate(names))) if n not in new}
    series = Counter(shape(names[n]) for n in new)
    odd = [
        n
        for n in sorted(new)
        if outline(names[n]) not in usual
        and (series[shape(names[n])] < 3 or " " in names[n])
        and folded(names[n]) not in named
    ]
    if odd:
        cells = [names[n] for n in odd]
        reading.doubt(
            f"Cells that hold {listed(map(repr, cells))} ({ROWS}) were read as replacement tags, "
            "though they are not like the other tag numbers.",
            confirm(tag_names=cells),
            cure("If they mean no tag", no_tag=cells),
            rows=rows[np.isin(placed.cells, odd).any(axis=0)],
        )


def _with_words_explained(
    words: dict[str, Ints], placed: Placed, time: Ints, record: Ints, reading: Reading
) -> Ints:
    """An unknown word means no tag, unless the tag is mostly read again after it."""
    if not words:
        return placed.cells
    comes_back, caught_again = _later_sightings(placed, time, record)
    unknown = placed.cells <= WORD
    word = WORD - placed.cells[unknown]
    returns = np.bincount(word, comes_back[unknown], len(words))
    chances = np.bincount(word, caught_again[unknown], len(words))
    states = np.where(returns > chances / 2, UNREAD, GONE)
    for state in np.unique(states).tolist():
        these = list(compress(words, states == state))
        doubt_words(these, state, np.concatenate([words[word] for word in these]), reading)
    cells = placed.cells.copy()
    cells[unknown] = states[word]
    return cells


def _later_sightings(placed: Placed, time: Ints, record: Ints) -> tuple[Bools, Bools]:
    """(position, capture): whether an original tag is read there later, and whether it could be."""
    last_capture = np.zeros(record.max() + 1, dtype=np.int64)
    np.maximum.at(last_capture, record, time)
    comes_back, caught_again = [], []
    for cells, bit in zip(placed.cells, codes.POSITIONS, strict=True):
        replaced = np.bincount(record, placed.replaced & bit)[record] > 0
        last_read = np.full(len(last_capture), -1)
        np.maximum.at(last_read, record[cells >= 0], time[cells >= 0])
        comes_back.append((last_read[record] > time) & ~replaced)
        caught_again.append(last_capture[record] > time)
    return np.array(comes_back), np.array(caught_again)
