"""Individual covariates, against Huggins's conditional likelihood written out by hand."""

from dataclasses import replace

import numpy as np
import pytest

import jstl_bayes as jb
from benchmarks import covariates
from jstl_bayes.inference import refusals
from jstl_bayes.inference.starting import guess
from tests import by_hand

pytestmark = pytest.mark.usefixtures("quietly")

DATA = covariates.simulate(1500, seed=1)
BY_MASS = {"phi": "~mass", "p": "~mass", "individual": "mass"}


def with_mass(changes):
    mass = DATA.columns["mass"].astype(object)
    mass[list(changes)] = list(changes.values())
    return replace(DATA, columns={"mass": mass})


def test_the_likelihood_is_conditional_and_n_is_horvitz_and_thompsons():
    data = DATA.take(np.arange(0, len(DATA.freq), 12))
    model = jb.Model(data, retention="~mass", entry="~1", **BY_MASS)
    mass, rng, gaps = data.columns["mass"].astype(float), np.random.default_rng(0), []

    def by_hand_at(coefficients):
        """The conditional log-likelihood, and each record's chance of having been caught."""
        v, total, caught = by_hand.random_values(rng, 6, False), 0.0, []
        first, later = coefficients[model.slices["entry_births"]]
        v.births = np.array([first, *[later / 5] * 5]) / (first + later)
        for history, own in zip(data.sightings.tolist(), mass, strict=True):
            for name in ("phi", "p", "retention"):
                base, slope = (
                    coefficients[model.slices[f"{name}_{r}"]] for r in ("baseline", "effects")
                )
                odds = (
                    base
                    / (1 - base)
                    * np.exp(slope * (own - model.predictors[name].centred["mass"]))
                )
                getattr(v, name)[...] = odds / (1 + odds)
            caught.append(1 - by_hand.expected_animals([], v, data.design.intervals, 0))
            total += np.log(
                by_hand.expected_animals([history], v, data.design.intervals, 0) / caught[-1]
            )
        return total, np.array(caught)

    for _ in range(2):
        coefficients = guess(model, rng)
        theirs, caught = by_hand_at(coefficients)
        births = coefficients[model.slices["entry_births"]]
        births *= (1 / caught).sum() / births.sum()
        gaps.append(model.likelihood(model.parameters_at(coefficients[None])[0])[0] - theirs)
    assert gaps == pytest.approx([len(mass) * (np.log(len(mass)) - 1)] * 2)
    result = model.fit_mle()
    _, caught = by_hand_at(result.objective.constrain(result.point[None])[0][0])
    assert result.summary().estimate["N"] == pytest.approx((1 / caught).sum())
    assert result.summary().sd["N"] ** 2 > ((1 - caught) / caught**2).sum()


def test_a_covariate_that_no_rate_uses_changes_nothing():
    plain, unused = jb.Model(DATA).fit_mle(), jb.Model(DATA, individual="mass").fit_mle()
    assert unused.log_likelihood == pytest.approx(plain.log_likelihood, abs=1e-6)
    for column in ("estimate", "sd"):
        assert unused.summary()[column].tolist() == pytest.approx(
            plain.summary()[column].tolist(), rel=1e-3
        )
    assert any("Not used: the individual covariate 'mass'" in text for text in unused.warnings)


def test_both_methods_recover_the_effects_and_the_fit_is_saved(tmp_path):
    data = replace(DATA, columns={**DATA.columns, "sex": np.resize(["F", "M"], len(DATA.freq))})
    result = jb.fit(jb.Model(data, **BY_MASS | {"phi": "~mass + sex"}), seed=1, **covariates.QUICK)
    mle, nuts = (rows for _, rows in result.summary().groupby("method"))
    for name, truth in covariates.TRUTH.items():
        assert mle.estimate[name] == pytest.approx(truth, abs=3 * mle.sd[name])
        assert nuts.estimate[name] == pytest.approx(mle.estimate[name], abs=0.6 * mle.sd[name])
        assert nuts.sd[name] == pytest.approx(mle.sd[name], rel=0.3)
    assert {"phi[F]", "phi[M]", "p"} <= set(mle.index)
    jb.save_fit(result, tmp_path / "fit")
    loaded = jb.load_fit(tmp_path / "fit")
    assert jb.loo(loaded.model, loaded.posterior).n_data_points == DATA.n_records
    with pytest.raises(jb.InputError, match="how its individual covariates are distributed"):
        jb.predictive_check(loaded.model, loaded.posterior)


def test_a_missing_value_is_given_the_mean_and_counted():
    result = jb.Model(with_mass({0: "", 5: "NA"}), **BY_MASS).fit_mle()
    assert any("'mass' is missing for 2 of" in text for text in result.warnings)


@pytest.mark.parametrize(
    ("data", "arguments", "message"),
    [
        (with_mass({2: "heavy"}), BY_MASS, r"rows \d+: 'mass' is 'heavy'"),
        (DATA, BY_MASS | {"recycling": True}, "cannot be used with recycling.* a few classes"),
        (DATA, {"individual": "girth"}, "no column 'girth'"),
        (DATA, {"individual": "mass", "entry": "~mass"}, "entry cannot vary by 'mass'"),
    ],
)
def test_what_cannot_be_done_is_explained(data, arguments, message):
    with pytest.raises(jb.InputError, match=message):
        jb.Model(data, **arguments)


def test_a_column_of_numbers_is_still_a_factor_but_is_pointed_at_at_once():
    with pytest.warns(jb.JSTLWarning, match="different numbers.*--individual mass"):
        model = jb.Model(DATA, phi="~mass")
    assert model.design.n_groups == len(set(DATA.columns["mass"]))


def test_every_interval_for_a_number_allows_for_the_sample_of_covariates():
    """With the rates known, what is left of N's variance is Horvitz and Thompson's."""
    rng = np.random.default_rng(0)
    mass = rng.normal(size=3000).round(1)
    caught = rng.random((3000, 5)) < 1 / (1 + np.exp(1.5 - 1.2 * mass[:, None]))
    seen = caught.any(axis=1)
    data = jb.TagHistories.from_codes(3 * caught[seen], columns={"mass": mass[seen]})
    closed = {"phi": 1, "retention": 1, "fixed": {"entry": dict.fromkeys(range(2, 6), 0)}}
    result = jb.Model(data, p="~mass", individual="mass", **closed).fit_mle()
    wald, profile = result.summary(), result.profile("N")
    assert wald.sd["present[3]"] == pytest.approx(wald.sd["N"], rel=0.01)
    widths = [table.upper["N"] - table.lower["N"] for table in (wald, profile)]
    assert widths[1] == pytest.approx(widths[0], rel=0.02)

    draws = result.model.sample(300, tune=300, chains=1, random_seed=1).posterior
    assert (draws["present"] == draws["N"]).all()  # the population is closed
    assert float(draws["N"].std()) == pytest.approx(wald.sd["N"], rel=0.2)


def test_a_draw_holds_no_rate_for_each_stratum():
    model = jb.Model(DATA, phi="~mass + time", p="~mass + time", individual="mass")
    assert len(model.likelihood.strata) > 20
    by_time = jb.Model(DATA, phi="~time", p="~time")
    assert len(model.likelihood.layout) == len(by_time.likelihood.layout) + 2  # the two slopes


def test_draws_that_cannot_be_held_are_refused_before_sampling(monkeypatch):
    monkeypatch.setattr(refusals, "_memory", lambda: 1e6)
    with pytest.raises(jb.InputError, match=r"would not fit in memory.*Lower --draws"):
        jb.Model(DATA, **BY_MASS).sample()
