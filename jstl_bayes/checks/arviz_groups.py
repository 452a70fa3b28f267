"""The further groups of a posterior that ArviZ's own checks and plots read."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import xarray as xr

from jstl_bayes.arrays import Floats
from jstl_bayes.checks.leave_one_out import log_likelihood_by_record
from jstl_bayes.checks.power_scaling import log_priors
from jstl_bayes.checks.prior_draws import draw_prior
from jstl_bayes.checks.replicates import study_like
from jstl_bayes.errors import InputError, listed, warn, whole_number
from jstl_bayes.histories.counts import Counts
from jstl_bayes.histories.statistics import Cells
from jstl_bayes.inference.bayes.posterior import parameters_of
from jstl_bayes.inference.derived import all_coordinates, by_group, rates_and_births
from jstl_bayes.model.structure import Structure
from jstl_bayes.warning_kinds.of_fitting import GROUP_NOT_ADDED

GROUPS = ("log_likelihood", "log_prior", "prior", "posterior_predictive")
MOST_VALUES = 100_000_000  # draws x records. ArviZ's loo then needs a few times their 0.8 GB.
FEWEST_DRAWS = 400  # that are worth thinning to
PRIOR_DRAWS = 2000
SAMPLE = ("chain", "draw")
_GROW_WITH_N = ("births", "abundance", "growth", "available", "residents", "resident_N")
_WITHOUT = "groups=['log_prior', 'prior', 'posterior_predictive']"
_UNKNOWN_PRIORS = (
    "These draws come from your own PyMC model, whose priors are not known here, so prior and "
    "log_prior were not added. Use pm.sample_prior_predictive and pm.stats.compute_log_prior "
    "before model.derive."
)


def _check_room(model: Structure, n_draws: int) -> None:
    if isinstance(model.data, Counts):
        raise InputError(
            "The log_likelihood group needs the histories themselves, and the model holds only "
            f"counts. Leave it out, with {_WITHOUT}."
        )
    n_records = model.counts.n_records
    if n_draws * n_records <= MOST_VALUES:
        return
    step = math.ceil(1.05 * n_draws * n_records / MOST_VALUES)  # chains need not divide evenly
    thin = f"Keep fewer draws, with posterior.isel(draw=slice(None, None, {step})). Or leave"
    raise InputError(
        f"The log_likelihood of {n_records:,} records at {n_draws:,} draws would take "
        f"{8e-9 * n_draws * n_records:.1f} GB, and the limit is {8e-9 * MOST_VALUES:.1f} GB. "
        f"{thin if n_draws / step >= FEWEST_DRAWS else 'Leave'} it out, with {_WITHOUT}, and use "
        "jb.loo and jb.power_scaling, which hold no value for each record."
    )


def _log_likelihood(model: Structure, parameters: Floats, sample: xr.Dataset) -> xr.Dataset:
    values = log_likelihood_by_record(model, parameters)
    values = values.reshape(sample.sizes["chain"], sample.sizes["draw"], -1)
    records = sample.assign_coords(record=np.arange(values.shape[-1]))
    return records.assign(histories=((*SAMPLE, "record"), values))


def _log_prior(model: Structure, posterior: xr.DataTree, sample: xr.Dataset) -> xr.Dataset:
    densities, chains = log_priors(model, posterior), sample.sizes["chain"]
    return sample.assign({n: (SAMPLE, v.reshape(chains, -1)) for n, v in densities.items()})


def _prior(model: Structure, posterior: xr.DataTree, rng: np.random.Generator) -> xr.Dataset:
    """Draws of all that has a proper prior, shaped as in the posterior.

    The prior on N is independent of the rest. Where it is improper, any other can stand in for it,
    so long as nothing that depends on N is kept.
    """
    spec, proper = model.specification, model.size_prior.family != "Reciprocal"
    if not (proper or model.survival_only):
        model = Structure(
            model.ungrouped, replace(spec, priors={**spec.priors, "N": "Gamma(9, 1)"})
        )
    parameters = draw_prior(model, PRIOR_DRAWS, rng)
    quantities = rates_and_births(model, parameters)
    if proper:
        sizes = np.minimum(model.births(parameters).sum(axis=-1), 1e18)
        quantities |= by_group("N", (), np.asarray(rng.poisson(sizes), dtype=float))
    variables = {
        name: ((*SAMPLE, *dims), values[None])
        for name, (dims, values) in quantities.items()
        if name in posterior["posterior"].data_vars
        and (proper or not name.startswith(_GROW_WITH_N))
    }
    labels = all_coordinates(model) | {"chain": [0], "draw": np.arange(PRIOR_DRAWS)}
    prior = xr.Dataset(variables)
    return prior.assign_coords({dim: labels[str(dim)] for dim in prior.dims})


def _predictive(
    model: Structure, parameters: Floats, sample: xr.Dataset, draws: int, rng: np.random.Generator
) -> dict[str, xr.Dataset]:
    """The data's tables, and those of a simulated study at evenly spaced draws of each chain."""
    chains, length = sample.sizes["chain"], sample.sizes["draw"]
    kept = np.linspace(0, length - 1, min(math.ceil(draws / chains), length)).round().astype(int)
    chosen = parameters.reshape(chains, length, -1)[:, kept].reshape(chains * len(kept), -1)
    cells = Cells(model.design, model.survival_only)
    studies = [cells.of(study_like(model, draw, rng).including.counts) for draw in chosen]
    observed, simulated = xr.Dataset(), sample.isel(draw=kept)
    for name, values in cells.of(model.counts).items():
        dim = f"{name}_cell"
        observed[name] = xr.DataArray(values, {dim: cells.labels[name]})
        tables = np.reshape([study[name] for study in studies], (chains, len(kept), -1))
        simulated[name] = ((*SAMPLE, dim), tables)
    return {
        "observed_data": observed,
        "posterior_predictive": simulated.assign_coords(observed.coords),
    }


def _constants(posterior: xr.DataTree, observed: xr.Dataset) -> xr.Dataset:
    """The constant data, with all that was observed and is not among the new tables.

    ArviZ's plots fail if anything observed has no predictions.
    """
    others = posterior["observed_data"].to_dataset().drop_dims(observed.dims, errors="ignore")
    if "constant_data" not in posterior.children:
        return others
    constants = posterior["constant_data"].to_dataset()
    return xr.merge([constants, others], join="override", compat="override")


def _wanted(groups: str | Sequence[str]) -> set[str]:
    wanted = {groups} if isinstance(groups, str) else set(groups)
    if unknown := sorted(wanted - set(GROUPS)):
        raise InputError(f"There is no group {listed(unknown)} to add. Use {listed(GROUPS)}.")
    return wanted


def add_arviz_groups(
    model: Structure,
    posterior: xr.DataTree,
    groups: str | Sequence[str] = GROUPS,
    *,
    draws: int = 400,
    seed: int | None = None,
) -> xr.DataTree:
    """Add to a posterior what ``az.loo``, ``az.psense_summary`` and ArviZ's predictive plots need.

    The posterior is changed in place, and returned.

    Parameters
    ----------
    groups
        Which to add. ``log_likelihood`` has a value for each record, however many share a row of
        the data, and they add up to the whole likelihood. ``log_prior`` has one for each prior
        that can be set. ``prior`` has draws of the rates and of entry, and of N, births and
        abundance if N was given a proper prior. ``posterior_predictive`` has the tables of
        simulated studies, and ``observed_data`` is given the same tables of the data. What it
        held before moves to ``constant_data``.
    draws
        How many studies to simulate, at no more than one for each draw of the posterior.
    """
    parameters, wanted = parameters_of(model, posterior), _wanted(groups)
    draws = whole_number(draws, "draws", 1)
    sample = xr.Dataset(coords={dim: posterior["posterior"][dim].to_numpy() for dim in SAMPLE})
    for_prior, for_studies = np.random.default_rng(seed).spawn(2)
    if "jstl_sampling" not in posterior.attrs and wanted & {"prior", "log_prior"}:
        wanted -= {"prior", "log_prior"}
        warn([GROUP_NOT_ADDED(text=_UNKNOWN_PRIORS)])
    added = {}
    if "log_likelihood" in wanted:
        _check_room(model, len(parameters))
        added["log_likelihood"] = _log_likelihood(model, parameters, sample)
    if "log_prior" in wanted:
        added["log_prior"] = _log_prior(model, posterior, sample)
    if "prior" in wanted:
        try:
            added["prior"] = _prior(model, posterior, for_prior)
        except InputError as error:
            warn([GROUP_NOT_ADDED(text=f"The prior group was not added. {error}")])
    if "posterior_predictive" in wanted and model.specification.individual:
        reason = "posterior_predictive was not added: individual covariates cannot be simulated."
        warn([GROUP_NOT_ADDED(text=reason)])
    elif "posterior_predictive" in wanted:
        added |= _predictive(model, parameters, sample, draws, for_studies)
        added["constant_data"] = _constants(posterior, added["observed_data"])
    for name, group in added.items():
        posterior[name] = xr.DataTree(group)
    return posterior
