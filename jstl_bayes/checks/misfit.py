"""A warning for each failed predictive check, with the terms that the model could add."""

from collections.abc import Iterator

from pandas import DataFrame
from xarray import DataTree

from jstl_bayes.checks.predictive import FLAG_BELOW, PredictiveCheck, predictive_check
from jstl_bayes.errors import listed
from jstl_bayes.model.formulas import Formula
from jstl_bayes.model.structure import Structure
from jstl_bayes.warning_kinds import of_model
from jstl_bayes.warning_kinds.kind import reworded

DRAWS = 200
MOST_SUGGESTED = 3
KINDS = {
    "new_records": of_model.MISFIT_NEW_RECORDS,
    "m_array": of_model.MISFIT_RECAPTURES,
    "tags_by_age": of_model.MISFIT_TAG_LOSS,
}
# For each statistic, the terms that would free it, with the likeliest cure first.
_TERMS = {
    "new_records": [("p", "time"), ("phi", "time"), ("retention", "age")],
    "m_array": [("p", "time"), ("phi", "time"), ("p", "mixture"), ("phi", "animal_age")],
    "tags_by_age": [("retention", "age"), ("retention", "cohort"), ("retention", "last_tag")],
}


def _with_term(model: Structure, parameter: str, term: str) -> str | None:
    """The flags that add a term to a parameter's formula, or None if it has that term."""
    setting, formula = model.predictors[parameter].setting, f"~{term}"
    if isinstance(setting, Formula):
        if term in setting.all_variables:
            return None
        if setting.fixed_part != "1" or setting.random:
            formula = f"{setting.text} + {term}"
    needs = {"mixture": "--mixture 2 with ", "animal_age": "--age-classes 3 with "}.get(term, "")
    if term in model.coordinates.state_variables:
        needs = ""
    return f"{needs}--{parameter} '{formula}'"


def _suggestions(model: Structure, statistic: str) -> Iterator[str]:
    entry = model.specification.entry.replace(" ", "")
    if statistic == "new_records" and entry != "~time":
        yield "--entry '~time'"
    if statistic == "new_records" and model.specification.shared_entry:
        yield "leaving out --shared-entry"
    for parameter, term in _TERMS[statistic]:
        if flags := _with_term(model, parameter, term):
            yield flags


def _advice(model: Structure, statistic: str) -> str:
    flags = list(_suggestions(model, statistic))[:MOST_SUGGESTED]
    if not flags:
        return "It has the usual terms already, so try groups that differ, such as the sexes."
    return f"Try {', or else '.join(flags)}."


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


def misfit_warnings(model: Structure, check: PredictiveCheck | None) -> list[str]:
    if check is None:
        return []
    return [
        KINDS[name](p=check.p_values[name], advice=_advice(model, name)) for name in check.flagged
    ]
