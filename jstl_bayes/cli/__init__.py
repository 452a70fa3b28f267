"""The ``jstl`` command. Each subcommand is the function ``run`` of the module with its name.

Those modules import the library inside ``run``, so that ``jstl --help`` answers at once.
"""

import gc
import io
import sys
from importlib import import_module
from typing import Annotated

import typer

from jstl_bayes._version import __version__
from jstl_bayes.cli import warning_log
from jstl_bayes.cli.deferred_arviz import defer_arviz
from jstl_bayes.cli.flags import StrictCommand
from jstl_bayes.errors import InputError, tell

COMMANDS = (
    *("analyse", "app", "fit", "demo", "check", "compare", "sensitivity"),
    *("simulate", "study", "plan", "trial", "seals", "fur-seals"),
)


def _version(wanted: bool) -> None:
    if wanted:
        print(f"jstl-bayes {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Estimate animal numbers from tagging studies in which tags fall off."""


def main(arguments: list[str] | None = None) -> None:
    """Run the command line. Bad input exits with status 2 and one message."""
    app = typer.Typer(
        callback=_root,
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
    )
    for name in COMMANDS:
        module = import_module(f"jstl_bayes.cli.{name.replace('-', '_')}")
        app.command(name, cls=StrictCommand)(module.run)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # A console may lack the letters of a name.
            stream.reconfigure(errors="backslashreplace")
    with warning_log.logged():
        try:
            app(arguments, prog_name="jstl")
        except InputError as error:
            tell(f"Error: {error}")
            raise SystemExit(2) from None


def console() -> None:
    """:func:`main` as a process of its own.

    Importing the scientific stack makes many objects and little garbage. Collecting less often,
    and not at all on the way out, saves about a fifth of a short run.
    """
    gc.set_threshold(200_000)
    defer_arviz()
    try:
        main()
    finally:
        gc.freeze()
