"""From what is chosen in a form to the reader's options, and back."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from jstl_bayes.app.sheet import Sheet
from jstl_bayes.errors import InputError
from jstl_bayes.formats.options import PERIODS, Condition, ReadOptions, items
from jstl_bayes.formats.roles.report import USES

ONE_COLUMN = ("history", "id", "marked", "lost", "date", "occasion", "visits")
MANY_COLUMNS = ("freq", "tag_columns", "new_tags", "more_tags", "tag_present", "occasion_columns")
LISTS = {"group": "groups", "keep": "keep", "ignore": "ignore"} | {r: r for r in MANY_COLUMNS}
"""The roles whose option lists columns, each with that option. Any other is given by a heading."""
WORDS = USES | {"keep": "kept as text", "ignore": "left out"}
MENU = [role for role in WORDS if role != "resighted"]  # That one needs words, and has a question.


def role_of(sheet: Sheet, column: str) -> str:
    if items([column]) in sheet.options.groups:
        return sheet.checked.roles.get(column) or "group"
    return sheet.checked.roles.get(column) or "keep"


def _without(options: ReadOptions, column: str) -> ReadOptions:
    """The options, less any that give this column a role."""
    changes: dict = {role: None for role in ONE_COLUMN if getattr(options, role) == column}
    for option in LISTS.values():
        changes[option] = tuple(n for n in getattr(options, option) if n != items([column]))
    changes["resighted"] = tuple(each for each in options.resighted if each.column != column)
    return replace(options, **changes)


def with_roles(sheet: Sheet, wanted: Mapping[str, str]) -> ReadOptions:
    """The options that give these columns these roles. Only what changes becomes an option."""
    present = {column.name: role_of(sheet, column.name) for column in sheet.columns()}
    changed = {name: role for name, role in wanted.items() if present.get(name, role) != role}
    options = sheet.options
    for name in changed:
        options = _without(options, name)
    for name, role in changed.items():
        if role in ONE_COLUMN:
            if rivals := [n for n in changed if changed[n] == role and n != name]:
                raise InputError(f"Only one of {name!r} and {rivals[0]!r} can be {WORDS[role]}.")
            options = options.amended({role: name})
        elif role in LISTS:
            options = options.amended({LISTS[role]: items([*getattr(options, LISTS[role]), name])})
        else:
            options = options.amended({"rename": f"{items([name])}:{role}"})
    # An option lists all the columns of its role, so those that the reader found go in as well.
    for role in {*changed.values(), *(present[name] for name in changed)} & {*MANY_COLUMNS}:
        names = [name for name, each in (present | changed).items() if each == role]
        options = with_option(options, role, items(names))
    return options


def with_option(options: ReadOptions, name: str, value: object) -> ReadOptions:
    """The options with this one replaced, or taken away if its value is empty."""
    return ReadOptions.parse(options.given() | {name: value or None})


def is_ticked(conditions: Iterable[Condition], column: str, value: str) -> bool:
    return any(
        each.column == column and not each.negated and items([value]).strip() in each.values
        for each in conditions
    )


def with_ticks(sheet: Sheet, options: ReadOptions, name: str, ticks: list[str]) -> ReadOptions:
    """Set an option of conditions. A tick is the places of a column and a value in the kinds."""
    conditions = present = list(getattr(options, name))
    for place, (column, values) in enumerate(sheet.kinds().items()):
        ticked = [value for i, value in enumerate(values) if f"{place}-{i}" in ticks]
        if ticked != [value for value in values if is_ticked(conditions, column, value)]:
            conditions = [each for each in conditions if each.column != column]
            conditions += [Condition(column, (items(ticked),))] if ticked else []
    return options if conditions == present else with_option(options, name, [*map(str, conditions)])


def binning_of(options: ReadOptions) -> str:
    return options.period or next((name for name in ("gap", "breaks") if options.has(name)), "")


def with_binning(options: ReadOptions, form: Mapping[str, str]) -> ReadOptions:
    """How dates become occasions: by a period, a gap or breaks, or as the reader thinks best."""
    way = form.get("way", "")
    changes: dict[str, object] = dict.fromkeys(("period", "gap", "breaks"))
    if way:
        changes |= {"period": way} if way in PERIODS else {way: form.get(way, "")}
    return options.amended(changes)


def with_resightings(sheet: Sheet, options: ReadOptions, ticks: list[str] | None) -> ReadOptions:
    """``ticks`` is None if no animal was only seen."""
    if ticks is None:
        return with_option(options, "resighted", None)
    if not (options := with_ticks(sheet, options, "resighted", ticks)).resighted:
        raise InputError("Tick the words that mark the resightings, or say that there were none.")
    return options


def marks_of(sheet: Sheet) -> str:
    """``all``, ``column:NAME``, or nothing if no animal has a permanent mark."""
    if sheet.options.all_marked:
        return "all"
    columns = (name for name, role in sheet.checked.roles.items() if role == "marked")
    return next((f"column:{name}" for name in columns), "")


def with_marks(sheet: Sheet, wanted: str) -> ReadOptions:
    if wanted == (present := marks_of(sheet)):
        return sheet.options
    roles = {present.removeprefix("column:"): "keep"} if present.startswith("column:") else {}
    if wanted.startswith("column:"):
        return with_roles(sheet, roles | {wanted.removeprefix("column:"): "marked"})
    return with_option(with_roles(sheet, roles), "marked", wanted)
