"""Bayesian modelling and forecasting of time series of rates and proportions."""

from betacast import datasets, priors
from betacast._core import __version__
from betacast.auto import Auto, AutoFit, AutoForecast, forecast
from betacast.errors import ConvergenceWarning, DataError, DataNotice
from betacast.evaluation.backtesting import backtest
from betacast.evaluation.comparison import Comparison, compare
from betacast.evaluation.results import Backtest, Race
from betacast.intervention import Impact, impact
from betacast.io import read
from betacast.many import ManyForecasts, forecast_many
from betacast.models.ar import AR, ARFit
from betacast.models.base import Model
from betacast.models.beta_ar import BetaAR, BetaARFit
from betacast.models.beta_arma import BetaARMA, BetaARMAFit
from betacast.models.beta_process import BetaProcess, BetaProcessFit
from betacast.models.discrete_ar1 import DiscreteAR1
from betacast.models.dynamic_beta import DynamicBeta, DynamicBetaFit
from betacast.models.external import External
from betacast.models.first_order.maximum_likelihood import Estimate
from betacast.models.latent_beta_ar import LatentBetaAR, LatentBetaARFit
from betacast.models.loading import load
from betacast.models.logit_ar import LogitAR
from betacast.models.outlier_ar import OutlierAR, OutlierARFit
from betacast.models.robust_dlm import RobustDLM, RobustDLMFit
from betacast.models.stationary_ar1 import StationaryAR1
from betacast.models.switching_beta import SwitchingBeta, SwitchingBetaFit
from betacast.models.tvar import TVAR, TVARFit
from betacast.results.fit import Fit
from betacast.results.forecast import Forecast
from betacast.results.replicates import Replicates
from betacast.shares import Shares, SharesFit, SharesForecast, forecast_shares

__all__ = [
    "AR",
    "TVAR",
    "ARFit",
    "Auto",
    "AutoFit",
    "AutoForecast",
    "Backtest",
    "BetaAR",
    "BetaARFit",
    "BetaARMA",
    "BetaARMAFit",
    "BetaProcess",
    "BetaProcessFit",
    "Comparison",
    "ConvergenceWarning",
    "DataError",
    "DataNotice",
    "DiscreteAR1",
    "DynamicBeta",
    "DynamicBetaFit",
    "Estimate",
    "External",
    "Fit",
    "Forecast",
    "Impact",
    "LatentBetaAR",
    "LatentBetaARFit",
    "LogitAR",
    "ManyForecasts",
    "Model",
    "OutlierAR",
    "OutlierARFit",
    "Race",
    "Replicates",
    "RobustDLM",
    "RobustDLMFit",
    "Shares",
    "SharesFit",
    "SharesForecast",
    "StationaryAR1",
    "SwitchingBeta",
    "SwitchingBetaFit",
    "TVARFit",
    "__version__",
    "backtest",
    "compare",
    "datasets",
    "forecast",
    "forecast_many",
    "forecast_shares",
    "impact",
    "load",
    "priors",
    "read",
]
