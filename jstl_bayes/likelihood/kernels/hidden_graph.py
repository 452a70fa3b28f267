"""What the linkage with hidden states works on. ``hidden_saddle`` explains the symbols."""

from typing import Any, NamedTuple

import numpy as np

from jstl_bayes.arrays import Floats, Ints
from jstl_bayes.likelihood.compiling import kernel, leaf
from jstl_bayes.likelihood.kernels import layout
from jstl_bayes.likelihood.kernels.layout import part, rows_of_group


class Weights(NamedTuple):
    """The probabilities that the linkage depends on, or the derivatives by them."""

    new: Floats  # (term,)
    odds: Floats  # (term,)
    rest: Floats  # (fate,)
    chance: Floats  # (link,)


class Graph(NamedTuple):
    """How one group's records can be joined. Each ``first_`` array ends with the total."""

    counts: Floats  # (kind,) y
    first_term: Ints  # (kind + 1,)
    supply_of: Ints  # (term,) its unknown x, or 2 n, which stays 0, if no link reaches it
    fate: Ints  # (term,)
    first_link: Ints  # (fate + 1,)
    tilt_of: Ints  # (link,) its unknown t
    kind_of: Ints  # (term,)
    first_use: Ints  # (fate + 1,)
    uses: Ints  # the terms that have each fate
    first_unknown: Ints  # (fate + 1,)
    unknowns: Ints  # those that the kinds with each fate depend on, in order
    starts: Floats  # (n,) the records that could start at each junction


class Saddle(NamedTuple):
    point: Floats  # (2 n + 1,) the unknowns
    slopes: Floats  # (2 n + 1,) of sum(y log f), by each unknown
    onward: Floats  # (fate,) rest + sum(chance t)
    reaching: Floats  # (fate,) the slope of sum(y log f) by ``onward``
    opening: Floats  # (term,) new + odds x
    totals: Floats  # (kind,) f
    factor: Floats  # (2 n, 2 n) L and U of -S'', with its rows for x put first


@kernel
def _positions(column: Floats, offset: float, last: int) -> Any:
    """A column of positions, with one more at the end."""
    out = np.empty(len(column) + 1, dtype=np.uint32)
    for i in range(len(column)):
        out[i] = offset + column[i]
    out[len(column)] = last
    return out


@kernel
def _copied(column: Floats) -> Floats:
    out = np.empty(len(column))
    for i in range(len(column)):
        out[i] = column[i]
    return out


@kernel
def _at_nodes(nodes: Floats, values: Floats) -> Floats:
    out = np.empty(len(nodes))
    for i in range(len(nodes)):
        out[i] = values[np.uint32(nodes[i])]
    return out


@kernel
def graph_of(packed: Floats, group: int) -> Graph:
    kinds = rows_of_group(part(packed, layout.KINDS), group)
    terms = rows_of_group(part(packed, layout.TERMS), group)
    fates = rows_of_group(part(packed, layout.FATES), group)
    links = rows_of_group(part(packed, layout.LINKS), group)
    unknowns = rows_of_group(part(packed, layout.UNKNOWNS), group)
    junctions = rows_of_group(part(packed, layout.JUNCTIONS), group)
    return Graph(
        _copied(kinds[:, layout.COUNT]),
        _positions(kinds[:, layout.FIRST_TERM], 0.0, len(terms)),
        _positions(terms[:, layout.JUNCTION], 1.0 * len(junctions), len(terms)),
        _positions(terms[:, layout.FATE], 0.0, len(fates)),
        _positions(fates[:, layout.FIRST_LINK], 0.0, len(links)),
        _positions(links[:, layout.JUNCTION], 0.0, len(junctions)),
        _positions(terms[:, layout.KIND], 0.0, len(kinds)),
        _positions(fates[:, layout.FIRST_USE], 0.0, len(terms)),
        _positions(terms[:, layout.BY_FATE], 0.0, len(terms)),
        _positions(fates[:, layout.FIRST_UNKNOWN], 0.0, len(unknowns)),
        _positions(unknowns[:, layout.POSITION], 0.0, len(unknowns)),
        _copied(junctions[:, layout.COUNT]),
    )


@kernel
def weights_of(packed: Floats, group: int, values: Floats) -> Weights:
    terms = rows_of_group(part(packed, layout.TERMS), group)
    fates = rows_of_group(part(packed, layout.FATES), group)
    links = rows_of_group(part(packed, layout.LINKS), group)
    return Weights(
        _at_nodes(terms[:, layout.NEW], values),
        _at_nodes(terms[:, layout.ODDS], values),
        _at_nodes(fates[:, layout.UNLINKED], values),
        _at_nodes(links[:, layout.CHANCE], values),
    )


@leaf
def partner(unknown: int, n: int) -> int:
    """The supply at a tilt's junction, or the tilt at a supply's."""
    return unknown + n if unknown < n else unknown - n
