"""N at several values of joint loss, for studies that cannot measure it."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from jstl_bayes.errors import InputError
from jstl_bayes.histories.axes import RATES
from jstl_bayes.inference.assumptions import has_double_tags, measures_joint_loss, unmeasured
from jstl_bayes.inference.estimates import Key
from jstl_bayes.inference.mixture_support import mixture_support
from jstl_bayes.inference.mle.fitting import MLEResult, completed
from jstl_bayes.inference.mle.maximum import Maximum, find_maximum
from jstl_bayes.model.formulas import Formula
from jstl_bayes.model.structure import Structure
from jstl_bayes.progress import progress

JOINT_LOSSES = (0.0, 0.02, 0.05, 0.10)


@dataclass(frozen=True)
class JointLossRow:
    """The maximum-likelihood N, with its 95% interval, when joint loss is fixed at one value.

    Attributes
    ----------
    status
        ``ok``, or ``boundary`` if a rate or some births were estimated at a limit. With
        ``confounded``, ``not_converged`` or ``failed`` there is no estimate, and ``N`` is None.
    remark
        What the reader should know of this row, or nothing.
    """

    joint_loss: float
    N: float | None = None
    lower: float | None = None
    upper: float | None = None
    status: str = "ok"
    remark: str = ""


def rests_on_joint_loss(model: Structure) -> bool:
    """Whether the answer depends on a joint loss that nothing measures."""
    if model.predictors["joint_loss"].blocks:
        return "joint_loss" in unmeasured(model)
    return model.recycling and has_double_tags(model) and not measures_joint_loss(model)


def _with_joint_loss(model: Structure, joint_loss: float) -> Structure:
    """The model at this joint loss. An ``unrecognised`` that nothing measures is set to 1."""
    spec, settings = model.specification, {"joint_loss": joint_loss}
    if "unrecognised" in unmeasured(model):
        settings["unrecognised"] = 1.0
    fixed = {name: at for name, at in spec.fixed.items() if name not in settings}
    changes: dict[str, Any] = stand_ins(model) | settings
    return Structure(model.ungrouped, replace(spec, fixed=fixed, priors={}, **changes))


def _stand_in(model: Structure, formula: Formula) -> str:
    """A formula that the MLE can fit, in place of one with a random effect.

    Each occasion or cohort gets its own value. The first p and the last phi are tied to the mean of
    the others where they would otherwise leave N unidentified.
    """
    text, p = str(formula.random), model.predictors["p"].setting
    p_varies = isinstance(p, Formula) and "time" in p.all_variables
    if text == "time" and not model.design.visits and p_varies:
        text = {"p": "tie_first(time)", "phi": "tie_last(time)"}.get(formula.parameter, text)
    others = "" if formula.fixed_part == "1" else f"{formula.fixed_part} + "
    return f"~{others}{text}"


def stand_ins(model: Structure) -> dict[str, str]:
    """The formulas that the refits use in place of the model's random effects."""
    kept = [formula for formula in model.random_formulas if formula.parameter != "joint_loss"]
    return {formula.parameter: _stand_in(model, formula) for formula in kept}


def _unidentified(joint_loss: float) -> JointLossRow:
    return JointLossRow(joint_loss, status="confounded", remark="N is not identified")


def _row(joint_loss: float, result: MLEResult) -> JointLossRow:
    size = next(row for row in result.estimates if row.key == Key("N"))
    if size.status == "confounded":
        return _unidentified(joint_loss)
    if not result.converged:
        return JointLossRow(joint_loss, status="not_converged", remark="the fit did not converge")
    row = JointLossRow(joint_loss, size.estimate, size.lower, size.upper)
    on_edge = dict.fromkeys(
        each.key.parameter
        for each in result.estimates
        if each.status == "boundary" and each.key.parameter in (*RATES, "births")
    )
    if on_edge:
        return replace(row, status="boundary", remark=f"{' and '.join(on_edge)} on a boundary")
    return row


def _refit(model: Structure, joint_loss: float, near: Maximum | None) -> JointLossRow:
    try:
        maximum = find_maximum(_with_joint_loss(model, joint_loss), near=near)
        if mixture_support(maximum.model, maximum.log_likelihood).unbounded:
            return _unidentified(joint_loss)
        return _row(joint_loss, completed(maximum))
    except (InputError, np.linalg.LinAlgError) as error:
        return JointLossRow(joint_loss, status="failed", remark=f"the fit failed: {error}")


def joint_loss_range(model: Structure, mle: MLEResult | None = None) -> tuple[JointLossRow, ...]:
    """A row for each of ``JOINT_LOSSES``, or none if the question does not arise.

    ``mle`` is the model's own fit. Its peaks shorten the searches, and it saves refitting at the
    value that the model fixes.
    """
    if model.survival_only or not rests_on_joint_loss(model):
        return ()
    if mixture_support(model).unbounded:  # so the range has no top, and refits would be very slow
        remark = "not fitted, because the mixture puts no upper limit on N"
        return tuple(replace(_unidentified(value), remark=remark) for value in JOINT_LOSSES)
    own, rows = model.predictors["joint_loss"], []
    reusable = None if "unrecognised" in unmeasured(model) else mle
    with progress("Refitting at other joint losses", len(JOINT_LOSSES)) as job:
        for value in JOINT_LOSSES:
            if reusable and own.fixed_at(value):
                rows.append(_row(value, reusable))
            else:
                rows.append(_refit(model, value, mle.maximum if mle else None))
            job.done += 1
    return tuple(rows)
