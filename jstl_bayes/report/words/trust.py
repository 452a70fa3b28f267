"""Whether a fit's figures can be trusted, in a sentence or two."""

from jstl_bayes.analysis.fit import Fit
from jstl_bayes.analysis.headline import doubts_about
from jstl_bayes.analysis.joint_loss_range import rests_on_joint_loss
from jstl_bayes.warning_kinds.kind import Kind

MOST_REASONS = 3


def _reasons(kinds: list[Kind]) -> str:
    doubts = list(dict.fromkeys(kind.doubt for kind in kinds))
    clauses = [f"because {doubt}" for doubt in doubts[:MOST_REASONS]]
    clauses += ["for other reasons"] * (len(doubts) > MOST_REASONS)
    return ", and ".join(filter(None, [", ".join(clauses[:-1]), clauses[-1]]))


def _without_doubts(fit: Fit) -> str:
    if fit.predictive is not None or any(test.df for test in fit.tests):
        found = "The fitting went well, and the tests found no mismatch with the data."
    else:
        found = "The fitting went well, but how well the model matches the data was not tested."
    if rests_on_joint_loss(fit.model):
        figures = "survival" if fit.model.survival_only else "N and survival"
        return f"{found} Trust {figures} only as far as you trust the assumed joint loss."
    return f"{found} The figures can be trusted as far as the model's assumptions hold."


def verdict(fit: Fit) -> str:
    """Whether to trust the figures that the opening quotes, and if not, why not."""
    doubts = doubts_about(fit)
    if not doubts:
        return _without_doubts(fit)
    advice = "Treat these figures with caution"
    if doubts[0].grave:
        advice, doubts = "Do not rely on these figures", [kind for kind in doubts if kind.grave]
    return f"{advice}, {_reasons(doubts)}. The warnings say what to do."
