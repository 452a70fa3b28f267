"""Which of a fit's figures may be quoted, and how far they can be trusted."""

from itertools import compress

from jstl_bayes.analysis.fit import Fit
from jstl_bayes.inference import assumptions
from jstl_bayes.inference.bayes.diagnostics import MAX_RHAT
from jstl_bayes.inference.estimates import Estimate, Key
from jstl_bayes.inference.status import with_dependants
from jstl_bayes.inference.ties import occasions_resting_on, ties
from jstl_bayes.warning_kinds import of_data, of_fitting
from jstl_bayes.warning_kinds.catalogue import KINDS
from jstl_bayes.warning_kinds.kind import Kind

WELL_ESTIMATED = 0.2  # the largest standard error, as a share of the estimate

type Rows = dict[Key, Estimate]


def final_rows(fit: Fit) -> list[Estimate]:
    """The posterior's estimates if there are any, and otherwise the MLE's."""
    return [row for row in fit.estimates if row.method == fit.estimates[-1].method]


def quotable(fit: Fit) -> Rows:
    """The rows that are ``ok``, and do not rest on a value fixed to remove a confounding."""
    rows = {row.key: row for row in final_rows(fit) if row.status == "ok"}
    resting = with_dependants(assumptions.resting_on_fixed(fit.model), list(rows))
    return {key: row for key, row in rows.items() if key not in resting}


def relative_error(row: Estimate) -> float:
    return (row.sd or 0.0) / max(row.estimate, 1e-9)


def headline_abundance(fit: Fit) -> Estimate | None:
    """The animals at the last well-estimated occasion, or None if no occasion is identified.

    The occasion was sampled, and its standard error is under a fifth of its estimate. In a study
    too small for that, it is under twice the smallest of any occasion. Where p was fixed, the
    number only restates the catch, so any other occasion is preferred. One that rests on a tie is
    never chosen.
    """
    rows, design = quotable(fit), fit.model.design
    name = "present" if any(r.key.parameter == "present" for r in fit.estimates) else "abundance"
    sampled = compress(design.occasions, fit.model.counts.captures.sum(axis=0))
    tied = {at for tie in ties(fit.model) for at in occasions_resting_on(fit.model, tie)}
    keys = [Key(name, occasion=occasion) for occasion in sampled if occasion not in tied]
    usable = [rows[key] for key in keys if key in rows]
    assumed = {
        row.key.occasion
        for row in fit.estimates
        if (row.key.parameter, row.status) == ("p", "fixed") and row.key.animal_age != 0
        if row.estimate > 0
    }
    usable = [row for row in usable if row.key.occasion not in assumed] or usable
    if not usable:
        return None
    limit = max(WELL_ESTIMATED, 2 * min(map(relative_error, usable)))
    return [row for row in usable if relative_error(row) <= limit][-1]


def doubts_about(fit: Fit) -> list[Kind]:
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
