"""``jstl fit``."""

from pathlib import Path
from typing import Annotated, Literal

from typer import Option

from jstl_bayes.cli import model_options as m
from jstl_bayes.cli import options


def run(
    file: options.File,
    method: Annotated[Literal["both", "mle", "nuts"] | None, Option(help="[default: both]")] = None,
    recycling: m.Recycling = None,
    phi: m.Phi = None,
    p: m.P = None,
    retention: m.Retention = None,
    entry: m.Entry = None,
    shared_entry: m.SharedEntry = None,
    unrecognised: m.Unrecognised = None,
    joint_loss: m.JointLoss = None,
    prior: m.Priors = None,
    fix: m.Fix = None,
    spec: m.Spec = None,
    likelihood: Annotated[
        Literal["conditional", "full"] | None, Option(help="For the MLE.  [default: conditional]")
    ] = None,
    profile: Annotated[
        str | None, Option(metavar="phi,N", help="Give these profile-likelihood intervals.")
    ] = None,
    draws: m.Draws = None,
    tune: m.Tune = None,
    chains: m.Chains = None,
    target_accept: m.TargetAccept = None,
    sampler: Annotated[Literal["nutpie", "pymc"], Option(help="Whose NUTS to use.")] = "nutpie",
    tags: options.Tags = None,
    groups: options.Groups = None,
    pool: options.Pool = False,
    intervals: options.Intervals = None,
    impossible: options.Impossible = None,
    read: options.Read = None,
    seed: options.Seed = None,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="A new folder for the results and the report.")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Fit the tag-loss model by maximum likelihood, by NUTS, or by both."""
    import json
    import re
    import sys

    from jstl_bayes.files import require_unused
    from jstl_bayes.inference.fit import fit
    from jstl_bayes.inference.model import Model
    from jstl_bayes.report import tables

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
        data,
        **m.arguments(
            analysis,
            prior,
            fix,
            **rates,
            entry=entry,
            recycling=recycling,
            shared_entry=shared_entry,
        ),
    )
    settings = m.given(
        analysis.fit,
        method=method,
        likelihood=likelihood,
        draws=draws,
        tune=tune,
        chains=chains,
        target_accept=target_accept,
        seed=seed,
    )
    names = re.findall(r"\w+(?:\[.*?\])?", profile or "")
    result = fit(
        model, profile=names, nuts_sampler=sampler, progressbar=sys.stderr.isatty(), **settings
    )
    print(
        json.dumps(tables.as_json(result), allow_nan=False) if as_json else tables.as_text(result)
    )
    if out is not None:
        from jstl_bayes.report.saved import save_fit

        save_fit(result, out)
        print(
            f"Saved in {out}. Open {out / 'report.html'} for the checks and plots.", file=sys.stderr
        )
