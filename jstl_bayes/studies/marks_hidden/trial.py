"""Testing the correction on a population whose permanent marks give the truth.

Most or all of the marks are hidden, a model is chosen and fitted on what is left, and only then is
the fit held against the truth.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from jstl_bayes.arrays import Floats
from jstl_bayes.checks.misfit import shared_misfits
from jstl_bayes.datasets.shipped import shipped
from jstl_bayes.errors import whole_number
from jstl_bayes.histories.records import TagHistories
from jstl_bayes.inference.bayes.settings import Settings
from jstl_bayes.model.specification import Analysis
from jstl_bayes.parallel import as_finished
from jstl_bayes.studies.marks_hidden import trial_fits
from jstl_bayes.studies.marks_hidden.trial_fits import Candidates, Design, Scored

type Progress = Callable[[str], object]

FIFTH, TWENTIETH, NONE = Design("20%", 0.2), Design("5%", 0.05), Design("none", 0.0)
PUPS = Design("none, pups noted", 0.0, pups_noted=True)
DESIGNS = (FIFTH, TWENTIETH, NONE)
EVERY_MARK = "all"
BINS = 10


@dataclass(frozen=True, eq=False)
class Trial:
    """The correction against the truth, for each share of the permanent marks that was kept.

    Attributes
    ----------
    summary
        Means over the subsamples. ``N_covered`` and ``recycled_covered`` count the 95% intervals
        that hold the truth. ``abundance_gap`` is the mean distance of the abundances from those of
        the fit with every mark, as a share of the latter.
    fits
        Each fit behind the summary. Those by NUTS have diagnostics and predictive p-values.
    candidates
        Every candidate model on every subsample. The one with ``delta_AICc`` of 0 was chosen.
    abundance
        Each fit's abundance at each occasion, and that of the fit with every mark.
    calibration
        Records in bins of their probability of being recycled, with the share that truly were. It
        pools the maximum-likelihood fits, and leaves out marked records and the first occasion's.
    semi_simulated
        Whether the loss of replacement tags was simulated.
    """

    summary: pd.DataFrame
    fits: pd.DataFrame
    candidates: pd.DataFrame
    abundance: pd.DataFrame
    calibration: pd.DataFrame
    semi_simulated: bool

    @property
    def misfits(self) -> tuple[str, ...]:
        """A warning for each predictive check that a fit by NUTS fails."""
        advice = "Its intervals do not allow for that."
        return tuple(shared_misfits(self.fits.set_index("marks_kept"), "Marks kept", advice))


def shipped_candidates(folder: str) -> Candidates:
    """The models listed for a population: the files ``ages*.toml`` in its folder of models."""
    paths = sorted((shipped("models") / folder).glob("ages*.toml"))
    return {path.stem: Analysis.read(path).model for path in paths}


def sampled_designs(sampling: dict[str, Any]) -> dict[Design, Settings]:
    """The designs that NUTS fits. With no marks, it diverges unless its steps are short."""
    return {FIFTH: Settings.of(sampling), NONE: Settings.of({"target_accept": 0.99} | sampling)}


def run_trial(
    marked: TagHistories,
    candidates: Candidates,
    *,
    replacement: Floats | None = None,
    designs: Sequence[Design] = DESIGNS,
    subsamples: int = 10,
    seed: int = 1,
    sampled: Mapping[Design, Settings] | None = None,
    workers: int | None = None,
    progress: Progress = lambda _: None,
) -> Trial:
    """Fit every subsample by maximum likelihood, and the first of each ``sampled`` design by NUTS.

    ``replacement`` is the retention of simulated replacement tags, as for :func:`hide_marks`.
    """
    subsamples = whole_number(subsamples, "subsamples", 1)
    # With no marks to draw and no tag loss to simulate, every subsample would be the same.
    data = {
        (design, number): trial_fits.hidden(marked, replacement, design, seed, number)
        for design in designs
        for number in range(1, subsamples + 1)
        if number == 1 or design.kept or replacement is not None
    }
    progress("choosing a model with every mark")
    reference = trial_fits.with_every_mark(marked, candidates)
    cases, by_case = list(data), {}
    jobs = [(data[design, number], candidates, design) for design, number in cases]
    for position, scored in as_finished(trial_fits.by_mle, jobs, workers):
        by_case[cases[position]] = scored
        progress(f"marks hidden: {len(by_case)} of {len(jobs)} data sets fitted")
    fits = [(design, number, "mle", by_case[design, number]) for design, number in cases]

    for design, settings in (sampled or {}).items():
        progress(f"NUTS, marks kept: {design.name}")
        name = by_case[design, 1].numbers["model"]
        model = trial_fits.model_of(data[design, 1], candidates[name], design)
        scored = trial_fits.by_nuts(model, settings, seed)
        scored.numbers["model"] = name
        fits.append((design, 1, "nuts", scored))
    return _tabulate(fits, *reference, semi_simulated=replacement is not None)


def _tabulate(
    fits: list[tuple[Design, int, str, Scored]],
    reference_model: str,
    reference: pd.DataFrame,
    semi_simulated: bool,
) -> Trial:
    rows, rankings, records = [], [], []
    every_mark = {"marks_kept": EVERY_MARK, "method": "mle", "subsample": 1}
    abundances = [_labelled(reference, every_mark | {"model": reference_model})]
    for design, number, method, scored in fits:
        labels = {"marks_kept": design.name, "method": method, "subsample": number}
        gap = (scored.abundance.estimate / reference.estimate - 1).abs().mean()
        rows.append(labels | scored.numbers | {"abundance_gap": gap})
        abundances.append(_labelled(scored.abundance, labels | {"model": scored.numbers["model"]}))
        if scored.ranking is not None:
            ranking = scored.ranking.assign(
                true_N=scored.numbers["true_N"], truly_recycled=scored.numbers["truly_recycled"]
            )
            rankings.append(_labelled(ranking, labels))
            records.append(_labelled(scored.records, labels))
    each = with_coverage(with_errors(pd.DataFrame(rows)))
    return Trial(
        summarise(each),
        each,
        with_errors(pd.concat(rankings, ignore_index=True)),
        pd.concat(abundances, ignore_index=True),
        calibration(pd.concat(records)),
        semi_simulated,
    )


def _labelled(table: pd.DataFrame, labels: dict[str, object]) -> pd.DataFrame:
    return table.assign(**labels)[[*labels, *table.columns]]


def with_errors(table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(
        N_error=table.N / table.true_N - 1,
        recycled_error=table.recycled / table.truly_recycled - 1,
    )


def with_coverage(fits: pd.DataFrame) -> pd.DataFrame:
    """Whether each interval holds the truth. One that the data cannot identify does not."""
    rounding = 1e-3  # An interval can be a single whole number.
    covered = {
        f"{name}_covered": truth.between(
            fits[f"{name}_lower"] - rounding, fits[f"{name}_upper"] + rounding
        )
        for name, truth in (("N", fits.true_N), ("recycled", fits.truly_recycled))
    }
    return fits.assign(**covered)


def summarise(fits: pd.DataFrame) -> pd.DataFrame:
    means = ("records", "true_N", "N", "N_lower", "N_upper", "N_error", "truly_recycled")
    means_too = ("recycled", "recycled_lower", "recycled_upper", "recycled_error")
    summary = fits.groupby(["marks_kept", "method"], sort=False).agg(
        fits=("subsample", "size"),
        **{name: (name, "mean") for name in (*means, *means_too)},
        lowest_recycled_error=("recycled_error", "min"),
        highest_recycled_error=("recycled_error", "max"),
        N_covered=("N_covered", "sum"),
        recycled_covered=("recycled_covered", "sum"),
        abundance_gap=("abundance_gap", "mean"),
    )
    return summary.reset_index()


def calibration(records: pd.DataFrame) -> pd.DataFrame:
    """Of the records that were given about the same probability, the share truly recycled."""
    position = np.minimum(np.floor(records.probability * BINS), BINS - 1)
    binned = records.assign(bin_from=position / BINS, bin_to=(position + 1) / BINS)
    tables = [
        own.groupby(["marks_kept", "bin_from", "bin_to"]).agg(
            records=("recycled", "size"),
            probability=("probability", "mean"),
            truly_recycled=("recycled", "mean"),
        )
        for _, own in binned.groupby("marks_kept", sort=False)
    ]
    return pd.concat(tables).reset_index()
