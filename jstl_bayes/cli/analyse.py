"""``jstl analyse``."""

import sys
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer
from typer import Option

from jstl_bayes.cli import flags, options, warning_log
from jstl_bayes.cli import model_options as m
from jstl_bayes.cli.sampler_options import SamplerFlags
from jstl_bayes.errors import tell, warn

if TYPE_CHECKING:
    from jstl_bayes.histories.records import TagHistories


def _with_recycling(data: "TagHistories", given: dict[str, Any]) -> dict[str, Any]:
    """Ask at a terminal whether animals were recycled. Elsewhere the analysis stops to ask."""
    from jstl_bayes.analysis.facts import QUESTION, must_ask

    if must_ask(data, given) and sys.stdin.isatty() and sys.stderr.isatty():
        return given | {"recycling": typer.confirm(QUESTION, default=None, err=True)}
    return given


@flags.expand
def run(
    file: options.File,
    *,
    method: Annotated[
        Literal["both", "mle", "nuts"] | None,
        Option(
            help="Write mle to leave out the Bayesian fit of the chosen model.  [default: both]"
        ),
    ] = None,
    without: Annotated[
        str | None,
        Option(
            metavar="TERMS",
            help="Keep these terms out of the search, as in p:mixture,transients. The word group "
            "or time stands for that term in every rate.",
        ),
    ] = None,
    model_flags: m.ModelFlags,
    spec: m.Spec = None,
    sampler: SamplerFlags,
    reader: options.ReaderFlags,
    workers: Annotated[
        int | None,
        Option(
            min=1, help="Fit this many models at once. A large study uses every core by default."
        ),
    ] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Fit the models on this Dask cluster.")
    ] = None,
    seed: options.Seed = None,
    out: options.Out = None,
    as_json: options.Json = False,
) -> None:
    """Find a model that fits, and give an answer with its range. Start here.

    Whatever you give is a fact, and is held. The search adds terms only to the other rates.
    """
    from jstl_bayes.analysis.analyse import analyse
    from jstl_bayes.cli.output import deliver_fit
    from jstl_bayes.inference.unused import not_used
    from jstl_bayes.report.analysis_output import as_text

    base = m.analysis(spec)
    data = reader.histories(file, base.data)
    given = _with_recycling(
        data, model_flags.arguments(base) if spec else flags.chosen(model_flags)
    )
    settings = flags.given(
        base.fit, method=method, without=without, seed=seed, **flags.chosen(sampler)
    )
    with warning_log.told_afterwards():
        if settings.pop("likelihood", "conditional") != "conditional":
            warn(not_used(["likelihood"], "An analysis uses the conditional likelihood."))
        settings |= {"workers": workers, "scheduler": scheduler, "progressbar": sys.stderr.isatty()}
        deliver_fit(analyse(data, **given, **settings), out, as_json, as_text)
    if out is not None:
        tell(f"Saved in {out}. Open {out / 'report.html'} for the models tried and the plots.")
