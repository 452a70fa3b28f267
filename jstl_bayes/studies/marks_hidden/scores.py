"""A trial's result: the outcomes of its analyses, held against the truth."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from jstl_bayes.checks.misfit import shared_misfits
from jstl_bayes.studies.marks_hidden.scoring import PARTS, SCORED, Outcome
from jstl_bayes.warning_kinds.kind import kind_of, reworded

ROUNDING = 1e-3  # An interval can be a single whole number.


class Case(NamedTuple):
    """Which analysis of a trial."""

    marks_kept: str
    method: str
    subsample: int


EVERY_MARK = Case("all", "mle", 1)


@dataclass(frozen=True, eq=False, repr=False)
class Trial:
    """The result of :func:`trial`: the answers against the truth, for each share of marks kept.

    The marks give ``truly_recycled`` exactly. ``true_N`` and ``true_phi`` are the estimates of the
    same analysis with every mark, so they are exact only if no animal can be missed.

    Attributes
    ----------
    summary
        Means over the subsamples. For each of ``N``, ``recycled`` and ``phi``, the column that ends
        in ``_covered`` counts the 95% intervals that hold the truth, and ``_held`` the ranges.
        ``abundance_gap`` is the mean distance of the abundances from those of the analysis with
        every mark, as a share of the latter. ``posteriors`` counts the answers that are Bayesian,
        since one whose chains disagree is given by maximum likelihood instead.
    fits
        Each analysis behind the summary. Bayesian ones have diagnostics and predictive p-values.
    candidates
        The models that each range spans. The one with ``delta_AICc`` of 0 was chosen.
    abundance
        Each analysis's abundance at each occasion, and that of the one with every mark.
    calibration
        Records in bins of their probability of being recycled, with the share that truly were. It
        pools the subsamples, and leaves out marked records and the first occasion's.
    semi_simulated, simulated
        Whether the loss of replacement tags was simulated, and whether all the data were.
    notes, warnings
        What the trial assumed, and the first warning of each kind from its analyses.
    """

    summary: pd.DataFrame
    fits: pd.DataFrame
    candidates: pd.DataFrame
    abundance: pd.DataFrame
    calibration: pd.DataFrame
    semi_simulated: bool
    simulated: bool = False
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def data_kind(self) -> str:
        """``real``, ``semi-simulated`` or ``simulated``."""
        if self.simulated:
            return "simulated"
        return "semi-simulated" if self.semi_simulated else "real"

    @property
    def misfits(self) -> tuple[str, ...]:
        """A warning for each predictive check that a fit by NUTS fails."""
        advice = "Its intervals do not allow for that."
        return tuple(shared_misfits(self.fits.set_index("marks_kept"), "Marks kept", advice))

    def __repr__(self) -> str:
        lines = [
            f"  marks kept {row.marks_kept} ({row.method}): {row.recycled:.0f} recycled, truly "
            f"{row.truly_recycled:.0f}; the range held that in {row.recycled_held} of {row.fits}"
            for row in self.summary.itertuples()
        ]
        return "\n".join([f"Trial on {self.data_kind} data", *lines])


def _labelled(table: pd.DataFrame, labels: Mapping[str, Any]) -> pd.DataFrame:
    return table.assign(**labels)[[*labels, *table.columns]]


def _stacked(tables: list[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat([table for table in tables if len(table)] or tables, ignore_index=True)


def with_errors(table: pd.DataFrame) -> pd.DataFrame:
    """Each estimate's error as a share of the truth, where that is not 0."""
    errors = {
        f"{name}_error": table[name] / table[truth].replace(0, np.nan) - 1
        for name, truth in SCORED.items()
        if name in table
    }
    return table.assign(**errors)


def with_coverage(fits: pd.DataFrame) -> pd.DataFrame:
    """Whether each interval and each range holds the truth. One that is missing does not."""
    holds = {
        f"{name}_{result}": fits[truth].between(
            fits[f"{name}_{span}lower"] - ROUNDING, fits[f"{name}_{span}upper"] + ROUNDING
        )
        for name, truth in SCORED.items()
        for result, span in (("covered", ""), ("held", "range_"))
    }
    return fits.assign(**holds)


def against_truth(fits: pd.DataFrame, every_mark: Mapping[str, Any]) -> pd.DataFrame:
    """These analyses' numbers, scored by those of the analysis with every mark."""
    with_truth = fits.assign(true_N=np.round(every_mark["N"]), true_phi=every_mark["phi"])
    return with_coverage(with_errors(with_truth))


def summarise(fits: pd.DataFrame) -> pd.DataFrame:
    """A row for each design and method."""
    columns = {"fits": ("subsample", "size"), "records": ("records", "mean")}
    for name, truth in SCORED.items():
        means = [truth, name, *(f"{name}_{part}" for part in (*PARTS[1:], "error"))]
        columns |= {column: (column, "mean") for column in means}
        columns |= {column: (column, "sum") for column in (f"{name}_covered", f"{name}_held")}
    with_rhat = fits.assign(max_rhat=fits.get("max_rhat", np.nan))
    return with_rhat.groupby(["marks_kept", "method"], sort=False, as_index=False).agg(
        **columns,
        posteriors=("max_rhat", "count"),
        lowest_recycled_error=("recycled_error", "min"),
        highest_recycled_error=("recycled_error", "max"),
        abundance_gap=("abundance_gap", "mean"),
    )


def pooled_bins(bins: pd.DataFrame, by: str = "marks_kept") -> pd.DataFrame:
    """Many analyses' bins of records, joined for each value of a column."""
    means = ["probability", "truly_recycled"]
    totals = bins.assign(**{name: bins[name] * bins.records for name in means})
    totals[by] = pd.Categorical(bins[by], bins[by].unique())
    sums = totals.groupby([by, "bin_from", "bin_to"], observed=True)[["records", *means]].sum()
    sums[means] = sums[means].div(sums.records, axis=0)
    return sums.reset_index().astype({by: str})


def abundance_gap(outcome: Outcome, every_mark: Outcome) -> float:
    own, best = (each.abundance.set_index("occasion").estimate for each in (outcome, every_mark))
    return float((own / best[best > 0] - 1).abs().mean())


def _first_of_each_kind(outcomes: Mapping[Case, Outcome]) -> Iterator[str]:
    by_kind: dict[str, dict[Case, str]] = {}
    for case, outcome in outcomes.items():
        for warning in outcome.warnings:
            by_kind.setdefault(kind_of(warning), {}).setdefault(case, warning)
    for given in by_kind.values():
        case, warning = next(iter(given.items()))
        where = f"Marks kept: {case.marks_kept}, subsample {case.subsample}"
        others = f" (and {len(given) - 1} more)" * (len(given) > 1)
        yield reworded(warning, f"{where}{others}: {warning}")


def tabulate(outcomes: Mapping[Case, Outcome], every_mark: Outcome, **remarks: Any) -> Trial:
    """``remarks`` are the fields of a :class:`Trial` that describe its data."""
    rows = [
        case._asdict() | found.numbers | {"abundance_gap": abundance_gap(found, every_mark)}
        for case, found in outcomes.items()
    ]
    fits = against_truth(pd.DataFrame(rows), every_mark.numbers)
    everything = {**outcomes, EVERY_MARK: every_mark}
    abundance = [
        _labelled(found.abundance, case._asdict() | {"model": found.numbers["model"]})
        for case, found in everything.items()
    ]
    searched = {case: found for case, found in outcomes.items() if case.method == rows[0]["method"]}
    candidates, bins = (
        _stacked([_labelled(getattr(found, part), c._asdict()) for c, found in searched.items()])
        for part in ("candidates", "bins")
    )
    truths = fits[[*Case._fields, "true_N", "truly_recycled"]]
    return Trial(
        summarise(fits),
        fits,
        with_errors(candidates.merge(truths)),
        _stacked(abundance),
        pooled_bins(bins),
        warnings=tuple(_first_of_each_kind(everything)),
        **remarks,
    )
