"""Saving a command's results and then printing them, so that neither can lose them."""

import json
import os
import sys
import tempfile
from collections.abc import Callable, Mapping
from contextlib import suppress
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Any

from jstl_bayes.cli import warning_log
from jstl_bayes.errors import InputError
from jstl_bayes.files import RESCUED, staged, write_table, write_text
from jstl_bayes.warning_kinds.kind import kinds_of

if TYPE_CHECKING:
    import pandas as pd

    from jstl_bayes.analysis.fit import Fit

FORMAT_VERSION = 1


type Writer = Callable[[Path, bool], None]
"""Writes the results to a new or empty folder: with their report or plots, or without."""


def save_and_show(write: Writer, out: Path | None, text: Callable[[], str]) -> None:
    """Save to ``out`` if there is one, and print. What cannot be saved there is kept elsewhere."""
    failure = None
    if out is not None:
        try:
            write(out, True)
        except Exception as error:
            cause = error if isinstance(error, InputError) else f"{out}: not saved ({error!r})."
            failure = InputError(f"{cause} {_rescue(write)}")
    try:
        _show(text())
    finally:
        if failure:
            raise failure


def _rescue(write: Writer) -> str:
    """Write to a new folder, here or among the temporary files, and say where."""
    for place, whole in product((Path(), None), (True, False)):
        folder = None
        try:
            folder = Path(tempfile.mkdtemp(prefix=RESCUED, dir=place)).absolute()
            write(folder, whole)
        except Exception:
            if folder is not None:
                with suppress(OSError):
                    folder.rmdir()
        else:
            lacking = "" if whole else ", without the report or plots"
            return f"The results were kept in {folder} instead{lacking}."
    return "No other place could be written either, so copy the results that were printed."


def _show(text: str) -> None:
    try:
        print(text, flush=True)
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or it fails again at exit
        if not isinstance(error, BrokenPipeError):  # A reader such as head has had enough.
            raise InputError(
                f"The results cannot be printed ({error.strerror}). Any --out folder is complete."
            ) from None


def deliver_fit[F: Fit](
    result: F, out: Path | None, as_json: bool, as_text: Callable[[F], str]
) -> None:
    """Save a fit or an analysis if there is a folder, and print it."""

    def write(folder: Path, with_report: bool) -> None:
        from jstl_bayes.storage.saved_fit import save_fit

        save_fit(result, folder, report=with_report)

    def text() -> str:
        if not as_json:
            return as_text(result)
        from jstl_bayes.report import analysis_output

        return json.dumps(analysis_output.as_json(result), allow_nan=False)

    save_and_show(write, out, text)


def under_headings(sections: Mapping[str, str]) -> str:
    return "\n\n".join(f"{heading}\n{text}" for heading, text in sections.items())


def deliver(
    text: str,
    tables: Mapping[str, "pd.DataFrame"],
    values: Mapping[str, Any],
    simulated: bool,
    out: Path | None,
    as_json: bool,
    figures: Mapping[str, Callable[[], Any]] | None = None,
    report: Callable[[Path], None] | None = None,
) -> None:
    """Print ``text``, or the tables and values as JSON. Save them all if there is a folder.

    ``report`` writes a page to the path that it is given.
    """
    records = {
        name: json.loads(table.to_json(orient="records", double_precision=15))
        for name, table in tables.items()
    }
    document = {"format_version": FORMAT_VERSION, "simulated": simulated, **records, **values}
    warnings = warning_log.given()
    document |= {"warnings": warnings, "warning_kinds": kinds_of(warnings)}
    heading = "These data are simulated.\n\n" * simulated

    def write(folder: Path, with_figures: bool) -> None:
        with staged(folder) as scratch:
            write_text(scratch / "results.json", json.dumps(document, indent=1))
            for name, table in tables.items():
                write_table(scratch / f"{name}.csv", table, simulated=simulated)
            if figures and with_figures:
                for name, draw in figures.items():
                    draw().savefig(scratch / f"{name}.png", dpi=130)
            if report and with_figures:
                report(scratch / "report.html")

    save_and_show(
        write, out, lambda: json.dumps(document, allow_nan=False) if as_json else heading + text
    )
