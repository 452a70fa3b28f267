"""A finished reading, as a program or a page would show it."""

from dataclasses import dataclass
from typing import Any

from jstl_bayes.formats.describe import describe
from jstl_bayes.formats.doubt import Cure, Doubt, Refusal
from jstl_bayes.formats.options import ReadOptions
from jstl_bayes.formats.reading import Reading
from jstl_bayes.histories.records import TagHistories


@dataclass(frozen=True)
class Checked:
    """What :func:`~jstl_bayes.check_histories` found. ``data`` is None if the table was refused."""

    data: TagHistories | None
    _reading: Reading
    _asked: ReadOptions

    @property
    def doubts(self) -> list[Doubt]:
        """Each with its ``text``, ``rows``, ``columns`` and ``cures``. A refusal stands alone."""
        return self._reading.doubts

    @property
    def roles(self) -> dict[str, str | None]:
        """Each column's role, named as the option that would give it, or None if it has none."""
        return self._reading.roles

    def options_with(self, cure: Cure) -> dict[str, object]:
        """The options that were given, amended by a cure, with which to read the source again."""
        return self._asked.amended(cure.options).given()

    def histories(self) -> TagHistories:
        """The data, or else the refusal as an error."""
        if self.data is None:
            raise Refusal.of(self.doubts[0])
        return self.data

    def as_json(self) -> dict[str, Any]:
        """What ``jstl check --json`` prints. Of a refused table, only the reading is told."""
        return describe(self.data, self._reading) | {"options": self._asked.given()}
