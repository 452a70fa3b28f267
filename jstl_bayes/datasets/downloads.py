"""Fetching other people's data, which are not ours to ship, into the cache."""

import hashlib
from pathlib import Path
from typing import NamedTuple

from jstl_bayes.errors import InputError
from jstl_bayes.files import cache_root


class RemoteFile(NamedTuple):
    name: str
    url: str
    sha256: str

    def matches(self, content: bytes) -> bool:
        return hashlib.sha256(content).hexdigest() == self.sha256


def cached(file: RemoteFile, download: bool, what: str, advice: str) -> Path:
    """The cached file, fetched and checked if need be. ``what`` and ``advice`` word the errors."""
    folder = cache_root() / "data"
    if not download:
        if not (folder / file.name).exists():
            raise InputError(f"The {what} data are not on this machine. {advice}")
        return folder / file.name
    import pooch

    try:
        return Path(pooch.retrieve(file.url, f"sha256:{file.sha256}", file.name, folder))
    except OSError as error:
        raise InputError(
            f"The {what} data could not be fetched ({type(error).__name__}). {advice}"
        ) from None
    except ValueError:
        raise InputError(
            f"The download was not the expected file, and was discarded. {advice}"
        ) from None


def read_bytes(path: Path, advice: str) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). {advice}") from None
