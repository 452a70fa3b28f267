"""Columns that look like tag numbers, or like a record of which tags were there."""

import re

import numpy as np

from jstl_bayes.arrays import Bools
from jstl_bayes.formats.cells.table import Column
from jstl_bayes.formats.options import items, option
from jstl_bayes.formats.roles.looks import (
    DIGIT,
    follows_animals,
    holds_numbers,
    holds_states,
    numbered,
)
from jstl_bayes.formats.roles.roles import Roles
from jstl_bayes.formats.sightings.draft import Draft
from jstl_bayes.formats.sightings.identities import Identities
from jstl_bayes.formats.sightings.joined import Captures, written
from jstl_bayes.formats.sightings.linking import disagree
from jstl_bayes.formats.sightings.tag_states import counts_tags, names_sides
from jstl_bayes.formats.sightings.unused.fates import named_fate
from jstl_bayes.formats.spelling.headings import (
    FATE_WORD,
    LOSS_WORD,
    PRESENCE_WORD,
    TAG_WORD,
    has_word,
    side_of,
)
from jstl_bayes.formats.spelling.tags import FEW_LEVELS, sample, tag_state
from jstl_bayes.formats.spelling.words import is_yes_or_no, plain
from jstl_bayes.histories import codes
from jstl_bayes.histories.design import MAX_OCCASIONS


def looks_like_tags(column: Column, captures: Captures) -> bool:
    """Whether a column is headed like a tag's, or its codes follow the animals."""
    many = len(column.levels) > len(captures.first) / 10
    counts_or_flags = all(is_yes_or_no(cell) or cell == "2" for cell in column.levels)
    describes = has_word(column.name, f"{PRESENCE_WORD}|{FATE_WORD}|colou?r|type|date|year|notes?")
    if has_word(column.name, TAG_WORD) and many and not counts_or_flags and not describes:
        return True
    everywhere = np.ones(len(captures.rows), dtype=bool)
    if not holds_numbers(column) or numbered(column).sum() < written(column).sum() / 2:
        return False
    return follows_animals(column, captures.record, everywhere)


def names_tagless_rows(column: Column, who: Identities) -> bool:
    """Whether rows that were left out for having no tag hold another animal's code here."""
    if who.kept.all() or not holds_numbers(column):
        return False
    rows = numbered(column)
    used = rows[who.kept]
    codes_used, owner = column.index[who.kept][used], who.record[used]
    if not len(owner) or disagree(codes_used.astype(np.int64), owner, used[used]).any():
        return False
    met = np.isin(column.index[rows & ~who.kept], codes_used)
    return bool(met.sum() > len(met) / 2)


def unread_tags(column: Column, like_tags: list[Column], roles: Roles) -> str | None:
    others = [other.name for other in like_tags if other is not column]
    if len(others) == len(like_tags):
        return None
    told = f"The column {column.name!r} was not read as tag numbers, though it looks like them."
    tags = [
        tag.name for tag in roles.all("tag_columns") if holds_numbers(tag) or not holds_states(tag)
    ]
    if len(tags) < 2:
        pair = [*tags, column.name, *others][:2]
        if not tags:
            pair = [other.name for other in like_tags if other.name in pair]
        return f"{told} If it holds them, use {option('tag_columns', items(pair))}."
    if "marked" in roles.named:
        return f"{told} An animal has at most two tags: name them with the option tag_columns."
    return f"{told} If it is a permanent mark, use {option('marked', column.name)}."


def shared_numbers(column: Column, roles: Roles, captures: Captures) -> str | None:
    """A column whose numbers are met among the tags only later, as a tag put on would be."""
    tags = roles.all("tag_columns")
    if not holds_numbers(column) or not any(map(holds_numbers, tags)):
        return None
    numbers = {cell for cell in sample(column.levels) if DIGIT.search(cell)}
    here = _first_times(column, numbers, captures)
    there = [_first_times(tag, numbers, captures) for tag in tags]
    met = [
        (time, min(each[n] for each in there if n in each))
        for n, time in here.items()
        if any(n in each for each in there)
    ]
    later = sum(time < as_tag for time, as_tag in met)
    short = all(cell.isdecimal() and len(cell) < 4 for cell in numbers)
    written_once = len(column.levels) > 0.8 * numbered(column).sum()
    if later <= 0.8 * len(met) or later < 0.1 * len(numbers) or (short and not written_once):
        return None
    told = f"The column {column.name!r} was not used, though its numbers are later read as tags."
    if "new_tags" in roles.named:
        return f"{told} If they were put on then, write them in the columns of new tags."
    return f"{told} If they were put on then, use {option('new_tags', items([column.name]))}."


def _first_times(column: Column, cells: set[str], captures: Captures) -> dict[str, int]:
    """When each of these cells is first met in a column."""
    rows = np.flatnonzero(column.where(cells.__contains__))
    latest_first = rows[np.argsort(-captures.time[rows])].tolist()
    return {column.levels[column.index[row]]: captures.time[row] for row in latest_first}


def animal_with_two_records(
    column: Column, roles: Roles, captures: Captures, who: Identities
) -> str | None:
    """An id that is shared by two tags put on together shows that each row is a tag."""
    if who.tags > 1 or "id" in roles.named or len(column.levels) < len(captures.first) / 3:
        return None
    if disagree(captures.record, column.index, written(column)).any():
        return None
    starts = (
        column.index[captures.first] * np.int64(MAX_OCCASIONS) + captures.occasion[captures.first]
    )
    sharing = np.unique(starts[written(column)[captures.first]], return_counts=True)[1]
    if (sharing == 2).sum() < max(3, 0.7 * len(sharing)):
        return None
    return (
        f"Most values of {column.name!r} belong to two tags that were put on together, and each "
        f"tag was counted as an animal. If it names the animal, use {option('id', column.name)}."
    )


def presence(column: Column, roles: Roles, captures: Captures, who: Identities) -> str | None:
    """A column that is the same at every tagging, and then changes for good, as a tag does."""
    if len(column.levels) > FEW_LEVELS:
        return None
    sided = side_of(column.name) is not None
    says_lost = any(re.fullmatch(LOSS_WORD, plain(cell)) for cell in column.levels)
    about_tags = says_lost or has_word(column.name, f"{TAG_WORD}|{PRESENCE_WORD}")
    states = None not in map(tag_state, column.levels)
    if not (about_tags or states or sided or names_sides(column)):
        return None
    changed = _changed_for_good(column, captures, several_usual=about_tags)
    flags_recaptures = changed.sum() >= 0.95 * (~captures.opening).sum()
    if flags_recaptures and not (says_lost or has_word(column.name, PRESENCE_WORD)):
        return None
    all_there = who.shown.present == (codes.BOTH_TAGS if who.tags == 2 else codes.FIRST_TAG)
    if not all_there[changed].any() or (named_fate(column, roles) and not about_tags):
        return None  # The tag columns already show whatever it tells.
    told = f"The column {column.name!r} was not used, though it looks like a record of lost tags."
    if who.numbered and (sided or who.tags == 1 or counts_tags(column) or names_sides(column)):
        named = [*(other.name for other in roles.all("tag_present")), column.name]
        return f"{told} If it is, use {option('tag_present', items(named))}."
    pair = [other.name for other in roles.others if holds_states(other)]
    if not who.numbered and len(pair) == 2 and column.name in pair:
        return f"{told} If it is, use {option('tag_columns', items(pair))}."
    if "id" in roles.named and counts_tags(column):
        return f"{told} If it counts the tags, use {option('tag_columns', items([column.name]))}."
    return f"{told} If it is, give each tag a column, and leave the cell empty where it was gone."


def _changed_for_good(column: Column, captures: Captures, several_usual: bool) -> Bools:
    """The recaptures with a value that is rare at tagging, if animals seldom go back from one."""
    at_tagging = np.bincount(column.index[captures.first], minlength=len(column.levels))
    usual = at_tagging >= max(1, 0.1 * len(captures.first))
    changed = ~usual[column.index] & written(column) & ~captures.opening
    earlier, later = captures.steps(written(column))
    reverts = (changed[earlier] & ~changed[later]).sum()
    return changed & (reverts <= 0.2 * changed[earlier].sum()) & (several_usual or usual.sum() == 1)


def tag_loss(column: Column, draft: Draft) -> str | None:
    """Beside histories of one digit an occasion, a column that tells of tags being lost."""
    about_tags = has_word(column.name, TAG_WORD) and has_word(column.name, PRESENCE_WORD)
    if draft.decoded.tags == 2 or not about_tags or len(column.levels) < 2:
        return None
    return (
        f"The column {column.name!r} was not used, and the histories show no tag loss. If it "
        "tells of lost tags, write them into histories with two digits an occasion."
    )
