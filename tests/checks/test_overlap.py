import numpy as np
import pytest
from scipy import stats

import jstl_bayes as jb
from jstl_bayes.checks.overlap import shared_area


def integrated(prior, posterior):
    """The mean under the posterior of min(1, prior / posterior), by the midpoint rule."""
    x = posterior.ppf((np.arange(200_000) + 0.5) / 200_000)
    return np.minimum(1, np.exp(prior.log_density(x) - posterior.logpdf(x))).mean()


@pytest.mark.parametrize(
    ("prior", "posterior"),
    [
        ("Beta(1, 1)", stats.beta(1600, 400)),
        ("Beta(1, 1)", stats.beta(80_000, 20_000)),
        ("Beta(1, 1)", stats.beta(1, 300)),
        ("Beta(1, 1)", stats.beta(5, 3)),
        ("Beta(4, 76)", stats.beta(4, 76)),
        ("Beta(2, 8)", stats.beta(60, 40)),
        ("Uniform(0.5, 0.9)", stats.beta(20, 2, 0.5, 0.4)),
        ("LogitNormal(0, 1.5)", stats.beta(300, 100)),
        ("Normal(0, 1.5)", stats.norm(0.3, 0.01)),
        ("StudentT(3, 0, 1)", stats.t(5, 1, 0.3)),
        ("HalfNormal(1)", stats.gamma(2, scale=0.05)),
    ],
)
def test_the_overlap_agrees_with_direct_integration(prior, posterior):
    prior = jb.Prior.parse(prior)
    found = shared_area(prior, posterior.rvs(4000, random_state=1))
    assert found == pytest.approx(integrated(prior, posterior), rel=0.08)


def test_the_overlap_for_survival_in_the_example():
    model = jb.Model(jb.datasets.simulated_example(), recycling=True)
    posterior = model.sample(random_seed=1, progressbar=False)
    draws = posterior["posterior"]["phi"]
    expected = integrated(jb.Prior("Beta", (1, 1)), stats.norm(draws.mean(), draws.std()))
    found = jb.prior_overlap(model, posterior).set_index("parameter").overlap["phi"]
    assert found == pytest.approx(expected, rel=0.08)
