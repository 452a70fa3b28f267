"""Putting off the import of ArviZ, which takes longer than the rest of a typical fit.

nutpie imports it, and a fit never uses it. Only the command's own process may do this, because it
changes what ``import arviz`` gives to every other module.
"""

import sys
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType
from typing import Any


class _StandIn(ModuleType):
    """Gives way to ArviZ when asked for anything but its file, which tools ask of every module."""

    def __getattr__(self, name: str) -> Any:
        if name == "__file__":
            raise AttributeError(name)
        if sys.modules.get("arviz") is self:
            del sys.modules["arviz"]
        return getattr(import_module("arviz"), name)


def defer_arviz() -> None:
    stand_in = _StandIn("arviz")
    stand_in.__spec__ = find_spec("arviz")
    sys.modules.setdefault("arviz", stand_in)
