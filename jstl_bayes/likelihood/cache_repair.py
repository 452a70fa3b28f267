"""Finding damage in the cache of compiled kernels, and clearing it away.

numba trusts its files: a cut one raises, and one with altered machine code may crash or give wrong
numbers. So each file's checksum is kept, and a cache that fails is compiled again.
"""

import json
import traceback
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path

from numba.core import event

from jstl_bayes.errors import InputError, tell
from jstl_bayes.files import write_text

CHECKSUMS = "checksums.json"


def guarded[T](folder: Path, build: Callable[[], T]) -> T:
    """Call ``build``, which loads from or compiles into ``folder``. The caller holds its lock."""
    _verify_once(folder)
    with event.install_recorder("numba:run_pass") as compiled:
        try:
            return build()
        except Exception as error:
            if not _arose_in_the_cache(error):
                raise
            _discard(folder, _files(folder))
            return build()
        finally:
            if compiled.buffer:
                _record(folder)


def _files(folder: Path) -> list[str]:
    """numba's files, by their paths inside the folder."""
    return [f"{path.parent.name}/{path.name}" for path in folder.glob("*/*.nb[ic]")]


def _checksum(path: Path) -> int | None:
    try:
        return zlib.crc32(path.read_bytes())
    except OSError:
        return None


def _recorded(folder: Path) -> dict[str, int | None]:
    try:
        return dict(json.loads((folder / CHECKSUMS).read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}


@cache
def _verify_once(folder: Path) -> None:
    recorded = _recorded(folder)
    known = [name for name in _files(folder) if name in recorded]
    if damaged := [name for name in known if _checksum(folder / name) != recorded[name]]:
        _discard(folder, damaged)


def _record(folder: Path) -> None:
    checksums = {name: _checksum(folder / name) for name in _files(folder)}
    with suppress(InputError):  # The kernels work without them.
        write_text(folder / CHECKSUMS, json.dumps(checksums))


def _arose_in_the_cache(error: BaseException | None) -> bool:
    """Whether numba failed in reading its cache. It wraps the failure of a kernel's callee."""
    while error is not None:
        for frame, _ in traceback.walk_tb(error.__traceback__):
            if frame.f_globals.get("__name__") == "numba.core.caching":
                return True
        error = error.__cause__ or error.__context__
    return False


def _discard(folder: Path, names: list[str]) -> None:
    tell(f"The compiled code in {folder} was damaged, and is being rebuilt.")
    try:
        for name in names:
            (folder / name).unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"{folder}: is damaged and cannot be cleared ({error.strerror}). Delete it, or set "
            "JSTL_CACHE_DIR to another folder."
        ) from error
