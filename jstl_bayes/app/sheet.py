"""The user's file, and one reading of it, laid out for the page."""

import re
import unicodedata
from dataclasses import dataclass, field
from functools import cached_property, partial
from pathlib import Path

import numpy as np

from jstl_bayes.arrays import Ints
from jstl_bayes.errors import InputError
from jstl_bayes.formats.cells.load import load_file
from jstl_bayes.formats.cells.table import Cells, Column, Table
from jstl_bayes.formats.checked import Checked
from jstl_bayes.formats.doubt import Doubt
from jstl_bayes.formats.judgement.attempt import Attempt, Source
from jstl_bayes.formats.judgement.verdict import judged
from jstl_bayes.formats.occasions.occasions import Occasions
from jstl_bayes.formats.options import ReadOptions
from jstl_bayes.formats.read import told
from jstl_bayes.formats.reading import SHEET_ROWS
from jstl_bayes.formats.roles.report import USES

TOP_ROWS, DOUBTED_ROWS = 6, 4  # that are shown
MOST_KINDS = 30  # values in a column, beyond which they are not offered as choices
LONGEST_NAME = 60
BY_YEAR: dict[str, object] = {"period": "year", "gap": None, "breaks": None}


def plain_name(name: str) -> str:
    """The last part of a name, as one that no system takes for a path, a device or a flag."""
    name = unicodedata.normalize("NFC", re.split(r"[/\\]", name)[-1])
    name = re.sub(r"[^\w .()-]", "_", name)[-LONGEST_NAME:]
    name = name.lstrip(" .-").rstrip(" .") or "data"
    return f"_{name}" if re.match(r"(?i)(con|prn|aux|nul|com\d|lpt\d) *(\.|$)", name) else name


@dataclass(frozen=True, eq=False)
class Upload:
    """A file, which stays in memory until it is analysed."""

    name: str
    content: bytes = field(repr=False)

    @cached_property
    def source(self) -> Source:
        return Source(self.name, partial(load_file, Path(self.name), self.content))


@dataclass(frozen=True)
class Excerpt:
    """Some rows of a table, each under the number that a spreadsheet shows."""

    sheet: str
    names: list[str]
    rows: dict[int, list[str]]
    n_rows: int

    @classmethod
    def of(cls, table: Table, positions: Ints, most: int) -> "Excerpt":
        rows = {
            int(table.rows[i] % SHEET_ROWS): [c.levels[c.index[i]] for c in table.columns]
            for i in positions[:most]
        }
        return cls(table.sheet, table.names, rows, len(positions))


class Sheet:
    """An upload as it is read with these options. ``data`` is None if it is refused."""

    def __init__(self, upload: Upload, options: ReadOptions) -> None:
        self.upload, self.options = upload, options
        data, self.reading = judged(upload.source, options)
        self.data = data and told(data, self.reading, options)
        self.checked = Checked(self.data, self.reading, options)

    @classmethod
    def of(cls, name: str, content: bytes) -> "Sheet":
        return cls(Upload(plain_name(name), content), ReadOptions())

    @cached_property
    def cells(self) -> Cells:
        try:
            return self.upload.source.cells(self.reading.options)[0]
        except InputError:  # The refusal says why.
            return Cells([])

    @cached_property
    def when(self) -> Occasions | None:
        """The occasion and day of each capture, if the file has a row for each and has dates.

        A file that is refused is tried by year, because its dates may be what the user must see.
        """
        if not {"date", "occasion"} & {*self.checked.roles.values()}:
            return None
        changes = {"visits": None} | ({} if self.data else BY_YEAR)
        draft = Attempt(self.upload.source, self.reading.options.amended(changes)).draft
        when = draft.joined.when if draft and draft.joined else None
        return when if when and when.days is not None else None

    @property
    def has_dates(self) -> bool:
        return "date" in self.checked.roles.values() or self.when is not None

    @property
    def has_capture_rows(self) -> bool:
        return self.has_dates or "occasion" in self.checked.roles.values()

    def top(self) -> list[Excerpt]:
        return [Excerpt.of(t, np.arange(len(t.rows)), TOP_ROWS) for t in self.cells.tables]

    def rows_of(self, doubt: Doubt) -> list[Excerpt]:
        excerpts = [
            Excerpt.of(table, np.flatnonzero(np.isin(table.rows, doubt.rows)), DOUBTED_ROWS)
            for table in self.cells.tables
        ]
        return [excerpt for excerpt in excerpts if excerpt.rows]

    def columns(self) -> list[Column]:
        """Those that have a heading, in every sheet."""
        return [] if self.cells.headless else [c for t in self.cells.tables for c in t.columns]

    def uses_by_place(self) -> list[str]:
        """What each column was taken for, in a file without headings such as MARK's."""
        roles, (table,) = self.checked.roles, self.cells.tables
        covariates = [name for name, role in roles.items() if role is None]
        uses, role = [USES["id"] if "comment" in roles else "a comment"], "history"
        for name in table.names[1 : len(table.names) - len(covariates)]:
            is_frequency = f"column {name}" in roles
            uses.append(USES["freq" if is_frequency else role])
            role = "group" if is_frequency else role  # Indicators follow, in Cowen's layout.
        return uses + covariates

    def kinds(self) -> dict[str, list[str]]:
        """The values of each column that may name a species, a site or a way of finding animals."""
        values: dict[str, set[str]] = {}
        for column in self.columns():
            if self.checked.roles.get(column.name) in (None, "group", "resighted"):
                values.setdefault(column.name, set()).update(filter(None, column.levels))
        return {name: sorted(each) for name, each in values.items() if 0 < len(each) <= MOST_KINDS}
