"""A specification bound to data: its predictors, coefficients and priors."""

import hashlib
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property, wraps
from typing import Any

import numpy as np

from jstl_bayes.arrays import Bools, Floats
from jstl_bayes.errors import InputError, listed
from jstl_bayes.histories.axes import AXES, OPTIONAL_RATES, RESERVED
from jstl_bayes.histories.counts import Counts
from jstl_bayes.histories.records import TagHistories
from jstl_bayes.likelihood.packing import Likelihood
from jstl_bayes.likelihood.parameters import ParameterLayout
from jstl_bayes.likelihood.strata import Departures, Strata
from jstl_bayes.likelihood.tape import Program, Tape, Term
from jstl_bayes.model.block_priors import checked_prior, with_priors
from jstl_bayes.model.entry import Entry, Releases, entry_formula
from jstl_bayes.model.fixing import fixed_rows, variables_in
from jstl_bayes.model.formulas import Formula
from jstl_bayes.model.grid import Coordinates, Grid
from jstl_bayes.model.individuals import measure, measurement_advice
from jstl_bayes.model.noted import read_noted
from jstl_bayes.model.predictors import Predictor
from jstl_bayes.model.settings import settings_of
from jstl_bayes.model.shares import Shares, age_shares
from jstl_bayes.model.specification import SHARES, Specification

type Held = Mapping[str, Mapping[str, float]]

_SHARES_BY = {
    "mixture_share": ("mixture", "--mixture 2"),
    "initial_ages": ("animal_age", "--age-classes"),
    "entrant_ages": ("animal_age", "--age-classes"),
    "evidence_new": ("level", "--evidence COLUMN"),
    "evidence_recycled": ("level", "--evidence COLUMN"),
}


def once_a_model[T](function: Callable[["Structure"], T]) -> Callable[["Structure"], T]:
    """Keep a function's result with the model, which never changes."""

    @wraps(function)
    def remembered(model: "Structure") -> T:
        if function.__name__ not in model.findings:
            model.findings[function.__name__] = function(model)
        return model.findings[function.__name__]

    return remembered


class Structure:
    """Everything about a model but the ways of fitting it.

    ``held`` is like a specification's ``fixed``, but gives way to that wherever they overlap.
    ``levels`` are those of the evidence, for simulated data that may lack some.

    Attributes
    ----------
    data
        The data, grouped by any of their columns that a formula or a fixed value names.
    blocks
        The coefficients, in order. ``slices`` finds each block by name.
    rows
        Where each predictor's rows, and the births, stand among the likelihood's parameters.
    """

    def __init__(
        self,
        data: TagHistories | Counts,
        specification: Specification,
        held: Held | None = None,
        levels: tuple[str, ...] = (),
    ) -> None:
        if not isinstance(data, TagHistories | Counts):
            raise InputError("A model takes the result of jb.read_histories(...) as its data.")
        self.specification = spec = specification
        self.survival_only, self.ungrouped, self._held = bool(spec.survival_only), data, held or {}
        self.recycling = spec.recycling and not self.survival_only
        self.findings: dict[str, Any] = {}
        settings, priors = settings_of(spec, data)
        variables = {name: self._variables(name, setting) for name, setting in settings.items()}
        variables["entry"] = self._variables("entry", entry_formula(spec.entry) or 0.0)
        self._bind(data, set().union(*variables.values()), levels)

        self.predictors: dict[str, Predictor] = {
            name: self._rate(name, setting, variables[name]) for name, setting in settings.items()
        }
        self.predictors |= {name: self._shares(name, priors) for name in _SHARES_BY}
        self.entry = self._entry()
        self._set_priors(priors)
        self.likelihood = Likelihood(
            self.data,
            self._layout(),
            self.recycling,
            self.noted,
            self._strata(),
            bool(spec.marks_visible),
            self.survival_only,
        )

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"findings": {}}

    def _variables(self, name: str, setting: Formula | float) -> set[str]:
        places = {**self.specification.fixed.get(name, {}), **self._held.get(name, {})}
        variables = variables_in(name, places, self.ungrouped.design)
        if isinstance(setting, Formula):
            variables |= setting.all_variables
        return variables

    def _bind(self, data: TagHistories | Counts, used: set[str], levels: tuple[str, ...]) -> None:
        """Group the data by the columns that are used, and set the coordinates."""
        spec, columns = self.specification, set(getattr(data, "columns", ()))
        states = (spec.mixture or 1, spec.age_classes or 1)
        own = set(Coordinates(data.design, {}, *states).state_variables)
        if clash := sorted(own & used & {*columns, *data.design.factors}):
            raise InputError(
                f"{clash[0]!r} is both a hidden state of this model and a column of "
                f"{data.design.source}. Rename the column, with --read rename={clash[0]}:NAME."
            )
        individual = list(spec.individual or ())
        if clash := sorted(
            set(individual) & {*RESERVED, *own, *spec.covariates, *data.design.factors}
        ):
            raise InputError(
                f"The individual covariate {clash[0]!r} has a name that already means something "
                f"else here. Rename the column, with --read rename={clash[0]}:NAME."
            )
        self.advice: list[str] = []
        if isinstance(data, TagHistories):
            data = self._grouped(data, used - RESERVED - {*spec.covariates, *individual})
        if clash := sorted(set(spec.covariates) & {*RESERVED, *own, *data.design.factors}):
            raise InputError(f"A covariate cannot be called {listed(clash)}. Rename it.")
        self.data, self.counts, self.design = data, data.counts, data.design
        self.variables = used
        measured = measure(data, individual) if individual else None
        self.noted, levels = read_noted(
            data, spec, levels, measured.stratum_of if measured else None
        )
        all_known = self.noted is not None and bool((self.noted.age >= 0).all())
        taken = {*columns, *self.design.factors, *spec.covariates}
        self.coordinates = Coordinates(
            self.design,
            spec.covariates,
            *states,
            levels,
            columns,
            age_shares(spec, all_known),
            measured,
            (spec.since_classes or 2) if {"since", "Since"} & used - taken else 1,
            self.survival_only,
        )

    def _grouped(self, data: TagHistories, names: set[str]) -> TagHistories:
        """The data grouped by those names that are columns. One of many numbers gets advice."""
        columns = sorted(names & set(data.columns) - set(data.design.factors))
        self.advice = list(filter(None, (measurement_advice(data, name) for name in columns)))
        try:
            return data.group_by(*sorted(names & {*data.columns, "marked"}))
        except InputError as error:
            raise InputError(" ".join([str(error), *self.advice])) from None

    def _fixed(self, grid: Grid) -> Floats:
        fixed = fixed_rows(grid, self.specification.fixed.get(grid.parameter, {}))
        return np.where(
            np.isnan(fixed), fixed_rows(grid, self._held.get(grid.parameter, {})), fixed
        )

    def _rate(self, name: str, setting: Formula | float, variables: set[str]) -> Predictor:
        grid = Grid(name, variables, self.coordinates, modelled=isinstance(setting, Formula))
        return Predictor(grid, setting, self._fixed(grid))

    def _shares(self, name: str, priors: dict[str, str]) -> Shares:
        spec, (dim, needs) = self.specification, _SHARES_BY[name]
        given, n_classes = spec.fixed.get(name, {}), self.coordinates.sizes[dim]
        if given and n_classes == 1:
            raise InputError(f"This model has no {name} to fix. Add {needs}, or leave that out.")
        if others := variables_in(name, given, self.design) - {dim}:
            raise InputError(
                f"{name} is the same in every group and at every time, and cannot be fixed by "
                f"{listed(sorted(others))}. Give only its class."
            )
        grid = Grid(name, [dim] * (n_classes > 1), self.coordinates)
        fixed = self._fixed(grid)
        if name in self.coordinates.ages:
            fixed = self.coordinates.ages[name].copy()
        elif name == "evidence_recycled" and not self.recycling:
            fixed = np.full(n_classes, 1 / n_classes)  # no record is recycled, so it plays no part
        return Shares(grid, fixed, priors)

    def _entry(self) -> Entry:
        if self.survival_only:
            return Releases(self.counts.first_captures)
        return Entry(self.specification, self.coordinates, self._closed(), self._unsampled())

    def _closed(self) -> Bools:
        """(group, occasion): where entry is fixed at 0."""
        fixed = self.specification.fixed.get("entry", {})
        if any(fixed.values()):
            raise InputError("entry can be fixed only at 0, for occasions at which none arrive.")
        variables = {"time", *variables_in("entry", fixed, self.design)}
        grid = Grid("births", variables, self.coordinates, shown="entry")
        closed = fixed_rows(grid, fixed)[grid.row_of] == 0
        return np.broadcast_to(closed, (self.design.n_groups, self.design.n_occasions))

    def _unsampled(self) -> Bools:
        """(group, occasion): where p is fixed at 0. With ages, animals that arrive then differ
        from those that arrive next, so their births are left free."""
        capture = self.predictors["p"]
        row_of = np.moveaxis(capture.grid.row_of, AXES["p"].index("occasion"), 1)
        is_zero = (capture.constants[row_of] == 0) | (row_of < 0)
        never = is_zero.reshape(*row_of.shape[:2], -1).all(axis=2)
        never &= "occasion" in capture.grid.dims and self.coordinates.age_classes == 1
        return np.broadcast_to(never, (self.design.n_groups, self.design.n_occasions))

    @property
    def histories(self) -> TagHistories:
        if not isinstance(self.data, TagHistories):
            raise InputError(
                "This needs the histories themselves, and the model holds only counts."
            )
        return self.data

    @property
    def resightings(self) -> Floats:
        """(occasion,): the animals seen and not caught, which the counts take for captures."""
        if isinstance(self.data, TagHistories) and self.data.has_resightings:
            return self.data.freq @ self.data.resighted.astype(float)
        return np.zeros(self.design.n_occasions)

    def _set_priors(self, priors: dict[str, str]) -> None:
        blocks = [block for part in self.predictors.values() for block in part.blocks]
        self.blocks = [with_priors(block, priors) for block in blocks + self.entry.blocks]
        self.entry_prior = checked_prior("entry", priors.pop("entry", "RecordShare"), "entry")
        self.size_prior = checked_prior("N", priors.pop("N", "Reciprocal"), "size")
        if priors:
            raise InputError(
                f"This model has nothing called {listed(map(repr, priors))} to put a prior on. It "
                f"has {listed(self.prior_names, 30)}. For one level or effect, add its label, as "
                "in 'p[3]'."
            )
        stops = np.cumsum([len(block.labels) for block in self.blocks]).tolist()
        if not stops:
            raise InputError("Every rate is fixed, so there is nothing to estimate.")
        self.slices = {"entry_births": slice(0, 0)} | {
            block.name: slice(stop - len(block.labels), stop)
            for block, stop in zip(self.blocks, stops, strict=True)
        }
        self.n_coefficients: int = stops[-1]

    def _layout(self) -> ParameterLayout:
        """The likelihood's parameters are every predictor's rows, and then the births."""
        births = self.entry.fixed
        row_of = {name: np.maximum(p.grid.row_of, 0) for name, p in self.predictors.items()}
        row_of["births"] = np.arange(births.size).reshape(births.shape)
        fixed = [*(predictor.fixed for predictor in self.predictors.values()), births.ravel()]
        edges = np.cumsum([0, *map(len, fixed)]).tolist()
        self.rows = {name: slice(*edges[i : i + 2]) for i, name in enumerate(row_of)}
        index = {name: self.rows[name].start + rows for name, rows in row_of.items()}
        if self.specification.stay_away == "leave":
            index["stay_away"] = index["leave"]
        return ParameterLayout(self.coordinates.sizes, index, np.concatenate(fixed))

    def _strata(self) -> Strata | None:
        if (measured := self.coordinates.measurements) is None:
            return None
        departures = {}
        for name, rate in self.predictors.items():
            if rate.powers.size:
                ratios = np.arange(self.rows[name].start + len(rate.grid), self.rows[name].stop)
                row_of = rate.grid.row_of[measured.group if "group" in rate.grid.dims else [0]]
                stratum = np.arange(len(measured.group)).reshape(-1, *[1] * (row_of.ndim - 1))
                departures[name] = Departures(ratios, rate.powers[stratum, np.maximum(row_of, 0)])
        if self.specification.stay_away == "leave" and "leave" in departures:
            departures["stay_away"] = departures["leave"]
        return Strata(measured.group, measured.records, departures)

    def parameter_rows(self, blocks: Mapping[str, Any], math: Any) -> dict[str, Any]:
        """Each part of the likelihood's parameters, from each block's vector of coefficients."""

        def parts(owner: Predictor | Entry) -> dict[str, Any]:
            return {block.role: blocks[block.name] for block in owner.blocks}

        rows = {name: each.rows(parts(each), math) for name, each in self.predictors.items()}
        return rows | {"births": self.entry.births(parts(self.entry), math).reshape([-1])}

    @cached_property
    def mapping(self) -> tuple[Program, Term]:
        """The operations that give the likelihood's parameters from the coefficients."""
        tape = Tape()
        coefficients = tape.inputs(np.arange(self.n_coefficients))
        blocks = {name: coefficients[where] for name, where in self.slices.items()}
        parameters = tape.concatenate(self.parameter_rows(blocks, tape).values())
        return tape.program([parameters]), parameters

    def parameters_at(self, coefficients: Floats) -> Floats:
        """The likelihood's parameters (draw, parameter) at coefficients (draw, coefficient)."""
        program, parameters = self.mapping
        return program.values(parameters, coefficients)

    def reports(self, name: str) -> bool:
        """Whether a probability plays a part in the model, and so has rows in its results."""
        predictor = self.predictors[name]
        if name == "entrant_ages" or (name == "initial_ages" and self.survival_only):
            return bool(
                getattr(self.specification, name) or predictor.blocks
            )  # else it is in words
        if name == "stay_away":
            return self.reports("leave") and self.specification.stay_away != "leave"
        if name in OPTIONAL_RATES:
            return not predictor.fixed_at(0.0)
        if name in SHARES:
            return bool(predictor.grid.dims) and (self.recycling or name != "evidence_recycled")
        if name in ("joint_loss", "unrecognised") and not self.recycling:
            return not predictor.fixed_at(0.0)
        return True

    @property
    def prior_names(self) -> list[str]:
        """The names that priors can be given for."""
        names = [block.prior_name for block in self.blocks if block.prior_name]
        return names if self.survival_only else [*names, "entry", "N"]

    @property
    def has_random_effects(self) -> bool:
        return any(block.role == "sd" for block in self.blocks)

    @property
    def random_formulas(self) -> list[Formula]:
        """The formulas, of the probabilities and of entry, that have a random effect."""
        settings = [predictor.setting for predictor in self.predictors.values()]
        settings_and_entry = [*settings, entry_formula(self.specification.entry)]
        return [each for each in settings_and_entry if isinstance(each, Formula) and each.random]

    @cached_property
    def fingerprint(self) -> str:
        """A digest of all that the likelihood is of, for telling whether two results share it."""
        counts = self.counts
        digest = hashlib.sha256(np.array(self.design.intervals, float).tobytes())
        for table in (counts.starts, counts.recaptures, counts.steps, counts.ends, counts.losses):
            digest.update(table.tobytes())
        noted = {}
        if self.noted and (self.specification.known_age or self.specification.evidence):
            noted = {"age": self.noted.age, "level": self.noted.level}
        if noted or not counts.sufficient:
            data = self.histories
            distinct = replace(data, columns=noted).distinct()
            visits = [] if distinct.caught is None else [distinct.caught, self.design.n_visits]
            for column in (distinct.sightings, distinct.freq, *distinct.columns.values(), *visits):
                digest.update(np.asarray(column, np.int64).tobytes())
        return digest.hexdigest()[:16]

    def split(self, parameters: Floats) -> dict[str, Floats]:
        """Each rate's values (..., *its axes), from the likelihood's parameters."""
        return self.likelihood.layout.split(parameters)

    def births(self, parameters: Floats) -> Floats:
        """(..., group, occasion), from the likelihood's parameters."""
        return self.likelihood.layout.births(parameters)
