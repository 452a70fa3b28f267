"""The fur seals reanalysed. Their replacement tags are real, so nothing is simulated."""

from collections.abc import Callable
from typing import Any

from jstl_bayes.datasets.fur_seal_files import fur_seals
from jstl_bayes.errors import InputError, warn, whole_number
from jstl_bayes.files import PathLike
from jstl_bayes.inference.bayes.settings import checked_seed
from jstl_bayes.inference.unused import not_used
from jstl_bayes.studies.marks_hidden.scores import Trial
from jstl_bayes.studies.marks_hidden.seal_facts import DESIGNS, TAGGED_PUPS, sampled_designs
from jstl_bayes.studies.marks_hidden.trial import Subjects, run_trial
from jstl_bayes.warning_kinds.of_data import doubts_of

LAST_YEAR = 2011  # No pup was tagged after it, and few seals were caught.


def reanalyse_fur_seals(
    path: PathLike | None = None,
    *,
    subsamples: int = 10,
    method: str = "both",
    seed: int = 1,
    workers: int | None = None,
    progress: Callable[[str], object] = lambda _: None,
    **sampling: Any,
) -> Trial:
    """Hide most or all of the fur seals' permanent marks, and hold the answers against the truth.

    Every subsample is analysed by maximum likelihood. Unless ``method`` is ``mle``, the first with
    20% of the marks, and the data with none, are fitted by NUTS too. ``workers`` is the number of
    processes, by default one a core. Further arguments go to :meth:`Model.sample`, but
    ``target_accept`` is 0.99 by default for the data with no marks.
    """
    subsamples = whole_number(subsamples, "subsamples", 1)
    seed = whole_number(checked_seed(seed), "A random seed")
    if method not in ("both", "mle"):
        raise InputError(f"method must be both or mle, not {method!r}.")
    sampled = sampled_designs({"cores": workers} | sampling)
    if method == "mle":
        warn(not_used(list(sampling), "The sampler's settings need --method both."))
    marked = fur_seals(path, LAST_YEAR)
    warn(doubts_of(marked.design.doubts))
    return run_trial(
        Subjects(marked, TAGGED_PUPS, seed),
        DESIGNS,
        subsamples,
        method=method,
        sampling=sampled,
        workers=workers,
        progress=progress,
    )
