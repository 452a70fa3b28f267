"""Options that describe a model, which override those of a specification."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from jstl_bayes.errors import InputError

if TYPE_CHECKING:
    from jstl_bayes.model.specification import Analysis

Recycling = Annotated[
    bool | None,
    Option("--recycling/--no-recycling", help="Model animals that were tagged again as new."),
]
Phi = Annotated[
    str | None, Option(metavar="F", help="Survival: a formula such as ~time, or a number.")
]
P = Annotated[str | None, Option("--p", metavar="F", help="Capture: a formula or a number.")]
Retention = Annotated[
    str | None, Option(metavar="F", help="Tag retention: a formula such as ~age, or a number.")
]
Entry = Annotated[
    str | None, Option(metavar="F", help="~time, or ~1 for equal births after the first occasion.")
]
SharedEntry = Annotated[
    bool | None, Option("--shared-entry", help="Give every group the same entry probabilities.")
]
Unrecognised = Annotated[
    str | None,
    Option(metavar="X", help="The chance that a tagless animal is taken for new, or its prior."),
]
JointLoss = Annotated[
    str | None, Option(metavar="X", help="The chance of losing all tags at once, or its prior.")
]
Priors = Annotated[
    list[str] | None, Option(metavar="NAME=PRIOR", help="A prior, such as 'phi=Beta(8,2)'.")
]
Fix = Annotated[
    list[str] | None,
    Option(metavar="NAME[OCCASION]=X", help="A value at one occasion, such as 'p[3]=0'."),
]
Spec = Annotated[
    Path | None, Option(metavar="TOML", help="A specification: a file, or a shipped one's name.")
]
Draws = Annotated[int | None, Option(help="Draws a chain.  [default: 1000]")]
Tune = Annotated[int | None, Option(help="Tuning steps a chain.  [default: 1000]")]
Chains = Annotated[int | None, Option(help="[default: 4]")]
TargetAccept = Annotated[float | None, Option(help="Raise it against divergences.  [default: 0.9]")]


def analysis(spec: Path | None) -> "Analysis":
    from jstl_bayes.datasets.shipped import specification_path
    from jstl_bayes.model.specification import Analysis

    return Analysis() if spec is None else Analysis.read(specification_path(spec))


def given(defaults: Mapping[str, Any], **flags: Any) -> dict[str, Any]:
    """``defaults``, overridden by the flags that were given."""
    return {**defaults, **{name: value for name, value in flags.items() if value is not None}}


def assignment(text: str, example: str) -> tuple[str, str]:
    """Split NAME=VALUE. The name may have a label in brackets that holds = itself."""
    import re

    found = re.fullmatch(r"\s*(\w+(?:\[.*\])?)\s*=(.+)", text)
    if not found:
        raise InputError(f"Cannot read {text!r}. Write it like {example}.")
    return found[1], found[2].strip()


def arguments(
    base: "Analysis", prior: list[str] | None, fix: list[str] | None, **flags: Any
) -> dict[str, Any]:
    """The arguments of a model."""
    priors = dict(assignment(text, "--prior 'phi=Beta(8,2)'") for text in prior or [])
    fixed = {name: dict(values) for name, values in base.model.fixed.items()}
    for text in fix or []:
        target, value = assignment(text, "--fix 'p[3]=0'")
        name, _, occasion = target.removesuffix("]").partition("[")
        try:
            fixed.setdefault(name, {})[occasion] = float(value)
        except ValueError:
            raise InputError(f"--fix takes a number, as in 'p[3]=0', not {text!r}.") from None
    return given(
        base.model.arguments(), **flags, priors={**base.model.priors, **priors}, fixed=fixed
    )
