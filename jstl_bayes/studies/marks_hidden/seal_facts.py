"""The facts of the seals' fieldwork, and the shares of their marks that the trials keep."""

from typing import Any

from jstl_bayes.analysis.terms import Arguments
from jstl_bayes.inference.bayes.settings import Settings
from jstl_bayes.studies.marks_hidden.hiding import PUP, Design

TAGGED_PUPS: Arguments = {
    "age_classes": 4,
    "initial_ages": "youngest",
    "fixed": {"p": {"animal_age=0": 1}},
}
"""The population is the tagged pups, so every animal enters at age 0 and is caught at once."""

ELEPHANT_SEALS: Arguments = TAGGED_PUPS | {"fixed": TAGGED_PUPS["fixed"] | {"entry": {2000: 0}}}
"""No pup was tagged in the last year."""

DESIGNS = FIFTH, TWENTIETH, NONE = tuple(map(Design.keeping, (0.2, 0.05, 0.0)))

PUPS_NOTED = Design(
    "none, pups noted",
    0.0,
    {"evidence": PUP, "fixed": {"evidence_recycled": {"level=1": 0.0}}},
)
"""The crew note which new records are pups, and the analysis is told that no pup is recycled."""


def sampled_designs(sampling: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """The designs that NUTS fits. With no marks, it diverges unless its steps are short."""
    Settings.of(sampling)
    return {FIFTH.name: sampling, NONE.name: {"target_accept": 0.99} | sampling}
