"""``jstl fur-seals``."""

from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

from jstl_bayes.cli import flags, options
from jstl_bayes.cli import model_options as m
from jstl_bayes.cli.seals import SEED, SUBSAMPLES, Workers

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
    sampler: m.SamplerFlags,
    workers: Workers = None,
    seed: options.Seed = SEED,
    out: options.Out = None,
    as_json: options.Json = False,
) -> None:
    """Test the correction on the Macquarie Island fur seals.

    Their permanent marks are hidden, and the estimates are compared with what the marks show. The
    fit with no marks has a --target-accept of 0.99 by default. It all takes 5 to 20 minutes.
    """
    from jstl_bayes.cli.output import deliver, under_headings
    from jstl_bayes.errors import tell, warn
    from jstl_bayes.report import trial_tables
    from jstl_bayes.report.plots.trial_figure import trial_figure
    from jstl_bayes.studies.marks_hidden.fur_seal_reanalysis import reanalyse_fur_seals

    settings = flags.given(flags.chosen(sampler), seed=seed, workers=workers)
    trial = reanalyse_fur_seals(
        path, subsamples=subsamples, method=method, progress=tell, **settings
    )
    warn(trial_tables.warnings(trial))
    sections = trial_tables.sections(trial) | {"Limits": LIMITS}
    deliver(
        under_headings(sections),
        trial_tables.tables(trial),
        {"rests_on": trial_tables.RESTS_ON, "limits": LIMITS},
        False,
        out,
        as_json,
        figures={"trial": lambda: trial_figure(trial, "Fur seals")},
    )
