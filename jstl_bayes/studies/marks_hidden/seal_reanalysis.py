"""The elephant seals reanalysed, with their brands as the ground truth for recycling."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import chain, product
from typing import Any

import numpy as np
import pandas as pd

from jstl_bayes.checks.comparison import compare_models
from jstl_bayes.checks.sensitivity import Sensitivity, sensitivity
from jstl_bayes.datasets.seals import VIEWS, elephant_seals
from jstl_bayes.datasets.shipped import shipped
from jstl_bayes.errors import warn, whole_number
from jstl_bayes.files import PathLike
from jstl_bayes.histories.records import TagHistories
from jstl_bayes.inference.bayes import nuts
from jstl_bayes.inference.bayes.posterior import summary
from jstl_bayes.inference.mle.fitting import fit_mle
from jstl_bayes.inference.model import Model
from jstl_bayes.parallel import in_order
from jstl_bayes.simulation.hidden_marks import hide_marks
from jstl_bayes.studies.marks_hidden.hiding import replacement_retention
from jstl_bayes.studies.marks_hidden.scores import Trial
from jstl_bayes.studies.marks_hidden.scoring import DIAGNOSTICS, posterior_checks
from jstl_bayes.studies.marks_hidden.seal_facts import (
    DESIGNS,
    ELEPHANT_SEALS,
    PUPS_NOTED,
    sampled_designs,
)
from jstl_bayes.studies.marks_hidden.trial import Subjects, run_trial
from jstl_bayes.warning_kinds.of_data import doubts_of

# Table 2 of Malcolm-White, McMahon and Cowen (2020). Its abundances are headed 1994 to 2000, and
# line up with our 1993 to 1999.
TABLE_2_ROWS = ("phi", "p", "retention", *(f"abundance[{year}]" for year in range(1993, 2000)), "N")
TABLE_2 = {
    "including": (0.759, 0.682, 0.792, 1740, 1859, 2515, 3179, 3793, 4300, 4973, 8985),
    "excluding": (0.744, 0.741, 0.799, 1601, 1717, 2264, 2727, 2965, 3229, 3238, 6949),
}
RETENTION_CANDIDATES = ("~1", "~age", "~age + cohort")
JOINT_LOSS_CANDIDATES = ("~1", "~age", "~age + cohort")
BRANDS_KEPT = 0.2
SEMI = "semi-simulated"


@dataclass(frozen=True, eq=False)
class SealReanalysis:
    """The result of :func:`reanalyse_seals`.

    Attributes
    ----------
    table_2
        The paper's estimates beside ours.
    analyses
        N and the number recycled under each analysis without ages, beside the true number recycled.
        The columns that begin with ``p_`` are predictive p-values.
    brand_aware
        Every estimate of the model without ages that uses all the brands.
    subsamples
        The fits behind the rows of ``analyses`` that average over random subsamples of brands.
    trial
        Analyses that are given the facts of the fieldwork, against the true 6,342 seals.
    """

    table_2: pd.DataFrame
    analyses: pd.DataFrame
    brand_aware: pd.DataFrame
    subsamples: pd.DataFrame
    sensitivity: Sensitivity
    trial: Trial


def _model(name: str, data: TagHistories) -> Model:
    return Model.from_spec(data, shipped("models") / "seals" / f"{name}.toml")


def _table_2(views: dict[str, TagHistories]) -> pd.DataFrame:
    table = pd.DataFrame({"parameter": TABLE_2_ROWS})
    for view, printed in TABLE_2.items():
        ours = fit_mle(_model("paper", views[view])).summary()
        table[f"{view}_paper"] = printed
        table[f"{view}_ours"] = ours.estimate[list(TABLE_2_ROWS)].to_numpy()
    return table


def _best(model: Model, **candidates: tuple[str, ...]) -> Model:
    """The candidate with the lowest AICc, on the data that the model is given and nothing else."""
    variants = [
        model.replace(None, **dict(zip(candidates, chosen, strict=True)))
        for chosen in product(*candidates.values())
    ]
    return variants[int(compare_models({str(i): v for i, v in enumerate(variants)}).table.index[0])]


def _totals(estimates: pd.DataFrame) -> dict[str, float]:
    """N and the number recycled, with their limits. What a summary lacks is NaN."""
    return {
        f"{name}{suffix}": estimates[column].get(name, np.nan)
        for name in ("N", "recycled")
        for suffix, column in (("", "estimate"), ("_lower", "lower"), ("_upper", "upper"))
    }


def _sampled(
    model: Model, settings: nuts.Settings, seed: int, recycled: int | None
) -> tuple[dict[str, Any], pd.DataFrame]:
    """A posterior's row in the table of analyses, and all of its estimates."""
    posterior = nuts.sample(model, settings, seed)
    estimates, checks = summary(posterior), posterior_checks(model, posterior, seed)
    return _totals(estimates) | {"truly_recycled": recycled} | checks, estimates


def _without_brands(
    views: dict[str, TagHistories], replacement: np.ndarray, seed: int
) -> list[tuple[str, str, Model, int | None]]:
    """The analyses without ages that use no brand: name, data, model and the number recycled."""
    including = views["including"]
    hidden, recycled = hide_marks(views["brand_aware"], replacement, seed=seed)
    known = including.n_records - views["brand_aware"].n_records
    chosen = _best(_model("recycling", hidden), retention=RETENTION_CANDIDATES)
    assumed = _model("recycling_joint_loss", including)
    return [
        ("recycled records removed", "excluding", _model("paper", views["excluding"]), None),
        ("recycling ignored", "including", _model("paper", including), known),
        ("recycling modelled", "including", _model("recycling", including), known),
        ("recycling, joint loss 0.05", "including", assumed, known),
        ("recycling ignored", SEMI, _model("paper", hidden), recycled),
        ("recycling modelled", SEMI, _model("recycling", hidden), recycled),
        (f"recycling, retention {chosen.specification.retention}", SEMI, chosen, recycled),
    ]


def _with_some_brands(
    branded: TagHistories, replacement: np.ndarray, settings: nuts.Settings, seed: int, number: int
) -> list[dict[str, Any]]:
    """The two analyses without ages of one subsample of the brands."""
    rng = np.random.default_rng([seed, number])
    data, recycled = hide_marks(branded, replacement, BRANDS_KEPT, rng)
    base, rows = _model("branded_subsample", data.group_by("marked")), []
    for name, model in (
        ("20% branded", base),
        ("20% branded, entry not shared", base.replace(shared_entry=False)),
    ):
        best = _best(model, retention=RETENTION_CANDIDATES, joint_loss=JOINT_LOSS_CANDIDATES)
        formulas = {n: getattr(best.specification, n) for n in ("retention", "joint_loss")}
        numbers, _ = _sampled(best, settings, seed, recycled)
        rows.append({"analysis": name, "data": SEMI, "subsample": number, **formulas, **numbers})
    return rows


def reanalyse_seals(
    path: PathLike | None = None,
    *,
    subsamples: int = 10,
    seed: int = 1,
    workers: int | None = None,
    progress: Callable[[str], object] = lambda _: None,
    **sampling: Any,
) -> SealReanalysis:
    """Run every analysis of the elephant seals.

    ``workers`` is the number of processes, by default one a core. Further arguments go to
    :meth:`Model.sample`.
    """
    subsamples = whole_number(subsamples, "subsamples", 1)
    sampling = sampling if workers is None else {"cores": workers} | sampling
    views = {view: elephant_seals(path, view) for view in VIEWS}
    branded, settings = views["brand_aware"], nuts.Settings.of(sampling)
    warn(doubts_of(branded.design.doubts))
    replacement = replacement_retention(branded)

    progress("brands used (brand_aware)")
    # Joint loss is weakly informed in the 1993 cohort, nearly all of which had one tag.
    longer = replace(settings, draws=4 * settings.draws)
    numbers, brand_aware = _sampled(_model("brand_aware", branded), longer, seed, None)
    analyses = [{"analysis": "brands used", "data": "brand_aware"} | numbers]
    for name, view, model, recycled in _without_brands(views, replacement, seed):
        progress(f"{name} ({view})")
        numbers, _ = _sampled(model, settings, seed, recycled)
        analyses.append({"analysis": name, "data": view} | numbers)

    progress(f"20% of brands kept, without ages ({SEMI}): {subsamples} subsample(s)")
    one_core = replace(settings, cores=1)
    jobs = [(branded, replacement, one_core, seed, n) for n in range(1, subsamples + 1)]
    each = pd.DataFrame(chain.from_iterable(in_order(_with_some_brands, jobs, workers)))
    how = dict.fromkeys(numbers, "mean") | DIAGNOSTICS
    means = each.groupby(["analysis", "data"]).agg(how).reset_index()
    table = pd.concat([pd.DataFrame(analyses), means], ignore_index=True)
    for frame in (table, each):
        frame["recycled_error"] = frame.recycled / frame.truly_recycled - 1

    progress("sensitivity to the priors")
    varied = sensitivity(_model("recycling", views["including"]), seed=seed, **sampling)
    trial = run_trial(
        Subjects(branded, ELEPHANT_SEALS, seed),
        (*DESIGNS, PUPS_NOTED),
        subsamples,
        method="both",
        sampling=sampled_designs(sampling),
        workers=workers,
        progress=progress,
    )
    return SealReanalysis(_table_2(views), table, brand_aware, each, varied, trial)
