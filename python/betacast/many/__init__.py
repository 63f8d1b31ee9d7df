"""Forecasts of many separate series."""

from betacast.many.forecasting import forecast_many
from betacast.many.results import ManyForecasts

__all__ = ["ManyForecasts", "forecast_many"]
