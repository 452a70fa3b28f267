"""From roles to a draft, by the layout."""

from functools import partial

from jstl_bayes.formats.occasions.occasions import capture_occasions
from jstl_bayes.formats.occasions.selection import select_occasions
from jstl_bayes.formats.occasions.visits import by_visit
from jstl_bayes.formats.options import Condition
from jstl_bayes.formats.reading import Reading
from jstl_bayes.formats.roles.roles import Roles
from jstl_bayes.formats.sightings.captures import read_captures
from jstl_bayes.formats.sightings.draft import Draft
from jstl_bayes.formats.sightings.record_rows import read_records
from jstl_bayes.formats.sightings.strings import read_strings
from jstl_bayes.formats.sightings.wide import as_captures, read_wide
from jstl_bayes.formats.spelling.words import key


def read_sightings(
    roles: Roles, conditions: list[Condition], reading: Reading
) -> tuple[Draft, list[Condition]]:
    """The draft, and those conditions of ``where`` that must wait for the finished records."""
    if roles.layout == "wide":
        return read_wide(roles, reading), conditions
    if roles.layout in ("history", "headless"):
        (history,) = roles.named["history"]
        strings = partial(read_strings, history, reading=reading, mark=roles.terminated)
        return read_records(roles, strings, reading), conditions
    if roles.layout == "captures":
        when = capture_occasions(roles, reading)
    else:
        roles, when = as_captures(roles, reading)
    left = [condition for condition in conditions if key(condition.column) != "occasion"]
    for condition in conditions:
        if condition not in left:
            roles, when = select_occasions(roles, when, condition, reading)
    if reading.options.visits and roles.layout == "captures":
        when = by_visit(when, roles, reading)
    return read_captures(roles, when, reading), left
