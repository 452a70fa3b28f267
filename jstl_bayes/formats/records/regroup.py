"""The options that apply to histories once they are read."""

from collections.abc import Iterable
from dataclasses import fields, replace
from itertools import compress

import numpy as np

from jstl_bayes.arrays import Bools
from jstl_bayes.errors import listed
from jstl_bayes.formats.cells.table import Column
from jstl_bayes.formats.doubt import counted
from jstl_bayes.formats.occasions.selection import joined_intervals
from jstl_bayes.formats.options import Condition, ReadOptions
from jstl_bayes.formats.reading import Reading
from jstl_bayes.formats.records.sampled import given_occasions
from jstl_bayes.formats.records.visits import drop_early_resightings
from jstl_bayes.formats.roles.selection import cells_meeting, occasions_meeting
from jstl_bayes.formats.spelling.headings import checked_renaming, locate
from jstl_bayes.formats.spelling.words import key
from jstl_bayes.histories.records import TagHistories


def redesigned(data: TagHistories, reading: Reading) -> TagHistories:
    """Histories that were read before, with other labels, intervals or names of columns."""
    applied = ("occasions", "intervals", "rename", "groups", "pool", "impossible", "where")
    reading.unused(*(item.name for item in fields(ReadOptions) if item.name not in applied))
    locate(list(data.columns), [old for old, _ in reading.options.rename], reading)
    names = checked_renaming(list(data.columns), reading)
    data = replace(data, columns=dict(zip(names, data.columns.values(), strict=True)))
    design = data.design
    if 0 in reading.options.intervals:
        raise reading.error(
            "zero intervals join visits as a file is read, and these histories have been read "
            "already. Give the file or the DataFrame itself."
        )
    occasions = given_occasions(design.n_occasions, reading) or design.occasions
    intervals = reading.options.intervals or design.intervals
    return replace(data, design=replace(design, occasions=occasions, intervals=intervals))


def finished(data: TagHistories, conditions: Iterable[Condition], reading: Reading) -> TagHistories:
    """Choose by the remaining conditions of ``where``, and then form the groups."""
    for condition in conditions:
        data = _selected(data, condition, reading)
    return _grouped(data, reading)


def _grouped(data: TagHistories, reading: Reading) -> TagHistories:
    """Group by the columns that ``groups`` names, unless it named the groups themselves."""
    wanted, design = reading.options.groups, data.design
    if wanted and sorted(map(key, wanted)) != sorted(map(key, design.groups)):
        names = list(dict.fromkeys([*data.columns, *design.factors, "marked"]))
        wanted = tuple(name for name in wanted if key(name) != "group" or design.n_groups == 1)
        data = data.group_by(*(names[i] for i in locate(names, wanted, reading)))
    if reading.options.pool and data.design.groups != ("all",):
        reading.notes.append(f"The groups {listed(data.design.groups)} were pooled.")
        data = data.pooled()
    return data


def _selected(data: TagHistories, condition: Condition, reading: Reading) -> TagHistories:
    """The records, or the occasions, that a condition of ``where`` chooses."""
    design = data.design
    columns = {name: np.array(levels)[data.group] for name, levels in design.factors.items()}
    columns |= {**data.columns, "group": np.array(design.groups)[data.group]}
    names = [*columns, "occasion"]
    if key(condition.column) in ("year", "date") and key(condition.column) not in map(key, names):
        return _at_occasions(data, condition, reading)
    name = names[locate(names, [condition.column], reading)[0]]
    if name not in columns:
        return _at_occasions(data, condition, reading)
    cells = columns[name].astype(str).tolist()
    column = Column.of(name, cells, np.arange(len(cells)), data.rows)
    return _only(data, cells_meeting(column, condition, reading), condition, reading)


def _at_occasions(data: TagHistories, condition: Condition, reading: Reading) -> TagHistories:
    design = data.design
    chosen = occasions_meeting(design.occasions, condition, reading)
    data = _only(data, data.captured[:, chosen].any(axis=1), condition, reading)
    sightings = data.sightings[:, chosen]
    drop_early_resightings(sightings, data.captured[:, chosen], data.freq, data.rows, reading)
    if data.columns and (late := ~chosen[data.first]).any():
        reading.notes.append(
            f"For {counted(data.freq[late].sum(), 'record')}, {listed(data.columns)} may describe "
            "a first capture that was left out. An age would then be too low."
        )
    design = replace(
        data.design,
        occasions=tuple(compress(design.occasions, chosen)),
        intervals=joined_intervals(design.intervals, chosen),
        visits=tuple(compress(design.visits, chosen)),
    )
    lost = data.lost & chosen[data.last]
    caught = data.at_visits[:, np.repeat(chosen, data.design.n_visits)]
    return replace(data, design=design, sightings=sightings, lost=lost, caught=caught)


def _only(data: TagHistories, meets: Bools, condition: Condition, reading: Reading) -> TagHistories:
    """These records, and only the groups that they are in."""
    if not meets.any():
        raise reading.error(f"no record is left that has {condition}. Widen the option where.")
    kept, design = data.take(meets), data.design
    reading.notes.append(
        f"Kept {kept.n_records:,} of {data.n_records:,} records, with {condition}."
    )
    used, group = np.unique(kept.group, return_inverse=True)
    factors = {name: tuple(levels[i] for i in used) for name, levels in design.factors.items()}
    design = replace(design, groups=tuple(design.groups[i] for i in used), factors=factors)
    return replace(kept, design=design, group=group)
