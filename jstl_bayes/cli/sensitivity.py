"""``jstl sensitivity``."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from jstl_bayes.cli import model_options as m
from jstl_bayes.cli import options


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


def run(
    file: options.File,
    vary: Annotated[
        list[str] | None,
        Option(
            metavar="NAME=A,B",
            help="Values or priors to try, such as 'phi=Beta(8,2),0.9'. Without it, a standard "
            "set is tried.",
        ),
    ] = None,
    recycling: m.Recycling = None,
    phi: m.Phi = None,
    p: m.P = None,
    retention: m.Retention = None,
    entry: m.Entry = None,
    unrecognised: m.Unrecognised = None,
    joint_loss: m.JointLoss = None,
    prior: m.Priors = None,
    fix: m.Fix = None,
    spec: m.Spec = None,
    draws: m.Draws = None,
    tune: m.Tune = None,
    chains: m.Chains = None,
    target_accept: m.TargetAccept = None,
    tags: options.Tags = None,
    groups: options.Groups = None,
    pool: options.Pool = False,
    intervals: options.Intervals = None,
    impossible: options.Impossible = None,
    read: options.Read = None,
    seed: options.Seed = None,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="A new folder for the tables and the plot.")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Show how N depends on each prior and each assumption."""
    from jstl_bayes.checks.sensitivity import sensitivity
    from jstl_bayes.cli.output import deliver
    from jstl_bayes.files import require_unused
    from jstl_bayes.inference.model import Model
    from jstl_bayes.report import plots

    if out is not None:
        require_unused(out)
    analysis = m.analysis(spec)
    data = options.read_data(
        file, tags, groups, pool, intervals, impossible, read, dict(analysis.data)
    )
    rates = {
        "phi": phi,
        "p": p,
        "retention": retention,
        "unrecognised": unrecognised,
        "joint_loss": joint_loss,
    }
    model = Model(
        data, **m.arguments(analysis, prior, fix, **rates, entry=entry, recycling=recycling)
    )
    sampling = {
        name: value for name, value in analysis.fit.items() if name not in ("method", "likelihood")
    }
    settings = m.given(
        sampling, draws=draws, tune=tune, chains=chains, target_accept=target_accept, seed=seed
    )
    result = sensitivity(model, _grid(vary) if vary else None, **settings)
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
