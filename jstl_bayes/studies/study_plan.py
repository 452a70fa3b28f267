"""The specification of a simulation study."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, fields
from functools import cached_property
from itertools import product
from typing import Any

from jstl_bayes.documents import check_keys, read_document
from jstl_bayes.errors import InputError, listed, whole_number
from jstl_bayes.files import PathLike, write_text
from jstl_bayes.model.specification import Specification
from jstl_bayes.simulation.population import Population, by_age

FORMAT_VERSION = 1
ESTIMATORS = (
    "jolly_seber",
    "jolly_seber_uncorrected",
    "plain_mle",
    "recycling_mle",
    "plain_nuts",
    "recycling_nuts",
)
VIEWS = ("including", "excluding")
_SETTINGS = [*(item.name for item in fields(Population) if item.init), "retention_by_age"]
_MODELS_OF_HISTORIES = ("age_classes", "mixture", "known_age", "evidence", "transients", "resight")


def _flattened(settings: Mapping[str, Any]) -> dict[str, Any]:
    """The settings with each entry of a table under a name of its own, such as ``dims.phi``."""
    flat: dict[str, Any] = {}
    for name, value in settings.items():
        if isinstance(value, Mapping):
            flat |= {f"{name}.{key}": entry for key, entry in value.items()}
        else:
            flat[name] = value
    return flat


def population_of(scenario: Mapping[str, Any]) -> Population:
    settings: dict[str, Any] = {}
    for name, value in scenario.items():
        table, dot, key = name.partition(".")
        if dot:
            settings.setdefault(table, {})[key] = value
        else:
            settings[name] = value
    if missing := [name for name in ("N", "phi", "p") if name not in settings]:
        raise InputError(f"{listed(missing)} must be set, in [population] or in a [[grid]].")
    if "retention_by_age" in settings:
        settings["retention"] = by_age(
            settings.pop("retention_by_age"), settings.get("occasions", 10)
        )
    return Population(**settings)


@dataclass(frozen=True)
class Study:
    """Estimators to try on many simulated studies of each of several scenarios.

    Attributes
    ----------
    population
        The arguments of :class:`Population` that every scenario shares.
    grid
        Each of these maps further arguments to lists of values, and adds every combination.
    views
        Whether to fit the data including the recycled animals, excluding them, or both.
    model, sampling
        Arguments of :class:`Model` and of its ``sample``, for the estimators that take them.
    recycled_odds
        For levels of the population's evidence, the odds to give the records that have them.
    """

    population: Mapping[str, Any] = field(default_factory=dict)
    grid: Sequence[Mapping[str, Sequence[Any]]] = ()
    estimators: Sequence[str] = ("plain_mle",)
    views: Sequence[str] = VIEWS
    replicates: int = 100
    seed: int = 1
    model: Mapping[str, Any] = field(default_factory=dict)
    sampling: Mapping[str, Any] = field(default_factory=dict)
    title: str = ""
    recycled_odds: Mapping[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        object.__setattr__(
            self, "grid", [self.grid] if isinstance(self.grid, Mapping) else list(self.grid)
        )
        for name, valid in (("estimators", ESTIMATORS), ("views", VIEWS)):
            chosen = getattr(self, name)
            if (
                not isinstance(chosen, list | tuple)
                or not chosen
                or any(item not in valid for item in chosen)
            ):
                raise InputError(
                    f"{name} must be a list drawn from {listed(valid)}, not {chosen!r}."
                )
            object.__setattr__(self, name, list(dict.fromkeys(chosen)))
        for name, least in (("replicates", 1), ("seed", 0)):
            object.__setattr__(self, name, whole_number(getattr(self, name), name, least))
        check_keys(self.population, _SETTINGS, "[population]")
        for grid in self.grid:
            check_keys(grid, _SETTINGS, "[[grid]]")
            if not all(isinstance(values, list | tuple) and values for values in grid.values()):
                raise InputError("[[grid]]: give each name a list of the values to try.")
        check_keys(
            self.model, [f.name for f in fields(Specification) if f.name != "recycling"], "[model]"
        )
        Specification(**self.model, recycling=True)
        check_keys(self.sampling, ("draws", "tune", "chains", "target_accept"), "[sampling]")
        if not isinstance(self.recycled_odds, Mapping) or not all(
            type(odds) in (int, float) and odds >= 0 for odds in self.recycled_odds.values()
        ):
            raise InputError(
                "recycled_odds must give levels numbers from 0 to inf, as in {pup = 0}."
            )
        for number, scenario in enumerate(self.scenarios, start=1):
            try:
                self._check_columns(population_of(scenario))
            except InputError as error:
                raise InputError(f"scenario {number}: {error}") from None

    def _check_columns(self, population: Population) -> None:
        """Refuse to use evidence or ages that the population's records will not have."""
        if unknown := [level for level in self.recycled_odds if level not in population.levels]:
            raise InputError(
                f"recycled_odds names {listed(unknown)}. Use levels of the population's "
                "evidence_new and evidence_recycled."
            )
        for column, written, setting in (
            ("evidence", bool(population.levels), "evidence_new and evidence_recycled"),
            ("known_age", population.full["known_age"].any(), "a known_age above 0"),
        ):
            if self.model.get(column) and not (written and self.model[column] == column):
                raise InputError(
                    f'[model] has {column} = "{self.model[column]}". The simulated column is named '
                    f'"{column}", and is there only if the population has {setting}.'
                )

    @property
    def needs_histories(self) -> bool:
        """Whether the model looks at more than counts can say."""
        formulas = f"{self.model.get('retention')} {self.model.get('joint_loss')}"
        by_tag = re.search(r"\b(last_tag|replacement)\b", formulas)
        return bool(by_tag) or any(name in self.model for name in _MODELS_OF_HISTORIES)

    @cached_property
    def scenarios(self) -> list[dict[str, Any]]:
        """Each scenario's settings, by the names that they have as columns of the summary."""
        return [
            _flattened({**self.population, **dict(zip(grid, values, strict=True))})
            for grid in self.grid or [{}]
            for values in product(*grid.values())
        ]

    @classmethod
    def read(cls, path: PathLike) -> "Study":
        document = read_document(path, "study specification", FORMAT_VERSION)
        try:
            check_keys(document, [item.name for item in fields(cls)], "the top level")
            return cls(**document)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None

    def text(self) -> str:
        """The study as TOML."""
        import tomli_w

        used = {name: value for name, value in asdict(self).items() if value or value == 0}
        try:
            return tomli_w.dumps({"format_version": FORMAT_VERSION, **used})
        except TypeError as error:
            raise InputError(
                f"A study's settings must be plain numbers, text and lists: {error}."
            ) from None

    def write(self, path: PathLike) -> None:
        write_text(path, self.text())
