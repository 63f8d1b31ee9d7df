"""The impact of an intervention: what happened, less what would have."""

from betacast.intervention.analysis import impact
from betacast.intervention.result import Impact

__all__ = ["Impact", "impact"]
