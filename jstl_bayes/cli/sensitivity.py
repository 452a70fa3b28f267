"""``jstl sensitivity``."""

from typing import Annotated, Any

from typer import Option

from jstl_bayes.cli import flags, options
from jstl_bayes.cli import model_options as m
from jstl_bayes.cli.sampler_options import SamplerFlags


def _grid(vary: list[str]) -> dict[str, list[Any]]:
    import re

    grid: dict[str, list[Any]] = {}
    for text in vary:
        name, values = m.assignment(text, "--vary joint_loss=0.02,0.05")
        settings = [value.strip() for value in re.split(r",(?![^(]*\))", values)]
        grid.setdefault(name, []).extend(
            {"true": True, "false": False}.get(s.lower(), s) for s in settings
        )
    return grid


@flags.expand
def run(
    file: options.File,
    *,
    vary: Annotated[
        list[str] | None,
        Option(
            metavar="NAME=A,B",
            help="List the values or priors to try for one parameter, as in "
            "'phi=Beta(8,2),0.9'. Without this flag, a standard set is tried.",
        ),
    ] = None,
    model_flags: m.ModelFlags,
    spec: m.Spec = None,
    sampler: SamplerFlags,
    reader: options.ReaderFlags,
    seed: options.Seed = None,
    out: options.Out = None,
    as_json: options.Json = False,
) -> None:
    """Show how N depends on each prior and each assumption.

    N is the number of animals ever present. The model is fitted again for each change. With
    --survival-only there is no N, and mean survival is followed instead.
    """
    from jstl_bayes.checks.sensitivity import sensitivity
    from jstl_bayes.cli.output import deliver
    from jstl_bayes.errors import warn
    from jstl_bayes.inference.model import Model
    from jstl_bayes.inference.unused import not_used, unused_covariates
    from jstl_bayes.report import plots

    analysis = m.analysis(spec)
    data = reader.histories(file, analysis.data)
    model = Model(data, **model_flags.arguments(analysis))
    sampling = {
        name: value for name, value in analysis.fit.items() if name not in ("method", "likelihood")
    }
    settings = flags.given(sampling, seed=seed, **flags.chosen(sampler))
    grid = _grid(vary) if vary else None
    for_the_mle = [
        f"{name} = {value}" for name, value in analysis.fit.items() if value in ("mle", "full")
    ]
    warn(not_used(for_the_mle, "jstl sensitivity fits by NUTS only."))
    if "~" not in "".join(vary or []):  # Otherwise a varied formula may name the covariate.
        warn(unused_covariates([model.specification]))
    result = sensitivity(model, grid, predictive=True, **settings)
    deliver(
        repr(result),
        {
            "refits": result.table,
            "power_scaling": result.power_scaling.reset_index(names="parameter"),
            "overlap": result.overlap,
        },
        {"conclusion": result.conclusion},
        data.design.simulated,
        out,
        as_json,
        figures={"sensitivity": lambda: plots.sensitivity(result).figure},
    )
