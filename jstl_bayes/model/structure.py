"""A specification bound to data: its predictors, coefficients and priors."""

import hashlib
from dataclasses import replace
from functools import cached_property

import numpy as np

from jstl_bayes.arrays import Floats
from jstl_bayes.errors import InputError, listed
from jstl_bayes.histories.counts import Counts
from jstl_bayes.histories.records import TagHistories
from jstl_bayes.likelihood.layout import split
from jstl_bayes.likelihood.packing import Likelihood
from jstl_bayes.model.entry import Entry
from jstl_bayes.model.formulas import Formula
from jstl_bayes.model.grid import BY_COHORT, RESERVED, Grid, position
from jstl_bayes.model.predictors import Block, Predictor
from jstl_bayes.model.priors import FAMILIES, Prior
from jstl_bayes.model.specification import RATES, Specification


class Structure:
    """Everything about a model but the ways of fitting it.

    Attributes
    ----------
    data
        The data, grouped by any of their columns that a formula names.
    blocks
        The coefficients, in order. ``slices`` finds each block by name.
    """

    def __init__(self, data: TagHistories | Counts, specification: Specification) -> None:
        if not isinstance(data, TagHistories | Counts):
            raise InputError("A model takes the result of jb.read_histories(...) as its data.")
        self.specification = spec = specification
        self.recycling = bool(spec.recycling)
        self.ungrouped = data
        settings, priors = self._settings(data)
        variables = {name: self._variables(name, setting) for name, setting in settings.items()}
        used = set().union(*variables.values())
        if isinstance(data, TagHistories):
            columns = {*data.columns, "marked"} - RESERVED - set(spec.covariates)
            data = data.group_by(*sorted(used & columns))
        self.data, self.counts, self.design = data, data.counts, data.design
        if clash := set(spec.covariates) & {*RESERVED, *self.design.factors}:
            raise InputError(f"A covariate cannot be called {listed(sorted(clash))}. Rename it.")

        self.likelihood = Likelihood(
            self.counts, self.recycling, bool(used & BY_COHORT), "tag" in used
        )
        shapes = self.split(np.empty(self.likelihood.shape))
        self.predictors = {
            name: Predictor(
                Grid(name, variables[name], self.design, spec.covariates, shapes[name].shape),
                setting,
                spec.fixed.get(name, {}),
            )
            for name, setting in settings.items()
        }
        self.entry = Entry(
            spec.entry, spec.shared_entry, self.design, self._zeros("entry"), self._zeros("p")
        )
        blocks = [block for part in self.predictors.values() for block in part.blocks]
        self.blocks = [self._with_priors(block, priors) for block in blocks + self.entry.blocks]
        self.entry_prior = self._checked("entry", priors.pop("entry", "RecordShare"), "entry")
        self.size_prior = self._checked("N", priors.pop("N", "Reciprocal"), "size")
        if priors:
            raise InputError(
                f"This model has nothing called {listed(map(repr, priors))} to put a prior on. It "
                f"has {listed(self.prior_names, 30)}. For one level or effect, add its label, as "
                "in 'p[3]'."
            )
        stops = np.cumsum([len(block.labels) for block in self.blocks]).tolist()
        self.slices = {
            block.name: slice(stop - len(block.labels), stop)
            for block, stop in zip(self.blocks, stops, strict=True)
        }
        self.n_coefficients: int = stops[-1]

    def _settings(
        self, data: TagHistories | Counts
    ) -> tuple[dict[str, Formula | float], dict[str, str]]:
        spec = self.specification
        defaults = {
            "retention": "~1" if data.design.tags == 2 else 1.0,
            "unrecognised": float(self.recycling),
            "joint_loss": 0.0,
        }
        settings: dict[str, Formula | float] = {}
        priors = dict(spec.priors)
        for name in RATES:
            setting = getattr(spec, name)
            setting = defaults.get(name, "~1") if setting is None else setting
            if isinstance(setting, str) and not setting.startswith("~"):
                if priors.setdefault(name, setting) != setting:
                    raise InputError(
                        f"{name} has two priors, {setting} and {priors[name]}. Keep one."
                    )
                setting = "~1"
            settings[name] = Formula.parse(name, setting) if isinstance(setting, str) else setting
        return settings, priors

    def _variables(self, name: str, setting: Formula | float) -> set[str]:
        variables = {"time"} if self.specification.fixed.get(name) else set()
        if isinstance(setting, Formula):
            variables |= setting.variables | ({"time"} if setting.random_time else set())
        return variables

    def _zeros(self, name: str) -> list[int]:
        """The occasions at which p, or entry, is fixed at 0."""
        fixed = self.specification.fixed.get(name, {})
        if name == "entry" and any(fixed.values()):
            raise InputError("entry can be fixed only at 0, for occasions at which none arrive.")
        k = self.design.n_occasions
        return [position(self.design, at, name, k) for at, value in fixed.items() if value == 0]

    @staticmethod
    def _checked(name: str, text: str, kind: str) -> Prior:
        prior = Prior.parse(text)
        if prior.family not in FAMILIES[kind]:
            raise InputError(
                f"The prior on {name} cannot be {prior}. Use {listed(FAMILIES[kind])}."
            )
        return prior

    def _with_priors(self, block: Block, priors: dict[str, str]) -> Block:
        """Apply the user's priors, taking them out of ``priors``."""
        name, kind = block.prior_name, block.kind
        if not (name and kind):
            return block
        common = priors.pop(name, None)
        chosen = [priors.pop(f"{name}[{label}]", common) for label in block.labels]
        return replace(
            block,
            priors=tuple(
                self._checked(name, text, kind) if text else default
                for text, default in zip(chosen, block.priors, strict=True)
            ),
        )

    @property
    def prior_names(self) -> list[str]:
        """The names that priors can be given for."""
        return [*(block.prior_name for block in self.blocks if block.prior_name), "entry", "N"]

    @property
    def has_random_effects(self) -> bool:
        return any(block.role == "sd" for block in self.blocks)

    @cached_property
    def fingerprint(self) -> str:
        """A digest of the counts, for telling whether two results are of the same data."""
        counts, digest = (
            self.counts,
            hashlib.sha256(np.array(self.design.intervals, float).tobytes()),
        )
        for table in (counts.starts, counts.recaptures, counts.steps, counts.ends, counts.losses):
            digest.update(table.tobytes())
        return digest.hexdigest()[:16]

    def split(self, parameters: Floats) -> dict[str, Floats]:
        """Views of the likelihood's parameters by name."""
        return split(parameters, self.design.n_occasions)
