"""The range of an answer: what the figures are under everything that the data leave open."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from jstl_bayes.analysis.candidates import FAILURES, Candidate, maximum_near
from jstl_bayes.analysis.figures import Figures, Sampled, figures_of
from jstl_bayes.analysis.marks_alone import joint_losses_by_marks
from jstl_bayes.analysis.overdispersion import widened
from jstl_bayes.analysis.search import Search, Terms
from jstl_bayes.analysis.terms import with_terms
from jstl_bayes.histories.design import Label
from jstl_bayes.histories.records import TagHistories
from jstl_bayes.inference.identifiability import identifiability
from jstl_bayes.inference.mle.delta_method import delta_method
from jstl_bayes.inference.mle.fitting import MLEResult
from jstl_bayes.model.specification import Specification
from jstl_bayes.model.structure import Structure

CAUSES = ("sampling", "ends", "models", "joint_loss", "marks", "misfit")
"""What a range allows for, in the order in which each widens it."""

NO_LIMIT = 10.0  # an upper limit this many times the chosen N is no limit at all


@dataclass(frozen=True)
class Figure:
    """A headline figure.

    Attributes
    ----------
    lower, upper
        The 95% interval of the chosen model.
    range_lower, range_upper
        The range, which is not a 95% interval. It spans the intervals under every one of the
        ``CAUSES``.
    widened_by
        The range as it stands after each cause that widens it.
    occasion
        For the animals alive, the occasion.
    """

    estimate: float
    lower: float
    upper: float
    range_lower: float
    range_upper: float
    widened_by: dict[str, list[float]]
    occasion: Label | None = None


class Variant(NamedTuple):
    """One of the fits that a range spans. ``figures`` is empty if it failed."""

    cause: str
    terms: Terms
    specification: Specification
    figures: Figures


def _figures_near(
    data: TagHistories, specification: Specification, near: Candidate, occasion: Label | None
) -> Figures:
    try:
        model = Structure(data, specification)
        maximum = maximum_near(model, near)
        confounded = identifiability(model).confounded
        rows, loadings = delta_method(maximum.objective, maximum.peak.point, confounded, 0.95)
    except FAILURES:
        return {}
    return figures_of(Sampled(rows, loadings=loadings), occasion) if maximum.peak.converged else {}


def _figures_of_chosen(result: MLEResult, occasion: Label | None) -> Figures:
    """With a p of 1, N's usual interval takes it that none was missed. Its profile does not."""
    figures = figures_of(Sampled(result.estimates, loadings=result.loadings), occasion)
    at_limit = any((r.key.parameter, r.status) == ("p", "boundary") for r in result.estimates)
    if at_limit and (size := figures.get("N")):
        from jstl_bayes.inference.mle.profile import profile_estimates

        alone = [r if r.key == size.key else replace(r, status="fixed") for r in result.estimates]
        rows = profile_estimates(result.objective, result.point, alone, "N", 0.95)
        upper = next(row.upper for row in rows if row.key == size.key)
        figures["N"] = replace(size, upper=max(upper or 0, size.upper or 0))
    return figures


def _extreme_occasions(search: Search, chosen: Terms) -> Iterator[dict[str, Label]]:
    """The ties that give the highest N, and then the lowest."""
    result, by_time = search.result(chosen), dict[str, dict[Label, float]]()
    for rate, end in (("p", 0), ("phi", -1)):
        if "tie_" in str(result.model.specification.setting(rate)):
            rows = [r for r in result.estimates if r.key.parameter == rate and r.status != "fixed"]
            by_time[rate] = _at_each_occasion(rows, end)
    if by_time:
        for of_p, of_phi in ((min, max), (max, min)):
            picks = {"p": of_p, "phi": of_phi}
            yield {rate: picks[rate](at, key=at.__getitem__) for rate, at in by_time.items()}


def _at_each_occasion(rows: Sequence, tied_end: int) -> dict[Label, float]:
    """A rate's values at one place that has the most occasions, less the occasion that is tied."""
    places: dict[object, dict[Label, float]] = {}
    for row in rows:
        places.setdefault(replace(row.key, occasion=None), {})[row.key.occasion] = row.estimate
    tied = list(dict.fromkeys(row.key.occasion for row in rows))[tied_end]
    return {at: value for at, value in max(places.values(), key=len).items() if at != tied}


def variants_of(search: Search, chosen: Terms, occasion: Label | None) -> list[Variant]:
    """The chosen model and its rivals, at the ends of all that the data cannot say."""
    base = search.facts.base
    wanted = [("sampling", chosen, search.specification(chosen))]
    for tied_to in _extreme_occasions(search, chosen):
        changes = with_terms(base, chosen, tied_to=tied_to)
        wanted.append(("ends", chosen, replace(base.specification, **changes)))
    wanted += [
        ("models", terms, search.specification(terms)) for terms in search.not_ruled_out(chosen)
    ]
    if (joint_loss := search.facts.highest_joint_loss) is not None:
        wanted += [("joint_loss", t, replace(spec, joint_loss=joint_loss)) for _, t, spec in wanted]
    wanted += [
        ("marks", chosen, replace(search.specification(chosen), joint_loss=value))
        for value in joint_losses_by_marks(search.facts, chosen)
    ]
    jobs = [(search.data, spec, search.tried[terms], occasion) for _, terms, spec in wanted[1:]]
    figures = [_figures_of_chosen(search.result(chosen), occasion)]
    figures += search.workers.run("Finding the range", _figures_near, jobs) if jobs else []
    return [Variant(*each, found) for each, found in zip(wanted, figures, strict=True)]


def sets_no_limit(variant: Variant, own: Figures) -> bool:
    """Whether a fit has no upper limit for N that is worth giving, where the chosen one has."""
    if "N" not in own:
        return False
    size = variant.figures.get("N")
    return size is None or (size.upper or 0) > NO_LIMIT * own["N"].estimate


def ranged(
    model: Structure, name: str, own: Figures, variants: Sequence[Variant], c_hat: float
) -> Figure | None:
    """One of the chosen fit's ``own`` figures, with its range."""
    if (row := own.get(name)) is None:
        return None
    usable = [v for v in variants if name in v.figures and not sets_no_limit(v, own)]
    rows = {cause: [v.figures[name] for v in usable if v.cause == cause] for cause in CAUSES}
    rows["sampling"].append(row)
    rows["misfit"] = [widened(model, each, c_hat) for found in rows.values() for each in found]
    limits, widened_by = [row.estimate, row.estimate], {}
    for cause in CAUSES:
        ends = [
            *limits,
            *(end for r in rows[cause] for end in (r.lower, r.upper) if end is not None),
        ]
        if (spanned := [float(min(ends)), float(max(ends))]) != limits:
            widened_by[cause] = limits = spanned
    assert row.lower is not None and row.upper is not None
    return Figure(
        row.estimate, row.lower, row.upper, limits[0], limits[1], widened_by, row.key.occasion
    )
