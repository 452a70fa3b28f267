"""``jstl plan``."""

from typing import Annotated

from typer import Option

from jstl_bayes.cli import options
from jstl_bayes.cli.flags import expand
from jstl_bayes.cli.population_options import Movement, population_settings


@expand
def run(
    *,
    phi: Annotated[
        float | None, Option(help="Give your guess at survival over one interval.")
    ] = None,
    p: Annotated[
        float | None,
        Option("--p", help="Give your guess at the probability of capture at one occasion."),
    ] = None,
    retention: Annotated[
        float, Option(help="Give your guess at the chance that one tag stays on over one interval.")
    ],
    n: Annotated[
        int,
        Option(
            "--n", "--N", min=1, help="Give your guess at N, the number of animals ever present."
        ),
    ] = 1000,
    occasions: Annotated[int, Option(help="Give the number of occasions.")] = 10,
    double_tagged: Annotated[
        float, Option(help="Give the share of animals that will get two tags.")
    ] = 1.0,
    marked: Annotated[
        float, Option(help="Give the share of animals that will also be permanently marked.")
    ] = 0.0,
    joint_loss: Annotated[
        float,
        Option(help="Give your guess at the chance of losing all tags at once over one interval."),
    ] = 0.0,
    target_error: Annotated[
        float | None,
        Option(
            help="Find the share of animals to mark permanently for N to have this "
            "standard error. Give it as a share of N, such as 0.03."
        ),
    ] = None,
    scar: Annotated[
        float | None,
        Option(
            help="With --target-error, also find the share of animals to check for scars. "
            "Give the share of recycled animals that show one."
        ),
    ] = None,
    movement: Movement,
    as_json: options.Json = False,
) -> None:
    """Plan a study from guesses at its rates.

    It shows the bias in N if recycling is ignored, and the precision of N if it is modelled.
    """
    import json
    from dataclasses import asdict

    from jstl_bayes.studies.planning import plan

    guesses = {"phi": phi, "p": p, "retention": retention, "joint_loss": joint_loss}
    rates = {name: [value] for name, value in guesses.items() if value is not None}
    found = plan(
        N=n,
        occasions=occasions,
        double_tagged=double_tagged,
        marked=marked,
        **population_settings(rates, movement, defaults={}),
        population=None,
        target_error=target_error,
        scar=scar,
    )
    print(json.dumps({"format_version": 1, **asdict(found)}) if as_json else found)
