"""``jstl check``: how a file is read, and what it holds."""

from pathlib import Path
from typing import Annotated

import typer

from jstl_bayes.cli import options
from jstl_bayes.errors import InputError


def run(
    file: options.File,
    tags: options.Tags = None,
    groups: options.Groups = None,
    pool: options.Pool = False,
    intervals: options.Intervals = None,
    impossible: options.Impossible = None,
    read: options.Read = None,
    write: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Save the histories, as read, to a .csv or .inp file."),
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Show how a file is read: its captures, tag losses, m-array and every doubt."""
    import json

    from jstl_bayes.formats.describe import as_text, describe
    from jstl_bayes.formats.write import write_histories

    data = options.read_data(file, tags, groups, pool, intervals, impossible, read)
    if write is not None:
        if write.exists() and write.samefile(file):
            raise InputError(f"{write}: --write would replace the file being read. Name another.")
        write_histories(data, write)
    description = describe(data)
    typer.echo(json.dumps(description) if as_json else as_text(description, str(file)))
