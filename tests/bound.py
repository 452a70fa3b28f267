"""The package's likelihood at given values, for the tests that hold it against a reference."""

import numpy as np

from jstl_bayes.histories.axes import AXES, OPTIONAL_RATES, arrange, axis_sizes
from jstl_bayes.likelihood.linking import pair_chances
from jstl_bayes.likelihood.packing import Likelihood
from jstl_bayes.likelihood.parameters import ParameterLayout
from jstl_bayes.model.noted import read_noted
from jstl_bayes.model.specification import SHARES, Specification

_UNUSED = dict.fromkeys(AXES, 1.0) | {"joint_loss": 0.0, "unrecognised": 0.0}
_UNUSED |= dict.fromkeys(OPTIONAL_RATES, 0.0)


def _likelihood(data, arrays, recycling, marks_visible=False, survival_only=False, **columns):
    """Every element of the arrays, which have all of their axes, is a parameter of its own."""
    design, states = data.design, [arrays[n].shape[1] for n in ("mixture_share", "initial_ages")]
    since = max(arrays[name].shape[4] for name in AXES if "since" in AXES[name])
    sizes = axis_sizes(design.n_groups, design.n_occasions, *states, 1, since, max(design.n_visits))
    arrays["births"] = np.broadcast_to(arrays["births"], (design.n_groups, design.n_occasions))
    stops = np.cumsum([array.size for array in arrays.values()])
    index = {
        name: np.arange(stop - array.size, stop).reshape(array.shape)
        for (name, array), stop in zip(arrays.items(), stops, strict=True)
    }
    levels = columns.pop("levels", ())
    noted, _ = read_noted(data, Specification(age_classes=states[1], **columns), tuple(levels))
    parameters = np.concatenate([array.ravel() for array in arrays.values()], dtype=float)
    fixed = np.full(len(parameters), np.nan)
    for name in SHARES:
        if arrays[name].shape[1] == 1:  # a lone share is 1, and has no slope to test
            fixed[index[name]], parameters[index[name]] = 1.0, 0.5
    for name in OPTIONAL_RATES:
        if not arrays[name].any():
            fixed[index[name]], parameters[index[name]] = 0.0, 0.5
    layout = ParameterLayout(sizes, index, fixed)
    return Likelihood(
        data, layout, recycling, noted, None, marks_visible, survival_only
    ), parameters


def plain(data, recycling=False, **values):
    """One state, with values shaped as for jb.JSTL."""
    sizes = axis_sizes(data.design.n_groups, data.design.n_occasions)
    arrays = {n: arrange(n, np.asarray(v), None, sizes) for n, v in (_UNUSED | values).items()}
    return _likelihood(data, arrays, recycling)


def general(data, values, recycling=False):
    """One state, from a namespace of by_hand.random_values for each group."""
    named = {name: np.array([vars(group)[name] for group in values]) for name in vars(values[0])}
    named |= {name: named[name][:, :-1] for name in ("retention", "joint_loss")}
    return plain(data, recycling, **named)


def with_states(data, values, recycling=False, **columns):
    """From a namespace of one_animal.random_values for each group."""
    arrays = {name: np.array([vars(group)[name] for group in values], float) for name in AXES}
    return _likelihood(data, arrays, recycling, **columns)


def parameters_of(model, **values):
    """A model's vector of parameters, from values that broadcast over each one's rows."""
    parameters = model.likelihood.layout.fixed.copy()
    for name, value in values.items():
        parameters[model.rows[name]] = np.ravel(value)
    return parameters


def record_pairs(likelihood, drawn):
    """(earlier row, later row): the chance of a link between two rows, from draws of the links."""
    start_of, end_of = likelihood.classes_of_rows(likelihood.data)
    leaving, arriving = pair_chances(likelihood, {n: t for n, (_, t) in drawn.tables.items()})
    return (leaving[end_of] * (end_of >= 0)[:, None]) @ arriving[start_of].T
