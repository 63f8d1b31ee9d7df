"""Bayesian modelling and forecasting of time series of rates and proportions."""

from betacast import datasets, priors
from betacast._core import __version__
from betacast.auto import Auto, forecast
from betacast.data import read
from betacast.errors import ConvergenceWarning, DataError, DataNotice
from betacast.evaluation.backtesting import backtest
from betacast.evaluation.comparison import compare
from betacast.many import forecast_many
from betacast.models.ar import AR
from betacast.models.base import Model
from betacast.models.beta_ar import BetaAR
from betacast.models.beta_arma import BetaARMA
from betacast.models.beta_process import BetaProcess
from betacast.models.discrete_ar1 import DiscreteAR1
from betacast.models.dynamic_beta import DynamicBeta
from betacast.models.latent_beta_ar import LatentBetaAR
from betacast.models.logit_ar import LogitAR
from betacast.models.outlier_ar import OutlierAR
from betacast.models.stationary_ar1 import StationaryAR1
from betacast.models.tvar import TVAR
from betacast.results.fit import Fit
from betacast.results.forecast import Forecast
from betacast.results.storage import load

__all__ = [
    "AR",
    "TVAR",
    "Auto",
    "BetaAR",
    "BetaARMA",
    "BetaProcess",
    "ConvergenceWarning",
    "DataError",
    "DataNotice",
    "DiscreteAR1",
    "DynamicBeta",
    "Fit",
    "Forecast",
    "LatentBetaAR",
    "LogitAR",
    "Model",
    "OutlierAR",
    "StationaryAR1",
    "__version__",
    "backtest",
    "compare",
    "datasets",
    "forecast",
    "forecast_many",
    "load",
    "priors",
    "read",
]
