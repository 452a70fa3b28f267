"""``jstl fit``."""

import re
import sys
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Option

from jstl_bayes.cli import flags, options, warning_log
from jstl_bayes.cli import model_options as m
from jstl_bayes.cli.sampler_options import SamplerFlags
from jstl_bayes.errors import InputError, tell, warn

if TYPE_CHECKING:
    from jstl_bayes.analysis.fit import Fit
    from jstl_bayes.inference.model import Model

_ROW = re.compile(r"\w+(?:\[.*?\])?")


def _profiled(text: str | None) -> list[str]:
    """The names in --profile. A label in brackets may hold commas."""
    if text and _ROW.sub("", text).strip(",; "):
        raise InputError(f"Cannot read --profile {text!r}. Write it like 'phi,N' or 'p[3]'.")
    return _ROW.findall(text or "")


def checked_fit(model: "Model", **settings: Any) -> "Fit":
    """A fit as the command line makes it, which is with its tests."""
    from jstl_bayes.analysis.fit import fit
    from jstl_bayes.analysis.fit_check import with_checks

    result = with_checks(fit(model, progressbar=sys.stderr.isatty(), **settings))
    warn(result.warnings)
    return result


@flags.expand
def run(
    file: options.File,
    *,
    method: Annotated[
        Literal["both", "mle", "nuts"] | None,
        Option(
            help="Fit by maximum likelihood (mle), by Bayesian sampling (nuts), or by both.  "
            "[default: both]"
        ),
    ] = None,
    model_flags: m.ModelFlags,
    spec: m.Spec = None,
    likelihood: m.Likelihood = None,
    profile: Annotated[
        str | None, Option(metavar="phi,N", help="Give these profile-likelihood intervals.")
    ] = None,
    c_hat: Annotated[
        float | None, Option(help="Widen every interval by this estimate of overdispersion.")
    ] = None,
    gof: Annotated[
        bool,
        Option(
            "--gof",
            help="Test the fit by its deviance, and widen the intervals by its c-hat. Sparse "
            "data need 200 refits for this.",
        ),
    ] = False,
    sampler: SamplerFlags,
    reader: options.ReaderFlags,
    seed: options.Seed = None,
    out: options.Out = None,
    as_json: options.Json = False,
    every_row: Annotated[
        bool,
        Option("--all", help="Print every estimate. The JSON and saved results always have all."),
    ] = False,
) -> None:
    """Fit the tag-loss model by maximum likelihood, by NUTS, or by both."""
    from jstl_bayes.cli.output import deliver_fit
    from jstl_bayes.inference.model import Model
    from jstl_bayes.report.terminal import as_text

    analysis = m.analysis(spec)
    model = Model(reader.histories(file, analysis.data), **model_flags.arguments(analysis))
    settings = flags.given(
        analysis.fit, method=method, likelihood=likelihood, seed=seed, **flags.chosen(sampler)
    )
    with warning_log.told_afterwards():
        result = checked_fit(model, profile=_profiled(profile), c_hat=c_hat, gof=gof, **settings)
        deliver_fit(result, out, as_json, partial(as_text, every_row=every_row))
    if out is not None:
        tell(f"Saved in {out}. Open {out / 'report.html'} for the checks and plots.")
