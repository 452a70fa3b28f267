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


def _by_age(rate: str) -> Any:
    return _numbers(f"Set {rate} for each age class.")


def _by_class(rate: str) -> Any:
    return _numbers(f"Set {rate} for each hidden class.")


def _by_kind(rate: str) -> Any:
    return _numbers(f"Set {rate} for an original tag, and then for a replacement.")


def _levels(animal: str) -> Any:
    text = f"Set the chance of each thing that may be noted when {animal} animal is tagged"
    return Option(metavar="LEVEL=X,..", help=f"{text}, as in scar=0.7,clean=0.3.")


@dataclass(frozen=True)
class Animals:
    """How animals and their tags differ. ``RATE_by_AXIS`` takes the place of that rate's flag."""

    age_classes: Annotated[
        int | None,
        Option(
            help="Give animals this many age classes. The last holds every older animal.  "
            "[default: 1]"
        ),
    ] = None
    initial_ages: Annotated[
        str | None,
        Option(
            metavar="youngest|oldest|X,X..",
            help="Say how old the animals are at the first occasion, or give the share of "
            "each age class.  [default: youngest]",
        ),
    ] = None
    entrant_ages: Annotated[
        str | None,
        Option(
            metavar="youngest|oldest|X,X..",
            help="Say how old the animals that enter later are.  [default: youngest]",
        ),
    ] = None
    mixture_share: Annotated[
        str | None, _numbers("Set the share of the animals in each hidden class.")
    ] = None
    phi_by_animal_age: Annotated[str | None, _by_age("survival")] = None
    p_by_animal_age: Annotated[str | None, _by_age("the probability of capture")] = None
    retention_by_animal_age: Annotated[str | None, _by_age("tag retention")] = None
    joint_loss_by_animal_age: Annotated[str | None, _by_age("joint loss")] = None
    unrecognised_by_animal_age: Annotated[
        str | None, _by_age("the chance of being taken for new")
    ] = None
    phi_by_mixture: Annotated[str | None, _by_class("survival")] = None
    p_by_mixture: Annotated[str | None, _by_class("the probability of capture")] = None
    retention_by_mixture: Annotated[str | None, _by_class("tag retention")] = None
    joint_loss_by_mixture: Annotated[str | None, _by_class("joint loss")] = None
    unrecognised_by_mixture: Annotated[
        str | None, _by_class("the chance of being taken for new")
    ] = None
    retention_by_replacement: Annotated[str | None, _by_kind("tag retention")] = None
    joint_loss_by_replacement: Annotated[str | None, _by_kind("joint loss")] = None
    retention_by_last_tag: Annotated[
        str | None, _numbers("Set retention for one of two tags, and then for a tag that is alone.")
    ] = None


@dataclass(frozen=True)
class Fieldwork:
    """What the crew does and notes. A share may be given for each occasion."""

    replaced: Annotated[
        str | None, _numbers("Set the share of missing tags that are replaced.")
    ] = None
    half_checked: Annotated[
        str | None, _numbers("Set the share of recaptures at which only one side is checked.")
    ] = None
    unchecked: Annotated[
        str | None,
        _numbers(
            "Set the share of the recaptures of permanently marked animals at which "
            "no tag is checked."
        ),
    ] = None
    evidence_new: Annotated[str | None, _levels("a new")] = None
    evidence_recycled: Annotated[str | None, _levels("a recycled")] = None
    examined: Annotated[
        str | None,
        _numbers("Set the share of new records that are examined for signs of an earlier tag."),
    ] = None
    known_age: Annotated[
        str | None, _numbers("Set the share of new records whose age is noted.")
    ] = None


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
    if name == "age_classes" or (name.endswith("_ages") and given.isalpha()):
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
