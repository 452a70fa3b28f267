"""Which rows are ``confounded``, whichever method is used, and the warnings that say why."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from jstl_bayes.errors import listed
from jstl_bayes.inference import assumptions
from jstl_bayes.inference.estimates import FOLLOWING, RESTATED, Key, name_keys
from jstl_bayes.inference.identifiability import identifiability
from jstl_bayes.inference.mixture_support import mixture_support
from jstl_bayes.model.structure import Structure
from jstl_bayes.warning_kinds import of_model

# A number is no better known than the one that it is worked out from. Sources come first.
_WORKED_OUT_FROM = {
    "animals_seen": "recycled",
    "N": "recycled",
    "gross_N": "N",
    "present": "abundance",
}
_HINTS = {
    "p": "With p free at every occasion, the first p cannot be told from the first births, nor the "
    "last from the last survival. Use --p '~(1|time)', or --p '~tie_first(time)' for the MLE, or "
    "a covariate such as effort. Fixing p at those occasions would only hide this.",
    "retention": "Without double tags, tag loss looks like death: fix retention.",
    "joint_loss": "Without permanent marks, joint loss looks like death: fix it at several values.",
    "unrecognised": "Recycled animals look like new ones: fix unrecognised at several values.",
    "evidence_recycled": "Evidence identifies recycling once enough of its chances are fixed, as "
    "in --fix 'evidence_recycled[scar]=0.7' --fix 'evidence_new[scar]=0'.",
    "leave": "Without visits, an animal that is away at random looks like one that was missed: "
    "read the data with --visits, or leave out --stay-away leave.",
    "stay_away": "An animal that stays away looks like one that died: fix stay_away at several "
    "values, or use --p '~since' in place of emigration.",
    "transient": "A transient looks like an animal that died just after it was tagged, or that "
    "entered at the last occasion: keep transient constant, and do not let phi vary by age.",
    "initial_ages": "The ages at the first occasion need known ages, or rates that differ by age: "
    "otherwise set --initial-ages.",
    "entrant_ages": "The ages of later entrants need known ages too: otherwise set --entrant-ages.",
}


def with_dependants(found: Collection[Key], keys: Sequence[Key]) -> set[Key]:
    """What was found, with each of ``keys`` that is worked out from any of it."""
    found = {*found, *(replace(key, group=None) for key in found if key.parameter == "recycled")}
    found |= {k for k in keys if k.parameter == "recycled" and Key("recycled", k.group) in found}
    for name, source in _WORKED_OUT_FROM.items():
        found |= {replace(key, parameter=name) for key in found if key.parameter == source}
    return found.intersection(keys)


def _confounding_warning(model: Structure, keys: Sequence[Key]) -> list[str]:
    """Name the confounded parameters, the numbers that they spoil, and the likely cause."""
    if not keys:
        return []
    blocks = {block.name for block in model.blocks}
    causes = [key for key in keys if key.parameter in model.predictors]
    spoilt = [key for key in keys if key.parameter not in {*model.predictors, *blocks}]
    hinted = {key.parameter for key in causes} - {*assumptions.LOOKS_LIKE}
    hinted |= {*assumptions.unmeasured(model)}
    if "occasion" not in model.predictors["p"].grid.dims:
        hinted.discard("p")
    return [
        of_model.CONFOUNDED(
            names=name_keys(causes or keys, model.design),
            spoilt=f"This spoils {name_keys(spoilt, model.design)}. " * bool(spoilt and causes),
            hints=" ".join(hint for name, hint in _HINTS.items() if name in hinted),
        )
    ]


def _named(keys: Sequence[Key], among: Collection[Key]) -> list[Key]:
    """Those that a warning need name, in the table's order."""
    return [
        key
        for key in keys
        if key in among
        and key.parameter not in RESTATED + FOLLOWING
        and (key.parameter != "recycled" or key.occasion is None)
    ]


def _fixed_warning(model: Structure, keys: Sequence[Key]) -> list[str]:
    resting = _named(keys, assumptions.resting_on_fixed(model))
    if not (resting := [key for key in resting if key.parameter != "p" and not key.term]):
        return []
    values = listed(assumptions.fixed_places(model))
    return [of_model.RESTS_ON_FIXED(names=name_keys(resting, model.design), values=values)]


def confounded(
    model: Structure, keys: Sequence[Key], flat: Collection[Key] = (), highest: float | None = None
) -> tuple[set[Key], list[str]]:
    """Those of ``keys`` that the data cannot identify, and the warnings about them.

    A search for the maximum can add what the likelihood is ``flat`` along there, and its height.
    """
    in_theory, unmeasured = identifiability(model).confounded, assumptions.unmeasured(model)
    found = with_dependants(in_theory.union(flat, *unmeasured.values()), keys)
    warnings = _confounding_warning(model, _named(keys, found))
    by_form = [name for name in unmeasured if name not in {key.parameter for key in in_theory}]
    warnings += [of_model.RESTS_ON_FORMULAS(name=name) for name in by_form]
    support = mixture_support(model, highest)
    if support.unbounded:
        sound = {*model.predictors, *(block.name for block in model.blocks)} - {"mixture_share"}
        found |= {key for key in keys if key.parameter not in {*sound, "recycled", "animals_seen"}}
    warnings += support.warnings
    return found, warnings + _fixed_warning(model, [key for key in keys if key not in found])
