"""What a fit does in place of importing ArviZ gives what ArviZ would have."""

import subprocess
import sys
from contextlib import nullcontext

import numpy as np
import nutpie
import pytest
from arviz_stats.base import array_stats
from hypothesis import given, settings
from hypothesis import strategies as st

import jstl_bayes as jb
from jstl_bayes.inference.bayes import convergence, diagnostics, nutpie_trace, nuts
from jstl_bayes.inference.estimates import Key
from jstl_bayes.progress import Job


@settings(max_examples=100)
@given(
    seed=st.integers(0, 10**6),
    chains=st.integers(2, 4),
    length=st.sampled_from([3, 4, 5, 7, 10, 13, 50, 301]),
    memory=st.sampled_from([-0.8, 0.0, 0.5, 0.99]),
    apart=st.sampled_from([0.0, 2.0]),
    whole=st.booleans(),
)
def test_the_diagnostics_equal_arvizs(seed, chains, length, memory, apart, whole):
    draws = np.random.default_rng(seed).normal(size=(chains, length))
    for step in range(1, length):
        draws[:, step] += memory * draws[:, step - 1]
    draws[0] += apart
    draws = np.round(draws) if whole else draws
    with np.errstate(all="ignore"):
        ours = convergence.rhat(draws), convergence.ess_bulk(draws), convergence.ess_tail(draws)
        theirs = float(array_stats.rhat(draws)), float(array_stats.ess(draws, method="bulk"))
        theirs += (float(array_stats.ess(draws, method="tail", prob=0.05)),)
    assert ours == pytest.approx(theirs, rel=1e-9, nan_ok=True)


def test_the_trace_equals_nutpies_own(monkeypatch):
    model = jb.Model(jb.simulate(N=200, phi=0.8, p=0.6, retention=0.8, seed=1).including)
    sampling = nuts.Settings(30, 10, 2, target_accept=0.3, progressbar=False)
    ours = nuts.run_nutpie(model, sampling, 1)[2]

    def usual(compiled, **options):
        return nutpie.sample(compiled, save_warmup=False, **options)

    monkeypatch.setattr(nutpie_trace, "sample", usual)
    theirs = nuts.run_nutpie(model, sampling, 1)[2]
    np.testing.assert_array_equal(ours.posterior.x, theirs.posterior.x)
    found, wanted = (trace["sample_stats"].to_dataset() for trace in (ours, theirs))
    assert found.dtypes == wanted.dtypes
    assert found.equals(wanted)
    assert found.inference_library_settings == wanted.inference_library_settings


def test_chains_that_stick_in_a_tail_are_warned_of():
    draws = np.random.default_rng(1).normal(size=(4, 1000))
    for chain in draws:
        lowest = np.argsort(chain)[:30]
        chain[:] = np.insert(np.delete(chain, lowest), 400, chain[lowest])
    found, warnings = diagnostics.diagnose([Key("N")], draws[..., None], 0)
    assert found["min_ess_tail"] < diagnostics.MIN_ESS < found["min_ess_bulk"]
    assert [warning.kind for warning in warnings] == ["few_draws"]
    assert "the tail of N" in warnings[0]


def last_line_of(script):
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    return run.stdout.splitlines()[-1]


def test_the_command_puts_arviz_off_until_it_is_needed():
    script = """if True:
        import contextlib, sys
        from jstl_bayes.cli import console
        from jstl_bayes.datasets.shipped import shipped
        sys.argv[1:] = ["fit", str(shipped("data") / "simulated_example.csv"), "--draws", "50"]
        with contextlib.suppress(SystemExit):
            console()
        imported = "arviz_plots" in sys.modules
        print(imported, callable(sys.modules["nutpie.sample"].arviz.from_dict))
    """
    assert last_line_of(script) == "False True"


def test_the_library_leaves_arviz_alone():
    script = """if True:
        import sys, jstl_bayes as jb
        jb.Model(jb.simulate(N=200, phi=0.8, p=0.6, seed=1).including).sample(10, tune=10)
        import arviz
        print(sys.modules["nutpie.sample"].arviz is arviz, type(arviz) is type(sys))
    """
    assert last_line_of(script) == "True True"


def test_without_its_own_bar_nutpie_counts_its_steps_in_a_job(monkeypatch):
    job, opened = Job("Sampling"), []

    def progress(description, total, shown):
        opened.append(total)
        return nullcontext(job)

    monkeypatch.setattr(nuts, "progress", progress)
    model = jb.Model(jb.simulate(N=200, phi=0.8, p=0.6, retention=0.8, seed=1).including)
    nuts.run_nutpie(model, nuts.Settings(300, 100, 2, progressbar=False), 1)
    assert opened == [800]
    assert job.done == 800
