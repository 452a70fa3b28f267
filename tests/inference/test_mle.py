from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize
from scipy.special import gammaln

import jstl_bayes as jb
from jstl_bayes.inference.derived import expected_quantities, parameter_quantities
from jstl_bayes.inference.mle.fitting import fit_mle
from jstl_bayes.inference.mle.full_likelihood import FullObjective
from jstl_bayes.inference.mle.profile import LATENT, values_at
from jstl_bayes.inference.starting import guess
from jstl_bayes.simulation.tallies import expected_counts
from tests import by_hand

RATES = {"phi": 0.8, "p": 0.6, "retention": 0.7}
DATA = jb.simulate(N=3000, occasions=5, seed=1, **RATES).excluding


def estimates(data, likelihood="conditional", **model):
    return fit_mle(jb.Model(data, **model), likelihood).summary()


def with_status(table, status):
    return set(table.index[(table.status == status) & ~table.parameter.isin(["entry", "b_star"])])


def test_survival_does_not_stall_near_one():
    population = jb.Population(N=100_000, phi=0.9, p=0.9, retention=0.2, double_tagged=0.5)
    for view in ("including", "excluding"):
        studies = [getattr(jb.simulate_counts(population, seed=seed), view) for seed in range(20)]
        assert np.mean([estimates(s).estimate["phi"] for s in studies]) == pytest.approx(
            0.9, abs=0.02
        )


@pytest.mark.parametrize("recycling", [False, True])
def test_standard_errors_match_the_scatter_of_estimates(recycling):
    rows, errors = [], []
    for seed in range(200):
        study = jb.simulate_counts(N=4000, occasions=5, seed=seed, **RATES)
        table = estimates(study.including if recycling else study.excluding, recycling=recycling)
        truth = RATES | {"N": 4000} | ({"recycled": study.truth.recycled} if recycling else {})
        rows.append(table.sd[list(truth)])
        errors.append(table.estimate[list(truth)] - list(truth.values()))
    z = np.array(errors) / np.array(rows)
    assert abs(z.mean(axis=0)).max() < 0.25
    assert z.std(axis=0) == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize("recycling", [False, True])
@pytest.mark.parametrize("variable", ["age", "cohort", "tag"])
def test_retention_that_varies_is_recovered(variable, recycling):
    truth = [0.55, 0.85] if variable == "tag" else [0.55, 0.85, 0.75, 0.65]
    shape = {"cohort": (1, 4, 1), "tag": (1, 1, 1, 2)}
    retention = jb.by_age(truth, 5) if variable == "age" else np.reshape(truth, shape[variable])
    study = jb.simulate(N=60_000, phi=0.85, p=0.7, retention=retention, occasions=5, seed=2)
    table = estimates(
        study.including if recycling else study.excluding,
        retention=f"~{variable}",
        recycling=recycling,
    )
    found = table[table.parameter.isin(["retention", "N"])]
    assert (abs(found.estimate - [*truth, 60_000]) < 3 * found.sd).all()
    assert (found.sd < 0.03 * found.estimate).all()


def test_covariates_trends_and_the_datas_own_factors_are_recovered():
    effort, intervals = np.array([10, 30, 20, 50, 40, 15]), [1, 2, 1, 0.5, 1]
    time = np.array([0, 1, 3, 4, 4.5])
    phi = 1 / (1 + np.exp(-np.array([[1.5], [0.8]]) + 0.2 * time))
    p = 1 / (1 + np.exp(1 - 0.05 * effort))
    data = jb.simulate(
        N=[40_000, 20_000],
        phi=phi,
        p=p,
        retention=0.8,
        occasions=6,
        intervals=intervals,
        loss_on_capture=0.1,
        seed=3,
    ).excluding
    data = replace(data.pooled(), columns={"sex": np.array(["F", "M"])[data.group]})
    table = estimates(data, phi="~sex + trend", p="~effort", covariates={"effort": effort})
    truth = {
        "phi_effects[sex[T.M]]": -0.7,
        "phi_effects[trend]": -0.2,
        "p_effects[effort]": 0.05,
        "N[M]": 20_000,
    }
    found = table.loc[list(truth)]
    assert (abs(found.estimate - list(truth.values())) < 3 * found.sd).all()


def test_abundance_allows_for_losses_and_intervals():
    population = jb.Population(
        N=10**6, occasions=5, intervals=[1, 2, 0.5, 1], loss_on_capture=0.3, **RATES
    )
    expected = expected_counts(population)
    table = estimates(expected.including, recycling=True)
    assert table.estimate[table.parameter == "abundance"].tolist() == pytest.approx(
        expected.truth.abundance[0], rel=1e-4
    )
    assert table.estimate[table.parameter == "b_star"].tolist() == pytest.approx(
        [1 / 5, 1 / 4, 1 / 3, 1 / 2, 1], rel=1e-4
    )


@pytest.mark.parametrize("recycling", [False, True])
def test_dropping_an_occasion_equals_fixing_its_p_at_zero(recycling):
    data = jb.simulate(
        N=2000, phi=0.8, p=[0.6, 0.6, 0, 0.6, 0.6], retention=0.7, occasions=5, seed=4
    ).including
    design = jb.StudyDesign((1, 2, 4, 5), (1, 2, 1))
    dropped = fit_mle(
        jb.Model(
            jb.TagHistories.from_codes(np.delete(data.sightings, 2, axis=1), design),
            recycling=recycling,
        )
    )
    fixed = fit_mle(jb.Model(data, fixed={"p": {3: 0}}, recycling=recycling))
    assert fixed.aic == pytest.approx(dropped.aic, abs=1e-7)
    rows, columns = ["phi", "retention", "N", "abundance[4]"], ["estimate", "sd"]
    assert fixed.summary().loc[rows, columns].to_numpy() == pytest.approx(
        dropped.summary().loc[rows, columns].to_numpy(), rel=1e-5
    )


def test_time_varying_capture_confounds_the_first_and_last_occasions():
    with pytest.warns(jb.JSTLWarning) as caught:
        result = jb.Model(DATA, phi="~time", p="~time").fit_mle()
    spoilt = {"births[1]", "births[2]", "births[5]", "abundance[1]", "abundance[5]", "N"}
    spoilt |= {"gross_N", "present[1]", "present[5]", "growth[2]", "growth[5]"}
    assert with_status(result.summary(), "confounded") == {"phi[4]", "p[1]", "p[5]"} | spoilt
    assert result.n_parameters == 4 + 5 + 1 + 5 - 2
    assert "cannot identify phi[4]; p[1], p[5]. This spoils" in str(caught[0].message)


@pytest.mark.parametrize(
    ("double_tagged", "model", "cause", "hint"),
    [
        (0, {}, "retention", "Without double tags"),
        (1, {"joint_loss": "~1"}, "joint_loss", "Without permanent marks"),
        (1, {"joint_loss": "~1", "recycling": True}, "joint_loss", "Without permanent marks"),
        (1, {"unrecognised": "~1", "recycling": True}, "unrecognised", "look like new ones"),
    ],
)
def test_other_confounding_is_named(double_tagged, model, cause, hint):
    data = jb.simulate(N=3000, occasions=5, double_tagged=double_tagged, seed=1, **RATES).including
    result = fit_mle(jb.Model(data, **model))
    assert {cause, "N"} <= with_status(result.summary(), "confounded")
    assert result.summary().status["p"] == "ok"
    assert result.n_parameters == result.model.n_coefficients - 1
    assert hint in result.warnings[0]


def test_permanent_marks_identify_joint_loss():
    data = jb.simulate(N=20_000, occasions=5, joint_loss=0.1, marked=0.2, seed=1, **RATES).including
    found = estimates(data, joint_loss="~1", recycling=True).loc[["joint_loss", "N"]]
    assert (abs(found.estimate - [0.1, 20_000]) < 3 * found.sd).all()


def test_a_boundary_is_not_confounding():
    data = jb.simulate(N=500, phi=0.8, p=0.6, entry=[1, 1, 1, 0, 1], occasions=5, seed=3).including
    result = fit_mle(jb.Model(data))
    table = result.summary()
    assert with_status(table, "boundary") == {"retention", "births[4]"}
    assert not with_status(table, "confounded")
    assert result.n_parameters == 8
    assert table.lower["retention"] == pytest.approx(
        result.profile("retention").lower.iloc[0], abs=1e-4
    )


@settings(max_examples=60)
@given(
    st.integers(0, 10**6),
    st.sampled_from([10, 200]),
    st.lists(st.sampled_from([0, 0.5, 1]), min_size=6, max_size=6),
    st.sampled_from(
        [{}, {"p": "~time"}, {"recycling": True}, {"phi": 1}, {"p": 1}, {"retention": 0}]
    ),
)
def test_extremes_give_a_finite_answer_or_a_refusal(seed, size, chances, model):
    data = jb.simulate(
        N=size, phi=chances[0], retention=chances[1], p=chances[2:], occasions=4, seed=seed
    ).including
    try:
        table = estimates(data, **model)
    except jb.InputError as error:
        assert str(error).startswith("the simulated data: ")
        return
    assert np.isfinite(table.estimate).all()
    known = table[table.status != "confounded"]
    assert np.isfinite(known[["lower", "upper"]]).all(axis=None)
    assert (np.isfinite(known.sd) | (known.upper - known.lower == 1)).all()
    assert ((known.lower <= known.estimate + 1e-9) & (known.estimate <= known.upper + 1e-9)).all()


def test_no_recaptures_is_refused():
    model = jb.Model(by_hand.histories("11 00 00", "00 11 00", freq=20))
    for method in (model.fit_mle, model.sample):
        with pytest.raises(jb.InputError, match="no animal was ever recaptured"):
            method()


def test_a_profile_limit_is_where_the_likelihood_has_dropped():
    small = jb.simulate(N=150, occasions=5, seed=2, **RATES).excluding
    result = fit_mle(jb.Model(small))
    row = result.profile("phi").iloc[0]
    for limit in (row.lower, row.upper):
        drop = result.log_likelihood - fit_mle(jb.Model(small, phi=limit)).log_likelihood
        assert drop == pytest.approx(1.92073, abs=1e-3)
    conditional, full = (
        fit_mle(jb.Model(DATA), kind).profile("N").iloc[0] for kind in ("conditional", "full")
    )
    assert (conditional.lower, conditional.upper) == pytest.approx(
        (full.lower, full.upper), abs=0.1 * full.sd
    )


def test_what_is_profiled_can_be_found_at_values_that_the_data_rule_out():
    """The search for a limit steps outside the values that are possible."""
    model = jb.Model(DATA, recycling=True, age_classes=2, initial_ages="youngest", p="~animal_age")
    result = fit_mle(model)
    coefficients, parameters = result.objective.constrain(result.point[None])
    rows = [row for row in result.estimates if row.key.parameter not in LATENT]
    points = np.array([np.full_like(result.point, np.inf), result.point])
    found = values_at(result.objective, result.point, points)[1]
    assert found == pytest.approx([row.estimate for row in rows])
    parameters[0, model.rows["births"]][1:] = parameters[0, model.rows["p"]] = 0
    with pytest.raises(ValueError, match="cannot have given the data"):
        expected_quantities(model, coefficients, parameters)
    assert parameter_quantities(model, coefficients, parameters)["N"].values > 0


def test_the_full_likelihood_is_the_papers_binomial_times_multinomial():

    data = jb.simulate(N=120, occasions=3, seed=5, **RATES).excluding.distinct()
    n, v = data.n_records, by_hand.random_values(np.random.default_rng(0), 3, joint_loss=False)

    def loss(x):
        v.phi[:], v.p[:], v.retention[:] = 1 / (1 + np.exp(-x[:3]))
        v.births, uncaught = np.exp([0, *x[3:5]]), np.exp(x[5])
        never = by_hand.expected_animals([], v, [1, 1], 0) / v.births.sum()
        seen = data.freq @ np.log(
            [by_hand.papers_probability(h, v) for h in data.sightings.tolist()]
        )
        return -(
            gammaln(n + uncaught + 1) - gammaln(uncaught + 1) + uncaught * np.log(never) + seen
        )

    theirs, ours = optimize.minimize(loss, [1, 0, 1, 0, 0, 3]), fit_mle(jb.Model(data), "full")
    assert ours.log_likelihood == pytest.approx(-theirs.fun, abs=1e-5)
    assert ours.summary().estimate["N"] == pytest.approx(n + np.exp(theirs.x[5]), abs=0.05)
    objective = FullObjective(ours.model)
    point = objective.point(guess(ours.model))
    assert objective(point)[1] == pytest.approx(by_hand.differences(objective, point), rel=1e-5)


def test_a_plain_fit_warns_how_far_recycling_would_inflate_n():
    for retention, text in (
        (0.5, r"N is about (9\d|10\d)% too high"),
        (0.9, r"N is about (8|9|10|11)% too high"),
    ):
        data = jb.simulate_counts(N=50_000, phi=0.9, p=0.9, retention=retention, seed=1).including
        with pytest.warns(jb.JSTLWarning, match=text):
            jb.Model(data).fit_mle()
    assert (
        not jb.Model(jb.simulate_counts(N=50_000, phi=0.9, p=0.9, retention=0.95, seed=1).including)
        .fit_mle()
        .warnings
    )


def test_closed_form_standard_errors_match_the_scatter():
    population = jb.Population(N=20_000, phi=0.8, p=0.4, occasions=5, loss_on_capture=0.1)
    studies = [jb.simulate_counts(population, seed=seed) for seed in range(1000)]
    tables = [jb.jolly_seber(study.including) for study in studies]
    z = [
        ((t.abundance - s.truth.abundance[0]) / t.abundance_sd)[1:4]
        for t, s in zip(tables, studies, strict=True)
    ]
    assert abs(np.mean(z, axis=0)).max() < 0.25
    assert np.std(z, axis=0) == pytest.approx(1, abs=0.15)
    assert np.std([((t.phi - 0.8) / t.phi_sd)[:3] for t in tables], axis=0) == pytest.approx(
        1, abs=0.2
    )


def test_an_unsampled_first_occasion_passes_on_the_initial_population():
    data = jb.simulate(
        N=5000, phi=0.8, p=[0, *[0.6] * 4], occasions=5, entry=[5, 1, 1, 1, 1], seed=1
    ).excluding
    fixed = estimates(data, entry="~1", fixed={"p": {1: 0}}).estimate
    dropped = estimates(jb.TagHistories.from_codes(data.sightings[:, 1:]), entry="~1").estimate
    assert fixed[["N", "births[2]"]].tolist() == pytest.approx(dropped[["N", "births[1]"]].tolist())


def test_the_interval_for_n_holds_when_nearly_all_are_caught():
    studies = [
        jb.simulate_counts(N=60, phi=0.9, p=0.9, retention=0.97, occasions=5, seed=seed).excluding
        for seed in range(200)
    ]
    rows = [estimates(study).loc["N"] for study in studies]
    assert np.mean([row.lower <= 60 <= row.upper for row in rows]) >= 0.9
    assert fit_mle(jb.Model(studies[0])).profile("N").lower["N"] >= studies[0].n_records


@pytest.mark.parametrize(("others", "biased"), [(1, True), (2, False)])
def test_odds_that_are_not_likelihood_ratios_are_warned_of(others, biased):
    """Half of the truly new animals are known to be pups, so the other records need odds of 2."""
    study = jb.simulate(N=20_000, occasions=6, seed=1, **RATES)
    odds, new = (
        np.full(len(study.animal), float(others)),
        np.unique(study.animal, return_index=True)[1],
    )
    odds[new[np.random.default_rng(1).random(len(new)) < 0.5]] = 0
    result = fit_mle(jb.Model(replace(study.including, recycled_odds=odds), recycling=True))
    size = result.summary().loc["N"]
    assert (abs(size.estimate - 20_000) > 3 * size.sd) == biased
    assert any("may be far too high" in text for text in result.warnings) == biased


def test_the_recycling_mle_warns_where_it_cannot_be_trusted():
    for size, warned in ((1000, True), (200_000, False)):
        for seed in range(10):
            data = jb.simulate_counts(N=size, phi=0.9, p=0.9, retention=0.2, seed=seed).including
            warnings = fit_mle(jb.Model(data, recycling=True)).warnings
            assert any("barely separate" in text for text in warnings) == warned
