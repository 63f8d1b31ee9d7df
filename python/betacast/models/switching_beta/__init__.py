"""The Markov-switching beta autoregression."""

from betacast.models.switching_beta.fit import SwitchingBetaFit
from betacast.models.switching_beta.model import SwitchingBeta

__all__ = ["SwitchingBeta", "SwitchingBetaFit"]
