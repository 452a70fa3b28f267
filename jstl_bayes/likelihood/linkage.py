"""The third stage: which records could follow which."""

from dataclasses import dataclass, field, replace

import numpy as np

from jstl_bayes.arrays import Bools, Ints
from jstl_bayes.histories.pieces import LOST, Columns, joined
from jstl_bayes.likelihood.hidden_tables import Junctions, Kinds, Tables, Weighed
from jstl_bayes.likelihood.kernels import layout
from jstl_bayes.likelihood.records import Records, logs_of
from jstl_bayes.likelihood.tape import Logs, Term

NO_KIND = -1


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
    tables: Tables = {
        layout.STARTS: {
            layout.GROUP: starts["group"],
            layout.COUNT: starts["count"],
            layout.OCCASION: starts["first"],
            layout.NEW: new,
            layout.ODDS: records.odds[:, 0],
        },
        layout.ENDS: {
            layout.GROUP: ends["group"][linked],
            layout.COUNT: ends["count"][linked],
            layout.OCCASION: ends["last"][linked],
            layout.REST: rest[linked],
            layout.LINK_AT: records.links[linked, 0],
        },
    }
    return CountsLinkage([*logs, (rest, ends["count"] * ~is_open)], tables, linked)


def _whole_records(records: Records, new: Term, odds: Term) -> Weighed:
    starts = records.pieces.starts
    about = (starts["group"], starts["first"], starts["count"])
    return Weighed(*about, new, odds, records.rest, records.links, records.linked_states)


def _starts_then_ends(records: Records) -> Weighed:
    """With one state: each start as a record that cannot go on, and each end as one that is new."""
    tape, starts, ends = records.tape, records.pieces.starts, records.pieces.ends
    both = joined([starts, ends])
    no_links = tape.filled((len(starts["count"]), *records.links.shape[1:]), 0.0)
    links = tape.concatenate([no_links, records.links])
    return Weighed(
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
        reached = whole.reach(possible, records.captures.rates.n_groups)
        recycled = allowed & records.odds.possible & reached[whole.group, whole.first]
        if not (recycled & ~possible).any():
            return possible
        possible |= recycled


def _weighed(records: Records) -> tuple[Logs, Weighed]:
    """The steps that are the same in every state, and the records with the others inside them."""
    if len(records.states) == 1:
        return logs_of(records.steps), _starts_then_ends(records)
    common, product = records.split_steps(possible_states(records))
    return logs_of(common), _whole_records(records, records.new * product, records.odds * product)


class HiddenLinkage:
    """The linkage of records whose states are hidden, or whose odds take many values.

    Records that no link can reach or leave are summed over their states and join ``logs``. The
    others are merged into kinds.

    Attributes
    ----------
    kind_of_start, kind_of_end
        The kind that each row of the pieces' starts and ends belongs to, or ``NO_KIND``.
    kinds : group, count, first, last
    junctions : group, occasion, state
    impossible
        The starts that the model rules out in every state.
    """

    def __init__(self, records: Records) -> None:
        self.logs, weighed = _weighed(records)
        junctions = Junctions(weighed.reach(weighed.possible, records.captures.rates.n_groups))
        at_start = junctions.reached[weighed.group, weighed.first]
        weighed = replace(weighed, odds=weighed.odds.where(at_start))
        linked = weighed.can_leave.any(axis=1) | weighed.odds.possible.any(axis=1)
        alone = weighed.take(~linked)
        self.logs.append(((alone.new * alone.rest).sum(), alone.count))

        self.junctions, kind_of = junctions.columns, np.full(len(linked), NO_KIND)
        self.tables: Tables = {}
        self.kinds: Columns = {}
        if linked.any():
            kinds = Kinds(weighed.take(linked), junctions)
            self.tables, self.kinds, kind_of[linked] = (
                kinds.tables(),
                kinds.columns,
                kinds.of_record,
            )
        n_starts, n_ends = records.new.shape[0], records.rest.shape[0]
        self.kind_of_start, self.kind_of_end = kind_of[:n_starts], kind_of[len(kind_of) - n_ends :]
        self.impossible = np.flatnonzero(~weighed.possible[:n_starts].any(axis=1))
