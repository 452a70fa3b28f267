"""The one way in for tagging data, whatever its format.

Each stage is a package that hands one value to the next. ``cells`` gives ``Cells``, and ``roles``
gives ``Roles``. For a table of captures, ``occasions`` and ``identities`` say when and whose each
row is. ``sightings`` gives a ``Draft``, and ``records`` gives ``TagHistories``. ``judgement`` runs
those stages, looks for what contradicts the result, and tries its rivals.
"""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from jstl_bayes.errors import InputError
from jstl_bayes.files import PathLike
from jstl_bayes.formats.cells.load import load_file, load_frame
from jstl_bayes.formats.cells.text import read_bytes
from jstl_bayes.formats.checked import Checked
from jstl_bayes.formats.judgement.attempt import Source
from jstl_bayes.formats.judgement.verdict import judged
from jstl_bayes.formats.options import ReadOptions, flags
from jstl_bayes.formats.reading import Reading
from jstl_bayes.formats.records.regroup import finished, redesigned
from jstl_bayes.histories.records import TagHistories
from jstl_bayes.warning_kinds.of_data import as_asked

if TYPE_CHECKING:
    import pandas as pd


def read_histories(
    source: "PathLike | pd.DataFrame | TagHistories",
    *,
    tags: int | None = None,
    groups: str | Sequence[str] | None = None,
    pool: bool = False,
    intervals: str | Sequence[float] | None = None,
    impossible: str | None = None,
    where: str | Sequence[str] | Mapping[str, object] | None = None,
    **more: object,
) -> TagHistories:
    """Read tag histories from a CSV, TSV, spreadsheet, R or MARK file, or from a DataFrame.

    The layout is recognised from the content. The result's ``design.notes`` say how it was read,
    and ``design.doubts`` what you should confirm. Where the data leave a real choice, the error
    names the option that settles it.

    Parameters
    ----------
    source
        A path or a DataFrame. Histories that are already read pass through.
    tags
        The digits an occasion, 1 or 2, where the data leave it in doubt.
    groups
        Names for a MARK file's frequency columns, or the columns of a table to group by.
    pool
        Merge all groups into one.
    intervals
        The time from each occasion to the next. They describe the file's own occasions: those on
        either side of a dotted one are then joined. Zeros join the visits of a robust design.
    impossible
        What to do where a lost tag comes back: ``"error"``, ``"drop"`` the record, ``"fill"`` in
        the tag at its earlier captures, or ``"replace"`` to read it as a new tag. The default is
        an error, unless the data record at least 20 times as many replacements.
    where
        Keep only some rows or occasions, as in ``{"species": "vole", "year": "2001..2005"}`` or
        ``["site=north,south", "occasion=2..6"]``.
    **more
        ``history``, ``freq``, ``id``, ``marked``, ``lost``, ``date``, ``occasion``,
        ``tag_columns``, ``tag_prefix``, ``new_tags``, ``more_tags``, ``tag_present``,
        ``occasion_columns``, ``keep``, ``ignore`` and ``rename`` name columns. ``no_tag``,
        ``unread``, ``unchecked``, ``tag_names``, ``dead``, ``unknown`` and ``codes`` say what
        cells mean. ``period``, ``gap``, ``breaks``, ``unit``, ``date_order``, ``century`` and
        ``time_zone`` turn dates into occasions. ``undated``, ``tagless`` and ``unsampled`` leave
        things out. In a table of captures, ``visits`` (``"day"``, ``"week"``, ``"month"`` or a
        column) splits occasions into visits, and ``resighted`` (as in ``"method=antenna"``)
        chooses the rows at which the animal was seen and not caught.
        The rest are ``occasions``, ``tag_counts``, ``sides_known``, ``layout``,
        ``covariates``, ``encoding``, ``decimal`` and ``sheet``. An error or a doubt names the one
        that it needs, with a value to give it.

    Raises
    ------
    InputError
        With the file, the row and the cure.
    """
    usual = {"tags": tags, "groups": groups, "pool": pool, "intervals": intervals}
    options = ReadOptions.parse({**usual, "impossible": impossible, "where": where, **more})
    return read_as_asked(source, options)


def check_histories(source: "PathLike | pd.DataFrame", **options: object) -> Checked:
    """Read as :func:`read_histories` does, and give each column's role and each doubt as values.

    A table that cannot be read raises no error here. It gives no ``data``, and one doubt.
    """
    return check(source, ReadOptions.parse(options))


def read_as_asked(
    source: "PathLike | pd.DataFrame | TagHistories", options: ReadOptions
) -> TagHistories:
    if not isinstance(source, TagHistories):
        return check(source, options).histories()
    if options == ReadOptions():
        return source
    reading = Reading(source.design.source, options)
    return told(finished(redesigned(source, reading), options.where, reading), reading, options)


def check(source: "PathLike | pd.DataFrame", options: ReadOptions) -> Checked:
    data, reading = judged(_source(source, options), options)
    return Checked(data and told(data, reading, options), reading, options)


def told(data: TagHistories, reading: Reading, asked: ReadOptions) -> TagHistories:
    """The histories with the notes and doubts of their reading, and the options that repeat it."""
    notes = [*data.design.notes, *reading.notes]
    if given := asked.given():
        notes.append(as_asked(f"The data were read with {flags(given)}."))
    doubts = (*data.design.doubts, *(doubt.text for doubt in reading.doubts))
    return replace(data, design=replace(data.design, notes=tuple(notes), doubts=doubts))


def _source(source: "PathLike | pd.DataFrame", options: ReadOptions) -> Source:
    if isinstance(source, str | os.PathLike):
        name, path = os.fspath(source), Path(source).expanduser()
        return Source(name, partial(load_file, path, read_bytes(path, Reading(name, options))))
    if hasattr(source, "iloc") and hasattr(source, "columns"):
        return Source("the DataFrame", partial(load_frame, source))
    raise InputError(
        f"Histories are read from a path or a pandas DataFrame, not a {type(source).__name__}."
    )
