"""Forecasts of many separate series."""

from betacast.many.forecasting import Forecasts, forecast_many

__all__ = ["Forecasts", "forecast_many"]
