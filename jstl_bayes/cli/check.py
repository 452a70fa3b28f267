"""``jstl check``: how a file is read, and what it holds."""

import os
from pathlib import Path
from typing import Annotated

import typer

from jstl_bayes.cli import flags, options
from jstl_bayes.errors import InputError


@flags.expand
def run(
    file: options.File,
    reader: options.ReaderFlags,
    write: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Save the histories, as they were read, to a new .csv or .inp file.",
        ),
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Show how a file is read, without fitting anything.

    It lists what each column was taken for, the first records, the counts and every doubt.
    """
    import json

    from jstl_bayes.formats.describe import as_text
    from jstl_bayes.formats.read import check
    from jstl_bayes.formats.write import write_histories

    if write is not None and os.path.lexists(write):
        raise InputError(
            f"{write}: exists, and --write would replace it. Remove it, or name another."
        )
    checked = check(file, reader.options())
    data = checked.histories()
    if write is not None:
        write_histories(data, write)
    description = checked.as_json()
    typer.echo(json.dumps(description) if as_json else as_text(description, str(file)))
