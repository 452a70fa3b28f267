"""Writing files whole or not at all, with users' text kept as text."""

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from jstl_bayes.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

type PathLike = str | os.PathLike[str]

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def cache_root() -> Path:
    """Where compiled code and downloads are kept. It is always safe to delete."""
    import platformdirs

    return Path(os.environ.get("JSTL_CACHE_DIR") or platformdirs.user_cache_dir("jstl_bayes"))


@contextmanager
def staged(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path beside ``path``, and rename it to ``path`` if the block succeeds.

    The block may make a file or a folder there. An existing file, or empty folder, is replaced.
    """
    target = Path(path).absolute()
    scratch = target.with_name(f".{uuid.uuid4().hex[:8]}-{target.name}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        yield scratch
        scratch.replace(target)
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written ({error.strerror or error}). Choose another place."
        ) from error
    finally:
        if scratch.is_dir():
            shutil.rmtree(scratch)
        elif os.path.lexists(scratch):
            scratch.unlink()


def require_unused(folder: PathLike) -> None:
    """Refuse a folder for results if writing it would replace anything."""
    path = Path(folder)
    if path.exists() and (not path.is_dir() or any(path.iterdir())):
        raise InputError(
            f"{folder}: exists and is not an empty folder. Remove it, or name another."
        )


def write_text(path: PathLike, text: str) -> None:
    """Write UTF-8 text atomically."""
    with staged(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="")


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
