"""Kinds of animal that were read as one population."""

import re
from collections.abc import Iterator

import numpy as np

from jstl_bayes.errors import listed
from jstl_bayes.formats.cells.table import Column
from jstl_bayes.formats.doubt import Doubt, confirm, cure
from jstl_bayes.formats.identities.joined import noted
from jstl_bayes.formats.judgement.ages import YOUNG
from jstl_bayes.formats.judgement.case import Case
from jstl_bayes.formats.judgement.traits import is_sex, is_species, is_tag_colour, words_in
from jstl_bayes.formats.spelling.headings import TAG_WORD, has_word
from jstl_bayes.formats.spelling.words import is_yes_or_no, key, plain
from jstl_bayes.histories.design import MAX_GROUPS
from jstl_bayes.warning_kinds.of_data import POOLED_KINDS

OF_ONE_POPULATION = (
    rf"{TAG_WORD}|sex|ages?|stage|class|size|cohort|colou?r|side|tagger|by|\w*mark\w*"
    r"|repro\w*|techs?|observers?|crew"
)
PLACE = (
    r"(site|location|locality|area|plot|grid|transect|pond|pool|lake|stream|river|reach|island"
    r"|beach|colony|population|pop)(id|no|num|number|code)?"
)
CHANCE = 0.001


def pooled_kinds(case: Case) -> Iterator[Doubt]:
    """A column of species, or one of names or numbered places that no animal ever changes."""
    options = case.reading.options
    chosen = {key(condition.column) for condition in options.where if not condition.negated}
    for column in case.unused:
        kinds = {plain(cell): cell for cell in words_in(column)}
        if options.pool or key(column.name) in chosen or not 1 < len(kinds) <= MAX_GROUPS:
            continue
        if not is_species(column) and not _splits_the_animals(column, case):
            continue
        sizes = np.bincount(column.index, noted(column, case.reading))
        largest = column.levels[sizes.argmax()]
        yield case.reading.found(
            f"The column {column.name!r} splits the animals into {len(kinds)} kinds "
            f"({listed(kinds.values(), 5)}), which were read as one population.",
            cure(f"To take only {largest!r}", where=[f"{column.name}={largest}"]),
            cure("For a population of each", groups=[*options.groups, column.name]),
            confirm("If they are one", keep=[column.name]),
            columns=[column.name],
            kind=POOLED_KINDS,
        )


def _are_names(cells: list[str]) -> bool:
    """Whether cells are words, and not numbers, answers or classes of age."""
    worded = all(any(map(str.isalpha, cell)) for cell in cells)
    return worded and not all(map(is_yes_or_no, cells)) and not any(map(YOUNG.fullmatch, cells))


def _splits_the_animals(column: Column, case: Case) -> bool:
    """Whether recaptures keep their word far more often than chance would have it."""
    if case.roles.layout != "captures" or column.name in case.doubted:
        return False
    known = noted(column, case.reading)
    if known.mean() < 0.8 or has_word(column.name, OF_ONE_POPULATION):
        return False
    cells = [plain(cell) for cell in words_in(column)]
    if not _are_names(cells) and not re.fullmatch(PLACE, key(column.name)):
        return False
    if is_sex(column) or is_tag_colour(column) or len(cells) > len(case.captures.first) / 3:
        return False
    earlier, later = case.captures.steps(known)
    apart = case.captures.occasion[earlier] != case.captures.occasion[later]
    before, after = column.index[earlier[apart]], column.index[later[apart]]
    shares = np.bincount(column.index[known], minlength=len(column.levels)) / known.sum()
    unlikely = np.log(shares[after[before == after]]).sum() < np.log(CHANCE)
    return bool(unlikely and (before != after).sum() <= 0.1 * (1 - shares @ shares) * len(after))
