"""Testing the whole method on a population whose permanent marks give the truth.

Most or all of the marks are hidden, what is left is analysed, and only then is the answer held
against the truth.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from jstl_bayes.analysis.analyse import facts_and_sampling
from jstl_bayes.analysis.facts import facts_of
from jstl_bayes.errors import InputError, listed, unwarned, warn, whole_number
from jstl_bayes.histories.records import TagHistories
from jstl_bayes.inference.unused import not_used
from jstl_bayes.parallel import as_finished
from jstl_bayes.studies.marks_hidden import hiding
from jstl_bayes.studies.marks_hidden.hiding import Design, Problem
from jstl_bayes.studies.marks_hidden.scores import Case, Trial, tabulate
from jstl_bayes.studies.marks_hidden.scoring import outcome_of

type Progress = Callable[[str], object]
type Sampling = Mapping[str, Any]


@dataclass(frozen=True, eq=False)
class Subjects:
    """The data of a trial, with the facts of their fieldwork and the seed that hides their marks.

    ``stated_replacement`` is the retention of simulated replacement tags, if the user gave it.
    """

    data: TagHistories
    facts: Mapping[str, Any]
    seed: int = 1
    stated_replacement: ArrayLike | None = None

    def __post_init__(self) -> None:
        whole_number(self.seed, "A random seed", 0, 2**63 - 1)

    @cached_property
    def marked(self) -> TagHistories:
        marked = hiding.marked_animals(self.data)
        hiding.require_recycling(marked)
        return marked

    @cached_property
    def replacement(self) -> ArrayLike | None:
        """The retention of simulated replacement tags, or None if the data record real ones."""
        if not hiding.has_real_replacements(self.marked):
            stated = self.stated_replacement
            return hiding.replacement_retention(self.marked) if stated is None else stated
        if self.stated_replacement is not None:
            raise InputError(
                f"{self.data.design.source} records real replacement tags, so none is simulated. "
                "Leave out --replacement-retention."
            )
        return None

    def with_every_mark(self) -> Problem:
        return hiding.with_every_mark(self.marked, self.facts)

    def hidden(self, design: Design, subsample: int) -> Problem:
        with unwarned():  # of a column's name, which the problem does not keep
            return hiding.hidden(
                self.marked, self.facts, design, self.replacement, self.seed, subsample
            )

    def subsamples(self, design: Design, wanted: int) -> range:
        """With no marks to draw and no tag loss to simulate, every subsample would be the same."""
        return range(1, 1 + (wanted if design.kept or self.replacement is not None else 1))

    def check(self, designs: Sequence[Design]) -> None:
        """Raise whatever is wrong with the data or the facts, before the long work starts."""
        with unwarned():
            whole = self.with_every_mark()
            facts_of(whole.data, whole.facts)
            for design in designs:
                problem = self.hidden(design, 1)
                if problem.data.marked.all():
                    raise InputError(
                        f"Keeping {design.name} of {whole.data.n_records:,} marks hides none, and "
                        "so changes nothing. Keep a smaller share, such as 0.2."
                    )
                facts_of(problem.data, problem.facts)

    def notes(self) -> Iterator[str]:
        if others := self.data.n_records - self.marked.n_records:
            yield (
                f"The {others:,} records with no permanent mark were left out, so N describes "
                "only the marked part of the population."
            )
        if self.replacement is not None:
            rates = listed((f"{rate:.2f}" for rate in np.atleast_1d(self.replacement)), 20)
            yield (
                "The data record no replacement tags. So an animal caught with no tag was given "
                f"one, whose loss was simulated, with these retentions by its age: {rates}."
            )
        if self.facts.get("known_age"):
            yield (
                "An animal that starts a new record is given its true age at that time, as if the "
                "crew could tell it. If they could not, the trial is too easy."
            )


def run_trial(
    subjects: Subjects,
    designs: Sequence[Design],
    subsamples: int,
    *,
    method: str = "mle",
    sampling: Mapping[str, Sampling] | None = None,
    workers: int | None = None,
    progress: Progress = lambda _: None,
) -> Trial:
    """``sampling`` has the sampler's settings for each design that gets Bayesian fits, by name."""
    subsamples, sampling = whole_number(subsamples, "subsamples", 1), sampling or {}
    subjects.check(designs)
    way, jobs = "nuts" if method == "nuts" else "mle", {}
    for design in designs:
        settings = sampling[design.name] if way == "nuts" else {}
        for number in subjects.subsamples(design, subsamples):
            problem = subjects.hidden(design, number)
            jobs[Case(design.name, way, number)] = (problem, way, subjects.seed, settings)
    for name in sampling if method == "both" else ():
        problem = jobs[Case(name, "mle", 1)][0]
        jobs[Case(name, "nuts", 1)] = (problem, "nuts", subjects.seed, sampling[name])

    work, done = [(subjects.with_every_mark(), "mle", subjects.seed), *jobs.values()], {}
    progress(f"Making {len(work)} analyses: one with every mark, and the rest with marks hidden.")
    for position, outcome in as_finished(outcome_of, work, workers):
        done[position] = outcome
        progress(f"{len(done)} of {len(work)} analyses done")
    return tabulate(
        {case: done[position] for position, case in enumerate(jobs, start=1)},
        done[0],
        semi_simulated=subjects.replacement is not None,
        simulated=subjects.data.design.simulated,
        notes=tuple(subjects.notes()),
    )


def _designs(keep: Any) -> list[Design]:
    shares = np.atleast_1d(keep)
    is_numbers = shares.dtype.kind in "if" and shares.ndim == 1 and shares.size > 0
    if not (is_numbers and ((shares >= 0) & (shares < 1)).all()):
        raise InputError(
            "keep is the share of the permanent marks that are not hidden. It must be 0 or more "
            f"and less than 1, such as 0.2 for a fifth, not {keep!r}."
        )
    return [Design.keeping(share) for share in dict.fromkeys(shares.tolist())]


def trial(
    data: TagHistories,
    keep: float | Sequence[float] = 0.2,
    *,
    subsamples: int = 10,
    method: str = "mle",
    seed: int = 1,
    replacement_retention: ArrayLike | None = None,
    workers: int | None = None,
    progress: Progress = lambda _: None,
    **settings: Any,
) -> Trial:
    """Hide most of the permanent marks, :func:`analyse` what is left, and score the answer.

    Parameters
    ----------
    keep
        The share of the marked animals that keep their marks, or several shares.
    subsamples
        How many times each share is drawn at random. Each is one analysis.
    method
        ``"both"`` adds a Bayesian analysis of each share's first subsample. With ``"nuts"``, every
        subsample's analysis is Bayesian.
    replacement_retention
        For data that record no replacement tags, the retention by age of those that are simulated.
        By default it is what the marks show for a lone tag.
    workers
        The number of processes, by default one a core.
    settings
        The facts of the fieldwork, and the sampler's settings, as for :func:`analyse`.
        ``recycling`` is True unless you say otherwise.
    """
    facts, sampling = facts_and_sampling(settings, method, "trial")
    if method == "mle":
        warn(not_used(list(sampling), "The sampler's settings need --method nuts or both."))
    designs = _designs(keep)
    result = run_trial(
        Subjects(data, facts, seed, replacement_retention),
        designs,
        subsamples,
        method=method,
        sampling={design.name: sampling for design in designs},
        workers=workers,
        progress=progress,
    )
    warn(result.warnings)
    return result
