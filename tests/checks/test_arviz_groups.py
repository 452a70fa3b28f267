"""ArviZ's own functions run on the added groups, and are right for counted data."""

import re

import arviz as az
import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr
from scipy import stats

import jstl_bayes as jb
from jstl_bayes.checks import arviz_groups
from jstl_bayes.inference.bayes.posterior import parameters_of

pytestmark = [
    pytest.mark.usefixtures("quietly"),
    pytest.mark.filterwarnings("ignore:DataTree.ds is deprecated"),  # inside ArviZ
]

QUICK = {"draws": 200, "tune": 200, "chains": 2, "cores": 1, "progressbar": False}
RATES = {"phi": 0.8, "p": 0.6, "retention": 0.7, "occasions": 4}


@pytest.fixture(autouse=True)
def closing_figures():
    yield
    plt.close("all")


@pytest.fixture(scope="module")
def fitted():
    data = jb.simulate(N=300, seed=1, **RATES).including.distinct()
    model = jb.Model(data, recycling=True, priors={"phi": "Beta(8, 2)"})
    plain = model.sample(random_seed=1, **QUICK)
    return model, plain, jb.add_arviz_groups(model, plain.copy(), draws=60, seed=1)


def assert_loo_agrees(model, posterior):
    theirs, ours = az.loo(posterior, pointwise=True), jb.loo(model, posterior)
    assert theirs.n_data_points == model.counts.n_records > len(model.data.freq)
    assert (theirs.elpd, theirs.p, theirs.se) == pytest.approx(
        (ours.elpd, ours.p, ours.se), abs=0.1
    )
    assert theirs.elpd_i.to_numpy() == pytest.approx(ours.elpd_i.to_numpy(), abs=0.02)


def assert_adds_to_the_whole_likelihood(model, posterior):
    total = posterior.log_likelihood["histories"].sum("record").to_numpy().ravel()
    whole = [model.likelihood(draw)[0] for draw in parameters_of(model, posterior)]
    assert np.ptp(total - whole) < 1e-8 < np.ptp(whole)


def test_loo_leaves_out_one_animal(fitted):
    model, _, posterior = fitted
    assert (model.data.first == 3).any()  # these have no recaptures to predict
    assert_loo_agrees(model, posterior)


def test_power_scaling_uses_the_whole_likelihood_and_every_prior(fitted):
    model, _, posterior = fitted
    assert_adds_to_the_whole_likelihood(model, posterior)
    table = az.psense_summary(posterior, var_names=["phi", "births"])
    assert table.likelihood["births[4]"] > 0.05  # only first captures say much of the last births
    draws, priors = posterior.posterior, posterior.log_prior
    assert priors["phi"].to_numpy() == pytest.approx(stats.beta(8, 2).logpdf(draws["phi"]))
    assert priors["N"].to_numpy() == pytest.approx(-np.log(draws["births"].sum("occasion").values))


def test_the_prior_holds_only_what_has_a_proper_prior(fitted):
    model, _, posterior = fitted
    assert set(posterior.prior.data_vars) == {"phi", "p", "retention", "entry", "b_star"}
    priors = {"phi": "Beta(8, 2)", "N": "LogNormal(median=500, sigma=0.3)", "entry": "Dirichlet(2)"}
    proper = model.replace(priors=priors)
    prior = jb.add_arviz_groups(
        proper, proper.sample(random_seed=1, **QUICK), "prior", seed=1
    ).prior
    for values, distribution in (
        (prior["phi"], stats.beta(8, 2)),
        (prior["entry"].sel(occasion=2), stats.beta(2, 6)),
        (prior["births"].sum("occasion"), stats.lognorm(0.3, scale=500)),
    ):
        assert stats.kstest(values.to_numpy().ravel(), distribution.cdf).pvalue > 0.001
    assert prior["N"].median() == pytest.approx(500, rel=0.05)


def test_predictions_line_up_with_the_data_and_can_be_plotted(fitted):
    model, _, posterior = fitted
    observed, simulated = posterior.observed_data, posterior.posterior_predictive
    assert list(observed.data_vars) == ["new_records", "m_array", "tags_by_age"]
    assert observed["new_records"].sum() == model.data.freq.sum()
    for name, values in simulated.data_vars.items():
        gap = abs(values.mean(("chain", "draw")) - observed[name])
        assert gap.shape == observed[name].shape
        assert (gap < 3 * values.std(("chain", "draw"))).all()
    az.plot_ppc_rootogram(posterior)
    az.plot_ppc_interval(posterior)
    az.plot_ppc_dist(posterior, kind="ecdf", num_samples=5)
    jb.plots.new_records(posterior)


def test_a_model_with_everything_is_extended_saved_and_summarised(tmp_path):
    scars = {"evidence_new": {"a": 0.1, "b": 0.9}, "evidence_recycled": {"a": 0.7, "b": 0.3}}
    data = jb.simulate(
        N=[120, 80], age_classes=2, known_age=0.5, replaced=0.5, seed=2, **scars, **RATES
    ).including.distinct()
    model = jb.Model(
        data,
        phi="~animal_age",
        p="~mixture",
        mixture=2,
        age_classes=2,
        known_age="known_age",
        evidence="evidence",
        recycling=True,
    )
    posterior = model.sample(
        random_seed=1, target_accept=0.8, **QUICK | {"draws": 100, "tune": 100}
    )
    before = jb.summary(posterior)
    jb.add_arviz_groups(model, posterior, draws=4, seed=1).to_netcdf(tmp_path / "posterior.nc")
    with xr.open_datatree(tmp_path / "posterior.nc") as saved:
        saved.load()
    assert set(arviz_groups.GROUPS) <= set(saved.children)
    assert jb.summary(saved).equals(before)
    assert_loo_agrees(model, saved)
    assert_adds_to_the_whole_likelihood(model, saved)
    assert az.psense_summary(saved, var_names=["N_total"]).likelihood.iloc[0] > 0
    assert jb.plots.trace(saved, most=2)[0].get_title("left").startswith("N,")


def test_a_study_too_large_is_refused_with_a_cure_that_works(fitted, monkeypatch):
    model, plain, _ = fitted
    monkeypatch.setattr(arviz_groups, "MOST_VALUES", 150 * model.counts.n_records)
    with pytest.raises(jb.InputError, match=r"Leave it out.*jb\.loo"):
        jb.add_arviz_groups(model, plain)
    monkeypatch.setattr(arviz_groups, "FEWEST_DRAWS", 100)
    with pytest.raises(jb.InputError, match="Keep fewer draws") as refusal:
        jb.add_arviz_groups(model, plain)
    assert "log_prior" not in plain.children
    step = int(re.search(r"None, None, (\d+)", str(refusal.value))[1])
    thinned = jb.add_arviz_groups(model, plain.isel(draw=slice(None, None, step)), "log_likelihood")
    assert thinned.log_likelihood.draw.equals(thinned.posterior.draw)


def test_the_models_priors_are_not_passed_off_as_those_of_a_users_own(fitted):
    model, plain, _ = fitted
    with pytest.warns(jb.JSTLWarning, match="your own PyMC model"):
        derived = jb.add_arviz_groups(model, model.derive(plain, random_seed=1), draws=2)
    assert set(arviz_groups.GROUPS) - set(derived.children) == {"prior", "log_prior"}


def test_bad_arguments_are_refused(fitted):
    model, plain, _ = fitted
    with pytest.raises(jb.InputError, match="no group loo"):
        jb.add_arviz_groups(model, plain, ["loo"])
    with pytest.raises(jb.InputError, match="draws must"):
        jb.add_arviz_groups(model, plain, draws=0)
    with pytest.raises(jb.InputError, match="only counts"):
        jb.add_arviz_groups(model.replace(model.counts), plain)


def test_the_trace_plot_shows_the_value_whose_chains_disagree(fitted):
    posterior = fitted[1].copy(deep=True)
    posterior["posterior"]["births"][0, :, 2] += 100
    size, worst = jb.plots.trace(posterior, most=2)
    assert worst.get_title("left").startswith("births[3], R-hat")
    assert size.lines[1].get_ydata() == pytest.approx(posterior.posterior["N"][1].to_numpy())
    assert "simulated" in size.figure.get_suptitle()
    assert len(jb.plots.trace(posterior, ["phi", "births[2]"], ax=plt.subplots(3)[1])) == 2
    with pytest.raises(jb.InputError, match="no 'survival'"):
        jb.plots.trace(posterior, "survival")
