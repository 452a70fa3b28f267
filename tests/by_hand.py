"""Slow references that share no code with the package's likelihood."""

import itertools
import math
from collections import defaultdict
from types import SimpleNamespace

import numpy as np

from jstl_bayes import StudyDesign, TagHistories
from jstl_bayes.histories import codes


def histories(*texts, design=None, **columns):
    sightings = [[codes.TEXT.index(cell) for cell in text.split()] for text in texts]
    return TagHistories.from_codes(sightings, design, **columns)


def random_values(rng, k, joint_loss=True):
    """One group's parameters, varying in every way that the kernel allows."""
    return SimpleNamespace(
        phi=rng.uniform(0.4, 0.95, k - 1),
        p=rng.uniform(0.2, 0.9, k),
        births=rng.uniform(0.5, 4, k),
        retention=rng.uniform(0.3, 0.9, (k, k - 1, 2)),
        joint_loss=rng.uniform(0, 0.3, (k, k - 1)) * joint_loss,
        unrecognised=rng.uniform(0.3, 1),
    )


def uneven_design(rng, k, groups=("all",)):
    return StudyDesign(tuple(range(1, k + 1)), tuple(rng.uniform(0.5, 2, k - 1)), groups)


def papers_probability(history, v):
    """P(history) as printed by Malcolm-White et al. (2020), with Gonzalez and Cowen's indices."""
    k, b = len(history), v.births / v.births.sum()
    seen = [j for j in range(k) if history[j]]
    first, last = seen[0], seen[-1]
    keep = v.retention[first, :, 0]

    def chi(j, tags):
        if j == k - 1 or tags == 0:
            return 1.0
        missed, lam = v.phi[j] * (1 - v.p[j + 1]), keep[j]
        if tags == 1:
            return 1 - v.phi[j] + missed * lam * chi(j + 1, 1) + v.phi[j] * (1 - lam)
        onward = lam**2 * chi(j + 1, 2) + 2 * lam * (1 - lam) * chi(j + 1, 1)
        return 1 - v.phi[j] + missed * onward + v.phi[j] * (1 - lam) ** 2

    psi = b[0]
    for j in range(first):
        psi = psi * (1 - v.p[j]) * v.phi[j] + b[j + 1]
    value = psi * np.prod(v.phi[first:last])
    value *= np.prod([v.p[j] if history[j] else 1 - v.p[j] for j in range(first, last + 1)])
    for tag in (1, 2):
        if history[first] & tag:
            last_with = max(j for j in seen if history[j] & tag)
            value *= np.prod(keep[first:last_with])
            if last_with != last:
                missing = min(j for j in seen if j > last_with)
                value *= 1 - np.prod(keep[last_with:missing])
    return value * chi(last, bin(history[last]).count("1"))


def expected_animals(records, v, intervals, unrecognised, lost=False, marked=False):
    """The expected number of animals that leave just these records, by following every state."""
    k = len(v.p)
    starts = {next(j for j in range(k) if record[j]) for record in records}
    seen = [max((record[j] for record in records), default=0) for j in range(k)]
    final = max((j for j in range(k) if seen[j]), default=None)
    states = defaultdict(float)  # "new", "ignored", "dead", or (cohort, tags)
    for j in range(k):
        if j <= min(starts, default=k):
            states["new"] += v.births[j]
        after = defaultdict(float)
        for state, mass in states.items():
            tagless = isinstance(state, tuple) and not state[1] and not marked
            if j in starts:
                if state == "new" or tagless:
                    after[j, seen[j]] += mass * v.p[j] * (unrecognised if tagless else 1)
            elif seen[j]:
                if isinstance(state, tuple) and seen[j] in (state[1] or 4 * marked, 5):
                    after[state] += mass * v.p[j]
            elif state in ("ignored", "dead"):
                after[state] += mass
            else:
                after[state] += mass * (1 - v.p[j])
                after["ignored"] += mass * v.p[j] * (1 - unrecognised) * tagless
        if j == k - 1 or (lost and j == final):
            return sum(after.values())
        states, time = defaultdict(float), intervals[j]
        for state, mass in after.items():
            alive = mass * v.phi[j] ** time * (state != "dead")
            states["dead"] += mass - alive
            if not isinstance(state, tuple):
                states[state] += alive
                continue
            cohort, tags = state
            intact, keep = (1 - v.joint_loss[cohort, j]) ** time, v.retention[cohort, j] ** time
            states[cohort, 0] += alive * (1 - intact)
            for kept in range(4):
                chance = np.prod([keep[t] if kept >> t & 1 else 1 - keep[t] for t in (0, 1)])
                states[cohort, tags & kept] += alive * intact * chance


def every_history(k, applied, marked=False):
    """Every possible history that starts with these tags."""
    for history in itertools.product(range(4 + marked), repeat=k):
        seen = [code & 3 for code in history if code]
        if seen and seen[0] == applied and all(b & ~a == 0 for a, b in itertools.pairwise(seen)):
            yield history


def enumerate_linkages(data, values):
    """The exact log-likelihood under recycling, and each pair's chance of being linked."""
    n, first, last = len(data.freq), data.first, data.last
    intervals, odds = data.design.intervals, data.recycled_odds
    earlier = [
        [None] * bool(odds[i] < math.inf)
        + [
            e
            for e in range(n)
            if last[e] < first[i] and data.group[e] == data.group[i] and not data.lost[e]
        ]
        for i in range(n)
    ]
    chains, total, linked = {}, 0.0, np.zeros((n, n))
    for choice in itertools.product(*earlier):
        successor = {e: i for i, e in enumerate(choice) if e is not None}
        if len(successor) < sum(e is not None for e in choice):
            continue
        weight = math.prod(odds[i] for i in successor.values() if odds[i] < math.inf)
        for head in (i for i in range(n) if choice[i] is None):
            chain = (head,)
            while chain[-1] in successor:
                chain += (successor[chain[-1]],)
            if chain not in chains:
                v, records = values[data.group[head]], data.sightings[list(chain)].tolist()
                lost = data.lost[chain[-1]]
                chains[chain] = expected_animals(records, v, intervals, v.unrecognised, lost)
            weight *= chains[chain]
        total += weight
        for e, i in successor.items():
            linked[e, i] += weight
    caught = sum(v.births.sum() - expected_animals([], v, intervals, 1) for v in values)
    return math.log(total) - caught, linked / total


def differences(function, point, step=1e-6):
    """The gradient of the first value that ``function`` returns."""
    shifts = step * np.eye(point.size).reshape(-1, *point.shape)
    slopes = [(function(point + s)[0] - function(point - s)[0]) / (2 * step) for s in shifts]
    return np.reshape(slopes, point.shape)
