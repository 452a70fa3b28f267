"""Which columns, if any, are one for each occasion."""

import re
from collections import Counter

import numpy as np

from jstl_bayes.formats.cells.table import Column, Table
from jstl_bayes.formats.doubt import cure
from jstl_bayes.formats.options import items
from jstl_bayes.formats.reading import Reading
from jstl_bayes.formats.roles.roles import Layout
from jstl_bayes.formats.spelling.headings import Claims, kept_columns, numbered_families, words
from jstl_bayes.formats.spelling.sightings import is_sighting, name_sides_seen, spelling
from jstl_bayes.formats.spelling.tags import TAG_WORDS, look_like_numbers, sample
from jstl_bayes.formats.spelling.words import plain


def claim_occasion_columns(table: Table, claims: Claims, reading: Reading) -> Layout | None:
    """Find numbered columns of sightings or of tag numbers, and say which layout they make."""
    if claims.has("occasion_columns"):
        columns = [table.columns[i] for i in claims.named["occasion_columns"]]
        return "wide numbers" if _hold_tag_numbers(columns) else "wide"
    kept = kept_columns(table.names, reading)
    families = numbered_families(table.names, [i for i in claims.others if i not in kept])
    numbered = [f for f in families if _repeat_tag_numbers([table.columns[i] for i in f])]
    sighted = [
        family
        for family in families
        if family not in numbered and _hold_sightings([table.columns[i] for i in family])
    ]
    if sighted:
        _claim_sightings(table, sighted, claims, reading)
        return "wide"
    if numbered and not (claims.row_a_capture and _animals_recur(table, claims)):
        claims.give("occasion_columns", _only(numbered, table.names, reading))
        return "wide numbers"
    return None


def _hold_sightings(columns: list[Column]) -> bool:
    """Empty cells are no evidence, since columns of notes are mostly empty too."""
    written = sum(int(column.where(spelling).sum()) for column in columns)
    strange = sum(int((~column.where(is_sighting)).sum()) for column in columns)
    cells = [cell for column in columns for cell in sample(column.levels)]
    return strange < written / 4 or name_sides_seen(cells)


def _hold_tag_numbers(columns: list[Column]) -> bool:
    cells = sorted({cell for column in columns for cell in sample(column.levels)})
    if not look_like_numbers(cells):
        return False
    given = sum(c.where(lambda cell: spelling(cell) not in ("", "0", "00")).sum() for c in columns)
    numbers = sum((~column.where(is_sighting)).sum() for column in columns)
    return bool(numbers > given / 2)


def _repeat_tag_numbers(columns: list[Column]) -> bool:
    """Whether codes repeat along their own rows, as tag numbers do and measurements do not."""
    if len(columns) < 3 and not any(re.search(r"\d{4}", column.name) for column in columns):
        return False  # Two columns numbered 1 and 2 are two tags.
    if not _hold_tag_numbers(columns):
        return False
    rows = [[c.levels[c.index[row]] for c in columns] for row in range(len(columns[0].rows))[:500]]
    rows = [[cell for cell in row if plain(cell) not in TAG_WORDS] for row in rows]
    repeating = sum(len(set(row)) < len(row) for row in rows)
    owners = Counter(cell for row in rows for cell in set(row))
    own = sum(count == 1 for count in owners.values())
    return repeating > sum(len(row) > 2 for row in rows) / 2 and own > len(owners) / 2


def _span(family: list[int], names: list[str]) -> str:
    """A family as the value of an option: a range, if nothing else stands within it."""
    if family == list(range(family[0], family[-1] + 1)):
        return ":".join(items([names[i]]).replace(":", "") for i in (family[0], family[-1]))
    return items(names[i] for i in family)


def _only(families: list[list[int]], names: list[str], reading: Reading) -> list[int]:
    if len(families) > 1:
        spans = [_span(family, names) for family in families]
        raise reading.error(
            f"the columns {' and '.join(spans)} could each be the sightings.",
            *(cure(f"If {span} are", occasion_columns=span) for span in spans[:3]),
            columns=[names[i] for family in families for i in family],
        )
    return families[0]


def _claim_sightings(
    table: Table, families: list[list[int]], claims: Claims, reading: Reading
) -> None:
    names = table.names
    family = _only(families, names, reading)
    if claims.row_a_capture and _animals_recur(table, claims):
        span = _span(family, names)
        raise reading.error(
            f"the rows may be captures, or records with their sightings in the columns {span}.",
            cure("For captures", keep=[names[i] for i in family]),
            cure("For records", occasion_columns=span),
            columns=[names[i] for i in family],
        )
    claims.give("occasion_columns", family)
    for i in set(claims.others) - kept_columns(names, reading):
        heading = table.repeats.get(names[i], names[i])
        numbered = any(word.isdecimal() for word in words(heading))
        among = numbered or family[0] < i < family[-1]
        if among and all(map(is_sighting, table.columns[i].levels)):
            raise reading.error(
                f"the column {names[i]!r} may be an occasion, but is not headed like "
                f"{names[family[0]]!r}.",
                cure("If it is not one", keep=[names[i]]),
                cure("If it is", occasion_columns=[names[n] for n in sorted([*family, i])]),
                columns=[names[i]],
            )


def _animals_recur(table: Table, claims: Claims) -> bool:
    """Whether an id or a tag number is in more than one row, as it is with a row a capture."""
    for i in claims.named.get("id") or claims.named.get("tag_columns", []):
        column = table.columns[i]
        given = column.index[column.where(lambda cell: spelling(cell) not in ("", "0"))]
        if len(np.unique(given)) < len(given):
            return True
    return False
