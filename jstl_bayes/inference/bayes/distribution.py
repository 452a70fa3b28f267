"""The likelihood as an observed distribution, for use in any PyMC model."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.graph import Variable

from jstl_bayes.documents import check_keys
from jstl_bayes.errors import InputError, listed
from jstl_bayes.histories.axes import ARGUMENT_OF, AXES, arrange, axis_sizes, default_dims
from jstl_bayes.histories.counts import Counts
from jstl_bayes.histories.records import TagHistories
from jstl_bayes.inference.bayes.observed import observe
from jstl_bayes.likelihood.packing import Likelihood
from jstl_bayes.likelihood.parameters import ParameterLayout
from jstl_bayes.model.noted import read_noted
from jstl_bayes.model.specification import SHARES, Specification

_RATE_OF = {argument: rate for rate, argument in ARGUMENT_OF.items()}

type Dims = Mapping[str, str | Sequence[str]]


def _as_tensor(name: str, value: Any, dims: Any, sizes: Mapping[str, int]) -> Any:
    """A tensor whose shape is known. A length that PyTensor does not know must be the full one."""
    tensor = pt.cast(pt.as_tensor(value), "float64")
    if name == "joint_loss" and dims is None and tensor.type.shape[3:] == (1,):
        tensor = tensor[..., 0]
    named = default_dims(name, tensor.ndim) if dims is None else np.atleast_1d(dims).tolist()
    full = [sizes.get(dim, 1) for dim in named] + [1] * tensor.ndim
    shape = [full[i] if known is None else known for i, known in enumerate(tensor.type.shape)]
    return pt.specify_shape(tensor, shape) if shape else tensor


def _adding_to_one(name: str, shares: Any, index: np.ndarray, n_classes: int) -> Any:
    """The flat shares, or NaN, which has no likelihood, wherever they do not add to 1."""
    if index.shape[-1] != n_classes:
        raise InputError(f"{name} needs a share for each of its {n_classes} classes.")
    return pt.switch(pt.all(abs(shares[index].sum(axis=-1) - 1) < 1e-6), shares, np.nan)


def _arranged(
    values: Mapping[str, Any], dims: Dims, sizes: Mapping[str, int]
) -> tuple[ParameterLayout, Any]:
    """The layout of these arguments, and the vector of them. Plain numbers are fixed values."""
    index, parts, fixed, start = {}, [], [], 0
    for name, value in values.items():
        tensor = _as_tensor(name, value, dims.get(name), sizes)
        size = int(np.prod(tensor.type.shape))
        own = arrange(name, np.arange(size).reshape(tensor.type.shape), dims.get(name), sizes)
        is_numbers = not isinstance(value, Variable) and np.asarray(value).dtype != object
        fixed.append(np.ravel(value).astype(float) if is_numbers else np.full(size, np.nan))
        flat = tensor.reshape((size,))
        if name in SHARES:
            if is_numbers and not np.allclose(fixed[-1][own].sum(axis=-1), 1):
                raise InputError(f"The shares in {name} must add to 1, not be {value}.")
            flat = _adding_to_one(name, flat, own, sizes[AXES[name][-1]])
        if name == "births":
            own = np.broadcast_to(own, (sizes["group"], sizes["occasion"]))
        index[name], start = start + own, start + size
        parts.append(flat)
    return ParameterLayout(sizes, index, np.concatenate(fixed)), pt.concatenate(parts)


def _by_level(name: str, shares: Any, levels: Sequence[str], needed: bool) -> Any:
    if shares is None and needed:
        raise InputError(f"evidence needs {name}: a chance for each of {listed(levels)}.")
    if shares is not None and not levels:
        raise InputError(f"{name} needs evidence, the name of the column that it describes.")
    if not isinstance(shares, Mapping):
        return np.full(len(levels) or 1, 1 / (len(levels) or 1)) if shares is None else shares
    if set(shares) != set(levels):
        raise InputError(f"{name} must give a chance for each of {listed(levels)}, and no other.")
    return pt.stack([pt.cast(pt.as_tensor(shares[level]), "float64") for level in levels], axis=-1)


def _ages(name: str, shares: Any, age_classes: int) -> Any:
    if isinstance(shares, str) and shares in ("youngest", "oldest"):
        return np.eye(age_classes)[0 if shares == "youngest" else -1]
    if isinstance(shares, str) or (shares is None and age_classes > 1):
        raise InputError(f"With age classes, give {name} as shares, 'youngest' or 'oldest'.")
    return 1.0 if shares is None else shares


def _n_classes(shares: Any) -> int:
    classes = pt.atleast_1d(pt.as_tensor(shares)).type.shape[-1]
    return int(pt.as_tensor(shares).shape[-1].eval()) if classes is None else classes


def JSTL(
    name: str,
    *,
    phi: Any,
    p: Any,
    births: Any = None,
    observed: TagHistories | Counts,
    retention: Any = 1.0,
    joint_loss: Any = 0.0,
    recycling: bool = False,
    unrecognised: Any = None,
    dims: Dims | None = None,
    mixture_share: Any = None,
    age_classes: int = 1,
    initial_ages: Any = None,
    known_age: str | None = None,
    entry_age: int | None = None,
    evidence: str | None = None,
    evidence_new: Any = None,
    evidence_recycled: Any = None,
    entrant_ages: Any = "youngest",
    leave: Any = None,
    stay_away: Any = None,
    transients: Any = 0.0,
    resight: Any = 0.0,
    since_classes: int = 2,
    marks_visible: bool = False,
    survival_only: bool = False,
) -> Any:
    """Attach the Jolly-Seber tag-loss likelihood to the current PyMC model.

    Every argument broadcasts from the right, so one that varies by group alone is written
    ``phi[:, None]``. Or name its axes in ``dims``.

    The variable's value is a vector of counts, labelled along ``<name>_statistic``: the new
    records (unless ``survival_only``), the m-array, and the recaptures with one tag or two. PyMC's
    predictive sampling simulates a whole study for each draw, and gives the same counts of it. The
    likelihood is that of the histories, which say more than these counts do.

    Parameters
    ----------
    phi : (group, interval)
        Survival per unit of time.
    p, births : (group, occasion)
        Capture probability, and the expected number of animals first present at each occasion.
    retention : (group, interval), (group, cohort, interval) or (group, cohort, interval, tag)
        The chance that one tag stays on for a unit of time. Cohorts run over the first k - 1
        occasions, and elements with interval < cohort play no part.
    joint_loss : (group, interval) or (group, cohort, interval)
        The chance that every tag goes at once in a unit of time.
    recycling
        Whether to sum over which records are recycled.
    unrecognised : (group,)
        The chance that a tagless animal is taken for new. It is 1 by default under recycling.
    observed
        From :func:`read_histories`.
    dims
        The names of an argument's axes, as in ``{"phi": "animal_age", "p": ("mixture",
        "occasion")}``. Every rate can have ``mixture`` and ``animal_age``, retention and joint loss
        can have ``replacement``, and retention can have ``last_tag``. phi, p, leave, stay_away
        and resight can have ``since``, and p can have ``visit`` and ``recapture``.
    mixture_share : (group, mixture)
        The shares of two or three hidden classes. Your priors must put the classes in order.
    age_classes, known_age, entry_age, evidence
        As for :class:`Model`.
    initial_ages, entrant_ages : (group, animal_age)
        The shares of each age at the first occasion and among later entrants, or ``"youngest"``
        or ``"oldest"``.
    evidence_new, evidence_recycled : (group, level)
        The chance of each level of the evidence, in sorted order or as a mapping from level.
    leave, stay_away : (group, interval)
        Temporary emigration. Give both, or give ``stay_away="leave"`` for random emigration.
    transients, resight : (group, occasion)
    since_classes, marks_visible, survival_only
        As for :class:`Model`. With ``survival_only``, leave out ``births``.
    """
    if not isinstance(observed, TagHistories | Counts):
        raise InputError("observed must be the result of jb.read_histories(...).")
    if unrecognised is not None and not recycling:
        raise InputError("unrecognised needs recycling=True.")
    if (births is None) != bool(survival_only):
        raise InputError("Give births, or else survival_only=True, which has none.")
    if (leave is None) != (stay_away is None):
        raise InputError("Temporary emigration needs both leave and stay_away.")
    recycling = recycling and not survival_only
    dims = {_RATE_OF.get(name, name): axes for name, axes in (dims or {}).items()}
    check_keys(dims, AXES, "dims")
    mixture, design = 1 if mixture_share is None else _n_classes(mixture_share), observed.design
    states = Specification(
        age_classes=age_classes,
        known_age=known_age,
        entry_age=entry_age,
        mixture=mixture,
        evidence=evidence,
        since_classes=since_classes,
        survival_only=survival_only,
    )
    noted, levels = read_noted(observed, states)
    is_random = isinstance(stay_away, str) and stay_away == "leave"
    values = {
        "phi": phi,
        "p": p,
        "retention": retention,
        "joint_loss": joint_loss,
        "unrecognised": float(recycling) if unrecognised is None else unrecognised,
        "leave": 0.0 if leave is None else leave,
        "stay_away": 0.0 if stay_away is None or is_random else stay_away,
        "transient": transients,
        "resight": resight,
        "mixture_share": 1.0 if mixture_share is None else mixture_share,
        "initial_ages": _ages("initial_ages", initial_ages, age_classes),
        "entrant_ages": _ages("entrant_ages", entrant_ages, age_classes),
        "evidence_new": _by_level("evidence_new", evidence_new, levels, bool(levels)),
        "evidence_recycled": _by_level(
            "evidence_recycled", evidence_recycled, levels, bool(levels and recycling)
        ),
        "births": observed.counts.first_captures if survival_only else births,
    }
    by_since = any("since" in np.atleast_1d(axes) for axes in dims.values())
    classes = (mixture, age_classes, len(levels) or 1, since_classes if by_since else 1)
    sizes = axis_sizes(design.n_groups, design.n_occasions, *classes, max(design.n_visits))
    layout, parameters = _arranged(values, dims, sizes)
    if is_random:
        layout = replace(layout, index={**layout.index, "stay_away": layout.index["leave"]})
    if layout.tags_vary_by("tag") and not design.sides_known:
        raise InputError(f"{design.source} does not say which tag was seen: drop the tag axis.")
    likelihood = Likelihood(observed, layout, recycling, noted, None, marks_visible, survival_only)
    return observe(name, likelihood, parameters, levels)
