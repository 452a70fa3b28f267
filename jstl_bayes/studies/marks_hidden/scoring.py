"""One analysis of a trial, reduced to the figures that are held against the truth."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from xarray import DataTree

from jstl_bayes.analysis.analyse import Analysed, analyse
from jstl_bayes.analysis.headline import final_rows
from jstl_bayes.checks import misfit
from jstl_bayes.checks.predictive import predictive_check
from jstl_bayes.errors import unwarned
from jstl_bayes.inference.bayes.posterior import recycled_records, stored
from jstl_bayes.inference.bayes.record_links import record_table
from jstl_bayes.inference.estimates import Key
from jstl_bayes.inference.model import Model
from jstl_bayes.likelihood.linking import draw_links
from jstl_bayes.studies.marks_hidden.hiding import Problem

SCORED = {"N": "true_N", "recycled": "truly_recycled", "phi": "true_phi"}
"""The figures that are scored, each with the column that holds its truth."""

PARTS = ("estimate", "lower", "upper", "range_lower", "range_upper")
DIAGNOSTICS = {"max_rhat": "max", "min_ess_bulk": "min", "divergences": "sum"}  # and how they pool
BINS = 10


@dataclass(frozen=True, eq=False)
class Outcome:
    """What is kept of one analysis.

    Attributes
    ----------
    numbers
        Its row in the table of fits.
    abundance
        A row an occasion.
    bins
        The records that could be recycled, in bins of the probability that they were given.
    candidates
        The chosen model, and the others that its range spans.
    """

    numbers: dict[str, Any]
    abundance: pd.DataFrame
    bins: pd.DataFrame
    candidates: pd.DataFrame
    warnings: tuple[str, ...]


def _figures(result: Analysed) -> dict[str, float]:
    """Each figure with its interval and its range. One that is not identified is NaN."""
    return {
        f"{name}_{part}".removesuffix("_estimate"): getattr(result.answer[name], part, np.nan)
        for name in SCORED
        for part in PARTS
    }


def _name(terms: Any) -> str:
    return " + ".join(terms) or "none"


def _abundance(result: Analysed) -> pd.DataFrame:
    rows = [
        (row.key.occasion, row.estimate, row.lower, row.upper)
        for row in final_rows(result)
        if row.key == Key("abundance", occasion=row.key.occasion) and row.status != "confounded"
    ]
    table = pd.DataFrame(rows, columns=["occasion", "estimate", "lower", "upper"])
    return table.astype(dict.fromkeys(table.columns[1:], float))


def _candidates(result: Analysed) -> pd.DataFrame:
    table = pd.DataFrame(
        {
            "model": _name(model["terms"]),
            "n_parameters": model["n_parameters"],
            "delta_AICc": model["delta"],
            "converged": model["status"] != "not_converged",
            "N": model["N"],
            "recycled": model["recycled"],
        }
        for model in result.models
        if model["role"] != "ruled_out"
    )
    return table.astype({"N": float, "recycled": float})


def _chances(result: Analysed) -> pd.Series:
    """Each record's chance of being recycled, from the posterior or else at the maximum."""
    model = result.model
    if result.posterior is not None:
        return recycled_records(model, result.posterior, 0).probability_recycled
    assert result.parameters is not None
    rng = np.random.default_rng(0)  # The mean links come from moments, and use no random number.
    links = draw_links(model.likelihood, result.parameters[None], rng, chain_records=0)
    tables = {name: table for name, (_, table) in links.tables.items()}
    return record_table(model, tables, candidates=0).probability_recycled


def binned(probability: Any, recycled: Any) -> pd.DataFrame:
    """Of the records that were given about the same probability, the share truly recycled."""
    records = pd.DataFrame({"probability": probability, "recycled": recycled}, dtype=float)
    position = np.minimum(np.floor(records.probability * BINS), BINS - 1)
    edges = records.assign(bin_from=position / BINS, bin_to=(position + 1) / BINS)
    return edges.groupby(["bin_from", "bin_to"], as_index=False).agg(
        records=("recycled", "size"),
        probability=("probability", "mean"),
        truly_recycled=("recycled", "mean"),
    )


def _bins(result: Analysed, problem: Problem) -> pd.DataFrame:
    if not result.model.recycling:
        return binned([], [])
    in_doubt = ~problem.data.marked & (problem.data.first > 0)
    return binned(_chances(result).to_numpy()[in_doubt], problem.truly_recycled[in_doubt])


def posterior_checks(model: Model, posterior: DataTree, seed: int) -> dict[str, Any]:
    """A posterior's diagnostics and predictive p-values. Individual covariates allow no check."""
    found = {name: stored(posterior, "diagnostics")[name] for name in DIAGNOSTICS}
    if model.specification.individual:
        return found
    draws = min(misfit.DRAWS, posterior["posterior"].sizes["draw"])
    check = predictive_check(model, posterior, draws=draws, seed=seed)
    return found | {f"p_{name}": value for name, value in check.p_values.items()}


def outcome_of(
    problem: Problem, method: str, seed: int, settings: Mapping[str, Any] | None = None
) -> Outcome:
    """Analyse the problem's data by its facts. ``settings`` are of the sampler and the workers."""
    settings = {"workers": 1, "progressbar": False, "without": problem.without, **(settings or {})}
    with unwarned():
        result = analyse(problem.data, method=method, seed=seed, **problem.facts, **settings)
    numbers = {
        "records": problem.data.n_records,
        "truly_recycled": int(problem.truly_recycled.sum()),
        **_figures(result),
        "model": _name(result.terms),
        "converged": result.diagnostics.get("converged", True),
        "c_hat": result.c_hat,
        "verdict": result.verdict,
    }
    if result.posterior is not None:
        numbers |= posterior_checks(result.model, result.posterior, seed)
    tables = _abundance(result), _bins(result, problem), _candidates(result)
    return Outcome(numbers, *tables, result.warnings)
