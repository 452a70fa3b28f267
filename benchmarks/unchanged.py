"""Whether the shipped studies give what they gave at the last release. It needs the git history.

    python -m benchmarks.unchanged

The first replicates of every scenario are run by both versions, so that the long studies need not
be. Writes benchmarks/results/unchanged.csv, whose gaps are in standard errors of the estimate.
"""

import tempfile
from pathlib import Path

import pandas as pd

from benchmarks.mle_speed import ROOT, run, unpack_release
from jstl_bayes.files import write_table

REPLICATES = 2
PLACE = ["study", "scenario", "replicate", "view", "estimator", "label"]

# Both versions run this.
RUN_STUDIES = """
import contextlib, pathlib, sys
import pandas as pd
import jstl_bayes as jb
from jstl_bayes.cli import main

folder, replicates, tables = pathlib.Path(sys.argv[1]), sys.argv[2], []
for path in sorted(pathlib.Path("models/studies").glob("*.toml")):
    out = folder / path.stem
    with contextlib.suppress(SystemExit):  # A study that failed cannot be loaded.
        main(["study", str(path), "--replicates", replicates, "--workers", "1", "--out", str(out)])
    tables.append(jb.load_study(out).replicates.assign(study=path.stem))
pd.concat(tables).to_csv(folder / "replicates.csv", index=False)
"""


def replicates_by(source, folder):
    run(source, "-c", RUN_STUDIES, folder, REPLICATES)
    return pd.read_csv(folder / "replicates.csv")


def gaps(before, now):
    """For each study and estimator, the largest move of an estimate and of a limit."""
    both = before.merge(now, on=PLACE, how="left", suffixes=("_before", ""))
    scale = both.sd_before.clip(lower=1e-3)  # a value on a boundary can have none
    for name in ("estimate", "lower", "upper"):
        both[f"{name}_gap"] = (both[name] - both[f"{name}_before"]).abs() / scale
    both["lost"] = both.estimate.isna() & both.estimate_before.notna()
    return both.groupby(["study", "estimator"]).agg(
        estimates=("estimate_before", "count"),
        lost=("lost", "sum"),
        estimate_gap=("estimate_gap", "max"),
        lower_gap=("lower_gap", "max"),
        upper_gap=("upper_gap", "max"),
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        before = replicates_by(unpack_release(scratch / "release"), scratch / "before")
        table = gaps(before, replicates_by(ROOT, scratch / "now")).reset_index()
    write_table(ROOT / "benchmarks" / "results" / "unchanged.csv", table, "%.2g")
    print(table.to_string(index=False))
