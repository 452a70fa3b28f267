"""What a model expects of the tables that a predictive check compares."""

from typing import NamedTuple

import numpy as np

from jstl_bayes.arrays import Floats, Ints, Table
from jstl_bayes.histories import codes
from jstl_bayes.histories.counts import Counts
from jstl_bayes.histories.pieces import original_releases
from jstl_bayes.histories.statistics import (
    Statistics,
    back_with_a_tag,
    by_tag_age,
    observed,
    releases_of,
    with_never,
)
from jstl_bayes.likelihood.packing import Likelihood
from jstl_bayes.likelihood.tags import NONE_LEFT, follow_tags


def expected_like(counts: Counts, reference: Counts, scale: float) -> Statistics:
    """What to expect of a study, given its releases, by a simulated one ``scale`` times as big."""
    ours, theirs = observed(counts), observed(reference)
    expected = {"new_records": theirs["new_records"] / scale}
    for name in ("m_array", "tags_by_age"):
        shares = theirs[name] / np.maximum(theirs[name].sum(axis=-1, keepdims=True), 1e-300)
        expected[name] = shares * ours[name].sum(axis=-1, keepdims=True)
    return expected


class _Chances(NamedTuple):
    new: Floats  # (group, occasion)
    recapture: Floats  # (group, released, caught)
    never: Floats  # (group, released)
    unrecognised: Floats  # (group,)
    tags: Floats  # (class of releases, caught, set of tags)


class ExactExpectations:
    """What to expect of any study, given its releases, under a model that needs only counts."""

    def __init__(self, likelihood: Likelihood) -> None:
        captures, k = likelihood.captures, likelihood.n_occasions
        cohorts = k if likelihood.layout.tags_vary_by("cohort") else 1
        group, cohort, released, tags = np.indices((likelihood.n_groups, cohorts, k, 4))
        used = (cohort <= released) & (tags > 0)
        releases = original_releases(group[used], cohort[used], released[used], tags[used])
        carried = follow_tags(captures.rates, releases)
        self._class_of = np.zeros(used.shape, dtype=np.int64)
        self._class_of[used] = carried.class_of[:, 0]
        of_animals = (captures.new, captures.recapture, captures.never, captures.unrecognised)
        self._terms = [*(term[:, 0] for term in of_animals), carried.on_arrival]
        self._program = captures.tape.program(self._terms)

    def at(self, parameters: Floats) -> _Chances:
        return _Chances(*(self._program.values(term, parameters[None])[0] for term in self._terms))

    def _release(self, table: Table, occasion: str, tags: str) -> Ints:
        cohort = np.minimum(table["cohort"], self._class_of.shape[1] - 1)
        return self._class_of[table["group"], cohort, table[occasion], table[tags]]

    def of(self, counts: Counts, chances: _Chances) -> Statistics:
        steps = back_with_a_tag(counts)
        tags = chances.tags[self._release(steps, "released", "before"), steps["caught"]]
        kept_both = tags[:, codes.BOTH_TAGS] / np.maximum(1 - tags[:, NONE_LEFT], 1e-300)
        return {
            "new_records": self._new_records(counts, chances),
            "m_array": self._m_array(counts, chances),
            "tags_by_age": by_tag_age(counts, steps, kept_both),
        }

    def _new_records(self, counts: Counts, chances: _Chances) -> Floats:
        ends = counts.ends[counts.ends["tags"] != codes.UNCHECKED]
        group, last = ends["group"], ends["occasion"]
        none_left = chances.tags[self._release(ends, "occasion", "tags"), :, NONE_LEFT]
        tagless = chances.recapture[group, last] * none_left
        ended = np.maximum(chances.never[group, last] + tagless.sum(axis=1), 1e-300)
        starts = chances.new.copy()
        np.add.at(
            starts, group, tagless * (chances.unrecognised[group] * ends["count"] / ended)[:, None]
        )
        return starts

    def _m_array(self, counts: Counts, chances: _Chances) -> Floats:
        """Only an animal with a tag left, or a permanent mark, is known when it is recaught."""
        released, steps, ends = releases_of(counts), counts.steps, counts.ends
        known = np.repeat(released[..., None], counts.design.n_occasions, axis=-1)
        for table, occasion, tags in (
            (steps[steps["marked"] == 0], "released", "before"),
            (ends[ends["tags"] != codes.UNCHECKED], "occasion", "tags"),
        ):
            none_left = chances.tags[self._release(table, occasion, tags), :, NONE_LEFT]
            np.subtract.at(
                known, (table["group"], table[occasion]), table["count"][:, None] * none_left
            )
        return with_never(chances.recapture * known, released)
