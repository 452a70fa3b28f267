"""How many animals were really present at each occasion, given the data and the parameters.

Those caught then, or both before and after, are known. The others are of three kinds: animals whose
record had ended, animals whose record was yet to start, and animals that were never caught. Each of
the first two is present with a chance of its own, and the last are a Poisson number.
"""

from typing import NamedTuple

import numpy as np

from jstl_bayes.arrays import Floats, sum_by
from jstl_bayes.histories.pieces import LOST
from jstl_bayes.likelihood.captures import Captures
from jstl_bayes.likelihood.expected import batches, starting_weights, with_supply
from jstl_bayes.likelihood.intervals import HERE, JUST_SEEN, NEVER_SEEN, moved, sampled
from jstl_bayes.likelihood.packing import Likelihood
from jstl_bayes.likelihood.records import Records
from jstl_bayes.likelihood.tape import Term


class Unseen(NamedTuple):
    """The animals present but not known to be: (draw, group, occasion)."""

    chances: Floats  # summed over the records, of being present outside the record's own span
    squares: Floats  # the sum of the squares of those chances
    never_caught: Floats  # the expected number
    doubt: Floats  # the variance of that expectation, from not knowing how common each stratum is

    @property
    def mean(self) -> Floats:
        return self.chances + self.never_caught

    @property
    def variance(self) -> Floats:
        return np.maximum(self.mean - self.squares + self.doubt, 0.0)


def _alive_after_the_end(records: Records) -> Term:
    """(end, state, occasion): the chance of being alive then, and of starting no later record.

    The animal has been missed so far and is never caught, or is caught tagless but not recorded.
    """
    captures, ends, k = records.captures, records.pieces.ends, records.links.shape[-1]
    stratum, last, ending = (ends[name][:, None] for name in ("stratum", "last", "ending"))
    alive = records.outliving().where(ending[..., None] != LOST)
    if not records.ignored.possible.any():
        return alive
    after, later_states = records.tape.filled(records.ignored.shape, 0.0), records.linked_states
    for j in range(k - 2, -1, -1):
        after[..., j] = after[..., j + 1] + records.ignored[..., j + 1]
    before = records.tape.filled((*alive.shape[:2], *captures.eluding.shape[2::2]), 0.0)
    for j in range(1, k):
        before = moved(before, captures.passage[stratum, later_states[..., j - 1], :, j - 1])
        before = sampled(before, captures.detection.p_star[stratum, later_states[..., j], :, j])
        before[..., JUST_SEEN, HERE] = before[..., JUST_SEEN, HERE] + records.ignored[..., j]
        after[..., j] = after[..., j] + before.sum().sum()
    return alive + after.where(np.arange(k) > last[..., None])


def _still_uncaught(captures: Captures) -> tuple[Term, Term]:
    """Of the animals alive at an occasion and not yet caught after it: those that never are
    (stratum, occasion), and those first caught at each later one (stratum, occasion, later)."""
    waiting, later = captures.uncaught * captures.eluding[:, :, NEVER_SEEN], []
    for place in range(waiting.shape[-1]):
        unseen = captures.unseen_from(place, never_seen=True)
        caught = captures.then(unseen, captures.caught, never_seen=True)
        later.append((waiting[..., place, None] * caught).sum(axis=1))
    never = (waiting * captures.never_after[:, :, NEVER_SEEN]).sum().sum(axis=1)
    return never, captures.tape.stack(later).sum()


class Presence:
    """Call it with draws of the parameters, for the animals that were present unseen."""

    def __init__(self, likelihood: Likelihood) -> None:
        self.likelihood, records, captures = likelihood, likelihood.records, likelihood.captures
        weights = captures.tape.filled(records.rest.shape, 1.0)
        if len(likelihood.states) > 1:
            starting = starting_weights(likelihood, records)
            weights = starting * records.split_steps(starting.possible)[1]
        weights = (weights / (weights * records.ended).sum()[:, None])[..., None]
        never_caught, caught_later = _still_uncaught(captures)
        self._terms = [
            likelihood.strata.totals(never_caught),
            likelihood.strata.sampling_variance(never_caught),
            (weights * _alive_after_the_end(records)).sum(axis=1),
            caught_later,
            captures.new.sum(axis=1),
        ]
        if likelihood.recycling:
            self._terms.append((weights * records.links).sum(axis=1))
        self._program = captures.tape.program(self._terms)
        starts, ends = records.pieces.starts, records.pieces.ends
        groups = np.arange(likelihood.n_groups)[:, None]
        self._ends_by_group = ends["count"] * (ends["group"] == groups)
        self._strata_by_group = 1.0 * (likelihood.strata.group == groups)
        self._starts = np.zeros((len(likelihood.strata), likelihood.n_occasions, 1))
        np.add.at(self._starts[..., 0], (starts["stratum"], starts["first"]), starts["count"])

    def _leaving(self, links: Floats) -> Floats:
        """(draw, group, last, next): the records expected to end, and to start again."""
        likelihood, ends = self.likelihood, self.likelihood.records.pieces.ends
        n_groups, k = likelihood.n_groups, likelihood.n_occasions
        sums = sum_by(
            ends["group"] * k + ends["last"], links * ends["count"][:, None], n_groups * k
        )
        return sums.reshape(len(links), n_groups, k, k)

    def _of_batch(self, inputs: Floats) -> Unseen:
        values = self._program.values_of(self._terms, inputs)
        never_caught, doubt, alive, earlier, starting, *links = values
        if links:
            leaving = self._leaving(links[0])
            earlier[:, :, 1:] += np.triu(leaving.cumsum(axis=2), 2)[:, :, :-1]
            starting += leaving.sum(axis=2)
        waited = earlier / np.maximum(starting[:, :, None], 1e-300)

        def over_records(after_the_end: Floats, before_the_start: Floats) -> Floats:
            before = (before_the_start @ self._starts)[..., 0]
            return self._ends_by_group @ after_the_end + self._strata_by_group @ before

        chances, squares = over_records(alive, waited), over_records(alive**2, waited**2)
        return Unseen(chances, squares, never_caught.copy(), np.maximum(doubt, 0.0))

    def __call__(self, draws: Floats) -> Unseen:
        width = sum(term.nodes.size for term in self._terms)
        found = [
            self._of_batch(with_supply(self.likelihood, each)) for each in batches(draws, width)
        ]
        return Unseen(*(np.concatenate(each) for each in zip(*found, strict=True)))
