"""The data and the model, in sentences that can go into a paper."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from jstl_bayes.histories import codes
from jstl_bayes.histories.axes import OPTIONAL_RATES
from jstl_bayes.inference.ties import ties
from jstl_bayes.likelihood.linkage import CountsLinkage
from jstl_bayes.model.entry import CLOSED, entry_formula
from jstl_bayes.model.fixing import place_of
from jstl_bayes.model.formulas import Formula
from jstl_bayes.model.grid import Grid
from jstl_bayes.model.structure import Structure
from jstl_bayes.report.words import references
from jstl_bayes.report.words.formula_words import forms

_RATES = {
    "phi": "survival",
    "p": "capture probability",
    "retention": "the probability that one tag stays on",
    "joint_loss": "the probability of losing all tags at once",
    "unrecognised": "the probability that an animal with no tag left is taken for a new one",
    "leave": "the probability of leaving",
    "stay_away": "the probability of staying away",
    "transient": "the share of transients",
    "resight": "the probability of resighting",
}
SHARE_NAMES = {
    "mixture_share": "the shares of the hidden classes",
    "initial_ages": "the shares of the age classes at the first occasion",
    "entrant_ages": "the shares of the age classes among later entrants",
    "evidence_new": "the probabilities of each sign among new animals",
    "evidence_recycled": "the probabilities of each sign among recycled animals",
}
_VARIABLES = {
    "time": "the occasion",
    **dict.fromkeys(("Time", "trend"), "the time since the first occasion"),
    "group": "the group",
    **dict.fromkeys(("age", "Age"), "the tag's age"),
    "cohort": "the occasion of tagging",
    "Cohort": "the time of tagging",
    "tag": "the tag's position",
    **dict.fromkeys(("animal_age", "Animal_age"), "the animal's age class"),
    "mixture": "the hidden class",
    "replacement": "whether a tag replaced another",
    "last_tag": "whether a tag is alone",
    "since": "the number of occasions since the animal was last seen",
    "Since": "the time since the animal was last seen",
    "visit": "the visit within an occasion",
    "recapture": "whether the animal was caught at an earlier visit of the occasion",
}


def joined(items: Iterable[object], last: str = " and ", between: str = ", ") -> str:
    *others, final = map(str, items)
    return f"{between.join(others)}{last}{final}" if others else final


def _capital(text: str) -> str:
    return text[0].upper() + text[1:]


def loses_tags(model: Structure) -> bool:
    predictors = model.predictors
    return not (predictors["retention"].fixed_at(1.0) and predictors["joint_loss"].fixed_at(0.0))


def data_sentences(model: Structure) -> Iterator[str]:
    design, counts = model.design, model.counts
    kind = "simulated " * design.simulated + ("tag" if design.tags == 2 else "capture")
    groups = f" in {design.n_groups} groups" * (design.n_groups > 1)
    yield (
        f"We analysed {counts.n_records:,} {kind} histories from {design.n_occasions} "
        f"occasions{groups}."
    )
    if permanent := counts.starts["count"][counts.starts["marked"] == 1].sum():
        number = "All" if counts.starts["marked"].all() else f"Of these, {permanent:,.0f}"
        yield f"{number} were of permanently marked animals."
    if set(design.intervals) != {1.0}:
        shortest, longest = min(design.intervals), max(design.intervals)
        length = f"{shortest:.3g}" + f" to {longest:.3g}" * (longest > shortest)
        rates = "survival and tag loss are" if loses_tags(model) else "survival is"
        yield f"The occasions were {length} units of time apart, and {rates} given per unit."
    if design.visits:
        number = " to ".join(map(str, dict.fromkeys((min(design.visits), max(design.visits)))))
        yield (
            f"Each occasion had {number} visits, in a robust design "
            f"({references.ROBUST_DESIGN.cited}). We assumed that no animal entered, died, left or "
            "lost a tag within an occasion, and capture probability is given per visit."
        )
    if resighted := model.resightings.sum():
        yield f"There were {resighted:,.0f} resightings of animals that were not caught."
    if lost := counts.losses_on_capture.sum():
        yield f"Losses on capture, of which there were {lost:,.0f}, were allowed for."
    if not counts.sufficient and model.histories.sightings.max() > codes.UNCHECKED:
        yield "Any replaced tags, and sightings with only one tag checked, were modelled as such."


def _family(model: Structure) -> str:
    if model.survival_only:
        tag_loss = f"with tag loss as in {references.TAG_LOSS.cited}"
        return (
            f"We fitted the Cormack-Jolly-Seber model ({references.SURVIVAL_ONLY.cited}), "
            f"{tag_loss if loses_tags(model) else 'without tag loss'}. It conditions on first "
            "captures, and so gives no estimate of abundance or of entry."
        )
    size = (
        f"super-population form ({references.SUPER_POPULATION.cited}), in which N is the number "
        "of animals ever present."
    )
    if not loses_tags(model):
        return f"We fitted the Jolly-Seber model without tag loss in its {size}"
    cited = [references.TAG_LOSS] + [references.GROUPS] * (model.design.n_groups > 1)
    sources = "; ".join(source.cited for source in cited)
    return f"We fitted the Jolly-Seber model with tag loss ({sources}) in its {size}"


def _recycling(model: Structure) -> Iterator[str]:
    if model.survival_only or not loses_tags(model) or model.counts.starts["marked"].all():
        return
    bias = (
        "Animals that lose every tag and are tagged again as new are called recycled, and can "
        f"inflate estimates of abundance ({references.RECYCLING.cited})."
    )
    if not model.recycling:
        yield f"{bias} We assumed that there were none."
        return
    method = "saddlepoint" if isinstance(model.likelihood.linkage, CountsLinkage) else "Laplace"
    yield (
        f"{bias} We allowed for them by summing the likelihood over the ways in which one history "
        f"could continue another, using a {method} approximation."
    )
    if (model.counts.starts["odds"] != 1).any():
        yield "Some histories were given their own likelihood ratios for being recycled."


def _comings_and_goings(model: Structure) -> Iterator[str]:
    has_numbers = not model.survival_only
    if model.reports("leave"):
        kind = "random" if model.specification.stay_away == "leave" else "Markovian"
        yield (
            f"We allowed for {kind} temporary emigration ({references.EMIGRATION.cited}). Animals "
            f"that were away survived{' and lost tags' * loses_tags(model)} as others did, and "
            "could not be seen."
        )
        if has_numbers:
            yield "All animals were in the area when they entered, and abundance counts those away."
    if model.reports("transient"):
        among = "entrants" if has_numbers else "newly tagged animals"
        yield (
            f"A share of the {among} were transients, present at one occasion only "
            f"({references.TRANSIENTS.cited}), and survival is that of the residents."
        )
        if has_numbers:
            yield "N and abundance include the transients, which were as catchable as residents."
    if model.reports("resight"):
        means = "a tag or a permanent mark" if model.specification.marks_visible else "a tag"
        yield f"An animal with {means} could be resighted if it was there and was not caught."


def _fixed_values(model: Structure, name: str) -> str:
    """The single values that were fixed, such as ``1 for animal_age = 0``."""
    values = []
    for where, value in model.specification.fixed.get(name, {}).items():
        place = place_of(name, where, model.design)
        values.append(f"{value:g} for {', '.join(f'{n} = {at}' for n, at in place.items())}")
    return joined(values, between="; ") if values else ""


def _terms(formula: Formula, frame: dict[str, Any], n_rows: int) -> str:
    found = list(forms(formula, frame, n_rows)) if n_rows else []
    return f", with {joined(found)}" if found else ""


def _form(model: Structure, name: str) -> str:
    """What a sentence says of one rate."""
    predictor, fixed = model.predictors[name], _fixed_values(model, name)
    if not isinstance(predictor.setting, Formula):
        form = f"was fixed at {predictor.setting:g}"
    elif predictor.setting.text.replace(" ", "") == "~1":
        form = "was constant"
    else:
        _, rows, frame = predictor.frame(predictor.setting)
        terms = _terms(predictor.setting, frame, len(rows))
        form = f"followed the formula {predictor.setting.text} on the logit scale{terms}"
    exception = f", except that it was fixed at {fixed}" if fixed else ""
    return form + exception


def _rates(model: Structure) -> Iterator[str]:
    names = ["phi", "p"]
    if loses_tags(model):
        names += ["retention", "joint_loss"] + ["unrecognised"] * model.recycling
    names += filter(model.reports, OPTIONAL_RATES)
    forms = {f"{_RATES[name]} ({name})": _form(model, name) for name in names}
    constant = [subject for subject, form in forms.items() if form == "was constant"]
    if constant:
        yield f"{_capital(joined(constant))} {'were' if constant[1:] else 'was'} constant."
    for subject, form in forms.items():
        if subject not in constant:
            yield f"{_capital(subject)} {form}."


def _entry(model: Structure) -> Iterator[str]:
    text, several = model.specification.entry, model.design.n_groups > 1
    closed = model.entry.class_of == CLOSED
    if formula := entry_formula(text):
        grid = Grid("births", {"time", *formula.variables}, model.coordinates)
        later = np.broadcast_to(grid.row_of, closed.shape)[:, 1:][~closed[:, 1:]]
        form = f"followed the formula {text} on the log scale after the first occasion"
        frame = {name: grid.variable(name, later) for name in sorted(formula.variables)}
        form += _terms(formula, frame, len(later))
    elif "time" in text:
        form = "was free at each occasion"
    else:
        form = "was the same at each occasion after the first"
    exception = ""
    if closed.any():
        occasions = [model.design.occasions[j] for j in np.flatnonzero(closed.any(axis=0))]
        in_some = " in some groups" * bool((closed != closed[0]).any())
        word = "occasions" if len(occasions) > 1 else "occasion"
        exception = f", except that it was fixed at 0{in_some} at {word} {joined(occasions)}"
    yield f"Entry {form}{exception}."
    if several:
        entry = "the same" if model.entry.shared else "their own"
        size = "the same" if model.entry.same_size else "their own"
        yield f"The groups had {entry} entry probabilities and {size} N."


def _shares(model: Structure, name: str) -> str:
    predictor = model.predictors[name]
    if not predictor.blocks:
        values = joined(f"{value:.3g}" for value in predictor.constants)
        return f"{_capital(SHARE_NAMES[name])} were fixed at {values}."
    fixed = _fixed_values(model, name)
    return f"{_capital(SHARE_NAMES[name])} were estimated{f', but for {fixed}' if fixed else ''}."


def _hidden_states(model: Structure) -> Iterator[str]:
    spec = model.specification
    if spec.age_classes:
        start = "first capture" if model.survival_only and not spec.known_age else "entry"
        yield (
            f"Animals passed through {spec.age_classes} age classes, counted in intervals since "
            f"{start}, of which the last held all older animals."
        )
        if spec.known_age:
            yield "Ages at first capture were used where they were known."
        for name in ("initial_ages", "entrant_ages"):
            if model.reports(name) or not model.survival_only:
                yield _shares(model, name)
    if spec.mixture:
        yield (
            f"Each animal belonged for life to one of {spec.mixture} hidden classes "
            f"({references.MIXTURES.cited})."
        )
        yield _shares(model, "mixture_share")
    if spec.evidence:
        yield f"The signs that were noted at tagging ({spec.evidence}) were modelled too."
        yield _shares(model, "evidence_new")
        if model.recycling:
            yield _shares(model, "evidence_recycled")


def _variable(model: Structure, name: str) -> str:
    if name in (model.specification.individual or ()):
        return "an individual covariate"
    if name in model.specification.covariates:
        by_visit = model.coordinates.variables("p").get(name) == "visit"
        return f"a covariate of the {'visit' if by_visit else 'occasion'}"
    if name in model.design.factors or name not in _VARIABLES:
        return "a factor recorded for each animal"
    return _VARIABLES[name]


def _variables(model: Structure) -> Iterator[str]:
    if meanings := [f"{name} is {_variable(model, name)}" for name in sorted(model.variables)]:
        yield f"Here {joined(meanings)}."
    if (classes := model.coordinates.since_classes) > 1:
        uncaught = ", as were animals not yet caught" * (not model.survival_only)
        yield f"Absences of {classes} or more occasions were put in one class{uncaught}."
    for tie in ties(model):
        yield f"We assumed that {tie.in_words('was')}."
    for name in sorted({formula.random for formula in model.random_formulas if formula.random}):
        yield f"The term (1|{name}) is a normal random effect of {_VARIABLES[name]}."
    if measured := model.coordinates.measurements:
        yield "Rates are reported at the mean of each individual covariate."
        for name, count in measured.filled.items():
            yield f"Where {name} was missing ({count:,} of the histories), it was given its mean."


def model_sentences(model: Structure) -> Iterator[str]:
    yield _family(model)
    yield from _recycling(model)
    yield from _comings_and_goings(model)
    yield from _rates(model)
    if not model.survival_only:
        yield from _entry(model)
    yield from _hidden_states(model)
    yield from _variables(model)
