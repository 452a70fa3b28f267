"""Columns that look like tag numbers, or like a record of which tags were there."""

import re
from collections.abc import Iterable, Iterator

import numpy as np

from jstl_bayes.arrays import Bools, Ints
from jstl_bayes.errors import listed
from jstl_bayes.formats.cells.header import are_dates_or_years
from jstl_bayes.formats.cells.table import Column
from jstl_bayes.formats.doubt import ROWS, Cure, Doubt, cure
from jstl_bayes.formats.identities.composite import in_full
from jstl_bayes.formats.identities.joined import Captures
from jstl_bayes.formats.identities.linking import disagree
from jstl_bayes.formats.identities.tag_states import counts_tags, names_sides
from jstl_bayes.formats.judgement.case import Case
from jstl_bayes.formats.judgement.fates import deaths_in
from jstl_bayes.formats.roles.looks import (
    DIGIT,
    follows_animals,
    holds_numbers,
    holds_states,
    numbered,
    written,
)
from jstl_bayes.formats.spelling.headings import (
    FATE_WORD,
    LOSS_WORD,
    PRESENCE_WORD,
    TAG_WORD,
    has_word,
    side_of,
    spaced_words,
)
from jstl_bayes.formats.spelling.sightings import SIDES_SEEN
from jstl_bayes.formats.spelling.tags import FEW_LEVELS, sample
from jstl_bayes.formats.spelling.words import is_yes_or_no, key, plain
from jstl_bayes.histories import codes
from jstl_bayes.histories.design import MAX_OCCASIONS

OF_ANOTHER = rf"{LOSS_WORD}|mother|father|parent|mum|mom|dam|sire|mate|partner"
"""Headings of columns whose tag numbers were not read on the row's own animal."""

WHERE_OR_HOW = r"location|site|place|lat|latitude|lon|long|longitude|method|gear|length"
"""Headings that tell of a tagging or a recovery, and not of the tag."""


def _looks_like_tags(column: Column, captures: Captures) -> bool:
    """Whether a column is headed like a tag's, or its codes follow the animals."""
    many = len(column.levels) > len(captures.first) / 10
    counts_or_flags = all(is_yes_or_no(cell) or cell == "2" for cell in column.levels)
    about = f"{PRESENCE_WORD}|{FATE_WORD}|{WHERE_OR_HOW}|colou?r|type|date|year|notes?"
    describes = has_word(column.name, about)
    if has_word(column.name, TAG_WORD) and many and not counts_or_flags and not describes:
        return True
    everywhere = np.ones(len(captures.rows), dtype=bool)
    if not holds_numbers(column) or numbered(column).sum() < written(column).sum() / 2:
        return False
    return follows_animals(column, captures.record, everywhere)


def _names_tagless_rows(column: Column, case: Case) -> bool:
    """Whether rows that were left out for having no tag hold another animal's code here."""
    if case.joined.who.kept.all() or not holds_numbers(column):
        return False
    rows, left_out = numbered(column), case.left_out(column)
    if not rows.any() or disagree(column.index.astype(np.int64), case.captures.record, rows).any():
        return False
    met = left_out.where(set(column.levels).__contains__)[numbered(left_out)]
    return bool(met.sum() > len(met) / 2)


def unread_tags(case: Case) -> Iterator[Doubt]:
    """Columns like tag numbers, which may be a second tag or a permanent mark."""
    roles = case.roles
    tags = [c.name for c in roles.all("tag_columns") if holds_numbers(c) or not holds_states(c)]
    like = [
        c.name
        for c in case.open
        if _looks_like_tags(c, case.captures) or _names_tagless_rows(c, case)
    ]
    # With no tags at all, the first two such columns are likely to be the pair.
    for names in [[name] for name in like] if tags else [like[:2], *([name] for name in like[2:])]:
        if not names:
            return
        cures = [cure("If it holds them", tag_columns=[*tags, *names])] * (len(tags) < 2)
        if tags and "marked" not in roles.named:
            cures.append(cure("If it is a permanent mark", marked=names[0]))
        told = (
            f"The column {names[0]!r} was not read as tag numbers, though it looks like them"
            + "".join(f", as does {name!r}" for name in names[1:])
        )
        yield case.reading.found(f"{told}.", *cures, columns=names)


def numbers_put_on(case: Case) -> Iterator[Doubt]:
    """A column whose numbers are met among the tags only later, as a tag put on would be."""
    tags, captures = case.roles.all("tag_columns"), case.captures
    for column in filter(holds_numbers, case.open if any(map(holds_numbers, tags)) else ()):
        numbers = {cell for cell in sample(column.levels) if DIGIT.search(cell)}
        here, as_tags = _first_met([column], numbers, captures), _first_met(tags, numbers, captures)
        later = sum(captures.time[here[n]] < captures.time[row] for n, row in as_tags.items())
        written_once = len(column.levels) > 0.8 * numbered(column).sum()
        if later <= 0.8 * len(as_tags) or later < 0.1 * len(numbers):
            continue
        if _are_short(numbers) and not written_once:
            continue
        told = (
            f"The column {column.name!r} was not used, though its numbers are later read as tags."
        )
        new = [each.name for each in (*case.roles.all("new_tags"), column)]
        yield case.reading.found(
            told, cure("If they were put on then", new_tags=new), columns=[column.name]
        )


def numbers_read_elsewhere(case: Case) -> Iterator[Doubt]:
    """Columns that hold a tag which was taken as lost, or the tag that an animal had before."""
    roles = case.roles
    tags = roles.all("tag_columns") if case.joined.who.numbered else roles.all("id")
    found = {
        column.name: rows
        for column in case.open
        if not has_word(column.name, OF_ANOTHER) and len(rows := _tags_in(column, tags, case))
    }
    if not found:
        return
    # A column of other animals' numbers could pass, unless its heading is a tag's.
    shared = "|".join(
        [TAG_WORD, *(w for tag in tags for w in spaced_words(tag.name) if len(w) > 2)]
    )
    sure = all(has_word(name, shared) for name in found)
    as_tags = {} if "tag_columns" in roles.named else {"tag_columns": [tags[0].name]}
    rows = np.unique(np.concatenate(list(found.values())))
    yield case.reading.found(
        f"Tag numbers that their own columns lack are written in {listed(map(repr, found))} "
        f"({ROWS}).",
        cure("If they were read on the row's animal", sure, **as_tags, more_tags=found),
        rows=rows,
        columns=found,
        contradictions=len(rows),
    )


def _tags_in(column: Column, tags: list[Column], case: Case) -> Ints:
    """The rows at which a column holds a number that the reading lacks, if most of its are such."""
    captures, who, left_out = case.captures, case.joined.who, case.left_out(column)
    nothing = captures.rows[:0]
    if not tags or not (holds_numbers(column) or holds_numbers(left_out)):
        return nothing
    if numbered(column).mean() > 0.9:
        return nothing
    column = in_full(column, tags)
    met = _first_met(tags, set(filter(DIGIT.search, {*column.levels, *left_out.levels})), captures)
    owner = np.array([captures.record[met[c]] if c in met else -1 for c in column.levels])
    owner = owner[column.index]
    copied = np.any([column.values() == tag.values() for tag in tags], axis=0) & (owner >= 0)
    lacks_one = (who.shown.present | who.shown.replaced) != codes.BOTH_TAGS
    missed = (owner == captures.record) & lacks_one & ~copied
    last_time = np.zeros(len(captures.first), dtype=np.int64)
    np.maximum.at(last_time, captures.record, captures.time)
    had_before = (owner >= 0) & captures.opening & (last_time[owner] < captures.time)
    untagged = left_out.where(met.__contains__)
    rows = np.r_[captures.rows[missed | had_before], left_out.rows[untagged]]
    # Short numbers match measurements by chance, so then the whole column must fit.
    could = (owner >= 0).sum() + untagged.sum()
    if _are_short(met):
        could = numbered(column).sum() + numbered(left_out).sum()
    return rows if len(rows) >= 0.8 * could else nothing


def _are_short(numbers: Iterable[str]) -> bool:
    return all(cell.isdecimal() and len(cell) < 4 for cell in numbers)


def _first_met(columns: list[Column], cells: set[str], captures: Captures) -> dict[str, int]:
    """The capture at which each of these cells is first met in any of the columns."""
    met = [
        (captures.time[row], column.levels[column.index[row]], row)
        for column in columns
        for row in np.flatnonzero(column.where(cells.__contains__)).tolist()
    ]
    return {cell: row for _, cell, row in sorted(met, reverse=True)}


def two_records_an_animal(case: Case) -> Iterator[Doubt]:
    """An id that is shared by two tags put on together shows that each row is a tag."""
    captures, first = case.captures, case.captures.first
    if case.joined.who.tags > 1 or "id" in case.roles.named:
        return
    for column in (column for column in case.open if len(column.levels) >= len(first) / 3):
        if disagree(captures.record, column.index, written(column)).any():
            continue
        starts = column.index[first] * np.int64(MAX_OCCASIONS) + captures.occasion[first]
        sharing = np.unique(starts[written(column)[first]], return_counts=True)[1]
        if (sharing == 2).sum() >= max(3, 0.7 * len(sharing)):
            yield case.reading.found(
                f"Most values of {column.name!r} belong to two tags that were put on together, and "
                "each tag was counted as an animal.",
                cure("If it names the animal", id=column.name),
                columns=[column.name],
            )


def lost_tags(case: Case) -> Iterator[Doubt]:
    """A column that is the same at every tagging, and then changes for good, as a tag does."""
    captures, who = case.captures, case.joined.who
    all_there = who.shown.present == (codes.BOTH_TAGS if who.tags == 2 else codes.FIRST_TAG)
    for column in (column for column in case.open if len(column.levels) <= FEW_LEVELS):
        says_lost = any(re.fullmatch(LOSS_WORD, plain(cell)) for cell in column.levels)
        about_tags = says_lost or has_word(column.name, f"{TAG_WORD}|{PRESENCE_WORD}")
        sides = {SIDES_SEEN.get(key(cell)) for cell in column.levels} - {None}
        if has_word(column.name, WHERE_OR_HOW) and not says_lost and len(sides) < 2:
            continue
        # Much else changes for good, so something must speak of tags, or of both their sides.
        if not (
            about_tags or side_of(column.name) is not None or len(sides) > 1 or counts_tags(column)
        ):
            continue
        changed = _changed_for_good(column, captures, several_usual=about_tags)
        flags_recaptures = changed.sum() >= 0.95 * (~captures.opening).sum()
        if flags_recaptures and not (says_lost or has_word(column.name, PRESENCE_WORD)):
            continue
        if not all_there[changed].any() or (deaths_in(column, case.roles) and not about_tags):
            continue  # The tag columns already show whatever it tells.
        told = (
            f"The column {column.name!r} was not used, though it looks like a record of lost tags."
        )
        if not (cures := _as_tag_states(column, case)):
            told += " If it is, give each tag a column, and leave the cell empty where it was gone."
        yield case.reading.found(
            told,
            *cures,
            rows=captures.rows[changed],
            columns=[column.name],
            speculative=bool(cures) and not about_tags,
        )


def _as_tag_states(column: Column, case: Case) -> list[Cure]:
    who, roles = case.joined.who, case.roles
    of_both = counts_tags(column) or names_sides(column)
    if who.numbered and (side_of(column.name) is not None or who.tags == 1 or of_both):
        return [cure("If it is", tag_present=[column.name])]
    pair = [other.name for other in roles.others if holds_states(other)]
    if not who.numbered and len(pair) == 2 and column.name in pair:
        return [cure("If it is", tag_columns=pair)]
    return [cure("If it is", tag_columns=[column.name])] * ("id" in roles.named and of_both)


def _changed_for_good(column: Column, captures: Captures, several_usual: bool) -> Bools:
    """The recaptures with a value that is rare at tagging, if animals seldom go back from one."""
    at_tagging = np.bincount(column.index[captures.first], minlength=len(column.levels))
    usual = at_tagging >= max(1, 0.1 * len(captures.first))
    changed = ~usual[column.index] & written(column) & ~captures.opening
    earlier, later = captures.steps(written(column))
    reverts = (changed[earlier] & ~changed[later]).sum()
    return changed & (reverts <= 0.2 * changed[earlier].sum()) & (several_usual or usual.sum() == 1)


def tagging_dates(case: Case) -> Iterator[Doubt]:
    """A second date, which may be of a capture that has no row of its own."""
    for column in case.open:
        headed = has_word(column.name, r"tagg\w+|releas\w+|mark\w*|first|recap\w*|resight\w*")
        if headed and are_dates_or_years(column.levels):
            yield case.reading.found(
                f"The dates in {column.name!r} were not used. If they are of captures that have no "
                "row of their own, add those rows.",
                columns=[column.name],
            )
