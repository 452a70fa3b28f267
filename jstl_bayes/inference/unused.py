"""Saying which of the user's settings played no part in a result."""

from collections.abc import Collection, Iterable

from jstl_bayes.errors import listed
from jstl_bayes.histories.axes import RATES
from jstl_bayes.model.formulas import Formula
from jstl_bayes.model.specification import Specification
from jstl_bayes.warning_kinds import of_data


def not_used(names: Collection[str], reason: str) -> list[str]:
    """One warning for all of the names, or none if there are none."""
    return [of_data.NOT_USED(names=listed(names), reason=reason)] if names else []


def unused_priors(specifications: Iterable[Specification]) -> list[str]:
    """The warning for maximum likelihood, if any prior was given."""
    names: list[str] = []
    for specification in specifications:
        texts = {name: str(specification.setting(name)) for name in RATES}
        names += [name for name, text in texts.items() if "(" in text and text[0] != "~"]
        names += specification.priors
    return not_used(
        [f"the prior on {name}" for name in dict.fromkeys(names)],
        "Maximum likelihood estimates every free parameter without a prior. Use NUTS, or fix the "
        "parameter at a number.",
    )


def unused_covariates(specifications: Iterable[Specification]) -> list[str]:
    """The warning for covariates that are in no formula of any of these models."""
    given: set[str] = set()
    used: set[str] = set()
    for specification in specifications:
        if specification.covariates:
            given.update(specification.covariates)
            for name, text in specification.arguments().items():
                if isinstance(text, str) and text.startswith("~"):
                    used.update(Formula.parse(name, text).variables)
    return not_used(
        [f"the covariate {name}" for name in sorted(given - used)],
        "A covariate has an effect only where a formula names it, as in --p '~effort'.",
    )
