"""The beta autoregression."""

from betacast.models.beta_ar.fit import BetaARFit
from betacast.models.beta_ar.model import BetaAR

__all__ = ["BetaAR", "BetaARFit"]
