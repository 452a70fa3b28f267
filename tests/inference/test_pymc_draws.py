"""PyMC's predictive sampling simulates studies, whose statistics line up with the data's."""

import cloudpickle
import numpy as np
import pymc as pm
import pytensor
import pytest
import xarray as xr
from pytensor.graph import rewrite_graph

import jstl_bayes as jb

pytestmark = pytest.mark.usefixtures("quietly")

SLOW_CODE = {"compile_kwargs": {"mode": "FAST_COMPILE"}}
RATES = {"phi": 0.8, "p": 0.6, "retention": 0.5}


def study(size=300, seed=1, **settings):
    return jb.simulate(N=size, occasions=3, seed=seed, **RATES | settings).including


def own_model(data, **settings):
    with pm.Model() as own:
        births = pm.Gamma("births", mu=400, sigma=20, shape=3)
        jb.JSTL("y", births=births, observed=data, **RATES | settings)
    return own


def assert_means(draws, expected):
    for label, mean in expected.items():
        values = draws.sel(y_statistic=label).to_numpy().ravel()
        assert abs(values.mean() - mean) < 4 * values.std() / np.sqrt(len(values)), label
        assert values.var() > 0.5 * mean


@pytest.mark.parametrize("recycling", [False, True])
def test_prior_draws_have_the_means_that_the_biology_gives(recycling):
    own = own_model(study(), recycling=recycling)
    tree = pm.sample_prior_predictive(100, own, random_seed=1, **SLOW_CODE)
    tagged, untagged = 400 * 0.6, 400 * 0.4 * 0.8 + 400
    back = tagged * 0.8 * 0.6
    expected = {
        "new_records[1]": tagged,
        "new_records[2]": untagged * 0.6 + back * 0.25 * recycling,
        "m_array[1, 2]": back * 0.75,
        "tags_by_age[2, two]": tagged * 0.8**2 * 0.6 * 0.25**2,
    }
    assert_means(tree.prior_predictive["y"], expected)


def test_draws_follow_hidden_classes_and_evidence_by_group():
    scars = {"evidence_new": {"a": 0.5, "b": 0.5}, "evidence_recycled": {"a": 0.1, "b": 0.9}}
    own = own_model(
        study([150, 150], replaced=0.5, **scars),
        p=[0.9, 0.2],
        phi=[0.5, 0.9],
        dims={"p": "mixture", "phi": "animal_age"},
        mixture_share=[[0.25, 0.75], [0.5, 0.5]],
        age_classes=2,
        initial_ages="oldest",
        evidence="evidence",
        evidence_new=[[0.5, 0.5], [0.2, 0.8]],
    )
    own = cloudpickle.loads(cloudpickle.dumps(own))
    tree = pm.sample_prior_predictive(60, own, random_seed=1, **SLOW_CODE)
    expected = {
        "new_records[1, 1]": 400 * (0.25 * 0.9 + 0.75 * 0.2),
        "new_records[2, 1]": 400 * (0.5 * 0.9 + 0.5 * 0.2),
        "m_array[2, 1, 2]": 400 * (0.5 * 0.9**2 + 0.5 * 0.2**2) * 0.9 * 0.75,
    }
    assert_means(tree.prior_predictive["y"], expected)


def test_compiled_draws_follow_the_posterior_and_the_seed():
    data = study()
    births = xr.Dataset({"births": (("chain", "draw", "j"), [[[100.0] * 3, [1e4] * 3] * 40])})
    trace = xr.DataTree.from_dict({"posterior": births.assign_coords(chain=[0], draw=range(80))})
    first, again, other = (
        pm.sample_posterior_predictive(
            trace, own_model(data), random_seed=seed, progressbar=False, **options
        )
        for seed, options in ((1, {}), (1, SLOW_CODE), (2, SLOW_CODE))
    )
    draws, observed = first.posterior_predictive["y"], first.observed_data["y"]
    assert_means(draws[:, ::2], {"new_records[1]": 60})
    assert draws[:, 1::2].sel(y_statistic="new_records[1]").mean() == pytest.approx(6000, rel=0.02)
    assert draws.equals(again.posterior_predictive["y"])
    assert not draws.equals(other.posterior_predictive["y"])

    seen = data.sightings > 0
    assert observed.sel(y_statistic="new_records[1]") == data.freq @ seen[:, 0]
    assert observed.sel(y_statistic="m_array[1, 3]") == data.freq @ (seen == [1, 0, 1]).all(axis=1)


def test_a_built_model_predicts_and_derive_keeps_the_observed_statistics():
    model = jb.Model(study(), recycling=True)
    built = model.to_pymc()
    sampled = model.sample(40, tune=150, chains=1, random_seed=1, progressbar=False).posterior
    free = sampled.to_dataset()[["phi", "p", "retention", "births"]]
    multiples = free["births"] / built["entry_births_guess"].get_value()
    terms = {"entry_births_term": list(built.coords["entry_births_term"])}
    free["entry_births_multiple"] = multiples.rename(occasion="entry_births_term").assign_coords(
        terms
    )
    trace = xr.DataTree.from_dict({"posterior": free})
    with built, pytest.warns(UserWarning, match="Potentials"):
        pm.sample_posterior_predictive(
            trace, extend_inferencedata=True, random_seed=1, progressbar=False, **SLOW_CODE
        )
    derived = model.derive(trace, random_seed=1)
    draws, observed = derived.posterior_predictive["histories"], derived.observed_data["histories"]
    assert (abs(draws.mean(("chain", "draw")) - observed) < 3 * np.sqrt(observed + 1)).all()
    with (
        pytest.warns(UserWarning, match="Potentials"),
        pytest.raises(jb.InputError, match="add_arviz_groups"),
    ):
        pm.sample_prior_predictive(1, built, **SLOW_CODE)


def test_other_data_give_the_same_graph_to_compile():
    graphs = [
        pytensor.dprint(rewrite_graph(own_model(study(seed=seed)).logp()), file="str")
        for seed in (1, 2)
    ]
    assert graphs[0] == graphs[1]


def test_other_statistics_are_not_given_the_datas_density():
    own = own_model(study())
    other = pm.logp(own["y"], own.rvs_to_values[own["y"]] + 1)
    with pytest.raises(AssertionError, match="only at the histories"):
        other.eval({own["births"]: np.full(3, 100.0)}, mode="FAST_COMPILE")
