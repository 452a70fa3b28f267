"""The tables of the HTML report. Each is a heading row and then its rows, all as text."""

from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from jstl_bayes.analysis.fit import Fit
from jstl_bayes.analysis.headline import headline_abundance
from jstl_bayes.checks.overlap import UNINFORMED
from jstl_bayes.checks.power_scaling import SENSITIVE
from jstl_bayes.checks.predictive import MEANINGS, PredictiveCheck
from jstl_bayes.histories.axes import RATES
from jstl_bayes.histories.design import StudyDesign
from jstl_bayes.inference.estimates import Estimate, Key
from jstl_bayes.model import description
from jstl_bayes.model.specification import SHARES
from jstl_bayes.model.structure import Structure
from jstl_bayes.report import tables
from jstl_bayes.report.plots.check_plots import p_value_text

if TYPE_CHECKING:
    import pandas as pd

MOST_ROWS = 8  # of one parameter or one check, beyond which a table is folded away

type Table = Sequence[Sequence[str]]


class Shortened(NamedTuple):
    """The rows that matter most, and the whole table if it has more."""

    short: Table
    whole: Table


def _is_main(key: Key, model: Structure) -> bool:
    if key.parameter.endswith("_effects"):  # the rates alone do not show what a covariate does
        return bool(model.specification.individual or model.specification.covariates)
    is_total = key.parameter in ("N", "recycled", "resident_N") and key.occasion is None
    return is_total or key.parameter in (*RATES, *SHARES) or key.parameter.endswith("_sd")


def by_parameter(estimates: Sequence[Estimate], design: StudyDesign) -> dict[str, Table]:
    """A table for each parameter, with the main parameters first."""
    rows: dict[str, list[Estimate]] = {name: [] for name in tables.MAIN_PARAMETERS}
    for row in estimates:
        rows.setdefault(row.key.parameter, []).append(row)
    return {name: tables.side_by_side(own, design=design) for name, own in rows.items() if own}


def estimate_tables(fit: Fit) -> tuple[Table, dict[str, Table]]:
    """The main estimates, and the others in a table for each parameter."""
    wanted = {row.key for row in fit.estimates if _is_main(row.key, fit.model)}
    sizes = Counter(key.parameter for key in wanted)
    main: list[Estimate] = []
    others: list[Estimate] = []
    for row in fit.estimates:
        key = row.key
        if key in wanted and (sizes[key.parameter] <= MOST_ROWS or not key.place):
            main.append(row)
        else:
            others.append(row)
    if quoted := headline_abundance(fit):
        names = (quoted.key.parameter, "available", "residents")
        keys = {Key(name, occasion=quoted.key.occasion) for name in names}
        main += [row for row in fit.estimates if row.key in keys]
    design = fit.model.design
    return tables.side_by_side(main, design=design), by_parameter(others, design)


def _shortened(heading: list[str], rows: Table, scores: Sequence[float], limit: float) -> Shortened:
    """A long table is cut to the rows whose scores are furthest above a limit."""
    if len(rows) <= MOST_ROWS:
        return Shortened([heading, *rows], [])
    worst = sorted(range(len(rows)), key=lambda i: -scores[i])[:MOST_ROWS]
    kept = [rows[i] for i in sorted(worst) if scores[i] > limit]
    return Shortened([heading, *kept] if kept else [], [heading, *rows])


def predictive_table(check: PredictiveCheck) -> Table:
    rows = [[MEANINGS[name], p_value_text(check, name)] for name in check.p_values]
    return [["What was compared", "p-value"], *rows]


def scaling_table(fit: Fit, scaling: "pd.DataFrame") -> Shortened:
    shown = {row.key.label: row.key.shown(fit.model.design) for row in fit.estimates}
    rows = [
        [shown.get(label, label), *(f"{value:.3f}" for value in values)]
        for label, values in zip(scaling.index, scaling.to_numpy(), strict=True)
    ]
    return _shortened(["", *scaling.columns], rows, scaling.max(axis=1).tolist(), SENSITIVE)


def _named_levels(model: Structure) -> dict[str, str]:
    """For people, the label of each prior on one class of a rate: ``phi[sex=0]`` for ``phi[0]``."""
    shown = {}
    for block in (block for block in model.blocks if block.role == "levels" and block.labels[0]):
        setting = model.predictors[block.parameter].setting
        variables = sorted(getattr(setting, "variables", ()))
        for label in block.labels:
            values = label.split(", ", len(variables) - 1)
            place = ", ".join(
                value if name == "time" else f"{name}={value}"
                for name, value in zip(variables, values, strict=False)
            )
            shown[f"{block.prior_name}[{label}]"] = f"{block.prior_name}[{place}]"
    return shown


def overlap_table(model: Structure, overlap: "pd.DataFrame") -> Shortened:
    shown = _named_levels(model)
    rows = [
        [shown.get(name, name), prior, f"{area:.2f}"]
        for name, prior, area in zip(overlap.parameter, overlap.prior, overlap.overlap, strict=True)
    ]
    return _shortened(["Parameter", "Prior", "Overlap"], rows, overlap.overlap.tolist(), UNINFORMED)


def prior_table(model: Structure) -> Table:
    shown = _named_levels(model)
    rows = [(shown.get(name, name), *rest) for name, *rest in description.prior_rows(model)]
    return [("Prior on", "Distribution", "Meaning"), *rows]


def occasion_table(model: Structure) -> Table:
    counts, design = model.counts, model.design
    columns = {
        "Occasion": [str(occasion) for occasion in design.occasions],
        "Time to the next": [*(f"{length:.3g}" for length in design.intervals), ""],
    }
    numbers: dict[str, Any] = {
        "Visits": design.visits,
        "Caught": counts.captures.sum(axis=0) - model.resightings,
        "Only resighted": model.resightings if model.resightings.any() else (),
        "New records": counts.first_captures.sum(axis=0),
        "Lost on capture": counts.losses_on_capture.sum(axis=0),
    }
    for name, values in numbers.items():
        if len(values):
            columns[name] = [f"{number:,.0f}" for number in values]
    return [list(columns), *zip(*columns.values(), strict=True)]
