"""``jstl simulate``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from jstl_bayes.cli import options
from jstl_bayes.cli.flags import expand
from jstl_bayes.cli.population_options import Animals, Fieldwork, Movement, population_settings
from jstl_bayes.errors import InputError

if TYPE_CHECKING:
    from jstl_bayes.simulation.truth import Truth

DEFAULTS: dict[str, Any] = {
    "phi": [0.8],
    "p": [0.7],
    "retention": [0.8],
    "joint_loss": [0.0],
    "unrecognised": 1.0,
}


def _by_occasion(meaning: str) -> Any:
    text = f"Set {meaning}. Give one value, or one for each occasion."
    return Option(metavar="X[,X..]", help=text)


def _rate(name: str, meaning: str, step: str = "interval") -> Any:
    text = f"Set {meaning}, with one value or with one for each {step}."
    flag = f"--{name.replace('_', '-')}"
    return Option(flag, metavar="X[,X..]", help=f"{text}  [default: {DEFAULTS[name][0]:g}]")


def _happened(truth: "Truth") -> dict[str, Any]:
    """The true numbers, less those that would only repeat others."""
    names = ["births", "abundance", "recycled_by_occasion"]
    names += ["abundance_by_age"] * (truth.abundance_by_age.shape[1] > 1)
    names += ["available"] * bool(truth.away.any())
    numbers = {name: getattr(truth, name).astype(int).tolist() for name in names}
    if truth.transients.any():
        numbers["residents"] = truth.residents.astype(int).tolist()
        numbers["resident_N"] = truth.resident_N
    return numbers


@expand
def run(
    *,
    out: Annotated[
        Path,
        Option(
            metavar="FILE",
            help="Write the histories to this new .csv or .inp file. The truth is written "
            "beside it.",
        ),
    ],
    n: Annotated[
        str,
        Option(
            "--n",
            "--N",
            metavar="N[,N..]",
            help="Give the number of animals ever present, or one number for each group.",
        ),
    ] = "1000",
    occasions: Annotated[int, Option(help="Give the number of occasions.")] = 10,
    phi: Annotated[str | None, _rate("phi", "survival")] = None,
    p: Annotated[str | None, _rate("p", "the probability of capture", "occasion")] = None,
    retention: Annotated[str | None, _rate("retention", "the chance that one tag stays on")] = None,
    retention_by_age: Annotated[
        str | None,
        Option(
            metavar="X,X..",
            help="Set retention at tag ages 0, 1 and so on, in place of --retention.",
        ),
    ] = None,
    entry: Annotated[
        str, _by_occasion("the relative numbers of animals that are first present")
    ] = "1",
    joint_loss: Annotated[
        str | None, _rate("joint_loss", "the chance of losing all tags at once")
    ] = None,
    double_tagged: Annotated[str, _by_occasion("the share of new animals that get two tags")] = "1",
    marked: Annotated[
        str, _by_occasion("the share of new animals that are also permanently marked")
    ] = "0",
    loss_on_capture: Annotated[
        str, _by_occasion("the chance that a captured animal is not released")
    ] = "0",
    tagging_mortality: Annotated[
        str, _by_occasion("the chance that a newly tagged animal dies unseen on release")
    ] = "0",
    unrecognised: Annotated[
        float | None,
        Option(
            help="Set the chance that an animal with no tag left is taken for a new one.  "
            "[default: 1]"
        ),
    ] = None,
    tag_losers: Annotated[
        float,
        Option(help="Set the share of animals that shed every tag whenever they are released."),
    ] = 0.0,
    first_tags_shed: Annotated[
        float,
        Option(
            help="Set the chance that an animal sheds its first tags on release, and keeps "
            "any later ones."
        ),
    ] = 0.0,
    animals: Animals,
    movement: Movement,
    fieldwork: Fieldwork,
    survival_only: Annotated[
        bool,
        Option(
            "--survival-only",
            help="Catch every animal at its first occasion, so that --n and --entry describe "
            "the releases. None is then recycled.",
        ),
    ] = False,
    intervals: options.Intervals = None,
    exclude_recycled: Annotated[
        bool,
        Option(
            "--exclude-recycled",
            help="Keep only the first record of each animal, so that none is recycled.",
        ),
    ] = False,
    seed: options.Seed = None,
) -> None:
    """Simulate a tagging study, and write its histories and the truth."""
    import json
    import secrets

    from jstl_bayes.files import write_text
    from jstl_bayes.formats.write import write_histories
    from jstl_bayes.simulation.animals import simulate
    from jstl_bayes.simulation.population import by_age

    beside = out.with_suffix(".truth.json")
    if taken := [path for path in (out, beside) if path.exists()]:
        raise InputError(f"{taken[0]}: exists already. Remove it, or name another file.")
    lists = {
        "N": n,
        "phi": phi,
        "p": p,
        "retention": retention,
        "entry": entry,
        "joint_loss": joint_loss,
        "double_tagged": double_tagged,
        "marked": marked,
        "loss_on_capture": loss_on_capture,
        "tagging_mortality": tagging_mortality,
        "intervals": intervals,
    }
    settings: dict[str, Any] = {
        name: options.numbers(text, f"--{name.lower().replace('_', '-')}")
        for name, text in lists.items()
        if text
    }
    settings |= {
        "occasions": occasions,
        "tag_losers": tag_losers,
        "first_tags_shed": first_tags_shed,
    }
    if unrecognised is not None:
        settings["unrecognised"] = unrecognised
    if retention_by_age:
        settings["retention"] = by_age(
            options.numbers(retention_by_age, "--retention-by-age"), occasions
        ).tolist()
    if survival_only:
        settings["survival_only"] = True
    settings = population_settings(settings, animals, movement, fieldwork, defaults=DEFAULTS)
    settings["seed"] = secrets.randbits(32) if seed is None else seed
    study = simulate(**settings)
    data, truth = study.excluding if exclude_recycled else study.including, study.truth
    if not data.n_records:
        raise InputError("No animal was caught in the simulated study. Raise --n or --p.")
    write_histories(data.distinct(), out)
    document = {
        "format_version": 1,
        "simulated": True,
        "settings": settings,
        "N": truth.N,
        "recycled": truth.recycled,
    }
    write_text(beside, json.dumps(document | _happened(truth)) + "\n")
    print(
        f"Wrote {data.n_records:,} simulated records of {truth.N:,} animals to {out}, and the "
        f"truth to {beside}."
    )
