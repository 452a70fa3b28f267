"""The flags that describe a model and its likelihood, which override those of a specification."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Option

from jstl_bayes.cli.flags import Parse, chosen
from jstl_bayes.errors import InputError

if TYPE_CHECKING:
    from jstl_bayes.model.specification import Analysis

Spec = Annotated[
    Path | None,
    Option(
        metavar="TOML",
        help="Read the model from a specification. Give a TOML file, or the name of "
        "one that comes with the package, such as recycling. Other flags override "
        "it.",
    ),
]
Likelihood = Annotated[
    Literal["conditional", "full"] | None,
    Option(
        help="Choose the likelihood that is maximised. The conditional one takes N "
        "from the chance of ever being caught, and the full one is that of MARK's "
        "POPAN.  [default: conditional]"
    ),
]


def assignment(text: str, example: str) -> tuple[str, str]:
    """Split NAME=VALUE. The name may have a label in brackets that holds = itself."""
    found = re.fullmatch(r"\s*([^=\[\s][^=\[]*(?:\[.*\])?)\s*=(.+)", text)
    if not found:
        raise InputError(f"Cannot read {text!r}. Write it like {example}.")
    return found[1].strip(), found[2].strip()


def assignments(texts: list[str], example: str) -> dict[str, str]:
    """The values of a repeated NAME=VALUE flag, by name. No name may have two."""
    values: dict[str, str] = {}
    for name, value in (assignment(text, example) for text in texts):
        if values.setdefault(name, value) != value:
            raise InputError(f"{name} is given both {values[name]} and {value}. Keep one.")
    return values


def _number(text: str) -> float | None:
    try:
        return float(text)
    except ValueError:
        return None


def _priors(texts: list[str]) -> dict[str, str]:
    return assignments(texts, "--prior 'phi=Beta(8,2)'")


def _fixed(texts: list[str]) -> dict[str, dict[str, float]]:
    """Each parameter's fixed values, under whatever stands inside the brackets."""
    fixed: dict[str, dict[str, float]] = {}
    for target, text in assignments(texts, "--fix 'p[3]=0'").items():
        name, _, where = target.removesuffix("]").partition("[")
        if (value := _number(text)) is None:
            raise InputError(f"--fix takes a number, as in 'p[3]=0', not '{target}={text}'.")
        fixed.setdefault(name, {})[where] = value
    return fixed


def _covariates(texts: list[str]) -> dict[str, list[Any]]:
    """Each covariate's numbers or labels. A mixture is more likely a slip than a factor."""
    covariates: dict[str, list[Any]] = {}
    for name, text in assignments(texts, "--covariate effort=3,5,4").items():
        labels = [label.strip() for label in text.split(",")]
        numbers = [_number(label) for label in labels]
        if "" in labels or 0 < numbers.count(None) < len(numbers):
            raise InputError(
                f"--covariate {name} takes all numbers or all labels, with none missing, not "
                f"{text!r}. Give a value for every occasion."
            )
        covariates[name] = labels if None in numbers else numbers
    return covariates


@dataclass(frozen=True)
class ModelFlags:
    """Each field is the argument of :class:`~jstl_bayes.Model` with its name, or None."""

    recycling: Annotated[
        bool | None,
        Option(
            "--recycling/--no-recycling",
            help="Allow for recycled animals, which lost every tag and were then tagged "
            "again as if they were new.",
        ),
    ] = None
    phi: Annotated[
        str | None,
        Option(
            metavar="F",
            help="Give survival a formula, such as '~time' or '~group', or fix it at a "
            "number.  [default: ~1]",
        ),
    ] = None
    p: Annotated[
        str | None,
        Option(
            "--p",
            metavar="F",
            help="Give the probability of capture a formula, or fix it at a number.  [default: ~1]",
        ),
    ] = None
    retention: Annotated[
        str | None,
        Option(
            metavar="F",
            help="Give the chance that one tag stays on a formula, such as '~age' for the "
            "tag's age, or fix it at a number. It is constant by default, and 1 if "
            "animals have only one tag.",
        ),
    ] = None
    entry: Annotated[
        str | None,
        Option(
            metavar="F",
            help="Give births a formula. They are free at each occasion with '~time', "
            "equal with '~1', follow a trend with '~Time', and vary at random with "
            "'~(1|time)'.  [default: ~time]",
        ),
    ] = None
    shared_entry: Annotated[
        bool | None,
        Option(
            "--shared-entry/--no-shared-entry",
            help="Give every group the same entry probabilities.",
        ),
    ] = None
    shared_n: Annotated[
        bool | None,
        Option(
            "--shared-n/--no-shared-n",
            help="Give every group the same N, which is the number of animals ever present.",
        ),
    ] = None
    individual: Annotated[
        list[str] | None,
        Option(
            metavar="COLUMN",
            help="Name a column of measurements, such as mass, for formulas to use as an "
            "individual covariate.",
        ),
    ] = None
    unrecognised: Annotated[
        str | None,
        Option(
            metavar="X",
            help="With --recycling, set the chance that an animal with no tag left is "
            "taken for a new one. Give a number or a prior.  [default: 1]",
        ),
    ] = None
    joint_loss: Annotated[
        str | None,
        Option(
            metavar="X",
            help="Set the chance of losing all tags at once over an interval. Give a "
            "number, a prior or a formula.  [default: 0]",
        ),
    ] = None
    priors: Annotated[
        list[str] | None,
        Option(
            "--prior",
            metavar="NAME=PRIOR",
            help="Replace a prior, as in 'phi=Beta(8,2)'. Repeat this flag for each prior.",
        ),
        Parse(_priors),
    ] = None
    fixed: Annotated[
        list[str] | None,
        Option(
            "--fix",
            metavar="NAME[WHERE]=X",
            help="Fix one value, as in 'p[3]=0' for occasion 3 or 'p[animal_age=0]=1' for "
            "the youngest animals. Repeat this flag for each value.",
        ),
        Parse(_fixed),
    ] = None
    covariates: Annotated[
        list[str] | None,
        Option(
            "--covariate",
            metavar="NAME=A,B,..",
            help="Give a covariate a value for each occasion, as in effort=3,5,4. Formulas "
            "can then use its name.",
        ),
        Parse(_covariates),
    ] = None
    age_classes: Annotated[
        int | None,
        Option(
            metavar="N",
            help="Give animals this many age classes, for formulas to use as animal_age. "
            "With 3, the ages are 0, 1, and 2 or more.",
        ),
    ] = None
    initial_ages: Annotated[
        str | None,
        Option(
            metavar="AGES",
            help="Say how old the animals are at the first occasion. Write estimate, "
            "youngest or oldest, or give shares such as 0.5,0.2,0.3.  [default: estimate]",
        ),
    ] = None
    entrant_ages: Annotated[
        str | None,
        Option(
            metavar="AGES",
            help="Say how old the animals that enter later are, as for --initial-ages. The "
            "default means that none arrives as an adult.  [default: youngest]",
        ),
    ] = None
    known_age: Annotated[
        str | None,
        Option(
            metavar="COLUMN",
            help="Name the column that gives the age at first capture, where that is known.",
        ),
    ] = None
    entry_age: Annotated[
        int | None,
        Option(
            metavar="N",
            help="Give the age, as --known-age counts it, at which animals enter the "
            "population.  [default: 0]",
        ),
    ] = None
    mixture: Annotated[
        int | None,
        Option(
            metavar="N",
            help="Sort animals into 2 or 3 hidden classes, for formulas to use as in --p "
            "'~mixture'.",
        ),
    ] = None
    evidence: Annotated[
        str | None,
        Option(
            metavar="COLUMN",
            help="Name the column that notes signs of an earlier tag, such as scars.",
        ),
    ] = None
    since_classes: Annotated[
        int | None,
        Option(
            metavar="N",
            help="Give since, the occasions since an animal was last seen, this many classes. "
            "With 3 they are 1, 2, and 3 or more.  [default: 2]",
        ),
    ] = None
    leave: Annotated[
        str | None,
        Option(
            metavar="F",
            help="Let animals go away for a time. Give the chance of leaving, MARK's gamma'', a "
            "formula such as '~1', or a number.",
        ),
    ] = None
    stay_away: Annotated[
        str | None,
        Option(
            metavar="F",
            help="Give the chance that an animal which is away stays away, MARK's gamma', a "
            "formula or a number. Write leave for random emigration.  [default: ~1]",
        ),
    ] = None
    transients: Annotated[
        str | None,
        Option(
            metavar="F",
            help="Let some animals pass through at one occasion only. Give their share of the "
            "entrants a formula such as '~1', or a number.",
        ),
    ] = None
    resight: Annotated[
        str | None,
        Option(
            metavar="F",
            help="Give the chance of seeing a tagged animal that was not caught a formula or a "
            "number. It is constant by default if the data hold resightings.",
        ),
    ] = None
    marks_visible: Annotated[
        bool | None,
        Option(
            "--marks-visible/--no-marks-visible",
            help="Say that a permanent mark is enough for a resighting, even with no tag.",
        ),
    ] = None
    survival_only: Annotated[
        bool | None,
        Option(
            "--survival-only/--no-survival-only",
            help="Condition on each first capture, as the CJS model does. This gives no abundance.",
        ),
    ] = None

    def arguments(self, base: "Analysis") -> dict[str, Any]:
        """The arguments of a model: those of ``base``, overridden by the flags."""
        return _merged(base.model.arguments(), chosen(self))


def _merged(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """``base`` with the changes. A table, such as the priors, is changed entry by entry."""
    merged = dict(base)
    for name, value in changes.items():
        both_tables = isinstance(value, Mapping) and isinstance(base.get(name), Mapping)
        merged[name] = _merged(base[name], value) if both_tables else value
    return merged


def analysis(spec: Path | None) -> "Analysis":
    from jstl_bayes.datasets.shipped import specification_path
    from jstl_bayes.model.specification import Analysis

    return Analysis() if spec is None else Analysis.read(specification_path(spec))
