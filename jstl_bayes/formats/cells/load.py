"""From any source to its cells."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from jstl_bayes.formats.cells.delimited import read_delimited, widest_rows
from jstl_bayes.formats.cells.frames import read_frame
from jstl_bayes.formats.cells.header import unknown_layout
from jstl_bayes.formats.cells.headless import read_headless
from jstl_bayes.formats.cells.r_files import R_SUFFIXES, read_r_file
from jstl_bayes.formats.cells.run_files import RUN_FILE, read_run_file
from jstl_bayes.formats.cells.table import Cells, Table
from jstl_bayes.formats.cells.text import SAMPLE_BYTES, as_utf8
from jstl_bayes.formats.cells.workbook import WORKBOOK_STARTS, read_workbook
from jstl_bayes.formats.reading import Reading
from jstl_bayes.formats.spelling.headings import checked_renaming, locate
from jstl_bayes.formats.stamp import Stamp

if TYPE_CHECKING:
    import pandas as pd


def load_file(path: Path, content: bytes, reading: Reading) -> Cells:
    """The cells of a file, whose kind is told from its content, or for R from its name."""
    if content.startswith(WORKBOOK_STARTS):
        return _renamed(read_workbook(content, reading), reading)
    if path.suffix.lower() in R_SUFFIXES:
        return _renamed([read_r_file(content, reading)], reading)
    reading.unused("sheet", "time_zone")
    content = as_utf8(content, reading)
    top = content[:SAMPLE_BYTES].decode(errors="ignore")
    reading.stamp = Stamp.find(top, reading.source)
    if RUN_FILE.search(top):
        return read_run_file(content, reading)
    if not top.lstrip().startswith("/*") and (table := read_delimited(content, reading)):
        return _renamed([table], reading)
    if cells := read_headless(content, reading):
        return cells
    raise unknown_layout(widest_rows(content, reading), reading)


def load_frame(frame: "pd.DataFrame", reading: Reading) -> Cells:
    reading.unused("sheet")
    return _renamed([read_frame(frame, reading)], reading)


def _renamed(tables: list[Table], reading: Reading) -> Cells:
    """Apply the option ``rename``, having checked the options that name no role's column."""
    options = reading.options
    locate([name for t in tables for name in t.names], [old for old, _ in options.rename], reading)
    for position, table in enumerate(tables):
        names = checked_renaming(table.names, reading)
        columns = [replace(c, name=name) for c, name in zip(table.columns, names, strict=True)]
        tables[position] = replace(table, columns=columns)
    named = [*options.keep, *options.ignore]
    if reading.sheets:
        named += [*options.tag_columns, *options.new_tags, *options.more_tags, *options.tag_present]
        named += filter(None, (options.date, options.occasion, options.id, options.lost))
        named += [options.marked] if options.marked and not options.all_marked else []
    locate([name for table in tables for name in table.names], named, reading)
    return Cells(tables)
