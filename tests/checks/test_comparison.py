import numpy as np
import pytest
from scipy import stats

import jstl_bayes as jb
from jstl_bayes.inference.mle.fitting import fit_mle
from jstl_bayes.simulation.tallies import expected_counts
from jstl_bayes.studies.study_plan import population_of

GROUPS = jb.Study.read(jb.datasets.specification_path("studies/gonzalez_cowen"))
DATA = jb.simulate(N=600, phi=0.8, p=0.6, retention=0.8, occasions=5, seed=1).excluding


def test_gonzalez_and_cowens_two_groups():
    population, found, wins = population_of(GROUPS.population), [], 0
    for seed in range(200):
        data = jb.simulate_counts(population, seed=seed).excluding
        apart, together = (
            fit_mle(jb.Model(data, **GROUPS.model)),
            fit_mle(jb.Model(data, shared_entry=True)),
        )
        table = apart.summary()
        found.append(table.estimate[table.parameter.isin(["phi", "p", "retention", "N"])])
        wins += apart.aic < together.aic
    assert np.mean(found, axis=0) == pytest.approx(
        [0.8, 0.7, 0.75, 0.9, 0.7, 0.9, 5000, 5000, 10_000], rel=0.02
    )
    assert wins == 200
    large = jb.simulate(**GROUPS.population | {"N": [500_000] * 2}, seed=1).excluding.pooled()
    pooled = fit_mle(jb.Model(large)).summary().estimate
    assert pooled[["p", "phi", "retention"]].tolist() == pytest.approx(
        [0.84, 0.72, 0.82], abs=0.0075
    )
    assert round(pooled["N"] / 10**6 - 1, 2) == -0.01


def test_criteria_weights_and_averages_by_hand():
    ranked = jb.compare_models(
        {"constant": jb.Model(DATA), "time": jb.Model(DATA, phi="~time")}, c_hat=1.5
    )
    fits, n = ranked.fits, DATA.counts.captures.sum()
    scores = np.array(
        [
            -2 * f.log_likelihood / 1.5 + 2 * k + 2 * k * (k + 1) / (n - k - 1)
            for f, k in zip(fits.values(), (9, 12), strict=True)
        ]
    )
    weights = np.exp((scores.min() - scores) / 2) / np.exp((scores.min() - scores) / 2).sum()
    table = ranked.table.loc[list(fits)]
    assert table.QAICc.tolist() == pytest.approx(scores)
    assert table.weight.tolist() == pytest.approx(weights)
    assert table.AIC["time"] == pytest.approx(fits["time"].aic)
    rows = [fits["constant"].summary().loc["phi"], fits["time"].summary().loc["phi[2]"]]
    mean = weights @ [row.estimate for row in rows]
    variance = weights @ [1.5 * row.sd**2 + (row.estimate - mean) ** 2 for row in rows]
    assert ranked.averaged.loc["phi[2]", ["estimate", "sd"]].tolist() == pytest.approx(
        [mean, variance**0.5]
    )


def test_no_criterion_is_offered_for_recycling_or_across_data():
    with pytest.raises(jb.InputError, match="no information criterion"):
        jb.compare_models({"a": jb.Model(DATA), "b": jb.Model(DATA, recycling=True)})
    with pytest.raises(jb.InputError, match="not comparable"):
        jb.compare_models({"a": jb.Model(DATA), "b": jb.Model(DATA.take(np.arange(300)))})


@pytest.mark.parametrize(("recycling", "marked"), [(False, 0), (True, 0.3)])
def test_the_deviance_is_chi_square_when_cells_are_full(recycling, marked):
    population = jb.Population(
        N=20_000,
        phi=0.8,
        p=0.6,
        retention=0.7,
        occasions=3,
        double_tagged=0.6,
        loss_on_capture=0.15,
        marked=marked,
        unrecognised=recycling,
    )
    tests = [
        jb.goodness_of_fit(
            fit_mle(jb.Model(jb.simulate(population, seed=seed).including, recycling=recycling))
        )
        for seed in range(60)
    ]
    assert {test.method for test in tests} == {"chi-square"}
    assert stats.kstest([test.p_value for test in tests], "uniform").pvalue > 0.01
    table = tests[0].table
    assert table.expected.sum() == pytest.approx(table.observed.sum(), rel=1e-3)


def test_sparse_cells_are_bootstrapped_and_heterogeneity_shows():
    right = jb.goodness_of_fit(fit_mle(jb.Model(DATA)), seed=1)
    assert (right.method, len(right.simulated) + right.failed) == ("bootstrap", 200)
    assert right.p_value > 0.05
    mixed = jb.simulate(
        N=[1500, 1500], phi=0.9, p=[[0.15], [0.9]], retention=0.9, occasions=6, seed=1
    ).excluding.pooled()
    wrong = jb.goodness_of_fit(fit_mle(jb.Model(mixed)), bootstrap=40, seed=1)
    assert wrong.p_value == pytest.approx(1 / 41)
    assert wrong.c_hat > 1.5


def test_counts_alone_cannot_be_tested():
    counts = expected_counts(population_of(GROUPS.population)).excluding
    with pytest.raises(jb.InputError, match="needs the histories"):
        jb.goodness_of_fit(fit_mle(jb.Model(counts)))


def test_the_bootstrap_leaves_tags_unchecked_as_the_data_do():
    data = jb.simulate(
        N=1000, phi=0.8, p=0.6, retention=0.8, occasions=6, marked=1, seed=1
    ).including
    unchecked = (data.sightings > 0) & (np.random.default_rng(1).random(data.sightings.shape) < 0.3)
    data = jb.TagHistories.from_codes(np.where(unchecked, 5, data.sightings), marked=True)
    assert jb.goodness_of_fit(fit_mle(jb.Model(data)), 40, seed=1).c_hat == pytest.approx(
        1, abs=0.12
    )


def test_averages_cover_only_the_ages_that_can_occur():
    table = jb.compare_models(
        {name: jb.Model(DATA, retention=f"~{name}") for name in ("age", "time")}
    ).averaged
    rows = table[table.parameter == "retention"]
    assert sorted(zip(rows.occasion, rows.age, strict=True)) == [
        (j, age) for j in range(1, 5) for age in range(j)
    ]
