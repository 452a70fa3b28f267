"""Shares that add to 1: of the mixture classes, the ages on entry, and the levels of evidence."""

from typing import Any

import numpy as np

from jstl_bayes.arrays import Floats
from jstl_bayes.errors import InputError
from jstl_bayes.histories.axes import AGE_SHARES
from jstl_bayes.model.grid import Grid
from jstl_bayes.model.predictors import Block, Parts, Predictor
from jstl_bayes.model.priors import Prior
from jstl_bayes.model.specification import Specification


class Shares(Predictor):
    """Shares that all groups have in common. Those not fixed divide what the fixed ones leave.

    Each free class but the last has a coefficient: its part of what the classes before it leave.
    Beta priors on those make a Dirichlet prior on the shares. A class with a prior of its own is
    put first, so that the prior is on the share itself.

    Parameters
    ----------
    priors
        The user's priors. A Dirichlet under this parameter's name is taken out of them.
    """

    def __init__(self, grid: Grid, fixed: Floats, priors: dict[str, str]) -> None:
        super().__init__(grid, np.nan, fixed)
        self.left = 1 - float(np.nansum(fixed))
        if self.left < -1e-9 or (self.left > 1e-9 and not len(self.free)):
            raise InputError(
                f"The fixed values of {self.name} add to {1 - self.left:g}, and its shares must "
                "add to 1. Correct them, or leave one free."
            )
        if len(self.free) == 1 or self.left < 1e-9:
            self.constants[self.free], self.free = max(self.left, 0.0), self.free[:0]
        if len(self.free):
            self._add_block(priors)

    def _add_block(self, priors: dict[str, str]) -> None:
        labels = [str(label) for label in self.grid.coordinates.labels[self.grid.dims[0]]]
        has_prior = np.array([f"{self.name}[{labels[row]}]" in priors for row in self.free])
        if has_prior.all():
            raise InputError(
                f"The shares of {self.name} add to 1, so not all can have priors. Leave one out."
            )
        self.free = self.free[np.argsort(~has_prior, kind="stable")]
        weight = self._concentration(priors)
        defaults = [Prior("Beta", (weight, weight * n)) for n in range(len(self.free) - 1, 0, -1)]
        named = tuple(labels[row] for row in self.free[:-1])
        self.blocks.append(Block(self.name, "shares", named, tuple(defaults)))

    def _concentration(self, priors: dict[str, str]) -> float:
        if self.name not in priors:
            return 1.0
        prior = Prior.parse(priors.pop(self.name))
        if prior.family != "Dirichlet":
            example = self.grid.coordinates.labels[self.grid.dims[0]][self.free[0]]
            raise InputError(
                f"The prior on all of {self.name} must be a Dirichlet, not {prior}. For one share, "
                f"add its label, as in '{self.name}[{example}]'."
            )
        return prior.arguments[0]

    def _free_rows(self, parts: Parts, math: Any) -> Any:
        shares, left = [], math.term(np.array([self.left]))
        for i in range(len(self.free) - 1):
            shares.append(left * parts["shares"][i])
            left = left * (1 - parts["shares"][i])
        return math.concatenate([*shares, left])

    def coefficients_near(self, rows: Floats) -> dict[str, Floats]:
        shares = rows[:, self.free]
        left = shares[:, ::-1].cumsum(axis=1)[:, ::-1]
        return {"shares": (shares / np.maximum(left, 1e-300))[:, :-1]}


def age_shares(spec: Specification, all_known: bool = False) -> dict[str, Floats]:
    """The shares that ``initial_ages`` and ``entrant_ages`` give, unless they are estimated.

    In a model of survival only, they are of the records whose age is not known. With no known
    ages, those are the youngest, as in MARK. If ``all_known``, any shares will do.
    """
    found, n_classes = {}, spec.age_classes or 1
    for name, default in AGE_SHARES.items():
        if spec.survival_only and not spec.fixed.get(name) and getattr(spec, name) is None:
            if not spec.known_age:
                found[name] = np.eye(n_classes)[0]
            elif all_known:
                found[name] = np.full(n_classes, 1 / n_classes)
            continue
        setting = getattr(spec, name) or ("estimate" if spec.fixed.get(name) else default)
        if setting == "estimate":
            continue
        if spec.fixed.get(name):
            raise InputError(
                f"{name} is already set to {setting}, so none of it can be fixed. Keep one."
            )
        if isinstance(setting, str):
            setting = np.eye(n_classes)[0 if setting == "youngest" else -1]
        found[name] = np.array(setting) / sum(setting)
    return found
