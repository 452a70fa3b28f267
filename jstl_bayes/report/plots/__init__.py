"""Plots of results. Each draws on ``ax``, or on new matplotlib axes, and returns the axes.

A colour has one meaning in all of them. Blues are estimates by a model with recycling, and oranges
by one without. Greens are age classes, black is the data or the truth, and grey is simulated. Up to
four groups each have a colour of their own.
"""

from jstl_bayes.report.plots.check_plots import calibration, predictive, sensitivity
from jstl_bayes.report.plots.number_plots import (
    abundance,
    abundance_by_age,
    abundance_by_group,
    abundance_by_kind,
    methods,
    new_records,
)
from jstl_bayes.report.plots.rate_plots import rate, retention
from jstl_bayes.report.plots.trace_plot import trace

__all__ = [
    "abundance",
    "abundance_by_age",
    "abundance_by_group",
    "abundance_by_kind",
    "calibration",
    "methods",
    "new_records",
    "predictive",
    "rate",
    "retention",
    "sensitivity",
    "trace",
]
