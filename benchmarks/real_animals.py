"""Simulation studies of ages, mixtures, replaced tags and evidence, and calibration runs.

    python -m benchmarks.real_animals [FOLDER] [--only studies,calibration]

The studies run in FOLDER, and resume there if they are stopped. Each part writes
benchmarks/results/real_animals_PART.csv.
"""

import argparse
from pathlib import Path

import pandas as pd

import jstl_bayes as jb
from benchmarks.calibration import PRIORS
from jstl_bayes.files import write_table

STUDIES = (
    *("replaced_tags", "scars", "pups", "pups_by_odds"),
    *("ages", "ages_ignored", "mixture", "mixture_ignored"),
)
COLUMNS = ["estimator", "label", "truth", "mean", "relative_bias", "bias_se", "coverage", "failed"]
CALIBRATION_STUDIES = 200


def studies(folder):
    for name in STUDIES:
        result = jb.run_study(jb.datasets.specification_path(f"studies/{name}"), folder / name)
        table = result.summary().query("parameter != 'abundance'")[COLUMNS]
        yield table.assign(study=name, studies=result.study.replicates)


def calibration_cases():
    """Small models of each kind, under recycling."""
    design = jb.simulate(N=500, phi=0.8, p=0.6, retention=0.7, occasions=5, seed=0).including
    model = jb.Model(design, priors=PRIORS, recycling=True)
    return {
        "ages": model.replace(age_classes=2, phi="~animal_age", p="~animal_age"),
        "mixture": model.replace(mixture=2, p="~mixture"),
    }


def calibration(_):
    for seed, (name, model) in enumerate(calibration_cases().items()):
        result = jb.calibrate(model, CALIBRATION_STUDIES, seed=seed)
        table = result.summary().reset_index(names="parameter")
        yield table.assign(
            model=name,
            studies=CALIBRATION_STUDIES,
            divergent=result.divergent,
            passed=result.passed,
        )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (studies, calibration)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=Path("results"))
    parser.add_argument("--only", default=",".join(parts))
    options = parser.parse_args()
    for name in options.only.split(","):
        table = pd.concat(parts[name](options.folder))
        path = Path(__file__).parent / "results" / f"real_animals_{name}.csv"
        write_table(path, table, "%.4g", simulated=True)
        print(table.to_string(index=False), end="\n\n", flush=True)
