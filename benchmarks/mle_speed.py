"""The speed of large maximum-likelihood fits. It needs a quiet machine and the git history.

    python -m benchmarks.mle_speed [SEALS_WITH_MASS.csv]

Writes benchmarks/results/speed_mle.csv, which sets this code beside the last release, and, given
the elephant seals with their weaning mass, benchmarks/results/speed_covariates.csv.
"""

import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import jstl_bayes as jb
from jstl_bayes.files import write_table

ROOT, RELEASE, ROUNDS = Path(__file__).parents[1], "701009b", 3
CASES = [("~time", False), ("~group*time", False), ("~group+time", False), ("~time", True)]

# Both versions run this. The first fit loads the compiled code, and is not timed.
TIMED_FIT = """
import json, sys, time, warnings
import jstl_bayes as jb

warnings.simplefilter("ignore")
file, formula, recycling = json.loads(sys.argv[1])
jb.Model(jb.read_histories(file), p="~group", entry="~1", recycling=recycling).fit_mle()
data, start = jb.read_histories(file), time.perf_counter()
fit = jb.Model(data, phi=formula, p=formula, recycling=recycling).fit_mle()
print(json.dumps([time.perf_counter() - start, fit.log_likelihood]))
"""


def run(source, *arguments):
    """Run Python with the package that is in the folder ``source``."""
    environment = os.environ | {"PYTHONPATH": str(source)}
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, cwd=source, env=environment, check=True, capture_output=True)


def unpack_release(folder):
    command = ["git", "-C", ROOT, "archive", RELEASE]
    archive = subprocess.run(command, check=True, capture_output=True).stdout
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    return folder


def against_the_release(folder):
    """Building and fitting a model of 30 occasions and two groups: the median of three rounds."""
    sources = (unpack_release(folder / "release"), ROOT)
    study = jb.simulate(N=[2000, 2000], phi=0.8, p=0.4, retention=0.85, occasions=30, seed=1)
    for number, (formula, recycling) in enumerate(CASES):
        file = folder / f"study_{number}.csv"
        jb.write_histories(study.including if recycling else study.excluding, file)
        case = json.dumps([str(file), formula, recycling])
        rounds = [
            [json.loads(run(source, "-c", TIMED_FIT, case).stdout) for source in sources]
            for _ in range(ROUNDS)
        ]
        (before, maximum_before), (now, maximum_now) = np.median(rounds, axis=0)
        yield {
            "data": "simulated",
            "phi_and_p": formula,
            "recycling": recycling,
            "seconds_at_release": before,
            "seconds": now,
            "times_as_fast": before / now,
            "gain_in_log_likelihood": maximum_now - maximum_before,
        }


def seconds(*arguments):
    start = time.perf_counter()
    run(ROOT, *arguments)
    return time.perf_counter() - start


def with_mass(file, folder):
    """Whole commands on the branded seals, and on ten copies with ten times as many masses."""
    seals = pd.read_csv(file).query("marked == 'yes'")[["wean_mass", "marked", "history"]]
    copies = [seals.assign(wean_mass=seals.wean_mass + tenth / 10) for tenth in range(10)]
    cases = [
        ("real", seals, ROUNDS),
        ("ten copies, with simulated tenths of a kg", pd.concat(copies), 1),
    ]
    model = ["--individual", "wean_mass", "--phi", "~wean_mass", "--p", "~time"]
    for name, table, repeats in cases:
        table.to_csv(path := folder / "seals.csv", index=False)
        fit = ["-m", "jstl_bayes", "fit", path, *model, "--method", "mle"]
        fit += ["--impossible", "fill"]
        rounds = [[seconds("-c", "import pymc"), seconds(*fit)] for _ in range(repeats)]
        importing, fitting = np.median(rounds, axis=0)
        yield {
            "data": name,
            "animals": len(table),
            "masses": table.wean_mass.nunique(),
            "seconds": fitting,
            "over_import_pymc": fitting / importing,
        }


def save(name, rows):
    table = pd.DataFrame(rows)
    write_table(ROOT / "benchmarks" / "results" / f"speed_{name}.csv", table, "%.4g")
    print(table.to_string(index=False), end="\n\n", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        save("mle", against_the_release(Path(scratch)))
        if len(sys.argv) > 1:
            save("covariates", with_mass(sys.argv[1], Path(scratch)))
