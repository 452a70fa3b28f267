"""What the second stage hands on."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from jstl_bayes.arrays import Bools, Ints
from jstl_bayes.formats.cells.table import Column, Table
from jstl_bayes.formats.spelling.headings import Claims

type Layout = Literal["history", "wide", "wide numbers", "captures", "headless"]


@dataclass(frozen=True)
class Roles:
    """A table's layout, its columns by role, and the columns that have none.

    The roles are named as the options that name columns are. A file without headings may also
    give the ``groups``' names, and each row's ``group``.
    """

    layout: Layout
    named: dict[str, list[Column]]
    others: list[Column]
    rows: Ints
    groups: tuple[str, ...] = ()
    group: Ints | None = None
    terminated: bool = False
    dead: frozenset[str] = frozenset()
    """The cells of the column of fates that are losses on capture."""
    resighted: Bools | None = None
    """Which rows the option ``resighted`` chooses."""

    @classmethod
    def of(cls, layout: Layout, table: Table, claims: Claims) -> "Roles":
        named = {role: [table.columns[i] for i in at] for role, at in claims.named.items()}
        return cls(layout, named, [table.columns[i] for i in claims.others], table.rows)

    def one(self, role: str) -> Column | None:
        """The column with this role, if there is one."""
        return self.named[role][0] if role in self.named else None

    def all(self, role: str) -> list[Column]:
        return self.named.get(role, [])

    @property
    def lost(self) -> Bools:
        """Which rows the column of fates gives as losses on capture."""
        fates = self.one("lost")
        return fates.where(self.dead.__contains__) if fates else np.zeros(len(self.rows), bool)

    @property
    def columns(self) -> list[Column]:
        return [*(column for each in self.named.values() for column in each), *self.others]

    def take(self, which: Bools | Ints) -> "Roles":
        """The rows chosen by a mask or by position."""
        if which.dtype == bool and which.all():
            return self
        named = {role: [c.take(which) for c in each] for role, each in self.named.items()}
        others = [column.take(which) for column in self.others]
        group = None if self.group is None else self.group[which]
        resighted = None if self.resighted is None else self.resighted[which]
        rows = self.rows[which]
        return replace(
            self, named=named, others=others, rows=rows, group=group, resighted=resighted
        )
