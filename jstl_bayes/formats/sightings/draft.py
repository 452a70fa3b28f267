"""The records that the sightings make, whatever the layout."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jstl_bayes.arrays import Bools, Floats, Ints
from jstl_bayes.formats.identities.identities import Identities
from jstl_bayes.formats.identities.joined import Captures
from jstl_bayes.formats.occasions.occasions import Occasions
from jstl_bayes.formats.roles.roles import Roles
from jstl_bayes.histories.codes import Sightings
from jstl_bayes.histories.design import Label


@dataclass(frozen=True)
class Decoded:
    """A (row, occasion) array of codes, and what its spelling showed about the tags."""

    sightings: Sightings
    tags: int
    sides_known: bool | None = None
    blank: NDArray[np.uint8] | None = None
    """For each sighting, the bit set of the tags that are absent only because a cell is empty."""
    numbered: bool = False
    """Whether tags were known by their numbers, so that a replacement would have shown."""
    lost: Bools | None = None
    """Which rows end in a code for a loss on capture."""
    resighted: Bools | None = None
    """Which sightings were made without a capture."""

    def at(self, columns: Ints) -> "Decoded":
        """Only these occasions."""
        blank = None if self.blank is None else self.blank[:, columns]
        resighted = None if self.resighted is None else self.resighted[:, columns]
        return replace(self, sightings=self.sightings[:, columns], blank=blank, resighted=resighted)


@dataclass(frozen=True)
class Joined:
    """How the rows of a table of captures became records, for the judgement to look into."""

    whole: Roles
    roles: Roles
    """The rows that were used, of which ``captures`` and ``when`` tell."""
    captures: Captures
    who: Identities
    when: Occasions
    left_out: Roles


@dataclass
class Draft:
    """Records as the source gives them: not yet checked, and perhaps with missed occasions.

    In a robust design each visit is an occasion at first, and zero intervals join them.
    """

    decoded: Decoded
    rows: Ints
    freq: Ints
    """(row, column), negative for losses on capture. Several columns are one a group."""
    groups: tuple[str, ...] = ("all",)
    group: NDArray[np.integer] | None = None
    marked: Bools | None = None
    recycled_odds: Floats | None = None
    ids: NDArray[Any] | None = None
    columns: dict[str, NDArray[Any]] = field(default_factory=dict)
    occasions: tuple[Label, ...] = ()
    intervals: tuple[float, ...] = ()
    joined: Joined | None = None
