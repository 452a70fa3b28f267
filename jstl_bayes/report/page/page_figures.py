"""The figures that the HTML report shows of a fit, chosen by what its model has."""

import base64
import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from matplotlib.figure import Figure

from jstl_bayes.analysis.fit import Fit
from jstl_bayes.errors import InputError
from jstl_bayes.histories.axes import RATES
from jstl_bayes.inference.mle.fitting import fit_mle
from jstl_bayes.report import plots
from jstl_bayes.report.plots.drawing import Plotted
from jstl_bayes.report.plots.rate_plots import row_labels, varies_by, x_coordinate
from jstl_bayes.report.plots.style import height_for_rows

MOST_GROUPS = 12  # that get figures of their own
TRACES, COMPARED = 4, 8  # the values that those two plots show
_WIDTH, _HEIGHT = 5.2, 3.9  # inches: small enough for the lettering to be read on a phone
_VIEWS = ("ignoring recycling", "modelling recycling")


def new_axes(height: float = _HEIGHT) -> Any:
    return Figure((_WIDTH, height), layout="constrained").subplots()


def as_image(ax: Any) -> dict[str, str]:
    """A drawn plot as a PNG in base 64, with the words that stand for it."""
    with io.BytesIO() as png:
        ax.figure.savefig(png, format="png", dpi=150, metadata={"Software": None})
        data = base64.b64encode(png.getvalue()).decode()
    return {"alt": " ".join(ax.get_title(loc="left").replace(r"\$", "$").split()), "data": data}


def _both_views(fit: Fit) -> dict[str, Any]:
    """This fit, and where tags can be lost, the MLE under the other view of recycling."""
    model = fit.model
    if model.predictors["retention"].fixed_at(1.0) or model.counts.starts["marked"].all():
        return {"": fit}
    try:
        fixed = {n: at for n, at in model.specification.fixed.items() if n != "unrecognised"}
        other = model.replace(
            recycling=not model.recycling, unrecognised=None, priors={}, fixed=fixed
        )
        if other.predictors["joint_loss"].blocks and not model.counts.has_permanent_marks:
            other = other.replace(joint_loss=0)
        compared = fit_mle(other)
    except InputError:  # the other model cannot be fitted in this way, and is only a comparison
        return {"": fit}
    return {
        f"this fit, {_VIEWS[model.recycling]}": fit,
        f"{_VIEWS[other.recycling]} (maximum likelihood)": compared,
    }


def _numbers(fit: Fit, plotted: Plotted) -> Iterator[Any]:
    if plotted.survival_only:
        if "phi" not in _varying_rates(plotted):
            yield plots.rate(fit, "phi", ax=new_axes(height_for_rows(["phi"])))
        return
    yield plots.abundance(_both_views(fit), ax=new_axes())
    if plotted.rows_of("available") or plotted.rows_of("residents"):
        yield plots.abundance_by_kind(fit, ax=new_axes())
    if plotted.groups and plotted.colours_groups:
        yield plots.abundance_by_group(fit, ax=new_axes())
    if plotted.age_classes > 1:
        yield plots.abundance_by_age(fit, ax=new_axes())
    if fit.posterior is not None and fit.model.recycling:
        yield plots.new_records(fit.posterior, ax=new_axes())


def _varying_rates(plotted: Plotted) -> list[str]:
    """The rates that have more than one value, and are not wholly fixed."""
    estimated = {row.key.parameter for row in plotted.rows if row.status != "fixed"}
    return [name for name in RATES if name in estimated and varies_by(plotted.rows_of(name))]


def _is_crowded(plotted: Plotted, name: str) -> bool:
    """Whether a rate's lines could not be told apart unless each group has its own figure."""
    rows = plotted.rows_of(name)
    coordinates = varies_by(rows)
    has_lines = "group" in coordinates and x_coordinate(rows) is not None
    return has_lines and (len(coordinates) > 2 or not plotted.colours_groups)


def _rates(fit: Fit, plotted: Plotted) -> Iterator[Any]:
    for name in _varying_rates(plotted):
        rows = plotted.rows_of(name)
        if x_coordinate(rows) is None:
            yield plots.rate(fit, name, ax=new_axes(height_for_rows(row_labels(plotted, rows))))
        elif not _is_crowded(plotted, name):
            yield plots.rate(fit, name, ax=new_axes())


def _on_one_scale(panels: list[Any]) -> list[Any]:
    lows, highs = zip(*(ax.get_ylim() for ax in panels), strict=True)
    for ax in panels:
        ax.set_ylim(min(lows), max(highs))
    return panels


def _each_group(fit: Fit, plotted: Plotted) -> Iterator[Any]:
    """A figure for each group of whatever would be crowded in one."""
    groups = plotted.groups[:MOST_GROUPS]
    if not (plotted.colours_groups or plotted.survival_only):
        yield from (plots.abundance(fit, group=group, ax=new_axes(2.9)) for group in groups)
    for name in _varying_rates(plotted):
        if _is_crowded(plotted, name):
            yield from _on_one_scale(
                [plots.rate(fit, name, group=g, ax=new_axes()) for g in groups]
            )


def _sampling(fit: Fit) -> Iterator[Any]:
    if fit.posterior is None:
        return
    yield from plots.trace(fit, ax=[new_axes(2.2) for _ in range(TRACES)])
    if fit.settings["method"] == "both":
        yield plots.methods(fit, fit.posterior, most=COMPARED, ax=new_axes(4.2))


def main_plots(fit: Fit) -> dict[str, list[Any]]:
    """The axes of the figures that show the answer."""
    plotted = Plotted.of(fit)
    return {"numbers": list(_numbers(fit, plotted)), "rates": list(_rates(fit, plotted))}


def page_plots(fit: Fit) -> dict[str, list[Any]]:
    """The axes of every figure, by the part of the page that shows it."""
    plotted, check = Plotted.of(fit), fit.predictive
    return {
        **main_plots(fit),
        "each_group": list(_each_group(fit, plotted)),
        "sampling": list(_sampling(fit)),
        "checks": [plots.predictive(check, n, ax=new_axes()) for n in check.p_values]
        if check
        else [],
    }


@contextmanager
def any_letters() -> Iterator[None]:
    """Draw names that the font lacks without a warning. The tables still show them."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def page_images(fit: Fit) -> dict[str, list[dict[str, str]]]:
    with any_letters():
        return {part: list(map(as_image, drawn)) for part, drawn in page_plots(fit).items()}
