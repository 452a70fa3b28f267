"""Rerun the papers' simulation studies, and redraw their figures from our results.

    python benchmarks/papers.py [FOLDER]

The studies run, or resume, in FOLDER (results/ by default). Short summaries go to
benchmarks/results/ and the figures to docs/figures/.
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import jstl_bayes as jb
from jstl_bayes.files import write_table
from jstl_bayes.report.style import COLOURS, series

ROOT = Path(__file__).parents[1]
KEPT = {
    "malcolm_white": "label in ['phi', 'p', 'retention', 'N']",
    "malcolm_white_shorter": "label == 'N'",
    "gonzalez_cowen": "parameter != 'abundance'",
    "mcdonald_constant": "label == 'abundance[5]'",
    "mcdonald_changing": "parameter == 'abundance'",
    "branded_subsample": "parameter != 'abundance' and occasion.isna()",
}
FITS = {
    "plain, excluding recycled": ("excluding", "plain_mle"),
    "plain, including recycled": ("including", "plain_mle"),
    "recycling model": ("including", "recycling_mle"),
}
LEVELS = (0.2, 0.5, 0.9)


def panels(rows, columns, title, x, y, **options):
    figure, axes = plt.subplots(
        rows,
        columns,
        figsize=(3.3 * columns + 0.4, 2.4 * rows + 1.2),
        layout="constrained",
        squeeze=False,
        **options,
    )
    figure.suptitle(f"{title} (simulated data)")
    figure.supxlabel(x, fontsize="medium")
    figure.supylabel(y, fontsize="medium")
    return figure, axes


def save(figure, name, legend_on=0):
    figure.axes[legend_on].legend(frameon=False, fontsize="small")
    figure.savefig(ROOT / "docs/figures" / f"{name}.png", dpi=90)


def of_fit(table, view, estimator):
    return table[(table.view == view) & (table.estimator == estimator)]


def boxes(ax, rows, by, truth, title):
    for i, (label, fit) in enumerate(FITS.items()):
        groups = of_fit(rows, *fit).groupby(by).estimate
        style = {
            "patch_artist": True,
            "boxprops": {"facecolor": COLOURS[i]},
            "medianprops": {"color": "black"},
        }
        ax.boxplot(
            [v for _, v in groups],
            positions=np.arange(3) + 0.27 * (i - 1),
            widths=0.22,
            label=label,
            flierprops={"markersize": 2},
            **style,
        )
    ax.axhline(truth, color="0.4", linestyle="--", linewidth=0.8)
    ax.set_xticks(range(3), sorted(rows[by].unique()))
    ax.set_title(title, fontsize="medium")


def added_bias(ax, rows, x):
    """The bias of each fit to the data with recycled animals, over that of the fit without."""
    reference, *others = (
        of_fit(rows, *fit).set_index(["retention", x]).relative_bias for fit in FITS.values()
    )
    for i, retention in enumerate(LEVELS):
        for bias, name, line in zip(others, ("plain", "recycling model"), ("-", ":"), strict=True):
            ax.plot(
                (bias - reference)[retention],
                line,
                **series(i),
                markersize=4,
                label=f"retention {retention}, {name}",
            )


def malcolm_white(main, shorter):
    fitted = [
        r.scenarios.merge(r.replicates).query(
            "double_tagged == 1 and N == 1000 and status in ['ok', 'boundary']"
        )
        for r in (main, shorter)
    ]
    figure, axes = panels(
        3, 3, "Figure 2: survival, N = 1000", "retention", "estimated phi", sharey=True
    )
    for ((phi, p), rows), ax in zip(
        fitted[0].query("label == 'phi'").groupby(["phi", "p"]), axes.flat, strict=True
    ):
        boxes(ax, rows, "retention", phi, f"phi = {phi}, p = {p}")
    save(figure, "malcolm_white_2", legend_on=-1)

    large = main.summary().query("double_tagged == 1 and N == 100000 and phi > 0.2")
    figure, axes = panels(
        1, 2, "Figure 3: N = 100,000", "p", "relative bias in N due to recycling", sharey=True
    )
    for (phi, rows), ax in zip(large.query("label == 'N'").groupby("phi"), axes.flat, strict=True):
        added_bias(ax, rows, "p")
        ax.set_title(f"phi = {phi}", fontsize="medium")
    save(figure, "malcolm_white_3")

    figure, axes = panels(
        1, 3, "Figure 4: N = 1000, phi = 0.9, retention 0.2", "p", "estimated N", sharey=True
    )
    for k, ax in zip((10, 7, 5), axes.flat, strict=True):
        boxes(
            ax,
            fitted[k < 10].query(
                f"label == 'N' and phi == 0.9 and retention == 0.2 and occasions == {k}"
            ),
            "p",
            1000,
            f"{k} occasions",
        )
        ax.set_yscale("log")
    save(figure, "malcolm_white_4")

    figure, axes = panels(
        2,
        3,
        "Figure 5: N = 100,000",
        "occasion",
        "relative bias in abundance due to recycling",
        sharey=True,
    )
    for ((phi, p), rows), ax in zip(
        large.query("parameter == 'abundance'").groupby(["phi", "p"]), axes.flat, strict=True
    ):
        added_bias(ax, rows, "occasion")
        ax.set_title(f"phi = {phi}, p = {p}", fontsize="medium")
    save(figure, "malcolm_white_5")


def mcdonald(constant, changing):
    figure, axes = panels(1, 3, "McDonald et al., Figures 1 to 3", "", "")
    first, second, third = axes[0]
    losers, p = np.meshgrid(np.linspace(0, 0.6, 100), np.linspace(0.05, 1, 100))
    first.clabel(
        first.contour(
            losers,
            p,
            100 * jb.tag_loss_bias(p, losers),
            [2, 5, 10, 20, 40, 60, 100],
            colors="black",
        ),
        fmt="%g%%",
    )
    first.set(xlabel="share of tag losers", ylabel="p", title="bias by their equation 8")
    first.plot([0.2], [0.6], "o", color=COLOURS[1])

    rows = constant.summary().query(
        "parameter == 'abundance' and estimator == 'jolly_seber_uncorrected'"
    )
    bias = rows.pivot_table("relative_bias", "p", "first_tags_shed")
    write_table(
        ROOT / "benchmarks/results/mcdonald_bias.csv", bias.reset_index(), "%.3f", simulated=True
    )
    for i, shed in enumerate(bias):
        second.plot(
            100 * bias[shed], **series(i), markersize=4, label=f"{shed:.0%} of first tags lost"
        )
    second.set(xlabel="p", ylabel="bias in abundance, %", title="about 500 animals")

    rows = changing.summary().query(
        "parameter == 'abundance' and estimator == 'jolly_seber_uncorrected'"
    )
    for i, (_, line) in enumerate(rows.groupby("first_tags_shed")):
        third.plot(line.occasion, line["mean"], **series(i), markersize=4)
    third.plot(line.occasion, line.truth, "k--", label="truth")
    third.set(xlabel="occasion", ylabel="mean estimated abundance", title="a changing population")
    third.legend(frameon=False, fontsize="small")
    save(figure, "mcdonald", legend_on=1)


if __name__ == "__main__":
    folder, results = Path(sys.argv[1] if len(sys.argv) > 1 else "results"), {}
    for name, kept in KEPT.items():
        results[name] = jb.run_study(
            jb.datasets.specification_path(f"studies/{name}"), folder / name
        )
        table = (
            results[name]
            .summary()
            .query(kept)
            .drop(columns=["entry", "parameter", "group", "occasion"], errors="ignore")
        )
        write_table(ROOT / "benchmarks/results" / f"{name}.csv", table, "%.6g", simulated=True)
    malcolm_white(results["malcolm_white"], results["malcolm_white_shorter"])
    mcdonald(results["mcdonald_constant"], results["mcdonald_changing"])
