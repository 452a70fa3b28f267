"""``jstl plan``."""

from typing import Annotated

from typer import Option

from jstl_bayes.cli import options


def run(
    phi: Annotated[float, Option(help="Survival over an interval.")],
    p: Annotated[float, Option("--p", help="Capture at an occasion.")],
    retention: Annotated[float, Option(help="One tag stays on over an interval.")],
    n: Annotated[int, Option("--n", "--N", min=1, help="Animals ever present.")] = 1000,
    occasions: int = 10,
    double_tagged: Annotated[float, Option(help="The share given two tags.")] = 1.0,
    marked: Annotated[float, Option(help="The share given a permanent mark.")] = 0.0,
    joint_loss: Annotated[float, Option(help="All tags go at once over an interval.")] = 0.0,
    target_error: Annotated[
        float | None,
        Option(
            help="Find the share to mark for this standard error, as a share of N, such as 0.03."
        ),
    ] = None,
    scar: Annotated[
        float | None,
        Option(help="Find the share to check too, if this share of recycled animals show a scar."),
    ] = None,
    as_json: options.Json = False,
) -> None:
    """From guessed rates: the bias if recycling is ignored, and the precision if it is modelled."""
    import json
    from dataclasses import asdict

    from jstl_bayes.studies.planning import plan

    rates = {"phi": phi, "p": p, "retention": retention, "joint_loss": joint_loss}
    found = plan(
        N=n,
        occasions=occasions,
        double_tagged=double_tagged,
        marked=marked,
        **rates,
        population=None,
        target_error=target_error,
        scar=scar,
    )
    print(json.dumps({"format_version": 1, **asdict(found)}) if as_json else found)
