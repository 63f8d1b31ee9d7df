"""Priors, which models take as keyword arguments named after their parameters.

A plain number in place of a prior holds the parameter fixed. A prior wider than its parameter's
range is truncated to that range.
"""

from betacast.priors.scalar import (
    Beta,
    Gamma,
    HalfNormal,
    InverseGamma,
    LogNormal,
    Normal,
    Prior,
    Uniform,
)

__all__ = [
    "Beta",
    "Gamma",
    "HalfNormal",
    "InverseGamma",
    "LogNormal",
    "Normal",
    "Prior",
    "Uniform",
]
