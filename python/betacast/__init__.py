"""Bayesian modelling and forecasting of time series of rates and proportions."""

from betacast.errors import ConvergenceWarning, DataError, DataNotice

__all__ = ["ConvergenceWarning", "DataError", "DataNotice"]
