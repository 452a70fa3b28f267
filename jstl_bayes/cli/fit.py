"""``jstl fit``."""

import re
from pathlib import Path
from typing import Annotated, Literal

from typer import Option

from jstl_bayes.cli import flags, options
from jstl_bayes.cli import model_options as m
from jstl_bayes.errors import InputError, tell

_ROW = re.compile(r"\w+(?:\[.*?\])?")


def _profiled(text: str | None) -> list[str]:
    """The names in --profile. A label in brackets may hold commas."""
    if text and _ROW.sub("", text).strip(",; "):
        raise InputError(f"Cannot read --profile {text!r}. Write it like 'phi,N' or 'p[3]'.")
    return _ROW.findall(text or "")


@flags.expand
def run(
    file: options.File,
    *,
    method: Annotated[Literal["both", "mle", "nuts"] | None, Option(help="[default: both]")] = None,
    model_flags: m.ModelFlags,
    spec: m.Spec = None,
    likelihood: m.Likelihood = None,
    profile: Annotated[
        str | None, Option(metavar="phi,N", help="Give these profile-likelihood intervals.")
    ] = None,
    sampler: m.SamplerFlags,
    reader: options.ReaderFlags,
    seed: options.Seed = None,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="A new folder for the results and the report.")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Fit the tag-loss model by maximum likelihood, by NUTS, or by both."""
    import json
    import sys

    from jstl_bayes.cli.output import save_and_show
    from jstl_bayes.files import require_unused
    from jstl_bayes.inference.fit import fit
    from jstl_bayes.inference.model import Model
    from jstl_bayes.report import tables

    if out is not None:
        require_unused(out)
    analysis = m.analysis(spec)
    model = Model(reader.histories(file, analysis.data), **model_flags.arguments(analysis))
    settings = flags.given(
        analysis.fit, method=method, likelihood=likelihood, seed=seed, **flags.chosen(sampler)
    )
    names = _profiled(profile)
    result = fit(model, profile=names, progressbar=sys.stderr.isatty(), **settings)

    def write(folder: Path, with_report: bool) -> None:
        from jstl_bayes.report.saved import save_fit

        save_fit(result, folder, report=with_report)

    def text() -> str:
        if as_json:
            return json.dumps(tables.as_json(result), allow_nan=False)
        return tables.as_text(result)

    save_and_show(write, out, text)
    if out is not None:
        tell(f"Saved in {out}. Open {out / 'report.html'} for the checks and plots.")
