"""Roles that the values give to columns in a table with a row a capture.

A column is given a role here only where its heading and its values agree, or where the table
could not be read without it. Any other that looks as if it matters raises a doubt later.
"""

import re
from collections import defaultdict

import numpy as np

from jstl_bayes.errors import listed
from jstl_bayes.formats.cells.header import are_dates_or_years
from jstl_bayes.formats.cells.table import Column, Table
from jstl_bayes.formats.doubt import confirm, cure
from jstl_bayes.formats.reading import Reading
from jstl_bayes.formats.roles.looks import (
    code_shape,
    dead_words,
    follows_animals,
    given,
    holds_numbers,
    holds_states,
    meetings,
    numbered,
    recurs,
    written,
)
from jstl_bayes.formats.spelling.dates import looks_like_a_date
from jstl_bayes.formats.spelling.headings import (
    FATE_WORD,
    ORDINALS,
    PRESENCE_WORD,
    SIDES,
    TAG_WORD,
    Claims,
    claim_by_heading,
    has_word,
    kept_columns,
    side_of,
    spaced_words,
)
from jstl_bayes.formats.spelling.tags import STATE_WORDS, look_like_numbers, sample, shape
from jstl_bayes.formats.spelling.words import plain

NEW_WORD = r"new\w*|retag\w*|replace\w*|applied|added"
FILLER_WORD = r"animal|capture|release|at|on|of|final|or"


def claim_capture_columns(table: Table, claims: Claims, reading: Reading) -> Claims:
    """Complete the claims that the headings made."""
    if not claims.has("date", "occasion"):
        claims = _with_time(table, claims, reading)
    if not claims.has("date", "occasion"):
        return claims
    kept = kept_columns(table.names, reading)

    def free() -> dict[int, Column]:
        return {i: table.columns[i] for i in claims.others if i not in kept}

    if not claims.has("new_tags"):
        _claim_new_tags(free(), claims)
    if not claims.has("tag_columns"):
        _claim_sided_tags(table, free(), claims)
    if not claims.has("tag_columns", "id") and (reading.options.marked or not claims.has("marked")):
        _guess_tags(table, free(), claims, reading)
    if claims.has("new_tags") and not claims.has("tag_columns"):
        _claim_old_tags(free(), claims)
    tags = [table.columns[i] for i in claims.named.get("tag_columns", [])]
    if not claims.has("tag_present") and any(map(holds_numbers, tags)):
        _claim_presence(free(), len(tags), claims)
    if not claims.has("lost") and not reading.options.dead:
        _claim_fate(free(), claims)
    return claims


def _with_time(table: Table, claims: Claims, reading: Reading) -> Claims:
    """Look for dates, or else for years, under headings that do not say so."""
    free = sorted(set(claims.others) - kept_columns(table.names, reading))
    timed = [i for i in free if are_dates_or_years(table.columns[i].levels)]
    dated = [i for i in timed if any(map(looks_like_a_date, sample(table.columns[i].levels)))]
    full = [i for i in timed if written(table.columns[i]).mean() > 0.5]
    if full and not set(full) & set(dated) and not reading.options.undated:
        timed, dated = full, []  # Dates that few rows have are of something else, as a recovery.
    role, found = ("date", dated) if dated else ("occasion", timed)
    if not found:
        return claims
    name = table.names[max(found, key=lambda i: len(table.columns[i].levels))]
    if len(found) > 1:
        names = sorted((table.names[i] for i in found), key=lambda other: other != name)
        raise reading.error(
            f"{listed(map(repr, names))} could each be the {role} of capture. If they are "
            "different captures, give each capture a row of its own.",
            *(cure(f"If it is {each!r}", False, **{role: each}) for each in names[:3]),
            columns=names,
        )
    if not dated:
        reading.doubt(
            f"The column {name!r} holds years, and was taken for the occasion of capture.",
            confirm(occasion=name),
            columns=[name],
        )
    return claim_by_heading(table.names, reading, True, **{role: found[0]})


def _sided_pairs(columns: dict[int, Column]) -> list[list[int]]:
    """Pairs of columns whose headings differ only in the side, the first tag's first."""
    by_stem: dict[tuple[str, ...], dict[int, int]] = defaultdict(dict)
    for i, column in columns.items():
        if (side := side_of(column.name)) is not None:
            stem = (w for w in spaced_words(column.name) if w not in (*SIDES, *ORDINALS))
            by_stem[tuple(stem)][side] = i
    return [[pair[0], pair[1]] for pair in by_stem.values() if len(pair) == 2]


def _claim_new_tags(free: dict[int, Column], claims: Claims) -> None:
    new = [i for i, c in free.items() if has_word(c.name, NEW_WORD) and holds_numbers(c)]
    new = [i for i in new if has_word(free[i].name, f"{TAG_WORD}|{'|'.join(SIDES)}|new|retag\\w*")]
    new = [i for i in new if _never_repeats(free[i]) or side_of(free[i].name) is not None]
    if 0 < len(new) <= 2:
        claims.give("new_tags", sorted(new, key=lambda i: side_of(free[i].name) or 0))


def _never_repeats(column: Column) -> bool:
    """Whether each number is written about once, as it is when a tag is put on."""
    rows = numbered(column)
    return len(np.unique(column.index[rows])) >= 0.9 * int(rows.sum())


def _claim_sided_tags(table: Table, free: dict[int, Column], claims: Claims) -> None:
    """Columns such as L and R, with tag numbers or, beside an id, with 1 and 0."""
    who = [table.columns[claims.named[role][0]] for role in ("id", "marked") if claims.has(role)]
    pairs = _sided_pairs({i: column for i, column in free.items() if holds_numbers(column)})
    pairs = [pair for pair in pairs if _are_tags(free[pair[0]], free[pair[1]], who)]
    if len(pairs) == 2 and not claims.has("new_tags"):
        # The tags put on are written once each. The tags on release are the fuller pair.
        once = [pair for pair in pairs if all(_never_repeats(free[i]) for i in pair)]
        fuller = max(pairs, key=lambda pair: sum(numbered(free[i]).sum() for i in pair))
        shared = set(free[pairs[0][0]].levels) & set(free[pairs[1][0]].levels)
        if look_like_numbers(sorted(shared)):
            claims.give("new_tags", new := once[0] if len(once) == 1 else fuller)
            pairs.remove(new)
    if not pairs and who:
        about_tags = f"{TAG_WORD}|presen\\w+|{'|'.join(SIDES)}|[12]"
        states = {
            i: column
            for i, column in free.items()
            if holds_states(column)
            and all(re.fullmatch(about_tags, word) for word in spaced_words(column.name))
        }
        pairs = _sided_pairs(states)
    if len(pairs) == 1:
        claims.give("tag_columns", pairs[0])


def _are_tags(first: Column, second: Column, who: list[Column]) -> bool:
    """Two measurements, such as the lengths of both wings, do not follow the animals."""
    if who and len(who[0].levels) > 3:
        return any(follows_animals(tag, who[0].index, given(who[0])) for tag in (first, second))
    lettered = any("A" in shape(cell) and "9" in shape(cell) for cell in sample(first.levels))
    return lettered or follows_animals(second, first.index, numbered(first))


def _claim_old_tags(free: dict[int, Column], claims: Claims) -> None:
    """Beside new tags and an id, the old ones. If there are none, the new are all there is."""
    old = [i for i, c in free.items() if has_word(c.name, TAG_WORD) and holds_numbers(c)]
    if len(old) == 1:
        claims.give("tag_columns", old)
    else:
        claims.release("new_tags")


def _guess_tags(table: Table, free: dict[int, Column], claims: Claims, reading: Reading) -> None:
    """With nothing else to know an animal by, take the codes that are met again."""
    time = table.columns[(claims.named.get("date") or claims.named["occasion"])[0]]
    numbers = [i for i, column in free.items() if holds_numbers(column)]
    alone = len(numbers) <= 2 and (claims.has("new_tags") or bool(reading.sheets))
    numbers = [i for i in numbers if alone or recurs(free[i], time)]
    if not numbers:
        return
    best, *rest = sorted(numbers, key=lambda i: _likeness_to_tags(free[i], time), reverse=True)
    partners = [
        i
        for i in numbers
        if i != best and (alone or follows_animals(free[i], free[best].index, numbered(free[best])))
    ]
    found = sorted([best, *partners[:1]])
    claims.give("tag_columns", found)
    if len(numbers) > len(found) or not all(has_word(free[i].name, TAG_WORD) for i in found):
        names = [free[i].name for i in found]
        rivals = [free[i].name for i in rest if i not in found and code_shape(free[i])][:2]
        reading.doubt(
            f"Tag numbers were taken to be in {listed(map(repr, names))}, by the values.",
            confirm(tag_columns=names),
            *(cure(f"If they are in {name!r}", tag_columns=[name]) for name in rivals),
            columns=[*names, *rivals],
        )


def _likeness_to_tags(column: Column, time: Column) -> tuple[bool, bool, int]:
    """A tag is seldom met twice at one time, whereas two animals often measure the same."""
    once_a_time = meetings(column, time, given(column)) >= 0.95 * given(column).sum()
    return has_word(column.name, TAG_WORD), bool(once_a_time), len(column.levels)


def _claim_presence(free: dict[int, Column], n_tags: int, claims: Claims) -> None:
    """Columns such as ``right_present``, which say whether a numbered tag was still there."""

    def is_about_a_tag(column: Column) -> bool:
        vocabulary = f"{TAG_WORD}|{PRESENCE_WORD}|{'|'.join(SIDES)}|[12]|status|state|is"
        in_words = any(plain(cell) in STATE_WORDS for cell in column.levels)
        return (
            all(re.fullmatch(vocabulary, word) for word in spaced_words(column.name))
            and (in_words or has_word(column.name, PRESENCE_WORD))
            and not has_word(column.name, "read")
            and (
                side_of(column.name) is not None if n_tags == 2 else has_word(column.name, TAG_WORD)
            )
        )

    found = [i for i, column in free.items() if holds_states(column) and is_about_a_tag(column)]
    if found and len({side_of(free[i].name) for i in found}) == len(found) <= n_tags:
        claims.give("tag_present", found)


def _claim_fate(free: dict[int, Column], claims: Claims) -> None:
    """A column such as ``status``, in which some animals are dead."""
    found = [
        i
        for i, column in free.items()
        if all(re.fullmatch(f"{FATE_WORD}|{FILLER_WORD}", w) for w in spaced_words(column.name))
        and dead_words(column)
    ]
    if len(found) == 1:
        claims.give("lost", found)
