"""Whatever the rates depend on, a fit reaches a sound result or explains itself."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import jstl_bayes as jb
from jstl_bayes.inference import search
from jstl_bayes.inference.mle.fitting import fit_mle
from jstl_bayes.inference.newton import maximise
from jstl_bayes.inference.objective import likelihood_objective
from jstl_bayes.inference.starting import guess

DATA = jb.simulate(
    N=[500, 400],
    phi=0.85,
    p=[0.3, 0.85],
    retention=0.7,
    occasions=6,
    mixture_share=[0.5, 0.5],
    dims={"p": "mixture"},
    replaced=0.3,
    marked=0.3,
    seed=1,
).including
OF_ANIMALS = ["~1", "~mixture", "~mixture + Time", "~0 + mixture:Animal_age + group", "~animal_age"]
OF_TAGS = [*OF_ANIMALS, "~mixture + age", "~replacement * animal_age", "~Cohort + Animal_age"]


@settings(max_examples=5)
@given(
    st.fixed_dictionaries(
        {
            "phi": st.sampled_from(OF_ANIMALS),
            "p": st.sampled_from(OF_ANIMALS),
            "retention": st.sampled_from(OF_TAGS),
            "joint_loss": st.sampled_from([0.02, *OF_TAGS]),
            "initial_ages": st.sampled_from(["estimate", "youngest", "oldest", [0.3, 0.7]]),
            "entry": st.sampled_from(["~time", "~Time"]),
            "recycling": st.booleans(),
        }
    )
)
def test_every_combination_of_formulas_is_fitted(arguments):
    result = fit_mle(jb.Model(DATA, age_classes=2, mixture=2, **arguments), starts=1)
    table = result.summary()
    assert np.isfinite(table.estimate).all()
    sound = table[table.status == "ok"]
    assert ((sound.lower <= sound.estimate + 1e-9) & (sound.estimate <= sound.upper + 1e-9)).all()
    assert result.converged


@pytest.mark.parametrize("p", ["~mixture", "~mixture + Time"])
def test_a_peak_with_its_classes_in_the_wrong_order_is_relabelled(p):
    model = jb.Model(DATA, p=p, phi="~mixture", mixture=2)
    objective, start = likelihood_objective(model), guess(model)
    parameters = model.parameters_at(start[None])[0]
    search.with_rows(model, start, "p", parameters[model.rows["p"]][::-1])
    reversed_peak = maximise(objective, objective.point(start), 0.5)
    ordered = search._in_class_order(objective, reversed_peak)
    before, after = (
        model.split(objective.constrain(peak.point[None])[1][0])
        for peak in (reversed_peak, ordered)
    )
    assert (before["p"][0, 0] < before["p"][0, 1]).all()
    for name in ("p", "phi", "mixture_share"):
        assert after[name] == pytest.approx(before[name][:, ::-1], abs=1e-4)
