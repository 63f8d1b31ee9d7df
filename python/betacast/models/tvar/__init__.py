"""The time-varying autoregression with discount factors."""

from betacast.models.tvar.fit import TVARFit
from betacast.models.tvar.model import TVAR

__all__ = ["TVAR", "TVARFit"]
