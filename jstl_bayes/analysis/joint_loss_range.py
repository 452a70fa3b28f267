"""N at several values of joint loss, for studies that cannot measure it."""

from dataclasses import dataclass, replace

import numpy as np

from jstl_bayes.errors import InputError
from jstl_bayes.inference.estimates import Key
from jstl_bayes.inference.identifiability import identifiability
from jstl_bayes.inference.mle.fitting import MLEResult, fit_mle
from jstl_bayes.model.formulas import Formula
from jstl_bayes.model.specification import RATES, Specification
from jstl_bayes.model.structure import Structure, once_a_model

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


def _with_joint_loss(specification: Specification, setting: float | str) -> Specification:
    """The same analysis with this joint loss, and without the priors, which the MLE ignores."""
    fixed = {name: at for name, at in specification.fixed.items() if name != "joint_loss"}
    return replace(specification, joint_loss=setting, fixed=fixed, priors={})


@once_a_model
def measures_joint_loss(model: Structure) -> bool:
    """Whether permanent marks, or evidence with some known chances, could identify joint loss."""
    spec = model.specification
    if model.counts.has_permanent_marks:
        return True
    known = {"evidence_new", "evidence_recycled"} & set(spec.fixed)
    if not (model.recycling and known):
        return False
    if not model.predictors["joint_loss"].blocks:
        model = Structure(model.ungrouped, _with_joint_loss(spec, "~1"))
    return "joint_loss" not in {key.parameter for key in identifiability(model).confounded}


def _stand_in(formula: Formula) -> str:
    """A formula that the MLE can fit, in place of one with a random effect.

    Each occasion or cohort gets its own value, except that a p for each would leave N unidentified.
    """
    if formula.parameter == "p":
        return f"~{formula.fixed_part}"
    others = "" if formula.fixed_part == "1" else f"{formula.fixed_part} + "
    return f"~{others}{formula.random}"


def stand_ins(model: Structure) -> dict[str, str]:
    """The formulas that the refits use in place of the model's random effects."""
    kept = [formula for formula in model.random_formulas if formula.parameter != "joint_loss"]
    return {formula.parameter: _stand_in(formula) for formula in kept}


def _row(joint_loss: float, result: MLEResult) -> JointLossRow:
    size = next(row for row in result.estimates if row.key == Key("N"))
    if size.status == "confounded":
        return JointLossRow(joint_loss, status="confounded", remark="N is not identified")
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


def _refit(model: Structure, joint_loss: float) -> JointLossRow:
    try:
        spec = replace(_with_joint_loss(model.specification, joint_loss), **stand_ins(model))  # type: ignore[arg-type]
        return _row(joint_loss, fit_mle(Structure(model.ungrouped, spec)))
    except (InputError, np.linalg.LinAlgError) as error:
        return JointLossRow(joint_loss, status="failed", remark=f"the fit failed: {error}")


def joint_loss_range(model: Structure, mle: MLEResult | None = None) -> tuple[JointLossRow, ...]:
    """A row for each of ``JOINT_LOSSES``, or none if the question does not arise.

    ``mle`` is the model's own fit, which saves refitting at the value that the model fixes.
    """
    if not model.recycling or measures_joint_loss(model):
        return ()
    own = model.predictors["joint_loss"]
    return tuple(
        _row(value, mle) if mle and own.fixed_at(value) else _refit(model, value)
        for value in JOINT_LOSSES
    )
