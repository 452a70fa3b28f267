"""Where a fit came from: its input file, and the software that made it."""

import platform
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import TYPE_CHECKING

from jstl_bayes._version import __version__

if TYPE_CHECKING:
    from jstl_bayes.analysis.fit import Fit

_PACKAGES = ("numpy", "scipy", "numba", "nutpie", "pymc", "pytensor", "arviz", "xarray")
_UNPRINTABLE = ("Cc", "Cs")  # control characters, and bytes that are no character
_REORDERING = ("LRO", "RLO", "LRE", "RLE", "PDF", "LRI", "RLI", "FSI", "PDI")


@dataclass(frozen=True)
class Provenance:
    """``source`` is the input file's name without its folder, or words such as "the DataFrame"."""

    source: str
    versions: Mapping[str, str]


def _versions() -> dict[str, str]:
    """A package that runs without being installed has no recorded version, which loses no fit."""
    versions = {"python": platform.python_version(), "jstl-bayes": __version__}
    for name in _PACKAGES:
        try:
            versions[name] = version(name)
        except PackageNotFoundError:
            versions[name] = "unknown"
    return versions


def printable(text: str) -> str:
    """Text with a placeholder for each character that cannot be written, or would garble a line."""
    return "".join(
        "\N{REPLACEMENT CHARACTER}"
        if unicodedata.category(character) in _UNPRINTABLE
        or unicodedata.bidirectional(character) in _REORDERING
        else character
        for character in text
    )


def provenance_of(fit: "Fit") -> Provenance:
    source = fit.origin.get("source", fit.model.design.source)
    return Provenance(printable(Path(source).name), fit.origin.get("versions") or _versions())
