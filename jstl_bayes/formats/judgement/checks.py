"""Every check of a finished reading, in the order in which they may claim a column.

A column that has no role is seldom the subject of more than one doubt, and ``keep`` ends that.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

from jstl_bayes.formats.cells.table import Column
from jstl_bayes.formats.doubt import Doubt, confirm
from jstl_bayes.formats.judgement import (
    ages,
    fates,
    joining,
    kinds,
    record_rows,
    resightings,
    tags,
    timing,
)
from jstl_bayes.formats.judgement.case import Case
from jstl_bayes.formats.reading import Reading
from jstl_bayes.formats.roles.roles import Roles
from jstl_bayes.formats.sightings.draft import Draft
from jstl_bayes.formats.spelling.words import key

type Check = Callable[[Case], Iterable[Doubt]]

UNUSED = "To go on without it"
OF_CAPTURES: tuple[Check, ...] = (
    joining.counted_rows,
    joining.better_joined_otherwise,
    timing.counted_again,
    tags.numbers_put_on,
    tags.numbers_read_elsewhere,
    joining.changing_traits,
    joining.no_recaptures,
    resightings.read_as_captures,
    ages.counted_age,
    ages.named_age,
    fates.never_followed,
    tags.unread_tags,
    tags.two_records_an_animal,
    tags.lost_tags,
    fates.named_fate,
    ages.growing_classes,
    kinds.pooled_kinds,
    fates.other_fates,
    tags.tagging_dates,
)
OF_ANY_TABLE: tuple[Check, ...] = (fates.named_fate, ages.named_age, kinds.pooled_kinds)
OF_RECORDS: tuple[Check, ...] = (
    record_rows.rows_are_captures,
    record_rows.vague_frequency,
    *OF_ANY_TABLE,
    record_rows.lost_tags,
    record_rows.unused_frequency,
)


def contradictions(roles: Roles, draft: Draft, reading: Reading) -> Iterator[Doubt]:
    """The doubts that a reading's own result raises."""
    if roles.layout == "headless" or (reading.stamp.tags and not draft.joined):
        return
    checks = {"captures": OF_CAPTURES, "wide numbers": OF_ANY_TABLE}.get(roles.layout, OF_RECORDS)
    used = draft.joined.roles if draft.joined else roles
    case = Case(used, draft, reading, _open_columns(used, reading))
    for check in checks:
        for doubt in list(check(case)):
            names = [column.name for column in case.open if column.name in doubt.columns]
            if not doubt.speculative:
                case.doubted.update(names)
            if names and not any(cure.confirms for cure in doubt.cures):
                doubt = replace(doubt, cures=(*doubt.cures, confirm(UNUSED, keep=names)))
            yield doubt


def contradictions_of_refusal(roles: Roles | None, reading: Reading) -> Iterable[Doubt]:
    """What may lie behind a refusal, so far as the columns alone can show it."""
    if roles is None or roles.layout != "captures":
        return ()
    return joining.counter_among(roles, _open_columns(roles, reading), reading)


def _open_columns(roles: Roles, reading: Reading) -> list[Column]:
    options = reading.options
    settled = set(map(key, (*options.keep, *options.groups, *options.tag_prefix)))
    return [column for column in roles.others if key(column.name) not in settled]
