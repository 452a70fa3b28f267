"""Tag histories: what was seen of each record at each occasion."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from jstl_bayes.arrays import Bools, Floats, Ints, classes_of
from jstl_bayes.errors import InputError, listed
from jstl_bayes.histories import codes
from jstl_bayes.histories.codes import Sightings
from jstl_bayes.histories.counts import Counts, retally, tally
from jstl_bayes.histories.design import StudyDesign
from jstl_bayes.histories.validity import refuse_invalid


def with_first_tags_original(sightings: Sightings) -> Sightings:
    """The same sightings with ``R`` read as ``1`` at each first capture."""
    if not codes.UNCHECKED < sightings.max(initial=0) < len(codes.TEXT):
        return sightings
    first = (np.arange(len(sightings)), np.argmax(sightings != codes.NOT_SEEN, axis=1))
    tidy = sightings.copy()
    tidy[first] = codes.AS_FIRST_CAPTURE[sightings[first]]
    return tidy


@dataclass(frozen=True, eq=False, repr=False)
class TagHistories:
    """The records of a study. Get one from :func:`~jstl_bayes.read_histories`.

    A row stands for ``freq`` identical records. Records are not animals: one that lost every tag
    and was tagged again has two.

    Attributes
    ----------
    sightings : (row, occasion)
        Values of :mod:`~jstl_bayes.histories.codes`.
    freq, group, lost, marked, recycled_odds : (row,)
        The number of records, their position in ``design.groups``, whether the last capture was a
        loss on capture, whether they carry a permanent mark, and the multiplier of their prior
        odds of being recycled.
    rows : (row,)
        Where each row stands in the source, for messages.
    ids : (row,), optional
        The user's own identifiers.
    columns
        The source's other columns. A formula that names one groups the records by it.
    caught : (row, visit), optional
        Whether the animal was caught at each visit, with the occasions' visits side by side. A
        sighting with no capture is a resighting. It is None if there is one visit an occasion and
        every sighting is a capture.
    """

    design: StudyDesign
    sightings: Sightings
    freq: Ints
    group: Ints
    lost: Bools
    marked: Bools
    recycled_odds: Floats
    rows: Ints
    ids: NDArray[Any] | None = None
    columns: Mapping[str, NDArray[Any]] = field(default_factory=dict)
    caught: Bools | None = None

    @classmethod
    def from_codes(
        cls,
        sightings: ArrayLike,
        design: StudyDesign | None = None,
        *,
        freq: ArrayLike = 1,
        group: ArrayLike = 0,
        lost: ArrayLike = False,
        marked: ArrayLike = False,
        recycled_odds: ArrayLike = 1.0,
        rows: ArrayLike | None = None,
        ids: ArrayLike | None = None,
        columns: Mapping[str, ArrayLike] | None = None,
        caught: ArrayLike | None = None,
    ) -> "TagHistories":
        """Build from a (row, occasion) array of codes. A single value stands for every row."""
        seen = np.ascontiguousarray(sightings, dtype=np.uint8)

        def each(values: ArrayLike, dtype: type) -> NDArray[Any]:
            return np.array(np.broadcast_to(np.asarray(values, dtype=dtype), len(seen)))

        return cls(
            design or StudyDesign.regular(seen.shape[1]),
            seen,
            each(freq, np.int64),
            each(group, np.int64),
            each(lost, bool),
            each(marked, bool),
            each(recycled_odds, float),
            each(np.arange(1, len(seen) + 1) if rows is None else rows, np.int64),
            None if ids is None else each(ids, object),
            {name: each(values, object) for name, values in (columns or {}).items()},
            None if caught is None else np.array(caught, dtype=bool),
        )

    def __post_init__(self) -> None:
        if self.sightings.shape[1] != self.design.n_occasions:
            raise InputError(
                f"{self.design.source}: the histories have {self.sightings.shape[1]} occasions, "
                f"but {self.design.n_occasions} are named."
            )
        object.__setattr__(self, "sightings", with_first_tags_original(self.sightings))
        self._tidy_visits()
        refuse_invalid(self)

    def _tidy_visits(self) -> None:
        design, shape = self.design, (len(self.freq), sum(self.design.n_visits))
        if design.visits if self.caught is None else self.caught.shape != shape:
            raise InputError(
                f"{design.source}: caught must say for each of the {shape[0]} rows whether the "
                f"animal was caught at each of the {shape[1]} visits."
            )
        if self.caught is not None and np.array_equal(
            self.caught, self.sightings != codes.NOT_SEEN
        ):
            object.__setattr__(self, "caught", None)

    def __repr__(self) -> str:
        design = self.design
        groups = f", groups {listed(design.groups)}" if design.n_groups > 1 else ""
        kind = "simulated records" if design.simulated else "records"
        return f"<TagHistories: {self.n_records:,} {kind}, {self.n_occasions} occasions{groups}>"

    @property
    def n_records(self) -> int:
        return int(self.freq.sum())

    @property
    def n_occasions(self) -> int:
        return self.design.n_occasions

    @property
    def first(self) -> Ints:
        """The position of each row's first capture."""
        return np.argmax(self.sightings != codes.NOT_SEEN, axis=1)

    @property
    def last(self) -> Ints:
        """The position of each row's last capture."""
        return self.n_occasions - 1 - np.argmax(self.sightings[:, ::-1] != codes.NOT_SEEN, axis=1)

    @property
    def n_captures(self) -> int:
        """The captures at every visit, without the resightings."""
        return int(self.freq @ self.at_visits.sum(axis=1))

    @property
    def at_visits(self) -> Bools:
        """(row, visit): ``caught``, for any data."""
        return self.sightings != codes.NOT_SEEN if self.caught is None else self.caught

    @property
    def captured(self) -> Bools:
        """(row, occasion): where the animal was caught at some visit."""
        if not self.design.visits:
            return self.at_visits
        opens = np.cumsum([0, *self.design.visits[:-1]])
        return np.logical_or.reduceat(self.at_visits, opens, axis=1)

    @property
    def resighted(self) -> Bools:
        """(row, occasion): where the animal was seen and not caught."""
        return (self.sightings != codes.NOT_SEEN) & ~self.captured

    @property
    def has_resightings(self) -> bool:
        return self.caught is not None and bool(self.resighted.any())

    @property
    def first_tags(self) -> Sightings:
        """The code of each row's first capture."""
        return self.sightings[np.arange(len(self.freq)), self.first]

    @property
    def last_tags(self) -> Ints:
        """The tags known to be on at each row's last release, or ``UNCHECKED`` with a mark."""
        tags = codes.ON_RELEASE[self.sightings[np.arange(len(self.freq)), self.last]]
        return np.where(self.marked, codes.UNCHECKED, tags).astype(np.int64)

    @property
    def replaced_share(self) -> float:
        """Of the tag positions found empty at recaptures, the share that were given a new tag."""
        recaptured = self.captured & (np.arange(self.n_occasions) > self.first[:, None])
        later = np.where(recaptured, self.sightings, 0)
        replaced, empty = (
            self.freq @ np.bitwise_count(table[later]).sum(axis=1)
            for table in (codes.REPLACED, codes.ABSENT)
        )
        return float(replaced / max(empty, 1))

    def text(self, separator: str = " ") -> list[str]:
        """Each row's history as written: ``11 10 00``, or ``110`` in a single-tag study.

        There is a code for each visit. A resighting stands at the first visit of its occasion.
        """
        width, written = self.design.tags, codes.TEXT + codes.RESIGHTING_TEXT
        cells = [text[:width] for text in written]
        joint = separator if width == 2 else ""
        return [joint.join(cells[seen] for seen in row) for row in self._by_visit().tolist()]

    def _by_visit(self) -> Sightings:
        """(row, visit): the codes, raised by their number for a resighting."""
        if self.caught is None:
            return self.sightings
        occasion = np.repeat(np.arange(self.n_occasions), self.design.n_visits)
        opens = np.searchsorted(occasion, occasion)
        so_far = self.caught.cumsum(axis=1) - self.caught
        seen = self.sightings[:, occasion]
        seen = np.where(so_far > so_far[:, opens], codes.AS_FIRST_CAPTURE[seen], seen)
        resighted = self.resighted[:, occasion] & (opens == np.arange(len(opens)))
        return np.where(resighted, seen + len(codes.TEXT), seen * self.caught)

    def take(self, which: Bools | Ints) -> "TagHistories":
        """The rows chosen by a mask or by position."""
        names = ("sightings", "freq", "group", "lost", "marked", "recycled_odds", "rows")
        return replace(
            self,
            ids=None if self.ids is None else self.ids[which],
            caught=None if self.caught is None else self.caught[which],
            columns={name: values[which] for name, values in self.columns.items()},
            **{name: getattr(self, name)[which] for name in names},
        )

    @property
    def history_keys(self) -> list[NDArray[Any]]:
        """Columns that are all equal in two rows only if their histories are."""
        return [*self.sightings.T, *(() if self.caught is None else self.caught.T)]

    def distinct(self) -> "TagHistories":
        """The same records with identical rows merged, in a fixed order and without their ids."""
        keys = [self.group, self.lost, self.marked, self.recycled_odds]
        keys += [values.astype(str) for values in self.columns.values()]
        example, class_of = classes_of(*keys, *self.history_keys)
        freq = np.bincount(class_of, self.freq).astype(np.int64)
        return replace(self.take(example), freq=freq, ids=None)

    def pooled(self) -> "TagHistories":
        """The same records as one group."""
        design = replace(self.design, groups=("all",), factors={})
        return replace(self, design=design, group=np.zeros_like(self.group))

    def group_by(self, *names: str) -> "TagHistories":
        """Split the present groups further by these columns. ``marked`` counts as a column."""
        design = self.design
        available = {**self.columns, "marked": np.where(self.marked, "marked", "unmarked")}
        new = [name for name in dict.fromkeys(names) if name not in design.factors]
        if not new:
            return self
        levels, keys = [], [self.group]
        for name in new:
            if name not in available:
                raise InputError(
                    f"{design.source} has no column {name!r}. It has: {listed(available)}."
                )
            level, key = np.unique(available[name].astype(str), return_inverse=True)
            if level[0] == "":
                raise InputError(
                    f"{design.source}, rows {listed(self.rows[key == 0])}: {name!r} is empty. "
                    "Fill it in, with a level such as 'unknown' if need be."
                )
            levels.append(level.tolist())
            keys.append(key)
        cells, group = np.unique(np.column_stack(keys), axis=0, return_inverse=True)
        old = [design.groups[cell] for cell in cells[:, 0]]
        added = {
            name: tuple(level[cell] for cell in column)
            for name, level, column in zip(new, levels, cells.T[1:], strict=True)
        }
        parts = [old, *added.values()] if design.n_groups > 1 else added.values()
        kept = {name: tuple(v[cell] for cell in cells[:, 0]) for name, v in design.factors.items()}
        if design.n_groups > 1:
            kept.setdefault("group", tuple(old))
        groups = tuple("/".join(cell) for cell in zip(*parts, strict=True))
        return replace(
            self, design=replace(design, groups=groups, factors=kept | added), group=group
        )

    def consecutive(self, checked_only: bool = False) -> Iterator[tuple[Ints, Ints, int]]:
        """For each occasion: the rows seen again then, when each was last seen, and the occasion.

        With ``checked_only``, the pairs are of sightings at which both tags were checked, and the
        animal left the earlier one with a tag and was given none in between.
        """
        previous = np.full(len(self.freq), -1)
        for occasion, rows, seen in codes.by_occasion(self.sightings):
            counts_now = codes.FULLY_CHECKED[seen] | (not checked_only)
            before = previous[rows]
            again = counts_now & (before >= 0)
            yield rows[again], before[again], occasion
            previous[rows[counts_now]] = occasion
            if checked_only:
                broken = np.where(counts_now, codes.ON_RELEASE[seen] == 0, codes.REPLACED[seen])
                previous[rows[broken != 0]] = -1

    @cached_property
    def counts(self) -> Counts:
        """The counts of first captures, steps and ends."""
        freq, group, first, last = self.freq, self.group, self.first, self.last
        on_arrival = np.where(codes.PRESENT, codes.PRESENT, codes.NO_TAG)
        recaptures = [
            tally(freq[rows], group=group[rows], released=released, caught=caught)
            for rows, released, caught in self.consecutive()
        ]
        steps = [
            tally(
                freq[rows],
                group=group[rows],
                cohort=first[rows],
                released=released,
                caught=caught,
                before=codes.ON_RELEASE[self.sightings[rows, released]],
                after=on_arrival[self.sightings[rows, caught]],
                marked=self.marked[rows],
            )
            for rows, released, caught in self.consecutive(checked_only=True)
        ]
        return Counts(
            self.design,
            starts=tally(
                freq,
                group=group,
                occasion=first,
                odds=self.recycled_odds,
                tags=self.first_tags,
                marked=self.marked,
            ),
            recaptures=retally(np.concatenate(recaptures)),
            steps=retally(np.concatenate(steps)),
            ends=tally(
                freq * ~self.lost, group=group, cohort=first, occasion=last, tags=self.last_tags
            ),
            losses=tally(freq * self.lost, group=group, occasion=last),
            sufficient=self.caught is None
            and bool(self.sightings.max(initial=0) <= codes.UNCHECKED),
        )
