"""One replicate of a study: simulate, apply each estimator, and set its estimates by the truth."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from jstl_bayes.errors import UnfittableData
from jstl_bayes.histories.counts import Counts
from jstl_bayes.inference.estimates import Estimate, Key
from jstl_bayes.inference.mle.fitting import fit_mle
from jstl_bayes.inference.mle.jolly_seber import closed_form
from jstl_bayes.inference.model import Model
from jstl_bayes.simulation.animals import simulate
from jstl_bayes.simulation.population import Population, Truth
from jstl_bayes.simulation.tallies import simulate_counts
from jstl_bayes.studies.study_plan import Study, population_of

COLUMNS = (
    *("scenario", "replicate", "view", "estimator", "parameter", "group", "occasion", "label"),
    *("truth", "estimate", "sd", "lower", "upper", "status"),
)
REPORTED = ("phi", "p", "retention", "joint_loss", "N", "recycled", "abundance")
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


def _estimates(study: Study, estimator: str, counts: Counts, seed: int) -> list[Estimate]:
    if estimator.startswith("jolly_seber"):
        return list(_jolly_seber(counts, corrected=estimator == "jolly_seber"))
    recycling = estimator.startswith("recycling")
    arguments = {n: value for n, value in study.model.items() if recycling or n != "unrecognised"}
    model = Model(counts, **arguments, recycling=recycling)
    if estimator.endswith("nuts"):
        from jstl_bayes.inference.bayes import nuts, posterior

        settings = nuts.Settings(
            **{"draws": 500, "tune": 400, "chains": 2, **study.sampling}, cores=1
        )
    try:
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


def _truth(key: Key, population: Population, truth: Truth, view: str) -> float:
    """The true value behind a row, or NaN if it varies over what the row takes as constant."""
    design = population.design
    groups = slice(None) if key.group is None else [design.groups.index(key.group)]
    j = None if key.occasion is None else design.occasions.index(key.occasion)
    counted = {
        "N": truth.births,
        "abundance": truth.abundance,
        "recycled": truth.recycled_by_occasion * (view == "including"),
    }
    if key.parameter in counted:
        return float(counted[key.parameter][groups, slice(None) if j is None else j].sum())
    values = population.full[key.parameter][groups]
    if values.ndim == 2:
        values = values if j is None else values[:, j]
    else:
        _, cohort, interval, tag = np.indices(values.shape)
        meant = interval >= cohort
        for wanted, axis in (
            (j, interval),
            (key.cohort, cohort + 1),
            (key.age, interval - cohort),
            (key.tag, tag + 1),
        ):
            meant &= wanted is None or axis == wanted
        values = values[meant]
    return float(values.flat[0]) if np.ptp(values) == 0 else np.nan


def run_replicates(study: Study, scenario: int, replicates: range) -> list[tuple[Any, ...]]:
    """Rows of :data:`COLUMNS`. A replicate's seed depends only on its numbers and the study's."""
    population = population_of(study.scenarios[scenario - 1])
    rows: list[tuple[Any, ...]] = []
    by_animal = population.full["tag_losers"].any() or population.full["first_tags_shed"].any()
    for replicate in replicates:
        rng = np.random.default_rng([study.seed, scenario, replicate])
        simulated = (
            simulate(population, seed=rng) if by_animal else simulate_counts(population, seed=rng)
        )
        seed = int(rng.integers(2**32))
        for view in study.views:
            for estimator in study.estimators:
                which = (scenario, replicate, view, estimator)
                try:
                    found = _estimates(study, estimator, getattr(simulated, view).counts, seed)
                except FitFailed as failure:
                    rows.append((*which, *[None] * 9, str(failure)))
                    continue
                for row in found:
                    key = row.key
                    if key.parameter in REPORTED and row.status != "fixed":
                        place = (key.parameter, key.group, key.occasion, key.label)
                        truth = _truth(key, population, simulated.truth, view)
                        rows.append(
                            (
                                *which,
                                *place,
                                truth,
                                row.estimate,
                                row.sd,
                                row.lower,
                                row.upper,
                                row.status,
                            )
                        )
    return rows
