"""One self-contained HTML page about a comparison of models."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from jstl_bayes._version import __version__
from jstl_bayes.checks.comparison import Comparison
from jstl_bayes.files import PathLike, write_text
from jstl_bayes.histories.axes import RATES
from jstl_bayes.histories.design import StudyDesign
from jstl_bayes.inference.estimates import Estimate
from jstl_bayes.model import description
from jstl_bayes.report import plots, tables
from jstl_bayes.report.page.html import template
from jstl_bayes.report.page.page_figures import any_letters, as_image, new_axes
from jstl_bayes.report.page.page_tables import MOST_ROWS, Table, by_parameter
from jstl_bayes.report.provenance import printable

if TYPE_CHECKING:
    import pandas as pd

MOST_PLOTTED = 3


def _cell(value: object) -> str:
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:,.3f}".removesuffix(".000")
    return str(value)


def _as_table(frame: "pd.DataFrame") -> Table:
    rows = [list(map(_cell, row)) for row in frame.itertuples(index=False)]
    return [[str(name).replace("_", " ") for name in frame.columns], *rows]


def _is_main(row: Estimate, estimates: Sequence[Estimate]) -> bool:
    name = row.key.parameter
    if name not in (*RATES, "N", "resident_N", "recycled"):
        return False
    return not row.key.place or sum(each.key.parameter == name for each in estimates) <= MOST_ROWS


def _verdict(comparison: Comparison) -> str:
    table, name = comparison.table, comparison.criterion
    if len(table) == 1:
        return f"There is only one model, {table.index[0]}, so there is nothing to rank."
    return (
        f"The best of the {len(table)} models by {name} is {table.index[0]}, with "
        f"{table.weight.iloc[0]:.1%} of the weight. The next is {table.index[1]}, whose {name} is "
        f"higher by {table.delta.iloc[1]:,.1f}."
    )


def _figures(comparison: Comparison) -> list[dict[str, str]]:
    best = {name: comparison.fits[name] for name in comparison.table.index[:MOST_PLOTTED]}
    if next(iter(best.values())).model.survival_only:
        return []
    with any_letters():
        return [as_image(plots.abundance(best, ax=new_axes(4.4)))]


def write_comparison(
    comparison: Comparison,
    path: PathLike,
    design: StudyDesign,
    test_of_fit: str,
    further: Mapping[str, "pd.DataFrame"],
    warnings: Sequence[str],
) -> None:
    """Write the ranking, the averages, and ``further`` tables under their headings.

    ``design`` names the groups of the averages. ``test_of_fit`` is empty if none was made.
    """
    fits, estimates = comparison.fits, comparison.estimates
    main = [row for row in estimates if _is_main(row, estimates)]
    best = fits[comparison.table.index[0]].model
    page = template("comparison.html").render(
        title="Comparison of models",
        source=printable(Path(design.source).name),
        data_line=description.data_line(best),
        opening=[_verdict(comparison), comparison.heading],
        test_of_fit=test_of_fit,
        ranking=comparison.ranking,
        warnings=warnings,
        notes=comparison.notes,
        main=tables.side_by_side(main, design=design) if main else [],
        folded=by_parameter([row for row in estimates if row not in main], design),
        images=_figures(comparison),
        further={heading: _as_table(frame) for heading, frame in further.items()},
        formulas={
            name: [("Parameter", "Formula"), *description.formula_rows(fits[name].model)]
            for name in comparison.table.index
        },
        most_rows=MOST_ROWS,
        version=__version__,
    )
    write_text(path, page)
