"""A mixture whose likelihood rises for ever as one class grows and is caught less."""

import pytest

import jstl_bayes as jb
from jstl_bayes.analysis import joint_loss_range
from jstl_bayes.inference.mle.fitting import fit_mle
from jstl_bayes.inference.newton import maximise

DATA = jb.simulate(N=1000, phi=0.8, p=0.5, retention=0.8, occasions=7, seed=6).including
MIXTURE = {"mixture": 2, "p": "~mixture"}


def rise_beyond(result):
    return maximise(result.objective, result.point, 0.5).value - result.log_likelihood


def test_the_search_stops_near_the_limit_and_says_that_n_is_unbounded():
    result = fit_mle(jb.Model(DATA, **MIXTURE))
    status = result.summary().status
    assert result.converged and status["N"] == status["p[mixture 2]"] == "confounded"
    assert status["p[mixture 1]"] == status["phi"] == "ok"
    assert 1e-5 < rise_beyond(result) < 3e-3


def test_a_class_whose_small_p_is_fixed_is_climbed_to_the_top():
    result = fit_mle(jb.Model(DATA, fixed={"p": {"mixture=2": 0.001}}, **MIXTURE))
    assert rise_beyond(result) == pytest.approx(0, abs=1e-8)


def test_no_other_joint_loss_is_fitted_where_n_has_no_limit(monkeypatch, quietly):
    monkeypatch.setattr(joint_loss_range, "find_maximum", None)
    result = jb.fit(jb.Model(DATA, recycling=True, **MIXTURE), "mle")
    assert "n_unbounded" in result.warning_kinds
    assert [row.N for row in result.joint_loss_range] == [None] * 4
    assert all(row.remark.startswith("not fitted") for row in result.joint_loss_range)
