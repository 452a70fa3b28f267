"""The plain model without this package: in JAGS, and as a hidden Markov model in PyMC.

Both have uniform priors on the probabilities, Dirichlet(1) entry and 1/N, as does ``PRIORS``.
Each sampler returns draws of phi, p, retention and N, and its seconds of sampling on one core.
"""

import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np

import jstl_bayes as jb
from jstl_bayes.inference.bayes import nuts
from jstl_bayes.inference.realised import realised_numbers

NAMES = ("phi", "p", "retention", "N")
PRIORS = {"entry": "Dirichlet(1)"}

JAGS_MODEL = """
model {
  phi ~ dunif(0, 1)
  p ~ dunif(0, 1)
  retention ~ dunif(0, 1)
  inclusion ~ dbeta(0.001, 1)                             # makes the prior on N 1/N
  for (t in 1:(k - 1)) { arrival[t] ~ dbeta(1, k - t) }   # Dirichlet(1) entry
  arrival[k] <- 1
  for (i in 1:rows) {
    real[i] ~ dbern(inclusion)
    alive[i, 1] ~ dbern(arrival[1])
    waiting[i, 1] <- 1 - alive[i, 1]
    for (t in 2:k) {
      alive[i, t] ~ dbern(phi * alive[i, t - 1] + arrival[t] * waiting[i, t - 1])
      waiting[i, t] <- waiting[i, t - 1] * (1 - alive[i, t])
    }
    for (t in 1:first[i]) { seen[i, t] ~ dbern(p * alive[i, t] * real[i]) }
    for (t in (first[i] + 1):k) {
      left[i, t] ~ dbern(retention * left[i, t - 1])
      right[i, t] ~ dbern(retention * right[i, t - 1])
      seen[i, t] ~ dbern(p * alive[i, t] * max(left[i, t], right[i, t]))
    }
  }
  N <- sum(real)
}
"""


def ours(data, draws, seed):
    model, start = jb.Model(data, priors=PRIORS), time.perf_counter()
    coefficients, parameters, _ = nuts.run_nutpie(model, nuts.Settings(draws, 1000, 1, 1), seed)
    size = realised_numbers(model, parameters, None, np.random.default_rng(seed))["N"].values
    return np.column_stack([coefficients[:, :3], size]), time.perf_counter() - start


def _dump(path, **arrays):
    """Write arrays in R's dump format, which is what JAGS reads."""
    lines = []
    for name, array in arrays.items():
        cells = ",".join("NA" if np.isnan(v) else f"{v:g}" for v in np.ravel(array, order="F"))
        value = (
            f"structure(c({cells}), .Dim=c{np.shape(array)})"
            if np.ndim(array) == 2
            else f"c({cells})"
        )
        lines.append(f'"{name}" <- {value}')
    path.write_text("\n".join(lines) + "\n")


def jags(data, draws, seed, rows=1300, burn_in=1000):
    """Data augmentation. Only the draws that are kept are timed."""
    n, k = data.sightings.shape
    sightings = np.vstack([data.sightings, np.zeros((rows - n, k), np.uint8)])
    seen, occasion = sightings > 0, np.arange(k)
    first = np.where(seen.any(axis=1), seen.argmax(axis=1), k - 1)[:, None]
    known_alive = (occasion >= first) & np.maximum.accumulate(seen[:, ::-1], axis=1)[:, ::-1]
    tags, start_tags = {}, {}
    for name, bit in (("left", 1), ("right", 2)):
        present = np.maximum.accumulate(sightings[:, ::-1] & bit > 0, axis=1)[:, ::-1]
        tags[name] = np.where(seen, present, np.nan)
        start_tags[name] = np.where((occasion > first) & ~seen, present, np.nan)
    real = np.where(np.arange(rows) < n, 1, np.nan)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "model.bug").write_text(JAGS_MODEL)
        _dump(
            folder / "data.R",
            k=k,
            rows=rows,
            first=first[:, 0] + 1,
            seen=seen * 1.0,
            real=real,
            alive=np.where(known_alive, 1, np.nan),
            **tags,
        )
        _dump(
            folder / "start.R",
            phi=0.7,
            p=0.5,
            retention=0.7,
            inclusion=0.7,
            real=np.where(np.isnan(real), 0, np.nan),
            alive=np.where(known_alive, np.nan, occasion >= first),
            **start_tags,
            **{".RNG.seed": seed},
        )
        with (folder / "start.R").open("a") as file:
            file.write('".RNG.name" <- "base::Mersenne-Twister"\n')
        script = [
            "model in model.bug",
            "data in data.R",
            "compile",
            "parameters in start.R",
            "initialize",
            f"update {burn_in}",
            *(f"monitor {name}" for name in NAMES),
            "parameters to before.R",
            f"update {draws}",
            "parameters to after.R",
            "coda *",
        ]
        (folder / "run.jags").write_text("\n".join(script) + "\n")
        subprocess.run(["jags", "run.jags"], cwd=folder, check=True, stdout=subprocess.DEVNULL)
        order = [line.split()[0] for line in (folder / "CODAindex.txt").read_text().splitlines()]
        values = np.loadtxt(folder / "CODAchain1.txt")[:, 1].reshape(len(NAMES), -1)
        seconds = (folder / "after.R").stat().st_mtime - (folder / "before.R").stat().st_mtime
    return values[[order.index(name) for name in NAMES]].T, seconds


def hidden_markov(data, draws, seed):
    """The forward algorithm, over each distinct history once. Compiling is not timed."""
    import nutpie
    import pymc as pm
    import pytensor.tensor as pt

    data = data.distinct()
    k, n = data.n_occasions, data.n_records
    sightings = np.vstack([data.sightings, np.zeros(k, np.uint8)])  # the last is never seen
    tagged = np.maximum.accumulate(sightings > 0, axis=1)
    with pm.Model() as model:
        phi, p, keep = (pm.Uniform(name) for name in NAMES[:3])
        entry, lose = pm.Dirichlet("entry", np.ones(k)), 1 - keep
        # States: alive and untagged, left tag, right tag, both tags, never to be identified again.
        moves = pt.stack(
            [
                pt.stack([phi, 0, 0, 0, 1 - phi]),
                pt.stack([0, phi * keep, 0, 0, 1 - phi * keep]),
                pt.stack([0, 0, phi * keep, 0, 1 - phi * keep]),
                pt.stack(
                    [
                        0,
                        phi * keep * lose,
                        phi * keep * lose,
                        phi * keep**2,
                        1 - phi * (1 - lose**2),
                    ]
                ),
                pt.as_tensor([0.0, 0, 0, 0, 1]),
            ]
        )
        forward = pt.zeros((len(sightings), 5))
        for t in range(k):
            untagged = ~tagged[:, t - 1] if t else np.ones(len(sightings), bool)
            forward = forward @ moves + entry[t] * np.outer(untagged, np.eye(5)[0])
            caught = np.eye(5)[sightings[:, t]] * (sightings[:, t, None] > 0)
            missed = (sightings[:, t, None] == 0) * pt.stack([1 - p] * 4 + [1])
            forward = forward * missed + p * caught * pt.where(
                untagged[:, None], forward[:, :1], forward
            )
        chances = forward.sum(axis=1)
        ever = pm.Deterministic("ever", 1 - chances[-1])
        pm.Potential("histories", data.freq @ pt.log(chances[:-1]) - n * pt.log(ever))
    compiled, start = nutpie.compile_pymc_model(model), time.perf_counter()
    found = nutpie.sample(
        compiled,
        draws=draws,
        tune=1000,
        chains=1,
        cores=1,
        seed=seed,
        progress_bar=False,
        save_warmup=False,
    ).posterior
    size = n + np.random.default_rng(seed).negative_binomial(n, found["ever"].values[0])
    return np.column_stack(
        [*(found[name].values[0] for name in NAMES[:3]), size]
    ), time.perf_counter() - start
