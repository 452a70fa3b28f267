"""Checks of a table that was read with a row a record."""

from collections.abc import Iterator

import numpy as np

from jstl_bayes.formats.cells.header import are_dates_or_years
from jstl_bayes.formats.cells.table import Column
from jstl_bayes.formats.doubt import ROWS, Cure, Doubt, confirm, cure
from jstl_bayes.formats.judgement.case import Case
from jstl_bayes.formats.roles.looks import code_shape, holds_numbers, recurs
from jstl_bayes.formats.spelling.dates import looks_like_a_date
from jstl_bayes.formats.spelling.headings import PRESENCE_WORD, TAG_WORD, has_word
from jstl_bayes.formats.spelling.tags import sample
from jstl_bayes.formats.spelling.words import WHOLE, key


def rows_are_captures(case: Case) -> Iterator[Doubt]:
    """One animal in several rows, perhaps because its tags' columns were taken for occasions."""
    sightings = case.roles.all("occasion_columns")
    guessed = len(sightings) == 2 and not case.reading.options.occasion_columns
    tags = guessed and all(has_word(column.name, TAG_WORD) for column in sightings)
    codes = [c for c in case.open if holds_numbers(c) and (tags or code_shape(c))]
    codes.sort(key=lambda column: (not code_shape(column), -len(column.levels)))
    for column in case.roles.all("id") or codes[: int(guessed)]:
        repeated = (np.bincount(column.index) > 1)[column.index] & column.where(bool)
        cures = list(_as_captures(column, tags, case))
        if repeated.any() and (cures or "id" in case.roles.named):
            told = "Each row was counted as a record of its own. Merge any that are the same."
            yield case.reading.found(
                f"Ids repeat in {column.name!r} ({ROWS})." + ("" if cures else f" {told}"),
                *cures,
                rows=column.rows[repeated],
                columns=[column.name],
                contradictions=int(repeated.sum()),
            )


def _as_captures(ids: Column, tags: bool, case: Case) -> Iterator[Cure]:
    sightings = [column.name for column in case.roles.all("occasion_columns")]
    for time in case.open:
        if not sightings or not are_dates_or_years(time.levels) or not recurs(ids, time):
            continue
        dated = any(map(looks_like_a_date, sample(time.levels)))
        if dated or tags:
            when = {"date" if dated else "occasion": time.name}
            rest = {"tag_columns" if len(sightings) == 2 else "keep": sightings}
            yield cure("If each row is a capture", tags, id=ids.name, **when, **rest)
            return


def vague_frequency(case: Case) -> Iterator[Doubt]:
    """Only a vague heading, such as "n", is in doubt."""
    count, freq = case.roles.one("freq"), case.draft.freq
    if not count or case.reading.options.freq or key(count.name).startswith("freq"):
        return
    captures = np.count_nonzero(case.draft.decoded.sightings, axis=1)
    totals = len(captures) > 3 and (freq[:, 0] == captures).all()
    if np.abs(freq).max() > 1 and (totals or "id" in case.roles.named):
        sign = "equals each row's captures" if totals else "stands beside an id"
        yield case.reading.found(
            f"The column {count.name!r} was taken for a number of animals, though it {sign}.",
            confirm(freq=[count.name]),
            cure("If it is something else", keep=[count.name]),
            columns=[count.name],
        )


def unused_frequency(case: Case) -> Iterator[Doubt]:
    """Whole numbers beside histories that seldom repeat."""
    if "freq" in case.roles.named or "id" in case.roles.named:
        return
    for column in case.open:
        whole = all(map(WHOLE.fullmatch, column.levels)) and not set(column.levels) <= {"0", "1"}
        if not whole or column.name.startswith("unnamed"):
            continue
        sightings = case.draft.decoded.sightings
        histories = np.ascontiguousarray(sightings).view(f"V{sightings.shape[1]}")
        if len(np.unique(histories)) >= len(histories) / 2:
            yield case.reading.found(
                "No frequency column was found, so each row is one record.",
                cure(f"If {column.name!r} counts animals", freq=[column.name]),
                columns=[column.name],
            )
        return


def lost_tags(case: Case) -> Iterator[Doubt]:
    """Beside histories of one digit an occasion, a column that tells of tags being lost."""
    for column in case.open:
        about_tags = has_word(column.name, TAG_WORD) and has_word(column.name, PRESENCE_WORD)
        if case.draft.decoded.tags == 1 and about_tags and len(column.levels) > 1:
            yield case.reading.found(
                f"The column {column.name!r} was not used, and the histories show no tag loss. If "
                "it tells of lost tags, write them into histories with two digits an occasion.",
                columns=[column.name],
            )
