"""The trial with marks hidden, on four real populations.

    python -m benchmarks.trial [FOLDER] [--only bats]

FOLDER holds elephant_seals/ and fur_seals/ with the authors' files, bats/captures.csv and
sea_lions/histories.csv. docs/evidence.md says where each is from. Each analysis is added to
results/trial_fits.csv and trial_bins.csv as it finishes, and one that is there is not made again.
Delete those two files to start afresh. The other tables and the figure follow from them.
"""

import argparse
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import jstl_bayes as jb
from jstl_bayes.errors import tell
from jstl_bayes.files import write_table
from jstl_bayes.report.plots import colours, style
from jstl_bayes.studies.marks_hidden import scores
from jstl_bayes.studies.marks_hidden.fur_seal_reanalysis import LAST_YEAR
from jstl_bayes.studies.marks_hidden.hiding import Design
from jstl_bayes.studies.marks_hidden.scoring import outcome_of
from jstl_bayes.studies.marks_hidden.seal_facts import (
    ELEPHANT_SEALS,
    FIFTH,
    NONE,
    TAGGED_PUPS,
    TWENTIETH,
)
from jstl_bayes.studies.marks_hidden.trial import Subjects
from jstl_bayes.warning_kinds.kind import kinds_of

RESULTS = Path(__file__).parent / "results"
FIGURE = Path(__file__).parents[1] / "docs" / "figures" / "trial.png"
LABELS = ["population", "marks_kept", "subsample"]
EVERY_MARK = Design(scores.EVERY_MARK.marks_kept, 1.0)
STATED = [Design(f"none, retention {r:.2f}", 0.0, {"retention": r}) for r in (0.9, 0.95, 0.99)]

SUBSAMPLES = {
    "elephant seals": [(FIFTH, 10), (TWENTIETH, 5), (NONE, 1)],
    "fur seals": [(FIFTH, 10), (TWENTIETH, 5), (NONE, 1)],
    "bats": [(FIFTH, 10), (TWENTIETH, 5), *((design, 1) for design in STATED)],
    "sea lions": [(FIFTH, 5), (TWENTIETH, 5), (NONE, 1)],
}


def elephant_seals(folder):
    data = jb.datasets.elephant_seals(folder / "elephant_seals", "brand_aware")
    return Subjects(data, ELEPHANT_SEALS)


def fur_seals(folder):
    return Subjects(jb.datasets.fur_seals(folder / "fur_seals", LAST_YEAR), TAGGED_PUPS)


def bats(folder):
    """The crew could tell the young of the year from adults. The last year has no new bat."""
    data = jb.read_histories(folder / "bats" / "captures.csv")
    is_adult = np.where(data.columns["stage"] == "adult", "1", "0").astype(object)
    facts = {"age_classes": 2, "known_age": "years", "fixed": {"entry": {data.n_occasions: 0}}}
    return Subjects(replace(data, columns={"years": is_adult}), facts)


def sea_lions(folder):
    """They are one cohort of pups."""
    data = jb.read_histories(folder / "sea_lions" / "histories.csv")
    none_later = {"entry": dict.fromkeys(data.design.occasions[1:], 0)}
    return Subjects(data, TAGGED_PUPS | {"fixed": TAGGED_PUPS["fixed"] | none_later})


POPULATIONS = dict(zip(SUBSAMPLES, (elephant_seals, fur_seals, bats, sea_lions), strict=True))


def stored(part):
    path = RESULTS / f"trial_{part}.csv"
    return pd.read_csv(path) if path.exists() else pd.DataFrame(columns=LABELS)


def store(part, labels, rows):
    """Put one analysis's rows in the place of any that it had."""
    before = stored(part)
    others = before[(before[LABELS] != labels).any(axis=1)]
    rows = rows.assign(**dict(zip(LABELS, labels, strict=True)))[[*LABELS, *rows.columns]]
    table = pd.concat([others, rows]) if len(others) else rows
    write_table(RESULTS / f"trial_{part}.csv", table, "%.6g")


def analyse_one(population, subjects, design, number):
    labels = [population, design.name, number]
    if labels in stored("fits")[LABELS].to_numpy().tolist():
        return
    started = time.process_time()
    is_whole = design is EVERY_MARK
    problem = subjects.with_every_mark() if is_whole else subjects.hidden(design, number)
    outcome = outcome_of(problem, "mle", subjects.seed)
    remarks = {
        "warning_kinds": " ".join(dict.fromkeys(kinds_of(outcome.warnings))),
        "data": "semi-simulated" if problem.data.design.simulated else "real",
    }
    if len(outcome.bins):
        store("bins", labels, outcome.bins)
    store("fits", labels, pd.DataFrame([outcome.numbers | remarks]))
    tell(f"{labels} took {time.process_time() - started:.0f} s")


def analyse_all(population, subjects):
    for design, subsamples in [(EVERY_MARK, 1), *SUBSAMPLES[population]]:
        for number in range(1, subsamples + 1):
            analyse_one(population, subjects, design, number)


def scored_fits(population):
    """A population's analyses with marks hidden, in the order of its designs."""
    fits = stored("fits").sort_values("subsample").set_index(["population", "marks_kept"])
    own = fits.loc[population]
    names = [design.name for design, _ in SUBSAMPLES[population] if design.name in own.index]
    hidden = own.loc[names].reset_index().assign(method="mle", abundance_gap=np.nan)
    return scores.against_truth(hidden, own.loc[EVERY_MARK.name])


def summary_of(population, fits):
    """With how wide N's range is as a share of the true N, on average and at its widest."""
    width = ((fits.N_range_upper - fits.N_range_lower) / fits.true_N).groupby(fits.marks_kept)
    summary = (
        scores.summarise(fits).drop(columns=["abundance_gap", "posteriors"]).set_index("marks_kept")
    )
    summary = summary.assign(N_range_width=width.mean(), widest_N_range=width.max())
    summary = summary.reset_index().assign(data=fits.data[0])
    return pd.concat({population: summary}, names=["population"]).reset_index("population")


def draw_recycled(ax, population, fits):
    """Each subsample's estimate, interval and range, beside its truth."""
    designs = list(fits.marks_kept.unique())
    x = np.arange(len(fits)) + 2 * fits.marks_kept.map(designs.index)
    blue = colours.of_model(True)[0]
    ax.vlines(x, fits.recycled_range_lower, fits.recycled_range_upper, blue, lw=0.9, label="range")
    ax.vlines(x, fits.recycled_lower, fits.recycled_upper, blue, lw=3, label="95% interval")
    ax.plot(x, fits.recycled, "o", color=blue, mfc=colours.EMPTY, ms=4, label="estimate")
    ax.plot(x, fits.truly_recycled, "x", color=colours.KNOWN, ms=6, label="truth")
    names = [name.replace(", retention ", "\n") for name in designs]
    ax.set_xticks(x.groupby(fits.marks_kept).mean()[designs], names)
    ax.set(xlim=(-1, x.max() + 1), ylim=(0, 1.05 * ax.get_ylim()[1]))
    kind = "nothing simulated" if fits.data[0] == "real" else "semi-simulated"
    stated = ", and retention stated" * any("retention" in name for name in designs)
    title = f"{population.capitalize()} ({kind})"
    style.finish(ax, title, f"permanent marks kept{stated}", "recycled records", False)


def write_tables():
    done = set(stored("fits").query("marks_kept != 'all'").population)
    fits = {name: scored_fits(name) for name in POPULATIONS if name in done}
    summary = pd.concat(summary_of(name, own) for name, own in fits.items())
    write_table(RESULTS / "trial_summary.csv", summary, "%.4g")
    calibration = scores.pooled_bins(stored("bins"), by="population")
    write_table(RESULTS / "trial_calibration.csv", calibration, "%.3g")
    figure = Figure(figsize=(10, 7.6), layout="constrained")
    for ax, name in zip(figure.subplots(2, 2).ravel(), fits, strict=False):
        draw_recycled(style.axes(ax), name, fits[name])
    figure.savefig(FIGURE, dpi=110)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, nargs="?", help="without it, nothing is analysed")
    parser.add_argument("--only", choices=POPULATIONS)
    asked = parser.parse_args()
    for population, load in POPULATIONS.items():
        if asked.folder and asked.only in (None, population):
            analyse_all(population, load(asked.folder))
    write_tables()


if __name__ == "__main__":
    main()
