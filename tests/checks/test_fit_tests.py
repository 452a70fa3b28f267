"""The directed tests, against R2ucare, SciPy, and studies whose model is known."""

import numpy as np
import pytest
from scipy import stats

import jstl_bayes as jb
from jstl_bayes.checks.contingency import contrast
from jstl_bayes.checks.directed import directed_tables, overall
from jstl_bayes.checks.fit_tests import c_hat_of, fit_tests

pytestmark = pytest.mark.usefixtures("quietly")

R2UCARE = {
    141: {"3.SR": (6.778, 5), "3.Sm": (0, 2), "2.CT": (4.284, 2), "2.CL": (0, 0)},
    153: {"3.SR": (4.985, 5), "3.Sm": (2.041, 3), "2.CT": (3.250, 4), "2.CL": (0, 0)},
}


@pytest.mark.parametrize("group", [0, 1])
def test_the_dippers_give_r2ucares_values(reference_data, group):
    dippers = jb.read_histories(reference_data / "classic/dipper.inp")
    one_sex = dippers.take(dippers.group == group)
    found = {name: overall(tables) for name, tables in directed_tables(one_sex).items()}
    for name, (statistic, df) in R2UCARE[one_sex.n_records].items():
        assert (found[name].statistic, found[name].df) == (pytest.approx(statistic, abs=0.002), df)


def test_a_table_has_pearsons_statistic_or_fishers_p_value():
    rng = np.random.default_rng(0)
    for _ in range(30):
        full, sparse = rng.integers(8, 40, (2, 3)), rng.integers(1, 4, (2, 2)) * [[1, 1], [1, 9]]
        assert contrast(full)[:2] == (pytest.approx(stats.chi2_contingency(full)[0]), 2)
        if stats.contingency.expected_freq(sparse).min() < 2:
            p_value = stats.chi2.sf(contrast(sparse).statistic, 1)
            assert p_value == pytest.approx(stats.fisher_exact(sparse)[1], rel=1e-6)


def results_for(model=(), **population):
    data = jb.simulate(**{"N": 2500, "phi": 0.85, "p": 0.45, "occasions": 7} | population).including
    fitted = jb.Model(data, recycling=True, **dict(model)).fit_mle(starts=1)
    return {test.name: test for test in fit_tests(fitted.model, fitted.values)}


@pytest.mark.parametrize(
    ("population", "model", "test", "sign"),
    [
        ({"transients": 0.4}, {"transients": "~1"}, "3.SR", 1),
        ({"p": [0.75, 0.35], "dims": {"p": "since"}}, {"p": "~since"}, "2.CT", -1),
        ({"p": [0.1, 0.6], "dims": {"p": "since"}}, {"p": "~since"}, "2.CT", 1),
    ],
)
def test_each_behaviour_trips_its_test_until_it_is_modelled(population, model, test, sign):
    plain = results_for(retention=0.8, seed=1, **population)
    assert plain[test].fails
    assert sign * plain[test].lean > 2
    assert c_hat_of(list(plain.values())) > 1.2
    assert c_hat_of(list(results_for(model, retention=0.8, seed=1, **population).values())) == 1


def test_tag_loss_alone_trips_the_chi_square_but_not_the_test():
    test = results_for(N=20_000, retention=0.6, seed=1)["3.SR"]
    assert stats.chi2.sf(test.statistic, test.df) < 1e-6
    assert not test.fails


def test_a_loss_on_capture_is_not_a_release():
    data = jb.simulate(
        N=20_000, phi=0.85, p=0.5, loss_on_capture=0.3, occasions=6, seed=1
    ).including
    test = overall(directed_tables(data)["3.SR"])
    assert stats.chi2.sf(test.statistic, test.df) > 0.01
