"""Doubts about columns that were given no role, but whose values look as if they matter.

Each names the option that would use the column, and the option ``keep``, which ends the doubt.
"""

import re

import numpy as np

from jstl_bayes.arrays import Bools, Floats
from jstl_bayes.errors import listed
from jstl_bayes.formats.cells.header import are_dates_or_years
from jstl_bayes.formats.cells.table import Column
from jstl_bayes.formats.options import flag, flag_of_fit, items, option
from jstl_bayes.formats.reading import Reading
from jstl_bayes.formats.roles.looks import dead_words, follows_animals, holds_numbers, holds_states
from jstl_bayes.formats.roles.roles import Roles
from jstl_bayes.formats.sightings.draft import Draft
from jstl_bayes.formats.sightings.identities import Identities
from jstl_bayes.formats.sightings.joined import Captures, written
from jstl_bayes.formats.sightings.linking import disagree
from jstl_bayes.formats.sightings.occasions import Occasions
from jstl_bayes.formats.sightings.values import rarest
from jstl_bayes.formats.spelling.headings import (
    FATE_WORD,
    PRESENCE_WORD,
    TAG_WORD,
    has_word,
    side_of,
)
from jstl_bayes.formats.spelling.tags import SAMPLE, tag_state
from jstl_bayes.formats.spelling.words import (
    DEAD,
    NO,
    WHOLE,
    YES,
    is_missing,
    is_yes_or_no,
    key,
    plain,
)
from jstl_bayes.histories import codes

FATE = re.compile(r"lost|loss|dead|died|death|killed|harvested|fate|released|mortality|alive")
AGE_WORD = r"ages?"
YOUNG = re.compile(r"pup|calf|chick|juv\w*|sub\W?adult|yearling|immature|hatchling|young|larva\w*")
FEW_LEVELS = 12
CHANCE = 0.002
"""A value that ends its records by a smaller chance than this may be a death."""


def doubt_unused_in_records(roles: Roles, draft: Draft, reading: Reading) -> None:
    """In a table with a row a record."""
    counted_already = "freq" in roles.named or "id" in roles.named
    for column in _unconfirmed(roles, reading):
        doubt = _named_fate(column, roles) or _named_age(column) or _tag_loss(column, draft)
        if not doubt and not counted_already and (doubt := _frequency(column, draft)):
            counted_already = True
        _report(column, doubt, reading)


def doubt_unused_in_captures(
    roles: Roles,
    captures: Captures,
    who: Identities,
    when: Occasions,
    lost: Bools,
    reading: Reading,
) -> None:
    """In a table with a row a capture."""
    if roles.layout == "wide numbers":
        for column in _unconfirmed(roles, reading):
            _report(column, _named_fate(column, roles) or _named_age(column), reading)
        return
    for column in _unconfirmed(roles, reading):
        doubt = (
            _counted_age(column, captures, when)
            or _named_age(column)
            or _tag_numbers(column, roles, captures)
            or _presence(column, roles, captures, who)
            or _named_fate(column, roles)
            or _ending(column, roles, captures, lost)
            or _age_classes(column, captures)
            or _tagging_date(column, captures)
        )
        _report(column, doubt, reading)
    fates = roles.one("lost")
    if not fates or reading.options.dead or all(map(is_yes_or_no, fates.levels)):
        return
    if ends := _final_values(fates, captures, lost, named=True):
        reading.doubts.append(
            f"In {fates.name!r}, no animal is caught again after {listed(map(repr, ends))}, "
            f"which was read as a release. If it is a loss on capture too, use "
            f"{option('dead', items(ends))}; if not, {flag('dead', items(dead_words(fates)))} "
            "says so."
        )


def _unconfirmed(roles: Roles, reading: Reading) -> list[Column]:
    confirmed = set(map(key, (*reading.options.keep, *reading.options.groups)))
    return [column for column in roles.others if key(column.name) not in confirmed]


def _report(column: Column, doubt: str | None, reading: Reading) -> None:
    if doubt:
        reading.doubts.append(
            f"{doubt} Otherwise, {flag('keep', items([column.name]))} keeps it as plain text."
        )
        reading.uses[column.name] += " (see the doubts)"


def _frequency(column: Column, draft: Draft) -> str | None:
    whole = all(map(WHOLE.fullmatch, column.levels)) and not set(column.levels) <= {"0", "1"}
    if not whole or column.name.startswith("unnamed"):
        return None
    sightings = draft.decoded.sightings
    histories = np.ascontiguousarray(sightings).view(f"V{sightings.shape[1]}")
    if len(np.unique(histories)) < len(histories) / 2:
        return None
    return (
        f"No frequency column was found, so each row is one record. If {column.name!r} counts "
        f"animals, use {option('freq', items([column.name]))}."
    )


def _tag_loss(column: Column, draft: Draft) -> str | None:
    """Beside histories of one digit an occasion, a column that tells of tags being lost."""
    about_tags = has_word(column.name, TAG_WORD) and has_word(column.name, PRESENCE_WORD)
    if draft.decoded.tags == 2 or not about_tags or len(column.levels) < 2:
        return None
    return (
        f"The column {column.name!r} was not used, and the histories show no tag loss. If it "
        "tells of lost tags, write them into histories with two digits an occasion."
    )


def _tag_numbers(column: Column, roles: Roles, captures: Captures) -> str | None:
    many = len(column.levels) > len(captures.first) / 10
    counts_or_flags = all(is_yes_or_no(cell) or cell == "2" for cell in column.levels)
    describes = has_word(column.name, f"{PRESENCE_WORD}|{FATE_WORD}|colou?r|type|date|year|notes?")
    if not (has_word(column.name, TAG_WORD) and many and not counts_or_flags and not describes):
        everywhere = np.ones(len(captures.rows), dtype=bool)
        if not holds_numbers(column) or not follows_animals(column, captures.record, everywhere):
            return None
    tags = [tag.name for tag in roles.all("tag_columns") if not holds_states(tag)]
    told = f"The column {column.name!r} was not read as tag numbers, though it looks like them."
    if len(tags) < 2:
        return f"{told} If it holds them, use {option('tag_columns', items([*tags, column.name]))}."
    if "marked" in roles.named:
        return f"{told} An animal has at most two tags: name them with the option tag_columns."
    return f"{told} If it is a permanent mark, use {option('marked', column.name)}."


def _presence(column: Column, roles: Roles, captures: Captures, who: Identities) -> str | None:
    """A column that is the same at every tagging, and then changes for good, as a tag does."""
    if len(column.levels) > FEW_LEVELS:
        return None
    about_tags = has_word(column.name, f"{TAG_WORD}|{PRESENCE_WORD}")
    states = set(map(tag_state, column.levels))
    if not (about_tags or None not in states or side_of(column.name) is not None):
        return None
    at_tagging = np.bincount(column.index[captures.first], minlength=len(column.levels))
    usual = at_tagging >= max(1, 0.1 * len(captures.first))
    changed = ~usual[column.index] & written(column) & ~captures.opening
    earlier, later = captures.steps(written(column))
    if not changed.any() or (changed[earlier] & ~changed[later]).sum() > 0.2 * changed.sum():
        return None
    if not about_tags and usual.sum() > 1:
        return None
    if changed.sum() >= 0.95 * (~captures.opening).sum() and not has_word(
        column.name, PRESENCE_WORD
    ):
        return None  # It tells recaptures from first captures.
    all_there = who.shown.present == (codes.BOTH_TAGS if who.tags == 2 else codes.FIRST_TAG)
    if not all_there[changed].any() or (
        captures.closing[changed].all() and not about_tags and FATE.search(key(column.name))
    ):
        return None  # The tag columns already show whatever it tells.
    told = f"The column {column.name!r} was not used, though it looks like a record of lost tags."
    if who.numbered and (side_of(column.name) is not None or who.tags == 1):
        named = [*(c.name for c in roles.all("tag_present")), column.name]
        return f"{told} If it is, use {option('tag_present', items(named))}."
    if "id" in roles.named and "2" in states and None not in states:
        return f"{told} If it counts the tags, use {option('tag_columns', items([column.name]))}."
    return f"{told} If it is, give each tag a column, and leave the cell empty where it was gone."


def _fate_cure(column: Column, words: list[str], roles: Roles) -> str:
    said = listed(map(repr, words), 5)
    if fates := roles.one("lost"):
        return f"If {said} in it is a loss on capture, write that in {fates.name!r}."
    both = f"{flag('lost', column.name)} {flag('dead', items(words))}"
    python = f"lost={column.name!r}, dead={items(words)!r}"
    return f"If {said} in it is a loss on capture, use {both} (in Python, {python})."


def _named_fate(column: Column, roles: Roles) -> str | None:
    """A column that speaks of deaths, in its heading or its cells."""
    words = [cell for cell in column.levels if _mentions_death(cell)]
    if not words and FATE.fullmatch(key(column.name)) and all(map(is_yes_or_no, column.levels)):
        meaning = NO if key(column.name) in ("released", "alive") else YES
        words = [cell for cell in column.levels if plain(cell) in meaning]
    elif not words and FATE.fullmatch(key(column.name)) and "lost" not in roles.named:
        words = [rarest(column)] if len(column.levels) > 1 else []
    if not words:
        return None
    return f"The column {column.name!r} was not used. {_fate_cure(column, words, roles)}"


def _mentions_death(cell: str) -> bool:
    return (
        not cell.isdecimal()
        and bool(DEAD.search(text := plain(cell)))
        and any(map(DEAD.fullmatch, re.findall("[a-z]+", text)))
    )


def _ending(column: Column, roles: Roles, captures: Captures, lost: Bools) -> str | None:
    words = _final_values(column, captures, lost, named=has_word(column.name, FATE_WORD))
    if not words:
        return None
    return (
        f"The column {column.name!r} was not used, though no animal is caught again after "
        f"{listed(map(repr, words))}. {_fate_cure(column, words, roles)}"
    )


def _final_values(column: Column, captures: Captures, lost: Bools, named: bool) -> list[str]:
    """The values after which no animal is caught again, where that is unlikely to be chance.

    Where the heading is ``named`` like a fate, little evidence is needed.
    """
    size = len(column.levels)
    if not 1 < size <= FEW_LEVELS:
        return []
    released = ~lost
    caught_again = np.bincount(captures.occasion, ~captures.closing)
    share_again = caught_again / (np.bincount(captures.occasion, released) + 1)
    log_chance = np.bincount(
        column.index, np.log1p(-share_again)[captures.occasion] * released, size
    )
    final = np.bincount(column.index, ~captures.closing, size) == 0
    unlikely = log_chance < (0 if named else np.log(CHANCE / size))
    if named:
        unlikely &= np.bincount(column.index) < len(column.index) / 2
    return [
        column.levels[i]
        for i in np.flatnonzero(final & unlikely)
        if not is_missing(column.levels[i])
    ]


def _ages(column: Column) -> Floats | None:
    """Each distinct cell's number, if the column could hold ages."""
    if len(column.levels) > SAMPLE * 5:
        return None
    cells = [cell for cell in column.levels if not is_missing(cell)]
    if not cells or not all(re.fullmatch(r"\d{1,3}(\.\d+)?", cell) for cell in cells):
        return None
    return np.array([np.nan if is_missing(cell) else float(cell) for cell in column.levels])


def _age_cure(column: Column, ages: Floats) -> str:
    classes = int(np.clip(np.nanmax(ages) + 1, 2, 5))
    return (
        f"The column {column.name!r} looks like an age, and a model uses it only if told to. To "
        f"let rates depend on it, give jstl fit --age-classes {classes} "
        f"{flag_of_fit('known-age', column.name)}."
    )


def _named_age(column: Column) -> str | None:
    """Two values, or a heading such as "age class", are only groups."""
    ages = _ages(column) if has_word(column.name, AGE_WORD) else None
    if ages is None or np.isfinite(ages).sum() < 3 or has_word(column.name, "class|group|code|cat"):
        return None
    return _age_cure(column, ages)


def _counted_age(column: Column, captures: Captures, when: Occasions) -> str | None:
    """A number that grows between an animal's captures by just the time that has passed."""
    ages = _ages(column)
    if ages is None:
        return None
    age = ages[column.index]
    earlier, later = captures.steps(np.isfinite(age))
    clock = np.r_[0, np.cumsum(when.intervals or np.ones(len(when.labels) - 1))][captures.occasion]
    passed, grown = clock[later] - clock[earlier], age[later] - age[earlier]
    in_step = (np.abs(grown - passed) < 0.5)[passed > 0.5]
    if len(in_step) < 2 or in_step.mean() < 0.9:
        return None
    # The number of the occasion grows in the same way, but is the same for all who are caught.
    if not disagree(captures.occasion, column.index, np.isfinite(age)).any():
        return None
    return _age_cure(column, ages)


def _age_classes(column: Column, captures: Captures) -> str | None:
    """Classes such as pup and adult, if animals grow from one to another."""
    if len(column.levels) > FEW_LEVELS:
        return None
    young = column.where(lambda cell: YOUNG.fullmatch(plain(cell)))
    earlier, later = captures.steps(written(column))
    if not (young[earlier] & (column.index[earlier] != column.index[later])).any():
        return None
    return (
        f"The column {column.name!r} looks like an age, and was kept only as it is at each "
        "record's first capture. To let rates change as animals grow, write it as a number of "
        "intervals, for the options age-classes and known-age of jstl fit."
    )


def _tagging_date(column: Column, captures: Captures) -> str | None:
    """A second date, which may be of a capture that has no row of its own."""
    if not has_word(column.name, r"tagg\w+|releas\w+|mark\w*|first|recap\w*|resight\w*"):
        return None
    if not are_dates_or_years(column.levels):
        return None
    return (
        f"The dates in {column.name!r} were not used. If they are of captures that have no row of "
        "their own, add those rows."
    )
