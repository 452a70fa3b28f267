"""The sampler's settings, checked and reduced to Python's own types before any work is done."""

import dataclasses
import numbers
from collections.abc import Mapping
from typing import Any, cast

import numpy as np

from jstl_bayes.documents import check_keys
from jstl_bayes.errors import InputError


def _whole(name: str, value: Any) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or value % 1:
        raise InputError(f"{name} must be a whole number, not {value!r}.")
    return int(cast(float, value))


def checked_seed(seed: int | np.random.Generator | None) -> int | None:
    """The seed as an integer that can be stored."""
    if isinstance(seed, np.random.Generator):
        return int(seed.integers(2**32))
    if seed is None:
        return None
    if not 0 <= (whole := _whole("A random seed", seed)) < 2**63:
        raise InputError(f"A random seed must be from 0 to 2**63, not {seed}.")
    return whole


@dataclasses.dataclass(frozen=True)
class Settings:
    """The arguments of :meth:`Model.sample`."""

    draws: int = 1000
    tune: int = 1000
    chains: int = 4
    cores: int | None = None
    target_accept: float = 0.9
    nuts_sampler: str = "nutpie"
    progressbar: bool = False

    @classmethod
    def of(cls, arguments: Mapping[str, Any]) -> "Settings":
        """From the keywords that a caller passes on. The seed is never one of them."""
        valid = [item.name for item in dataclasses.fields(cls)]
        check_keys(arguments, ["seed", *valid], "The sampler's arguments")
        return cls(**arguments)

    def __post_init__(self) -> None:
        if not isinstance(self.target_accept, numbers.Real):
            raise InputError(f"target_accept must be a number, not {self.target_accept!r}.")
        plain = {
            "draws": _whole("draws", self.draws),
            "tune": _whole("tune", self.tune),
            "chains": _whole("chains", self.chains),
            "cores": None if self.cores is None else _whole("cores", self.cores),
            "target_accept": float(self.target_accept),
            "nuts_sampler": str(self.nuts_sampler),
            "progressbar": bool(self.progressbar),
        }
        for name, value in plain.items():
            object.__setattr__(self, name, value)
        if min(self.draws, self.tune) < 10 or min(self.chains, self.cores or 1) < 1:
            raise InputError("NUTS needs at least 10 draws, 10 tuning steps, 1 chain and 1 core.")
        if not 0 < self.target_accept < 1:
            raise InputError(f"target_accept lies between 0 and 1, not {self.target_accept}.")
        if self.nuts_sampler not in ("nutpie", "pymc"):
            raise InputError(f"nuts_sampler is 'nutpie' or 'pymc', not {self.nuts_sampler!r}.")
