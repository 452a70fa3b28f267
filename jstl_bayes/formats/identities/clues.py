"""What each row of a table of captures says of whose capture it is."""

from dataclasses import dataclass, replace

import numpy as np

from jstl_bayes.arrays import Bools, Ints
from jstl_bayes.errors import listed
from jstl_bayes.formats.cells.table import Column
from jstl_bayes.formats.doubt import cure
from jstl_bayes.formats.identities.composite import (
    add_further_tags,
    in_full,
    prefix_columns,
    with_prefixes,
)
from jstl_bayes.formats.identities.ids import read_ids, without_placeholders
from jstl_bayes.formats.identities.paired_cells import with_pairs_split
from jstl_bayes.formats.identities.tag_cells import EMPTY, UNREAD
from jstl_bayes.formats.identities.tag_numbers import (
    Numbers,
    read_tag_numbers,
    without_shared_numbers,
)
from jstl_bayes.formats.identities.tag_states import hold_only_states
from jstl_bayes.formats.reading import SHEET_ROWS, Reading
from jstl_bayes.formats.roles.looks import holds_numbers
from jstl_bayes.formats.roles.roles import Roles
from jstl_bayes.formats.roles.values import permanent_marks
from jstl_bayes.formats.spelling.headings import side_of


@dataclass(frozen=True)
class Clues:
    """Each row's tag numbers, permanent mark and id. Any that is not given is negative.

    Where tags have no numbers, the id stands as the first tag's.
    """

    numbers: Numbers
    swapped_for: Ints
    arrived_tagged: Bools
    """Whether the row says that the animal had been tagged before."""
    marked: Bools
    marks: Numbers
    animals: Numbers
    tags: int
    """How many tags are known by their numbers."""
    sided: bool = True

    def keys(self) -> Ints:
        """(kind, capture): whatever joins two captures if they share it."""
        (marks,), (animals,) = self.marks.read, self.animals.read
        first_mark = len(self.numbers.names)
        first_animal = first_mark + len(self.marks.names)
        kinds = [
            *self.numbers.read,
            *self.swapped_for,
            np.where(marks >= 0, first_mark + marks, EMPTY),
            # The id of a permanently marked animal is as good as the id of its mark.
            np.where(self.marked & (animals >= 0), first_animal + animals, EMPTY),
        ]
        return np.array([kinds[0], *(kind for kind in kinds[1:] if kind.max(initial=-1) >= 0)])

    def with_own_numbers(self, which: Bools, rows: Ints) -> "Clues":
        """Give each of these rows a number that joins it to no other."""
        if not which.any():
            return self
        names, read = self.numbers.names, self.numbers.read.copy()
        read[0, which] = len(names) + np.arange(which.sum())
        names = [*names, *(f"untagged, row {row % SHEET_ROWS}" for row in rows[which].tolist())]
        return replace(self, numbers=replace(self.numbers, names=names, read=read))

    def take(self, keep: Bools) -> "Clues":
        if keep.all():
            return self
        numbers, marks, animals = (
            replace(each, read=each.read[:, keep])
            for each in (self.numbers, self.marks, self.animals)
        )
        return replace(
            self,
            numbers=numbers,
            swapped_for=self.swapped_for[:, keep],
            arrived_tagged=self.arrived_tagged[keep],
            marked=self.marked[keep],
            marks=marks,
            animals=animals,
        )


def gather_clues(
    roles: Roles, occasion: Ints, time: Ints, days: Ints | None, reading: Reading
) -> Clues:
    """Read the columns of tag numbers, permanent marks and ids."""
    tags, ids = roles.all("tag_columns"), roles.one("id")
    _refuse_more_than_two(roles, reading)
    nothing = np.full((2, len(roles.rows)), EMPTY)
    marked, marks = _marks(roles, occasion, reading)
    animals = read_ids(ids, occasion, reading) if ids else Numbers([], nothing[:1])
    prefixes = prefix_columns(roles, days, reading)
    never = np.zeros(len(roles.rows), dtype=bool)
    if not tags or hold_only_states(tags, reading):
        if tags and not ids and not marks.names:
            coded = sorted(filter(holds_numbers, roles.others), key=lambda c: -len(c.levels))
            raise reading.error(
                f"{listed(repr(tag.name) for tag in tags)} say which tags were there, but not "
                "their numbers, so captures cannot be joined. Add an 'id' column.",
                *(cure(f"If it is {column.name!r}", id=column.name) for column in coded[:3]),
            )
        reading.unused("new_tags", "more_tags", "tag_present")
        animals = with_prefixes(animals, roles.all("id"), prefixes, reading)
        numbers = replace(animals, read=np.vstack([animals.read, nothing[0]]))
        return Clues(numbers, nothing, never, marked, marks, Numbers([], nothing[:1]), tags=0)
    if ids and len(animals.names) == (animals.read >= 0).sum():
        reading.notes.append(f"No value of {ids.name!r} repeats, so it was not used in joining.")
        if (animals.read >= 0).all():
            animals = Numbers([], nothing[:1])
    old = with_pairs_split(tags, reading)
    new = roles.all("new_tags") and with_pairs_split(roles.all("new_tags"), reading)
    more = [in_full(column, old) for column in roles.all("more_tags")]
    numbers = read_tag_numbers([*old, *new, *more], reading)
    numbers = with_prefixes(numbers, [*old, *new, *more], prefixes, reading)
    animal = np.where(marks.read[0] >= 0, len(animals.names) + marks.read[0], animals.read[0])
    if animals.names:
        animal = animals.read[0]
    numbers = without_shared_numbers(numbers, animal, time, roles.rows, reading)
    read = np.vstack([numbers.read[: len(old)], nothing[len(old) :]])
    arrived_tagged = (read >= 0).any(axis=0) & bool(new)
    n_tags = max(len(old), len(new))
    put_on, further = np.split(numbers.read[len(old) :], [len(new)])
    exchanged = add_further_tags(read[:n_tags], further, more, time)
    swapped_for = _put_on(read, put_on, new, n_tags, reading)
    np.maximum(swapped_for[:n_tags], exchanged, out=swapped_for[:n_tags])
    numbers = replace(numbers, read=read)
    return Clues(numbers, swapped_for, arrived_tagged, marked, marks, animals, n_tags, old is tags)


def _refuse_more_than_two(roles: Roles, reading: Reading) -> None:
    for role in ("tag_columns", "new_tags", "tag_present"):
        if len(columns := roles.all(role)) > 2:
            names = [column.name for column in columns]
            raise reading.error(
                f"{listed(map(repr, names))} all seem to be about tags, and an animal "
                f"has at most two.",
                cure("To go by the last two", False, **{role: names[-2:]}),
                columns=names,
            )


def _marks(roles: Roles, occasion: Ints, reading: Reading) -> tuple[Bools, Numbers]:
    """Which rows show a permanent mark and, if marks have ids, which one."""
    unnamed = Numbers([], np.full((1, len(roles.rows)), EMPTY))
    column = roles.one("marked")
    if column is None:
        return np.full(len(roles.rows), reading.options.all_marked), unnamed
    column = permanent_marks(without_placeholders(column, occasion, reading, marks=True), reading)
    marked = column.where(bool)
    if set(column.levels) <= {"", "1"}:
        return marked, unnamed
    return marked, Numbers(column.levels, np.where(marked, column.index, EMPTY)[None].astype(int))


def _put_on(read: Ints, put_on: Ints, columns: list[Column], n_tags: int, reading: Reading) -> Ints:
    """Write the new tags into the empty places of ``read``, and give those that found none."""
    swapped_for = np.full(read.shape, EMPTY)
    for order, (column, new) in enumerate(zip(columns, put_on, strict=True)):
        rows = np.flatnonzero(
            ((new >= 0) | (new == UNREAD)) & ~((read == new) & (read >= 0)).any(axis=0)
        )
        side = side_of(column.name) if n_tags == 2 else 0
        if side is None and len(columns) == 2 and columns[0].name != columns[1].name:
            side = order
        place = np.where(read[0, rows] >= 0, 1, 0) if side is None else np.full(len(rows), side)
        taken = read[place, rows] >= 0
        if side is None and taken.any():
            raise reading.error(
                f"the animal has two tags, and gets a third in {column.name!r}. Say which it "
                "replaces, by a column of new tags for each side.",
                rows=column.rows[rows[taken]],
                columns=[column.name],
            )
        read[place[~taken], rows[~taken]] = new[rows[~taken]]
        swapped_for[place[taken], rows[taken]] = new[rows[taken]]
    return swapped_for
