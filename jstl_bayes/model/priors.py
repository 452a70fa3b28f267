"""Named prior distributions, written as in PyMC: ``"Beta(8, 2)"``."""

import ast
import math
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from jstl_bayes.arrays import Floats
from jstl_bayes.errors import InputError, listed

ARGUMENTS = {
    "Beta": ("alpha", "beta"),
    "Uniform": ("lower", "upper"),
    "LogitNormal": ("mu", "sigma"),
    "Normal": ("mu", "sigma"),
    "StudentT": ("nu", "mu", "sigma"),
    "HalfNormal": ("sigma",),
    "Exponential": ("lam",),
    "LogNormal": ("mu", "sigma"),
    "Gamma": ("alpha", "beta"),
    "Reciprocal": (),
    "RecordShare": (),
    "Dirichlet": ("a",),
}

FAMILIES = {
    "probability": ("Beta", "Uniform", "LogitNormal"),
    "effect": ("Normal", "StudentT"),
    "spread": ("HalfNormal", "Exponential", "LogNormal", "Gamma"),
    "size": ("Reciprocal", "LogNormal", "Gamma"),
    "entry": ("RecordShare", "Dirichlet"),
}

SHAPES = ("alpha", "beta", "nu", "a")  # A Gamma's beta is a rate, and no shape.
EXTREME, EXTREME_SHAPE, EXTREME_LOG, LONGEST = 1e150, 1e12, 100, 200


@dataclass(frozen=True)
class Prior:
    """A prior distribution. :meth:`parse` makes one from text."""

    family: str
    arguments: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        if self.family not in ARGUMENTS:
            raise InputError(
                f"There is no prior {self.family!r}. Use one of {listed(ARGUMENTS, 20)}."
            )
        names = ARGUMENTS[self.family]
        if len(self.arguments) != len(names):
            raise InputError(f"Write the prior as {self.family}({', '.join(names)}).")
        for name, value in zip(names, self.arguments, strict=True):
            if not math.isfinite(value) or (value <= 0 and name not in ("mu", "lower")):
                raise InputError(f"In the prior {self}, {name} must be positive and finite.")
            is_shape = name in SHAPES and (self.family, name) != ("Gamma", "beta")
            limit = EXTREME_SHAPE if is_shape else EXTREME
            if abs(value) > limit or (value < 1 / limit and name not in ("mu", "lower")):
                raise InputError(f"In the prior {self}, {name} is too extreme to compute with.")
        if self.family == "LogNormal" and abs(self.arguments[0]) > EXTREME_LOG:
            raise InputError(
                f"In the prior {self}, mu is a logarithm. To give the value itself, write "
                "LogNormal(median=1000, sigma=0.5)."
            )
        if self.family == "Uniform" and not 0 <= self.arguments[0] < self.arguments[1] <= 1:
            raise InputError(f"The prior {self} needs 0 <= lower < upper <= 1.")

    @classmethod
    def parse(cls, given: object) -> "Prior":
        """Take text such as ``Beta(8, 2)``, or a PreliZ distribution.

        Beta and Gamma can also be given by mean and standard deviation, ``Beta(mu=0.8,
        sigma=0.05)``, and LogNormal by its median, ``LogNormal(median=1000, sigma=0.5)``.
        """
        if isinstance(given, Prior):
            return given
        family = type(given).__name__
        if ARGUMENTS.get(family) and all(hasattr(given, name) for name in ARGUMENTS[family]):
            return cls(family, tuple(float(getattr(given, name)) for name in ARGUMENTS[family]))
        try:
            family, values, named = _read_call(str(given).strip())
            named = _standard(family, named)
            values += [named.pop(n) for n in ARGUMENTS.get(family, ())[len(values) :] if n in named]
        except (SyntaxError, ValueError, TypeError, AttributeError, ArithmeticError):
            raise InputError(
                f"Cannot read {given!r} as a prior. Write it like 'Beta(8, 2)' or "
                "'Beta(mu=0.8, sigma=0.05)'."
            ) from None
        prior = cls(family, tuple(values))
        if named:
            raise InputError(f"The prior {given} has arguments too many: {listed(named)}.")
        return prior

    def __str__(self) -> str:
        return self.text(digits=12)

    def text(self, digits: int = 4) -> str:
        return f"{self.family}({', '.join(f'{value:.{digits}g}' for value in self.arguments)})"

    def _scipy(self) -> Any:
        """The distribution in scipy: of the logit, for LogitNormal."""
        from scipy import stats

        builders: dict[str, Any] = {
            "Beta": stats.beta,
            "Uniform": lambda lower, upper: stats.uniform(lower, upper - lower),
            "LogitNormal": stats.norm,
            "Normal": stats.norm,
            "StudentT": stats.t,
            "HalfNormal": lambda sigma: stats.halfnorm(scale=sigma),
            "Exponential": lambda lam: stats.expon(scale=1 / lam),
            "LogNormal": lambda mu, sigma: stats.lognorm(sigma, scale=math.exp(mu)),
            "Gamma": lambda alpha, beta: stats.gamma(alpha, scale=1 / beta),
        }
        return builders[self.family](*self.arguments)

    def quantile(self, level: Floats) -> Floats:
        with np.errstate(over="ignore"):
            values = self._scipy().ppf(level)
            return 1 / (1 + np.exp(-values)) if self.family == "LogitNormal" else values

    def cumulative(self, values: Floats) -> Floats:
        """The prior's probability below each value."""
        if self.family == "LogitNormal":
            from scipy.special import logit

            values = logit(values)
        return self._scipy().cdf(values)

    def log_density(self, values: Floats) -> Floats:
        if self.family == "Reciprocal":
            return -np.log(values)
        if self.family == "LogitNormal":
            odds = values / (1 - values)
            return self._scipy().logpdf(np.log(odds)) - np.log(values * (1 - values))
        return self._scipy().logpdf(values)

    def meaning(self, kind: str) -> str:
        """The prior in words, on the scale of the quantity that it describes."""
        if self.family == "RecordShare":
            return "any split of the records among entry occasions is equally likely"
        if self.family == "Dirichlet":
            return "on the shares of animals that enter at each occasion"
        if self.family == "Reciprocal":
            return "density 1/N: no scale is favoured (improper)"
        low, high = self.quantile(np.array([0.025, 0.975]))
        if kind == "effect":
            low, high = np.exp(np.clip([low, high], -99, 99))
            return f"95% of odds ratios from {low:.3g} to {high:.3g}"
        if kind == "size":
            return f"95% from {low:,.0f} to {high:,.0f} animals in a group"
        return f"95% from {low:.3g} to {high:.3g}" + " on the logit scale" * (kind == "spread")


def _read_call(text: str) -> tuple[str, list[float], dict[str, float]]:
    """The name, the numbers and the named numbers in ``Beta(8, beta=2)``. Nothing is run."""
    if len(text) > LONGEST:
        raise ValueError("too long")
    with warnings.catch_warnings(action="ignore", category=SyntaxWarning):
        call: Any = ast.parse(text, mode="eval").body
    if isinstance(call, ast.Name):
        return call.id, [], {}
    named = {item.arg: float(ast.literal_eval(item.value)) for item in call.keywords}
    if len(named) < len(call.keywords):
        raise ValueError("an argument is repeated")
    return call.func.id, [float(ast.literal_eval(value)) for value in call.args], named


def _standard(family: str, named: dict[str, float]) -> dict[str, float]:
    if named.get("sigma", 1) < 0:
        named = named | {"sigma": math.nan}  # Squaring it would hide the slip.
    if family == "Beta" and named.keys() == {"mu", "sigma"}:
        size = named["mu"] * (1 - named["mu"]) / named["sigma"] ** 2 - 1
        return {"alpha": named["mu"] * size, "beta": (1 - named["mu"]) * size}
    if family == "Gamma" and named.keys() == {"mu", "sigma"}:
        rate = named["mu"] / named["sigma"] ** 2
        return {"alpha": named["mu"] * rate, "beta": rate}
    if family == "LogNormal" and named.keys() == {"median", "sigma"}:
        return {"mu": math.log(named["median"]), "sigma": named["sigma"]}
    return named
