"""Reading the versioned TOML and JSON files that users keep."""

import json
import tomllib
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from jstl_bayes.errors import InputError, listed
from jstl_bayes.files import PathLike


def read_document(path: PathLike, kind: str, version: int) -> dict[str, Any]:
    """Read a file, check its ``format_version`` and return the rest. ``kind`` names the format."""
    file = Path(path)
    try:
        raw = file.read_bytes()
        text = raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        document = json.loads(text) if file.suffix == ".json" else tomllib.loads(text)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None
    except UnicodeDecodeError:
        raise InputError(f"{path}: is not UTF-8 text. Save the {kind} as UTF-8.") from None
    except RecursionError:
        raise InputError(f"{path}: is not a valid {kind}: it is nested too deeply.") from None
    except ValueError as error:
        raise InputError(f"{path}: is not a valid {kind}: {error}. Correct it there.") from None
    found = document.pop("format_version", None) if isinstance(document, dict) else None
    if not isinstance(found, int):
        raise InputError(f"{path}: a {kind} must begin with format_version = {version}.")
    if not 1 <= found <= version:
        raise InputError(
            f"{path}: has format_version {found}, and this release reads up to {version}. "
            "Upgrade jstl-bayes."
        )
    return document


def check_keys(table: object, valid: Collection[str], where: str) -> None:
    """Refuse anything but a table whose keys are all valid."""
    if not isinstance(table, Mapping):
        raise InputError(f"{where} must be a table of names and values, not {table!r}.")
    if unknown := [repr(key) for key in table if key not in valid]:
        raise InputError(f"{where}: unknown name {listed(unknown)}. Use: {listed(valid, 30)}.")
