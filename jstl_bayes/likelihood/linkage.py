"""The third stage's tables: which records could follow which, arranged for the kernels."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from jstl_bayes.arrays import Bools, Floats, Ints, classes_of
from jstl_bayes.histories.pieces import LOST, joined
from jstl_bayes.likelihood.kernels import layout
from jstl_bayes.likelihood.records import Records, logs_of
from jstl_bayes.likelihood.tape import Logs, Term

NO_KIND = -1

type Tables = dict[int, list[Term | ArrayLike]]
"""The columns of tables of ``packed``. A term stands for its nodes."""


@dataclass(frozen=True, eq=False)
class CountsLinkage:
    """The linkage of animals that have one state. ``linked`` are the ends that it holds."""

    logs: Logs
    tables: Tables = field(default_factory=dict)
    linked: Ints = field(default_factory=lambda: np.empty(0, dtype=np.int64))


def link_counts(records: Records) -> CountsLinkage:
    """With one state a record's start, steps and end are separate factors, so counts suffice."""
    starts, ends = records.pieces.starts, records.pieces.ends
    new, rest, logs = records.new[:, 0], records.rest[:, 0], logs_of(records.steps)
    if not records.recycling:
        return CountsLinkage([*logs, (new, starts["count"]), (rest, ends["count"])])
    is_open = (ends["ending"] != LOST) & (ends["last"] < records.links.shape[-1] - 1)
    linked = np.flatnonzero(is_open)
    about_ends = [ends[name][linked] for name in ("group", "count", "last")]
    tables: Tables = {
        layout.STARTS: [starts["group"], starts["count"], starts["first"], new, records.odds[:, 0]],
        layout.ENDS: [*about_ends, rest[linked], records.links[linked, 0]],
    }
    return CountsLinkage([*logs, (rest, ends["count"] * ~is_open)], tables, linked)


@dataclass(frozen=True, eq=False)
class _Weighed:
    """Records as the hidden linkage takes them, with their steps inside ``new`` and ``odds``."""

    group: Ints
    first: Ints
    count: Floats
    new: Term  # (record, state)
    odds: Term  # (record, state)
    rest: Term  # (record, state)
    links: Term  # (record, state, occasion)
    linked_states: Ints  # (record, state, occasion)

    def junctions(self, possible: Bools, n_groups: int) -> Bools:
        """(group, occasion, state): where a link from one of these records can arrive."""
        record, state, occasion = np.nonzero(self.links.possible & possible[..., None])
        reached = np.zeros((n_groups, *self.links.shape[:0:-1]), dtype=bool)
        reached[self.group[record], occasion, self.linked_states[record, state, occasion]] = True
        return reached


def _whole_records(records: Records, new: Term, odds: Term) -> _Weighed:
    starts = records.pieces.starts
    about = (starts["group"], starts["first"], starts["count"])
    return _Weighed(*about, new, odds, records.rest, records.links, records.linked_states)


def _starts_then_ends(records: Records) -> _Weighed:
    """With one state: each start as a record that cannot go on, and each end as one that is new."""
    tape, starts, ends = records.tape, records.pieces.starts, records.pieces.ends
    both = joined([starts, ends])
    no_links = tape.filled((len(starts["count"]), *records.links.shape[1:]), 0.0)
    links = tape.concatenate([no_links, records.links])
    return _Weighed(
        both["group"],
        both["first"],
        both["count"],
        tape.concatenate([records.new, tape.filled(records.rest.shape, 1.0)]),
        tape.concatenate([records.odds, tape.filled(records.rest.shape, 0.0)]),
        tape.concatenate([tape.filled(records.new.shape, 1.0), records.rest]),
        links,
        np.zeros(links.shape, dtype=np.int64),
    )


def possible_states(records: Records) -> Bools:
    """(record, state): the states in which each whole record can have started, new or recycled."""
    whole, allowed = _whole_records(records, records.new, records.odds), records.steps_possible()
    possible = allowed & records.new.possible
    while True:
        reached = whole.junctions(possible, records.captures.rates.n_groups)
        recycled = allowed & records.odds.possible & reached[whole.group, whole.first]
        if not (recycled & ~possible).any():
            return possible
        possible |= recycled


class HiddenLinkage:
    """The linkage of records whose states are hidden, or whose odds take many values.

    Records that no link can reach or leave are summed over their states and join ``logs``. The
    others are merged into kinds.

    Attributes
    ----------
    kind_of_start, kind_of_end
        The kind that each row of the pieces' starts and ends belongs to, or ``NO_KIND``.
    kinds : group, count, first, last
        ``last`` is the occasion before its first link, or the last occasion if it has none.
    junctions : group, occasion, state
    impossible
        The starts that the model rules out in every state.
    """

    def __init__(self, records: Records) -> None:
        n_starts = len(records.pieces.starts["count"])
        if len(records.states) == 1:
            self.logs, weighed = logs_of(records.steps), _starts_then_ends(records)
        else:
            common, product = records.split_steps(possible_states(records))
            self.logs = logs_of(common)
            weighed = _whole_records(records, records.new * product, records.odds * product)
        started = weighed.new.possible | weighed.odds.possible
        reached = weighed.junctions(started, records.captures.rates.n_groups)
        odds = weighed.odds.where(reached[weighed.group, weighed.first])
        possible = weighed.new.possible | odds.possible
        leaves = (weighed.links.possible.any(axis=-1) & possible).any(axis=1)
        linked = leaves | odds.possible.any(axis=1)
        alone = (weighed.new[~linked] * weighed.rest[~linked]).sum()
        self.logs.append((alone, weighed.count[~linked]))
        self.impossible = np.flatnonzero(~possible[:n_starts].any(axis=1))

        self.junctions = dict(zip(("group", "occasion", "state"), np.nonzero(reached), strict=True))
        self.tables: Tables = {}
        self.kinds: dict[str, np.ndarray] = {}
        kind_of = np.full(len(linked), NO_KIND)
        if linked.any():
            kind_of[linked] = self._arrange(weighed, odds, possible & linked[:, None], reached)
        self.kind_of_start = kind_of[:n_starts]
        self.kind_of_end = kind_of[len(kind_of) - len(records.pieces.ends["count"]) :]

    def _arrange(self, weighed: _Weighed, odds: Term, possible: Bools, reached: Bools) -> Ints:
        """Make the tables for the records that have a possible state. Return their kinds."""
        junction = reached.reshape(len(reached), -1).cumsum(axis=1).reshape(reached.shape) - 1
        n_junctions, k = reached.sum(axis=(1, 2)), reached.shape[1]
        fate, fate_reaches = self._arrange_fates(weighed, possible, junction)
        group = weighed.group
        arrives_by = np.where(
            odds.possible, junction[group, weighed.first], n_junctions[group, None]
        )

        linked = np.flatnonzero(possible.any(axis=1))
        keys = np.hstack([weighed.new.nodes, odds.nodes, arrives_by, fate])[linked]
        example, kind_of = classes_of(group[linked], *keys.T)
        example, count = linked[example], np.bincount(kind_of, weighed.count[linked])
        kind, state = np.nonzero(possible[example])
        term, term_group = (example[kind], state), group[example[kind]]

        depends = np.zeros((len(example), 2 * n_junctions.max() + 1), dtype=bool)
        np.logical_or.at(depends[:, : fate_reaches.shape[1]], kind, fate_reaches[fate[term]])
        recycled = np.flatnonzero(odds.possible[term])
        at_junction = (term_group[recycled], arrives_by[term][recycled])
        depends[kind[recycled], n_junctions[at_junction[0]] + at_junction[1]] = True
        owner, unknown = np.nonzero(depends)
        starting = np.zeros((len(reached), n_junctions.max()))
        np.add.at(starting, at_junction, count[kind[recycled]])

        at = self.junctions
        starting = starting[at["group"], junction[reached]]
        fate_group = np.asarray(self.tables[layout.FATES][layout.GROUP])
        self.tables |= {
            layout.KINDS: [
                group[example],
                count,
                _first_rows(kind, group[example]),
                _first_rows(owner, group[example]),
            ],
            layout.TERMS: [
                term_group,
                arrives_by[term],
                fate[term] - np.searchsorted(fate_group, term_group),
                weighed.new[term],
                odds[term],
            ],
            layout.UNKNOWNS: [group[example][owner], unknown],
            layout.JUNCTIONS: [at["group"], np.maximum(starting, 1.0), at["occasion"]],
        }
        leads_to = (weighed.links[example].possible & possible[example, :, None]).any(axis=1)
        self.kinds = {
            "group": group[example],
            "count": count,
            "first": np.where(odds[example].possible.any(axis=1), weighed.first[example], 0),
            "last": np.where(leads_to.any(axis=1), leads_to.argmax(axis=1), k) - 1,
        }
        return kind_of

    def _arrange_fates(
        self, weighed: _Weighed, possible: Bools, junction: Ints
    ) -> tuple[Ints, Bools]:
        """Make the tables of fates and links.

        Returns each record's fate (record, state), and the junctions that each fate can reach.
        """
        group, links = weighed.group[np.nonzero(possible)[0]], weighed.links[possible]
        occasion, rest = np.arange(links.shape[1]), weighed.rest[possible]
        target = (
            junction[group[:, None], occasion, weighed.linked_states[possible]] * links.possible
        )
        example, fate_of = classes_of(group, rest.nodes, *links.nodes.T, *target.T)
        owner, occasion = np.nonzero(links[example].possible)
        link = (example[owner], occasion)
        self.tables |= {
            layout.FATES: [group[example], _first_rows(owner, group[example]), rest[example]],
            layout.LINKS: [group[example][owner], target[link], links[link]],
        }
        fate = np.full(possible.shape, -1)
        fate[possible] = fate_of
        reaches = np.zeros((len(example), junction.max() + 1), dtype=bool)
        reaches[owner, target[link]] = True
        return fate, reaches


def _first_rows(owner: Ints, owners_group: Ints) -> Ints:
    """Where each owner's rows begin in a table sorted by owner, counting from its group's first."""
    first = np.searchsorted(owner, np.arange(len(owners_group)))
    return first - first[np.searchsorted(owners_group, owners_group)]
