"""The package's error and warning, and the wording that they share."""

import numbers
import sys
import warnings
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from jstl_bayes.warning_kinds.kind import kind_of


class InputError(ValueError):
    """The data, the model or an option cannot be used. The message says where, and the cure."""


class UnfittableData(InputError):
    """The model is sound, but these data are too few for it or contradict it."""


class JSTLWarning(UserWarning):
    """A result was produced, but it should not be taken at face value."""

    @property
    def kind(self) -> str:
        """The name of the warning's kind, as in the JSON's ``warning_kinds``."""
        return kind_of(self.args[0])


def warn(messages: Iterable[str]) -> None:
    """Raise each message as a warning, at the line that called the caller."""
    for message in messages:
        warnings.warn(message, JSTLWarning, stacklevel=3)


def unwarned() -> warnings.catch_warnings:
    """A block in which the package's warnings are not raised, since its results carry them."""
    return warnings.catch_warnings(action="ignore", category=JSTLWarning)


def tell(message: str) -> None:
    """Say something on standard error. A console that has gone must not end the work."""
    with suppress(OSError, ValueError):
        print(message, file=sys.stderr, flush=True)


def whole_number(value: Any, name: str, least: int = 0, most: int | None = None) -> int:
    """The setting as Python's own integer, if it is a whole number within these limits."""
    whole = isinstance(value, numbers.Real) and not isinstance(value, bool) and value % 1 == 0
    if not whole or value < least or (most is not None and value > most):
        limits = f"of {least} or more" if most is None else f"from {least} to {most}"
        raise InputError(f"{name} must be a whole number {limits}, not {value!r}.")
    return int(value)


def listed(items: Iterable[object], most: int = 10) -> str:
    """Join items for a message, cutting a long list short: ``3, 7, 9 and 40 more``."""
    names = [str(item) for item in items]
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more
