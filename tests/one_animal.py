"""A slow reference that follows one animal through every hidden state, an interval at a time.

It shares no code with the likelihood or the simulators. To use it::

    from tests import one_animal

    v = one_animal.random_values(rng, k=4, mixture=2, age_classes=3, levels=2)

    # one animal with a permanent mark, and then one that was recycled
    one_animal.expected_animals(["11 R0 00 1U"], v, intervals, marked=True)
    second = one_animal.Record("00 00 11 1R", known_age=2, level=1)
    one_animal.expected_animals(["10 00 00 00", second], v, intervals)

    # two visits at each of three occasions, with a resighting at the last
    v = one_animal.random_values(rng, k=3, since_classes=2, visits=(2, 2, 2), terms=["resight"])
    one_animal.expected_animals(["00 11 10 10 s0 00"], v, intervals)

    # a whole study, with a namespace for each group
    exact = one_animal.enumerate_linkages(data, [v], known_age="age", evidence="sign", levels="ab")
    exact.log_likelihood, exact.log_likelihood_without_recycling, exact.linked

The values are one group's: an array for each name in ``AXES``, less the group axis. Any axis but
those of ``births`` and of the shares may have length 1. The evidence is
needed only by records with a level, and may be a mapping from level to chance. The values may also
hold ``visits``, ``marks_visible`` and ``survival_only``, and may leave out the optional rates.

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
from jstl_bayes.histories.axes import AXES, OPTIONAL_RATES, RATES, axis_sizes

NO_TAGS = (None, None)
GONE = "dead, or recognised without tags and never recorded again"
LONG_AGO = -1  # the last class of since
AS_IN_HAND = str.maketrans("smn", "1UB")


class Record(NamedTuple):
    """``history`` is text such as ``"11 1R 00"``, or a code for each visit."""

    history: Any
    known_age: int | None = None
    level: Any = None
    recycled_odds: float = 1.0


class Tag(NamedTuple):
    cohort: int
    replacement: int


class Animal(NamedTuple):
    """``tags`` has a Tag or None for each side, and is None itself until the first capture.

    ``unseen`` counts the occasions that it has been missed since it was last found.
    """

    mixture: int
    age: int
    tags: tuple | None
    unseen: int = LONG_AGO
    away: bool = False
    transient: bool = False


def as_record(record):
    """A Record whose history is a tuple of two-character sightings."""
    record = record if isinstance(record, Record) else Record(record)
    cells = record.history.split() if isinstance(record.history, str) else record.history
    return record._replace(history=tuple(c if isinstance(c, str) else codes.TEXT[c] for c in cells))


def visits_of(v):
    return getattr(v, "visits", None) or (1,) * len(v.births)


def sightings_of(record, v):
    """The cells of each occasion's visits, for the occasions at which the record was seen."""
    cells = iter(record.history)
    by_occasion = [tuple(itertools.islice(cells, number)) for number in visits_of(v)]
    return {j: visits for j, visits in enumerate(by_occasion) if set(visits) != {"00"}}


def is_resighting(cell):
    return cell != cell.translate(AS_IN_HAND)


def first_cell(visits):
    return next(cell for cell in visits if cell != "00")


def value_at(array, animal, *rest):
    positions = (animal.mixture, animal.age, *rest)[: array.ndim]
    where = itertools.zip_longest(positions, array.shape)
    return float(array[tuple(i if length > 1 else 0 for i, length in where)])


def rate(v, name, animal, j, *rest):
    """A rate that can vary by since. One that the values lack is 0."""
    if not hasattr(v, name):
        return 0.0
    array = getattr(v, name)
    n_classes = array.shape[3] if array.ndim > 3 else 1
    return value_at(array, animal, j, min(animal.unseen, n_classes - 1), *rest)


def entrants(v, j, known_age=None):
    """With ``known_age``, they are all of that age."""
    ages = v.initial_ages if j == 0 else v.entrant_ages
    for mixture, share in enumerate(v.mixture_share):
        for age, age_share in enumerate(ages) if known_age is None else [(known_age, 1.0)]:
            animal, mass = Animal(mixture, age, None), v.births[j] * share * age_share
            passing = value_at(v.transient, animal, j) if hasattr(v, "transient") else 0.0
            yield animal, mass * (1 - passing)
            yield animal._replace(transient=True), mass * passing


def is_trapped(animal, v, j, visits):
    """The chance that an animal which is here is caught at just these of the first visits."""
    chance, caught_before = 1.0, 0
    for visit, cell in enumerate(visits):
        p = rate(v, "p", animal, j, visit, caught_before)
        chance *= 1 - p if cell == "00" else p
        caught_before |= cell != "00"
    return chance


def is_never_trapped(animal, v, j):
    return is_trapped(animal, v, j, ["00"] * visits_of(v)[j])


def starts_record(animal, v, j, record, visits):
    """Yield the animal as released from the record's first occasion, and the chance of that."""
    cell = first_cell(visits)
    if "U" in cell or is_resighting(cell):
        raise ValueError("A record starts with a capture at which the tags are known.")
    if animal.tags not in (None, NO_TAGS) or record.known_age not in (None, animal.age):
        return
    chance, certain = is_trapped(animal, v, j, visits), record.recycled_odds == math.inf
    if getattr(v, "survival_only", False):
        chance /= 1 - is_never_trapped(animal, v, j)
    if animal.tags is None:
        chance *= not certain
        chance *= 1 if record.level is None else v.evidence_new[record.level]
    else:
        chance *= value_at(v.unrecognised, animal) * (1 if certain else record.recycled_odds)
        chance *= 1 if record.level is None else v.evidence_recycled[record.level]
    tags = tuple(Tag(j, 0) if c in "1R" else None for c in cell)
    yield animal._replace(tags=tags, unseen=0), chance * (not animal.away)


def is_found_again(animal, v, j, visits, marked):
    cell = first_cell(visits)
    if is_resighting(cell):
        chance = is_never_trapped(animal, v, j) * rate(v, "resight", animal, j)
        cell, marked = cell.translate(AS_IN_HAND), marked and getattr(v, "marks_visible", False)
    else:
        chance = is_trapped(animal, v, j, visits)
    if animal.tags is None or animal.away or not (marked or "1" in cell):
        return
    sides = list(zip(cell, animal.tags, strict=True))
    if all(written == "U" or (written == "1") == (tag is not None) for written, tag in sides):
        tags = tuple(Tag(j, 1) if written == "R" else tag for written, tag in sides)
        yield animal._replace(tags=tags, unseen=0), chance


def goes_unrecorded(animal, v, j, marked):
    missed = animal._replace(unseen=animal.unseen + (animal.unseen != LONG_AGO))
    if animal.away:
        yield missed, 1.0
        return
    free = is_never_trapped(animal, v, j)
    visible = any(animal.tags or ()) or (marked and getattr(v, "marks_visible", False))
    yield missed, free * (1 - visible * rate(v, "resight", animal, j))
    if animal.tags == NO_TAGS and not marked:
        yield GONE, (1 - free) * (1 - value_at(v.unrecognised, animal))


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
    survives = 0.0 if animal.transient else rate(v, "phi", animal, j) ** time
    yield GONE, 1 - survives
    age = min(animal.age + 1, len(v.initial_ages) - 1)
    goes = rate(v, "stay_away" if animal.away else "leave", animal, j)
    for tags, chance in tags_after(animal, v, j, time):
        for away, moves in ((False, 1 - goes), (True, goes)):
            yield animal._replace(age=age, tags=tags, away=away), survives * chance * moves


def advance(states, event, *arguments):
    """The expected numbers in each state after an event. The gone can only go unrecorded."""
    after = defaultdict(float)
    for animal, mass in states.items():
        if mass and animal is not GONE:
            for outcome, chance in event(animal, *arguments):
                after[outcome] += mass * chance
        elif event in (goes_unrecorded, passes_interval):
            after[GONE] += mass
    return after


def expected_animals(records, values, intervals, lost=False, marked=False):
    """The expected number of animals that leave just this chain of records.

    ``lost`` and ``marked`` are said of the last record, since no record can follow either kind.
    With no records, this is the number never caught. With ``survival_only`` the animals enter as
    their record starts, and with any age that it gives.
    """
    v, k = values, len(values.births)
    records = [as_record(record) for record in records]
    spans = [sightings_of(record, v) for record in records]
    if any(max(earlier) >= min(later) for earlier, later in itertools.pairwise(spans)):
        return 0.0
    starting = {min(span): record for span, record in zip(spans, records, strict=True)}
    seen = {j: visits for span in spans for j, visits in span.items()}
    while lost and seen[max(seen)][-1] == "00":  # it was not there for the visits that followed
        seen[max(seen)] = seen[max(seen)][:-1]
    states, opens = defaultdict(float), min(starting, default=k)
    for j in range(k):
        if getattr(v, "survival_only", False):
            arriving = entrants(v, j, starting[j].known_age) if j == opens else ()
        else:
            arriving = entrants(v, j) if j <= opens else ()
        for animal, mass in arriving:
            states[animal] += mass
        has_mark = marked and j > max(starting)
        if j in starting:
            states = advance(states, starts_record, v, j, starting[j], seen[j])
        elif j in seen:
            states = advance(states, is_found_again, v, j, seen[j], has_mark)
        else:
            states = advance(states, goes_unrecorded, v, j, has_mark)
        if j == k - 1 or (lost and j == max(seen)):
            return sum(states.values())
        states = advance(states, passes_interval, v, j, intervals[j])


def records_of(data, known_age=None, evidence=None, levels=None):
    """A Record for each row of some TagHistories, reading the two columns if they are named."""
    records = []
    for row, history in enumerate(data.text()):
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


def random_values(rng, k, mixture=1, age_classes=1, levels=1, since_classes=1, visits=(), terms=()):
    """One group's values, varying along every axis. ``terms`` are the optional rates to use."""
    sizes = axis_sizes(1, k, mixture, age_classes, levels, since_classes, max(visits, default=1))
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
    rates |= {name: rng.uniform(0.1, 0.6, shapes[name]) for name in terms}
    return SimpleNamespace(**rates, **shares, visits=tuple(visits))


def values_of_case(case):
    """The values of one of the reference's hidden cases or cases of movement."""
    values = {
        "births": np.array(case["births"]),
        "mixture_share": np.array(case.get("mixture_share", [1.0])),
        "initial_ages": np.array(case.get("initial_ages", [1.0])),
        "entrant_ages": np.eye(len(case.get("initial_ages", [1.0])))[0],
        "evidence_new": case.get("evidence_new"),
        "evidence_recycled": case.get("evidence_recycled"),
    }
    case = {"unrecognised": 1.0} | case
    for name in RATES:
        axis = next((axis for axis in AXES[name] if f"{name}_by_{axis}" in case), None)
        given = case[f"{name}_by_{axis}"] if axis else case.get(name, 0.0)
        values[name] = np.reshape(given, [-1 if each == axis else 1 for each in AXES[name][1:]])
    if "p_recapture" in case:
        values["p"] = np.append(values["p"], np.full_like(values["p"], case["p_recapture"]), -1)
    return SimpleNamespace(**values, visits=case.get("visits"))
