"""Real data, against values from separate implementations."""

import pytest

import jstl_bayes as jb

pytestmark = pytest.mark.usefixtures("quietly")

TURTLE_DAYS = "2,1,1,2,3,1,1,2,2,3,1,5,2,10,1,2,1,4,84,3,93,9,3,1,1,19,1,1,43,210,1,1"


def rounded(table, parameter, digits):
    return table.estimate[table.parameter == parameter].round(digits).tolist()


@pytest.mark.parametrize(
    ("view", "model", "rates", "size", "other"),
    [
        (
            "excluding",
            {},
            [0.7431, 0.7387, 0.8008],
            6959,
            [1607, 1719, 2266, 2727, 2964, 3226, 3232, 2402],
        ),
        (
            "including",
            {},
            [0.7678, 0.6738, 0.7958],
            9061,
            [1762, 1869, 2528, 3192, 3810, 4314, 4916, 3862],
        ),
        ("including", {"recycling": True}, [0.7563, 0.6826, 0.8036], 7844, [1048]),
        (
            "including",
            {"recycling": True, "joint_loss": 0.05},
            [0.7885, 0.6863, 0.8077],
            7217,
            [1508],
        ),
    ],
)
def test_seals(reference_data, view, model, rates, size, other):
    model = jb.Model(
        jb.read_histories(reference_data / f"elephant_seals/{view}_recycled.csv"), **model
    )
    mle, posterior = model.fit_mle(), model.sample(random_seed=1, progressbar=False)
    table = mle.summary()
    assert table.estimate[["phi", "p", "retention"]].round(4).tolist() == rates
    assert rounded(table, "N", 0) == [size]
    assert rounded(table, "recycled" if model.recycling else "abundance", 0) == other
    assert (
        jb.compare_methods(mle, posterior).difference[["phi", "p", "retention", "N"]].abs().max()
        < 0.5
    )
    found = jb.diagnostics(posterior)
    assert found["max_rhat"] < 1.01
    assert found["min_ess_bulk"] > 1000
    assert found["divergences"] == 0


def test_dippers_as_in_opencr(reference_data):
    data = jb.read_histories(reference_data / "classic/dipper.inp", pool=True)
    table = jb.Model(data, phi="~time").fit_mle().summary()
    assert rounded(table, "phi", 4) == [0.6258, 0.4542, 0.4784, 0.6244, 0.6079, 0.5833]
    assert rounded(table, "p", 4) + rounded(table, "N", 1) == [0.9021, 310.6]


def test_the_full_likelihood_as_in_marked(reference_data):
    model = jb.Model(jb.read_histories(reference_data / "classic/example-js.inp"), entry="~1")
    found = model.fit_mle("full").summary().estimate
    assert found[["phi", "p", "entry[2]"]].round(4).tolist() == [0.7239, 0.5941, 0.0572]
    assert round(found["N"], 2) == 81.08


def test_cutthroat_trout_as_in_jolly(reference_data):
    table = jb.jolly_seber(jb.read_histories(reference_data / "classic/CutthroatAL.csv"))
    assert table.abundance.dropna().round(2).tolist() == [
        561.07,
        394.19,
        672.25,
        300.97,
        436.11,
        553.74,
        255.26,
    ]
    assert table.phi.dropna().round(4).tolist() == [
        0.4107,
        0.3486,
        0.3697,
        0.2175,
        0.4364,
        0.4504,
        0.2668,
    ]
    assert table[["phi_sd", "phi_full_sd"]].iloc[0].round(3).tolist() == [0.071, 0.088]


@pytest.mark.parametrize(
    ("file", "options"),
    [
        ("walleye/walleye.dat", {"impossible": "drop"}),
        ("classic/chase.inp", {"intervals": "1.5,1,1,1,1,1,1.5"}),
        ("classic/turtles.inp", {"intervals": TURTLE_DAYS}),
    ],
)
def test_awkward_studies_fit_by_both_methods(reference_data, file, options):
    fit = jb.fit(
        jb.Model(jb.read_histories(reference_data / file, **options)), seed=1, draws=600, tune=400
    )
    mle, nuts = (rows for _, rows in fit.summary().groupby("method"))
    assert fit.diagnostics["converged"]
    assert fit.diagnostics["divergences"] == 0
    assert (abs(mle.estimate - nuts.estimate) < 2 * nuts.sd)[["phi", "p", "N"]].all()
    assert any("tends to be too high" in text for text in fit.warnings) == ("turtles" in file)
    assert "confounded" not in set(mle.status)
    at_zero = mle[(mle.parameter == "births") & (mle.estimate == 0)]
    assert set(at_zero.status) == {"boundary"}
    assert not any("births" in text for text in fit.warnings if text.kind == "boundary")
