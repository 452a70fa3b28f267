import numpy as np
import pytest

import jstl_bayes as jb

DATA = jb.simulate(N=400, phi=0.8, p=0.6, retention=0.8, occasions=4, seed=1).including
pytestmark = pytest.mark.usefixtures("quietly")


@pytest.mark.parametrize("method", ["mle", "both"])
def test_numpy_scalars_serve_as_settings_and_can_be_saved(tmp_path, method):
    def fitted(whole, fraction, truth):
        model = jb.Model(DATA, recycling=truth(True), shared_entry=truth(False))
        counts = {"draws": whole(20), "tune": whole(50), "chains": whole(2), "cores": whole(1)}
        return jb.fit(model, method, seed=whole(3), target_accept=fraction(0.75), **counts)

    found = fitted(np.int32, np.float32, np.bool_)
    jb.save_fit(found, tmp_path / "fit", report=False)
    assert jb.load_fit(tmp_path / "fit").settings == found.settings
    assert found.summary().equals(fitted(int, float, bool).summary())


@pytest.mark.parametrize(
    "settings",
    [{"draws": 20.5}, {"tune": "9"}, {"seed": 1.5}, {"seed": -1}, {"drawz": 9}, {"tune": np.inf}],
)
def test_a_bad_setting_is_refused_before_any_fitting(monkeypatch, settings):
    monkeypatch.setattr("jstl_bayes.analysis.fit.fit_mle", None)
    with pytest.raises(jb.InputError):
        jb.fit(jb.Model(DATA), **settings)


@pytest.mark.parametrize(("chains", "at_step"), [(2, 30), (2, 70), (1, 1)])
def test_ctrl_c_stops_pymcs_sampler(monkeypatch, chains, at_step):
    import pymc as pm

    step, taken = pm.NUTS.step, []

    def interrupted(self, point):
        taken.append(1)
        if len(taken) == at_step:
            raise KeyboardInterrupt
        return step(self, point)

    monkeypatch.setattr(pm.NUTS, "step", interrupted)
    with pytest.raises(KeyboardInterrupt):
        jb.Model(DATA).sample(20, tune=20, chains=chains, nuts_sampler="pymc", progressbar=False)
    assert len(taken) <= at_step + 1
