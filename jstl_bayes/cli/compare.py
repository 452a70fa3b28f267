"""``jstl compare``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from jstl_bayes.cli import model_options as m
from jstl_bayes.cli import options
from jstl_bayes.errors import InputError

if TYPE_CHECKING:
    from jstl_bayes.model.specification import Analysis

Formulas = Annotated[
    list[str] | None, Option(metavar="F", help="Repeat it to try several formulas.")
]


def _candidates(
    bases: dict[str, "Analysis"], formulas: dict[str, list[str]], flags: dict[str, Any]
) -> dict[str, dict[str, Any]]:
    """Each specification crossed with every combination of the formulas, by name."""
    from itertools import product

    candidates = {}
    combinations = list(product(*formulas.values()))
    for (stem, base), chosen in product(bases.items(), combinations):
        changes = dict(zip(formulas, chosen, strict=True))
        name = " ".join([stem, *(f"{parameter}({text})" for parameter, text in changes.items())])
        candidates[name.strip() or "constant"] = m.arguments(base, None, None, **changes, **flags)
    return candidates


def run(
    file: options.File,
    specs: Annotated[list[Path] | None, Argument(help="Specifications of the models.")] = None,
    spec: Annotated[
        list[Path] | None, Option(metavar="TOML", help="Another way to name them.")
    ] = None,
    phi: Formulas = None,
    p: Annotated[list[str] | None, Option("--p", metavar="F", help="Likewise.")] = None,
    retention: Formulas = None,
    entry: Formulas = None,
    recycling: m.Recycling = None,
    joint_loss: m.JointLoss = None,
    unrecognised: m.Unrecognised = None,
    gof: Annotated[
        bool, Option("--gof", help="Test the largest model's fit, and use its c-hat.")
    ] = False,
    bootstrap: Annotated[int | None, Option(min=0, help="Simulated studies for --gof.")] = None,
    c_hat: Annotated[float | None, Option(help="Overdispersion, for QAIC.")] = None,
    criterion: Annotated[str | None, Option(help="AIC, AICc, QAIC or QAICc.")] = None,
    baseline: Annotated[
        bool, Option("--baseline", help="Add closed-form Jolly-Seber estimates.")
    ] = False,
    tags: options.Tags = None,
    groups: options.Groups = None,
    pool: options.Pool = False,
    intervals: options.Intervals = None,
    impossible: options.Impossible = None,
    read: options.Read = None,
    seed: options.Seed = None,
    out: Annotated[Path | None, Option(metavar="DIR", help="A new folder for the tables.")] = None,
    as_json: options.Json = False,
) -> None:
    """Rank models by AIC, AICc or QAIC, average them, and test their fit."""
    from jstl_bayes.checks.comparison import compare_models
    from jstl_bayes.checks.goodness import goodness_of_fit
    from jstl_bayes.cli.output import deliver
    from jstl_bayes.errors import warn
    from jstl_bayes.files import require_unused
    from jstl_bayes.inference.mle.jolly_seber import jolly_seber
    from jstl_bayes.inference.model import Model
    from jstl_bayes.report.tables import aligned, side_by_side

    if out is not None:
        require_unused(out)
    paths = [*(specs or []), *(spec or [])]
    stems = [path.stem for path in paths]
    bases = {
        path.stem if stems.count(path.stem) == 1 else str(path): m.analysis(path) for path in paths
    } or {"": m.analysis(None)}
    readings = [dict(base.data) for base in bases.values()]
    if any(reading != readings[0] for reading in readings):
        raise InputError(
            "The specifications read the data differently. Give them the same [data] table."
        )
    data = options.read_data(file, tags, groups, pool, intervals, impossible, read, readings[0])
    formulas = {
        n: f for n, f in {"phi": phi, "p": p, "retention": retention, "entry": entry}.items() if f
    }
    flags = {"recycling": recycling, "joint_loss": joint_loss, "unrecognised": unrecognised}
    models = {
        name: Model(data, **arguments)
        for name, arguments in _candidates(bases, formulas, flags).items()
    }
    ranked = compare_models(models, 1.0 if c_hat is None else c_hat, criterion)
    tables, text, extra = {}, [], {}
    if gof:
        largest = ranked.table.n_parameters.idxmax()
        test = goodness_of_fit(ranked.fits[largest], bootstrap, seed)
        ranked = compare_models(ranked.fits, c_hat or max(test.c_hat, 1.0), criterion)
        tables["histories"] = test.table
        worst = test.table.loc[test.table.residual.abs().nlargest(10).index]
        text += [
            f"Fit of {largest}: {test}",
            "The histories that it fits worst\n" + worst.round(1).to_string(index=False),
        ]
        extra["goodness_of_fit"] = {"model": largest} | {
            n: getattr(test, n) for n in ("deviance", "df", "p_value", "c_hat", "method")
        }
    if baseline:
        tables["jolly_seber"] = jolly_seber(data)
        text.append(
            "Closed-form Jolly-Seber\n"
            + tables["jolly_seber"].round(3).to_string(index=False, na_rep="")
        )
    messages = [
        f"{name}: {message}" for name, fit in ranked.fits.items() for message in fit.warnings
    ]
    warn(messages)
    averaged = aligned(side_by_side(ranked.estimates, skip=("entry",)))
    deliver(
        "\n\n".join([repr(ranked), f"Averaged over the models\n{averaged}", *text]),
        {"models": ranked.table.reset_index(), "averaged": ranked.averaged, **tables},
        {"criterion": ranked.criterion, "c_hat": ranked.c_hat, **extra, "warnings": messages},
        data.design.simulated,
        out,
        as_json,
    )
