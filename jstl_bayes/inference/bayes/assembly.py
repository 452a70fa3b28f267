"""Building the posterior DataTree from draws of the parameters."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from jstl_bayes.arrays import Floats
from jstl_bayes.inference import cautions, status
from jstl_bayes.inference.assumptions import unearned_precision
from jstl_bayes.inference.bayes import latent
from jstl_bayes.inference.bayes.diagnostics import diagnose
from jstl_bayes.inference.bayes.posterior import flat_draws, read_parameters, store
from jstl_bayes.inference.derived import all_coordinates, coefficient_quantities, rates_and_births
from jstl_bayes.inference.estimates import flatten, keys_of
from jstl_bayes.inference.realised import realised_numbers
from jstl_bayes.likelihood.linkage import CountsLinkage
from jstl_bayes.likelihood.linking import draw_links
from jstl_bayes.model.structure import Structure
from jstl_bayes.warning_kinds.kind import kinds_of

FORMAT_VERSION = 1


def _dataset(
    variables: Mapping[str, tuple[tuple[str, ...], Floats]], labels: Mapping[str, Any]
) -> xr.Dataset:
    used = {dim for dims, _ in variables.values() for dim in dims}
    return xr.Dataset(variables, {dim: values for dim, values in labels.items() if dim in used})


def assemble(
    model: Structure,
    parameters: Floats,
    coefficients: Floats | None,
    trace: xr.DataTree,
    seed: int | None,
) -> xr.DataTree:
    """Everything that follows from draws of the parameters (chain x draw, parameter)."""
    rng = np.random.default_rng(seed)
    shape = (trace.posterior.sizes["chain"], trace.posterior.sizes["draw"])
    drawn = draw_links(model.likelihood, parameters, rng) if model.recycling else None
    quantities = rates_and_births(model, parameters)
    quantities |= realised_numbers(model, parameters, drawn, rng)
    if coefficients is not None:
        quantities |= coefficient_quantities(model, coefficients)
    labels = all_coordinates(model) | {
        dim: trace.posterior[dim].to_numpy() for dim in ("chain", "draw")
    }
    keys = list(keys_of(quantities, labels))
    constant = [
        n for n, predictor in model.predictors.items() if not predictor.blocks and n in quantities
    ]
    sampled = {
        name: (("chain", "draw", *dims), values.reshape(*shape, *values.shape[1:]))
        for name, (dims, values) in quantities.items()
        if name not in constant
    }
    observed = {
        name: (("group", "occasion"), getattr(model.counts, name))
        for name in ("first_captures", "captures", "losses_on_capture")
    }
    groups = {"posterior": _dataset(sampled, labels), "observed_data": _dataset(observed, labels)}
    if constant:
        values = {name: (quantities[name].dims, quantities[name].values[0]) for name in constant}
        groups["constant_data"] = _dataset(values, labels)
    divergences = 0
    if "sample_stats" in trace.children:
        groups["sample_stats"] = trace["sample_stats"].to_dataset()
        divergences = int(np.sum(groups["sample_stats"].get("diverging", 0)))

    by_chain = flatten(quantities).reshape(*shape, -1)
    diagnostics, warnings = diagnose(keys, by_chain, divergences, model.design)
    confounded, reasons = status.confounded(model, keys)
    warnings += reasons
    warnings += unearned_precision(model, parameters)
    warnings += cautions.data_warnings(model, np.median(parameters, axis=0))
    if drawn:
        groups["links"] = xr.Dataset(drawn.tables)
        diagnostics |= drawn.diagnostics
    if drawn and isinstance(model.likelihood.linkage, CountsLinkage):
        diagnostics["saddlepoint"] = latent.check_saddlepoint(model, parameters, rng)
        warnings += latent.saddlepoint_warning(diagnostics["saddlepoint"])
    tree = xr.DataTree.from_dict(groups)
    store(
        tree,
        format_version=FORMAT_VERSION,
        specification=model.specification.arguments(),
        fingerprint=model.fingerprint,
        simulated=model.design.simulated,
        variables=list(quantities),
        confounded=[key.label for key in keys if key in confounded],
        diagnostics=diagnostics,
        warnings=warnings,
        warning_kinds=kinds_of(warnings),
    )
    return tree


def from_trace(model: Structure, trace: xr.DataTree, seed: int | None) -> xr.DataTree:
    """Complete draws that PyMC made. Their own variables and groups are kept."""
    parameters, coefficients = read_parameters(model, trace), None
    regression = [
        block for block in model.blocks if block.role in ("baseline", "effects", "sd", "offsets")
    ]
    if all(block.name in trace.posterior for block in regression):
        coefficients = np.zeros((len(parameters), model.n_coefficients))
        for block in regression:
            values = flat_draws(trace.posterior[block.name], ())
            coefficients[:, model.slices[block.name]] = values.reshape(len(parameters), -1)
    tree = assemble(model, parameters, coefficients, trace, seed)
    ours, theirs = tree["posterior"].to_dataset(), trace["posterior"].to_dataset()
    others = [name for name in theirs.data_vars if name not in ours]
    tree["posterior"] = xr.DataTree(
        xr.merge([ours, theirs[others]], join="override", compat="override")
    )
    for name, group in trace.children.items():
        if name not in tree.children:
            tree[name] = group.copy()
        if name.endswith("_predictive") and "observed_data" in trace.children:
            both = [each["observed_data"].to_dataset() for each in (tree, trace)]
            tree["observed_data"] = xr.DataTree(xr.merge(both, join="override", compat="override"))
    return tree
