"""The usual predictive check, and the warning for each of its statistics that fails."""

from collections.abc import Callable, Iterator

from pandas import DataFrame
from xarray import DataTree

from jstl_bayes.checks.predictive import FLAG_BELOW, PredictiveCheck, predictive_check
from jstl_bayes.errors import listed
from jstl_bayes.model.structure import Structure
from jstl_bayes.warning_kinds import of_model
from jstl_bayes.warning_kinds.kind import reworded
from jstl_bayes.warning_kinds.of_search import TO_SEARCH

DRAWS = 200
KINDS = {
    "new_records": of_model.MISFIT_NEW_RECORDS,
    "m_array": of_model.MISFIT_RECAPTURES,
    "tags_by_age": of_model.MISFIT_TAG_LOSS,
}


def usual_check(model: Structure, posterior: DataTree, seed: int | None) -> PredictiveCheck | None:
    """The check that the command line makes. Individual covariates cannot be simulated."""
    if model.specification.individual:
        return None
    return predictive_check(model, posterior, draws=DRAWS, seed=seed)


def shared_misfits(fits: DataFrame, where: str, advice: str) -> Iterator[str]:
    """A warning for each check that some fail. The fits have names, and p-values under ``p_``."""
    for name, kind in KINDS.items():
        if f"p_{name}" in fits and len(failed := fits[f"p_{name}"].loc[lambda p: p < FLAG_BELOW]):
            warning = kind(p=failed.min(), advice=advice)
            yield reworded(warning, f"{where}: {listed(failed.index, 3)}: {warning}")


def misfit_warnings(
    check: PredictiveCheck | None, advice: Callable[[str], str] = lambda name: TO_SEARCH
) -> list[str]:
    """``advice`` gives what to do about each statistic that fails."""
    if check is None:
        return []
    return [KINDS[name](p=check.p_values[name], advice=advice(name)) for name in check.flagged]
