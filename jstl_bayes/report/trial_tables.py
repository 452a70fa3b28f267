"""A trial against permanent marks, as the text and tables that its commands give."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import pandas as pd

from jstl_bayes.checks.misfit import shared_misfits
from jstl_bayes.inference.bayes.diagnostics import MAX_RHAT
from jstl_bayes.warning_kinds.of_fitting import REFITS_UNSETTLED

if TYPE_CHECKING:
    from jstl_bayes.studies.marks_hidden.trial import Trial

CHECKS = "^(max_rhat|min_ess_bulk|divergences|p_.*)$"  # the columns that say how a fit went
RESTS_ON = (
    "AICc chose each model on the data with marks hidden, from a list that was informed by the "
    "fully marked data. With no marks, nothing measures joint loss, so the result rests on the "
    "model's formulas and on the facts of the design, and its interval does not allow for their "
    "being wrong. The subsamples share the same animals, so they are not independent tests."
)


def tables(trial: "Trial") -> dict[str, pd.DataFrame]:
    """Each table, under the name of its file."""
    parts = ("summary", "fits", "candidates", "abundance", "calibration")
    data = "semi-simulated" if trial.semi_simulated else "real"
    return {f"trial_{part}": getattr(trial, part).assign(data=data) for part in parts}


def sections(trial: "Trial") -> dict[str, str]:
    """Headings, and the text under each."""
    kind = "semi-simulated data" if trial.semi_simulated else "nothing simulated"
    shown = {
        f"With ages and marks hidden: means over the subsamples ({kind})": against_truth(trial),
        "The error in the number recycled under each candidate, and how often AICc chose it": (
            by_candidate(trial)
        ),
        "The share of records truly recycled, by the probability that they were given": (
            by_probability(trial)
        ),
    }
    if "max_rhat" in trial.fits:
        shown["The posteriors' diagnostics, and predictive p-values"] = _checks(trial)
    texts = {heading: table.to_string() for heading, table in shown.items()}
    return texts | {"What this rests on": RESTS_ON}


def against_truth(trial: "Trial") -> pd.DataFrame:
    rows = {
        (row.marks_kept, row.method): {
            "records": f"{row.records:.0f}",
            "N": f"{row.N:.0f} ({row.N_lower:.0f} to {row.N_upper:.0f})",
            "true N": f"{row.true_N:.0f}",
            "N error": f"{row.N_error:+.1%}",
            "recycled": f"{row.recycled:.0f}",
            "truly": f"{row.truly_recycled:.0f}",
            "error": f"{row.recycled_error:+.1%}",
            "N covered": f"{row.N_covered} of {row.fits}",
            "abundance gap": f"{row.abundance_gap:.1%}",
        }
        for row in trial.summary.itertuples()
    }
    return pd.DataFrame(rows).T.rename_axis(["marks kept", "method"])


def by_candidate(trial: "Trial") -> pd.DataFrame:
    cells: dict[str, dict[str, str]] = {}
    for (kept, model), fits in trial.candidates.groupby(["marks_kept", "model"], sort=False):
        chosen = (fits.delta_AICc == 0).sum()
        cells.setdefault(kept, {})[model] = f"{fits.recycled_error.mean():+.1%} ({chosen})"
    return pd.DataFrame(cells).sort_index()


def by_probability(trial: "Trial") -> pd.DataFrame:
    cells: dict[str, dict[str, str]] = {}
    for row in trial.calibration.itertuples():
        given = f"{row.bin_from:.1f} to {row.bin_to:.1f}"
        cells.setdefault(row.marks_kept, {})[given] = f"{row.truly_recycled:.2f} of {row.records}"
    return pd.DataFrame(cells).sort_index().fillna("")


def _checks(trial: "Trial") -> pd.DataFrame:
    sampled = trial.fits[trial.fits.method == "nuts"].set_index("marks_kept")
    return sampled.filter(regex=CHECKS).astype({"min_ess_bulk": int, "divergences": int}).round(3)


def _unsettled(fits: pd.DataFrame, where: str) -> Iterator[str]:
    """A warning for each of these named fits whose chains disagreed or diverged."""
    for row in fits.itertuples():
        if row.max_rhat >= MAX_RHAT or row.divergences > 0:
            yield REFITS_UNSETTLED(
                text=f"{where}: {row.Index}: R-hat up to {row.max_rhat:.3f}, {row.divergences:.0f} "
                "divergences. Take more draws, or raise --target-accept."
            )


def warnings(trial: "Trial") -> list[str]:
    """A warning for each fit that did not settle, and for each predictive check that failed."""
    unconverged = [
        REFITS_UNSETTLED(
            text=f"Marks kept: {row.marks_kept}, subsample {row.subsample}: the optimiser did not "
            f"converge for the candidate {row.model}."
        )
        for row in trial.candidates[~trial.candidates.converged].itertuples()
    ]
    sampled = trial.fits[trial.fits.method == "nuts"].set_index("marks_kept")
    return [*unconverged, *_unsettled(sampled, "Marks kept"), *trial.misfits]


def warnings_without_ages(analyses: pd.DataFrame) -> list[str]:
    """The same for the elephant seals' simpler models."""
    fits = analyses.set_index(analyses.analysis + " (" + analyses.data + ")")
    where = "In the analyses without ages"
    return [*_unsettled(fits, where), *shared_misfits(fits, where, "Prefer the models with ages.")]
