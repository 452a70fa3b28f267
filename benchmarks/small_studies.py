"""Random entry against free births: bias, coverage and width of N, on simulated studies.

    python -m benchmarks.small_studies

Writes benchmarks/results/small_studies.csv.
"""

from pathlib import Path

import numpy as np
import pandas as pd

import jstl_bayes as jb
from jstl_bayes.files import write_table
from jstl_bayes.inference.bayes import nuts
from jstl_bayes.inference.realised import realised_numbers
from jstl_bayes.likelihood.linking import draw_links
from jstl_bayes.parallel import in_order

SMALL = {"N": 100, "phi": 0.9, "p": 0.15, "retention": 0.9, "occasions": 16}
SCENARIOS = {
    "half at first, then even": SMALL | {"entry": [15] + [1] * 15},
    "in pulses": SMALL | {"entry": [8, 0, 0, 0, 8, 0, 0, 0, 0, 8, 0, 0, 0, 4, 0, 0]},
    "a wave": {"N": 150, "phi": 0.7, "p": 0.3, "retention": 0.9, "occasions": 12}
    | {"entry": [1, 2, 5, 9, 12, 9, 5, 2, 1, 0.3, 0.1, 0.1]},
    "even": {"N": 1000, "phi": 0.9, "p": 0.9, "retention": 0.2, "occasions": 10},
}
STUDIES = {"~(1|time)": 200, "~time": 50}
SETTINGS = nuts.Settings(draws=1000, tune=500, chains=1, cores=1)


def one_study(scenario, entry, seed):
    model = jb.Model(jb.simulate(**scenario, seed=seed).including, entry=entry, recycling=True)
    _, parameters, trace = nuts.run_nutpie(model, SETTINGS, seed)
    rng = np.random.default_rng(seed)
    drawn = draw_links(model.likelihood, parameters, rng)
    sizes = realised_numbers(model, parameters, drawn, rng)["N"].values
    lower, median, upper = np.quantile(sizes, [0.025, 0.5, 0.975])
    return {
        "mean_posterior_median": median,
        "mean_interval_width": upper - lower,
        "coverage": lower <= scenario["N"] <= upper,
        "share_with_divergences": bool(trace.sample_stats["diverging"].any()),
    }


def summarise(name, entry, studies):
    jobs = [(SCENARIOS[name], entry, seed) for seed in range(studies)]
    found = pd.DataFrame(in_order(one_study, jobs))
    about = {"scenario": name, "N": SCENARIOS[name]["N"], "entry": entry, "studies": studies}
    return about | dict(found.mean()) | {"monte_carlo_error": found.mean_posterior_median.sem()}


if __name__ == "__main__":
    table = pd.DataFrame([summarise(name, *each) for name in SCENARIOS for each in STUDIES.items()])
    write_table(Path(__file__).parent / "results/small_studies.csv", table, "%.4g", simulated=True)
    print(table.to_string(index=False))
