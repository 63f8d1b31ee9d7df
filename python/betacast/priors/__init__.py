"""Priors, which models take as keyword arguments named after their parameters.

A plain number in place of a prior holds the parameter fixed. A prior wider than its parameter's
range is truncated to that range.
"""

from betacast.priors.matrix import InverseWishart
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
from betacast.priors.simplex import RepulsiveNormal, Roots, StickBreaking, TruncatedNormal

__all__ = [
    "Beta",
    "Gamma",
    "HalfNormal",
    "InverseGamma",
    "InverseWishart",
    "LogNormal",
    "Normal",
    "Prior",
    "RepulsiveNormal",
    "Roots",
    "StickBreaking",
    "TruncatedNormal",
    "Uniform",
]
