"""The flags for how a simulated population differs and moves, and for what its crew does."""

from collections.abc import Mapping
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


def _by_since(rate: str) -> Any:
    return _numbers(f"Set {rate} for 1, 2 and so on occasions since an animal was last seen.")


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
class Movement:
    """How animals come and go, and how the crew finds them."""

    since_classes: Annotated[
        int | None,
        Option(
            help="Give the number of classes of the occasions since an animal was last seen. "
            "The last holds every longer absence, and every animal that was never caught.  "
            "[default: as many as the values given]"
        ),
    ] = None
    phi_by_since: Annotated[str | None, _by_since("survival")] = None
    p_by_since: Annotated[str | None, _by_since("the probability of capture")] = None
    leave: Annotated[
        str | None,
        _numbers("Set the chance that an animal which is here is away at the next occasion."),
    ] = None
    leave_by_since: Annotated[str | None, _by_since("the chance of leaving")] = None
    stay_away: Annotated[
        str | None,
        Option(
            metavar="X[,X..]|leave",
            help="Set the chance that an animal which is away is still away at the next "
            "occasion. Write leave for random emigration.  [default: 0]",
        ),
    ] = None
    transients: Annotated[
        str | None, _numbers("Set the share of entrants that are present at one occasion only.")
    ] = None
    visits: Annotated[
        str | None,
        Option(
            metavar="N[,N..]",
            help="Give the number of visits at every occasion, or at each. The probability of "
            "capture is then per visit.  [default: 1]",
        ),
    ] = None
    p_by_visit: Annotated[
        str | None, _numbers("Set the probability of capture for each visit of an occasion.")
    ] = None
    p_recapture: Annotated[
        str | None,
        _numbers(
            "Set the probability of capture for an animal that was caught at an earlier visit "
            "of the same occasion."
        ),
    ] = None
    resight: Annotated[
        str | None,
        _numbers("Set the chance that a tagged animal which is here and is not caught is seen."),
    ] = None
    resight_by_since: Annotated[str | None, _by_since("the chance of a resighting")] = None
    marks_visible: Annotated[
        bool | None,
        Option("--marks-visible", help="Let an animal be resighted by its permanent mark alone."),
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


# A setting that has no effect without another, and what that other brings about.
_NEEDS = {
    "stay_away": ("leave", "animals leave"),
    "marks_visible": ("resight", "animals are resighted"),
    "p_recapture": ("visits", "an occasion has several visits"),
}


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
    if not isinstance(given, str) or (name.endswith("_ages") and given.isalpha()):
        return given
    if (name, given) == ("stay_away", "leave"):
        return given
    return options.numbers(given, _flag(name))


def _add_recapture(settings: dict[str, Any]) -> None:
    """Give p a second row, for the animals that were caught earlier in the occasion."""
    if max(settings["visits"]) < 2:
        raise InputError("--p-recapture has no effect with one visit an occasion: raise --visits.")
    first, again = settings["p"], settings.pop("p_recapture")
    width = max(len(first), len(again))
    if not {len(first), len(again)} <= {1, width}:
        raise InputError(f"--p-recapture has {len(again)} values. Give one, or {len(first)}.")
    settings["p"] = [row * (width // len(row)) for row in (first, again)]
    dims = settings.setdefault("dims", {})
    dims["p"] = ["recapture", dims.get("p", "occasion")]


def _count_since_classes(settings: dict[str, Any]) -> None:
    by_since = [name for name, axis in settings.get("dims", {}).items() if axis == "since"]
    if by_since:
        settings.setdefault("since_classes", max(2, *(len(settings[name]) for name in by_since)))
    elif "since_classes" in settings:
        raise InputError("--since-classes has no effect alone: add a flag such as --p-by-since.")


def population_settings(
    own: Mapping[str, Any], *groups: Animals | Movement | Fieldwork, defaults: Mapping[str, Any]
) -> dict[str, Any]:
    """The arguments of ``Population``, from a command's ``own`` and these groups of flags."""
    flags = {name: given for group in groups for name, given in chosen(group).items()}
    settings = dict(own)
    for name, given in flags.items():
        setting, _, axis = name.partition("_by_")
        if setting in settings:
            raise InputError(
                f"{_flag(name)} and another flag both set {setting}. Keep one. To vary a rate in "
                "two ways, use dims in a study's specification or in Python."
            )
        if axis == "replacement" and "replaced" not in flags:
            raise InputError(
                f"{_flag(name)} has no effect unless tags are replaced: add --replaced."
            )
        settings[setting] = _value(name, given)
        if axis:
            settings.setdefault("dims", {})[setting] = axis
    settings = {**defaults, **settings}
    if missing := [name for name in ("phi", "p") if name not in settings]:
        flag = _flag(missing[0])
        raise InputError(f"Give {flag}, or {flag}-by-since.")
    for name, (needed, event) in _NEEDS.items():
        if name in settings and needed not in settings:
            raise InputError(f"{_flag(name)} has no effect unless {event}: add {_flag(needed)}.")
    _count_since_classes(settings)
    if "p_recapture" in settings:
        _add_recapture(settings)
    return settings
