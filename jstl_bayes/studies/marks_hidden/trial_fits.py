"""Fitting one data set whose permanent marks were hidden, and scoring the fit against the truth."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from xarray import DataTree

from jstl_bayes.arrays import Floats
from jstl_bayes.checks import misfit
from jstl_bayes.checks.comparison import compare_models
from jstl_bayes.checks.predictive import predictive_check
from jstl_bayes.histories.records import TagHistories
from jstl_bayes.inference.bayes import nuts
from jstl_bayes.inference.bayes.posterior import recycled_records, stored, summary
from jstl_bayes.inference.bayes.record_links import record_table
from jstl_bayes.inference.mle.fitting import MLEResult, fit_mle
from jstl_bayes.inference.model import Model
from jstl_bayes.likelihood.linking import draw_links
from jstl_bayes.model.specification import Specification
from jstl_bayes.simulation.hidden_marks import hide_marks

type Candidates = Mapping[str, Specification]

STARTS = 2  # of the optimiser, which tries four more if these two disagree
DIAGNOSTICS = {"max_rhat": "max", "min_ess_bulk": "min", "divergences": "sum"}  # and how they pool


class Design(NamedTuple):
    """What the analyst is left with: a share of the marks, and perhaps which records are pups."""

    name: str
    kept: float
    pups_noted: bool = False


@dataclass(frozen=True, eq=False)
class Scored:
    """One fit.

    Attributes
    ----------
    numbers
        Its row in the table of fits.
    abundance
        A row an occasion.
    records
        For each record that could be recycled, the fit's probability and the truth.
    ranking
        The candidates that it was chosen from, if it made the choice.
    """

    numbers: dict[str, Any]
    abundance: pd.DataFrame
    records: pd.DataFrame
    ranking: pd.DataFrame | None = None


def hidden(
    marked: TagHistories, replacement: Floats | None, design: Design, seed: int, subsample: int
) -> TagHistories:
    """One random subsample of the marks."""
    rng = np.random.default_rng([seed, subsample])
    data, _ = hide_marks(marked, replacement, design.kept, rng)
    return data.group_by("marked") if design.kept else data


def model_of(data: TagHistories, candidate: Specification, design: Design) -> Model:
    """A candidate for these data. The only fact given about pups is that none is recycled."""
    candidate = replace(candidate, shared_entry=bool(design.kept))
    if design.pups_noted:
        fixed = {**candidate.fixed, "evidence_recycled": {"level=1": 0.0}}
        candidate = replace(candidate, evidence="pup", fixed=fixed)
    return Model(data, **candidate.arguments())


def choose(models: Mapping[str, Model]) -> tuple[MLEResult, pd.DataFrame]:
    """The fit with the lowest AICc, and a row for each model, best first."""
    fits = {name: fit_mle(model, starts=STARTS) for name, model in models.items()}
    ranked = compare_models(fits).table
    totals = {name: totals_in(fit.summary()) for name, fit in fits.items()}
    ranking = pd.DataFrame(
        {
            "model": name,
            "n_parameters": fits[name].n_parameters,
            "delta_AICc": ranked.AICc[name] - ranked.AICc.min(),
            "converged": fits[name].converged,
            "N": totals[name]["N"],
            "recycled": totals[name]["recycled"],
        }
        for name in ranked.index
    )
    return fits[ranked.index[0]], ranking


def abundance_in(estimates: pd.DataFrame) -> pd.DataFrame:
    """The rows of a summary that give the total abundance at each occasion."""
    rows = estimates[estimates.index.str.fullmatch(r"abundance\[[^,]*\]")]
    return rows[["occasion", "estimate", "lower", "upper"]].reset_index(drop=True)


def totals_in(estimates: pd.DataFrame) -> dict[str, float]:
    """N and the number recycled, with their limits. What a summary lacks is NaN."""
    return {
        f"{name}{suffix}": estimates[column].get(name, np.nan)
        for name in ("N", "recycled")
        for suffix, column in (("", "estimate"), ("_lower", "lower"), ("_upper", "upper"))
    }


def _scored(
    model: Model, estimates: pd.DataFrame, chances: pd.DataFrame, facts: dict[str, Any]
) -> Scored:
    """The only step that looks at the truth."""
    data = model.histories
    truly = data.columns["truly_recycled"] == "1"
    truth = {
        "records": data.n_records,
        "true_N": data.n_records - int(truly.sum()),
        "truly_recycled": int(truly.sum()),
    }
    records = pd.DataFrame({"probability": chances.probability_recycled, "recycled": truly})
    in_doubt = ~data.marked & (data.first > 0)
    return Scored(truth | totals_in(estimates) | facts, abundance_in(estimates), records[in_doubt])


def _chances_at(fit: MLEResult) -> pd.DataFrame:
    """Each record's chance of being recycled, with the parameters at their maximum."""
    rng = np.random.default_rng(0)  # The mean links come from moments, and use no random number.
    links = draw_links(fit.model.likelihood, fit.values[None], rng, chain_records=0)
    tables = {name: table for name, (_, table) in links.tables.items()}
    return record_table(fit.model, tables, candidates=0)


def by_mle(data: TagHistories, candidates: Candidates, design: Design) -> Scored:
    """Choose among the candidates, by these data alone, and score the chosen fit."""
    models = {name: model_of(data, each, design) for name, each in candidates.items()}
    fit, ranking = choose(models)
    name = ranking.model[0]
    facts = {"model": name, "converged": fit.converged}
    return replace(_scored(models[name], fit.summary(), _chances_at(fit), facts), ranking=ranking)


def checked_posterior(
    model: Model, settings: nuts.Settings, seed: int
) -> tuple[DataTree, dict[str, Any]]:
    """A posterior, with its diagnostics and predictive p-values."""
    posterior = nuts.sample(model, settings, seed)
    facts = {name: stored(posterior, "diagnostics")[name] for name in DIAGNOSTICS}
    check = predictive_check(model, posterior, draws=min(misfit.DRAWS, settings.draws), seed=seed)
    return posterior, facts | {f"p_{name}": value for name, value in check.p_values.items()}


def by_nuts(model: Model, settings: nuts.Settings, seed: int) -> Scored:
    posterior, facts = checked_posterior(model, settings, seed)
    return _scored(model, summary(posterior), recycled_records(model, posterior, 0), facts)


def with_every_mark(marked: TagHistories, candidates: Candidates) -> tuple[str, pd.DataFrame]:
    """The best candidate when no mark is hidden, and its abundance."""
    plain = {
        name: replace(each, recycling=False, shared_entry=False)
        for name, each in candidates.items()
    }
    fit, ranking = choose({name: Model(marked, **each.arguments()) for name, each in plain.items()})
    return ranking.model[0], abundance_in(fit.summary())
