"""What a check is given to look at."""

from dataclasses import dataclass, field

from jstl_bayes.formats.cells.table import Column
from jstl_bayes.formats.identities.joined import Captures
from jstl_bayes.formats.reading import Reading
from jstl_bayes.formats.roles.roles import Roles
from jstl_bayes.formats.sightings.draft import Draft, Joined


@dataclass
class Case:
    """A finished reading. ``roles`` has only the rows that were used."""

    roles: Roles
    draft: Draft
    reading: Reading
    unused: list[Column]
    """The columns with no role, of which no option has spoken."""
    doubted: set[str] = field(default_factory=set)

    @property
    def open(self) -> list[Column]:
        """The unused columns of which no earlier doubt has spoken either."""
        return [column for column in self.unused if column.name not in self.doubted]

    @property
    def joined(self) -> Joined:
        assert self.draft.joined
        return self.draft.joined

    @property
    def captures(self) -> Captures:
        return self.joined.captures

    def left_out(self, column: Column) -> Column:
        """The same column, in the rows that were left out."""
        return next(each for each in self.joined.left_out.columns if each.name == column.name)
