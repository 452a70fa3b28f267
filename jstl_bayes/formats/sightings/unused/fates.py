"""Columns that look as if they tell which animals died."""

import re
from collections import defaultdict
from itertools import compress

import numpy as np

from jstl_bayes.arrays import Bools, Floats
from jstl_bayes.errors import listed
from jstl_bayes.formats.cells.table import Column
from jstl_bayes.formats.options import flag, items, option
from jstl_bayes.formats.reading import Reading
from jstl_bayes.formats.roles.looks import dead_words
from jstl_bayes.formats.roles.roles import Roles
from jstl_bayes.formats.sightings.joined import Captures, written
from jstl_bayes.formats.sightings.values import rarest
from jstl_bayes.formats.spelling.headings import FATE_WORD, has_word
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


def named_fate(column: Column, roles: Roles) -> str | None:
    """A column that speaks of deaths, in its heading or its cells."""
    said = [cell for cell in column.levels if not cell.isdecimal() and death_words(cell)]
    if len(said) > 3:
        said = sorted({word for cell in said for word in death_words(cell)})
    if not said and FATE.fullmatch(key(column.name)):
        if all(map(is_yes_or_no, column.levels)):
            meaning = NO if key(column.name) in ("released", "alive") else YES
            said = [cell for cell in column.levels if plain(cell) in meaning]
        elif len(column.levels) > 1 and "lost" not in roles.named:
            said = [rarest(column)]
    if not said:
        return None
    return f"The column {column.name!r} was not used. {_cure(column, said, roles)}"


def ending(column: Column, roles: Roles, captures: Captures, lost: Bools) -> str | None:
    """A column with a value, or a word, after which no animal is caught again."""
    if len(column.levels) <= FEW_LEVELS:
        suspect = has_word(column.name, FATE_WORD) or _changes_only_at_the_end(column, captures)
        said = _final_values(column, captures, lost, suspect)
    else:
        said = _final_words(column, captures, lost)
    if not said:
        return None
    return (
        f"The column {column.name!r} was not used, though no animal is caught again after "
        f"{listed(map(repr, said))}. {_cure(column, said, roles)}"
    )


def doubt_other_fates(roles: Roles, captures: Captures, lost: Bools, reading: Reading) -> None:
    """In the column of fates, words other than those for dead that also end every record."""
    fates = roles.one("lost")
    if not fates or reading.options.dead or all(map(is_yes_or_no, fates.levels)):
        return
    if ends := _final_values(fates, captures, lost, suspect=len(fates.levels) <= FEW_LEVELS):
        reading.doubts.append(
            f"In {fates.name!r}, no animal is caught again after {listed(map(repr, ends))}, which "
            f"was read as a release. If it is a loss on capture too, use "
            f"{option('dead', items(ends))}; if not, "
            f"{flag('dead', items(dead_words(fates)))} says so."
        )


def _cure(column: Column, said: list[str], roles: Roles) -> str:
    condition = f"If {listed(map(repr, said), 5)} in it is a loss on capture"
    if fates := roles.one("lost"):
        return f"{condition}, write that in {fates.name!r}."
    flags = f"{flag('lost', column.name)} {flag('dead', items(said))}"
    return f"{condition}, use {flags} (in Python, lost={column.name!r}, dead={items(said)!r})."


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
    caught_again = np.bincount(captures.occasion, ~captures.closing)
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
