"""What is to be fitted, apart from any data, and its TOML form."""

import numbers
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

from jstl_bayes.documents import check_keys, read_document
from jstl_bayes.errors import InputError, whole_number
from jstl_bayes.files import PathLike, write_text
from jstl_bayes.histories.axes import (
    AGE_SHARES,
    ARGUMENT_OF,
    MAX_AGE_CLASSES,
    MAX_MIXTURE,
    MAX_SINCE_CLASSES,
    RATES,
)
from jstl_bayes.model.priors import Prior

FORMAT_VERSION = 1
SHARES = ("mixture_share", "initial_ages", "entrant_ages", "evidence_new", "evidence_recycled")
NAMED_AGES = ("estimate", "youngest", "oldest")
FIT_OPTIONS = {
    "method": str,
    "likelihood": str,
    "draws": int,
    "tune": int,
    "chains": int,
    "target_accept": float,
    "seed": int,
}

type Setting = str | float | Prior


def _probability(value: object, what: str) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not 0 <= float(value) <= 1:
        raise InputError(f"{what} must be a probability from 0 to 1, not {value!r}.")
    return float(value)


def read_setting(name: str, value: Any) -> str | float:
    """A formula, a probability, or the text of a prior."""
    if isinstance(value, str):
        if value.strip().startswith("~") or (name, value.strip()) == ("stay_away", "leave"):
            return value.strip()
        if "(" not in value:
            try:
                value = float(value)
            except ValueError:
                raise InputError(
                    f"{name} must be a formula that starts with ~ (such as ~1 or ~time), a number, "
                    f"or a prior such as Beta(2, 8), not {value!r}."
                ) from None
    if isinstance(value, numbers.Number | Sequence) and not isinstance(value, str):
        return _probability(value, name)
    return str(Prior.parse(value))


def read_ages(name: str, value: Any, age_classes: int) -> str | list[float]:
    """One of ``NAMED_AGES``, or a share for each age class. Text may list the shares."""
    if isinstance(value, str) and value.strip() in NAMED_AGES:
        return value.strip()
    try:
        shares = [float(share) for share in (value.split(",") if isinstance(value, str) else value)]
    except (TypeError, ValueError):
        shares = []
    if len(shares) != age_classes or not (min(shares) >= 0 and abs(sum(shares) - 1) < 0.005):
        raise InputError(
            f"{name} must be estimate, youngest or oldest, or {age_classes} shares that add "
            f"to 1, one for each age class, not {value!r}."
        )
    return shares


@dataclass(frozen=True)
class Specification:
    """The arguments of :class:`~jstl_bayes.Model`, checked and reduced to text and numbers."""

    phi: Setting = "~1"
    p: Setting = "~1"
    retention: Setting | None = None
    joint_loss: Setting = 0.0
    unrecognised: Setting | None = None
    entry: str = "~time"
    recycling: bool = False
    shared_entry: bool = False
    priors: Mapping[str, Any] = field(default_factory=dict)
    fixed: Mapping[str, Mapping[Any, float]] = field(default_factory=dict)
    covariates: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    age_classes: int | None = None
    initial_ages: str | Sequence[float] | None = None
    known_age: str | None = None
    entry_age: int | None = None
    mixture: int | None = None
    evidence: str | None = None
    shared_n: bool | None = None
    individual: str | Sequence[str] | None = None
    entrant_ages: str | Sequence[float] | None = None
    since_classes: int | None = None
    leave: Setting | None = None
    stay_away: Setting | None = None
    transients: Setting | None = None
    resight: Setting | None = None
    marks_visible: bool | None = None
    survival_only: bool | None = None

    def __post_init__(self) -> None:
        for name in ("recycling", "shared_entry"):
            if getattr(self, name) not in (True, False):
                raise InputError(f"{name} must be true or false, not {getattr(self, name)!r}.")
            object.__setattr__(self, name, bool(getattr(self, name)))
        check_keys(self.fixed, (*RATES, "entry", *SHARES), "fixed")
        tidy: dict[str, Any] = {
            name: read_setting(name, getattr(self, name))
            for name in ARGUMENT_OF.values()
            if getattr(self, name) is not None
        }
        try:
            for name, values in self.covariates.items():
                if isinstance(values, str | Mapping) or not len(values):
                    raise InputError(
                        f"Give the covariate {name!r} as a list, in the order of the occasions."
                    )
            tidy["priors"] = {name: str(Prior.parse(text)) for name, text in self.priors.items()}
            tidy["fixed"] = {
                name: {
                    str(at): _probability(v, f"fixed {name} at {at}") for at, v in values.items()
                }
                for name, values in self.fixed.items()
            }
            tidy["covariates"] = {
                name: [value if isinstance(value, str) else float(value) for value in values]
                for name, values in self.covariates.items()
            }
        except (AttributeError, TypeError):
            raise InputError(
                "priors maps names to distributions, fixed maps parameters to {place: value}, "
                "and covariates maps names to a list with a value an occasion."
            ) from None
        for name, value in (tidy | self._switches() | self._states() | self._sizes()).items():
            object.__setattr__(self, name, value)
        self._check_survival_only()
        wants_recycling = self.unrecognised not in (None, 0.0) or self.fixed.get("unrecognised")
        if wants_recycling and not self.recycling:
            raise InputError(
                "unrecognised needs the recycling model: add --recycling (recycling=True)."
            )

    def setting(self, rate: str) -> Setting | None:
        """What was given for one of the ``RATES``."""
        return getattr(self, ARGUMENT_OF[rate])

    def _switches(self) -> dict[str, Any]:
        """The switches that are left out of a specification while they are off."""
        names = ("shared_n", "marks_visible", "survival_only")
        for name in names:
            if getattr(self, name) not in (None, True, False):
                raise InputError(f"{name} must be true or false, not {getattr(self, name)!r}.")
        return {name: True if getattr(self, name) else None for name in names}

    def _check_survival_only(self) -> None:
        about_births = {
            "--entry": self.entry != "~time" or "entry" in self.fixed,
            "--shared-entry": self.shared_entry,
            "--shared-n": self.shared_n,
            "--evidence": self.evidence,
            "the prior on N or entry": {"N", "entry"} & {*self.priors},
        }
        if self.survival_only and (given := [flag for flag, used in about_births.items() if used]):
            raise InputError(
                "A model of survival only says nothing of where new records come from. Leave out "
                f"{' and '.join(given)}, or leave out --survival-only."
            )

    def _states(self) -> dict[str, Any]:
        """The settings of hidden states and evidence. One class is the same as none."""
        tidy: dict[str, Any] = {}
        for name, most in (("age_classes", MAX_AGE_CLASSES), ("mixture", MAX_MIXTURE)):
            if getattr(self, name) is not None:
                classes = whole_number(getattr(self, name), name, 1, most)
                tidy[name] = classes if classes > 1 else None
        if self.since_classes is not None:
            most = MAX_SINCE_CLASSES
            tidy["since_classes"] = whole_number(self.since_classes, "since_classes", 2, most)
        for name in ("known_age", "evidence"):
            if not isinstance(getattr(self, name), str | None):
                raise InputError(f"{name} must name a column, not be {getattr(self, name)!r}.")
        for name in (*AGE_SHARES, "known_age"):
            if getattr(self, name) is not None and not tidy.get("age_classes"):
                raise InputError(f"{name} needs 2 or more age classes: add --age-classes.")
        for name in AGE_SHARES:
            if getattr(self, name) is not None:
                tidy[name] = read_ages(name, getattr(self, name), tidy["age_classes"])
        if self.entry_age is not None:
            if self.known_age is None:
                raise InputError("entry_age is taken off known ages: add --known-age COLUMN.")
            tidy["entry_age"] = whole_number(self.entry_age, "entry_age", 0, 1000)
        return tidy

    def _sizes(self) -> dict[str, Any]:
        """The settings that change how N is estimated."""
        given = [] if self.individual is None else self.individual
        names = [given] if isinstance(given, str) else given
        if not (isinstance(names, Iterable) and all(isinstance(name, str) for name in names)):
            raise InputError(f"individual must name columns, not be {self.individual!r}.")
        columns = list(dict.fromkeys(map(str, names)))
        if columns and self.recycling and not self.survival_only:
            raise InputError(
                "Individual covariates cannot be used with recycling, because two records of one "
                "animal would need the same value. Cut the measurement into a few classes that an "
                "animal keeps for life and use that column as a factor, or leave out --recycling."
            )
        if columns and self.shared_n:
            raise InputError(
                "With individual covariates each group's N follows from its own records, so it "
                "cannot be shared. Leave out --shared-n."
            )
        return {"individual": columns or None}

    def arguments(self) -> dict[str, Any]:
        """The settings as keyword arguments of :class:`~jstl_bayes.Model`."""
        values = {item.name: getattr(self, item.name) for item in fields(self)}
        return {name: value for name, value in values.items() if value not in (None, {})}


@dataclass(frozen=True)
class Analysis:
    """A named analysis: a model, with options for reading the data and for fitting."""

    model: Specification = field(default_factory=Specification)
    title: str = ""
    data: Mapping[str, Any] = field(default_factory=dict)
    fit: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def read(cls, path: PathLike) -> "Analysis":
        document = read_document(path, "specification", FORMAT_VERSION)
        try:
            check_keys(document, ("title", "data", "model", "fit"), "the top level")
            model, fit = document.pop("model", {}), document.get("fit", {})
            check_keys(model, [item.name for item in fields(Specification)], "[model]")
            check_keys(fit, FIT_OPTIONS, "[fit]")
            for name, value in fit.items():
                if type(value) is not FIT_OPTIONS[name]:
                    kind = {str: "text", int: "a whole number", float: "a fraction"}[
                        FIT_OPTIONS[name]
                    ]
                    raise InputError(f"[fit]: {name} must be {kind}, not {value!r}.")
            if not isinstance(document.get("data", {}), dict):
                raise InputError("data must be a table, [data], of the reader's options.")
            return cls(Specification(**model), **document)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None

    def write(self, path: PathLike) -> None:
        import tomli_w

        parts = {
            "title": self.title,
            "data": self.data,
            "model": self.model.arguments(),
            "fit": self.fit,
        }
        used = {name: part for name, part in parts.items() if part}
        write_text(path, tomli_w.dumps({"format_version": FORMAT_VERSION, **used}))
