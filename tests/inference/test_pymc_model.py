"""The compiled density that nutpie samples is the density of the PyMC model."""

import numpy as np
import pymc as pm
import pytest
from scipy import stats

import jstl_bayes as jb
from jstl_bayes.inference.bayes.geometry import Geometry
from jstl_bayes.inference.objective import Objective
from jstl_bayes.inference.starting import guess
from jstl_bayes.likelihood.kernels.sampler import sampled_density
from tests import bound, by_hand

pytestmark = pytest.mark.usefixtures("quietly")

GROUPED = jb.simulate(
    N=[150, 100],
    phi=0.8,
    p=0.6,
    retention=0.7,
    occasions=5,
    intervals=[1, 2, 0.5, 1],
    double_tagged=0.8,
    marked=0.2,
    loss_on_capture=0.05,
    seed=3,
).including
VISITED = jb.simulate(
    N=[60, 40], phi=0.8, p=0.4, retention=0.7, occasions=4, visits=[2, 1, 2, 2], resight=0.3, seed=3
).including
MODELS = {
    "default": {},
    "recycling": {
        "recycling": True,
        "joint_loss": "Beta(2, 20)",
        "unrecognised": "Uniform(0.5, 1)",
    },
    "regressions": {
        "phi": "~group + Time",
        "p": "~1 + (1|time)",
        "retention": "~Age + tag + (1|cohort)",
        "recycling": True,
        "shared_entry": True,
        "priors": {
            "phi": "LogitNormal(1, 1)",
            "phi_effects[Time]": "StudentT(4, 0, 1)",
            "p_sd": "Exponential(2)",
            "N": "LogNormal(5, 1)",
        },
    },
    "levels": {
        "p": "~group * time",
        "retention": "~cohort",
        "entry": "~1",
        "fixed": {"p": {1: 0.5}},
        "priors": {"entry": "Dirichlet(2)", "N": "Gamma(4, 0.03)", "p[1, 3]": "Beta(5, 2)"},
    },
    "states": {
        "phi": "~Animal_age + group",
        "p": "~mixture",
        "age_classes": 3,
        "mixture": 3,
        "recycling": True,
        "fixed": {"entry": {"group=1,time=3": 0}, "p": {"animal_age=0,time=2": 0.5}},
        "priors": {"initial_ages": "Dirichlet(2)"},
    },
    "entry by a formula": {"entry": "~group:Time + (1|time)", "shared_n": True, "recycling": True},
    "shared Dirichlet": {
        "shared_entry": True,
        "fixed": {"entry": {4: 0}},
        "priors": {"entry": "Dirichlet(0.7)"},
    },
    "comings and goings": {
        "data": VISITED,
        "p": "~recapture + tie_first(time)",
        "leave": "~group",
        "transients": "Beta(2, 5)",
        "resight": "~since",
        "recycling": True,
    },
    "survival only": {
        "data": VISITED,
        "p": "~mixture + visit",
        "mixture": 2,
        "stay_away": "leave",
        "survival_only": True,
    },
}


def pymc_point(model, built, coefficients):
    point = {}
    for block in model.blocks:
        values = coefficients[model.slices[block.name]]
        point |= {block.name: values, **{f"{block.name}_{i}": v for i, v in enumerate(values)}}
        if not block.priors:
            point[f"{block.name}_multiple"] = values / guess(model)[model.slices[block.name]]
        point.setdefault(block.parameter, values)
    return {rv.name: np.reshape(point[rv.name], (-1,) * rv.ndim) for rv in built.free_RVs}


@pytest.mark.parametrize("name", MODELS)
def test_the_sampled_density_is_the_pymc_models(name):
    model = jb.Model(**{"data": GROUPED} | MODELS[name])
    built = pm.model.transform.conditioning.remove_value_transforms(model.to_pymc())
    pymc_density = built.compile_logp(mode="FAST_COMPILE")
    geometry, rng, gaps = Geometry(model), np.random.default_rng(0), []

    def coefficients(z):
        x = np.empty(len(z))
        sampled_density(z, geometry.packed, x, np.empty(len(z)), hidden=model.likelihood.hidden)
        return geometry.objective.constrain(x[None])[0][0]

    for z in rng.normal(size=(5, model.n_coefficients)):
        shifts = 1e-5 * np.eye(len(z))
        jacobian = [(coefficients(z + s) - coefficients(z - s)) / 2e-5 for s in shifts]
        theirs = pymc_density(pymc_point(model, built, coefficients(z)))
        value, gradient = geometry(z)
        gaps.append(value - np.linalg.slogdet(jacobian)[1] - theirs)
        assert gradient == pytest.approx(by_hand.differences(geometry, z), rel=1e-5, abs=1e-5)
    assert np.ptp(gaps) < 1e-6


def test_the_default_prior_is_uniform_on_shares_of_the_records():
    """Without recycling: Dirichlet(1) on each entry occasion's share, and 1/m on the total."""
    data = GROUPED.pooled()
    model, rng, gaps = jb.Model(data), np.random.default_rng(1), []
    objective = Objective(model, "nuts")
    for _ in range(4):
        coefficients = guess(model, rng)
        x = objective.point(coefficients)
        parameters = objective.constrain(x[None])[1][0]
        v = by_hand.random_values(rng, 5)
        v.phi, v.p, births = (
            np.full(4, coefficients[0]),
            np.full(5, coefficients[1]),
            coefficients[3:],
        )
        caught = []
        for v.births in np.eye(5):
            caught.append(1 - by_hand.expected_animals([], v, data.design.intervals, 0))
        prior = np.log(caught).sum() - 5 * np.log(births @ caught)
        slopes = np.diag(objective.constrain(x + 1e-6 * np.eye(8))[0] - coefficients) / 1e-6
        gaps.append(
            objective(x)[0] - model.likelihood(parameters)[0] - np.log(slopes).sum() - prior
        )
    assert np.ptp(gaps) < 1e-4


def test_pymc_picks_nuts_and_agrees_with_nutpie():
    model = jb.Model(GROUPED.pooled(), recycling=True, retention="~age")
    assert not pm.sampling.mcmc.assign_step_methods(built := model.to_pymc())[0]
    assert list(pm.sampling.mcmc.assign_step_methods(built)[1]) == [pm.NUTS]
    ours = jb.summary(model.sample(random_seed=1, progressbar=False))
    theirs = model.sample(
        500, tune=500, chains=2, nuts_sampler="pymc", random_seed=1, progressbar=False
    )
    theirs = jb.summary(theirs).loc[ours.index]
    assert (
        abs(theirs.estimate - ours.estimate)
        <= 0.25 * ours.sd + 1e-9 + ours.index.str.contains("recycled")
    ).all()


def test_the_distribution_in_a_users_own_model():
    data = GROUPED.pooled()
    with pm.Model() as own:
        phi, p = pm.Beta("phi", 1, 1), pm.Beta("p", 1, 1)
        births = pm.Gamma("births", 2, 0.04, shape=5)
        jb.JSTL(
            "histories", phi=phi, p=p, retention=0.7, births=births, recycling=True, observed=data
        )
        trace = pm.sample(
            200,
            tune=300,
            chains=2,
            cores=1,
            random_seed=1,
            progressbar=False,
            compute_convergence_checks=False,
        )
        pm.compute_log_likelihood(trace, progressbar=False)
    assert [rv.name for rv in own.observed_RVs] == ["histories"]
    model = jb.Model(data, retention=0.7, recycling=True)
    draw = trace.posterior.isel(chain=0, draw=0)
    parameters = bound.parameters_of(model, **{n: draw[n] for n in ("phi", "p", "births")})
    assert trace.log_likelihood["histories"][0, 0] == pytest.approx(model.likelihood(parameters)[0])
    derived = model.derive(trace, random_seed=1)
    size = derived.posterior["N"]
    assert stats.norm(size.mean(), size.std()).sf(250) == pytest.approx(0.5, abs=0.495)
    assert "log_likelihood" in derived.children


def test_the_distribution_takes_every_axis():
    rng = np.random.default_rng(2)
    values = [by_hand.random_values(rng, 5) for _ in "ab"]
    likelihood, parameters = bound.general(GROUPED, values, True)
    named = {name: np.array([vars(group)[name] for group in values]) for name in vars(values[0])}
    named |= {name: named[name][:, :4] for name in ("retention", "joint_loss")}
    with pm.Model() as own:
        jb.JSTL("histories", **named, recycling=True, observed=GROUPED)
    assert own.compile_logp(mode="FAST_COMPILE")({}) == pytest.approx(likelihood(parameters)[0])


@pytest.mark.parametrize("survival_only", [False, True])
def test_the_distribution_takes_the_comings_and_goings(survival_only):
    rates = {"phi": 0.8, "leave": 0.2, "stay_away": 0.6, "transients": 0.3, "resight": 0.25}
    rates |= {"retention": 0.7, "survival_only": survival_only}
    p = np.array([[0.5, 0.3], [0.4, 0.2]])
    model = jb.Model(VISITED, p="~since * recapture", **rates)
    parameters = model.likelihood.layout.fixed.copy()
    parameters[model.rows["p"]] = p.ravel()
    births = None if survival_only else 12.0
    parameters[np.isnan(parameters)] = births
    with pm.Model() as own:
        dims = {"p": ("since", "recapture")}
        study = jb.JSTL("histories", p=p, dims=dims, births=births, observed=VISITED, **rates)
    assert own.compile_logp(mode="FAST_COMPILE")({}) == pytest.approx(
        model.likelihood(parameters)[0]
    )
    cells = own.coords["histories_statistic"]
    assert len(pm.draw(study, random_seed=1, mode="FAST_COMPILE")) == len(cells)
    assert any(cell.startswith("new_records") for cell in cells) != survival_only


def test_a_wrong_shape_is_named():
    with pm.Model(), pytest.raises(jb.InputError, match=r"phi has shape \(5,\).*\(2, 4\)"):
        jb.JSTL("histories", phi=np.full(5, 0.5), p=0.5, births=10, observed=GROUPED)
