"""``jstl compare``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

from typer import Argument, Option

from jstl_bayes.cli import flags, options, warning_log
from jstl_bayes.cli import model_options as m
from jstl_bayes.errors import InputError, tell

if TYPE_CHECKING:
    import pandas as pd

    from jstl_bayes.checks.comparison import Comparison
    from jstl_bayes.checks.goodness import GoodnessOfFit
    from jstl_bayes.histories.records import TagHistories
    from jstl_bayes.inference.mle.fitting import MLEResult
    from jstl_bayes.inference.model import Model
    from jstl_bayes.model.specification import Analysis


def _to_try(flag: str, meaning: str) -> Any:
    text = f"Give a formula for {meaning}. Repeat this flag to try several."
    return Option(flag, metavar="F", help=text)


def _candidates(
    bases: dict[str, "Analysis"], formulas: dict[str, list[str]], model_flags: m.ModelFlags
) -> dict[str, dict[str, Any]]:
    """Each specification crossed with every combination of the formulas, by name."""
    from itertools import product

    from jstl_bayes.model.specification import read_setting

    named = [name for name, texts in formulas.items() if name != "joint_loss" or len(texts) > 1]
    candidates = {}
    for (stem, base), chosen in product(bases.items(), product(*formulas.values())):
        changes = dict(zip(formulas, chosen, strict=True))
        arguments = model_flags.arguments(base) | changes
        if "leave" in changes and read_setting("leave", changes["leave"]) == 0:
            arguments.pop("stay_away", None)  # or one model would be counted for each of these
        terms = [f"{rate}({changes[rate]})" for rate in named if rate in arguments]
        candidates[" ".join([stem, *terms]).strip() or "constant"] = arguments
    return candidates


def _agreed(bases: dict[str, "Analysis"], name: str, default: Any) -> Any:
    """The one value that the specifications give to a setting in [fit]."""
    values = {base.fit.get(name, default) for base in bases.values()} - {None}
    if len(values) > 1:
        raise InputError(
            f"The specifications differ in their {name}, and a comparison has only one. Choose it "
            f"with --{name}."
        )
    return values.pop() if values else None


def _unused(bases: dict[str, "Analysis"], models: dict[str, "Model"]) -> list[str]:
    """Warnings for the settings that play no part in a comparison."""
    from jstl_bayes.inference.unused import not_used, unused_covariates, unused_priors

    for_nuts = {
        f"{name} = {value}"
        for base in bases.values()
        for name, value in base.fit.items()
        if name not in ("method", "likelihood", "seed") or value == "nuts"
    }
    specifications = [model.specification for model in models.values()]
    return [
        *not_used(sorted(for_nuts), "jstl compare fits by maximum likelihood only."),
        *unused_priors(specifications),
        *unused_covariates(specifications),
    ]


def _warnings_of(fits: dict[str, "MLEResult"]) -> list[str]:
    """Each warning once, after the names of the models that gave it unless several all did."""
    from jstl_bayes.warning_kinds.kind import reworded

    given_by: dict[str, list[str]] = {}
    for name, fit in fits.items():
        for warning in fit.warnings:
            given_by.setdefault(warning, []).append(name)
    return [
        warning
        if len(names) == len(fits) > 1
        else reworded(warning, f"{'; '.join(names)}: {warning}")
        for warning, names in given_by.items()
    ]


class _Tested(NamedTuple):
    """The test of fit, and the name of the model that it is of."""

    model: str
    test: "GoodnessOfFit"


def _deliver(
    data: "TagHistories",
    ranked: "Comparison",
    tested: _Tested | None,
    closed_form: "pd.DataFrame | None",
    out: Path | None,
    as_json: bool,
) -> None:
    from jstl_bayes.checks.common_groups import common_data
    from jstl_bayes.cli.output import deliver
    from jstl_bayes.report.tables import aligned, side_by_side

    design = common_data(data, ranked.fits).design
    tables = {"models": ranked.table.reset_index(), "averaged": ranked.averaged}
    values: dict[str, Any] = {"criterion": ranked.criterion, "c_hat": ranked.c_hat}
    further, test_of_fit = {}, ""
    if tested:
        test, figures = tested.test, ("deviance", "df", "p_value", "c_hat", "method")
        tables["histories"], test_of_fit = test.table, f"Fit of {tested.model}: {test}."
        worst = test.table.loc[test.table.residual.abs().nlargest(10).index]
        further[f"The histories that {tested.model} fits worst"] = worst.round(1)
        values["goodness_of_fit"] = {"model": tested.model} | {n: getattr(test, n) for n in figures}
    if closed_form is not None:
        tables["jolly_seber"] = closed_form
        further["Closed-form Jolly-Seber"] = closed_form.round(3)

    def report(path: Path) -> None:
        from jstl_bayes.report.page.comparison_page import write_comparison

        write_comparison(ranked, path, design, test_of_fit, further, warning_log.given())

    sections = [
        f"{test_of_fit}\n{ranked!r}".lstrip(),
        "Averaged over the models\n" + aligned(side_by_side(ranked.estimates, ("entry",), design)),
        *ranked.notes,
        *(f"{name}\n{rows.to_string(index=False, na_rep='')}" for name, rows in further.items()),
    ]
    values["notes"] = list(ranked.notes)
    deliver("\n\n".join(sections), tables, values, design.simulated, out, as_json, report=report)
    if out is not None:
        tell(f"Saved in {out}. Open {out / 'report.html'} for the report.")


@flags.expand
def run(
    file: options.File,
    specs: Annotated[
        list[Path] | None,
        Argument(
            help="Give a specification for each model, as a TOML file or as the name of "
            "one that comes with the package."
        ),
    ] = None,
    spec: Annotated[
        list[Path] | None,
        Option(
            metavar="TOML",
            help="Name a specification with this flag instead, and repeat it for each model.",
        ),
    ] = None,
    phi: Annotated[list[str] | None, _to_try("--phi", "survival")] = None,
    p: Annotated[list[str] | None, _to_try("--p", "the probability of capture")] = None,
    retention: Annotated[list[str] | None, _to_try("--retention", "tag retention")] = None,
    entry: Annotated[list[str] | None, _to_try("--entry", "births")] = None,
    joint_loss: Annotated[
        list[str] | None, _to_try("--joint-loss", "the loss of all tags at once")
    ] = None,
    leave: Annotated[
        list[str] | None, _to_try("--leave", "the chance of going away, or 0 for no emigration")
    ] = None,
    stay_away: Annotated[
        list[str] | None,
        _to_try("--stay-away", "the chance of staying away, or leave for random emigration"),
    ] = None,
    transients: Annotated[
        list[str] | None, _to_try("--transients", "the share that pass through, or 0 for none")
    ] = None,
    resight: Annotated[
        list[str] | None, _to_try("--resight", "the chance of being seen if not caught")
    ] = None,
    *,
    model_flags: m.ModelFlags,
    likelihood: m.Likelihood = None,
    gof: Annotated[
        bool,
        Option(
            "--gof",
            help="Test the fit of the model with the most parameters, and use its c-hat in "
            "the ranking.",
        ),
    ] = False,
    bootstrap: Annotated[
        int | None,
        Option(
            min=0,
            help="Simulate this many studies for --gof. By default there are 200 where the "
            "chi-square test would not hold, and otherwise none.",
        ),
    ] = None,
    c_hat: Annotated[
        float | None,
        Option(help="Give your own estimate of overdispersion, to rank the models by QAICc."),
    ] = None,
    criterion: Annotated[
        str | None,
        Option(
            help="Rank the models by AIC, AICc, QAIC or QAICc. The default is AICc, or "
            "QAICc if c-hat is above 1."
        ),
    ] = None,
    baseline: Annotated[
        bool, Option("--baseline", help="Add the classical closed-form Jolly-Seber estimates.")
    ] = False,
    reader: options.ReaderFlags,
    seed: options.Seed = None,
    out: options.Out = None,
    as_json: options.Json = False,
) -> None:
    """Rank models by AICc, average them, and test their fit.

    Every combination of the formulas that you give is fitted by maximum likelihood.
    """
    from jstl_bayes.checks.comparison import compare_models, refuse_random_effects
    from jstl_bayes.checks.goodness import goodness_of_fit
    from jstl_bayes.errors import warn
    from jstl_bayes.inference.mle.fitting import fit_mle
    from jstl_bayes.inference.mle.jolly_seber import jolly_seber
    from jstl_bayes.inference.model import Model
    from jstl_bayes.inference.unused import not_used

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
    data = reader.histories(file, readings[0])
    tried = {"phi": phi, "p": p, "retention": retention, "entry": entry, "joint_loss": joint_loss}
    tried |= {"leave": leave, "stay_away": stay_away, "transients": transients, "resight": resight}
    formulas = {name: texts for name, texts in tried.items() if texts}
    models = {
        name: Model(data, **arguments)
        for name, arguments in _candidates(bases, formulas, model_flags).items()
    }
    refuse_random_effects(models)
    if baseline and data.has_resightings:
        raise InputError(
            "The closed-form Jolly-Seber estimates would take the resightings for captures, and "
            "give too few animals. Leave out --baseline."
        )
    likelihood = likelihood or _agreed(bases, "likelihood", "conditional")
    if gof and seed is None:
        seed = _agreed(bases, "seed", None)
    messages = _unused(bases, models)
    if bootstrap is not None and not gof:
        messages += not_used(["--bootstrap"], "It belongs to the test of fit: add --gof.")
    fits = {name: fit_mle(model, likelihood) for name, model in models.items()}
    ranked = compare_models(fits, 1.0 if c_hat is None else c_hat, criterion)
    tested = None
    if gof:
        largest = max(ranked.table.index, key=lambda name: fits[name].n_parameters)
        tested = _Tested(largest, goodness_of_fit(fits[largest], bootstrap, seed))
        ranked = compare_models(fits, c_hat or max(tested.test.c_hat, 1.0), criterion)
    warn([*messages, *_warnings_of(fits)])
    _deliver(data, ranked, tested, jolly_seber(data) if baseline else None, out, as_json)
