"""``jstl seals``."""

from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

from jstl_bayes.cli import flags, options
from jstl_bayes.cli.sampler_options import SamplerFlags
from jstl_bayes.cli.trial import SEED, SUBSAMPLES, Workers

LIMITS = (
    "Data collected by Clive McMahon and colleagues. Every entrant is a branded pup, so N "
    "describes the branded cohorts and not the island. The two paper views are our reconstruction, "
    "with rules chosen to match its Table 2. Semi-simulated data have real sightings and simulated "
    "loss of replacement tags."
)
Out = Annotated[
    Path | None, Option(metavar="DIR", help="Save the tables and plots in this new folder.")
]


@flags.expand
def run(
    path: Annotated[
        Path | None,
        Argument(help="Give the authors' data file. Without it, the file is downloaded."),
    ] = None,
    view: Annotated[
        Literal["including", "excluding", "brand_aware"] | None,
        Option(
            help="Fit nothing, and write this view of the data to the CSV file named by "
            "--out. The views include the recycled records, exclude them, or use the "
            "brands."
        ),
    ] = None,
    subsamples: Annotated[
        int, Option(help="Draw this many random subsamples of the brands.")
    ] = SUBSAMPLES,
    *,
    sampler: SamplerFlags,
    workers: Workers = None,
    seed: options.Seed = SEED,
    out: Out = None,
    as_json: options.Json = False,
) -> None:
    """Reanalyse the Macquarie Island elephant seals.

    This repeats the paper's analyses, and runs jstl trial with the facts of the fieldwork. The
    trial's fit with no brands has a --target-accept of 0.99 by default. It all takes about an hour.
    """
    import os

    from jstl_bayes.cli.output import deliver, under_headings
    from jstl_bayes.datasets.seals import elephant_seals
    from jstl_bayes.errors import InputError, tell, warn
    from jstl_bayes.formats.write import write_histories
    from jstl_bayes.inference.unused import not_used
    from jstl_bayes.report import plots, trial_tables
    from jstl_bayes.report.plots.trial_figure import trial_figure
    from jstl_bayes.studies.marks_hidden.seal_reanalysis import reanalyse_seals

    if view is not None:
        if out is None or os.path.lexists(out):
            raise InputError("--view needs --out to name a CSV file that does not exist yet.")
        asked = {"subsamples": subsamples != SUBSAMPLES, "seed": seed != SEED, "json": as_json}
        asked["workers"] = workers is not None
        others = [*flags.chosen(sampler), *(name for name, given in asked.items() if given)]
        warn(not_used(others, "With --view, the data are written and nothing is fitted."))
        write_histories(elephant_seals(path, view), out)
        return
    options.unused_folder(out)
    settings = flags.given(flags.chosen(sampler), seed=seed, workers=workers)
    result = reanalyse_seals(path, subsamples=subsamples, progress=tell, **settings)
    table = result.analyses
    warn(trial_tables.warnings_without_ages(table))
    warn(trial_tables.warnings(result.trial))
    shown = table.drop(columns=table.filter(regex=trial_tables.CHECKS).columns)
    formats = dict.fromkeys(shown.select_dtypes("number"), "{:.0f}".format)
    formats["recycled_error"] = "{:+.1%}".format
    sections = {
        **trial_tables.sections(result.trial),
        "The paper's Table 2 beside our maximum-likelihood estimates": result.table_2.to_string(
            index=False, float_format="{:.4g}".format
        ),
        "Without ages: posterior medians and 95% intervals": shown.to_string(
            index=False, formatters=formats, na_rep=""
        ),
        "Sensitivity, with recycling modelled and without ages": result.sensitivity.conclusion,
        "Limits": LIMITS,
    }
    tables = {
        name: getattr(result, name) for name in ("table_2", "analyses", "brand_aware", "subsamples")
    }
    deliver(
        under_headings(sections),
        tables | {"sensitivity": result.sensitivity.table} | trial_tables.tables(result.trial),
        {
            "conclusion": result.sensitivity.conclusion,
            "rests_on": trial_tables.RESTS_ON,
            "limits": LIMITS,
        },
        False,
        out,
        as_json,
        figures={
            "sensitivity": lambda: plots.sensitivity(result.sensitivity).figure,
            "trial": lambda: trial_figure(result.trial, "Elephant seals"),
        },
    )
