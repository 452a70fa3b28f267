"""A much larger study like the one that is planned, and the model that suits its population."""

from dataclasses import replace
from typing import Any

from jstl_bayes.errors import InputError, listed
from jstl_bayes.histories.axes import ARGUMENT_OF, AXES, OPTIONAL_RATES
from jstl_bayes.simulation.animals import Simulation, simulate
from jstl_bayes.simulation.population import Population
from jstl_bayes.simulation.tallies import SimulatedCounts, expected_counts

LARGE = 10**7  # animals: enough that only the large-sample behaviour is left
SIMULATED = 50_000  # animals, where there are no expected counts
_BY_SIMULATION = ("transients", "resight", "visits")


def enlarged(population: Population) -> tuple[SimulatedCounts | Simulation, float]:
    """A large study like this one, and how many times larger it is.

    It is the expected counts if those can describe it. Otherwise it is simulated, from one seed.
    """
    if population.survival_only:
        raise InputError("A plan is for N, which survival_only does not give. Use jstl study.")
    if beyond := [name for name in population.beyond_counts if name not in _BY_SIMULATION]:
        raise InputError(
            f"A plan cannot allow for {listed(beyond)}. That needs the animal-by-animal "
            "simulator: use jb.simulate, jstl simulate or jstl study."
        )
    sizes = population.full["N"]
    total = max(int(sizes.sum()), 1)
    if population.fits_in_counts:
        scale = max(1, LARGE // total)
        return expected_counts(replace(population, N=sizes * scale)), scale
    study = simulate(replace(population, N=(sizes * SIMULATED / total).round()), seed=0)
    return study, study.truth.N / total


def terms_of(population: Population) -> dict[str, Any]:
    """The arguments that give a model this population's comings and goings, constant over time."""
    terms: dict[str, Any] = {}
    for name in ("phi", "p", *OPTIONAL_RATES):
        axes = [axis for axis in ("since", "visit", "recapture") if axis in AXES[name]]
        varying = [axis for axis in axes if population.varies(name, axis)]
        comes_with = "leave" if name == "stay_away" else name
        if population.uses(comes_with) and (varying or name in OPTIONAL_RATES):
            terms[ARGUMENT_OF[name]] = f"~{'*'.join(varying) or 1}"
    if "leave" in terms and population.random_emigration:
        terms["stay_away"] = "leave"
    if population.since_classes > 2 and any("since" in formula for formula in terms.values()):
        terms["since_classes"] = population.since_classes
    if population.marks_visible and "resight" in terms:
        terms["marks_visible"] = True
    return terms
