"""Columns that look as if they tell which animals died."""

import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import compress

import numpy as np

from jstl_bayes.arrays import Bools, Floats
from jstl_bayes.errors import listed
from jstl_bayes.formats.cells.table import Column
from jstl_bayes.formats.doubt import Doubt, confirm, cure
from jstl_bayes.formats.identities.joined import Captures
from jstl_bayes.formats.judgement.case import Case
from jstl_bayes.formats.roles.looks import written
from jstl_bayes.formats.roles.roles import Roles
from jstl_bayes.formats.roles.values import rarest
from jstl_bayes.formats.spelling.headings import (
    FATE_WORD,
    PRESENCE_WORD,
    TAG_WORD,
    has_word,
    side_of,
    words,
)
from jstl_bayes.formats.spelling.tags import FEW_LEVELS, sample
from jstl_bayes.formats.spelling.words import (
    NO,
    YES,
    death_words,
    is_missing,
    is_yes_or_no,
    key,
    plain,
)

FATE = re.compile(r"lost|loss|dead|died|death|killed|harvested|fate|released|mortality|alive")
CHANCE = 0.005
"""A value that ends its records by a smaller chance than this may be a death."""


def named_fate(case: Case) -> Iterator[Doubt]:
    """A column that speaks of deaths, in its heading or its cells, even in rows left out."""
    whole = case.draft.joined.whole if case.draft.joined else case.roles
    names = {column.name for column in case.open}
    for column in (column for column in whole.others if column.name in names):
        if said := deaths_in(column, case.roles):
            yield _unused(column, "", said, case)


def deaths_in(column: Column, roles: Roles) -> list[str]:
    """The cells, or the words in them, that may mean a death."""
    said = [cell for cell in column.levels if not cell.isdecimal() and death_words(cell)]
    if len(said) > 3:
        return sorted({word for cell in said for word in death_words(cell)})
    if said:
        return said
    letters = {plain(cell) for cell in sample(column.levels) if not is_missing(cell)}
    if "d" in letters and (letters <= set("adlu?") or has_word(column.name, FATE_WORD)):
        return [cell for cell in column.levels if plain(cell) == "d"]
    if not FATE.fullmatch(key(column.name)):
        return []
    if all(map(is_yes_or_no, column.levels)):
        meaning = NO if key(column.name) in ("released", "alive") else YES
        return [cell for cell in column.levels if plain(cell) in meaning]
    return [rarest(column)] if len(column.levels) > 1 and "lost" not in roles.named else []


def never_followed(case: Case) -> Iterator[Doubt]:
    """A column with a value, or a word, after which no animal is caught again."""
    for column in case.open:
        if side_of(column.name) is not None or has_word(column.name, f"{TAG_WORD}|{PRESENCE_WORD}"):
            continue
        if not _endings(column, case.roles.lost, case):
            continue
        # What only goes with deaths that are written down, such as who found them, is no fate.
        if said := _endings(column, _said_to_be_dead(case.roles), case):
            though = f", though no animal is caught again after {listed(map(repr, said))}"
            fates = dict.fromkeys([*_final_deaths(column, case), *said])
            yield _unused(column, though, list(fates), case)


def _final_deaths(column: Column, case: Case) -> list[str]:
    """The words for a death after which, indeed, no animal is caught again."""
    goes_on = ~case.captures.closing
    said = deaths_in(column, case.roles)
    return [word for word in said if not _saying([word], column)[goes_on].any()]


def _endings(column: Column, lost: Bools, case: Case) -> list[str]:
    """The values or words that end every record, where ``lost`` does not explain that."""
    captures = case.captures
    if len(column.levels) > FEW_LEVELS:
        return _final_words(column, captures, lost)
    suspect = has_word(column.name, FATE_WORD) or _changes_only_at_the_end(column, captures)
    said = _final_values(column, captures, lost, suspect) + _of_the_untagged(column, case)
    return list(dict.fromkeys(said))


def _said_to_be_dead(roles: Roles) -> Bools:
    """The rows at which any column, used or not, speaks of a death."""
    dead = roles.lost
    for column in roles.others:
        if said := deaths_in(column, roles):
            dead = dead | _saying(said, column)
    return dead


def _saying(said: list[str], column: Column) -> Bools:
    return column.where(lambda cell: cell in said or set(said) & set(words(cell)))


def other_fates(case: Case) -> Iterator[Doubt]:
    """In the column of fates, words other than those for dead that also end every record."""
    fates, roles = case.roles.one("lost"), case.roles
    if not fates or case.reading.options.dead or all(map(is_yes_or_no, fates.levels)):
        return
    ends = _final_values(fates, case.captures, roles.lost, len(fates.levels) <= FEW_LEVELS)
    if ends := sorted({*ends, *_of_the_untagged(fates, case)} - roles.dead):
        yield case.reading.found(
            f"In {fates.name!r}, no animal is caught again after {listed(map(repr, ends))}, which "
            "was read as a release.",
            cure("If it is a loss on capture too", dead=ends),
            confirm("If not", dead=sorted(roles.dead)),
            rows=fates.rows[fates.where(ends.__contains__)],
            columns=[fates.name],
        )


def _unused(column: Column, though: str, said: list[str], case: Case) -> Doubt:
    told = f"The column {column.name!r} was not used{though}."
    condition = f"If {listed(map(repr, said), 5)} in it is a loss on capture"
    cures = [cure(condition, lost=column.name, dead=said)]
    if fates := case.roles.one("lost"):
        told, cures = f"{told} {condition}, write that in {fates.name!r}.", []
    rows = column.rows[_saying(said, column)]
    return case.reading.found(told, *cures, rows=rows, columns=[column.name])


def _of_the_untagged(column: Column, case: Case) -> list[str]:
    """In a column of fates, the word that most rows with no tag have, and no recaptured animal."""
    untagged = case.left_out(column)
    if len(untagged.rows) < 3 or not has_word(column.name, f"{FATE_WORD}|action"):
        return []
    counts = np.bincount(untagged.index)
    word = untagged.levels[counts.argmax()]
    goes_on = column.where(word.__eq__) & ~case.captures.closing
    return [word] * bool(counts.max() > counts.sum() / 2 and word.isalpha() and not goes_on.any())


def _changes_only_at_the_end(column: Column, captures: Captures) -> bool:
    """Whether every animal that is caught again has the same word, as "alive" would be."""
    before_last = column.index[~captures.closing]
    if len(before_last) < 2 or np.ptp(before_last):
        return False
    usual = column.levels[before_last[0]]
    if not usual.isalpha() and usual != "0":
        return False
    changed = (column.index != before_last[0]) & written(column) & ~captures.opening
    if changed[~captures.opening].all():
        return False  # It tells recaptures from first captures.
    # A value that belongs to an occasion, as a crew's name may, is had by all who are caught then.
    return bool(
        np.isin(captures.occasion[changed], captures.occasion[column.index == before_last[0]]).any()
    )


def _log_chance_of_ending(captures: Captures, lost: Bools) -> Floats:
    """For each capture, by the share of those released at its occasion that were caught again."""
    caught_again = np.bincount(captures.occasion, ~captures.closing & ~lost)
    share = caught_again / (np.bincount(captures.occasion, ~lost) + 1)
    return np.log1p(-share)[captures.occasion] * ~lost


def _final_values(column: Column, captures: Captures, lost: Bools, suspect: bool) -> list[str]:
    """The values that end every record. In a ``suspect`` column, little evidence is needed."""
    size = len(column.levels)
    final = np.bincount(column.index, ~captures.closing, size) == 0
    log_chance = np.bincount(column.index, _log_chance_of_ending(captures, lost), size)
    unlikely = log_chance < np.log(CHANCE / size)
    if suspect:
        # A scale such as good, fair and poor has no one value for most of the living.
        counts = np.bincount(column.index)
        usual = np.bincount(column.index[~captures.closing], minlength=1)
        mostly_alike = usual.max() >= 0.8 * usual.sum()
        unlikely |= (log_chance < 0) & (counts < len(column.index) / 2) & mostly_alike
    return [cell for cell in compress(column.levels, final & unlikely) if not is_missing(cell)]


def _final_words(column: Column, captures: Captures, lost: Bools) -> list[str]:
    """In a column of remarks, the word that is least likely to end every record by chance."""
    if not any(" " in cell or cell.isalpha() for cell in sample(column.levels)):
        return []
    chances = np.bincount(column.index, _log_chance_of_ending(captures, lost)).tolist()
    goes_on = np.bincount(column.index, ~captures.closing) > 0
    log_chance: dict[str, float] = defaultdict(float)
    for cell, chance, continues in zip(column.levels, chances, goes_on.tolist(), strict=True):
        for word in dict.fromkeys(re.findall(r"[^\W\d]{3,}", plain(cell))):
            log_chance[word] += np.inf if continues else chance
    word = min(log_chance, key=log_chance.__getitem__, default="")
    return [word] if word and log_chance[word] < np.log(CHANCE / len(log_chance)) else []
