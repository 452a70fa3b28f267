"""The latent identities: which records are recycled, and how many animals there were."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from jstl_bayes.arrays import Floats, Ints, Table
from jstl_bayes.errors import InputError
from jstl_bayes.histories.records import TagHistories
from jstl_bayes.inference.derived import Quantity, by_group
from jstl_bayes.likelihood import links
from jstl_bayes.model.structure import Structure

if TYPE_CHECKING:
    import pandas as pd

EFFORT = 2000  # proposals for one exact draw, on average, beyond which the Markov chain is quicker
CHECKED_DRAWS, PARTICLES, HARMLESS_SPREAD = 32, 400, 0.1


class Links(NamedTuple):
    recycled: Floats  # (draw, group, occasion)
    table: Floats  # (class of ends, class of starts within its group): the mean number of links
    exact: float  # the share of tables drawn by rejection, the rest being by the Markov chain


def draw_links(
    model: Structure, parameters: Floats, rng: np.random.Generator, effort: int = EFFORT
) -> Links:
    """Draw the links from their conditional distribution, once for each draw of the parameters."""
    likelihood, design = model.likelihood, model.design
    starts, ends = likelihood.starts, likelihood.ends
    recycled = np.zeros((len(parameters), design.n_groups, design.n_occasions))
    table, n_exact = np.zeros((len(ends), np.bincount(starts["group"], minlength=1).max())), 0
    for g in range(design.n_groups):
        counts, mean, exact = links.draw_links(
            parameters[:, g].copy(), likelihood.packed, g, effort, rng
        )
        np.add.at(recycled[:, g].T, starts["occasion"][starts["group"] == g], counts.T)
        table[ends["group"] == g, : mean.shape[1]] = mean
        n_exact += exact
    return Links(recycled, table, n_exact / (len(parameters) * design.n_groups))


def realised_numbers(
    model: Structure, parameters: Floats, drawn: Links | None, rng: np.random.Generator
) -> dict[str, Quantity]:
    """N = records - recycled + Poisson(expected animals never caught), and the first two terms."""
    seen = np.tile(model.counts.first_captures.sum(axis=1), (len(parameters), 1))
    out = {}
    if drawn:
        seen -= drawn.recycled.sum(axis=-1)
        out = by_group("recycled", (), drawn.recycled.sum(axis=-1)) | by_group(
            "animals_seen", (), seen
        )
        out |= by_group("recycled_by_occasion", ("occasion",), drawn.recycled)
    missed = (model.split(parameters)["births"] - model.likelihood.new_animals(parameters)).sum(
        axis=-1
    )
    return by_group("N", (), seen + rng.poisson(np.clip(missed, 0, 1e18))) | out


def check_saddlepoint(
    model: Structure, parameters: Floats, rng: np.random.Generator
) -> dict[str, Any]:
    """Compare the saddlepoint with an unbiased estimate of the likelihood, over some draws.

    An error that is the same for every draw leaves the posterior unchanged. Its standard deviation
    over the draws, ``spread``, bounds the shift of any posterior mean, in posterior standard
    deviations. Two independent estimates at each draw separate it from Monte Carlo noise.
    """
    chosen = parameters[np.linspace(0, len(parameters) - 1, CHECKED_DRAWS).astype(int)]
    errors = sum(
        links.log_error(
            np.repeat(chosen[:, g], 2, axis=0), model.likelihood.packed, g, PARTICLES, rng
        )
        for g in range(model.design.n_groups)
    )
    pairs = np.reshape(errors, (-1, 2))
    if not np.isfinite(pairs).all():
        return {
            "mean_log_error": None,
            "spread": None,
            "spread_upper": None,
            "verdict": "unchecked",
        }
    products = (pairs - pairs.mean()).prod(axis=1)
    variance, margin = products.mean(), 2 * products.std() / np.sqrt(len(products))
    verdict = "good" if variance + margin < 4 * HARMLESS_SPREAD**2 else "unchecked"
    return {
        "mean_log_error": float(np.log(np.exp(pairs - pairs.max()).mean()) + pairs.max()),
        "spread": float(np.sqrt(max(variance, 0))),
        "spread_upper": float(np.sqrt(max(variance + margin, 0))),
        "verdict": "poor" if variance - margin > HARMLESS_SPREAD**2 else verdict,
    }


def saddlepoint_warning(check: dict[str, Any]) -> list[str]:
    if check["verdict"] == "poor":
        return [
            "The saddlepoint approximation is rough on these data: it may shift estimates by up to "
            f"{check['spread']:.2f} posterior standard deviations. It is worst where few records "
            "start at an occasion, so merging occasions, groups or odds classes helps."
        ]
    return []


def _classes(table: Table, *keys: Ints | Floats) -> Ints:
    """Each row's position in a table of classes, or -1."""
    position = {row[:-1]: i for i, row in enumerate(table.tolist())}
    rows = zip(*(key.tolist() for key in keys), strict=True)
    return np.array([position.get(row, -1) for row in rows], dtype=np.int64)


def record_table(model: Structure, table: Floats, candidates: int) -> "pd.DataFrame":
    """Each row's chance of being recycled, and the earlier rows that it most probably continues."""
    import pandas as pd

    data, likelihood = model.data, model.likelihood
    if not isinstance(data, TagHistories):
        raise InputError("Counts hold no records to name. Fit the histories themselves.")
    starts, ends = likelihood.starts, likelihood.ends
    start_of = _classes(starts, data.group, data.first, data.recycled_odds)
    end_keys = (
        data.group,
        likelihood.cohort(data.first),
        data.last,
        likelihood.side(data.last_tags),
    )
    end_of = np.where(data.lost, -1, _classes(ends, *end_keys))
    ids = data.rows if data.ids is None else data.ids
    members = [np.flatnonzero(end_of == c) for c in range(len(ends))]

    by_class: dict[str, list[Any]] = {"probability_recycled": []}
    for m, (group, _, _, size) in enumerate(starts.tolist()):
        column = m - np.searchsorted(starts["group"], group)
        chances = table[:, column] * (ends["group"] == group) / size
        each = chances / ends["count"]
        ranked = [c for c in np.argsort(-each, kind="stable")[:candidates] if each[c] > 0]
        best = [
            (ids[row], each[c], round(ends["count"][c]))
            for c in ranked
            for row in members[c][:candidates]
        ]
        by_class["probability_recycled"].append(min(chances.sum(), 1.0))
        for rank, found in enumerate([*best, *[(None, 0.0, 0)] * candidates][:candidates], start=1):
            for name, value in zip(("continues", "probability", "as_likely"), found, strict=True):
                by_class.setdefault(f"{name}_{rank}", []).append(value)
    design = model.design
    columns = {
        "row" if data.ids is None else "id": ids,
        "group": np.array(design.groups)[data.group],
        "history": data.text(),
        "freq": data.freq,
        "first_capture": np.array(design.occasions)[data.first],
    }
    for name, values in by_class.items():
        columns[name] = np.array(values, dtype=object if "continues" in name else None)[start_of]
    return pd.DataFrame(columns)
