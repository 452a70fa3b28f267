"""A model in words."""

import numpy as np

from jstl_bayes.errors import listed
from jstl_bayes.histories.axes import OPTIONAL_RATES, RATES
from jstl_bayes.model.entry import CLOSED
from jstl_bayes.model.formulas import Formula
from jstl_bayes.model.predictors import Block, Predictor
from jstl_bayes.model.priors import Prior
from jstl_bayes.model.specification import SHARES
from jstl_bayes.model.structure import Structure


def data_line(model: Structure) -> str:
    design = model.design
    kind = "simulated records" if design.simulated else "records"
    groups = f", groups {listed(design.groups)}" if design.n_groups > 1 else ""
    visits = f" of {sum(design.visits)} visits in all" if design.visits else ""
    return f"{model.counts.n_records:,} {kind}, {design.n_occasions} occasions{visits}{groups}"


def _fixed_text(fixed: dict[str, float]) -> str:
    return "; fixed at " + ", ".join(f"{at}: {value:g}" for at, value in fixed.items())


def _shares_line(model: Structure, name: str) -> str:
    predictor, spec = model.predictors[name], model.specification
    labels = [str(label) for label in model.coordinates.labels[predictor.grid.dims[0]]]
    if "animal_age" in predictor.grid.dims:
        labels[-1] += "+"
    line = f"estimated for {listed(labels, 20)}"
    if not predictor.blocks:
        line = listed(
            (f"{at}: {v:.3g}" for at, v in zip(labels, predictor.constants, strict=True)), 20
        )
        line += "  (fixed)"
    elif fixed := dict(spec.fixed.get(name, {})):
        line += _fixed_text(fixed)
    if name == "initial_ages" and spec.known_age:
        line += f"; known ages from {spec.known_age!r}, entering at {spec.entry_age or 0}"
    return line + "  (the same in every group)" * (model.design.n_groups > 1)


def _formula_line(predictor: Predictor, fixed: dict[str, float]) -> str:
    setting = predictor.setting
    line = (
        f"{setting.text}  (logit link)"
        if isinstance(setting, Formula)
        else f"= {setting:g}  (fixed)"
    )
    if fixed:
        line += _fixed_text(fixed)
    if centred := {n: m for n, m in predictor.centred.items() if not n.startswith("tie_")}:
        line += "; centred at " + ", ".join(f"{n} = {m:.4g}" for n, m in centred.items())
    return line


def formula_rows(model: Structure) -> list[tuple[str, str]]:
    """Each parameter with its formula or fixed value."""
    spec = model.specification
    rows = [
        (name, _formula_line(predictor, dict(spec.fixed.get(name, {}))))
        for name, predictor in model.predictors.items()
        if name in RATES and (model.reports(name) or name not in ("unrecognised", *OPTIONAL_RATES))
    ]
    if spec.stay_away == "leave":
        rows.append(("stay_away", "= leave  (random emigration)"))
    if (classes := model.coordinates.since_classes) > 1:
        rows.append(("since", f"{listed(range(1, classes), 20)}, and {classes} or more occasions"))
    rows += [(name, _shares_line(model, name)) for name in SHARES if model.reports(name)]
    if model.survival_only:
        return rows
    entry = spec.entry
    if model.design.n_groups > 1:
        entry += "  (shared by the groups)" if model.entry.shared else "  (each group its own)"
    if model.entry.same_size:
        entry += "; the groups have the same N"
    closed = model.entry.class_of == CLOSED
    everywhere, labels = closed.all(axis=0), model.coordinates.labels
    places = [labels["occasion"][j] for j in np.flatnonzero(everywhere)]
    places += [
        f"{labels['occasion'][j]} in {labels['group'][g]}"
        for g, j in np.argwhere(closed & ~everywhere)
    ]
    return [*rows, ("entry", entry + (f"; none at {listed(places)}" if places else ""))]


def _meaning(block: Block, prior: Prior) -> str:
    """Entry's coefficients are on the logarithm of the births, where the rates' are on a logit."""
    meaning = prior.meaning(str(block.kind))
    if block.parameter == "entry":
        return meaning.replace("odds ratios", "ratios of births").replace("logit", "log")
    return meaning


def prior_rows(model: Structure) -> list[tuple[str, str, str]]:
    """Each prior's name, its distribution, and what that means."""
    rows = []
    for block in model.blocks:
        if not (block.prior_name and block.kind):
            continue
        scope = {"baseline": "at the baseline: ", "levels": "each: " * (len(block.labels) > 1)}
        scope["shares"] = "as a part of what is left: " * (len(block.labels) > 1)
        pairs = [
            (f"{block.prior_name}[{at}]", p)
            for at, p in zip(block.labels, block.priors, strict=True)
        ]
        if len(set(block.priors)) == 1 and block.role not in ("effects", "shares"):
            pairs = [(block.prior_name, block.priors[0])]
        rows += [
            (name, p.text(), scope.get(block.role, "") + _meaning(block, p)) for name, p in pairs
        ]
    if model.survival_only:
        return rows
    return [
        *rows,
        ("entry", model.entry_prior.text(), model.entry_prior.meaning("entry")),
        ("N", model.size_prior.text(), model.size_prior.meaning("size")),
    ]


def title(model: Structure) -> str:
    if model.survival_only:
        return "Cormack-Jolly-Seber tag-loss model, of survival only"
    return "Jolly-Seber tag-loss model" + " with recycling" * model.recycling


def describe(model: Structure) -> str:
    """The text that a model prints."""
    formulas, priors = formula_rows(model), prior_rows(model)
    left = max(len(row[0]) for row in [*formulas, *priors])
    middle = max(len(row[1]) for row in priors)
    return "\n".join(
        [
            f"{title(model)}: {data_line(model)}",
            "Parameters",
            *(f"  {name:<{left}}  {text}" for name, text in formulas),
            "Priors",
            *(f"  {name:<{left}}  {prior:<{middle}}  {words}" for name, prior, words in priors),
        ]
    )
