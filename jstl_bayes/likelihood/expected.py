"""What a model expects of the data, for checks and warnings: new records, and whole histories."""

import numpy as np

from jstl_bayes.arrays import Floats, sum_by
from jstl_bayes.histories.pieces import Noted
from jstl_bayes.histories.records import TagHistories
from jstl_bayes.likelihood.linkage import HiddenLinkage
from jstl_bayes.likelihood.packing import Likelihood
from jstl_bayes.likelihood.records import Records, Steps
from jstl_bayes.likelihood.tape import Term

_BATCH = 4_000_000  # values computed at once


def new_animals(likelihood: Likelihood, draws: Floats) -> Floats:
    """(draw, group, occasion): the expected number of animals caught for the first time."""
    return likelihood.values(likelihood.new.sum(axis=1), draws)


def _returning(likelihood: Likelihood, chances: Term, draws: Floats) -> Floats:
    """(draw, group, occasion): chances (end, occasion), given that the ends are ends, summed."""
    records, out = likelihood.records, []
    ends, ended = records.pieces.ends, records.ended[:, 0]
    given_ended = likelihood.captures.tape.function(chances / ended[:, None])
    for batch in batches(draws, chances.nodes.size):
        out.append(
            sum_by(ends["group"], given_ended(batch) * ends["count"][:, None], likelihood.n_groups)
        )
    return np.concatenate(out)


def tagless_returns(likelihood: Likelihood, draws: Floats) -> Floats:
    """(draw, group, occasion): the ended records next caught then, tagless. One state only."""
    return _returning(likelihood, likelihood.records.tagless[:, 0], draws)


def recycled_starts(likelihood: Likelihood, draws: Floats) -> Floats:
    """(draw, group, state, occasion): the recycled records expected, given those that ended."""
    out = np.zeros((len(draws), *likelihood.new.shape))
    linkage = likelihood.linkage
    if likelihood.recycling and len(likelihood.states) == 1:
        out[:, :, 0] = _returning(likelihood, likelihood.records.links[:, 0], draws)
    elif likelihood.hidden and isinstance(linkage, HiddenLinkage):
        from jstl_bayes.likelihood.kernels.hidden_links import expected_supply

        at, rows = linkage.junctions, np.array(draws, order="C")
        for group in np.unique(at["group"]).tolist():
            own = at["group"] == group
            supply = expected_supply(rows, likelihood.packed, group, likelihood.n_occasions)
            out[:, group, at["state"][own], at["occasion"][own]] = supply
    return out


def expected_starts(likelihood: Likelihood, draws: Floats) -> Floats:
    """(draw, group, occasion): the expected records that start, given those that ended."""
    return new_animals(likelihood, draws) + recycled_starts(likelihood, draws).sum(axis=2)


def batches(draws: Floats, width: int) -> list[Floats]:
    return np.array_split(draws, min(len(draws), 1 + len(draws) * width // _BATCH))


def starting_weights(likelihood: Likelihood, records: Records) -> Term:
    """(record, state): each state's weight at a record's start. It takes :func:`with_supply`."""
    tape, starts, shape = records.tape, records.pieces.starts, records.captures.new.shape
    if len(records.states) == 1:
        return tape.filled(records.new.shape, 1.0)
    if not likelihood.recycling:
        return records.new
    supply = tape.inputs(len(likelihood.layout) + np.arange(np.prod(shape)).reshape(shape))
    return records.new + records.odds * supply[starts["group"], :, starts["first"]]


def with_supply(likelihood: Likelihood, draws: Floats) -> Floats:
    """Draws of the parameters, followed by the recycled starts in each state where those matter."""
    if len(likelihood.states) == 1 or not likelihood.recycling:
        return draws
    return np.hstack([draws, recycled_starts(likelihood, draws).reshape(len(draws), -1)])


class HistoryChances:
    """Call it with draws for the log of P(later sightings | first capture): (draw, row).

    The first capture includes what was noted at it. The crew's choices are conditioned on. With
    hidden states, a record's state at its start is that of the new and recycled animals expected
    then, given the records before it in the likelihood's own data.
    """

    def __init__(self, likelihood: Likelihood, data: TagHistories, noted: Noted | None) -> None:
        from scipy import sparse

        self.likelihood, tape = likelihood, likelihood.captures.tape
        pieces = likelihood.cut(data, noted)
        records = likelihood.records_of(pieces)
        starting = starting_weights(likelihood, records)
        steps, product = records.split_steps(starting.possible)
        whole = (starting * product * records.ended).sum() / starting.sum()
        steps.append(Steps(pieces.starts, whole))

        record = np.concatenate([table["record"] for table, _ in steps])
        nodes, node_of = np.unique(
            np.concatenate([chances.nodes for _, chances in steps]), return_inverse=True
        )
        times = sparse.csr_array((np.ones(len(record)), (record, node_of)))
        self._times, self._factors = times, tape.function(Term(tape, nodes))
        self.record_of = np.asarray(pieces.record_of)

    def __call__(self, draws: Floats) -> Floats:
        return self.of_distinct(draws)[:, self.record_of]

    def of_distinct(self, draws: Floats) -> Floats:
        """(draw, distinct record). ``record_of`` gives the one behind each row."""
        with np.errstate(divide="ignore"):
            parts = batches(with_supply(self.likelihood, draws), self._times.shape[1])
            return np.vstack([(self._times @ np.log(self._factors(each)).T).T for each in parts])
