"""What one entrant is expected to give, which the record-share prior is made from.

A prior needs no more than a rough count of the recycled records. So after its first capture an
animal is taken to stay here, and to keep the rates of one that was never caught.
"""

from typing import NamedTuple

import numpy as np

from jstl_bayes.arrays import Floats
from jstl_bayes.histories import codes
from jstl_bayes.histories.counts import Counts
from jstl_bayes.histories.pieces import original_releases
from jstl_bayes.likelihood.captures import Captures
from jstl_bayes.likelihood.intervals import NEVER_SEEN
from jstl_bayes.likelihood.tags import NONE_LEFT, follow_tags
from jstl_bayes.likelihood.tape import Term

_APPLIED = np.array([codes.FIRST_TAG, codes.SECOND_TAG, codes.BOTH_TAGS])


class PerEntrant(NamedTuple):
    """For an animal first present at each (group, occasion), averaged over any strata."""

    caught: Term  # its chance of ever being caught
    records: Term  # the records that it is expected to give, recycled ones included


def _tagging(counts: Counts) -> Floats:
    """(group, tags applied): the share of records that start with them and no permanent mark."""
    shares, starts = np.zeros((counts.design.n_groups, len(codes.TEXT))), counts.starts
    np.add.at(shares, (starts["group"], starts["tags"]), starts["count"] * (starts["marked"] == 0))
    return shares[:, _APPLIED] / np.maximum(counts.first_captures.sum(axis=1)[:, None], 1e-300)


def _survival(captures: Captures) -> Term:
    """(stratum, state, tagged, later): the chance of being alive then."""
    k, each_interval = captures.rates.n_occasions, captures.from_release(captures.alive, True)
    product = captures.tape.filled((*captures.p.shape, k), 1.0)
    for j in range(1, k):
        product[..., :j, j] = product[..., :j, j - 1] * each_interval[..., :j, j - 1]
    return product.where(np.arange(k)[:, None] < np.arange(k))


def _first_tagless(captures: Captures, counts: Counts, replaced: float) -> Term:
    """(stratum, state, tagged, later): the chance of being alive then, and newly without tags.

    A lost tag is replaced at the share ``replaced`` of captures, by one that wears as it would.
    """
    rates, tape, states = captures.rates, captures.tape, captures.states
    k, tagging = rates.n_occasions, _tagging(counts)[rates.strata.group]
    used = tagging.any(axis=0)
    stratum, tagged, applied = np.meshgrid(
        range(len(tagging)), range(k), _APPLIED[used], indexing="ij"
    )
    releases = original_releases(stratum.ravel(), tagged.ravel(), tagged.ravel(), applied.ravel())
    carried = follow_tags(rates, releases, renewal=captures.p * replaced if replaced else None)
    class_of = np.moveaxis(carried.class_of.reshape(*stratum.shape, len(states)), -1, 1)
    lost = (carried.on_arrival[class_of, :, NONE_LEFT] * tagging[:, None, None, used, None]).sum(3)

    newly = tape.concatenate([lost[..., :1], lost[..., 1:] - lost[..., :-1]], axis=-1)
    return _survival(captures) * newly


def _later_records(captures: Captures, first_tagless: Term, unrecognised: Term) -> Term:
    """(stratum, state, occasion): the further records expected of an animal that was just tagged.

    With again_j those of a tagless animal, later_l = sum over j of first_tagless_lj again_j, and
    again_j = p_j unrecognised (1 + later_j) + (1 - p_j) phi_j again_(j+1).
    """
    states, k = captures.states, captures.rates.n_occasions
    later, again = captures.tape.filled(captures.p.shape, 0.0), None
    staying = (1 - captures.p[..., :-1]) * captures.alive[:, :, NEVER_SEEN]
    retagged = captures.p * unrecognised[..., None]
    for j in range(k - 1, 0, -1):
        waiting = 0.0 if again is None else staying[..., j] * again[:, states.older(states.all)]
        again = retagged[..., j] * (1 + later[..., j]) + waiting
        state = states.older(states.all[:, None], j - np.arange(j))
        later[..., :j] = later[..., :j] + first_tagless[..., :j, j] * again[:, state]
    return later


def per_entrant(
    captures: Captures, counts: Counts, unrecognised: Term, replaced: float = 0.0
) -> PerEntrant:
    """Double tagging, permanent marking and replacement happen at the shares that were observed."""
    caught = records = captures.next_capture(captures.tape.term(1.0))
    if unrecognised.possible.any() and _tagging(counts).any():
        later = _later_records(captures, _first_tagless(captures, counts, replaced), unrecognised)
        records = captures.next_capture(1 + later)
    return PerEntrant(*map(captures.rates.strata.means, (caught, records)))
