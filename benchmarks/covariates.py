"""Individual covariates: recovery of an effect and of N, over simulated studies.

    python -m benchmarks.covariates

Writes benchmarks/results/covariates.csv.
"""

import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import jstl_bayes as jb
from jstl_bayes.files import write_table
from jstl_bayes.parallel import in_order

STUDIES, SIZE = 200, 1500
TRUTH = {"phi_effects[mass]": 0.5, "p_effects[mass]": 0.6, "N": SIZE}
MASSES = np.linspace(-2.5, 2.5, 21)
QUICK = {"draws": 400, "tune": 200, "chains": 1, "cores": 1}


def simulate(size, seed, masses=MASSES):
    """A study whose animals have a standard normal mass, which raises survival and capture."""
    rng, weights = np.random.default_rng(seed), np.exp(-(masses**2) / 2)
    study = jb.simulate(
        N=rng.multinomial(size, weights / weights.sum()),
        phi=1 / (1 + np.exp(-1.2 - TRUTH["phi_effects[mass]"] * masses[:, None])),
        p=1 / (1 + np.exp(-TRUTH["p_effects[mass]"] * masses[:, None])),
        retention=0.85,
        occasions=6,
        seed=rng,
    ).excluding
    return replace(study, columns={"mass": masses[study.group].astype(str)}).pooled()


def one_study(seed):
    model = jb.Model(simulate(SIZE, seed), phi="~mass", p="~mass", individual="mass")
    with warnings.catch_warnings(action="ignore", category=jb.JSTLWarning):
        ignored = model.replace(phi="~1", p="~1", individual=None).fit_mle().summary().loc[["N"]]
        table = jb.fit(model, seed=seed, **QUICK).summary().loc[list(TRUTH)]
    table = pd.concat([table, ignored.assign(method="mle, mass ignored")])
    truth = table.index.map(TRUTH)
    return table.assign(truth=truth, coverage=(table.lower <= truth) & (truth <= table.upper))


if __name__ == "__main__":
    rows = pd.concat(in_order(one_study, [(seed,) for seed in range(STUDIES)]))
    means = rows.reset_index(names="label").groupby(["method", "label"])
    table = (
        means[["truth", "estimate", "sd", "coverage"]].mean().assign(studies=STUDIES).reset_index()
    )
    write_table(Path(__file__).parent / "results/covariates.csv", table, "%.4g", simulated=True)
    print(table.to_string(index=False))
