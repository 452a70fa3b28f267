"""The elephant seals reanalysed, with their brands as the ground truth for recycling."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from xarray import DataTree

from jstl_bayes.checks.comparison import compare_models
from jstl_bayes.checks.sensitivity import Sensitivity, sensitivity
from jstl_bayes.datasets.seals import VIEWS, elephant_seals
from jstl_bayes.datasets.shipped import shipped
from jstl_bayes.errors import InputError
from jstl_bayes.files import PathLike
from jstl_bayes.histories.records import TagHistories
from jstl_bayes.inference.bayes import nuts
from jstl_bayes.inference.bayes.posterior import stored, summary
from jstl_bayes.inference.mle.fitting import fit_mle
from jstl_bayes.inference.model import Model
from jstl_bayes.simulation.hidden_marks import hide_marks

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
        N and the number recycled under each analysis, beside the true number recycled.
    brand_aware
        Every estimate of the model that uses all the brands.
    subsamples
        The fits behind the rows of ``analyses`` that average over random subsamples of brands.
    """

    table_2: pd.DataFrame
    analyses: pd.DataFrame
    brand_aware: pd.DataFrame
    subsamples: pd.DataFrame
    sensitivity: Sensitivity


def _model(name: str, data: TagHistories) -> Model:
    return Model.from_spec(data, shipped("models") / "seals" / f"{name}.toml")


def _table_2(views: dict[str, TagHistories]) -> pd.DataFrame:
    table = pd.DataFrame({"parameter": TABLE_2_ROWS})
    for view, printed in TABLE_2.items():
        ours = fit_mle(_model("paper", views[view])).summary()
        table[f"{view}_paper"] = printed
        table[f"{view}_ours"] = ours.estimate[list(TABLE_2_ROWS)].to_numpy()
    return table


def replacement_retention(branded: TagHistories) -> np.ndarray:
    """The chance that a lone tag stays on, by its age."""
    rates = fit_mle(_model("loss_by_age", branded)).summary()
    kept, joint = (
        rates.estimate[rates.parameter == name].to_numpy() for name in ("retention", "joint_loss")
    )
    return kept * (1 - joint)


def _best(model: Model, **candidates: tuple[str, ...]) -> Model:
    """The candidate with the lowest AICc, on the data that the model is given and nothing else."""
    variants = [
        model.replace(None, **dict(zip(candidates, chosen, strict=True)))
        for chosen in product(*candidates.values())
    ]
    return variants[int(compare_models({str(i): v for i, v in enumerate(variants)}).table.index[0])]


def _numbers(posterior: DataTree, recycled: int | None) -> dict[str, Any]:
    rows, found = summary(posterior), stored(posterior, "diagnostics")
    numbers = {
        f"{name}{suffix}": rows[column].get(name, np.nan)
        for name in ("N", "recycled")
        for suffix, column in (("", "estimate"), ("_lower", "lower"), ("_upper", "upper"))
    }
    return numbers | {
        "truly_recycled": recycled,
        "max_rhat": found["max_rhat"],
        "divergences": found["divergences"],
    }


def reanalyse_seals(
    path: PathLike | None = None,
    *,
    subsamples: int = 10,
    seed: int = 1,
    progress: Callable[[str], object] = lambda _: None,
    **sampling: Any,
) -> SealReanalysis:
    """Run every analysis of the seals. Further arguments go to :meth:`Model.sample`."""
    if subsamples < 1:
        raise InputError("At least one subsample is needed.")
    views = {view: elephant_seals(path, view) for view in VIEWS}
    branded, settings = views["brand_aware"], nuts.Settings.of(sampling)
    replacement = replacement_retention(branded)
    hidden, hidden_recycled = hide_marks(branded, replacement, seed=seed)
    known = views["including"].n_records - branded.n_records
    chosen = _best(_model("recycling", hidden), retention=RETENTION_CANDIDATES)
    analyses, posteriors = [], {}
    for name, view, model, recycled in (
        ("brands used", "brand_aware", _model("brand_aware", branded), None),
        ("recycled records removed", "excluding", _model("paper", views["excluding"]), None),
        ("recycling ignored", "including", _model("paper", views["including"]), known),
        ("recycling modelled", "including", _model("recycling", views["including"]), known),
        (
            "recycling, joint loss 0.05",
            "including",
            _model("recycling_joint_loss", views["including"]),
            known,
        ),
        ("recycling ignored", SEMI, _model("paper", hidden), hidden_recycled),
        ("recycling modelled", SEMI, _model("recycling", hidden), hidden_recycled),
        (f"recycling, retention {chosen.specification.retention}", SEMI, chosen, hidden_recycled),
    ):
        progress(f"{name} ({view})")
        # Joint loss is weakly informed in the 1993 cohort, nearly all of which had one tag.
        draws = settings.draws * (4 if view == "brand_aware" else 1)
        posteriors[name] = nuts.sample(model, replace(settings, draws=draws), seed)
        analyses.append({"analysis": name, "data": view} | _numbers(posteriors[name], recycled))

    fits = []
    for number in range(1, subsamples + 1):
        progress(f"20% of brands kept ({SEMI}): subsample {number} of {subsamples}")
        data, recycled = hide_marks(
            branded, replacement, BRANDS_KEPT, np.random.default_rng([seed, number])
        )
        base = _model("branded_subsample", data.group_by("marked"))
        for name, model in (
            ("20% branded", base),
            ("20% branded, entry not shared", base.replace(shared_entry=False)),
        ):
            best = _best(model, retention=RETENTION_CANDIDATES, joint_loss=JOINT_LOSS_CANDIDATES)
            formulas = {n: getattr(best.specification, n) for n in ("retention", "joint_loss")}
            numbers = _numbers(nuts.sample(best, settings, seed), recycled)
            fits.append(
                {"analysis": name, "data": SEMI, "subsample": number, **formulas, **numbers}
            )
    each = pd.DataFrame(fits)
    how = dict.fromkeys(numbers, "mean") | {"max_rhat": "max", "divergences": "sum"}
    means = each.groupby(["analysis", "data"]).agg(how).reset_index()
    table = pd.concat([pd.DataFrame(analyses), means], ignore_index=True)
    for frame in (table, each):
        frame["recycled_error"] = frame.recycled / frame.truly_recycled - 1

    progress("sensitivity to the priors")
    varied = sensitivity(_model("recycling", views["including"]), seed=seed, **sampling)
    return SealReanalysis(_table_2(views), table, summary(posteriors["brands used"]), each, varied)
