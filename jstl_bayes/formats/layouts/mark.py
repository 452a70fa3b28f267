"""Files with no headings: MARK's .inp, Cowen's layout, and a history and a count a line."""

import re
from collections.abc import Iterator
from itertools import chain, islice
from urllib.parse import unquote

import numpy as np

from jstl_bayes.formats.columns.cells import frequencies
from jstl_bayes.formats.columns.mark_columns import divide_columns
from jstl_bayes.formats.columns.sightings import PAIRS
from jstl_bayes.formats.columns.strings import read_strings
from jstl_bayes.formats.draft import Draft
from jstl_bayes.formats.reading import Reading, rows_named
from jstl_bayes.formats.sources.table import Column, Row, Table
from jstl_bayes.formats.sources.text import lines

HISTORY = re.compile(r"""["'{(\[]*[0-9A-Za-z.]*[01.][0-9A-Za-z.]*["'})\]]*""")
TITLE = re.compile(r"\W*[^\W\d]{3}|```")


def read_mark(content: bytes, reading: Reading) -> Draft | None:
    """Read records that start with a history. None if the file does not hold such records."""
    top = [text.strip() for _, text, _ in islice(_code(content, reading), 200) if text.strip()]
    terminated = sum(text.endswith(";") for text in top) >= max(len(top) / 3, 1)
    titles: list[Row] = []
    records = _records(content, terminated, titles, reading)
    first = next(records, None)
    if first is None and not titles:
        raise reading.error("there is nothing here but comments. Export the data again.")
    if first is None or not HISTORY.fullmatch(first[1][1]):
        return None
    if titles and not terminated:
        number, words = titles[-1]
        if words != ["```"] and (number == first[0] - 1 or len(words) == len(first[1]) - 1):
            return None  # Those are headings, though not known ones.
    if titles:
        reading.doubts.append(f"Left out as text, not data: {rows_named([n for n, _ in titles])}.")
    names = ["comment", "history", *(str(n) for n in range(2, len(first[1])))]
    table = Table.from_rows(names, _even(first, records, terminated, reading), reading)
    comments, *columns = table.columns
    symbols = set("".join(columns[0].levels).lower())
    if not terminated and len(columns) > 2 and not symbols <= set("0123bur."):
        return None  # The first column is something else, such as an id.
    history, trailing = _join_spaced(columns, reading)
    if trailing:
        plan = divide_columns(history, trailing, reading)
        freq = np.column_stack([frequencies(column, reading) for column in plan.counts])
    else:
        reading.notes.append("A history a line, with no frequency: each is one record.")
        plan, freq = None, np.ones((len(table.rows), 1), dtype=np.int64)
    decoded = read_strings(history, np.abs(freq).sum(axis=1), reading, mark=terminated)
    draft = Draft(decoded, table.rows, freq, ids=_ids(comments, reading))
    if plan:
        draft.groups, draft.group = plan.groups, plan.group
        draft.columns = {name: column.values() for name, column in plan.covariates.items()}
    return draft


def _code(content: bytes, reading: Reading) -> Iterator[tuple[int, str, str]]:
    """Each line's number, its text outside comments, and its first whole /* comment */."""
    opened = 0
    for number, line in enumerate(lines(content), 1):
        text, comment = "", ""
        if opened:
            _, closes, line = line.partition("*/")
            opened = 0 if closes else opened
        while found := re.search(r"/\*|!|#|//", line):
            text += line[: found.start()] + " "
            inside, closes, line = line[found.end() :].partition("*/")
            if found[0] != "/*":
                line = ""
            elif closes:
                comment = comment or inside
            else:
                opened = number
        yield number, text + line, comment
    if opened:
        raise reading.error("a comment opens with /* and is never closed. Add */.", opened)


def _records(
    content: bytes, terminated: bool, titles: list[Row], reading: Reading
) -> Iterator[Row]:
    """Each record's comment and fields. Lines of text above the first are added to ``titles``."""
    blanks = str.maketrans(dict.fromkeys("\"'{}()[]" + ("" if terminated else ",;|"), " "))
    pending: Row | None = None
    started = False
    for number, text, comment in _code(content, reading):
        if text.startswith("```") or (not started and TITLE.match(text) and "00" not in text[:40]):
            titles.append((number, text.translate(blanks).split()))
            continue
        pieces = text.translate(blanks).split(";")
        for position, piece in enumerate(pieces, 1):
            if fields := piece.split():
                started = True
                pending = pending or (number, [comment])
                pending[1].extend(fields)
            if pending and (position < len(pieces) or not terminated):
                yield pending
                pending = None
    if pending:
        reading.notes.append(f"The last record, in row {pending[0]}, has no semicolon.")
        yield pending


def _even(first: Row, rest: Iterator[Row], terminated: bool, reading: Reading) -> Iterator[Row]:
    for number, fields in chain([first], rest):
        if len(fields) != len(first[1]):
            raise reading.error(
                f"this record has {len(fields) - 1} fields, but the one in row {first[0]} has "
                f"{len(first[1]) - 1}. Give every record the same columns"
                f"{', and end each with a semicolon' * terminated}.",
                number,
            )
        yield number, fields


def _join_spaced(columns: list[Column], reading: Reading) -> tuple[Column, list[Column]]:
    """Split off the history, which fills several columns if it has spaces in it."""
    width = max(map(len, columns[0].levels))
    allowed = set(PAIRS) if width == 2 else set("012.")
    count = 0
    while count < len(columns) and {cell.lower() for cell in columns[count].levels} <= allowed:
        count += 1
    if width > 2 or count < 2:
        return columns[0], columns[1:]
    if width == 1:
        if count < len(columns) or any(column.levels == ["1"] for column in columns):
            raise reading.error(
                "with a digit a column and no headings, occasions cannot be told from "
                "frequencies. Add a row of headings, such as t1,t2,t3,freq."
            )
        reading.doubts.append(
            f"There are no headings, and all {count} columns were taken for sightings. If one is "
            "something else, add a row of headings, such as t1,t2,t3,sex."
        )
    cells = [" ".join(row) for row in zip(*(c.values() for c in columns[:count]), strict=True)]
    return Column.of("history", cells, np.arange(len(cells)), columns[0].rows), columns[count:]


def _ids(comments: Column, reading: Reading) -> np.ndarray | None:
    """By MARK's custom, a comment on every record's line names the animal."""
    if reading.stamp.ids:
        return comments.map(unquote).values()
    if "" in comments.levels or len(comments.levels) < len(comments.index):
        return None
    reading.notes.append("The comment on each record's line was taken as its id.")
    return comments.map(lambda text: re.sub(r"^\w+\s*[=:]\s*", "", text)).values()
