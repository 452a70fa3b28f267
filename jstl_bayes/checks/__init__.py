"""Goodness of fit, model comparison, prior sensitivity and calibration."""
