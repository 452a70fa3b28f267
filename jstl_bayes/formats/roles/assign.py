"""From cells to roles: the layout of each table, and what each of its columns is."""

from dataclasses import replace

import numpy as np

from jstl_bayes.errors import listed
from jstl_bayes.formats.cells.header import TOP_ROWS, unknown_layout
from jstl_bayes.formats.cells.table import Cells, Table
from jstl_bayes.formats.doubt import confirm, cure
from jstl_bayes.formats.reading import Reading
from jstl_bayes.formats.roles.capture_columns import claim_capture_columns
from jstl_bayes.formats.roles.headless import headless_roles
from jstl_bayes.formats.roles.mark_columns import whole_numbers
from jstl_bayes.formats.roles.occasion_columns import claim_occasion_columns
from jstl_bayes.formats.roles.report import describe_roles, record_uses
from jstl_bayes.formats.roles.roles import Layout, Roles
from jstl_bayes.formats.roles.selection import resighted_rows
from jstl_bayes.formats.roles.sheets import stack_sheets, with_sheet_as_occasion
from jstl_bayes.formats.roles.tag_rows import with_sides_apart, with_tag_rows_paired
from jstl_bayes.formats.roles.values import dead_cells
from jstl_bayes.formats.spelling.dates import looks_like_a_date
from jstl_bayes.formats.spelling.headings import Claims, claim_by_heading, kept_columns, locate
from jstl_bayes.formats.spelling.words import folded, key

TAG_ROLES = ("tag_columns", "new_tags", "more_tags", "tag_present")
CAPTURE_OPTIONS = ("date", "occasion", *TAG_ROLES, "undated", "visits", "resighted")
BINNING_OPTIONS = ("period", "gap", "breaks")
DATE_OPTIONS = ("unit", "date_order", "century")
WORD_OPTIONS = ("no_tag", "unread", "unchecked", "tag_names", "tag_prefix")
TABLE_OPTIONS = ("history", "freq", "id", "lost", "dead", "occasion_columns", "ignore", "keep")
IDLE_OPTIONS: dict[Layout, tuple[str, ...]] = {
    "history": (
        *CAPTURE_OPTIONS,
        *BINNING_OPTIONS,
        *DATE_OPTIONS,
        *WORD_OPTIONS,
        "occasion_columns",
    ),
    "wide": (*CAPTURE_OPTIONS, *BINNING_OPTIONS, *WORD_OPTIONS),
    "wide numbers": (*CAPTURE_OPTIONS, *BINNING_OPTIONS, "codes"),
    "captures": ("codes",),
    "headless": (*CAPTURE_OPTIONS, *BINNING_OPTIONS, *DATE_OPTIONS, *WORD_OPTIONS, *TABLE_OPTIONS),
}
LAYOUT_NOTES: dict[Layout, str] = {
    "history": "A row a record, with its history in one column.",
    "wide numbers": "A row an animal, with its tag numbers in the columns of each occasion.",
    "captures": "A row a capture.",
}


def assign_roles(cells: Cells, reading: Reading) -> Roles:
    """Find the layout and the roles, and tell the user of them."""
    if cells.headless:
        roles = headless_roles(cells.tables[0], cells.headless, reading)
        reading.unused(*["marked"] * (not reading.options.all_marked))
        record_uses(roles, reading)
    else:
        reading.unused("layout", "covariates")
        sheets = {table.sheet: _table_roles(table, reading) for table in cells.tables}
        roles = stack_sheets(sheets, reading) if len(sheets) > 1 else next(iter(sheets.values()))
        if roles.layout in LAYOUT_NOTES:
            reading.notes.append(LAYOUT_NOTES[roles.layout])
        describe_roles(roles, reading)
    if reading.options.dead and "lost" not in roles.named and not cells.headless:
        raise reading.error(
            f"no one column holds {listed(reading.options.dead)}, which the option dead names. "
            "Check the spelling, or name the column with the option lost."
        )
    reading.unused(*IDLE_OPTIONS[roles.layout])
    if unknown := [name for name, _ in reading.options.unknown]:
        locate([column.name for column in roles.others], unknown, reading)
    # Resightings and fates are read from every row, before any is left out.
    if reading.options.resighted and roles.layout == "captures":
        roles = replace(roles, resighted=resighted_rows(roles, reading))
    fates = roles.one("lost")
    return replace(roles, dead=dead_cells(fates, reading)) if fates else roles


def _table_roles(table: Table, reading: Reading) -> Roles:
    claims = claim_by_heading(table.names, reading)
    layout: Layout | None = "history"
    if not claims.has("history"):
        layout = claim_occasion_columns(table, claims, reading)
    if layout:
        claims.release("date", "occasion", *TAG_ROLES, "seen", "visits")
        if layout == "history":
            claims.release("occasion_columns")
        _frequencies_by_group(table, claims, reading)
    else:
        layout = "captures"
        table, claims = _capture_claims(table, claims, reading)
        seen = {key(table.names[i]) for i in claims.named.get("seen", [])}
        if seen & {key(condition.column) for condition in reading.options.resighted}:
            claims.release("seen")  # Where it says no, the animal was still seen.
    if reading.options.dead and not claims.has("lost"):
        _claim_dead(table, claims, reading)
    _refuse_repeated_roles(table, claims, reading)
    for i in claims.named.pop("ignore", []):
        reading.uses[table.names[i]] = "left out, as asked"
    roles = Roles.of(layout, table, claims)
    record_uses(roles, reading, table.names)
    return with_tag_rows_paired(with_sides_apart(roles), reading) if layout == "captures" else roles


def _capture_claims(table: Table, claims: Claims, reading: Reading) -> tuple[Table, Claims]:
    if reading.sheets and (named := with_sheet_as_occasion(table, claims, reading)):
        table = named
        dates = [i for i, c in enumerate(table.columns) if looks_like_a_date(c.levels[-1])]
        known = {"date": dates[0]} if len(dates) == 1 and not claims.has("date") else {}
        claims = claim_by_heading(table.names, reading, True, **known)
    claims = claim_capture_columns(table, claims, reading)
    if not claims.row_a_capture:
        top = [column.values()[:TOP_ROWS].tolist() for column in table.columns]
        raise unknown_layout([table.names, *map(list, zip(*top, strict=True))], reading)
    return table, claims


def _claim_dead(table: Table, claims: Claims, reading: Reading) -> None:
    """The option ``dead`` needs no ``lost``, if only one column holds its words."""
    said = set(map(folded, reading.options.dead))
    found = [i for i in claims.others if not said.isdisjoint(map(folded, table.columns[i].levels))]
    if len(found) == 1:
        claims.give("lost", found)


def _refuse_repeated_roles(table: Table, claims: Claims, reading: Reading) -> None:
    """A heading may repeat if its columns have no role, are the two tags, or are the same."""
    role_of = {table.names[i]: role for role, each in claims.named.items() for i in each}
    columns = dict(zip(table.names, table.columns, strict=True))
    for name, heading in table.repeats.items():
        roles = {role_of.get(name), role_of.get(heading)}
        if (
            roles in ({None}, {"tag_columns"})
            or "ignore" in roles
            or not {name, heading} <= {*columns}
        ):
            continue
        if name in role_of or (columns[name].values() != columns[heading].values()).any():
            raise reading.error(
                f"two columns are headed {heading!r}. Give each its own heading.",
                cure("To leave out the second", ignore=[name]),
                columns=[heading, name],
            )


def _frequencies_by_group(table: Table, claims: Claims, reading: Reading) -> None:
    """``groups`` may name a frequency column for each group, as it does in a MARK file."""
    groups = reading.options.groups
    if len(groups) < 2 or claims.has("freq"):
        return
    positions = locate(table.names, groups, reading)
    numbers = whole_numbers([table.columns[i] for i in positions])
    if len(numbers) < len(positions):
        return
    if (np.count_nonzero(numbers, axis=0) == 1).all():
        claims.give("freq", positions)
    elif not claims.has("id"):
        reading.doubt(
            f"Each row is one record, grouped by the values of {listed(groups)}.",
            cure("If those columns count animals", freq=groups, groups=None),
            confirm("If not", keep=groups),
            columns=[table.names[i] for i in positions],
            settled=kept_columns(table.names, reading) >= set(positions),
        )
