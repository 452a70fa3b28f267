"""The whole objective as a function of unconstrained coordinates: one kernel for every model.

A link turns each coordinate into a coefficient. Sums of products of coefficients give the cells,
the distinct values that the parameters take. The tables that describe this are part of ``packed``.
"""

import math

import numpy as np

from jstl_bayes.arrays import Floats
from jstl_bayes.likelihood.compiling import MATRIX, VECTOR, Entry, kernel, leaf
from jstl_bayes.likelihood.jstl import add_log_likelihood
from jstl_bayes.likelihood.layout import (
    BIRTH_CLASSES,
    CELLS,
    COEFFICIENTS,
    ENTRY_PRIOR,
    GATHER,
    SIZE_PRIOR,
    TERMS,
    capture_and_births,
    part,
)
from jstl_bayes.likelihood.record_share import add_record_share

IDENTITY, LOGISTIC, EXPONENTIAL, SOFTPLUS, SINE, SQUARE = range(6)
FLAT, BETA, LOGIT_NORMAL, NORMAL, STUDENT_T, LOG_NORMAL, GAMMA = range(7)
ALONE, AS_LOGIT = -1, -2  # in place of a term's second coefficient


@kernel
def logistic(x: float) -> float:
    return 1.0 / (1.0 + math.exp(-x))


@kernel
def _link(link: float, x: float) -> tuple[float, float, float]:
    """The linked value, its slope, and the slope of the log of that slope."""
    if link == LOGISTIC:
        value = logistic(x)
        return value, value * (1.0 - value), 1.0 - 2.0 * value
    if link == EXPONENTIAL:
        value = math.exp(x)
        return value, value, 1.0
    if link == SOFTPLUS:
        small = math.exp(-abs(x))
        slope = (1.0 if x > 0.0 else small) / (1.0 + small)
        return max(x, 0.0) + math.log1p(small), slope, 1.0 - slope
    if link == SINE:
        return math.sin(x) ** 2, math.sin(2.0 * x), 0.0
    if link == SQUARE:
        return x * x, 2.0 * x, 0.0
    return x, 1.0, 0.0


@leaf
def _log_prior(prior: Floats, value: float) -> tuple[float, float]:
    """The log density, up to a constant, and its slope, for a family and its three arguments."""
    family, a, b, c = prior[0], prior[1], prior[2], prior[3]
    if family == BETA and (a != 1.0 or b != 1.0):
        density = (a - 1.0) * math.log(value) + (b - 1.0) * math.log1p(-value)
        return density, (a - 1.0) / value - (b - 1.0) / (1.0 - value)
    if family == LOGIT_NORMAL:
        z, spread = (math.log(value / (1.0 - value)) - a) / b, value * (1.0 - value)
        return -0.5 * z * z - math.log(spread), (2.0 * value - 1.0 - z / b) / spread
    if family == NORMAL:
        z = (value - a) / b
        return -0.5 * z * z, -z / b
    if family == STUDENT_T:
        z = (value - b) / c
        return -0.5 * (a + 1.0) * math.log1p(z * z / a), -(a + 1.0) * z / (c * (a + z * z))
    if family == LOG_NORMAL:
        z = (math.log(value) - a) / b
        return -0.5 * z * z - math.log(value), -(1.0 + z / b) / value
    if family == GAMMA:
        return (a - 1.0) * math.log(value) - b * value, (a - 1.0) / value - b
    return 0.0, 0.0


@kernel
def _apply_links(x: Floats, packed: Floats) -> Floats:
    """Rows: the coefficients, their slopes, and the slopes of the logs of those."""
    table, out = part(packed, COEFFICIENTS), np.empty((3, len(x)))
    for i in range(len(x)):
        value, slope, bend = _link(table[i, 0], x[i])
        out[0, i], out[1, i], out[2, i] = (
            table[i, 1] + table[i, 2] * value,
            table[i, 2] * slope,
            bend,
        )
    return out


@kernel
def _expand(coefficients: Floats, packed: Floats, parameters: Floats) -> Floats:
    """Fill ``parameters`` and return the cells' values."""
    table, terms, gather = part(packed, CELLS), part(packed, TERMS), part(packed, GATHER)
    cells = np.empty(len(table))
    for i in range(len(cells)):
        cells[i] = table[i, 1]
    for t in range(len(terms)):
        term = coefficients[int(terms[t, 2])]
        if terms[t, 3] == AS_LOGIT:
            term = math.log(term / (1.0 - term))
        elif terms[t, 3] != ALONE:
            term *= coefficients[int(terms[t, 3])]
        cells[int(terms[t, 0])] += terms[t, 1] * term
    for i in range(len(cells)):
        if table[i, 0]:
            cells[i] = logistic(cells[i])
    for g in range(len(gather)):
        for i in range(gather.shape[1]):
            parameters[g, i] = cells[int(gather[g, i])]
    return cells


@kernel
def _pull_expand(
    coefficients: Floats, cells: Floats, packed: Floats, d_parameters: Floats, d_out: Floats
) -> None:
    table, terms, gather = part(packed, CELLS), part(packed, TERMS), part(packed, GATHER)
    d_cells = np.zeros(len(cells))
    for g in range(len(gather)):
        for i in range(gather.shape[1]):
            d_cells[int(gather[g, i])] += d_parameters[g, i]
    for t in range(len(terms)):
        cell, first, second = int(terms[t, 0]), int(terms[t, 2]), int(terms[t, 3])
        d = d_cells[cell] * terms[t, 1]
        if table[cell, 0]:
            d *= cells[cell] * (1.0 - cells[cell])
        if second == AS_LOGIT:
            d /= coefficients[first] * (1.0 - coefficients[first])
        elif second != ALONE:
            d_out[second] += d * coefficients[first]
            d *= coefficients[second]
        d_out[first] += d


@kernel
def _add_births_prior(
    coefficients: Floats, parameters: Floats, packed: Floats, d_out: Floats, d_parameters: Floats
) -> float:
    """The priors on N and on entry, as a density on the births' coefficients.

    Going from (N, shares) to d coefficients that sum to N divides the density by N^(d - 1). A group
    that shares the first group's entry has one coefficient, its N over the first group's.
    """
    classes, (shared, concentration) = part(packed, BIRTH_CLASSES), part(packed, ENTRY_PRIOR)[0]
    k = classes.shape[1]
    value = 0.0 if concentration else add_record_share(parameters, packed, d_parameters)
    for g in range(len(classes)):
        births, d_births = capture_and_births(parameters[g], k)[1], d_parameters[g, 2 * k - 1 :]
        size, power = 0.0, 0.0
        for j in range(k):
            size += births[j]
        if g == 0 or not shared:
            power, newest = len(classes) if shared else 1.0, -1
            for j in range(k):
                if classes[g, j] > newest:
                    newest = int(classes[g, j])
                    power -= concentration if concentration else 1.0
                    if concentration and concentration != 1.0:
                        value += (concentration - 1.0) * math.log(coefficients[newest])
                        d_out[newest] += (concentration - 1.0) / coefficients[newest]
        density, slope = _log_prior(part(packed, SIZE_PRIOR)[0], size)
        value += density + power * math.log(size)
        for j in range(k):
            d_births[j] += slope + power / size
    return value


@kernel
def density_at(x: Floats, packed: Floats, bayesian: bool, gradient: Floats) -> float:
    """The log-likelihood at ``x``, or the log posterior, with its gradient put in ``gradient``."""
    coefficients, slopes, bends = _apply_links(x, packed)
    shape = part(packed, GATHER).shape
    parameters, d_parameters = np.empty(shape), np.zeros(shape)
    cells = _expand(coefficients, packed, parameters)
    value = add_log_likelihood(parameters, packed, d_parameters)
    for i in range(len(x)):
        gradient[i] = 0.0
    if value == -math.inf:
        return value
    if bayesian:
        value += _add_births_prior(coefficients, parameters, packed, gradient, d_parameters)
    _pull_expand(coefficients, cells, packed, d_parameters, gradient)
    table, total, jacobian = part(packed, COEFFICIENTS), 0.0, 1.0
    for i in range(len(x)):
        gradient[i] *= slopes[i]
        if bayesian:
            density, slope = _log_prior(table[i, 3:], coefficients[i])
            value, jacobian = value + density, jacobian * slopes[i]
            if i == len(x) - 1 or not 1e-100 < jacobian < 1e100:  # one logarithm for many slopes
                value, jacobian = value + math.log(jacobian), 1.0
            gradient[i] += slope * slopes[i] + bends[i]
        total += gradient[i]
    return value if math.isfinite(value + total) else -math.inf


@kernel
def _constrain(points: Floats, packed: Floats) -> tuple[Floats, Floats]:
    """For each row of ``points``: the coefficients, and the parameters (point, group, width)."""
    n_groups, width = part(packed, GATHER).shape
    coefficients, parameters = np.empty(points.shape), np.empty((len(points), n_groups, width))
    for n in range(len(points)):
        linked = _apply_links(points[n], packed)[0]
        _expand(linked, packed, parameters[n])
        for i in range(len(linked)):
            coefficients[n, i] = linked[i]
    return coefficients, parameters


@kernel
def _pull_back(x: Floats, packed: Floats, d_parameters: Floats) -> Floats:
    """Turn a gradient by the parameters into one by ``x``."""
    coefficients, slopes, _ = _apply_links(x, packed)
    cells = _expand(coefficients, packed, np.empty(d_parameters.shape))
    gradient = np.zeros(len(x))
    _pull_expand(coefficients, cells, packed, d_parameters, gradient)
    for i in range(len(x)):
        gradient[i] *= slopes[i]
    return gradient


log_density = Entry(density_at, VECTOR, VECTOR, "b1", VECTOR)
constrain = Entry(_constrain, MATRIX, VECTOR)
pull_back = Entry(_pull_back, VECTOR, VECTOR, MATRIX)
