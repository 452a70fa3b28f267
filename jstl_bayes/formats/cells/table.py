"""A table of text, in which each distinct cell of a column is stored, and parsed, only once."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import wraps
from itertools import batched, compress, count
from typing import Any, cast

import numpy as np
from numpy.typing import DTypeLike, NDArray

from jstl_bayes.arrays import Bools, Ints
from jstl_bayes.files import spreadsheet_safe
from jstl_bayes.formats.reading import MAX_COLUMNS, MAX_ROWS, Reading

type Row = tuple[int, list[str]]
"""A row's number, as the user sees it, and its cells."""

INVISIBLE = re.compile("[\u200b\ufeff]")


def is_protected(cell: str) -> bool:
    """Whether an apostrophe keeps a spreadsheet from running this text as a formula."""
    text = cell.lstrip("'")
    return text != cell and spreadsheet_safe(text) != text


def clean(cell: str) -> str:
    """A cell without the padding and protection that files add."""
    if cell.startswith("'") and is_protected(cell):
        return cell[1:]
    if not cell.isascii():
        cell = INVISIBLE.sub("", unicodedata.normalize("NFC", cell).replace("\xa0", " "))
    return cell.strip()


@dataclass(frozen=True)
class Column:
    """Distinct cells (``levels``, sorted and all in use), and each row's position among them."""

    name: str
    levels: list[str]
    index: NDArray[np.int32]
    rows: Ints
    answers: dict[object, Any] = field(default_factory=dict, init=False, compare=False, repr=False)

    @classmethod
    def of(cls, name: str, cells: Sequence[str], index: NDArray[Any], rows: Ints) -> "Column":
        """The column whose rows hold ``cells[index]``. The cells may repeat or go unused."""
        used = np.flatnonzero(np.bincount(index, minlength=len(cells)))
        values = np.array(cells, dtype=object)[used].tolist()
        levels: list[str] = []
        ranks = [0] * len(values)
        for i in sorted(range(len(values)), key=values.__getitem__):
            if not levels or values[i] != levels[-1]:
                levels.append(values[i])
            ranks[i] = len(levels) - 1
        position = np.zeros(len(cells), dtype=np.int32)
        position[used] = ranks
        return cls(name, levels, position[index], rows)

    def map(self, change: Callable[[str], str]) -> "Column":
        changed = [change(level) for level in self.levels]
        if changed == self.levels:
            return self
        return Column.of(self.name, changed, self.index, self.rows)

    def where(self, test: Callable[[str], object]) -> Bools:
        """Which rows hold a cell that passes the test."""
        return np.fromiter(map(bool, map(test, self.levels)), bool, len(self.levels))[self.index]

    def take(self, which: NDArray[Any]) -> "Column":
        """The rows chosen by a mask or by position."""
        index = self.index[which]
        used = np.bincount(index, minlength=len(self.levels)) > 0
        position = np.cumsum(used, dtype=np.int32) - 1
        levels = list(compress(self.levels, used.tolist()))
        return Column(self.name, levels, position[index], self.rows[which])

    def values(self) -> NDArray[Any]:
        return np.array(self.levels, dtype=object)[self.index]

    def parse(self, convert: Callable[[str], Any], dtype: DTypeLike, reading: Reading) -> Any:
        """Convert every cell. ``convert`` raises ValueError: a sentence's end, and any cures."""
        return np.array(self.parse_levels(convert, reading), dtype=dtype)[self.index]

    def parse_levels[T](self, convert: Callable[[str], T], reading: Reading) -> list[T]:
        """Convert each distinct cell, or raise an error that names the rows of a bad one."""
        values = []
        for position, level in enumerate(self.levels):
            try:
                values.append(convert(level))
            except ValueError as error:
                cell = repr(level[:80]) if level else "an empty cell"
                raise reading.error(
                    f"{cell} in column {self.name!r} {error.args[0]}",
                    *error.args[1:],
                    rows=self.rows[self.index == position],
                    columns=[self.name],
                ) from None
        return values


def remembered[T](question: Callable[[Column], T]) -> Callable[[Column], T]:
    """Ask this of a column only once, however many readings are tried. Never change the answer."""

    @wraps(question)
    def ask(column: Column) -> T:
        if question not in column.answers:
            column.answers[question] = question(column)
        return cast(T, column.answers[question])

    return ask


@dataclass(frozen=True)
class Table:
    """Named columns of text, and the number of each row in the source."""

    columns: list[Column]
    rows: Ints
    sheet: str = ""
    repeats: Mapping[str, str] = field(default_factory=dict)
    """The columns that were renamed because their heading repeats, each with that heading."""

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    @classmethod
    def from_rows(cls, names: Sequence[str], rows: Iterable[Row], reading: Reading) -> "Table":
        """Gather rows a batch at a time, so that their cells are never all held as strings."""
        width = len(names)
        reading.limit(width, MAX_COLUMNS, "columns")
        seen: list[dict[str, int]] = [defaultdict(count().__next__) for _ in names]
        parts = [[np.zeros(0, dtype=np.int32)] for _ in names]
        numbers: list[int] = []
        for batch in batched(rows, 500):
            numbers += [number for number, _ in batch]
            reading.limit(len(numbers), MAX_ROWS, "rows")
            cells = [row if len(row) == width else _fit(n, row, width, reading) for n, row in batch]
            for known, part, column in zip(seen, parts, zip(*cells, strict=True), strict=True):
                part.append(np.fromiter(map(known.__getitem__, column), np.int32, len(column)))
        row_numbers = np.array(numbers, dtype=np.int64)
        columns = []
        for name in names:
            levels = [clean(cell) for cell in seen.pop(0)]
            columns.append(Column.of(name, levels, np.concatenate(parts.pop(0)), row_numbers))
        return cls(columns, row_numbers)

    def take(self, keep: Bools) -> "Table":
        if keep.all():
            return self
        rows = self.rows[keep]
        columns = [Column.of(c.name, c.levels, c.index[keep], rows) for c in self.columns]
        return replace(self, columns=columns, rows=rows)


@dataclass(frozen=True)
class Headless:
    """What a file without headings says of its columns, which are a comment and then fields."""

    terminated: bool
    """Whether records end in semicolons, as MARK's do."""
    group_labels: tuple[str, ...] = ()


@dataclass(frozen=True)
class Cells:
    """What the first stage hands on: a table, or one for each sheet of a workbook."""

    tables: list[Table]
    headless: Headless | None = None


def stacked(name: str, parts: Sequence[Column]) -> Column:
    """One column of several, end to end."""
    starts = np.cumsum([0, *(len(part.levels) for part in parts)])
    return Column.of(
        name,
        [level for part in parts for level in part.levels],
        np.concatenate([part.index + start for part, start in zip(parts, starts, strict=False)]),
        np.concatenate([part.rows for part in parts]),
    )


def constant(name: str, cell: str, rows: Ints) -> Column:
    """A column with the same cell in every row."""
    return Column(name, [cell], np.zeros(len(rows), dtype=np.int32), rows)


def _fit(number: int, cells: list[str], width: int, reading: Reading) -> list[str]:
    if cells and cells[0].startswith("#") and len(cells) > width:
        cells = cells[:1]
    if any(cell.strip() for cell in cells[width:]):
        raise reading.error(
            f"there are {len(cells)} cells under {width} headings. Put quotes round any cell "
            "that holds the separator, or give each column a heading.",
            rows=[number],
        )
    return cells[:width] + [""] * (width - len(cells))
