"""One candidate model, fitted only as far as a comparison needs. It can run in any process."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from jstl_bayes.arrays import Floats
from jstl_bayes.errors import InputError
from jstl_bayes.histories.records import TagHistories
from jstl_bayes.inference.estimates import Key
from jstl_bayes.inference.identifiability import identifiability
from jstl_bayes.inference.mle.maximum import Maximum, find_maximum
from jstl_bayes.inference.warm_start import carried_over
from jstl_bayes.likelihood.linkage import HiddenLinkage
from jstl_bayes.model.specification import Specification
from jstl_bayes.model.structure import Structure
from jstl_bayes.parallel import as_finished
from jstl_bayes.progress import progress

MOST_WORK = 2e9
"""Coefficients x the operations in a gradient. A fit of this size takes a minute or two. It is
counted, and not timed, so that a slow computer gives the same answer as a fast one."""

SMALL_STUDY = 30_000  # records x occasions, below which starting more processes would not pay
FAILURES = (InputError, np.linalg.LinAlgError, MemoryError, ValueError)


@dataclass(frozen=True, eq=False)
class Candidate:
    """A model that was tried.

    Attributes
    ----------
    status
        ``ok``, or why it cannot be chosen: ``failed``, ``too_slow``, ``not_converged``, or
        ``unidentified`` if it leaves N or survival without an estimate.
    parameters
        The likelihood's parameters at the maximum.
    """

    specification: Specification
    status: str = "ok"
    remark: str = ""
    log_likelihood: float = -np.inf
    n_parameters: int = 0
    parameters: Floats | None = None

    def criterion(self, sample_size: float, c_hat: float = 1.0) -> float:
        """QAICc, in which a c-hat above 1 counts as a parameter."""
        count = self.n_parameters + (c_hat > 1)
        if sample_size <= count + 1:
            return np.inf
        penalty = 2 * count * sample_size / (sample_size - count - 1)
        return float(penalty - 2 * self.log_likelihood / c_hat)


@dataclass(frozen=True, eq=False)
class _Near:
    """A candidate's maximum, as a start for the models that are like it."""

    model: Structure
    parameters: Floats

    def starts_for(self, model: Structure) -> list[Floats]:
        return [carried_over(model, self.model, self.parameters)]


def maximum_near(model: Structure, near: Candidate | None, starts: int = 1) -> Maximum:
    if near is None or near.parameters is None:
        return find_maximum(model, starts=starts)
    start = _Near(Structure(model.ungrouped, near.specification), near.parameters)
    return find_maximum(model, starts=starts, near=start)


def _work(model: Structure) -> float:
    linkage, junctions = model.likelihood.linkage, np.zeros(1, dtype=np.int64)
    if isinstance(linkage, HiddenLinkage):
        junctions = np.bincount(linkage.junctions["group"], minlength=1)
    return model.n_coefficients * (len(model.likelihood.packed) + float((junctions**3).sum()))


def _fitted(model: Structure, near: Candidate | None) -> Candidate:
    candidate = Candidate(model.specification)
    if near is not None and _work(model) > MOST_WORK:
        return replace(candidate, status="too_slow", remark="it would take too long to fit")
    maximum = maximum_near(model, near)
    candidate = replace(
        candidate,
        log_likelihood=maximum.log_likelihood,
        n_parameters=maximum.n_parameters,
        parameters=maximum.objective.constrain(maximum.peak.point[None])[1][0],
    )
    if not maximum.peak.converged:
        return replace(candidate, status="not_converged", remark="the fit did not converge")
    if Key("N") in identifiability(model).confounded:
        return replace(candidate, status="unidentified", remark="N is not identified")
    return candidate


def try_model(
    data: TagHistories, specification: Specification, near: Candidate | None
) -> Candidate:
    """Fit from the maximum of a like model. A failure is recorded, and not raised."""
    try:
        return _fitted(Structure(data, specification), near)
    except FAILURES as error:
        return Candidate(specification, "failed", str(error))


@dataclass(frozen=True)
class Workers:
    """Where jobs run: on this many local processes, or on a Dask cluster."""

    number: int | None = 1
    scheduler: str | None = None

    @classmethod
    def suiting(cls, data: TagHistories, number: int | None, scheduler: str | None) -> "Workers":
        is_small = data.sightings.size < SMALL_STUDY
        return cls(1 if number is None and scheduler is None and is_small else number, scheduler)

    def run[T](
        self, task: str, function: Callable[..., T], jobs: Sequence[tuple[Any, ...]]
    ) -> list[T]:
        """Every job's result, in the order of the jobs."""
        results: dict[int, T] = {}
        with progress(task, len(jobs)) as job:
            for position, result in as_finished(function, jobs, self.number, self.scheduler):
                results[position], job.done = result, job.done + 1
        return [results[position] for position in range(len(jobs))]
