"""One replicate of a study: simulate, apply each estimator, and set its estimates by the truth."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from jstl_bayes.errors import UnfittableData
from jstl_bayes.histories.axes import OPTIONAL_RATES
from jstl_bayes.histories.counts import Counts
from jstl_bayes.histories.records import TagHistories
from jstl_bayes.inference.estimates import Estimate, Key
from jstl_bayes.inference.mle.fitting import fit_mle
from jstl_bayes.inference.mle.jolly_seber import closed_form
from jstl_bayes.inference.model import Model
from jstl_bayes.model.specification import SHARES
from jstl_bayes.simulation.animals import simulate
from jstl_bayes.simulation.population import Population
from jstl_bayes.simulation.tallies import simulate_counts
from jstl_bayes.simulation.truth import Truth
from jstl_bayes.studies.study_plan import Study, population_of
from jstl_bayes.studies.true_values import TrueValues

COLUMNS = (
    *("scenario", "replicate", "view", "estimator", "parameter", "group", "occasion", "label"),
    *("truth", "estimate", "sd", "lower", "upper", "status"),
)
REPORTED = (
    *("phi", "p", "p_star", "retention", "joint_loss", *OPTIONAL_RATES, *SHARES),
    *("N", "resident_N", "recycled", "abundance", "available", "residents"),
)
FAILED_RHAT = 1.05


class FitFailed(Exception):
    """This replicate has no estimate. The message is its status."""


def _jolly_seber(counts: Counts, corrected: bool) -> Iterator[Estimate]:
    columns, design = closed_form(counts, corrected), counts.design
    for name, occasions in (
        ("abundance", range(1, design.n_occasions - 1)),
        ("phi", range(design.n_occasions - 2)),
    ):
        for g, group in enumerate(design.groups if design.n_groups > 1 else [None]):
            for j in occasions:
                value, sd = columns[name][g, j], columns[f"{name}_sd"][g, j]
                if name == "phi" and value > 0:  # per unit of time, like the truth
                    power = 1 / design.intervals[j]
                    value, sd = value**power, sd * power * value ** (power - 1)
                status = "ok" if np.isfinite(value) else "undefined"
                yield Estimate(
                    "",
                    Key(name, group, design.occasions[j]),
                    value,
                    sd,
                    value - 1.96 * sd,
                    value + 1.96 * sd,
                    status,
                )


def _without_recycling(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """A model's arguments, less those that only recycling gives a meaning."""
    kept = {n: value for n, value in arguments.items() if n not in ("unrecognised", "evidence")}
    for table in {"fixed", "priors"} & set(kept):
        kept[table] = {n: v for n, v in kept[table].items() if not n.startswith("evidence_")}
    return kept


def _estimates(
    study: Study, estimator: str, data: TagHistories | Counts, seed: int
) -> list[Estimate]:
    if estimator.startswith("jolly_seber"):
        return list(_jolly_seber(data.counts, corrected=estimator == "jolly_seber"))
    recycling = estimator.startswith("recycling")
    arguments = study.model if recycling else _without_recycling(study.model)
    if estimator.endswith("nuts"):
        from jstl_bayes.inference.bayes import nuts, posterior

        settings = nuts.Settings(
            **{"draws": 500, "tune": 400, "chains": 2, **study.sampling}, cores=1
        )
    try:
        model = Model(data, **arguments, recycling=recycling)
        if estimator.endswith("mle"):
            if not (result := fit_mle(model)).converged:
                raise FitFailed("not converged")
            return list(result.estimates)
        tree = nuts.sample(model, settings, seed)
    except UnfittableData:
        raise FitFailed("too few data") from None
    if posterior.stored(tree, "diagnostics")["max_rhat"] > FAILED_RHAT:
        raise FitFailed("not converged")
    return posterior.estimates_of(tree)


def _with_odds(data: TagHistories, odds: Mapping[str, float]) -> TagHistories:
    """The records with the ``recycled_odds`` of their level of evidence, or 1 if it has none."""
    if not odds:
        return data
    each = [odds.get(level, 1.0) for level in data.columns["evidence"]]
    return replace(data, recycled_odds=np.array(each, dtype=float))


def _simulated(
    study: Study, population: Population, rng: np.random.Generator
) -> tuple[dict[str, TagHistories | Counts], Truth]:
    """The data of each view: counts where they say all that matters, and else histories."""
    if population.fits_in_counts and not study.needs_histories:
        counts = simulate_counts(population, seed=rng)
        return {view: getattr(counts, view) for view in study.views}, counts.truth
    animals = simulate(population, seed=rng)
    odds = study.recycled_odds
    return {view: _with_odds(getattr(animals, view), odds) for view in study.views}, animals.truth


def _rows(found: list[Estimate], true: TrueValues) -> Iterator[tuple[Any, ...]]:
    """The columns from ``parameter`` on, for each estimate that a study reports."""
    for row in found:
        key = row.key
        if key.parameter in REPORTED and row.status != "fixed":
            place = (key.parameter, key.group, key.occasion, key.label)
            yield (*place, true.of(key), row.estimate, row.sd, row.lower, row.upper, row.status)


def run_replicates(study: Study, scenario: int, replicates: range) -> list[tuple[Any, ...]]:
    """Rows of :data:`COLUMNS`. A replicate's seed depends only on its numbers and the study's."""
    population = population_of(study.scenarios[scenario - 1])
    rows: list[tuple[Any, ...]] = []
    for replicate in replicates:
        rng = np.random.default_rng([study.seed, scenario, replicate])
        views, truth = _simulated(study, population, rng)
        seed = int(rng.integers(2**32))
        for view, estimator in product(study.views, study.estimators):
            which = (scenario, replicate, view, estimator)
            try:
                found = _estimates(study, estimator, views[view], seed)
            except FitFailed as failure:
                rows.append((*which, *[None] * 9, str(failure)))
                continue
            true = TrueValues(population, truth, view, study.model)
            rows += [(*which, *row) for row in _rows(found, true)]
    return rows
