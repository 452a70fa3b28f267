"""Simulation studies of animals that come and go, under recycling, and a calibration run.

    python -m benchmarks.movement [FOLDER] [--only mle,default,nuts,calibration] [--workers N]

The studies run in FOLDER, and resume there if they are stopped. Each part writes
benchmarks/results/movement_PART.csv. ``mle`` and ``nuts`` fit the right model. ``default`` fits
constant rates, with each occasion's visits merged and every resighting taken for a capture.
"""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import jstl_bayes as jb
from benchmarks.calibration import PRIORS
from benchmarks.real_animals import COLUMNS
from jstl_bayes.files import write_table
from jstl_bayes.inference.mle.fitting import fit_mle

SHARED = {"N": 3000, "occasions": 10, "phi": 0.85, "retention": 0.8}
AWAY = {"leave": 0.25, "stay_away": 0.7}
CASES = {  # the population, and the right model of it
    "skipped_seasons": (
        {"phi": 0.88, "p": [0.03, 0.6, 0.45], "since_classes": 3, "dims": {"p": "since"}},
        {"p": "~since", "since_classes": 3},
    ),
    "trap_happy": ({"p": [0.75, 0.35], "dims": {"p": "since"}}, {"p": "~since"}),
    "emigration": ({"p": 0.7, **AWAY}, {"leave": "~1"}),
    "transients": ({"p": 0.6, "transients": 0.4}, {"transients": "~1"}),
    "resightings": ({"p": 0.3, "resight": 0.6}, {"resight": "~1"}),
    "robust_design": ({"p": 0.35, "visits": 3, **AWAY}, {"leave": "~1"}),
}
STUDIES = 200
SAMPLING = {"chains": 1, "draws": 400, "tune": 300}


def right_model(method, options):
    for name, (population, model) in CASES.items():
        study = jb.Study(
            SHARED | population,
            estimators=[f"recycling_{method}"],
            views=["including"],
            replicates=STUDIES,
            model=model,
            sampling=SAMPLING,
        )
        folder = options.folder / f"{name}_{method}_{STUDIES}"
        table = jb.run_study(study, folder, workers=options.workers).summary()
        is_shown = table.occasion.fillna(SHARED["occasions"]) == SHARED["occasions"]
        yield table[is_shown][COLUMNS].assign(study=name, studies=STUDIES)


def mle(options):
    return right_model("mle", options)


def nuts(options):
    return right_model("nuts", options)


def default_estimates(population, seed):
    data = jb.simulate(population, seed=seed).including
    merged = replace(data, design=replace(data.design, visits=()), caught=None)
    fit = fit_mle(jb.Model(merged, recycling=True), starts=1)
    rows = {row.key.label: row for row in fit.estimates}
    if not fit.converged or rows["N"].lower is None:
        return np.full(3, np.nan)
    covered = rows["N"].lower <= SHARED["N"] <= rows["N"].upper
    return rows["N"].estimate / SHARED["N"], covered, rows["phi"].estimate


def default(_):
    for name, (settings, _) in CASES.items():
        population = jb.Population(**SHARED | settings)
        found = np.array([default_estimates(population, seed) for seed in range(STUDIES)])
        means = pd.DataFrame([np.nanmean(found, axis=0)], columns=["N_ratio", "coverage", "phi"])
        yield means.assign(failed=np.isnan(found[:, 0]).sum(), study=name, studies=STUDIES)


def calibration(options):
    """One small model with visits, a response to traps, emigration, transients and resightings."""
    design = jb.simulate(N=300, phi=0.8, p=0.4, retention=0.7, occasions=4, visits=2, seed=0)
    rare = dict.fromkeys(("leave", "stay_away", "transient", "resight"), "Beta(3, 7)")
    model = jb.Model(
        design.including,
        p="~recapture",
        leave="~1",
        transients="~1",
        resight="~1",
        priors=PRIORS | rare,
        recycling=True,
    )
    result = jb.calibrate(model, STUDIES, seed=0, workers=options.workers)
    table = result.summary().reset_index(names="parameter")
    yield table.assign(studies=STUDIES, divergent=result.divergent, passed=result.passed)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (mle, default, nuts, calibration)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=Path("results"))
    parser.add_argument("--only", default=",".join(parts))
    parser.add_argument("--workers", type=int)
    options = parser.parse_args()
    for name in options.only.split(","):
        table = pd.concat(parts[name](options))
        path = Path(__file__).parent / "results" / f"movement_{name}.csv"
        write_table(path, table, "%.4g", simulated=True)
        print(table.to_string(index=False), end="\n\n", flush=True)
