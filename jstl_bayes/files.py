"""Writing files whole or not at all, with users' text kept as text."""

import os
import shutil
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from jstl_bayes.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

type PathLike = str | os.PathLike[str]

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
SCRATCH = ".jstl-partial-"
RESCUED = "jstl-results-"  # how a folder is named that takes results which could not be saved


def cache_root() -> Path:
    """Where compiled code and downloads are kept. It is always safe to delete."""
    import platformdirs

    return Path(os.environ.get("JSTL_CACHE_DIR") or platformdirs.user_cache_dir("jstl_bayes"))


@contextmanager
def _writing(path: PathLike) -> Iterator[Path]:
    """Yield the place that ``path`` leads to through any links, and explain a failure there."""
    try:
        yield Path(os.path.realpath(path))
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written ({error.strerror or error}). Choose another place."
        ) from error


@contextmanager
def staged(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path, and move what is made there to ``path`` if the block succeeds.

    The block may make a file or a folder. An existing file is replaced, and keeps its mode. An
    existing empty folder is filled, and not replaced: it may be the working folder, a mount point
    or one with a chosen mode, and Windows cannot rename over it.
    """
    with _writing(path) as target:
        home = target if target.is_dir() else target.parent
        home.mkdir(parents=True, exist_ok=True)
        scratch = home / f"{SCRATCH}{uuid.uuid4().hex[:8]}{target.suffix[:10]}"
        try:
            yield scratch
            if scratch.is_dir() and target.is_dir():
                _fill(target, scratch)
            else:
                if scratch.is_file() and target.is_file():
                    with suppress(OSError):  # Some file systems have no modes.
                        shutil.copymode(target, scratch)
                scratch.replace(target)
        finally:
            if scratch.is_dir():
                shutil.rmtree(scratch)
            elif os.path.lexists(scratch):
                scratch.unlink()


def _fill(folder: Path, scratch: Path) -> None:
    """Move everything in ``scratch`` to ``folder``, or else nothing."""
    if _holds_anything(folder):
        raise OSError("something else has been put there")
    moved = []
    try:
        for entry in sorted(scratch.iterdir()):
            moved.append(entry.rename(folder / entry.name))
    except BaseException:
        for entry in moved:
            entry.rename(scratch / entry.name)
        raise


def _holds_anything(folder: Path) -> bool:
    """What a killed run left half-written does not count."""
    return any(not entry.name.startswith(SCRATCH) for entry in folder.iterdir())


def require_unused(folder: PathLike) -> None:
    """Refuse a folder for results if writing it would replace anything, or would fail."""
    with _writing(folder) as target:
        if target.exists() and (not target.is_dir() or _holds_anything(target)):
            raise InputError(
                f"{folder}: exists and is not an empty folder. Remove it, or name another."
            )
        _rehearse(target)


def _rehearse(folder: Path) -> None:
    """Make the folder and write in it, and then leave everything as it was."""
    missing = [place for place in (folder, *folder.parents) if not os.path.lexists(place)]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=SCRATCH, dir=folder) as trial:
            Path(trial, "trial").write_bytes(b"trial")
    finally:
        for place in missing:
            with suppress(OSError):
                place.rmdir()


def write_text(path: PathLike, text: str) -> None:
    """Write UTF-8 text atomically."""
    with staged(path) as scratch:
        scratch.write_text(text, encoding="utf-8", errors="backslashreplace", newline="")


def spreadsheet_safe(value: object) -> object:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    if isinstance(value, str) and value.lstrip(" ").startswith(FORMULA_STARTS):
        return "'" + value
    return value


def write_table(
    path: PathLike, table: "pd.DataFrame", float_format: str | None = None, simulated: bool = False
) -> None:
    """Write a table as CSV, atomically and without its index, keeping its text as text.

    A table that comes from simulated data gains a column that says so.
    """
    if simulated:
        table = table.assign(data="simulated")
    safe = table.rename(columns=spreadsheet_safe)
    for name in safe.select_dtypes(exclude=["number", "bool"]):
        values = [spreadsheet_safe(value) for value in safe[name]]
        safe[name] = type(safe[name])(values, index=safe.index, dtype=object)
    # A cell that holds a carriage return is quoted only if the line ending holds one.
    has_return = any("\r" in str(value) for value in safe.select_dtypes(object).to_numpy().flat)
    ending = "\r\n" if has_return else "\n"
    write_text(path, safe.to_csv(index=False, lineterminator=ending, float_format=float_format))
