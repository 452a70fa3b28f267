"""``jstl trial``."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Option

from jstl_bayes.cli import flags, options, warning_log
from jstl_bayes.cli import model_options as m
from jstl_bayes.cli.sampler_options import SamplerFlags
from jstl_bayes.errors import tell, warn

if TYPE_CHECKING:
    from jstl_bayes.studies.marks_hidden.scores import Trial

SUBSAMPLES, SEED = 10, 1
Workers = Annotated[
    int | None,
    Option(min=1, help="Use this many processes. By default there is one for each core."),
]


def deliver_trial(
    trial: "Trial", animals: str, out: Path | None, as_json: bool, remarks: Mapping[str, str]
) -> None:
    """Save a trial if there is a folder, and print it. ``remarks`` are further texts, by key."""
    from jstl_bayes.cli.output import deliver, under_headings
    from jstl_bayes.report import trial_tables
    from jstl_bayes.report.plots.trial_figure import trial_figure

    warn(trial_tables.warnings(trial))
    headed = {key.capitalize(): text for key, text in remarks.items()}
    deliver(
        under_headings(trial_tables.sections(trial) | headed),
        trial_tables.tables(trial),
        {"rests_on": trial_tables.RESTS_ON, "notes": trial.notes, **remarks},
        trial.simulated,
        out,
        as_json,
        figures={"trial": lambda: trial_figure(trial, animals)},
    )


@flags.expand
def run(
    file: options.File,
    *,
    keep: Annotated[
        str,
        Option(
            metavar="SHARE,..",
            help="Keep this share of the permanent marks, and hide the rest. Give several with "
            "commas, as in 0.2,0.05,0.",
        ),
    ] = "0.2",
    subsamples: Annotated[
        int, Option(min=1, help="Draw each share this many times. Each is one analysis.")
    ] = SUBSAMPLES,
    method: Annotated[
        Literal["both", "mle", "nuts"] | None,
        Option(
            help="Write both to add a Bayesian analysis of each share's first subsample, or nuts "
            "to make every analysis Bayesian.  [default: mle]"
        ),
    ] = None,
    replacement_retention: Annotated[
        str | None,
        Option(
            metavar="A,B,..",
            help="If the data record no replacement tags, their loss is simulated. Give the "
            "chance that one stays on, by its age. By default it is what the marks show.",
        ),
    ] = None,
    model_flags: m.ModelFlags,
    spec: m.Spec = None,
    sampler: SamplerFlags,
    reader: options.ReaderFlags,
    workers: Workers = None,
    seed: Annotated[
        int | None, Option(min=0, help="Set the random seed, which picks the marks.  [default: 1]")
    ] = None,
    out: options.Out = None,
    as_json: options.Json = False,
) -> None:
    """Test the method on your own animals, if they have permanent marks.

    The marks of all but a share are hidden, jstl analyse is run on what is left, and its answer is
    scored against what the marks show. Whatever you give is a fact, and --recycling is assumed.
    """
    from jstl_bayes.inference.unused import not_used
    from jstl_bayes.studies.marks_hidden.trial import trial

    shares = options.numbers(keep, "--keep")
    base = m.analysis(spec)
    data = reader.histories(file, base.data)
    facts = model_flags.arguments(base) if spec else flags.chosen(model_flags)
    settings = flags.given(base.fit, method=method, seed=seed, **flags.chosen(sampler))
    if replacement_retention is not None:
        rates = options.numbers(replacement_retention, "--replacement-retention")
        settings["replacement_retention"] = rates
    with warning_log.told_afterwards():
        if settings.pop("likelihood", "conditional") != "conditional":
            warn(not_used(["likelihood"], "An analysis uses the conditional likelihood."))
        settings |= {"subsamples": subsamples, "workers": workers, "progress": tell}
        deliver_trial(trial(data, shares, **facts, **settings), "Animals", out, as_json, {})
