"""``jstl app``."""

import sys
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

from typer import Option

from jstl_bayes.errors import InputError


def run(
    port: Annotated[
        int | None,
        Option(min=1, max=65535, help="Listen on this port. A free one is chosen by default."),
    ] = None,
    browser: Annotated[
        bool, Option("--browser/--no-browser", help="Open the page, or only print its address.")
    ] = True,
    out: Annotated[
        Path, Option(metavar="DIR", help="Save each analysis in a new folder inside this one.")
    ] = Path("results"),
) -> None:
    """Check a file and analyse it by pointing and clicking, in your browser.

    The page is served to this computer only, and nothing leaves it.
    """
    if not (find_spec("flask") and find_spec("psutil")):
        raise InputError(
            "jstl app needs Flask and psutil, which are the [app] extra of jstl-bayes. To install "
            f"them, run: {sys.executable} -m pip install flask psutil"
        )
    from jstl_bayes.app.server import serve

    serve(port or 0, browser, out)
