"""Columns that say that some animals were only seen, and not caught."""

import re
from collections.abc import Iterator

from jstl_bayes.errors import listed
from jstl_bayes.formats.cells.table import Column
from jstl_bayes.formats.doubt import Doubt, confirm, counted, cure
from jstl_bayes.formats.judgement.case import Case
from jstl_bayes.formats.options import items
from jstl_bayes.formats.spelling.tags import FEW_LEVELS
from jstl_bayes.formats.spelling.words import NO, YES, is_yes_or_no, key, plain
from jstl_bayes.warning_kinds.of_data import RESIGHTINGS_AS_CAPTURES

ONLY_SEEN = re.compile(
    r"(live|tag|field|pit)?(resight\w*|sight(ed|ings?)|antennae?|telescope|binoculars"
    r"|(seen|observed|sighted|detected)only|onlyseen|not(caught|captured|handled))\w*"
    r"|seen|observed|observation|visual"
)
HANDLED = re.compile(r"handled|inhand|trapped")


def read_as_captures(case: Case) -> Iterator[Doubt]:
    """Words for a resighting, in rows that seldom start a record."""
    options = case.reading.options
    fates = [] if options.lost else case.roles.all("lost")
    for column in [] if options.resighted else [*case.open, *fates]:
        said = _only_seen(column)
        rows = column.where(said.__contains__)
        if not rows.any() or rows[case.captures.first].sum() > rows.sum() / 2:
            continue
        settle = (
            {"lost": column.name} if column is case.roles.one("lost") else {"keep": [column.name]}
        )
        yield case.reading.found(
            f"The column {column.name!r} says {listed(map(repr, said), 5)} in "
            f"{counted(rows.sum(), 'row')}, which were read as captures. If an animal with no tag "
            "could not have been tagged then, this makes N far too low.",
            cure("If they are resightings", resighted=f"{column.name}={items(said)}"),
            confirm("If they are captures", **settle),
            rows=column.rows[rows],
            columns=[column.name],
            kind=RESIGHTINGS_AS_CAPTURES,
        )


def _only_seen(column: Column) -> list[str]:
    """The cells that may mean a resighting, by their own words or by the heading's."""
    if len(column.levels) > FEW_LEVELS:
        return []
    if not all(map(is_yes_or_no, column.levels)):
        return [cell for cell in column.levels if ONLY_SEEN.fullmatch(key(cell))]
    heading = key(column.name)
    meaning = NO if HANDLED.fullmatch(heading) else YES if ONLY_SEEN.fullmatch(heading) else ()
    return [cell for cell in column.levels if plain(cell) in meaning]
