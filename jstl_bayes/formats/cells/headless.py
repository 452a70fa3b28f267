"""Files with no headings: MARK's .inp, Cowen's layout, and a history and a count a line."""

import re
from collections.abc import Iterator
from itertools import chain, islice

from jstl_bayes.formats.cells.table import Cells, Headless, Row, Table
from jstl_bayes.formats.cells.text import lines
from jstl_bayes.formats.doubt import ROWS
from jstl_bayes.formats.reading import Reading

type Line = tuple[int, str, str]

HISTORY = re.compile(r"[2-9A-Za-z]*[01.][0-9A-Za-z.]*")
COMMENT = re.compile(r"/\*|!|#|//")
GROUP_LABEL = re.compile(r"\bglabel\s*\(\s*(\d{1,4})\s*\)\s*=([^;]*);?", re.IGNORECASE)
TITLE = re.compile(r"\W*[^\W\d]{3}|```")


def read_headless(content: bytes, reading: Reading) -> Cells | None:
    """Read records that start with a history. None if the file does not hold such records."""
    top = [text.strip() for _, text, _ in islice(_code(content, reading), 200) if text.strip()]
    terminated = sum(text.endswith(";") for text in top) >= max(len(top) / 3, 1)
    titles: list[Row] = []
    labels: dict[int, str] = {}
    records = _records(
        _without_labels(_code(content, reading), labels), terminated, titles, reading
    )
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
        reading.doubt(f"Left out as text, not data: {ROWS}.", rows=[n for n, _ in titles])
    names = ["comment", "history", *(str(n) for n in range(2, len(first[1])))]
    table = Table.from_rows(names, _even(first, records, terminated, reading), reading)
    symbols = set("".join(table.columns[1].levels).lower())
    if not terminated and len(table.columns) > 3 and not symbols <= set("0123burs."):
        return None  # The first column is something else, such as an id.
    groups = tuple(labels.get(n) or str(n) for n in range(1, max(labels, default=0) + 1))
    return Cells([table], Headless(terminated, groups))


def _code(content: bytes, reading: Reading) -> Iterator[Line]:
    """Each line's number, its text outside comments, and its first whole /* comment */."""
    opened = 0
    for number, line in enumerate(lines(content), 1):
        pieces, comment, start = [], "", 0
        if opened:
            _, closes, line = line.partition("*/")
            opened = 0 if closes else opened
        while found := COMMENT.search(line, start):
            pieces.append(line[start : found.start()])
            end = line.find("*/", found.end()) if found[0] == "/*" else -1
            if end < 0:
                opened = number if found[0] == "/*" else 0
                start = len(line)
            else:
                comment = comment or line[found.end() : end]
                start = end + 2
        pieces.append(line[start:])
        yield number, " ".join(pieces), comment
    if opened:
        raise reading.error("a comment opens with /* and is never closed. Add */.", rows=opened)


def _without_labels(code: Iterator[Line], labels: dict[int, str]) -> Iterator[Line]:
    """The lines without MARK's ``glabel(1)=Males;``, whose names are put in ``labels``."""
    for number, text, comment in code:
        if "=" in text:
            labels |= {int(n): name.strip() for n, name in GROUP_LABEL.findall(text)}
            text = GROUP_LABEL.sub("", text)
        yield number, text, comment


def _records(
    code: Iterator[Line], terminated: bool, titles: list[Row], reading: Reading
) -> Iterator[Row]:
    """Each record's comment and fields. Lines of text above the first are added to ``titles``."""
    blanks = str.maketrans(dict.fromkeys("\"'{}()[]" + ("" if terminated else ",;|"), " "))
    pending: Row | None = None
    started = False
    for number, text, comment in code:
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
                rows=number,
            )
        yield number, fields
