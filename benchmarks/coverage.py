"""Bias and coverage of the posterior for N under recycling, on simulated studies.

    python benchmarks/coverage.py [--studies 200]

Writes benchmarks/results/coverage.csv.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

import jstl_bayes as jb
from jstl_bayes.files import write_table
from jstl_bayes.inference.bayes import nuts
from jstl_bayes.inference.mle.fitting import fit_mle
from jstl_bayes.parallel import in_order

SCENARIOS = [
    {"N": 1000, "phi": 0.9, "p": 0.9, "retention": 0.2, "occasions": 10},
    {"N": 1000, "phi": 0.5, "p": 0.9, "retention": 0.2, "occasions": 10},
    {"N": 1000, "phi": 0.9, "p": 0.5, "retention": 0.5, "occasions": 10},
    {"N": 1000, "phi": 0.5, "p": 0.2, "retention": 0.9, "occasions": 10},
    {"N": 100, "phi": 0.9, "p": 0.15, "retention": 0.9, "occasions": 16, "entry": [15] + [1] * 15},
]
SETTINGS = nuts.Settings(draws=500, tune=400, chains=2, cores=1)


def one_study(scenario: dict, seed: int) -> dict:
    data = jb.simulate(**scenario, seed=seed).including
    posterior = nuts.sample(jb.Model(data, recycling=True), SETTINGS, seed)
    lower, median, upper = np.quantile(posterior.posterior["N"], [0.025, 0.5, 0.975])
    plain = fit_mle(jb.Model(data))
    return {
        "mean_plain_mle": plain.summary().estimate["N"],
        "mean_posterior_median": median,
        "mean_interval_width": upper - lower,
        "coverage": lower <= scenario["N"] <= upper,
        "share_with_divergences": jb.diagnostics(posterior)["divergences"] > 0,
    }


def summarise(scenario: dict, seeds: range) -> dict:
    found = pd.DataFrame(in_order(one_study, [(scenario, seed) for seed in seeds]))
    shown = {name: value for name, value in scenario.items() if name != "entry"}
    error = found.mean_posterior_median.sem()
    return {**shown, "studies": len(seeds), **found.mean(), "monte_carlo_error": error}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--studies", type=int, default=200)
    studies = parser.parse_args().studies
    runs = [(s, range(i * studies, (i + 1) * studies)) for i, s in enumerate(SCENARIOS)]
    # The small population's bias is near 15%, so a longer run measures it more closely.
    runs.append((SCENARIOS[-1], range(5 * studies, 9 * studies)))
    table = pd.DataFrame(summarise(*run) for run in runs)
    write_table(Path(__file__).parent / "results" / "coverage.csv", table, "%.5g", simulated=True)
    print(table.to_string(index=False))
