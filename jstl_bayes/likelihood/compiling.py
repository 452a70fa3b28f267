"""Compiling the kernels, with a disk cache that cannot go stale.

numba judges a cached function by its own file alone, and would miss an edit to a function that it
calls. So the cache folder is named after the source of every kernel together.
"""

import hashlib
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import numba
from numba.core import event, sigutils

from jstl_bayes.errors import InputError, tell
from jstl_bayes.files import cache_root
from jstl_bayes.likelihood import cache_repair

VECTOR = "f8[::1]"
MATRIX = "f8[:, ::1]"

_OPTIONS = {"error_model": "numpy"}


def source_key(folder: Path = Path(__file__).parent) -> str:
    """A digest of every kernel's source and of the compiler's version."""
    digest = hashlib.sha256(numba.__version__.encode())
    for path in [*sorted(folder.glob("kernels/*.py")), folder / "compiling.py", folder / "op.py"]:
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


@cache
def cache_folder() -> Path | None:
    """Where compiled kernels are kept, or None if that place cannot be written."""
    folder = cache_root() / f"kernels-{source_key()}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None
    return folder


@contextmanager
def _cached() -> Iterator[bool]:
    """Point numba at our folder while it decorates a function. Yield whether there is one."""
    folder, theirs = cache_folder(), numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder or theirs)
    try:
        yield folder is not None
    finally:
        numba.config.CACHE_DIR = theirs


class _Notice(event.Listener):
    """Says why the user is waiting, the first time that numba really compiles."""

    given = False

    def on_start(self, _: object) -> None:
        if not _Notice.given:
            _Notice.given = True
            later = (
                "Later runs reuse it."
                if cache_folder()
                else "Set JSTL_CACHE_DIR to a writable folder to keep it for later runs."
            )
            tell(f"Compiling for this machine: up to a minute. {later}")

    def on_end(self, _: object) -> None:
        pass


def _load_or_compile[T](build: Callable[[], T]) -> T:
    """Let one process at a time use the cache, whose index numba does not lock."""
    if numba.config.DISABLE_JIT:
        raise InputError(
            "NUMBA_DISABLE_JIT is set, but the likelihood must be compiled: the sampler calls it "
            "as a C function, and it relies on compiled arithmetic for zeros and infinities. "
            "Unset NUMBA_DISABLE_JIT."
        )
    with event.install_listener("numba:compile", _Notice()):
        if (folder := cache_folder()) is None:
            return build()
        from filelock import FileLock

        folder.mkdir(parents=True, exist_ok=True)  # It may have been deleted since it was found.
        with FileLock(folder / "lock"):
            return cache_repair.guarded(folder, build)


def _compiled[F: Callable[..., Any]](function: F, **options: Any) -> F:
    with _cached() as keep:
        return numba.njit(cache=keep, no_cfunc_wrapper=True, **options, **_OPTIONS)(function)


def kernel[F: Callable[..., Any]](function: F) -> F:
    """Compile a function when another kernel, or an :class:`Entry`, first needs it."""
    return _compiled(function)


def leaf[F: Callable[..., Any]](function: F) -> F:
    """A :func:`kernel` that makes and returns no array, and so need not count references."""
    return _compiled(function, _nrt=False)


def inlined[F: Callable[..., Any]](function: F) -> F:
    """A :func:`leaf` for an inner loop, where passing its many arrays would outlast its work."""
    return _compiled(function, _nrt=False, forceinline=True)


def summing[F: Callable[..., Any]](function: F) -> F:
    """A :func:`leaf` whose sums may be taken in any order, and so several terms at once."""
    return _compiled(function, _nrt=False, fastmath={"reassoc", "contract"})


class Entry:
    """A kernel opened to Python. It is loaded or compiled on first use, for these types."""

    def __init__(self, kernel: Any, *argument_types: str) -> None:
        self._kernel, self._signature = kernel, f"({', '.join(argument_types)},)"

    @cached_property
    def loaded(self) -> Any:
        # The cache is keyed by the signature as given. Another kernel's call gives types, not text.
        types, _ = sigutils.normalize_signature(self._signature)
        _load_or_compile(lambda: self._kernel.compile(types))
        return self._kernel

    def __call__(self, *arguments: Any) -> Any:
        return self.loaded(*arguments)


def c_function(function: Callable[..., Any], signature: str) -> Any:
    """Load or compile a function that a sampler can call without Python."""
    with _cached() as keep:
        return _load_or_compile(lambda: numba.cfunc(signature, cache=keep, **_OPTIONS)(function))
