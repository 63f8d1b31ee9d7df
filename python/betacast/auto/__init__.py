"""The automatic path: a small pool of models, combined by how well they forecast."""

from betacast.auto.model import Auto, forecast

__all__ = ["Auto", "forecast"]
