"""The flags for a simulated population's ages and hidden classes, and for what its crew does."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Annotated, Any

from typer import Option

from jstl_bayes.cli import options
from jstl_bayes.cli.flags import chosen
from jstl_bayes.errors import InputError


def _numbers(text: str) -> Any:
    return Option(metavar="X[,X..]", help=text)


ByAge = Annotated[str | None, _numbers("A value for each age class.")]
ByClass = Annotated[str | None, _numbers("A value for each hidden class.")]
ByKind = Annotated[str | None, _numbers("For an original tag, and for a replacement.")]
Levels = Annotated[
    str | None, Option(metavar="LEVEL=X,..", help="The chance of each thing noted at tagging.")
]


@dataclass(frozen=True)
class Animals:
    """How animals and their tags differ. ``RATE_by_AXIS`` takes the place of that rate's flag."""

    age_classes: Annotated[
        int | None, Option(help="How many. The last holds every older animal.  [default: 1]")
    ] = None
    initial_ages: Annotated[
        str | None,
        Option(metavar="youngest|oldest|X,X..", help="At the first occasion.  [default: youngest]"),
    ] = None
    mixture_share: Annotated[str | None, _numbers("The share of each hidden class.")] = None
    phi_by_animal_age: ByAge = None
    p_by_animal_age: ByAge = None
    retention_by_animal_age: ByAge = None
    joint_loss_by_animal_age: ByAge = None
    unrecognised_by_animal_age: ByAge = None
    phi_by_mixture: ByClass = None
    p_by_mixture: ByClass = None
    retention_by_mixture: ByClass = None
    joint_loss_by_mixture: ByClass = None
    unrecognised_by_mixture: ByClass = None
    retention_by_replacement: ByKind = None
    joint_loss_by_replacement: ByKind = None
    retention_by_last_tag: Annotated[
        str | None, _numbers("For one of two tags, and for a tag that is alone.")
    ] = None


@dataclass(frozen=True)
class Fieldwork:
    """What the crew does and notes. A share may be given for each occasion."""

    replaced: Annotated[str | None, _numbers("The share of missing tags that are replaced.")] = None
    half_checked: Annotated[
        str | None, _numbers("The share of recaptures at which one side is checked.")
    ] = None
    unchecked: Annotated[
        str | None, _numbers("The share of marked animals' recaptures with no check of the tags.")
    ] = None
    evidence_new: Levels = None
    evidence_recycled: Levels = None
    examined: Annotated[str | None, _numbers("The share of records with evidence noted.")] = None
    known_age: Annotated[str | None, _numbers("The share of records with age noted.")] = None


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def _chances(text: str, flag: str) -> dict[str, float]:
    pairs = [part.rpartition("=") for part in text.split(",")]
    try:
        chances = {level.strip(): float(chance) for level, _, chance in pairs}
    except ValueError:
        chances = {}
    if len(chances) < len(pairs) or "" in chances:
        raise InputError(
            f"{flag} takes each level once with its chance, such as scar=0.7,clean=0.3, "
            f"not {text!r}."
        )
    return chances


def _value(name: str, given: Any) -> Any:
    if name.startswith("evidence"):
        return _chances(given, _flag(name))
    if name == "age_classes" or (name == "initial_ages" and given.isalpha()):
        return given
    return options.numbers(given, _flag(name))


def population_settings(
    animals: Animals, fieldwork: Fieldwork, already: Collection[str]
) -> dict[str, Any]:
    """The flags that were given, as arguments of ``Population``. Other flags set ``already``."""
    settings: dict[str, Any] = {}
    for name, given in (chosen(animals) | chosen(fieldwork)).items():
        setting, _, axis = name.partition("_by_")
        if setting in settings or setting in already:
            raise InputError(
                f"{_flag(name)} and another flag both set {setting}. Keep one. To vary a rate in "
                "two ways, use dims in a study's specification or in Python."
            )
        if axis == "replacement" and fieldwork.replaced is None:
            raise InputError(
                f"{_flag(name)} has no effect unless tags are replaced: add --replaced."
            )
        settings[setting] = _value(name, given)
        if axis:
            settings.setdefault("dims", {})[setting] = axis
    return settings
