"""Comparing models and scoring forecasts."""
