"""The few plain sentences with which the terminal and the report open."""

from collections.abc import Sequence

from jstl_bayes.analysis.fit import Fit
from jstl_bayes.analysis.headline import (
    WELL_ESTIMATED,
    Rows,
    final_rows,
    headline_abundance,
    quotable,
    relative_error,
)
from jstl_bayes.analysis.joint_loss_range import rests_on_joint_loss
from jstl_bayes.errors import listed
from jstl_bayes.histories.axes import AGE_SHARES, RATES
from jstl_bayes.histories.design import StudyDesign
from jstl_bayes.inference import assumptions
from jstl_bayes.inference.estimates import Estimate, Key
from jstl_bayes.report.words.behaviour import behaviours, varying_with
from jstl_bayes.report.words.trust import verdict

MOST_GROUPS_NAMED = 4
_SURVIVAL_ONLY = (
    "This model is of survival only. It takes each record's first capture as given, so it gives no "
    "N, births or abundance, and says nothing about recycling."
)


def _limits(row: Estimate, style: str, named: bool = False) -> str:
    if row.lower is None or row.upper is None or row.lower == row.upper:
        return ""
    return f" ({'95% interval ' * named}{row.lower:{style}} to {row.upper:{style}})"


def _in_groups(rows: Rows, total: Key, design: StudyDesign) -> str:
    """A sentence that splits a total among a few groups."""
    parts = {g: rows.get(Key(total.parameter, g, total.occasion)) for g in design.groups}
    named = [
        f"{row.estimate:,.0f} with {design.group_name(group, ' and ')}"
        for group, row in parts.items()
        if row
    ]
    if not 1 < len(named) == len(parts) <= MOST_GROUPS_NAMED:
        return ""
    return f" By group, there were about {', '.join(named[:-1])} and {named[-1]}."


def _who_is_counted(fit: Fit, rows: Rows, total: Key) -> str:
    """Whether the animals alive at an occasion include some that are away, or are transients."""
    included, parts = [], []
    for rate, part, some, others in (
        ("leave", "available", "any that were away", "here to be caught (available)"),
        ("transient", "residents", "the transients", "residents"),
    ):
        included += [some] * fit.model.reports(rate)
        if row := rows.get(Key(part, occasion=total.occasion)):
            parts.append(f"about {row.estimate:,.0f}{_limits(row, ',.0f')} were {others}")
    text = f" The total counts {', and '.join(included)}." * bool(included)
    return text + f" The model expects that {', and '.join(parts)}." * bool(parts)


def _alive(fit: Fit, rows: Rows) -> str:
    design, row = fit.model.design, headline_abundance(fit)
    if row is None:
        return "The data cannot say how many animals there were at any occasion under this model."
    is_last = row.key.occasion == design.occasions[-1]
    which = "the last of the study" if is_last else "the last that is well estimated"
    if relative_error(row) > WELL_ESTIMATED:
        which = which if is_last else "the last that is estimated about as well as any"
    return (
        f"About {row.estimate:,.0f} animals{_limits(row, ',.0f', named=True)} were alive at "
        f"occasion {row.key.occasion}, {which}.{_in_groups(rows, row.key, design)}"
        f"{_who_is_counted(fit, rows, row.key)}"
    )


def _ever_resident(rows: Rows) -> str:
    if not (row := rows.get(Key("resident_N"))):
        return ""
    return (
        f" Leaving out the transients, there were about {row.estimate:,.0f} residents"
        f"{_limits(row, ',.0f')}, which is resident_N."
    )


def _ever(rows: Rows) -> str:
    if not (size := rows.get(Key("N"))):
        return (
            "Under this model the data cannot identify N, the number of different animals that "
            "were ever present during the study."
        )
    return (
        f"About {size.estimate:,.0f} different animals{_limits(size, ',.0f')} were present at "
        "some time during the study. That total is called N, and it is not the size of the "
        "population at any one time."
    )


def survival_period(design: StudyDesign) -> str:
    shortest, longest = min(design.intervals), max(design.intervals)
    if shortest == longest == 1:
        return "from one occasion to the next"
    lengths = " to ".join(dict.fromkeys(f"{length:.3g}" for length in (shortest, longest)))
    return f"for one unit of time (the occasions are {lengths} units apart)"


def _spread(known: Sequence[Estimate], design: StudyDesign) -> str:
    """How survival varies among these rows."""
    if len(known) == 1:
        row = known[0]
        where = f" for {row.key.shown(design)}" if row.key.place else ""
        if row.status == "fixed":
            return f"was fixed at {row.estimate:g}{where}"
        return f"was {row.estimate:.3f}{_limits(row, '.3f')}{where}"
    low, high = (f"{pick(row.estimate for row in known):.3f}" for pick in (min, max))
    verb = "was fixed at" if all(row.status == "fixed" for row in known) else "was"
    if low == high:
        return f"{verb} {low}"
    return f"{verb} between {low} and {high}, depending on {varying_with(known, 'the interval')}"


def _survival(fit: Fit, rows: Rows) -> str:
    model = fit.model
    whose = " of residents" * model.reports("transient")
    staying = "not leaving for good" if model.reports("leave") else "in the area"
    period = survival_period(model.design)
    subject = f"Survival (phi){whose}, the chance of staying alive and {staying} {period},"
    every = [row for row in final_rows(fit) if row.key.parameter == "phi"]
    estimated = [row for row in every if row.key in rows]
    if all(row.status == "fixed" for row in every):
        estimated = every
    if not estimated:
        at_limit = any(row.status == "boundary" for row in every)
        reason = "was estimated at a limit" if at_limit else "cannot be identified"
        return f"{subject} {reason} under this model."
    sentence = f"{subject} {_spread(estimated, model.design)}."
    if model.predictors["phi"].grid.by_individual:
        sentence += (
            f" That is for an animal of average {listed(model.specification.individual or ())}."
        )
    if left_out := len(every) - len(estimated):
        sentence += (
            f" That leaves out {left_out} of its {len(every)} values, which are fixed, at a limit, "
            "or not identified by the data."
        )
    return sentence


def _recycled(fit: Fit, rows: Rows) -> str:
    records, row = fit.model.counts.n_records, rows.get(Key("recycled"))
    meaning = "they belong to animals that had lost every tag and were tagged again as new"
    subject = f"the {records:,} records (tag histories)"
    if not fit.model.recycling:
        return (
            f"This model assumes that none of {subject} is recycled. A recycled record belongs to "
            "an animal that had lost every tag and was tagged again as new."
        )
    if row is None:
        return (
            f"The data cannot identify how many of {subject} are recycled, meaning that {meaning}."
        )
    return (
        f"Of {subject}, about {row.estimate:,.0f}{_limits(row, ',.0f')} are recycled: {meaning}. "
        "The numbers above count each animal once."
    )


def _joint_loss(fit: Fit) -> str:
    """What is assumed of joint loss, if the answer rests on an assumption."""
    model, predictor = fit.model, fit.model.predictors["joint_loss"]
    term = "Joint loss, the chance of losing all tags at once,"
    if model.survival_only and not predictor.blocks:
        if not assumptions.has_double_tags(model) or model.counts.has_permanent_marks:
            return ""
        values = listed(dict.fromkeys(f"{value:g}" for value in predictor.constants))
        return (
            f"{term} looks like death here. It was assumed to be {values}, and if it is higher, "
            "then so is survival."
        )
    if not rests_on_joint_loss(model):
        if predictor.blocks or not (model.recycling and assumptions.has_double_tags(model)):
            return ""
        return f"{term} was fixed, although these data can measure it: add --joint-loss '~1'."
    lacking = "some group has no" if model.counts.has_permanent_marks else "no animal has a"
    sentence = f"{term} cannot be measured here, because {lacking} permanent mark."
    if not predictor.blocks:
        values = listed(dict.fromkeys(f"{value:g}" for value in predictor.constants))
        sentence += f" It was assumed to be {values}, and the intervals do not allow for that."
    known = [row for row in fit.joint_loss_range if row.N is not None]
    if len(known) > 1 and Key("N") not in assumptions.resting_on_fixed(model):
        first, last = known[0], known[-1]
        at_limit = "boundary" in (first.status, last.status)
        caveat = ", in fits that put some rate or births at a limit" * at_limit
        sentence += (
            f" As it goes from {first.joint_loss:g} to {last.joint_loss:g}, the maximum-likelihood "
            f"N goes from {first.N:,.0f} to {last.N:,.0f}{caveat}."
        )
    return sentence


def _ages_at_release(fit: Fit) -> str:
    """Where the ages come from in a model of survival only, to which no animal enters."""
    column = fit.model.specification.known_age
    shares = " and ".join(filter(fit.model.reports, AGE_SHARES))
    if column:
        others = f" Where it has none, the share of each age is in {shares}." * bool(shares)
        return f"Ages at first capture come from the column {column!r}.{others}"
    unless = f", except as {shares} says" * bool(shares)
    return f"No ages are known, so an animal's age counts from its first capture{unless}."


def assumed_ages(fit: Fit) -> str:
    """What age classes assume of the animals that enter, unless the user chose it."""
    if fit.model.coordinates.age_classes == 1:
        return ""
    if fit.model.survival_only:
        return _ages_at_release(fit)
    if fit.model.reports("entrant_ages"):
        return ""
    return (
        "The model assumes that no animal arrives as an adult: all that enter after the first "
        "occasion are in the youngest class. If adults can move in, that can change every figure "
        "here, so add --entrant-ages estimate."
    )


def _fixed(fit: Fit) -> str:
    """The values that the user fixed, and whether that kept any figure out of the answer."""
    model, spec = fit.model, fit.model.specification
    whole = [name for name in RATES if name != "joint_loss"]
    values = [f"{n}={spec.setting(n):g}" for n in whole if isinstance(spec.setting(n), float)]
    if not (values := values + assumptions.fixed_places(model)):
        return ""
    sentence = f"The fit rests on what you fixed: {listed(values)}."
    if assumptions.resting_on_fixed(model):
        sentence += " Figures that the data could not give without that are only in the table."
    return sentence


def opening(fit: Fit) -> list[str]:
    """The answer, as a few short paragraphs of plain text. The last says whether to trust it.

    The figures are the posterior's where there is one, and otherwise the MLE's. A value that the
    data cannot identify is never quoted.
    """
    rows = quotable(fit)
    simulated = "These data are simulated. " * fit.model.design.simulated
    survival = _survival(fit, rows)
    if fit.model.survival_only:
        paragraphs, recycled = [simulated + survival, _SURVIVAL_ONLY], ""
    else:
        paragraphs = [simulated + _alive(fit, rows), _ever(rows) + _ever_resident(rows), survival]
        recycled = _recycled(fit, rows)
    paragraphs += behaviours(fit)
    if not fit.model.counts.starts["marked"].all():
        paragraphs += [recycled, _joint_loss(fit)]
    return [*filter(None, [*paragraphs, assumed_ages(fit), _fixed(fit)]), verdict(fit)]
