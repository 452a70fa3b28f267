"""The options that apply to histories once they are read."""

from dataclasses import fields, replace

from jstl_bayes.errors import listed
from jstl_bayes.formats.options import ReadOptions
from jstl_bayes.formats.reading import Reading
from jstl_bayes.formats.records.sampled import given_occasions
from jstl_bayes.formats.spelling.headings import checked_renaming, locate
from jstl_bayes.formats.spelling.words import key
from jstl_bayes.histories.records import TagHistories


def redesigned(data: TagHistories, reading: Reading) -> TagHistories:
    """Histories that were read before, with other labels, intervals or names of columns."""
    applied = ("occasions", "intervals", "rename", "groups", "pool", "impossible")
    reading.unused(*(item.name for item in fields(ReadOptions) if item.name not in applied))
    locate(list(data.columns), [old for old, _ in reading.options.rename], reading)
    names = checked_renaming(list(data.columns), reading)
    data = replace(data, columns=dict(zip(names, data.columns.values(), strict=True)))
    design = data.design
    occasions = given_occasions(design.n_occasions, reading) or design.occasions
    intervals = reading.options.intervals or design.intervals
    return replace(data, design=replace(design, occasions=occasions, intervals=intervals))


def grouped(data: TagHistories, reading: Reading) -> TagHistories:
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
