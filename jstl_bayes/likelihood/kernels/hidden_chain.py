"""A Markov chain on which record continues which, for small studies with hidden states.

Records that are joined make one animal, whose weight sums over the states that it can have had. A
move gives one record another predecessor, or none. If that predecessor already had a successor,
the two records exchange. No approximation enters, so the chain also checks the Laplace form.
"""

from typing import NamedTuple

import numpy as np

from jstl_bayes.arrays import Floats, Ints
from jstl_bayes.likelihood.compiling import MATRIX, VECTOR, Entry, kernel, leaf
from jstl_bayes.likelihood.kernels.hidden_graph import Graph, Weights, graph_of, weights_of
from jstl_bayes.likelihood.kernels.jstl import event_values
from jstl_bayes.likelihood.kernels.link_chain import Generator

SWEEPS, OPENING_SWEEPS = 30, 500
NONE = -1
ALMOST_NEVER = 1e-30  # lets the chain start with no links, even where some are certain

KIND, FIRST, LAST, CANDIDATES = range(4)
"""The columns of ``records``, which is sorted by LAST. The first CANDIDATES could precede it."""


class Chain(NamedTuple):
    records: Ints  # (record, 4)
    before: Ints  # (record,) its predecessor, or NONE
    after: Ints  # (record,) its successor, or NONE
    chances: Floats  # (fate, 2 n + 1) of a link to the junction of each supply
    carried: Floats  # (2, term) room for the weight of each state of a record, and of the next


@leaf
def _animal_weight(graph: Graph, weights: Weights, chain: Chain, record: int) -> float:
    """The expected number of animals with this record, and with those that are joined to it."""
    if record == NONE:
        return 1.0
    while chain.before[record] != NONE:
        record = chain.before[record]
    kind, now = chain.records[record, KIND], 0
    terms = range(graph.first_term[kind], graph.first_term[kind + 1])
    for term in terms:
        chain.carried[now, term] = weights.new[term] + ALMOST_NEVER * weights.odds[term]
    while chain.after[record] != NONE:
        record = chain.after[record]
        kind, earlier = chain.records[record, KIND], terms
        terms = range(graph.first_term[kind], graph.first_term[kind + 1])
        for term in terms:
            total = 0.0
            for old in earlier:
                total += (
                    chain.carried[now, old] * chain.chances[graph.fate[old], graph.supply_of[term]]
                )
            chain.carried[1 - now, term] = total * weights.odds[term]
        now = 1 - now
    total = 0.0
    for term in terms:
        total += chain.carried[now, term] * (weights.rest[graph.fate[term]] + ALMOST_NEVER)
    return total


@leaf
def _join(chain: Chain, earlier: int, later: int) -> None:
    if earlier != NONE:
        chain.after[earlier] = later
    if later != NONE:
        chain.before[later] = earlier


@leaf
def _move(
    graph: Graph, weights: Weights, chain: Chain, record: int, choice: float, accept: float
) -> None:
    """One Metropolis move for a record's predecessor. The last two arguments are uniform draws."""
    records, candidates = chain.records, chain.records[record, CANDIDATES]
    old = chain.before[record]
    new = NONE if choice < 0.5 else int((2.0 * choice - 1.0) * candidates)
    rival = NONE if new == NONE else chain.after[new]
    if new == old or (NONE not in (old, rival) and records[old, LAST] >= records[rival, FIRST]):
        return
    if new == NONE:
        reverse = 1.0 / candidates
    elif old == NONE:
        reverse = candidates / (1.0 if rival == NONE else records[rival, CANDIDATES])
    else:
        reverse = 1.0
    was = _animal_weight(graph, weights, chain, record) * _animal_weight(graph, weights, chain, new)
    _join(chain, old, rival)
    _join(chain, new, record)
    other = rival if old == NONE else old
    now = _animal_weight(graph, weights, chain, record) * _animal_weight(
        graph, weights, chain, other
    )
    if accept * was >= now * reverse:
        _join(chain, new, rival)
        _join(chain, old, record)


@kernel
def _draw_predecessors(
    draws: Floats, packed: Floats, group: int, records: Ints, rng: Generator
) -> Ints:
    """(draw, record): each record's predecessor. The chain runs on from one draw to the next."""
    graph = graph_of(packed, group)
    n, size = len(graph.starts), len(records)
    chain = Chain(
        records,
        np.full(size, NONE),
        np.full(size, NONE),
        np.zeros((len(graph.first_link) - 1, 2 * n + 1)),
        np.empty((2, len(graph.fate))),
    )
    out = np.empty((len(draws), size), dtype=np.int64)
    for draw in range(len(draws)):
        weights = weights_of(packed, group, event_values(draws[draw], packed))
        for fate in range(len(weights.rest)):
            for link in range(graph.first_link[fate], graph.first_link[fate + 1]):
                chain.chances[fate, n + graph.tilt_of[link]] = weights.chance[link]
        for _ in range(size * (SWEEPS if draw else OPENING_SWEEPS)):
            record = int(rng.random() * size)  # not in turn: a move's reverse can be another's
            if records[record, CANDIDATES]:
                _move(graph, weights, chain, record, rng.random(), rng.random())
        for record in range(size):
            out[draw, record] = chain.before[record]
    return out


draw_predecessors = Entry(_draw_predecessors, MATRIX, VECTOR, "i8", "i8[:, ::1]", "npy_rng")
