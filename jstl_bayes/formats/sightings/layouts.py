"""From roles to a draft, by the layout."""

from jstl_bayes.formats.reading import Reading
from jstl_bayes.formats.roles.roles import Roles
from jstl_bayes.formats.sightings.captures import read_captures
from jstl_bayes.formats.sightings.draft import Draft
from jstl_bayes.formats.sightings.occasions import capture_occasions
from jstl_bayes.formats.sightings.record_rows import read_records
from jstl_bayes.formats.sightings.strings import read_strings
from jstl_bayes.formats.sightings.wide import as_captures, read_wide


def read_sightings(roles: Roles, reading: Reading) -> Draft:
    if roles.layout == "captures":
        return read_captures(roles, capture_occasions(roles, reading), reading)
    if roles.layout == "wide numbers":
        return read_captures(*as_captures(roles, reading), reading)
    if roles.layout == "wide":
        return read_wide(roles, reading)
    (history,) = roles.named["history"]
    return read_records(
        roles, lambda freq: read_strings(history, freq, reading, roles.terminated), reading
    )
