"""Entry formulas, shared N, gross N, growth, the animals present, and MARK's scale."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize
from scipy.special import gammaln

import jstl_bayes as jb
from jstl_bayes.inference.abundance import presence
from jstl_bayes.inference.mle.full_likelihood import full_objective
from jstl_bayes.inference.realised import realised_numbers
from jstl_bayes.inference.starting import guess
from tests import bound, by_hand

pytestmark = pytest.mark.usefixtures("quietly")

QUICK = {"draws": 300, "tune": 300, "chains": 2, "cores": 1, "progressbar": False}
RATES = {"phi": 0.8, "p": 0.5, "retention": 0.8, "occasions": 7}


@pytest.mark.parametrize(
    ("p", "printed"),
    [
        (
            "~fl",
            {
                "fit": (2140.5907, 14, 2168.7523),
                "N": (9625.9, 3423.4),
                "gross_N": (10066.3, 3580.0),
            },
        ),
        ("~1", {"fit": (2141.9914, 13, 2168.1314), "gross_N": (9657.3, 3954.6)}),
    ],
)
def test_kenai_trout_as_program_mark_has_them(reference_data, p, printed):
    data = jb.read_histories(reference_data / "kenai_trout/kenai2018.csv", groups="fl")
    result = jb.Model(data, phi="~time", p=p, shared_entry=True).fit_mle("full")
    fit, n_parameters, aicc = printed["fit"]
    assert result.n_parameters == n_parameters
    assert 0 < fit - result.minus_2_log_l < 3e-4  # a boundary is reached that MARK stops short of
    assert result.mark_aicc - result.minus_2_log_l == pytest.approx(aicc - fit, abs=1e-4)
    for name in printed.keys() - {"fit"}:
        found = result.summary().estimate[[f"{name}[small]", f"{name}[large]"]]
        assert found.tolist() == pytest.approx(printed[name], abs=0.25)


def test_a_trend_in_entry_is_recovered_for_groups_with_their_own_levels():
    later = np.exp(0.25 * np.arange(6))
    entry = [[8, *later], [30, *later]]
    data = jb.simulate_counts(N=[30_000, 20_000], entry=entry, seed=1, **RATES).including
    result = jb.Model(data, entry="~Time", recycling=True).fit_mle()
    slope, size = (result.summary().loc[name] for name in ("entry_effects[Time]", "N"))
    assert slope.estimate == pytest.approx(0.25, abs=3 * slope.sd)
    assert size.estimate == pytest.approx(50_000, abs=3 * size.sd)
    assert result.n_parameters == 3 + 2 * 2 + 1


def test_a_formula_that_leaves_births_free_is_the_default():
    data = jb.simulate(N=2000, seed=1, **RATES).excluding
    free, by_formula = (jb.Model(data, entry=text).fit_mle() for text in ("~time", "~C(Time)"))
    assert by_formula.log_likelihood == pytest.approx(free.log_likelihood, abs=1e-6)
    assert by_formula.n_parameters == free.n_parameters
    seasons = jb.Model(data, entry="~season", covariates={"season": list("abababa")}).fit_mle()
    births = seasons.summary().query("parameter == 'births'").estimate.to_numpy()
    assert births[1:] == pytest.approx(np.tile(births[1:3], 3))


def test_random_entry_draws_small_births_together():
    data = jb.simulate(N=100, phi=0.9, p=0.2, retention=0.9, occasions=12, seed=1).including
    free = jb.Model(data, recycling=True)
    assert any("(1|time)" in warning for warning in free.fit_mle().warnings)
    pooled = jb.fit(free.replace(entry="~(1|time)"), seed=1, **QUICK)
    assert not any("births are estimated" in warning for warning in pooled.warnings)
    tables = (pooled.summary(), jb.summary(free.sample(random_seed=1, **QUICK)))
    ours, theirs = (table.query("parameter == 'births'").estimate[1:].std() for table in tables)
    assert ours < theirs / 2


def test_shared_n_by_the_full_likelihood_agrees_with_a_direct_maximisation():
    data = jb.simulate(
        N=[300, 300], phi=0.8, p=[[0.6], [0.3]], occasions=3, double_tagged=0, seed=1
    )
    data, design = data.including.distinct(), data.including.design

    def loss(x):
        chances, size, total = 1 / (1 + np.exp(-x[:5])), 250 + np.exp(x[5]), 0.0
        for g in range(2):
            v, own = (
                by_hand.random_values(np.random.default_rng(0), 3, False),
                data.take(data.group == g),
            )
            v.phi[:], v.p[:], v.retention[:] = chances[0], chances[1 + g], 1
            v.births = np.array([chances[3 + g], *[(1 - chances[3 + g]) / 2] * 2])
            chance = [
                by_hand.expected_animals([h], v, design.intervals, 0)
                for h in own.sightings.tolist()
            ]
            never, n = by_hand.expected_animals([], v, design.intervals, 0), own.n_records
            total += gammaln(size + 1) - gammaln(size - n + 1) + (size - n) * np.log(never)
            total += own.freq @ np.log(chance)
        return -total

    theirs = optimize.minimize(loss, [1, 0, 0, 0, 0, 4])
    model = jb.Model(data, p="~group", retention=1, entry="~1", shared_n=True)
    ours = model.fit_mle("full")
    assert ours.log_likelihood == pytest.approx(-theirs.fun, abs=1e-5)
    sizes = ours.summary().estimate[["N[1]", "N[2]"]].tolist()
    assert sizes == pytest.approx([250 + np.exp(theirs.x[5])] * 2, abs=0.1)
    objective = full_objective(model)
    point = objective.point(guess(model))
    assert objective(point)[1] == pytest.approx(by_hand.differences(objective, point), rel=1e-5)


@pytest.mark.parametrize("shared_entry", [False, True])
def test_a_shared_n_is_the_same_by_both_methods(shared_entry):
    data = jb.simulate(N=[800, 800], seed=2, **RATES | {"p": [[0.6], [0.25]]}).excluding
    model = jb.Model(data, p="~group", shared_n=True, shared_entry=shared_entry)
    mle, nuts = (rows for _, rows in jb.fit(model, seed=1, **QUICK).summary().groupby("method"))
    for table in (mle, nuts):
        assert table.estimate["N[1]"] == pytest.approx(table.estimate["N[2]"])
        assert table.estimate["N[1]"] == pytest.approx(800, abs=3 * table.sd["N[1]"])
    assert nuts.sd["N[1]"] == pytest.approx(mle.sd["N[1]"], rel=0.2)


@pytest.mark.parametrize("unrecognised", [0.0, 0.6, 1.0])
@pytest.mark.parametrize("states", [False, True])
def test_the_number_present_has_the_truths_mean_and_spread(unrecognised, states):
    """At the true parameters, over simulated studies with a Poisson N."""
    rates = {"phi": 0.8, "p": [0.7, 0.3] if states else 0.5, "retention": 0.55}
    more = {"marked": 0.2, "loss_on_capture": 0.1, "occasions": 5, "unrecognised": unrecognised}
    more |= {"mixture_share": [0.5, 0.5], "dims": {"p": "mixture"}} if states else {}
    settings = {"p": "~mixture", "mixture": 2} if states else {}
    rng, scores = np.random.default_rng(1), []
    for _ in range(40):
        study = jb.simulate(N=rng.poisson(2000), seed=rng, **rates, **more)
        model = jb.Model(study.including, recycling=True, unrecognised=unrecognised, **settings)
        shares = {"mixture_share": 0.5} if states else {}
        unseen = presence(model)(bound.parameters_of(model, births=400, **rates, **shares)[None])
        error = model.counts.known_alive + unseen.mean[0] - study.truth.abundance
        scores.append(error[0] / np.sqrt(unseen.variance[0, 0]))
    assert np.abs(np.mean(scores, axis=0)).max() < 3.5 / np.sqrt(40)
    assert np.std(scores) == pytest.approx(1, abs=0.2)


def test_draws_of_the_number_present_have_its_moments():
    model = jb.Model(jb.simulate(N=200, seed=1, **RATES).including, recycling=True)
    draws = np.tile(bound.parameters_of(model, phi=0.8, p=0.5, retention=0.8, births=30), (4000, 1))
    drawn = realised_numbers(model, draws, None, np.random.default_rng(1))["present"].values
    unseen = presence(model)(draws[:1])
    assert drawn.mean(axis=0) == pytest.approx(
        (model.counts.known_alive + unseen.mean)[0, 0], abs=0.4
    )
    assert drawn.var(axis=0) == pytest.approx(unseen.variance[0, 0], rel=0.1)


def test_the_dippers_present_are_never_fewer_than_those_known_alive(reference_data):
    data = jb.read_histories(reference_data / "classic/dipper.inp", pool=True)
    result = jb.fit(jb.Model(data, phi="~time"), seed=1, **QUICK)
    seen = data.sightings > 0
    known = data.freq @ (
        seen.cumsum(axis=1).astype(bool) & seen[:, ::-1].cumsum(axis=1)[:, ::-1].astype(bool)
    )
    draws = result.posterior.posterior
    assert (draws["abundance"] < known).mean() > 0.1
    assert (draws["present"] >= known).all()
    table = result.summary().query("method == 'mle'")
    assert (table.query("parameter == 'present'").lower >= known).all()
    ratio = table.estimate["abundance[3]"] / table.estimate["abundance[2]"]
    assert table.estimate["growth[3]"] == pytest.approx(ratio)
    assert "growth[1]" not in table.index


def test_the_deviance_is_that_of_the_test_of_fit_by_either_likelihood():
    data = jb.simulate(N=3000, marked=0.2, loss_on_capture=0.05, seed=1, **RATES | {"occasions": 4})
    model = jb.Model(data.excluding)
    conditional, full = model.fit_mle(), model.fit_mle("full")
    assert conditional.deviance == pytest.approx(jb.goodness_of_fit(conditional, 0).deviance)
    assert jb.goodness_of_fit(full, 0).deviance == pytest.approx(full.deviance, abs=0.01)
    ranked = jb.compare_models({"constant": model, "time": model.replace(phi="~time")})
    assert np.ptp(ranked.table.mark_aicc) == pytest.approx(ranked.table.delta.max())
    assert repr(ranked).splitlines()[1].split()[:4] == ["MARK", "AICc", "delta", "AICc"]


def test_gross_n_is_not_given_where_n_is_not_identified(reference_data):
    """With one seal at the first occasion, the confounded direction barely moves either."""
    seals = pd.read_csv(reference_data / "elephant_seals/with_mass.csv").query("marked == 'yes'")
    data = jb.read_histories(seals[["marked", "history"]], impossible="fill")
    status = jb.Model(data, p="~time").fit_mle().summary().status
    assert status["N"] == status["gross_N"] == "confounded"
