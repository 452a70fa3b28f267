"""Every speed figure, with each ratio measured side by side. It needs JAGS and a quiet machine.

    python -m benchmarks.speed [FILE] [--only samplers,processes,gradients,study,real,long]

FILE is the data for the whole-process times: the simulated example by default. The part "real"
needs the reference data. Each part writes benchmarks/results/speed_PART.csv.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
import timeit
from contextlib import suppress
from functools import partial
from pathlib import Path

import arviz as az
import numpy as np
import pandas as pd
import psutil

import jstl_bayes as jb
from benchmarks import baselines
from jstl_bayes.datasets.shipped import shipped
from jstl_bayes.files import write_table
from jstl_bayes.inference.objective import Objective
from jstl_bayes.studies.marks_hidden.hiding import replacement_retention

JSTL = str(Path(sys.executable).with_name("jstl"))
RATES = {"phi": 0.8, "p": 0.6, "retention": 0.8}


def samplers(_):
    """Effective draws a second, and how far each baseline's posterior is from ours."""
    data, rows = jb.simulate(N=1000, occasions=7, seed=1, **RATES).excluding, []
    baselines.ours(data, 100, 0)  # loads the compiled code
    for name, sampler in {
        "jstl-bayes": baselines.ours,
        "PyMC hidden Markov": baselines.hidden_markov,
        "JAGS": baselines.jags,
    }.items():
        draws, seconds = sampler(data, 20_000, 1)
        ess = az.ess(draws[None], chain_axis=0, draw_axis=1)
        mean, error = draws.mean(axis=0), draws.std(axis=0) / np.sqrt(ess)
        if not rows:
            our_mean, our_error, our_speed = mean, error, ess.min() / seconds
        rows.append(
            {
                "data": "simulated",
                "sampler": name,
                "seconds": seconds,
                "min_ess": ess.min(),
                "ess_per_second": ess.min() / seconds,
                "times_slower": our_speed * seconds / ess.min(),
                "largest_gap_in_monte_carlo_errors": (
                    abs(mean - our_mean) / np.hypot(error, our_error)
                ).max(),
                **dict(zip(baselines.NAMES, mean, strict=True)),
                **{f"{n}_sd": sd for n, sd in zip(baselines.NAMES, draws.std(axis=0), strict=True)},
            }
        )
    return rows


# A child's peak memory starts at its parent's, so each command is run from a bare interpreter.
_LAUNCHER = """
import os, sys, time
start = time.perf_counter()
quiet = [(os.POSIX_SPAWN_OPEN, fd, os.devnull, os.O_WRONLY, 0) for fd in (1, 2)]
child = os.posix_spawn(sys.argv[1], sys.argv[1:], os.environ, file_actions=quiet)
_, status, usage = os.wait4(child, 0)
print(time.perf_counter() - start, usage.ru_maxrss / 1024)
sys.exit(bool(status))
"""


def _measure(command, watch_children=False, **environment):
    """Seconds, and peak megabytes: of the process, or of it and its children together."""
    launch, peak = [sys.executable, "-S", "-c", _LAUNCHER, *command], 0
    with psutil.Popen(launch, stdout=subprocess.PIPE, env=os.environ | environment) as process:
        while watch_children and process.poll() is None:
            with suppress(psutil.NoSuchProcess):
                peak = max(peak, sum(p.memory_info().rss for p in process.children(recursive=True)))
            time.sleep(0.2)
        seconds, memory = map(float, process.communicate()[0].split())
    if process.returncode:
        raise RuntimeError(f"{command} failed")
    return seconds, max(peak / 2**20, memory)


def processes(file):
    """Whole commands, in turn, against importing PyMC: the median of nine rounds."""
    commands = {
        "import pymc": [sys.executable, "-c", "import pymc"],
        "jstl --help": [JSTL, "--help"],
        "jstl fit --method mle": [JSTL, "fit", file, "--method", "mle"],
        "jstl fit --method nuts --recycling": [
            JSTL,
            "fit",
            file,
            "--method",
            "nuts",
            "--recycling",
        ],
    }
    rounds = [[_measure(command) for command in commands.values()] for _ in range(10)]
    found = dict(zip(commands, np.median(rounds[1:], axis=0), strict=True))
    for name in list(commands)[2:]:
        with tempfile.TemporaryDirectory() as empty:
            found[f"{name}, cold cache"] = _measure(commands[name], JSTL_CACHE_DIR=empty)
    return [
        {
            "data": Path(file).name,
            "command": name,
            "seconds": seconds,
            "ratio": seconds / found["import pymc"][0],
            "megabytes": memory,
        }
        for name, (seconds, memory) in found.items()
    ]


def _on_real_data(folder):
    """By name, commands on real data. The seals with ages keep a fifth of their brands."""
    real = Path(os.environ["JSTL_REFERENCE_DATA"])
    source = real / "elephant_seals/Tagloss_Survival_nohead_onlyB.txt"
    branded = jb.datasets.elephant_seals(source, view="brand_aware")
    data, _ = jb.hide_marks(branded, replacement_retention(branded), keep=0.2, seed=1)
    jb.write_histories(data.group_by("marked"), fifth := f"{folder}/seals.csv")
    ages = ["fit", fifth, "--spec", "seals/ages"]
    since = ["--p", "~animal_age + time + since"]
    nights = ",1,".join(["0,0,0,0"] * 6)
    voles = ["fit", real / "robust_design/voles.csv", "--intervals", nights]
    seals = real / "elephant_seals/including_recycled.csv"
    return {
        "semi-simulated seals, ages, MLE": [*ages, "--method", "mle"],
        "semi-simulated seals, ages, NUTS": [*ages, "--method", "nuts"],
        "semi-simulated seals, ages and since, NUTS": [*ages, *since, "--method", "nuts"],
        "voles, NUTS": [*voles, "--method", "nuts"],
        "dippers, analyse": ["analyse", real / "classic/dipper.inp"],
        "8,009 seal records, analyse": ["analyse", seals, "--recycling"],
    }


def _against_yardstick(command, watch_children=False):
    """A command's time, over the mean of those of importing PyMC before and after it."""
    yardstick = [sys.executable, "-c", "import pymc"]
    before = _measure(yardstick)[0]
    seconds, memory = _measure(list(map(str, command)), watch_children)
    ratio = 2 * seconds / (before + _measure(yardstick)[0])
    return {"seconds": seconds, "ratio": ratio, "megabytes": memory}


def real(_):
    """Whole commands on real data. Run scripts/compile_kernels.py first."""
    with tempfile.TemporaryDirectory() as folder:
        return [
            {"case": name, **_against_yardstick([JSTL, *words, "--seed", 1], "analyse" in words)}
            for name, words in _on_real_data(folder).items()
        ]


def long(_):
    """Whole commands that fit two mixture classes to 5,000 simulated animals of one kind."""
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        file = f"{folder}/simulated.csv"
        fit = [JSTL, "fit", file, "--recycling", "--mixture", "2", "--p", "~mixture"]
        for k in (8, 30, 60, 100):
            jb.write_histories(jb.simulate(N=5000, occasions=k, seed=1, **RATES).including, file)
            row = _against_yardstick([*fit, "--method", "mle"])
            rows.append({"data": "simulated", "occasions": k, **row})
    return rows[1:]  # the first only fills the caches


def gradients(_):
    """Microseconds for one log posterior and its gradient, called from Python at the truth."""
    cases = {
        "1,000 animals, 10 occasions": ([1000], 10),
        "100,000 animals": ([100_000], 10),
        "10,000,000 animals": ([10**7], 10),
        "100,000 animals, 100 occasions": ([100_000], 100),
        "10 groups of 100,000": ([100_000] * 10, 10),
    }
    calls = {}
    for name, (sizes, k) in cases.items():
        counts = jb.simulate_counts(N=sizes, occasions=k, seed=1, **RATES).including
        truth = np.array([*RATES.values(), *np.repeat(sizes, k) / k])
        for recycling in (False, True):
            objective = Objective(jb.Model(counts, recycling=recycling), "nuts")
            calls[name, recycling] = timeit.Timer(partial(objective, objective.point(truth)))
    times = np.min(
        [[timer.timeit(100) * 1e4 for timer in calls.values()] for _ in range(30)], axis=0
    )
    return [
        {"data": "simulated", "case": name, "plain": plain, "recycling": recycling}
        for name, (plain, recycling) in zip(cases, times.reshape(-1, 2), strict=True)
    ]


def study(_):
    """The 21,600 plain fits of Malcolm-White et al., simulation included."""
    with tempfile.TemporaryDirectory() as folder:
        arguments = ["--estimators", "plain_mle", "--workers", "2", "--out", f"{folder}/study"]
        seconds, memory = _measure(
            [JSTL, "study", "studies/malcolm_white", *arguments], watch_children=True
        )
        fits = (
            jb.load_study(f"{folder}/study")
            .replicates.groupby(["scenario", "replicate", "view"])
            .ngroups
        )
    return [{"data": "simulated", "fits": fits, "seconds": seconds, "megabytes": memory}]


if __name__ == "__main__":
    parts = {part.__name__: part for part in (samplers, processes, gradients, study, real, long)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", nargs="?", default=str(shipped("data") / "simulated_example.csv"))
    parser.add_argument("--only", default=",".join(parts))
    options = parser.parse_args()
    for name in options.only.split(","):
        table = pd.DataFrame(parts[name](options.file))
        write_table(Path(__file__).parent / "results" / f"speed_{name}.csv", table, "%.5g")
        print(table.to_string(index=False), end="\n\n", flush=True)
