"""How often the range of ``jb.analyse`` holds N, in simulated studies of unknown behaviour.

    python -m benchmarks.analysis [--studies 200] [--first-seed 1000] [--method mle]

Each study is analysed twice: with its joint loss of 0 stated, and with a joint loss from 0 to .08
that is not. ``--tests`` gives instead how often the directed tests reject a right model.
The search was tuned on seeds below 1000.
"""

import argparse
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import jstl_bayes as jb
from jstl_bayes.checks.fit_tests import fit_tests
from jstl_bayes.inference.mle.fitting import fit_mle
from jstl_bayes.parallel import in_order

BEHAVIOURS = (
    "skipping",
    "trap response",
    "emigration",
    "transients",
    "two classes",
    "early shedding",
    "time",
)
RESULTS = Path(__file__).parent / "results" / "analysis.csv"


def draw_behaviours(rng):
    """None in a fifth of the studies, and otherwise one or two. Both kinds of since cannot be."""
    while True:
        chosen = set(rng.choice(BEHAVIOURS, rng.choice(3, p=[0.2, 0.45, 0.35]), replace=False))
        if not chosen >= {"skipping", "trap response"}:
            return sorted(map(str, chosen))


def capture(rng, behaviours, k):
    """p (mixture, occasion, since), and its terms in the true model."""
    logit, terms = np.full((1, 1, 1), rng.uniform(-0.6, 0.6)), []
    if "skipping" in behaviours:
        logit = logit + np.array([rng.uniform(-3, -1.5), rng.uniform(0.3, 0.9), 0.0])
    if "trap response" in behaviours:
        logit = logit + np.array([rng.choice([-1, 1, 1]) * rng.uniform(0.7, 1.7), 0.0])
    terms += ["since"] * (logit.shape[2] > 1)
    if "two classes" in behaviours:
        logit = logit + rng.uniform(0.8, 1.3) * np.array([1.0, -1.0])[:, None, None]
        terms.append("mixture")
    if "time" in behaviours:
        logit = logit + rng.normal(0, 0.5, k)[:, None]
        terms.append("tie_first(time)")
    return 1 / (1 + np.exp(-logit)), terms


def draw_study(rng):
    """The behaviours, the arguments of the population, and those of the true model."""
    behaviours, k = draw_behaviours(rng), int(rng.integers(6, 11))
    p, terms = capture(rng, behaviours, k)
    retention = rng.uniform(0.7, 0.92)
    population = {
        "N": round(np.exp(rng.uniform(np.log(300), np.log(5000)))),
        "occasions": k,
        "entry": [3, *[1] * (k - 1)],
        "phi": rng.uniform(0.7, 0.9),
        "p": p,
        "retention": retention,
        "dims": {"p": ("mixture", "occasion", "since")},
        "since_classes": max(p.shape[2], 2),
    }
    model = {"p": "~" + (" + ".join(terms) or "1")}
    if "since" in terms:
        model["since_classes"] = p.shape[2]
    if "two classes" in behaviours:
        population["mixture_share"], model["mixture"] = [0.5, 0.5], 2
    if "emigration" in behaviours:
        population |= {"leave": rng.uniform(0.15, 0.35), "stay_away": rng.uniform(0.5, 0.75)}
        model["leave"] = "~1"
    if "transients" in behaviours:
        population["transients"], model["transients"] = rng.uniform(0.2, 0.5), "~1"
    if "early shedding" in behaviours:
        population["retention"] = jb.by_age([retention - rng.uniform(0.1, 0.25), retention], k)
        model["retention"] = "~I(age == 0)"
    return behaviours, population, model


def limits_of(data, prefix, **arguments):
    size = jb.Model(data, recycling=True, **arguments).fit_mle().summary().loc["N"]
    return {f"{prefix}_lower": size.lower, f"{prefix}_upper": size.upper}


def one_study(seed, stated, method):
    warnings.simplefilter("ignore", jb.JSTLWarning)
    rng = np.random.default_rng(seed)
    behaviours, population, true_model = draw_study(rng)
    joint_loss = 0.0 if stated else rng.uniform(0, 0.08)
    data = jb.simulate(**population, joint_loss=joint_loss, seed=rng).including
    started, facts = time.process_time(), {"joint_loss": 0.0} if stated else {}
    result = jb.analyse(data, recycling=True, method=method, seed=seed, workers=1, **facts)
    size = result.answer["N"]
    return {
        "seed": seed,
        "joint_loss_stated": stated,
        "behaviours": " + ".join(behaviours) or "none",
        "N": population["N"],
        "terms": " + ".join(result.terms) or "none",
        "verdict": result.verdict,
        "seconds": time.process_time() - started,
        **{name: size and getattr(size, name) for name in ("estimate", "lower", "upper")},
        **{name: size and getattr(size, name) for name in ("range_lower", "range_upper")},
        **limits_of(data, "true", joint_loss=joint_loss, **true_model),
        **limits_of(data, "default"),
    }


def one_right_model(seed, retention):
    rng = np.random.default_rng(seed)
    rates = {"phi": rng.uniform(0.7, 0.9), "p": rng.uniform(0.3, 0.6), "retention": retention}
    data = jb.simulate(N=rng.integers(1000, 4000), occasions=8, seed=rng, **rates).including
    held = {"retention": 1} if retention == 1 else {"recycling": True}
    fitted = fit_mle(jb.Model(data, **held), starts=1)
    tests = fit_tests(fitted.model, fitted.values, seed)
    return {"retention": retention} | {test.name: test.p_value < 0.05 for test in tests}


def rejections(seeds, workers):
    """The share of right models that each test rejects at 5%, without tag loss and with it."""
    jobs = [(seed, retention) for retention in (1, 0.75) for seed in seeds]
    return pd.DataFrame(in_order(one_right_model, jobs, workers)).groupby("retention").mean()


def summary(studies):
    """A figure that is not identified counts as a miss."""
    rows = {}
    for stated, own in studies.groupby("joint_loss_stated"):
        true_width, plain = own.true_upper - own.true_lower, own[own.behaviours == "none"]
        row = {"studies": len(own), "no_term_where_none": (plain.terms == "none").mean()}
        for prefix in ("range_", "", "default_", "true_"):
            lower, upper = own[f"{prefix}lower"], own[f"{prefix}upper"]
            name = prefix or "interval_"
            row[f"{name}holds"] = ((lower <= own.N) & (upper >= own.N)).mean()
            row[f"{name}width"] = ((upper - lower) / true_width).median()
        rows["stated" if stated else "not stated"] = row
    return pd.DataFrame(rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--studies", type=int, default=200)
    parser.add_argument("--first-seed", type=int, default=1000)
    parser.add_argument("--method", default="mle")
    parser.add_argument("--workers", type=int)
    parser.add_argument("--out", type=Path, default=RESULTS)
    parser.add_argument("--tests", action="store_true")
    asked = parser.parse_args()
    seeds = range(asked.first_seed, asked.first_seed + asked.studies)
    if asked.tests:
        table = rejections(seeds, asked.workers).assign(studies=len(seeds))
        table.to_csv(RESULTS.with_name("directed_tests.csv"))
        print(table)
        return
    jobs = [(seed, stated, asked.method) for stated in (True, False) for seed in seeds]
    studies = pd.DataFrame(in_order(one_study, jobs, asked.workers))
    studies.round(1).to_csv(asked.out, index=False)
    print(summary(studies).round(3))


if __name__ == "__main__":
    main()
