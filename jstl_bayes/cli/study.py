"""``jstl study``."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from jstl_bayes.cli import options


def run(
    spec: Annotated[
        Path, Argument(help="A study's TOML specification: a file, or a shipped one's name.")
    ],
    out: Annotated[
        Path | None, Option(metavar="DIR", help="The study's folder.  [default: results/SPEC]")
    ] = None,
    replicates: Annotated[int | None, Option(help="In place of the specification's.")] = None,
    estimators: Annotated[str | None, Option(metavar="A,B", help="Likewise.")] = None,
    seed: options.Seed = None,
    workers: Annotated[int | None, Option(help="Local processes.  [default: one a core]")] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Try estimators on many simulated studies. Run it again to resume."""
    from dataclasses import replace

    from jstl_bayes.cli.flags import given
    from jstl_bayes.cli.output import deliver
    from jstl_bayes.datasets.shipped import specification_path
    from jstl_bayes.studies.study import run_study
    from jstl_bayes.studies.study_plan import Study

    changes = given(
        {}, replicates=replicates, seed=seed, estimators=estimators and estimators.split(",")
    )
    study, folder = (
        replace(Study.read(specification_path(spec)), **changes),
        out or Path("results") / spec.stem,
    )
    result = run_study(study, folder, workers=workers, scheduler=scheduler)
    summary = result.summary()
    middle = (summary.parameter == "abundance") & (
        summary.occasion == summary.groupby("scenario").occasion.transform("max") // 2 + 1
    )
    shown = summary[
        (summary.label == "N")
        | summary.label.isna()
        | (middle & summary.estimator.str.startswith("jolly")).fillna(False)
    ]
    varying = [
        name for name in result.scenarios if result.scenarios[name].nunique(dropna=False) > 1
    ]
    columns = [
        *varying,
        "view",
        "estimator",
        "label",
        "relative_bias",
        "mean_se",
        "sd",
        "rmse",
        "coverage",
        "failed",
    ]
    text = (
        f"{shown[columns].round(3).to_string(index=False)}\n\nEvery value is in "
        f"{folder / 'summary.csv'}."
    )
    deliver(text, {"summary": summary}, {}, True, None, as_json)
