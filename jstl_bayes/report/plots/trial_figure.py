"""The figure of a trial against permanent marks."""

from typing import Any

import numpy as np
import pandas as pd

from jstl_bayes.report.plots import colours
from jstl_bayes.report.plots.style import ABUNDANCE, axes, finish, label_ticks, series, truth_line
from jstl_bayes.studies.marks_hidden.scores import EVERY_MARK, Trial

FEW_RECORDS = 20  # A bin with fewer is too noisy to plot.
_KEPT = "permanent marks kept"
_KINDS = {
    "real": "nothing simulated",
    "semi-simulated": "loss of replacement tags simulated",
    "simulated": "simulated data",
}


def trial_figure(trial: Trial, animals: str) -> Any:
    """N, the number recycled, abundance and the records' probabilities, each against the truth."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 8.4), layout="constrained")
    size, recycled, abundance, records = map(axes, figure.subplots(2, 2).ravel())
    designs = list(trial.summary.marks_kept.unique())
    _size(size, trial.fits, designs)
    _recycled(recycled, trial.fits, designs)
    if (trial.abundance.marks_kept == EVERY_MARK.marks_kept).any():
        _abundance(abundance, trial.abundance, designs)
    else:
        abundance.set_visible(False)
    _calibration(records, trial.calibration, designs)
    figure.suptitle(f"{animals} with their permanent marks hidden ({_KINDS[trial.data_kind]})")
    return figure


def _style(index: int, designs: list[str]) -> dict[str, str]:
    """Every design is fitted by a model with recycling."""
    return series(colours.of_model(True, len(designs))[index], index)


def _intervals(ax: Any, fits: pd.DataFrame, designs: list[str], name: str) -> pd.Series:
    """Draw each interval and range, side by side within its design. Returns their positions."""
    places = pd.Series(0.0, index=fits.index)
    for index, design in enumerate(designs):
        own = fits[fits.marks_kept == design]
        places[own.index] = index + np.linspace(-0.42, 0.42, len(own) + 2)[1:-1]
        style = _style(index, designs)
        for span, width in ((name, 2.5), (f"{name}_range", 0.8)):
            ends = own[f"{span}_lower"], own[f"{span}_upper"]
            ax.vlines(places[own.index], *ends, style["color"], lw=width)
        for method, face in (("mle", style["color"]), ("nuts", colours.EMPTY)):
            shown = own[own.method == method]
            ax.plot(places[shown.index], shown[name], **style, ls="", ms=5, mfc=face)
    ax.set_xlim(-0.5, len(designs) - 0.5)
    ax.set_xticks(range(len(designs)), [design.replace(", ", ",\n") for design in designs])
    return places


def _size(ax: Any, fits: pd.DataFrame, designs: list[str]) -> None:
    places = _intervals(ax, fits, designs, "N")
    ax.plot(places, fits.records, "x", color=colours.KNOWN, ms=4, label="records, uncorrected")
    ax.axhline(fits.true_N.mean(), color=colours.KNOWN, ls="--", lw=1, label="with every mark")
    title = "N, with 95% intervals (thick) and ranges (thin)"
    if (fits.method == "nuts").any():
        title += "; hollow points are Bayesian"
    finish(ax, title, _KEPT, "animals", False)


def _recycled(ax: Any, fits: pd.DataFrame, designs: list[str]) -> None:
    places = _intervals(ax, fits, designs, "recycled")
    ax.plot(places, fits.truly_recycled, "_", color=colours.KNOWN, ms=7, label="truth")
    ax.set_ylim(bottom=0)
    finish(ax, "The number recycled", _KEPT, "records", False)


def _abundance(ax: Any, abundance: pd.DataFrame, designs: list[str]) -> None:
    reference = abundance[abundance.marks_kept == EVERY_MARK.marks_kept]
    for index, design in enumerate(designs):
        own = abundance[abundance.marks_kept == design]
        means = own.groupby("occasion").estimate.mean().reindex(reference.occasion)
        ax.plot(means.to_numpy(), **_style(index, designs), ms=4, lw=1, label=f"marks: {design}")
    x = np.arange(len(reference))
    truth_line(ax, x, reference.estimate, label="marks: all (95% band)")
    ax.fill_between(x, reference.lower, reference.upper, color=colours.KNOWN, alpha=0.15, lw=0)
    label_ticks(ax, list(reference.occasion))
    ax.set_ylim(bottom=0)
    finish(ax, "Abundance, as the mean over subsamples", "occasion", ABUNDANCE, False)


def _calibration(ax: Any, calibration: pd.DataFrame, designs: list[str]) -> None:
    truth_line(ax, [0, 1], [0, 1], label="perfect agreement")
    for index, design in enumerate(designs):
        own = calibration[(calibration.marks_kept == design) & (calibration.records >= FEW_RECORDS)]
        ax.plot(
            own.probability,
            own.truly_recycled,
            **_style(index, designs),
            ls="",
            ms=5,
            label=f"marks: {design}",
        )
    title = f"Records in bins of {FEW_RECORDS} or more"
    finish(ax, title, "probability of being recycled", "share truly recycled", False, "xy")
