"""What cannot change within one animal, and so bears witness to how the rows were joined."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Literal

import numpy as np

from jstl_bayes.arrays import Bools, Ints
from jstl_bayes.formats.cells.table import Column
from jstl_bayes.formats.identities.joined import Captures, noted
from jstl_bayes.formats.judgement.case import Case
from jstl_bayes.formats.roles.looks import (
    code_shape,
    follows_animals,
    given,
    holds_numbers,
    numbered,
    written,
)
from jstl_bayes.formats.spelling.headings import TAG_WORD, has_word, spaced_words
from jstl_bayes.formats.spelling.tags import FEW_LEVELS, UNCHECKED_WORDS, sample
from jstl_bayes.formats.spelling.words import NO, is_missing, key, plain

SEX = re.compile(r"sex[eo]?|sesso|gender|geschlecht")
SPECIES = re.compile(
    r"(species|spp?|taxon|especie|espèce|specie)(id|code|name)?|(scientific|common|latin)name"
)
BINOMIAL = re.compile(r"[A-Z][a-z]{2,}[ _][a-z]{2,}(us|a|um|is|i|ae|ns|ps|x|or|es)")
COLOUR = re.compile(r"red|green|blue|yellow|orange|white|black|pink|purple|gr[ae]y|brown|silver")
OF_A_TAG = re.compile(rf"{TAG_WORD}|colou?r|col|prefix|series|left|right|[lr12]")
FEWEST = 3
"""Fewer contradictions than this show no pattern."""


@dataclass(frozen=True)
class Witness:
    """A column whose value an animal keeps, or whose value ``new`` it has only once."""

    column: Column
    kind: Literal["sex", "species", "colour", "group", "tag", "new"]
    noted: Bools
    new: int = -1

    def against(self, captures: Captures, among: Bools | bool = True) -> tuple[Ints, int]:
        """The recaptures that contradict a joining, and how many could have."""
        earlier, later = captures.steps(self.noted & among)
        value = self.column.index
        if self.kind == "new":
            later = later[captures.time[earlier] < captures.time[later]]
            return later[value[later] == self.new], len(later)
        return later[value[earlier] != value[later]], len(later)


def rate_against(witnesses: Sequence[Witness], captures: Captures, among: Bools) -> float | None:
    """The share of recaptures that contradict a joining, if enough of them can tell."""
    found = [witness.against(captures, among) for witness in witnesses]
    steps = sum(count for _, count in found)
    return sum(len(rows) for rows, _ in found) / steps if steps >= FEWEST else None


def witnesses(case: Case) -> Iterator[Witness]:
    options = case.reading.options
    grouping = set(map(key, options.groups)) - set(map(key, options.keep))
    grouped = [column for column in case.roles.others if key(column.name) in grouping]
    paired = [column for pair in twins(case.open) for column in pair]
    for column in (*grouped, *case.open):
        known = noted(column, case.reading)
        if is_sex(column):
            yield Witness(column.map(plain), "sex", known)
        elif is_species(column):
            yield Witness(column.map(plain), "species", known)
        elif is_tag_colour(column) or _tells_namesakes_apart(column, case):
            yield Witness(column.map(plain), "colour", known)
        elif key(column.name) in grouping:
            yield Witness(column, "group", known)
        elif any(column is other for other in paired):
            yield Witness(column, "tag", numbered(column))
        elif (new := _value_when_new(column, case.captures)) is not None:
            yield Witness(column, "new", written(column), new)


def words_in(column: Column) -> list[str]:
    """Some of a column's distinct cells, without those for unknown."""
    cells = (cell for cell in sample(column.levels) if not is_missing(cell))
    return [cell for cell in cells if plain(cell) not in UNCHECKED_WORDS]


def is_sex(column: Column) -> bool:
    said = set(map(plain, words_in(column)))
    return bool(SEX.fullmatch(key(column.name))) or said in ({"f", "m"}, {"female", "male"})


def is_species(column: Column) -> bool:
    cells = words_in(column)
    in_latin = sum(map(bool, map(BINOMIAL.fullmatch, cells))) > 0.7 * len(cells)
    return in_latin or bool(SPECIES.fullmatch(key(column.name)))


def is_tag_colour(column: Column) -> bool:
    """By its heading, or by its cells unless the heading gives the colour to something else."""
    if has_word(column.name, "colou?r|prefix|series"):
        return all(map(OF_A_TAG.fullmatch, spaced_words(column.name)))
    cells = words_in(column)
    return len(cells) > 1 and all(COLOUR.fullmatch(plain(cell)) for cell in cells)


def _tells_namesakes_apart(column: Column, case: Case) -> bool:
    """Whether a number is often met twice on one date, and then always with two words here."""
    captures = case.captures
    if len(column.levels) > FEW_LEVELS or not all(c[:1].isalpha() for c in words_in(column)):
        return False
    earlier, later = captures.steps(written(column))
    together = captures.time[earlier] == captures.time[later]
    differ = column.index[earlier] != column.index[later]
    often = together.sum() >= max(FEWEST, 0.05 * len(captures.rows))
    return bool(often and differ[together].all())


def _value_when_new(column: Column, captures: Captures) -> int | None:
    """The word that nearly every first capture has, in a column where it is not the only one."""
    if not 2 <= len(words_in(column)) <= 5:
        return None
    at_first = np.bincount(column.index[captures.first])
    new = int(at_first.argmax())
    if at_first[new] < 0.9 * len(captures.first) or is_missing(column.levels[new]):
        return None
    is_new = column.index == new
    if is_new.mean() < 0.9:
        return new
    # Where few animals are caught again, only they can show what the column is.
    starts = captures.first[~captures.closing[captures.first]]
    if not len(starts) or not denies_a_recapture(column, new):
        return None
    return new if is_new[starts].mean() >= 0.9 > is_new[~captures.opening].mean() else None


def denies_a_recapture(column: Column, level: int) -> bool:
    """Whether a cell says in so many words that the animal had not been caught before."""
    word = plain(column.levels[level])
    return word == "new" or (word in NO and has_word(column.name, r"recap\w*|retrap\w*"))


def twins(columns: Sequence[Column]) -> Iterator[tuple[Column, Column]]:
    """Pairs of columns of like codes that are met together again and again, as two tags are."""
    coded = [c for c in columns if holds_numbers(c) and len(c.levels) > FEWEST and code_shape(c)]
    for one, other in combinations(coded, 2):
        alike = code_shape(one) == code_shape(other) and one.levels != other.levels
        if alike and _of_one_series(one, other) and follows_animals(other, one.index, given(one)):
            yield one, other


def _of_one_series(one: Column, other: Column) -> bool:
    """Plain numbers must also overlap in range, as the two coordinates of a trap seldom do."""
    first, second = ([c for c in each.levels if c.isdecimal()] for each in (one, other))
    if "A" in (code_shape(one) or ""):
        return True
    return first[0] < second[-1] and second[0] < first[-1]
