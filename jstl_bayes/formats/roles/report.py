"""Telling the user what was done with each column."""

from collections import Counter
from collections.abc import Sequence

from jstl_bayes.errors import listed
from jstl_bayes.formats.cells.table import Column
from jstl_bayes.formats.options import option
from jstl_bayes.formats.reading import Reading
from jstl_bayes.formats.roles.roles import Roles
from jstl_bayes.formats.spelling.headings import kept_columns
from jstl_bayes.histories.axes import RESERVED

USES = {
    "history": "the histories",
    "freq": "the number of records",
    "id": "the animal's id",
    "group": "the group",
    "recycled_odds": "the odds of being recycled",
    "marked": "the permanent mark",
    "lost": "losses on capture",
    "date": "the date of capture",
    "occasion": "the occasion",
    "visits": "the visit within the occasion",
    "resighted": "whether the animal was seen without a capture",
    "seen": "whether the animal was seen",
    "tag_columns": "a tag",
    "new_tags": "a tag that was put on",
    "more_tags": "further tag numbers that were read",
    "tag_present": "whether a tag was there",
    "occasion_columns": "an occasion's sightings",
}
KEPT = "kept as text, for a model that names it"


def record_uses(roles: Roles, reading: Reading, order: Sequence[str] = ()) -> None:
    """Put each column's use in ``reading.uses``, in the order of the headings."""
    uses = {column.name: USES[role] for role, each in roles.named.items() for column in each}
    uses |= {column.name: KEPT for column in roles.others}
    if len(tags := roles.all("tag_columns")) == 2:
        uses |= {tags[0].name: "the first tag", tags[1].name: "the second tag"}
    for name in order or list(uses):
        reading.uses[name] = uses.get(name) or reading.uses.pop(name)
        reading.roles[name] = None if name in uses else "ignore"
    reading.roles |= {column.name: role for role, each in roles.named.items() for column in each}


def describe_roles(roles: Roles, reading: Reading) -> None:
    """Say which column was taken for what, and which have names or values that need care."""
    parts = [
        f"{role.replace('_', ' ')} in {listed((repr(column.name) for column in each), 4)}"
        for role, each in roles.named.items()
    ]
    reading.notes.append(f"Columns: {'; '.join(parts)}.")
    if roles.others:
        reading.notes.append(f"Kept for grouping: {listed((c.name for c in roles.others), 30)}.")
    if reading.options.ignore:
        reading.notes.append(f"Left out, as asked: {listed(reading.options.ignore, 30)}.")
    for name in (column.name for column in roles.others if column.name in RESERVED):
        reading.notes.append(
            f"In a formula, {name} does not mean the column {name!r}. To use the column there, "
            f"give it another name, as in {option('rename', f'{name}:{name}_class')}."
        )
    for column in roles.others + roles.all("group"):
        _doubt_letter_case(column, reading)


def _doubt_letter_case(column: Column, reading: Reading) -> None:
    levels = column.levels if len(column.levels) <= 30 else []
    spellings = Counter(level.casefold() for level in levels)
    if alike := [level for level in levels if spellings[level.casefold()] > 1]:
        reading.doubt(
            f"In the column {column.name!r}, {listed(alike)} differ only in letter case, and are "
            "kept apart. Spell them alike if they mean the same.",
            columns=[column.name],
            settled=kept_columns([column.name], reading),
        )
