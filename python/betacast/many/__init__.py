"""Forecasts of many separate series."""

from betacast.many.forecasting import forecast_many
from betacast.many.results import Forecasts

__all__ = ["Forecasts", "forecast_many"]
