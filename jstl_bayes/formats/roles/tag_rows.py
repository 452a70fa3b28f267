"""Tables of captures that give the side of a tag in a cell, and not by its column."""

from dataclasses import replace
from functools import partial

import numpy as np

from jstl_bayes.formats.cells.table import Column
from jstl_bayes.formats.reading import Reading
from jstl_bayes.formats.roles.looks import given, holds_numbers
from jstl_bayes.formats.roles.roles import Roles
from jstl_bayes.formats.spelling.sightings import SIDES_SEEN, name_sides_seen
from jstl_bayes.formats.spelling.tags import SIDE_WORDS, sample
from jstl_bayes.formats.spelling.words import key, plain


def with_sides_apart(roles: Roles) -> Roles:
    """Make a column for each tag of one that says which were seen, as in ``LR``."""
    tags = roles.all("tag_columns")
    if len(tags) != 1 or not name_sides_seen(sample(tags[0].levels)):
        return roles

    def state(cell: str, side: int) -> str:
        return SIDES_SEEN[key(cell)][side] if key(cell) in SIDES_SEEN else cell

    pair = [tags[0].map(partial(state, side=side)) for side in (0, 1)]
    return replace(roles, named=roles.named | {"tag_columns": pair})


def with_tag_rows_paired(roles: Roles, reading: Reading) -> Roles:
    """Join each animal's rows of one date, if a column gives the side of each row's tag."""
    ids, tags = roles.one("id"), roles.all("tag_columns")
    sides = [
        c for c in roles.others if {SIDE_WORDS.get(plain(cell)) for cell in c.levels[:9]} == {0, 1}
    ]
    if not ids or len(tags) != 1 or len(sides) != 1 or not holds_numbers(tags[0]):
        return roles
    time = roles.one("date") or roles.named["occasion"][0]
    visits = np.where(given(ids), ids.index.astype(np.int64), -1 - np.arange(len(roles.rows)))
    _, first, visit = np.unique(
        visits * len(time.levels) + time.index, return_index=True, return_inverse=True
    )
    side = sides[0].parse(lambda cell: SIDE_WORDS[plain(cell)], np.int64, reading)
    number = np.full((2, len(first)), len(tags[0].levels))
    number[side, visit] = tags[0].index
    if not (number < len(tags[0].levels)).all(axis=0).any():
        return roles
    if (clash := number[side, visit] != tags[0].index).any():
        raise reading.error(
            "the animal has two tag numbers on one side at one time. Keep the one it left with.",
            rows=roles.rows[np.isin(visit, visit[clash])],
        )
    reading.notes.append(f"A row is a tag, and {sides[0].name!r} gives its side.")
    reading.uses[sides[0].name] = "the side of the row's tag"
    paired = replace(roles, others=[c for c in roles.others if c is not sides[0]]).take(first)
    cells = [*tags[0].levels, ""]
    paired.named["tag_columns"] = [
        Column.of(tags[0].name, cells, each, paired.rows) for each in number
    ]
    return paired
