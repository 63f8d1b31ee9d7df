"""Whatever users bring, turned into one validated series type."""

from betacast.data.calendar import Calendar
from betacast.data.files.reading import read
from betacast.data.observations import Observations
from betacast.data.preparation import prepare
from betacast.data.requirements import Requirements

__all__ = ["Calendar", "Observations", "Requirements", "prepare", "read"]
