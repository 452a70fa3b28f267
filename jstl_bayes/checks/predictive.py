"""Prior and posterior predictive checks, by the Freeman-Tukey discrepancy."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from jstl_bayes.arrays import Floats
from jstl_bayes.checks.prior_draws import draw_prior
from jstl_bayes.checks.replicates import population_at
from jstl_bayes.errors import InputError
from jstl_bayes.histories import codes
from jstl_bayes.histories.counts import tally
from jstl_bayes.inference.bayes.posterior import parameters_of
from jstl_bayes.likelihood import events
from jstl_bayes.likelihood.packing import Likelihood, event_rows
from jstl_bayes.model.structure import Structure
from jstl_bayes.simulation.tallies import simulate_counts

DIMS = {
    "new_records": ("group", "occasion"),
    "m_array": ("group", "released", "recaught"),
    "tags_by_age": ("group", "tag_age", "tags"),
}
MEANINGS = {
    "new_records": "new records at each occasion",
    "m_array": "when released animals were next caught",
    "tags_by_age": "one-tag against two-tag recaptures, by tag age",
}
FLAG_BELOW = 0.05


@dataclass(frozen=True, eq=False)
class PredictiveCheck:
    """The result of :func:`predictive_check`.

    Attributes
    ----------
    p_values
        For each statistic, the share of simulated studies that the model fits worse than the data.
        For the prior, it is the share that lie further from the centre of all of them.
    tree
        The data's statistics and the simulated ones, as a DataTree for ArviZ.
    """

    p_values: dict[str, float]
    tree: xr.DataTree
    kind: str
    simulated: bool

    @property
    def flagged(self) -> list[str]:
        return [name for name, value in self.p_values.items() if value < FLAG_BELOW]

    def table(self, statistic: str) -> pd.DataFrame:
        """A statistic's observed values, beside the median and 95% range of the simulated ones."""
        simulated = self.tree[f"{self.kind}_predictive"][statistic]
        levels = {"simulated_median": 0.5, "simulated_lower": 0.025, "simulated_upper": 0.975}
        columns = {
            n: simulated.quantile(q, ("chain", "draw")).to_series() for n, q in levels.items()
        }
        table = pd.DataFrame(
            {"observed": self.tree["observed_data"][statistic].to_series(), **columns}
        )
        return table[table.any(axis=1)].reset_index()

    def __repr__(self) -> str:
        lines = [
            f"  {MEANINGS[name]}: p = {value:.3f}"
            + "  <- the model does not fit" * (name in self.flagged)
            for name, value in self.p_values.items()
        ]
        return "\n".join(
            [f"{self.kind.capitalize()} predictive check, by simulated studies", *lines]
        )


def _m_array(likelihood: Likelihood, draw: Floats) -> tuple[Floats, Floats]:
    """Observed and expected, given the releases. The last column is never recaught."""
    counts, k = likelihood.counts, likelihood.n_occasions
    released = counts.captures - counts.losses_on_capture
    group, start, caught = np.nonzero(np.triu(np.ones((likelihood.n_groups, k, k)), 1))
    expected = np.zeros((likelihood.n_groups, k, k))
    expected[group, start, caught] = likelihood.chances(
        draw, event_rows(events.RECAPTURE, group, 0, start, caught)
    )[0]

    steps, ends = counts.steps[counts.steps["marked"] == 0], counts.ends
    at_risk = tally(
        np.concatenate([steps["count"], ends["count"] * (ends["tags"] != codes.UNCHECKED)]),
        **{
            name: np.concatenate([steps[step], ends[name]])
            for name, step in (
                ("group", "group"),
                ("cohort", "cohort"),
                ("occasion", "released"),
                ("tags", "before"),
            )
        },
    )
    row, caught = np.nonzero(at_risk["occasion"][:, None] < np.arange(k))
    group, cohort, start, tags, number = (at_risk[name][row] for name in at_risk.dtype.names or ())
    rows = event_rows(events.TAG_STEP, group, cohort, start, caught, tags, codes.NO_TAG)
    identifiable = np.repeat(released[..., None], k, axis=-1)
    np.subtract.at(identifiable, (group, start, caught), number * likelihood.chances(draw, rows)[0])
    observed, expected = (
        np.concatenate([cells, (released - cells.sum(axis=-1))[..., None]], axis=-1)[:, :-1, 1:]
        for cells in (counts.m_array, expected * identifiable)
    )
    return observed, expected


def _tags_by_age(likelihood: Likelihood, draw: Floats) -> tuple[Floats, Floats]:
    """Observed and expected, among double-tagged releases that came back with a tag."""
    steps = likelihood.counts.steps
    steps = steps[(steps["before"] == codes.BOTH_TAGS) & (steps["after"] != codes.NO_TAG)]
    where = (steps["group"], steps["cohort"], steps["released"], steps["caught"], steps["before"])
    both, none = (
        likelihood.chances(draw, event_rows(events.TAG_STEP, *where, after))[0]
        for after in (codes.BOTH_TAGS, codes.NO_TAG)
    )
    observed, expected = np.zeros((2, likelihood.n_groups, likelihood.n_occasions - 1, 2))
    at = (steps["group"], steps["caught"] - steps["cohort"] - 1)
    for table, two in (
        (observed, steps["after"] == codes.BOTH_TAGS),
        (expected, both / np.maximum(1 - none, 1e-300)),
    ):
        np.add.at(table, at, steps["count"][:, None] * np.column_stack([1 - two, two]))
    return observed, expected


def _statistics(likelihood: Likelihood, parameters: Floats) -> dict[str, tuple[Floats, Floats]]:
    draw = parameters[None]
    return {
        "new_records": (likelihood.counts.first_captures, likelihood.expected_starts(draw)[0]),
        "m_array": _m_array(likelihood, draw),
        "tags_by_age": _tags_by_age(likelihood, draw),
    }


def _freeman_tukey(observed: Floats, expected: Floats) -> float:
    return float(((np.sqrt(observed) - np.sqrt(np.maximum(expected, 0))) ** 2).sum())


def _further_out(observed: Floats, simulated: Floats) -> float:
    """How many simulated studies lie further from their common centre than the data do.

    A draw from the prior fits its own study and no other, so it cannot be the yardstick.
    """
    centre = np.sqrt(simulated).mean(axis=0) ** 2
    limit = _freeman_tukey(observed, centre)
    return sum(_freeman_tukey(study, centre) >= limit for study in simulated)


def predictive_check(
    model: Structure,
    posterior: xr.DataTree | None = None,
    *,
    draws: int = 300,
    seed: int | None = None,
) -> PredictiveCheck:
    """Compare the data with studies simulated from the posterior or, given none, the prior."""
    if draws < 1:
        raise InputError("A predictive check needs at least one draw.")
    rng, design, ours = np.random.default_rng(seed), model.design, model.likelihood
    if posterior is None:
        kind, parameters = "prior", draw_prior(model, draws, rng)
    else:
        kind, parameters = "posterior", parameters_of(model, posterior)
        parameters = parameters[rng.choice(len(parameters), draws, replace=draws > len(parameters))]
    observed = {name: pair[0] for name, pair in _statistics(ours, parameters[0]).items()}
    names = [name for name in DIMS if name != "tags_by_age" or observed[name].any()]
    replicates = []
    for draw in parameters:
        counts = simulate_counts(population_at(model, draw, rng), seed=rng).including
        theirs = Likelihood(counts, model.recycling, ours.n_cohorts > 1, ours.by_tag)
        replicates.append(_statistics(theirs, draw))
    simulated = {name: np.array([study[name][0] for study in replicates]) for name in names}
    if posterior is None:
        worse = {name: _further_out(observed[name], simulated[name]) for name in names}
    else:
        pairs = list(zip(replicates, (_statistics(ours, draw) for draw in parameters), strict=True))
        worse = {
            name: sum(
                _freeman_tukey(*study[name]) >= _freeman_tukey(*data[name]) for study, data in pairs
            )
            for name in names
        }
    labels = {
        "group": list(design.groups),
        "occasion": list(design.occasions),
        "released": list(design.occasions[:-1]),
        "recaught": [*map(str, design.occasions[1:]), "never"],
        "tag_age": np.arange(1, design.n_occasions),
        "tags": ["one", "two"],
    }
    groups = {
        "observed_data": xr.Dataset({n: (DIMS[n], observed[n]) for n in names}, labels),
        f"{kind}_predictive": xr.Dataset(
            {n: (("chain", "draw", *DIMS[n]), simulated[n][None]) for n in names}, labels
        ),
    }
    return PredictiveCheck(
        {n: worse[n] / draws for n in names}, xr.DataTree.from_dict(groups), kind, design.simulated
    )
