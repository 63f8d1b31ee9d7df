"""The automatic path: a small pool of models, combined by how well they forecast."""

from betacast.auto.fit import AutoFit, AutoForecast
from betacast.auto.model import Auto, forecast

__all__ = ["Auto", "AutoFit", "AutoForecast", "forecast"]
