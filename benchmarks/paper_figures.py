"""Redraw the papers' figures from the summaries in benchmarks/results, into docs/figures.

python benchmarks/paper_figures.py
"""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import jstl_bayes as jb
from jstl_bayes.report.plots import colours
from jstl_bayes.report.plots.style import limit_to_proportions, series, truth_line

ROOT = Path(__file__).parents[1]
WITH, WITHOUT = (colours.of_model(recycling)[0] for recycling in (True, False))
FITS = {  # each one's view of the data, its estimator and its colour
    "recycled records left out": ("excluding", "plain_mle", colours.of_model(False, 2)[1]),
    "ignoring recycling": ("including", "plain_mle", WITHOUT),
    "modelling recycling": ("including", "recycling_mle", WITH),
}
LEVELS = (0.2, 0.5, 0.9)


def results(name):
    """A summary, with the parameter and the occasion that each label holds."""
    table = pd.read_csv(ROOT / "benchmarks/results" / f"{name}.csv")
    return table.assign(
        parameter=table.label.str.partition("[")[0],
        occasion=table.label.str.extract(r"\[(\d+)\]")[0].astype(float),
    )


def panels(rows, columns, title, x, y, **options):
    figure, axes = plt.subplots(
        rows,
        columns,
        figsize=(3.3 * columns + 2.8, 2.4 * rows + 1.0),
        layout="constrained",
        squeeze=False,
        **options,
    )
    figure.suptitle(f"{title} (simulated data)")
    figure.supxlabel(x, fontsize="medium")
    figure.supylabel(y, fontsize="medium")
    for ax in axes.flat:
        ax.spines[["top", "right"]].set_visible(False)
    return figure, axes


def save(figure, name):
    """Add one legend for all the panels, beside them, and write the figure."""
    entries = {}
    for ax in figure.axes:
        handles, labels = ax.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    figure.legend(
        entries.values(), entries, loc="outside center right", frameon=False, fontsize="small"
    )
    figure.savefig(ROOT / "docs/figures" / f"{name}.png", dpi=90)


def of_fit(table, view, estimator):
    return table[(table.view == view) & (table.estimator == estimator)]


def boxes(ax, rows, by, truth, title):
    for i, (label, (view, estimator, colour)) in enumerate(FITS.items()):
        own = of_fit(rows, view, estimator).sort_values(by)
        outliers = [np.array(text.split(), float) for text in own.fliers.fillna("")]
        ax.bxp(
            own.drop(columns="label").assign(fliers=outliers).to_dict("records"),
            positions=np.arange(3) + 0.27 * (i - 1),
            widths=0.22,
            label=label,
            patch_artist=True,
            boxprops={"facecolor": colour},
            medianprops={"color": colours.KNOWN},
            flierprops={"markersize": 2},
        )
    truth_line(ax, [-0.5, 2.5], [truth, truth])
    ax.set_xticks(range(3), sorted(rows[by].unique()))
    ax.set_title(title, fontsize="medium")


def added_bias(ax, rows, x):
    """The bias of each fit to the data with recycled animals, over that of the fit without."""
    reference, *others = (
        of_fit(rows, view, estimator).set_index(["retention", x]).relative_bias
        for view, estimator, _ in FITS.values()
    )
    for bias, name, recycling in zip(others, list(FITS)[1:], (False, True), strict=True):
        for i, colour in enumerate(colours.of_model(recycling, len(LEVELS))):
            ax.plot(
                (bias - reference)[LEVELS[i]],
                ":" if recycling else "-",
                **series(colour, i),
                markersize=4,
                label=f"{name}, retention {LEVELS[i]}",
            )


def spreads(table):
    """Malcolm-White et al., Figures 2 and 4."""
    figure, axes = panels(
        3, 3, "Figure 2: survival, N = 1000", "retention", "estimated phi", sharey=True
    )
    survival = table.query("label == 'phi'").groupby(["phi", "p"])
    for ((phi, p), rows), ax in zip(survival, axes.flat, strict=True):
        boxes(ax, rows, "retention", phi, f"phi = {phi}, p = {p}")
        limit_to_proportions(ax, "y")
        ax.set_ylim(0, 1)
    save(figure, "malcolm_white_2")

    figure, axes = panels(
        1, 3, "Figure 4: N = 1000, phi = 0.9, retention 0.2", "p", "estimated N", sharey=True
    )
    for k, ax in zip((10, 7, 5), axes.flat, strict=True):
        boxes(ax, table.query(f"label == 'N' and occasions == {k}"), "p", 1000, f"{k} occasions")
        ax.set_yscale("log")
    save(figure, "malcolm_white_4")


def bias_in_size(table):
    """Malcolm-White et al., Figure 3."""
    large = table.query("double_tagged == 1 and N == 100000 and phi > 0.2 and label == 'N'")
    figure, axes = panels(
        1, 2, "Figure 3: N = 100,000", "p", "relative bias in N due to recycling", sharey=True
    )
    for (phi, rows), ax in zip(large.groupby("phi"), axes.flat, strict=True):
        added_bias(ax, rows, "p")
        ax.set_title(f"phi = {phi}", fontsize="medium")
    save(figure, "malcolm_white_3")


def bias_in_abundance(table):
    """Malcolm-White et al., Figure 5."""
    y = "relative bias in abundance due to recycling"
    figure, axes = panels(2, 3, "Figure 5: N = 100,000", "occasion", y, sharey=True)
    for ((phi, p), rows), ax in zip(table.groupby(["phi", "p"]), axes.flat, strict=True):
        added_bias(ax, rows, "occasion")
        ax.set_title(f"phi = {phi}, p = {p}", fontsize="medium")
    save(figure, "malcolm_white_5")


def mcdonald(bias_by_share, changing):
    figure, axes = panels(1, 3, "McDonald et al., Figures 1 to 3", "", "")
    first, second, third = axes[0]
    losers, p = np.meshgrid(np.linspace(0, 0.6, 100), np.linspace(0.05, 1, 100))
    bias, levels = 100 * jb.tag_loss_bias(p, losers), [2, 5, 10, 20, 40, 60, 100]
    first.clabel(first.contour(losers, p, bias, levels, colors=colours.KNOWN), fmt="%g%%")
    first.set(xlabel="share of tag losers", ylabel="p", title="bias by their equation 8")
    first.plot([0.2], [0.6], **series(colours.KNOWN))

    uncorrected = "parameter == 'abundance' and estimator == 'jolly_seber_uncorrected'"
    shares = [float(share) for share in bias_by_share]
    for i, colour in enumerate(colours.of_model(False, len(shares))):
        style = series(colour, i) | {"label": f"{shares[i]:.0%} of first tags lost"}
        second.plot(100 * bias_by_share.iloc[:, i], **style, markersize=4)
        rows = changing.query(uncorrected).query(f"first_tags_shed == {shares[i]}")
        third.plot(rows.occasion, rows["mean"], **style, markersize=4)
    second.set(xlabel="p", ylabel="bias in abundance, %", title="about 500 animals")
    limit_to_proportions(second, "x")
    truth = changing.query(uncorrected).groupby("occasion").truth.mean()
    truth_line(third, truth)
    third.set(xlabel="occasion", ylabel="mean estimated abundance", title="a changing population")
    save(figure, "mcdonald")


def draw_all():
    bias_in_size(results("malcolm_white"))
    bias_by_share = pd.read_csv(ROOT / "benchmarks/results/mcdonald_bias.csv", index_col="p")
    mcdonald(bias_by_share.drop(columns="data"), results("mcdonald_changing"))
    spreads(results("malcolm_white_boxes"))
    bias_in_abundance(results("malcolm_white_abundance"))


if __name__ == "__main__":
    draw_all()
