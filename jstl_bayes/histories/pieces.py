"""Records cut into the pieces whose probabilities multiply: starts, steps and ends."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jstl_bayes.arrays import Ints, classes_of
from jstl_bayes.histories import codes
from jstl_bayes.histories.codes import Sightings
from jstl_bayes.histories.counts import Counts
from jstl_bayes.histories.records import TagHistories
from jstl_bayes.histories.visits import ONE_CAPTURE, Patterns, visit_patterns

type Columns = dict[str, NDArray[Any]]

UNKNOWN = -1
"""In place of an age that is not known, or of a level where the animal was not examined."""

TAGGED, MARKED, LOST = range(3)
"""How a record ends: known by its tags alone, known by a permanent mark, or lost on capture."""

RELEASE = (
    *("stratum", "released", "before"),
    *("first_cohort", "second_cohort", "replacements", "looks"),
)
"""The columns that describe the tags since they were last known in full.

``before`` and ``replacements`` are sets of positions. ``looks`` is a row of :attr:`Pieces.looks`.
"""


@dataclass(frozen=True, eq=False)
class Noted:
    """What was noted of each row of some histories at its first capture, or ``UNKNOWN``.

    ``stratum`` is the class of its individual covariates. Without any, a stratum is a group.
    """

    age: Ints
    level: Ints
    stratum: Ints

    @classmethod
    def nothing(cls, n_rows: int) -> "Noted":
        return cls(*np.full((3, n_rows), UNKNOWN))


@dataclass(frozen=True)
class Watch:
    """Whether animals can be seen without being caught, and whether a mark is enough for that."""

    resights: bool = False
    marks_visible: bool = False


@dataclass(frozen=True, eq=False)
class Pieces:
    """Tables of pieces, each with the columns ``count``, ``group``, ``stratum`` and ``first``.

    ``first`` is the occasion at which the piece's record began. Pieces cut from histories also have
    ``record``, the row of ``starts`` and of ``ends`` that they belong to.

    Attributes
    ----------
    starts : odds, age, level
    recaptures : released, caught, pattern
    openings : caught, pattern
        The visits of each record's first occasion, in a robust design.
    spells : RELEASE, visible, caught, after
        From one sighting at which both tags were known to the next.
    ends : RELEASE, visible, last, ending
        ``visible`` is 1 for an animal that can be resighted by its mark.
    looks : (pattern, occasion)
        The half-checked sightings within a spell or an end. The first pattern has none. Where
        animals can be resighted, unchecked sightings are among them.
    patterns : (pattern, visit)
        How an animal was found within an occasion.
    record_of : (row,)
        For pieces cut from histories, the distinct record behind each of their rows.
    """

    starts: Columns
    recaptures: Columns
    spells: Columns
    ends: Columns
    looks: Sightings
    record_of: Ints | None = None
    patterns: Patterns = field(default_factory=ONE_CAPTURE.copy)
    openings: Columns | None = None

    @classmethod
    def of_counts(cls, counts: Counts) -> "Pieces":
        starts, steps, ends = counts.starts, counts.steps, counts.ends
        marked = ends["tags"] == codes.UNCHECKED
        return cls(
            _columns(
                starts, first=starts["occasion"], odds=starts["odds"], age=UNKNOWN, level=UNKNOWN
            ),
            _columns(
                counts.recaptures,
                first=0,
                pattern=0,
                released=counts.recaptures["released"],
                caught=counts.recaptures["caught"],
            ),
            _original_tags(steps, steps["released"], steps["before"])
            | {"caught": steps["caught"], "after": steps["after"] & codes.BOTH_TAGS},
            _original_tags(ends, ends["occasion"], ends["tags"] * ~marked)
            | {"last": ends["occasion"], "ending": np.where(marked, MARKED, TAGGED)},
            np.zeros((1, counts.design.n_occasions), dtype=np.uint8),
        )

    @classmethod
    def of_histories(cls, data: TagHistories, noted: Noted, watch: Watch) -> "Pieces":
        """The pieces of each distinct record, in an order that does not depend on the rows'."""
        stratum = np.where(noted.stratum == UNKNOWN, data.group, noted.stratum)
        keys = (stratum, data.lost, data.marked, data.recycled_odds, noted.age, noted.level)
        example, record_of = classes_of(*keys, *data.history_keys)
        distinct = data.take(example)
        records = {
            "record": np.arange(len(example)),
            "count": np.bincount(record_of, data.freq),
            "group": distinct.group,
            "stratum": stratum[example],
            "first": distinct.first,
            "visible": 1 * (distinct.marked & watch.marks_visible),
        }
        noticed = {"age": noted.age[example], "level": noted.level[example]}
        patterns, pattern_of = visit_patterns(distinct)

        def found(rows: Ints, occasion: Ints) -> Columns:
            return rows_of(records, rows) | {
                "caught": occasion,
                "pattern": pattern_of[rows, occasion],
            }

        recaptures = [
            found(again, np.full(len(again), caught)) | {"released": released}
            for again, released, caught in distinct.consecutive()
        ]
        openings = found(records["record"], records["first"]) if data.design.visits else None
        spells, ends = _cut_spells(distinct, records)
        looks = _find_looks(distinct.sightings, spells, ends, watch)
        if not watch.resights:
            _forget_needless_tags(ends)
        starts = records | noticed | {"odds": distinct.recycled_odds}
        return cls(starts, joined(recaptures), spells, ends, looks, record_of, patterns, openings)

    def alike(self, by_cohort: bool, by_tag: bool, by_replacement: bool) -> "Pieces":
        """The same pieces, less the differences between tags that the rates do not depend on."""
        spells = _plain_tags(self.spells, by_cohort, by_tag, by_replacement)
        swapped = spells["before"] != self.spells["before"]
        spells["after"] = np.where(swapped, _mirrored(spells["after"]), spells["after"])
        ends = _plain_tags(self.ends, by_cohort, by_tag, by_replacement)
        return replace(self, spells=spells, ends=ends)


def rows_of(table: Columns, which: Any) -> Columns:
    return {name: values[which] for name, values in table.items()}


def joined(tables: list[Columns]) -> Columns:
    """Tables one below the other, in the columns that they all have."""
    names = [name for name in tables[0] if all(name in table for table in tables)]
    return {name: np.concatenate([table[name] for table in tables]) for name in names}


def merged(table: Columns, *keys: str) -> tuple[Columns, Ints]:
    """One row for each class of rows with these keys, and the class of each row."""
    example, class_of = classes_of(*(table[name] for name in keys))
    counts = np.bincount(class_of, table["count"], len(example)).astype(float)
    return rows_of(table, example) | {"count": counts}, class_of


def _columns(table: Any, **more: Any) -> Columns:
    columns = {"count": table["count"], "group": table["group"], "stratum": table["group"], **more}
    return {
        name: np.full(len(table), value) if isinstance(value, int) else value
        for name, value in columns.items()
    }


def original_releases(stratum: Ints, tagged: Ints, released: Ints, before: Ints) -> Columns:
    """The columns ``first`` and ``RELEASE``, for animals with only their original tags."""
    cohorts = dict.fromkeys(("first", "first_cohort", "second_cohort"), tagged)
    nothing = dict.fromkeys(("replacements", "looks"), np.zeros(len(stratum), dtype=np.int64))
    return {"stratum": stratum, "released": released, "before": before, **cohorts, **nothing}


def _original_tags(table: Any, released: Ints, before: Ints) -> Columns:
    tags = original_releases(table["group"], table["cohort"], released, before)
    return _columns(table, visible=0) | tags


def _cut_spells(data: TagHistories, records: Columns) -> tuple[Columns, Columns]:
    """The spells between full checks of the tags, and the open one with which each record ends."""
    size, first = len(data.freq), records["first"]
    cohorts, replacements = np.array([first, first]), np.zeros(size, dtype=np.int64)
    known = np.zeros(size, dtype=bool)
    release = records | {name: np.zeros(size, dtype=np.int64) for name in RELEASE[1:]}
    release |= {"released": data.last, "first_cohort": first.copy(), "second_cohort": first.copy()}
    spells = []
    for j, seen in enumerate(data.sightings.T):
        checked = codes.FULLY_CHECKED[seen]
        closing = np.flatnonzero(checked & known)
        arrival = {"caught": np.full(len(closing), j), "after": codes.PRESENT[seen[closing]]}
        spells.append(rows_of(release, closing) | arrival)
        cohorts[codes.REPLACED[seen] & np.array([[codes.FIRST_TAG], [codes.SECOND_TAG]]) != 0] = j
        replacements |= codes.REPLACED[seen]
        tags = codes.ON_RELEASE[seen]
        opening = {
            "released": np.full(size, j),
            "before": tags,
            "first_cohort": np.where(tags == codes.SECOND_TAG, cohorts[1], cohorts[0]),
            "second_cohort": np.where(tags == codes.FIRST_TAG, cohorts[0], cohorts[1]),
            "replacements": replacements & tags,
        }
        for name, values in opening.items():
            release[name][checked] = values[checked]
        known |= checked
    ending = np.where(data.lost, LOST, np.where(data.marked, MARKED, TAGGED))
    return joined(spells), release | {"last": data.last, "ending": ending}


def _find_looks(sightings: Sightings, spells: Columns, ends: Columns, watch: Watch) -> Sightings:
    """Fill in the column ``looks`` of the spells and the ends, and return the patterns."""
    k = sightings.shape[1]
    record = np.concatenate([spells["record"], ends["record"]])
    opens = np.concatenate([spells["released"], ends["released"]])[:, None]
    closes = np.concatenate([spells["caught"], np.full(len(sightings), k)])[:, None]
    is_look = ~codes.FULLY_CHECKED if watch.resights else codes.HALF_CHECKED
    half = np.where(is_look[sightings], sightings, 0)
    some = np.flatnonzero(half.any(axis=1)[record])
    inside = half[record[some]] * ((opens[some] < np.arange(k)) & (np.arange(k) < closes[some]))
    inside = np.concatenate([np.zeros((1, k), dtype=np.uint8), inside])
    example, pattern = classes_of(*inside.T)
    looks = np.zeros(len(record), dtype=np.int64)
    looks[some] = pattern[1:]
    spells["looks"], ends["looks"] = np.split(looks, [len(spells["record"])])
    return inside[example]


def _forget_needless_tags(ends: Columns) -> None:
    """Where an animal can never be taken for new, its last tags matter only to its half checks."""
    needless = (ends["ending"] != TAGGED) & (ends["looks"] == 0)
    plain: dict[str, Any] = {"released": ends["last"], "before": 0, "replacements": 0}
    plain |= dict.fromkeys(("first_cohort", "second_cohort"), ends["first"])
    for name, value in plain.items():
        ends[name] = np.where(needless, value, ends[name])


def _mirrored(tags: Ints) -> Ints:
    return codes.MIRRORED[tags].astype(np.int64)


def _plain_tags(table: Columns, by_cohort: bool, by_tag: bool, by_replacement: bool) -> Columns:
    plain = dict(table)
    plain["replacements"] = table["replacements"] * by_replacement
    for name in ("first_cohort", "second_cohort"):
        plain[name] = table[name] * by_cohort
    if not by_tag:
        swapped = (table["before"] == codes.SECOND_TAG) & (table["looks"] == 0)
        for name in ("before", "replacements"):
            plain[name] = np.where(swapped, _mirrored(plain[name]), plain[name])
    return plain
