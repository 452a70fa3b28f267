"""The standard errors that jstl plan foresees with marks or scars, against simulated studies.

    python -m benchmarks.planning

It writes benchmarks/results/planning.csv. The studies are simulated animal by animal, and the
scars are fitted as evidence, so neither step is shared with the plan.
"""

from pathlib import Path

import pandas as pd

import jstl_bayes as jb
from jstl_bayes.files import write_table
from jstl_bayes.inference.mle.fitting import fit_mle
from jstl_bayes.parallel import in_order

GUESSES = {"N": 3000, "occasions": 8, "phi": 0.8, "p": 0.7, "retention": 0.8, "joint_loss": 0.08}
TARGET_ERROR, SCAR, STUDIES = 0.03, 0.7, 200


def marked_study(guesses, share, seed):
    study = jb.simulate(**guesses, marked=share, seed=seed)
    return jb.Model(study.including, recycling=True, joint_loss="~1")


def scarred_study(guesses, share, seed):
    study = jb.simulate(
        **guesses,
        evidence_new={"scar": 0.0, "clean": 1.0},
        evidence_recycled={"scar": SCAR, "clean": 1 - SCAR},
        examined=share,
        seed=seed,
    )
    known = {"evidence_new": {"scar": 0}, "evidence_recycled": {"scar": SCAR}}
    return jb.Model(
        study.including, recycling=True, joint_loss="~1", evidence="evidence", fixed=known
    )


def estimated_size(study, guesses, share, seed):
    estimates = fit_mle(study(guesses, share, seed), starts=1).estimates
    return next(row for row in estimates if row.key.label == "N")


def compared(remedy, study, need):
    sizes = in_order(estimated_size, [(study, GUESSES, need.share, i) for i in range(STUDIES)])
    estimates = pd.Series([size.estimate for size in sizes])
    return {
        "remedy": remedy,
        "share": need.share,
        "planned_sd": need.sd,
        "simulated_sd": estimates.std(),
        "mean": estimates.mean(),
        "coverage": sum(size.lower <= GUESSES["N"] <= size.upper for size in sizes) / STUDIES,
        "studies": STUDIES,
    }


if __name__ == "__main__":
    plan = jb.plan(**GUESSES, target_error=TARGET_ERROR, scar=SCAR)
    remedies = (("marks", marked_study, plan.marks), ("scars", scarred_study, plan.scar_checks))
    table = pd.DataFrame(compared(*remedy) for remedy in remedies)
    write_table(Path(__file__).parent / "results" / "planning.csv", table, "%.4g", simulated=True)
    print(table.to_string(index=False))
