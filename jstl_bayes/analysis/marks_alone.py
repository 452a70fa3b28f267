"""Joint loss as the permanent marks alone measure it.

A fit also takes joint loss from the unmarked records, through its ages, mixtures and formulas.
Those do not measure it, yet they can outweigh the marks and give a narrow, wrong interval.
"""

from collections.abc import Collection
from dataclasses import replace

from jstl_bayes.analysis.candidates import FAILURES
from jstl_bayes.analysis.facts import Facts
from jstl_bayes.analysis.terms import Term, with_terms
from jstl_bayes.inference.estimates import Estimate, Key
from jstl_bayes.inference.mle.fitting import completed
from jstl_bayes.inference.mle.maximum import find_maximum
from jstl_bayes.model.specification import Specification
from jstl_bayes.model.structure import Structure


def _profiled(facts: Facts, chosen: Collection[Term]) -> Estimate | None:
    """One joint loss for all the marked animals, with the chosen terms of retention.

    A marked animal's tags are seen whatever its survival and capture, so those can be constant.
    """
    from jstl_bayes.inference.mle.profile import profile_estimates

    marked = facts.data.take(facts.data.marked).pooled()
    plain = Specification(
        retention="~1",
        joint_loss="~1",
        survival_only=True,
        marks_visible=facts.base.specification.marks_visible if marked.has_resightings else None,
    )
    of_tags = [term for term in chosen if term.rate == "retention" and term.text != "group"]
    changes = with_terms(Structure(marked, plain), of_tags)
    fit = completed(find_maximum(Structure(marked, replace(plain, **changes))))
    if not fit.converged:
        return None
    rows = profile_estimates(fit.objective, fit.point, fit.estimates, "joint_loss", 0.95)
    return next((r for r in rows if r.key == Key("joint_loss") and r.status != "confounded"), None)


def joint_losses_by_marks(facts: Facts, chosen: Collection[Term]) -> tuple[float, ...]:
    """The ends of the marks' own 95% interval, where some animals have none and it is estimated.

    A few marks leave it no more open than no marks do.
    """
    is_estimated = "joint_loss" not in facts.held and facts.base.predictors["joint_loss"].blocks
    if not is_estimated or facts.data.marked.all() or not facts.data.marked.any():
        return ()
    try:
        row = _profiled(facts, chosen)
    except FAILURES:
        row = None
    if row is None:
        return 0.0, facts.joint_loss_limit
    return row.lower or 0.0, min(row.upper or 1.0, row.estimate + facts.joint_loss_limit)
