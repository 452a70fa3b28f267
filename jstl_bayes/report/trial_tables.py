"""A trial against permanent marks, as the text and tables that its commands give."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from jstl_bayes.checks.misfit import shared_misfits
from jstl_bayes.inference.bayes.diagnostics import MAX_RHAT
from jstl_bayes.report.tables import aligned
from jstl_bayes.report.terminal import paragraphs
from jstl_bayes.studies.marks_hidden.scores import Trial
from jstl_bayes.studies.marks_hidden.scoring import SCORED
from jstl_bayes.warning_kinds.of_fitting import REFITS_UNSETTLED

CHECKS = "^(max_rhat|min_ess_bulk|divergences|p_.*)$"  # the columns that say how a fit went
RESTS_ON = (
    "Each analysis saw only the data with marks hidden, and the facts that were given. The marks "
    "give the number recycled exactly. The truth for N and survival is the estimate of the same "
    "analysis with every mark, which has an error of its own unless no animal can be missed. A "
    "range is not a 95% interval. With no marks, nothing measures joint loss, so the range runs "
    "up to 0.10 a year. That limit came from the elephant seals and fur seals of Macquarie Island, "
    "which are therefore no test of it. The subsamples share the same animals, so they are not "
    "independent tests."
)
_FIGURES = {
    "recycled": ("The number of recycled records", "{:.0f}"),
    "N": ("N, the number of animals ever present", "{:.0f}"),
    "phi": ("Survival, at the oldest age", "{:.3f}"),
}


def tables(trial: Trial) -> dict[str, pd.DataFrame]:
    """Each table, under the name of its file."""
    parts = ("summary", "fits", "candidates", "abundance", "calibration")
    return {f"trial_{part}": getattr(trial, part).assign(data=trial.data_kind) for part in parts}


def sections(trial: Trial) -> dict[str, str]:
    """Headings, and the text under each."""
    texts = {
        f"{title}: means over the subsamples ({trial.data_kind} data)": against_truth(trial, name)
        for name, (title, _) in _FIGURES.items()
    }
    if len(trial.calibration):
        heading = "The share of records truly recycled, by the probability that they were given"
        texts[heading] = by_probability(trial).to_string()
    if "max_rhat" in trial.fits:
        texts["The posteriors' diagnostics, and predictive p-values"] = _checks(trial).to_string()
    return texts | {"What this rests on": paragraphs([RESTS_ON, *trial.notes])}


def _label(row: Mapping[Any, Any]) -> str:
    if row["method"] == "mle":
        return row["marks_kept"]
    settled = f" in {row['posteriors']} of {row['fits']}" * (row["posteriors"] < row["fits"])
    return f"{row['marks_kept']}, Bayesian{settled}"


def against_truth(trial: Trial, name: str) -> str:
    """One figure beside its truth, with how often its interval and its range held that."""
    shown = _FIGURES[name][1].format
    rows = [["marks kept", "truth", "estimate", "95% interval", "held", "range", "held"]]
    for row in trial.summary.to_dict("records"):
        truth, estimate = row[SCORED[name]], row[name]
        cells = [_label(row)]
        cells += ["none" if pd.isna(value) else shown(value) for value in (truth, estimate)]
        for span, count in (("", "covered"), ("range_", "held")):
            limits = [shown(row[f"{name}_{span}{end}"]) for end in ("lower", "upper")]
            cells.append("" if pd.isna(estimate) else " to ".join(limits))
            cells.append("" if pd.isna(truth) else f"{row[f'{name}_{count}']} of {row['fits']}")
        rows.append(cells)
    return aligned(rows)


def by_probability(trial: Trial) -> pd.DataFrame:
    cells: dict[str, dict[str, str]] = {}
    for row in trial.calibration.itertuples():
        given = f"{row.bin_from:.1f} to {row.bin_to:.1f}"
        cells.setdefault(row.marks_kept, {})[given] = f"{row.truly_recycled:.2f} of {row.records}"
    return pd.DataFrame(cells).sort_index().fillna("")


def _checks(trial: Trial) -> pd.DataFrame:
    sampled = trial.fits.dropna(subset="max_rhat").set_index("marks_kept")
    return sampled.filter(regex=CHECKS).astype({"min_ess_bulk": int, "divergences": int}).round(3)


def _unsettled(fits: pd.DataFrame, where: str) -> Iterator[str]:
    """A warning for each of these named fits whose chains disagreed or diverged."""
    for row in fits.itertuples():
        if row.max_rhat >= MAX_RHAT or row.divergences > 0:
            yield REFITS_UNSETTLED(
                text=f"{where}: {row.Index}: R-hat up to {row.max_rhat:.3f}, {row.divergences:.0f} "
                "divergences. Take more draws, or raise --target-accept."
            )


def warnings(trial: Trial) -> list[str]:
    """Those of the analyses, and one for each posterior that did not settle or failed a check."""
    sampled = trial.fits.set_index("marks_kept") if "max_rhat" in trial.fits else pd.DataFrame()
    return [*trial.warnings, *_unsettled(sampled, "Marks kept"), *trial.misfits]


def warnings_without_ages(analyses: pd.DataFrame) -> list[str]:
    """The same for the elephant seals' simpler models."""
    fits = analyses.set_index(analyses.analysis + " (" + analyses.data + ")")
    where = "In the analyses without ages"
    return [*_unsettled(fits, where), *shared_misfits(fits, where, "Prefer the models with ages.")]
