"""A slow reference that follows one animal through every hidden state, an interval at a time.

It shares no code with the likelihood or the simulators. To use it::

    from tests import one_animal

    v = one_animal.random_values(rng, k=4, mixture=2, age_classes=3, levels=2)

    # one animal with a permanent mark, and then one that was recycled
    one_animal.expected_animals(["11 R0 00 1U"], v, intervals, marked=True)
    second = one_animal.Record("00 00 11 1R", known_age=2, level=1)
    one_animal.expected_animals(["10 00 00 00", second], v, intervals)

    # a whole study, with a namespace for each group
    exact = one_animal.enumerate_linkages(data, [v], known_age="age", evidence="sign", levels="ab")
    exact.log_likelihood, exact.log_likelihood_without_recycling, exact.linked

The values are one group's: an array for each name in ``AXES``, less the group axis. Any axis but
those of ``births`` and of the shares may have length 1. The evidence is
needed only by records with a level, and may be a mapping from level to chance.

The crew's choices are conditioned on: how many tags to put on, which sides to check, what to
replace, whom to mark, examine, age or remove.
"""

import itertools
import math
from collections import defaultdict
from functools import cache
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from jstl_bayes.histories import codes
from jstl_bayes.histories.axes import AXES, OPTIONAL_RATES, axis_sizes

NO_TAGS = (None, None)
GONE = "dead, or recognised without tags and never recorded again"


class Record(NamedTuple):
    """``history`` is text such as ``"11 1R 00"``, or a code for each occasion."""

    history: Any
    known_age: int | None = None
    level: Any = None
    recycled_odds: float = 1.0


class Tag(NamedTuple):
    cohort: int
    replacement: int


class Animal(NamedTuple):
    """``tags`` has a Tag or None for each side, and is None itself until the first capture."""

    mixture: int
    age: int
    tags: tuple | None


def as_record(record):
    """A Record whose history is a tuple of two-character sightings."""
    record = record if isinstance(record, Record) else Record(record)
    cells = record.history.split() if isinstance(record.history, str) else record.history
    return record._replace(history=tuple(c if isinstance(c, str) else codes.TEXT[c] for c in cells))


def occasions_seen(record):
    return [j for j, cell in enumerate(record.history) if cell != "00"]


def value_at(array, animal, *rest):
    where = itertools.zip_longest((animal.mixture, animal.age, *rest), array.shape)
    return float(array[tuple(i if length > 1 else 0 for i, length in where)])


def entrants(v, j):
    ages = v.initial_ages if j == 0 else v.entrant_ages
    for mixture, share in enumerate(v.mixture_share):
        for age, age_share in enumerate(ages):
            yield Animal(mixture, age, None), v.births[j] * share * age_share


def starts_record(animal, v, j, record):
    """Yield the animal as released from the record's first capture, and the chance of that."""
    cell = record.history[j]
    if "U" in cell:
        raise ValueError("The tags must be known at a first capture.")
    if animal.tags not in (None, NO_TAGS) or record.known_age not in (None, animal.age):
        return
    chance, certain = value_at(v.p, animal, j), record.recycled_odds == math.inf
    if animal.tags is None:
        chance *= not certain
        chance *= 1 if record.level is None else v.evidence_new[record.level]
    else:
        chance *= value_at(v.unrecognised, animal) * (1 if certain else record.recycled_odds)
        chance *= 1 if record.level is None else v.evidence_recycled[record.level]
    yield animal._replace(tags=tuple(Tag(j, 0) if c in "1R" else None for c in cell)), chance


def is_recaptured(animal, v, j, cell, marked):
    if animal.tags is None or not (marked or "1" in cell):
        return
    sides = list(zip(cell, animal.tags, strict=True))
    if all(written == "U" or (written == "1") == (tag is not None) for written, tag in sides):
        tags = tuple(Tag(j, 1) if written == "R" else tag for written, tag in sides)
        yield animal._replace(tags=tags), value_at(v.p, animal, j)


def goes_unrecorded(animal, v, j, marked):
    p = value_at(v.p, animal, j)
    yield animal, 1 - p
    if animal.tags == NO_TAGS and not marked:
        yield GONE, p * (1 - value_at(v.unrecognised, animal))


def tags_after(animal, v, j, time):
    """Yield each set of tags that a survivor can have after interval j, and its chance."""
    carried = [side for side, tag in enumerate(animal.tags or ()) if tag is not None]
    if not carried:
        yield animal.tags, 1.0
        return
    newer = max(animal.tags[side] for side in carried)
    intact = (1 - value_at(v.joint_loss, animal, newer.cohort, j, newer.replacement)) ** time
    yield NO_TAGS, 1 - intact
    alone, fates = int(len(carried) == 1), [[(None, 1.0)], [(None, 1.0)]]
    for side in carried:
        tag = animal.tags[side]
        stays = value_at(v.retention, animal, tag.cohort, j, side, tag.replacement, alone) ** time
        fates[side] = [(tag, stays), (None, 1 - stays)]
    for (left, left_chance), (right, right_chance) in itertools.product(*fates):
        yield (left, right), intact * left_chance * right_chance


def passes_interval(animal, v, j, time):
    survives = value_at(v.phi, animal, j) ** time
    yield GONE, 1 - survives
    age = min(animal.age + 1, len(v.initial_ages) - 1)
    for tags, chance in tags_after(animal, v, j, time):
        yield Animal(animal.mixture, age, tags), survives * chance


def advance(states, event, *arguments):
    """The expected numbers in each state after an event. The gone can only go unrecorded."""
    after = defaultdict(float)
    for animal, mass in states.items():
        if animal is not GONE:
            for outcome, chance in event(animal, *arguments):
                after[outcome] += mass * chance
        elif event in (goes_unrecorded, passes_interval):
            after[GONE] += mass
    return after


def expected_animals(records, values, intervals, lost=False, marked=False):
    """The expected number of animals that leave just this chain of records.

    ``lost`` and ``marked`` are said of the last record, since no record can follow either kind.
    With no records, this is the number never caught.
    """
    v, k = values, len(values.births)
    records = [as_record(record) for record in records]
    spans = [occasions_seen(record) for record in records]
    if any(earlier[-1] >= later[0] for earlier, later in itertools.pairwise(spans)):
        return 0.0
    starting = {span[0]: record for span, record in zip(spans, records, strict=True)}
    seen = {j: r.history[j] for span, r in zip(spans, records, strict=True) for j in span}
    states = defaultdict(float)
    for j in range(k):
        if j <= min(starting, default=k):
            for animal, mass in entrants(v, j):
                states[animal] += mass
        has_mark = marked and j > max(starting)
        if j in starting:
            states = advance(states, starts_record, v, j, starting[j])
        elif j in seen:
            states = advance(states, is_recaptured, v, j, seen[j], has_mark)
        else:
            states = advance(states, goes_unrecorded, v, j, has_mark)
        if j == k - 1 or (lost and j == max(seen)):
            return sum(states.values())
        states = advance(states, passes_interval, v, j, intervals[j])


def records_of(data, known_age=None, evidence=None, levels=None):
    """A Record for each row of some TagHistories, reading the two columns if they are named."""
    records = []
    for row, history in enumerate(data.sightings.tolist()):
        age = data.columns[known_age][row] if known_age else ""
        level = data.columns[evidence][row] if evidence else ""
        if level != "" and levels is not None:
            level = list(levels).index(level)
        noted = (None if age == "" else int(age), None if level == "" else level)
        records.append(as_record(Record(history, *noted, data.recycled_odds[row])))
    return records


def enumerate_linkages(data, values, known_age=None, evidence=None, levels=None):
    """The exact log-likelihoods of a study of up to about 18 records, and who was linked to whom.

    ``values`` has a namespace for each group. ``known_age`` and ``evidence`` name columns, and
    ``levels`` gives the order of the evidence's arrays. ``linked[e, i]`` is the chance that record
    ``i`` is the next record of ``e``'s animal. A row counts as ``freq`` records, side by side.
    """
    data = data.take(np.repeat(np.arange(len(data.freq)), data.freq))
    records, n = records_of(data, known_age, evidence, levels), len(data.freq)
    first, last, intervals = data.first, data.last, data.design.intervals

    def chains_from(chain):
        yield chain
        end = chain[-1]
        if not data.lost[end] and not data.marked[end]:
            for later in np.flatnonzero((first > last[end]) & (data.group == data.group[end])):
                yield from chains_from((*chain, int(later)))

    def weight(chain, values):
        end, chained = chain[-1], [records[i] for i in chain]
        v = values[data.group[end]]
        return expected_animals(chained, v, intervals, data.lost[end], data.marked[end])

    chains = {
        head: [(chain, frozenset(chain), weight(chain, values)) for chain in chains_from((head,))]
        for head in range(n)
    }
    earliest_first = np.argsort(first).tolist()

    @cache
    def total(left):
        """The sum over every way to split these records into chains. The earliest heads one."""
        if not left:
            return 1.0
        head = next(i for i in earliest_first if i in left)
        return sum(w * total(left - used) for _, used, w in chains[head] if w and used <= left)

    everyone, linked = frozenset(range(n)), np.zeros((n, n))
    for chain, used, w in itertools.chain(*chains.values()):
        for earlier, later in itertools.pairwise(chain if w and total(everyone) else ()):
            linked[earlier, later] += w * total(everyone - used) / total(everyone)

    def log(value):
        return math.log(value) if value else -math.inf

    caught = sum(sum(v.births) - expected_animals([], v, intervals) for v in values)
    plain = [SimpleNamespace(**vars(v) | {"unrecognised": np.zeros((1, 1))}) for v in values]
    return SimpleNamespace(
        log_likelihood=log(total(everyone)) - caught,
        log_likelihood_without_recycling=sum(log(weight((i,), plain)) for i in range(n)) - caught,
        linked=linked,
    )


def random_values(rng, k, mixture=1, age_classes=1, levels=1):
    """One group's values, varying along every axis."""
    sizes = axis_sizes(1, k, mixture, age_classes, levels)
    shapes = {name: [sizes[axis] for axis in axes[1:]] for name, axes in AXES.items()}
    ranges = {
        "phi": (0.4, 0.95),
        "p": (0.2, 0.9),
        "retention": (0.3, 0.9),
        "joint_loss": (0, 0.3),
        "unrecognised": (0.3, 1),
        "births": (0.5, 4),
    }
    rates = {name: rng.uniform(*ends, shapes[name]) for name, ends in ranges.items()}
    rates |= {name: np.zeros(shapes[name]) for name in OPTIONAL_RATES}
    shares = {name: rng.dirichlet(np.full(shapes[name], 3)) for name in AXES if name not in rates}
    return SimpleNamespace(**rates, **shares)


def values_of_case(case):
    """The values of one of the reference's hidden cases."""
    values = {
        "births": np.array(case["births"]),
        "mixture_share": np.array(case.get("mixture_share", [1.0])),
        "initial_ages": np.array(case.get("initial_ages", [1.0])),
        "entrant_ages": np.eye(len(case.get("initial_ages", [1.0])))[0],
        "evidence_new": case.get("evidence_new"),
        "evidence_recycled": case.get("evidence_recycled"),
    }
    for name in ("phi", "p", "retention", "joint_loss", "unrecognised"):
        key = next(key for key in case if key.partition("_by_")[0] == name)
        shape = [-1 if key == f"{name}_by_{axis}" else 1 for axis in AXES[name][1:]]
        values[name] = np.reshape(case[key], shape)
    off = {name: np.zeros([1] * len(AXES[name][1:])) for name in OPTIONAL_RATES}
    return SimpleNamespace(**values, **off)
