"""A trace plot that stays readable however many values a model has."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from xarray import DataTree

from jstl_bayes.analysis.fit import Fit
from jstl_bayes.arrays import Floats
from jstl_bayes.errors import InputError, listed
from jstl_bayes.inference.bayes import convergence
from jstl_bayes.inference.bayes.posterior import quantities_of, stored
from jstl_bayes.inference.estimates import FOLLOWING, RESTATED, Key, flatten, keys_of
from jstl_bayes.inference.mle.delta_method import is_probability
from jstl_bayes.report.plots import colours
from jstl_bayes.report.plots.style import axes, limit_to_proportions, literal


def _candidates(keys: list[Key], varies: Any, names: str | Sequence[str] | None) -> list[int]:
    """The rows that were asked for, or else all that vary and do not restate others."""
    if names is None:
        return [
            i
            for i, key in enumerate(keys)
            if varies[i] and key.parameter not in RESTATED + FOLLOWING
        ]
    rows: list[int] = []
    for name in [names] if isinstance(names, str) else names:
        found = [i for i, key in enumerate(keys) if name in (key.parameter, key.label)]
        if not found:
            known = listed(dict.fromkeys(key.parameter for key in keys), 30)
            raise InputError(
                f"This posterior has no {name!r}. Give a row of jb.summary, or one of {known}."
            )
        rows += found
    return list(dict.fromkeys(rows))


def _rhat(draws: Floats) -> float:
    """Of draws (chain, draw). A lone chain is judged by its halves, and a constant gives NaN."""
    if len(draws) == 1:
        draws = draws[0, : draws.size // 2 * 2].reshape(2, -1)
    if draws.shape[1] < 4 or np.ptp(draws) == 0:
        return np.nan
    with np.errstate(all="ignore"):
        return convergence.rhat(draws)


def _most_telling(keys: list[Key], rhats: dict[int, float], most: int) -> list[int]:
    """N, then the worst row of each parameter, then the worst of the others."""
    worst_first = sorted(rhats, key=lambda row: -np.nan_to_num(rhats[row]))
    worst_of = {keys[row].parameter: row for row in reversed(worst_first)}
    ranked = sorted(
        worst_first, key=lambda row: (keys[row].label != "N", row not in worst_of.values())
    )
    return sorted(ranked[:most], key=lambda row: (keys[row].label != "N", row))


def _panels(count: int) -> Any:
    import matplotlib.pyplot as plt

    columns = 1 if count < 4 else 2
    rows = -(-count // columns)
    figure = plt.figure(figsize=(4.8 * columns + 1.6, 0.7 + 1.5 * rows), layout="constrained")
    return np.array([figure.add_subplot(rows, columns, i + 1) for i in range(count)])


def _draw(
    ax: Any, draws: Floats, diverged: Any, title: str, recycling: bool, is_proportion: bool
) -> None:
    for values, colour in zip(draws, colours.of_model(recycling, len(draws)), strict=True):
        ax.plot(values, color=colour, linewidth=0.5, alpha=0.8)
    if diverged.any():
        ax.plot(np.nonzero(diverged)[1], draws[diverged], "x", color=colours.KNOWN, markersize=4)
    if is_proportion:
        limit_to_proportions(ax, "y")
    ax.set_title(title, loc="left", fontsize="medium")
    ax.set_xlabel("draw")


def trace(
    posterior: DataTree | Fit,
    names: str | Sequence[str] | None = None,
    *,
    most: int = 12,
    ax: Any = None,
) -> Any:
    """Each chain's draws in a shade of its own, with a cross at each divergence.

    ``names`` are parameters, such as ``"phi"``, or rows of :func:`summary`, such as ``"p[3]"``.
    Where there are more values than ``most``, it shows N and, of each parameter, the values whose
    chains agree least. ``ax`` is an array of axes to use in place of ``most`` new ones. The axes
    that were drawn on are returned.
    """
    tree: Any = posterior.posterior if isinstance(posterior, Fit) else posterior
    quantities, labels = quantities_of(tree)
    keys, sizes = list(keys_of(quantities, labels)), tree["posterior"].sizes
    draws = flatten(quantities).T.reshape(len(keys), sizes["chain"], sizes["draw"])
    rows = _candidates(keys, np.ptp(draws, axis=(1, 2)) > 0, names)
    most = most if ax is None else np.size(ax)
    if most < 1 or not rows:
        raise InputError("A trace plot needs at least one panel, and a value to show in it.")
    rhats = {row: _rhat(draws[row]) for row in rows}
    shown = _most_telling(keys, rhats, most) if len(rows) > most else rows
    diverged = np.asarray(tree.get("sample_stats", {}).get("diverging", False), dtype=bool)

    panels = _panels(len(shown)) if ax is None else np.ravel(ax)[: len(shown)]
    simulated = " (simulated data)" * stored(tree, "simulated")
    design = posterior.model.design if isinstance(posterior, Fit) else None
    recycling = any(key.parameter == "recycled" for key in keys)
    for panel, row in zip(panels, shown, strict=True):
        rhat = "" if np.isnan(rhats[row]) else f", R-hat {rhats[row]:.3f}"
        title = literal(keys[row].shown(design)) + rhat + simulated * (ax is not None)
        _draw(axes(panel), draws[row], diverged, title, recycling, is_probability(keys[row]))
    if ax is None:
        part = f" of {len(shown)} of the {len(rows)} values" * (len(shown) < len(rows))
        panels[0].figure.suptitle(f"Traces{part}{simulated}", fontsize="medium")
    return panels
