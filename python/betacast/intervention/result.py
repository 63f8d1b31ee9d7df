"""The result of `impact`."""

from collections.abc import Iterable
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from betacast._util import arguments
from betacast._util.bands import band_columns
from betacast._util.immutable import Immutable
from betacast._util.notebook import ShownAsTables
from betacast.errors import DataError
from betacast.inference.problem import Floats
from betacast.intervention.counterfactual import Study
from betacast.intervention.window import FEWEST_BEFORE
from betacast.plots.impact import plot_impact
from betacast.results.forecast import Forecast, Subject
from betacast.wording import counted, time_label

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_PLACEBOS = 1000
ASSUMPTIONS = (
    "This is the intervention's effect only if nothing else changed at the same time, the controls "
    "were not affected, and the series would have kept to its past relation with them."
)


class Impact(Immutable, ShownAsTables):
    """What happened from an intervention on, against what would have. Immutable.

    Attributes:
        counterfactual: A `Forecast` of what would have been observed without the intervention.
    """

    counterfactual: Forecast
    _study: Study
    _window: range

    def __init__(self, study: Study, window: range) -> None:
        past, times = study.data.head(window.start), study.data.index[window.start : window.stop]
        forecast = Forecast(study.counterfactual(window), times, past)
        self.__dict__.update(counterfactual=forecast, _study=study, _window=window)

    def __repr__(self) -> str:
        summary = self.summary()
        low, high = summary[["lo_95", "hi_95"]].to_numpy()[0]
        verdict = (
            "is clear: its 95% interval leaves out"
            if low * high > 0
            else "is not clear: its 95% interval holds"
        )
        table = summary.to_string(float_format="{:.4g}".format)
        return f"{self._title()}\n{table}\n\nThe effect {verdict} zero.\n{ASSUMPTIONS}"

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {self._title(): self.summary(), ASSUMPTIONS: pd.DataFrame()}

    def _title(self) -> str:
        name, times = self._study.data.names[0], self.counterfactual.index
        subject = "Impact" if name is None else f"Impact on {name}"
        span = f"from {time_label(times[0])} to {time_label(times[-1])}"
        return f"{subject} {span} ({counted(len(self.effect), 'observed time')})"

    @cached_property
    def effect(self) -> Forecast:
        """What was observed less the counterfactual, at each time that has a value."""
        paths = self._observed[self._seen] - self.counterfactual.paths[:, self._seen]
        return Forecast(
            paths, self.counterfactual.index[self._seen], Subject(self._study.data.names)
        )

    def summary(self, levels: float | Iterable[float] = (80, 95)) -> pd.DataFrame:
        """The effect on `average` and in `total` over the observed times, and in any `successes`.

        The columns are what was `observed`, the median `counterfactual`, the effect as in
        `Forecast.to_frame`, and `prob_positive`, the probability that it is above zero.
        """
        count = int(self._seen.sum())
        weights = {"average": np.full(count, 1 / count), "total": np.ones(count)}
        if self._successes is not None:
            weights["successes"] = self._successes
        table = np.array(list(weights.values())).T
        observed, effects = self._observed[self._seen] @ table, self.effect.paths @ table
        bands = band_columns(effects, levels)
        columns = {"observed": observed, "counterfactual": observed - bands["median"], **bands}
        # A count may equal its counterfactual, which is no evidence either way.
        above = ((effects > 0).mean(axis=0) + (effects >= 0).mean(axis=0)) / 2
        return pd.DataFrame(columns | {"prob_positive": above}, pd.Index(weights, name="effect"))

    def placebos(self, count: int = 20, *, level: float = 95) -> pd.DataFrame:
        """The same analysis from up to `count` earlier starts, at which nothing was done.

        Each covers as many times as this one, and ends before it starts. They overlap only if the
        past is too short for five that do not.

        Returns:
            A row for each start, with the average effect's `mean`, `median` and interval.
            `false_alarm` says whether that interval leaves out zero. If that is much commoner than
            the `level` allows, do not trust this analysis' own.
        """
        count = arguments.whole("count", count, 1, _MOST_PLACEBOS)
        levels, study = arguments.interval_levels([level]), self._study
        rows = {}
        for window in self._earlier_windows(count):
            effects = Impact(study, window).effect.paths.mean(axis=1, keepdims=True)
            rows[window.start] = {k: float(v[0]) for k, v in band_columns(effects, levels).items()}
        table = pd.DataFrame(list(rows.values()), study.data.index[list(rows)].rename("start"))
        return table.assign(false_alarm=(table.iloc[:, -2] > 0) | (table.iloc[:, -1] < 0))

    def plot(
        self, *, levels: float | Iterable[float] = (80, 95), history: int | None = None
    ) -> "Figure":
        """Plot the data with the counterfactual, the effect at each time, and its running total.

        `history` is the number of times to show before the start; by default a readable stretch.
        """
        data, window = self._study.data, self._window
        levels = arguments.interval_levels(levels)
        shown = (
            max(60, 3 * len(window))
            if history is None
            else arguments.whole("history", history, 0, 10**9)
        )
        rows = slice(max(window.start - shown, 0), window.stop)
        sizes = 1 if self._successes is None else self._successes
        total = "running total" + " of successes" * (self._successes is not None)
        panels = {
            "data and counterfactual": (self.counterfactual.index, self.counterfactual.paths),
            "effect at each time": (self.effect.index, self.effect.paths),
            total: (self.effect.index, np.cumsum(self.effect.paths * sizes, axis=1)),
        }
        return plot_impact(data.index[rows], data.original[rows], panels, data.names[0], levels)

    @property
    def _observed(self) -> Floats:
        return self._study.data.original[self._window.start : self._window.stop]

    @cached_property
    def _seen(self) -> NDArray[np.bool_]:
        return np.asarray(~np.isnan(self._observed))

    @property
    def _successes(self) -> Floats | None:
        """The successes that one unit of the rate stands for, at each observed time."""
        data, rows = self._study.data, slice(self._window.start, self._window.stop)
        trials = self._study.sized.trials
        return None if trials is None else trials[rows][self._seen] / data.width

    def _earlier_windows(self, count: int) -> list[range]:
        seen = np.flatnonzero(~np.isnan(self._study.data.values[: self._window.start]))
        # A placebo with much less of a past would say little about this analysis.
        earliest = int(seen[max(FEWEST_BEFORE, len(seen) // 3) - 1]) + 1
        length = len(self._window)
        room = self._window.start - length - earliest
        starts = range(earliest + room, earliest - 1, -min(length, max(room // 4, 1)))
        windows = [
            range(at, at + length) for at in starts if ((seen >= at) & (seen < at + length)).any()
        ]
        if not windows:
            raise DataError(
                f"the past is too short for a placebo of {counted(length, 'time')}: give a longer "
                "past, or an earlier end"
            )
        return windows[:count][::-1]
