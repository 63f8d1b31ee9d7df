"""Bayesian modelling and forecasting of time series of rates and proportions."""

from betacast import datasets, priors
from betacast._core import __version__
from betacast.data import read
from betacast.errors import ConvergenceWarning, DataError, DataNotice
from betacast.models.base import Model
from betacast.models.beta_process import BetaProcess
from betacast.results.fit import Fit
from betacast.results.forecast import Forecast
from betacast.results.storage import load

__all__ = [
    "BetaProcess",
    "ConvergenceWarning",
    "DataError",
    "DataNotice",
    "Fit",
    "Forecast",
    "Model",
    "__version__",
    "datasets",
    "load",
    "priors",
    "read",
]
