"""The distinct histories that a saturated model gives a parameter each.

What the fieldworkers chose is conditioned on: which tags and marks to apply, whether to check or
replace them, and which animals to release. Each such choice enters at its observed share, among the
records with the same history so far, and so adds nothing to a deviance.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from jstl_bayes.arrays import Floats, Ints, classes_of
from jstl_bayes.histories import codes
from jstl_bayes.histories.records import TagHistories
from jstl_bayes.histories.visits import visit_patterns


def conditioned_shares(data: TagHistories) -> tuple[Floats, int]:
    """The product of each row's conditioned shares, and how many free shares there are.

    The values in the data's columns count as choices made at tagging.
    """
    node, shares, n_shares = data.group, np.ones(len(data.freq)), 0

    def refine(*keys: Any) -> Ints:
        return classes_of(*keys)[1]

    node, first, last = refine(node), data.first, data.last
    at_tagging = refine(data.marked, data.first_tags, data.recycled_odds, *data.columns.values())
    pattern_of = visit_patterns(replace(data, lost=np.zeros_like(data.lost)))[1]
    for j, seen in enumerate(data.sightings.T):
        found = refine(seen > 0, pattern_of[:, j])
        handling = np.where(first == j, at_tagging, codes.UNKNOWN[seen])
        afterwards = refine(codes.REPLACED[seen], data.lost & (last == j))
        on_arrival = refine(codes.PRESENT[seen], codes.ABSENT[seen])
        for outcome, choice in ((found, handling), (on_arrival, afterwards)):
            before = refine(node, outcome)
            node = refine(before, choice)
            shares *= np.bincount(node, data.freq)[node] / np.bincount(before, data.freq)[before]
            n_shares += int(node.max() - before.max())
    return shares, n_shares


def _ways_unsided(data: TagHistories) -> Floats:
    """The ways that each history can arise, if every lone tag is written as the first."""
    ways = np.ones(len(data.freq))
    for rows, released, caught in data.consecutive(checked_only=True):
        had_both = codes.ON_RELEASE[data.sightings[rows, released]] == codes.BOTH_TAGS
        ways[rows] *= 1 + (
            had_both & (codes.PRESENT[data.sightings[rows, caught]] == codes.FIRST_TAG)
        )
    return ways


def _sides_merged(data: TagHistories) -> tuple[TagHistories, Floats]:
    """The distinct histories with a lone tag always written first, and the ways each can arise."""
    seen = np.where(data.sightings == codes.SECOND_TAG, codes.FIRST_TAG, data.sightings)
    merged = replace(data, sightings=seen.astype(np.uint8)).distinct()
    lost_one = (merged.sightings == codes.BOTH_TAGS).any(axis=1) & (
        merged.sightings == codes.FIRST_TAG
    ).any(axis=1)
    return merged, 1.0 + lost_one


def distinguishable(data: TagHistories, by_tag: bool) -> tuple[TagHistories, Floats]:
    """The distinct histories, and the ways that each can arise. Two that differ only in which tag
    was lost are one, unless retention is ``by_tag`` or tags were replaced or half checked."""
    if data.counts.sufficient and not by_tag:
        return _sides_merged(data)
    distinct = data.distinct()
    sides_known = data.design.sides_known
    return distinct, np.ones(len(distinct.freq)) if sides_known else _ways_unsided(distinct)
