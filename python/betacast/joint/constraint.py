"""What the series of a `Joint` must satisfy together."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from betacast.data import Future, Observations
from betacast.inference.capabilities import Explains, Finding
from betacast.inference.problem import Floats, Predictor

_MOST_DESCRIBED = 5


@dataclass(frozen=True, eq=False)
class Constraint:
    """A constraint on these series. This base class asks nothing, and leaves them independent."""

    data: Observations

    @property
    def order(self) -> Sequence[int]:
        """The columns, in the order in which they get their seeds."""
        return range(len(self.data.names))

    @property
    def derived(self) -> Sequence[Observations]:
        """Series made from the data, such as log-ratios, that need predictors of their own."""
        return ()

    def paths(
        self,
        series: Sequence[Predictor],
        derived: Sequence[Predictor],
        future: Future,
        seed: int,
        count: int,
    ) -> Floats:
        """Paths `(sample, time, series)` that meet the constraint; `(sample, time)` for one."""
        columns = [
            each.paths(future.column(at), seed ^ each.run.seed, count)
            for at, each in enumerate(series)
        ]
        return np.stack(columns, axis=-1) if self.data.is_panel else columns[0]

    def findings(self, series: Sequence[Predictor]) -> list[Finding]:
        """What a forecast prints below its table: the findings of each of the first series."""
        found = [
            finding._replace(series=name) if self.data.is_panel else finding
            for name, each in zip(self.data.names[:_MOST_DESCRIBED], series, strict=False)
            for finding in (each.findings() if isinstance(each, Explains) else ())
        ]
        more = len(series) - _MOST_DESCRIBED
        return found + [Finding("Not described", f"{more:,} more series")] * (more > 0)
