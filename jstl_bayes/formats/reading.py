"""One reading of one source: its options, and what there is to tell the user about it."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from jstl_bayes.errors import listed
from jstl_bayes.formats.doubt import ROWS, Cure, Doubt, Refusal
from jstl_bayes.formats.options import ReadOptions
from jstl_bayes.formats.stamp import Stamp
from jstl_bayes.histories.design import MAX_OCCASIONS
from jstl_bayes.warning_kinds.of_data import as_asked

MAX_BYTES = 500_000_000
MAX_ROWS = 5_000_000
MAX_COLUMNS = 2 * MAX_OCCASIONS + 200
MAX_SIGHTINGS = 500_000_000
MAX_FREQUENCY = 10**12
SHEET_ROWS = 10_000_000
"""Where sheets are read together, a row is numbered this times its sheet's place, plus its own."""


@dataclass
class Reading:
    """What every step of the reader shares. Notes and doubts end up in the study's design."""

    source: str
    options: ReadOptions
    stamp: Stamp = field(default_factory=Stamp)
    separator: str | None = None
    notes: list[str] = field(default_factory=list)
    doubts: list[Doubt] = field(default_factory=list)
    uses: dict[str, str] = field(default_factory=dict)
    """What was done with each column, by its heading."""
    roles: dict[str, str | None] = field(default_factory=dict)
    """Each column's role, named as the option that would give it."""
    sheets: list[str] = field(default_factory=list)
    """The names of a workbook's sheets, if several are read together."""

    @property
    def tags(self) -> int | None:
        """The digits an occasion, if the user or the file states them."""
        return self.options.tags or self.stamp.tags

    @property
    def n_occasions(self) -> int | None:
        """The number of codes in a history, if the options or the file state or imply it."""
        for by_visit in (self.options.intervals, self.stamp.intervals):
            if 0 in by_visit:
                return len(by_visit) + 1
        labels = self.options.occasions or self.stamp.occasions
        if len(labels) == 1 and str(labels[0]).isdecimal():
            return int(labels[0])
        intervals = self.options.intervals or self.stamp.intervals
        return len(labels) or (len(intervals) + 1 if intervals else None)

    def rows(self, rows: ArrayLike) -> str:
        """``row 3``, or ``rows 3, 7, 9``, with their sheets if there are several."""
        numbers = np.unique(rows).tolist()
        shown = numbers[:10]
        if self.sheets:
            shown = [f"{n % SHEET_ROWS} of {self.sheets[n // SHEET_ROWS]!r}" for n in shown]
        return f"row{'s' * (len(numbers) > 1)} {listed([*shown, *numbers[10:]])}"

    def error(
        self, message: str, *cures: Cure, rows: ArrayLike = (), columns: Iterable[str] = ()
    ) -> Refusal:
        """An error that names the source, and the rows if there are any to blame."""
        where = f", {ROWS}" if np.size(rows) else ""
        return Refusal.of(
            self.found(f"{self.source}{where}: {message}", *cures, rows=rows, columns=columns)
        )

    def found(
        self,
        finding: str,
        *cures: Cure,
        rows: ArrayLike = (),
        columns: Iterable[str] = (),
        **more: Any,
    ) -> Doubt:
        """A doubt, with its rows listed wherever the finding holds ``ROWS``."""
        numbers = np.unique(np.asarray(rows, dtype=np.int64))
        if ROWS in finding:
            finding = finding.replace(ROWS, self.rows(numbers))
        cures = tuple(cure for cure in cures if cure.can_be_typed)
        return Doubt(finding, cures, numbers, tuple(columns), **more)

    def doubt(self, finding: str, *cures: Cure, settled: object = False, **where: Any) -> None:
        """Raise a doubt. If an option that the user gave has ``settled`` it, it is only a note."""
        doubt = self.found(finding, *cures, **where)
        if settled:
            self.notes.append(as_asked(doubt.finding) if len(doubt.rows) else doubt.finding)
        elif all(each.finding != doubt.finding for each in self.doubts):
            self.doubts.append(doubt)

    def unused(self, *names: str) -> None:
        """Own up to any of these options that was given, since this layout has no use for it."""
        for name in names:
            if self.options.has(name):
                self.doubt(f"The option {name} does not apply to this layout.")

    def limit(self, size: int, most: int, what: str, cure: str = "Split the study.") -> None:
        """Refuse a size beyond one of the reader's limits."""
        if size > most:
            raise self.error(f"the limit is {most:,} {what}, and this has more. {cure}")
