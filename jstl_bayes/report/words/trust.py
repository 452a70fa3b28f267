"""Whether a fit's figures can be trusted, in a sentence or two."""

from jstl_bayes.analysis.fit import Fit
from jstl_bayes.analysis.joint_loss_range import rests_on_joint_loss
from jstl_bayes.inference.bayes.diagnostics import MAX_RHAT
from jstl_bayes.warning_kinds import of_data, of_fitting
from jstl_bayes.warning_kinds.catalogue import KINDS
from jstl_bayes.warning_kinds.kind import Kind

MOST_REASONS = 3


def _doubts(fit: Fit) -> list[Kind]:
    """The kinds of warning that bear on the figures quoted, with the gravest first.

    Convergence is also read from the diagnostics, for saved fits whose warnings have no kinds.
    """
    kinds = [KINDS.get(name, of_data.UNCLASSIFIED) for name in fit.warning_kinds]
    if (fit.diagnostics.get("max_rhat") or 1) >= MAX_RHAT:
        kinds.append(of_fitting.CHAINS_DISAGREE)
    if not fit.diagnostics.get("converged", True):
        kinds.append(of_fitting.NOT_CONVERGED)
    is_bayesian = fit.posterior is not None
    bearing = [k for k in dict.fromkeys(kinds) if k.doubt and not (k.of_mle and is_bayesian)]
    return sorted(bearing, key=lambda kind: not kind.grave)


def _reasons(kinds: list[Kind]) -> str:
    doubts = list(dict.fromkeys(kind.doubt for kind in kinds))
    clauses = [f"because {doubt}" for doubt in doubts[:MOST_REASONS]]
    clauses += ["for other reasons"] * (len(doubts) > MOST_REASONS)
    return ", and ".join(filter(None, [", ".join(clauses[:-1]), clauses[-1]]))


def _without_doubts(fit: Fit) -> str:
    if fit.predictive is not None:
        found = "The fitting went well, and the tests found no mismatch with the data."
    else:
        found = "The fitting went well, but how well the model matches the data was not tested."
    if rests_on_joint_loss(fit.model):
        return f"{found} Trust N and survival only as far as you trust the assumed joint loss."
    return f"{found} The figures can be trusted as far as the model's assumptions hold."


def verdict(fit: Fit) -> str:
    """Whether to trust the figures that the opening quotes, and if not, why not."""
    doubts = _doubts(fit)
    if not doubts:
        return _without_doubts(fit)
    advice = "Treat these figures with caution"
    if doubts[0].grave:
        advice, doubts = "Do not rely on these figures", [kind for kind in doubts if kind.grave]
    return f"{advice}, {_reasons(doubts)}. The warnings say what to do."
