"""How the numbers of real animals vary about what the parameters lead one to expect.

Given the parameters, N is the animals seen and a Poisson number that were never caught. The number
present at an occasion is a part of each. With individual covariates, the expected numbers are in
doubt too, because the records are only a sample of the covariates (Horvitz and Thompson).

Maximum likelihood takes this as variances, for its Wald and profile intervals. NUTS takes it as
draws.
"""

from dataclasses import replace

import numpy as np

from jstl_bayes.arrays import Floats
from jstl_bayes.inference.abundance import abundance_by_age, alive, gross_size, presence
from jstl_bayes.inference.derived import Quantity, by_group
from jstl_bayes.inference.estimates import Estimate, Key
from jstl_bayes.likelihood.linking import Links, recycled_moments
from jstl_bayes.model.structure import Structure


def in_group(model: Structure, key: Key, values: Floats) -> float:
    """The value (group,) or (group, occasion) for a row, summed over the groups for a total."""
    if key.occasion is not None:
        values = values[:, model.design.occasions.index(key.occasion)]
    return float(
        values.sum() if key.group is None else values[model.design.groups.index(key.group)]
    )


def seen_floor(model: Structure, key: Key) -> float:
    """The least that a value can be: the animals known to have been there."""
    if key.parameter == "present":
        return in_group(model, key, model.counts.known_alive)
    if key.parameter not in ("N", "gross_N") or model.recycling or model.entry.same_size:
        return 0.0
    return in_group(model, key, model.counts.first_captures.sum(axis=1))


def held_to_floor(model: Structure, row: Estimate) -> Estimate:
    """A row whose interval stops at the most animals known to be alive at once, if it is N.

    That is all that is certain where records may be recycled.
    """
    if row.key.parameter != "N" or row.lower is None or model.entry.same_size:
        return row
    at_once = in_group(model, row.key, model.counts.known_alive.max(axis=1))
    return replace(row, lower=max(row.lower, min(at_once, row.estimate)))


def covariate_variances(model: Structure, parameters: Floats) -> dict[str, Floats]:
    """(draw, group, ...): the doubt in the expected N and abundance. It is 0 with no covariates."""
    likelihood = model.likelihood
    sizes = likelihood.captures.entrants.sum(axis=1).sum()[:, None]
    numbers = sizes.tape.concatenate([sizes, alive(model).sum(axis=1)], axis=1)
    found = likelihood.values(likelihood.strata.sampling_variance(numbers), parameters).clip(0)
    return {"N": found[..., 0], "abundance": found[..., 1:]}


def further_variances(model: Structure, parameters: Floats, poisson: bool) -> dict[str, Floats]:
    """By group, what each number's variance has beyond that of its estimated expectation.

    If the likelihood is ``poisson``, the sum of the births is the mean of N. Its estimate then has
    the Poisson variance of N about that mean, which an estimate of N itself lacks.
    """
    if model.survival_only:
        return {}
    draw, size = parameters[None], model.births(parameters).sum(axis=1)
    variances = {name: each[0] for name, each in covariate_variances(model, draw).items()}
    variances["N"] -= size * poisson
    variances["gross_N"] = variances["N"] * (gross_size(model, draw)[0] / size) ** 2
    variances["present"] = presence(model)(draw).variance[0]
    if model.recycling:
        recycled = recycled_moments(model.likelihood, draw)[0, :, 1]
        variances |= {"recycled": recycled, "animals_seen": recycled}
    return variances


def further_variance(model: Structure, key: Key, variances: dict[str, Floats]) -> float:
    """One row's part of :func:`further_variances`."""
    if key.parameter not in variances or key.animal_age is not None:
        return 0.0
    return in_group(model, key, variances[key.parameter])


def _about(means: Floats, variances: Floats, rng: np.random.Generator) -> Floats:
    """Gamma draws with these moments."""
    drawn, varies = means.clip(0, 1e18), (variances > 0) & (means > 0)
    scales = variances[varies] / means[varies]
    drawn[varies] = rng.gamma(means[varies] / scales, scales)
    return drawn


def _present(
    model: Structure, parameters: Floats, seen: Floats, uncaught: Floats, rng: np.random.Generator
) -> Floats:
    """(draw, group, occasion), from the animals (draw, group) that were seen and that were not.

    The records outside their own spans are drawn as one binomial, with the moments of their sum.
    """
    unseen, known = presence(model)(parameters), model.counts.known_alive
    trials = np.ceil(unseen.chances**2 / np.maximum(unseen.squares, 1e-300) - 1e-9)
    trials = np.minimum(trials, seen[..., None] - known).clip(0)
    of_seen = rng.binomial(trials.astype(int), (unseen.chances / trials.clip(1)).clip(0, 1))
    share = unseen.never_caught / _never_caught(model, parameters)[..., None].clip(1e-300)
    of_uncaught = rng.binomial(uncaught[..., None].astype(int), share.clip(0, 1))
    return np.minimum(known + of_seen, seen[..., None]) + of_uncaught


def _never_caught(model: Structure, parameters: Floats) -> Floats:
    """(draw, group): the expected number."""
    caught = model.likelihood.values(model.likelihood.caught, parameters)
    return model.births(parameters).sum(axis=-1) - caught


def realised_numbers(
    model: Structure, parameters: Floats, links: Links | None, rng: np.random.Generator
) -> dict[str, Quantity]:
    """A draw of N and of the numbers that go with it, for each draw of the parameters.

    An N that the groups share is their common expectation, or else the animals seen, if more.
    """
    out: dict[str, Quantity] = {}
    if model.survival_only:
        return out
    expected = model.births(parameters).sum(axis=-1)
    seen = np.tile(model.counts.first_captures.sum(axis=1), (len(parameters), 1))
    if links:
        seen -= links.recycled.sum(axis=-1)
        out |= by_group("recycled", (), links.recycled.sum(axis=-1))
        out |= by_group("animals_seen", (), seen)
        out |= by_group("recycled_by_occasion", ("occasion",), links.recycled)
    doubt = covariate_variances(model, parameters)
    if doubt["abundance"].any():
        abundance = np.nansum(abundance_by_age(model)(parameters), axis=2)
        out |= by_group("abundance", ("occasion",), _about(abundance, doubt["abundance"], rng))
    if model.entry.same_size:
        size = np.maximum(expected, seen.max(axis=1, keepdims=True))
    else:
        size = seen + rng.poisson(_about(_never_caught(model, parameters), doubt["N"], rng))
    gross = size * gross_size(model, parameters) / expected
    present = _present(model, parameters, seen, size - seen, rng)
    sizes = by_group("N", (), size) | by_group("gross_N", (), gross)
    return sizes | out | by_group("present", ("occasion",), present)
