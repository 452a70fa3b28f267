"""Sampling with NUTS.

By default nutpie samples the one compiled density of ``likelihood/kernels/sampler.py``, so no
model has to be compiled. The tests hold that density equal to the PyMC model's.
"""

import dataclasses
import os
import secrets
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from typing import Any

import numpy as np
from xarray import DataTree

from jstl_bayes.arrays import Floats
from jstl_bayes.inference.bayes import assembly, nutpie_trace, posterior
from jstl_bayes.inference.bayes.geometry import Geometry
from jstl_bayes.inference.bayes.settings import Settings, checked_seed
from jstl_bayes.inference.refusals import refuse_hopeless, refuse_too_many_draws
from jstl_bayes.likelihood.kernels import sampler
from jstl_bayes.model.structure import Structure
from jstl_bayes.progress import progress


def run_nutpie(model: Structure, settings: Settings, seed: int) -> tuple[Floats, Floats, DataTree]:
    """Coefficients and parameters, with chains and draws on one axis, and the sampler's output."""
    import nutpie

    geometry = Geometry(model)
    size = model.n_coefficients
    log_posterior, keep_draw = sampler.c_functions(model.likelihood.hidden)
    scatter = 1.5 if geometry.is_turned else 0.3
    compiled = nutpie.compile_pymc.CompiledPyMCModel(
        dims={},
        compiled_logp_func=log_posterior,
        compiled_expand_func=keep_draw,
        initial_point_func=lambda seed: np.random.default_rng(seed).uniform(
            -scatter, scatter, size
        ),
        shared_data={},
        shared_var_keys={},
        user_data=geometry.packed,
        n_expanded=size,
        shape_info=(["x"], [slice(size)], [(size,)]),
        logp_func=None,
        expand_func=None,
        _n_dim=size,
        _shapes={"x": (size,)},
        _coords={},
    )
    with _watched(settings) as watching:
        trace = nutpie_trace.sample(
            compiled,
            draws=settings.draws,
            tune=settings.tune,
            chains=settings.chains,
            cores=settings.cores or min(settings.chains, _available_cores()),
            seed=seed,
            target_accept=settings.target_accept,
            **watching,
        )
    points = trace.posterior["x"].to_numpy()
    return *geometry.objective.constrain(points.reshape(-1, size)), trace


@contextmanager
def _watched(settings: Settings) -> Iterator[dict[str, Any]]:
    """The options with which nutpie draws its own bar, or else counts its steps in a job."""
    if settings.progressbar:
        yield {"progress_bar": True}
        return
    steps = settings.chains * (settings.tune + settings.draws)
    with progress("Sampling the posterior", steps, shown=False) as job:

        def count(chains: list[Any]) -> None:
            job.done = sum(chain.finished_draws for chain in chains)

        yield {"progress_bar": False, "progress_callback": count}


def _available_cores() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


class _Interrupted(Exception):
    """Carries Ctrl-C past PyMC, which catches KeyboardInterrupt."""


class _DrawCounter:
    """PyMC's callback. After Ctrl-C, PyMC goes on to the next chain, or returns what it has."""

    def __init__(self, settings: Settings) -> None:
        self.steps, self.in_turn = settings.tune + settings.draws, (settings.cores or 1) == 1
        self.wanted, self.taken = self.steps * settings.chains, 0

    def __call__(self, trace: Any, draw: Any) -> None:
        if self.in_turn and self.taken < draw.chain * self.steps:
            raise _Interrupted
        self.taken += 1


def _run_pymc(model: Structure, settings: Settings, seed: int) -> Any:
    import pymc as pm

    from jstl_bayes.inference.bayes.pymc_model import build, starting_values

    built, counter = build(model), _DrawCounter(settings)
    try:
        with redirect_stdout(sys.stderr):
            trace = pm.sample(
                **dataclasses.asdict(settings) | {"cores": settings.cores or 1},
                model=built,
                initvals=starting_values(model, built),
                random_seed=seed,
                compute_convergence_checks=False,
                callback=counter,
            )
    except _Interrupted:
        raise KeyboardInterrupt from None
    except ValueError as error:
        if "Not enough samples" not in str(error):
            raise
        raise KeyboardInterrupt from None
    if counter.taken < counter.wanted:
        raise KeyboardInterrupt
    return trace


def sample(
    model: Structure, settings: Settings, seed: int | np.random.Generator | None
) -> DataTree:
    """Sample the posterior. Warnings are stored in the result and not raised."""
    seed = checked_seed(seed)
    refuse_too_many_draws(model, settings.draws * settings.chains)
    refuse_hopeless(model, prior_bounds_size=model.size_prior.family != "Reciprocal")
    seed = secrets.randbits(32) if seed is None else seed
    if settings.nuts_sampler == "pymc":
        tree = assembly.from_trace(model, _run_pymc(model, settings, seed), seed)
    else:
        coefficients, parameters, trace = run_nutpie(model, settings, seed)
        tree = assembly.assemble(model, parameters, coefficients, trace, seed)
    kept = {
        n: v for n, v in dataclasses.asdict(settings).items() if n not in ("cores", "progressbar")
    }
    posterior.store(tree, sampling=kept | {"seed": seed})
    return tree
