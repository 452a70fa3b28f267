"""Running a simulation study in a folder, so that it can be stopped and resumed."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
from filelock import FileLock, Timeout
from rich.console import Console
from rich.progress import track

from jstl_bayes.errors import InputError
from jstl_bayes.files import PathLike, require_unused, write_table
from jstl_bayes.parallel import as_finished
from jstl_bayes.progress import progress
from jstl_bayes.studies.replicates import COLUMNS, run_replicates
from jstl_bayes.studies.study_plan import Study

BLOCK = 10  # replicates in one job, and in one file of the folder
_FIT = ["scenario", "view", "estimator"]


@dataclass(frozen=True, eq=False)
class StudyResult:
    """A finished study. ``replicates`` has a row for each estimate, and one for each failed fit."""

    study: Study
    replicates: pd.DataFrame

    @cached_property
    def scenarios(self) -> pd.DataFrame:
        """Each scenario's number and settings. A list of values is given as text."""
        rows = [
            {n: json.dumps(v) if isinstance(v, list | tuple) else v for n, v in s.items()}
            for s in self.study.scenarios
        ]
        return pd.DataFrame(rows, pd.RangeIndex(1, len(rows) + 1, name="scenario")).reset_index()

    def summary(self) -> pd.DataFrame:
        """For each scenario, view, estimator and value: its bias, precision and coverage.

        ``failed`` counts the replicates with no usable estimate, which the other columns leave out.
        ``rmse`` is centred on the truth, and ``bias_se`` is the Monte Carlo error of the bias.
        """
        rows = self.replicates[self.replicates.label.notna()]
        usable = rows.status.isin(["ok", "boundary"])
        rows = rows.assign(
            **{n: rows[n].where(usable) for n in ("truth", "estimate", "sd", "lower", "upper")}
        )
        covered = (rows.lower <= rows.truth) & (rows.truth <= rows.upper)
        rows = rows.assign(
            error=rows.estimate - rows.truth,
            squared=(rows.estimate - rows.truth) ** 2,
            covered=covered.astype(float).where(rows.lower.notna() & rows.truth.notna()),
        )
        groups = rows.groupby(
            [*_FIT, "parameter", "group", "occasion", "label"], sort=False, dropna=False
        )
        fitted, truth = groups.estimate.count(), groups.truth.mean()
        scale = truth.where(truth != 0)
        table = pd.DataFrame(
            {
                "truth": truth,
                "mean": groups.estimate.mean(),
                "median": groups.estimate.median(),
                "relative_bias": groups.error.mean() / scale,
                "bias_se": groups.error.std() / np.sqrt(fitted) / scale,
                "mean_se": groups.sd.mean(),
                "sd": groups.estimate.std(),
                "rmse": np.sqrt(groups.squared.mean()),
                "coverage": groups.covered.mean(),
                "failed": self.study.replicates - fitted,
            }
        ).reset_index()
        every = self.replicates[_FIT].drop_duplicates().merge(table, how="left")
        every["failed"] = every.failed.fillna(self.study.replicates).astype(int)
        return self.scenarios.merge(every)


def _parts(study: Study, folder: Path) -> dict[Path, tuple[Study, int, range]]:
    return {
        folder / "parts" / f"{scenario}-{first}.csv": (
            study,
            scenario,
            range(first, min(first + BLOCK, study.replicates + 1)),
        )
        for scenario in range(1, len(study.scenarios) + 1)
        for first in range(1, study.replicates + 1, BLOCK)
    }


@contextmanager
def _claimed(study: Study, folder: Path) -> Iterator[None]:
    """Start a folder or confirm that it holds this study, and keep other runs out of it."""
    if not (folder / "study.toml").exists():
        require_unused(folder)
        study.write(folder / "study.toml")
    if Study.read(folder / "study.toml").text() != study.text():
        raise InputError(
            f"{folder}: holds a different study. Name another folder, or remove that one."
        )
    try:
        with FileLock(folder / ".lock", blocking=False):
            yield
    except Timeout:
        raise InputError(f"{folder}: this study is already running. Wait for it to end.") from None


def load_study(folder: PathLike) -> StudyResult:
    """Read a finished study's folder."""
    study, tables = Study.read(Path(folder) / "study.toml"), []
    kinds = (
        dict.fromkeys(COLUMNS[2:], str)
        | dict.fromkeys(COLUMNS[8:13], float)
        | {"occasion": "Int64"}
    )
    for path, (_, _, replicates) in _parts(study, Path(folder)).items():
        if not path.exists():
            raise InputError(f"{folder}: the study is not finished. Run it again to resume it.")
        try:
            table = pd.read_csv(path, dtype=kinds, keep_default_na=False, na_values="")
            if table.status.isna().any() or set(table.replicate) != set(replicates):
                raise ValueError
        except (ValueError, AttributeError):
            raise InputError(f"{path}: is damaged. Remove it, and run the study again.") from None
        tables.append(table[list(COLUMNS)])
    return StudyResult(study, pd.concat(tables, ignore_index=True))


def run_study(
    study: Study | PathLike,
    folder: PathLike,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    progressbar: bool = True,
) -> StudyResult:
    """Run a study, or the rest of it if ``folder`` holds a part, and write ``summary.csv`` there.

    It uses ``workers`` local processes, or the Dask cluster at the address ``scheduler``. The
    results are the same either way.
    """
    study, path = study if isinstance(study, Study) else Study.read(study), Path(folder)
    # The study has its own bar, so a slow fit in this process must not draw another.
    with _claimed(study, path), progress("Running a study", shown=False):
        parts = _parts(study, path)
        missing = [part for part in parts if not part.exists()]
        finished = as_finished(
            run_replicates, [parts[part] for part in missing], workers, scheduler
        )
        console = Console(stderr=True)
        hidden = not (progressbar and (console.is_terminal or console.is_jupyter))
        for i, rows in track(
            finished, "Simulating and fitting", len(missing), console=console, disable=hidden
        ):
            write_table(
                missing[i],
                pd.DataFrame(rows, columns=COLUMNS).astype({"occasion": "Int64"}),
                simulated=True,
            )
        result = load_study(path)
        write_table(path / "summary.csv", result.summary(), simulated=True)
    return result
