"""The latent links between records, given the parameters: their moments, and draws of them."""

from typing import Any, NamedTuple

import numpy as np

from jstl_bayes.arrays import Floats, Ints
from jstl_bayes.histories.pieces import Columns, rows_of
from jstl_bayes.likelihood.kernels import links
from jstl_bayes.likelihood.linkage import NO_KIND, CountsLinkage, HiddenLinkage
from jstl_bayes.likelihood.packing import Likelihood

EFFORT = 2000  # proposals for one exact draw, on average, beyond which the Markov chain is quicker
CHAIN_RECORDS = 250  # in a group with hidden states, beyond which links come from their moments
ROUNDED_SD = 3.0  # a count with a larger one is drawn as a rounded normal, and else as a binomial


class Links(NamedTuple):
    """Draws of the links.

    Attributes
    ----------
    recycled : (draw, group, occasion)
    tables
        The mean links, with the names of their dimensions, for :func:`pair_chances`.
    diagnostics
        The shares of the draws that were exact, and that came from moments. A Markov chain gave
        the rest.
    """

    recycled: Floats
    tables: dict[str, tuple[tuple[str, str], Floats]]
    diagnostics: dict[str, float]


def _moments(likelihood: Likelihood, draws: Floats, group: int, member: Any) -> tuple[Floats, ...]:
    from jstl_bayes.likelihood.kernels.hidden_links import link_moments

    return link_moments(draws, likelihood.packed, group, np.array(member, dtype=float, order="C"))


def recycled_moments(likelihood: Likelihood, draws: Floats) -> Floats:
    """(draw, group, 2): the mean and variance of the number recycled, given the data."""
    draws, linkage = np.array(draws, order="C"), likelihood.linkage
    out = np.zeros((len(draws), likelihood.n_groups, 2))
    for group in range(likelihood.n_groups):
        if isinstance(linkage, CountsLinkage):
            out[:, group] = links.recycled_moments(draws, likelihood.packed, group)
        elif n_junctions := (linkage.junctions["group"] == group).sum():
            means, covariances, _, _ = _moments(likelihood, draws, group, np.ones((1, n_junctions)))
            out[:, group] = np.column_stack([means[:, 0], covariances[:, 0, 0]])
    return np.maximum(out, 0.0)


def draw_links(
    likelihood: Likelihood,
    draws: Floats,
    rng: np.random.Generator,
    effort: int = EFFORT,
    chain_records: int = CHAIN_RECORDS,
) -> Links:
    """Draw the links from their conditional distribution, once for each draw of the parameters."""
    draws, linkage = np.array(draws, order="C"), likelihood.linkage
    if isinstance(linkage, CountsLinkage):
        return _counted_links(likelihood, linkage, draws, rng, effort)
    return _hidden_links(likelihood, linkage, draws, rng, chain_records)


def _counted_links(
    likelihood: Likelihood,
    linkage: CountsLinkage,
    draws: Floats,
    rng: np.random.Generator,
    effort: int,
) -> Links:
    pieces = likelihood.records.pieces
    starts, end_group = pieces.starts, pieces.ends["group"][linkage.linked]
    recycled = np.zeros((len(draws), likelihood.n_groups, likelihood.n_occasions))
    table, n_exact = np.zeros((len(end_group), np.bincount(starts["group"], minlength=1).max())), 0
    for group in range(likelihood.n_groups):
        counts, mean, exact = links.draw_links(draws, likelihood.packed, group, effort, rng)
        np.add.at(recycled[:, group].T, starts["first"][starts["group"] == group], counts.T)
        table[end_group == group, : mean.shape[1]] = mean
        n_exact += exact
    exact_share = n_exact / (len(draws) * likelihood.n_groups)
    tables = {"mean_links": (("end_class", "start_class"), table)}
    return Links(recycled, tables, {"exact_link_draws": exact_share})


class _GroupLinks(NamedTuple):
    """The chance of a link from one record of a kind to one of another is leaving @ arriving.T."""

    recycled: Floats  # (draw, occasion)
    leaving: Floats  # (kind, route)
    arriving: Floats  # (kind, route)


def _by_chain(
    likelihood: Likelihood, kinds: Columns, draws: Floats, group: int, rng: np.random.Generator
) -> _GroupLinks:
    from jstl_bayes.likelihood.kernels.hidden_chain import NONE, draw_predecessors

    order = np.argsort(kinds["last"], kind="stable")
    kind = np.repeat(order, kinds["count"][order].astype(np.int64))
    first, last = kinds["first"][kind], kinds["last"][kind]
    records = np.column_stack([kind, first, last, np.searchsorted(last, first)])
    before = draw_predecessors(draws, likelihood.packed, group, records, rng)
    draw, record = np.nonzero(before != NONE)
    recycled, pairs = np.zeros((len(draws), likelihood.n_occasions)), np.zeros((len(order),) * 2)
    np.add.at(recycled, (draw, first[record]), 1)
    np.add.at(pairs, (kind[before[draw, record]], kind[record]), 1 / len(draws))
    return _GroupLinks(recycled, pairs / kinds["count"][:, None], np.diag(1 / kinds["count"]))


def _counts_with(
    means: Floats, covariances: Floats, most: Floats, rng: np.random.Generator
) -> Floats:
    """Whole numbers (draw, occasion) from 0 to ``most``, with about these moments."""
    from scipy import stats

    values, vectors = np.linalg.eigh(covariances)
    root = vectors * np.sqrt(np.maximum(values, 0.0))[:, None]
    noise = np.einsum("dij,dj->di", root, rng.normal(size=means.shape))
    means, sd = np.clip(means, 0, most), np.linalg.norm(root, axis=2)
    trials = np.clip(np.round(means**2 / np.maximum(means - sd**2, 1e-300)), np.ceil(means), most)
    level = np.clip(stats.norm.cdf(noise / np.maximum(sd, 1e-300)), 1e-12, 1 - 1e-12)
    level[sd < 1e-9] = rng.random((sd < 1e-9).sum())
    binomial = stats.binom.ppf(level, trials, means / np.maximum(trials, 1))
    return np.clip(np.where(sd > ROUNDED_SD, np.round(means + noise), binomial), 0, most)


def _by_moments(
    likelihood: Likelihood,
    kinds: Columns,
    occasions: Ints,
    draws: Floats,
    group: int,
    rng: np.random.Generator,
) -> _GroupLinks:
    member = occasions == np.arange(likelihood.n_occasions)[:, None]
    means, covariances, leaving, arriving = _moments(likelihood, draws, group, member)
    recycled = _counts_with(means, covariances, likelihood.counts.first_captures[group], rng)
    sources = leaving / np.maximum(leaving.sum(axis=0), 1e-300)
    each = kinds["count"][:, None]
    return _GroupLinks(recycled, sources / each, np.maximum(arriving, 0) / (each * len(draws)))


def _hidden_links(
    likelihood: Likelihood,
    linkage: HiddenLinkage,
    draws: Floats,
    rng: np.random.Generator,
    chain_records: int,
) -> Links:
    from scipy.linalg import block_diag

    recycled = np.zeros((len(draws), likelihood.n_groups, likelihood.n_occasions))
    found, by_moments, junctions = [], [], linkage.junctions
    for group in np.unique(junctions["group"]).tolist():
        kinds = rows_of(linkage.kinds, linkage.kinds["group"] == group)
        by_moments.append(likelihood.counts.first_captures[group].sum() > chain_records)
        if by_moments[-1]:
            occasions = junctions["occasion"][junctions["group"] == group]
            found.append(_by_moments(likelihood, kinds, occasions, draws, group, rng))
        else:
            found.append(_by_chain(likelihood, kinds, draws, group, rng))
        recycled[:, group] = found[-1].recycled
    no_kind = np.zeros((1, 1))
    assert NO_KIND == -1, "the last row stands for records of no kind"
    leaving = block_diag(*(each.leaving for each in found), no_kind)[linkage.kind_of_end]
    arriving = block_diag(*(each.arriving for each in found), no_kind)[linkage.kind_of_start]
    tables = {
        "leaving": (("end_class", "route"), leaving),
        "arriving": (("start_class", "route"), arriving),
    }
    shares = {
        "exact_link_draws": float(not found),
        "moment_link_draws": float(np.mean(by_moments or 0)),
    }
    return Links(recycled, tables, shares)


def pair_chances(likelihood: Likelihood, tables: dict[str, Floats]) -> tuple[Floats, Floats]:
    """Two tables whose product, leaving @ arriving.T, is the chance of a link from one record of
    each class of ends to one of each class of starts."""
    linkage, pieces = likelihood.linkage, likelihood.records.pieces
    if not isinstance(linkage, CountsLinkage):
        return tables["leaving"], tables["arriving"]
    starts, ends = pieces.starts, pieces.ends
    column = np.arange(len(starts["group"])) - np.searchsorted(starts["group"], starts["group"])
    leaving = np.zeros((len(ends["group"]), len(column)))
    leaving[linkage.linked] = tables["mean_links"][:, column]
    leaving *= (ends["group"][:, None] == starts["group"]) / ends["count"][:, None]
    return leaving, np.diag(1 / starts["count"])
