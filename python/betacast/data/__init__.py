"""Whatever users bring, turned into one validated series type."""

from betacast.data.future import Future
from betacast.data.observations import Observations
from betacast.data.preparation import prepare
from betacast.data.requirements import Requirements

__all__ = ["Future", "Observations", "Requirements", "prepare"]
