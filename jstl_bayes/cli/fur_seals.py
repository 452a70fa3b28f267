"""``jstl fur-seals``."""

from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

from jstl_bayes.cli import flags, options
from jstl_bayes.cli.sampler_options import SamplerFlags
from jstl_bayes.cli.trial import SEED, SUBSAMPLES, Workers, deliver_trial

LIMITS = (
    "Antarctic fur seals of Macquarie Island, 1994 to 2011, from "
    "github.com/abanik123/Tagloss-Retagging. The files give no ages, so every seal is taken to "
    "have been tagged as a pup. N describes the tagged cohorts and not the island."
)


@flags.expand
def run(
    path: Annotated[
        Path | None,
        Argument(
            help="Give the folder that holds the authors' four matrices. Without it, they "
            "are downloaded."
        ),
    ] = None,
    subsamples: Annotated[
        int, Option(help="Draw this many random subsamples of the permanent marks.")
    ] = SUBSAMPLES,
    method: Annotated[
        Literal["both", "mle"], Option(help="Choose mle to leave out the two Bayesian fits.")
    ] = "both",
    *,
    sampler: SamplerFlags,
    workers: Workers = None,
    seed: options.Seed = SEED,
    out: options.Out = None,
    as_json: options.Json = False,
) -> None:
    """Test the correction on the Macquarie Island fur seals.

    This is jstl trial with the facts of their fieldwork. The Bayesian fit with no marks has a
    --target-accept of 0.99 by default. It all takes about an hour.
    """
    from jstl_bayes.errors import tell
    from jstl_bayes.studies.marks_hidden.fur_seal_reanalysis import reanalyse_fur_seals

    settings = flags.given(flags.chosen(sampler), seed=seed, workers=workers)
    trial = reanalyse_fur_seals(
        path, subsamples=subsamples, method=method, progress=tell, **settings
    )
    deliver_trial(trial, "Fur seals", out, as_json, {"limits": LIMITS})
