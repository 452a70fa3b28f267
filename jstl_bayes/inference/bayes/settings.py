"""The sampler's settings, checked and reduced to Python's own types before any work is done."""

import dataclasses
import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np

from jstl_bayes.documents import check_keys
from jstl_bayes.errors import InputError, whole_number


def checked_seed(seed: int | np.random.Generator | None) -> int | None:
    """The seed as an integer that can be stored."""
    if isinstance(seed, np.random.Generator):
        return int(seed.integers(2**32))
    return None if seed is None else whole_number(seed, "A random seed", 0, 2**63 - 1)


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
            "draws": whole_number(self.draws, "draws", 10),
            "tune": whole_number(self.tune, "tune", 10),
            "chains": whole_number(self.chains, "chains", 1),
            "cores": None if self.cores is None else whole_number(self.cores, "cores"),
            "target_accept": float(self.target_accept),
            "nuts_sampler": str(self.nuts_sampler),
            "progressbar": bool(self.progressbar),
        }
        for name, value in plain.items():
            object.__setattr__(self, name, value)
        if not 0 < self.target_accept < 1:
            raise InputError(f"target_accept lies between 0 and 1, not {self.target_accept}.")
        if self.nuts_sampler not in ("nutpie", "pymc"):
            raise InputError(f"nuts_sampler is 'nutpie' or 'pymc', not {self.nuts_sampler!r}.")
