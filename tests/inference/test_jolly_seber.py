import numpy as np
import pytest

import jstl_bayes as jb
from jstl_bayes.inference.mle.jolly_seber import closed_form


def test_the_full_standard_error_matches_the_scatter_about_the_true_survival():
    """Capture is so high that the error of sampling alone is the smaller part."""
    population = jb.Population(N=4000, phi=0.6, p=0.95, occasions=4)
    fits = [closed_form(jb.simulate_counts(population, seed=s).including) for s in range(400)]
    phi, sampling, full = (
        np.array([fit[name][0, :2] for fit in fits]) for name in ("phi", "phi_sd", "phi_full_sd")
    )
    assert full.mean(axis=0) == pytest.approx(phi.std(axis=0), rel=0.1)
    assert (sampling.mean(axis=0) < 0.5 * phi.std(axis=0)).all()


def test_a_survival_above_one_is_kept_and_noted():
    tables = [
        jb.jolly_seber(jb.simulate(N=150, phi=0.95, p=0.3, occasions=6, seed=seed).including)
        for seed in range(5)
    ]
    phi, notes, sampling, full = (
        np.concatenate([table[name] for table in tables])
        for name in ("phi", "note", "phi_sd", "phi_full_sd")
    )
    assert 0 < (phi > 1).sum() < np.isfinite(phi).sum()
    assert ["above 1" in note for note in notes] == list(phi > 1)
    assert full[phi > 1] == pytest.approx(sampling[phi > 1], nan_ok=True)
