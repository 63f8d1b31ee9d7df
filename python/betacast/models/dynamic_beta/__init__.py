"""The hierarchical dynamic beta model."""

from betacast.models.dynamic_beta.fit import DynamicBetaFit
from betacast.models.dynamic_beta.model import DynamicBeta

__all__ = ["DynamicBeta", "DynamicBetaFit"]
