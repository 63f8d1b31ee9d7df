"""A fit of shares, and its forecast."""

from collections.abc import Hashable
from typing import Any, Unpack, cast

import numpy as np
import pandas as pd

from betacast._util import arguments
from betacast._util.arguments import Seed
from betacast._util.bands import band_columns
from betacast.auto import AutoFit
from betacast.data.keywords import ForecastKeywords, TimeKeywords, takes
from betacast.inference.problem import Floats
from betacast.results.findings import as_lines, as_tables
from betacast.results.forecast import Forecast, Subject
from betacast.shares.parts import history
from betacast.wording import quoted, quoted_list, time_label

_MOST_ROWS = 14


class SharesForecast(Forecast):
    """Joint paths `(sample, time, part)` that sum to the whole, 1 or 100, at every time."""

    def __repr__(self) -> str:
        decimals = 4 if self._whole == 1 else 2
        options: dict[str, Any] = {
            "max_rows": _MOST_ROWS,
            "max_cols": 10,
            "float_format": f"{{:.{decimals}f}}".format,
        }
        blocks = [f"{title}\n{table.to_string(**options)}" for title, table in self._main().items()]
        return "\n\n".join([*blocks, "\n".join(as_lines(self._findings))]).rstrip()

    def _tables(self) -> dict[str, pd.DataFrame]:
        return self._main() | as_tables(self._findings)

    def _main(self) -> dict[str, pd.DataFrame]:
        """The means over time, and the last time's intervals, with the largest parts first."""
        latest = self._history.ffill().to_numpy()[-1]
        end = pd.DataFrame({"latest": latest, **band_columns(self.paths[:, -1], (80, 95))})
        order = np.argsort(-end["mean"].to_numpy(), kind="stable")
        end = end.drop(columns="median").set_axis(self._data.series)
        title = f"Mean shares of {len(order)} parts, from {len(self.paths)} paths"
        return {
            title: self.mean.iloc[:, order],
            f"At {time_label(self.index[-1])}": end.iloc[order],
        }

    def prob_ahead(self, part: Any, of: Any = None, *, ever: bool = False) -> pd.Series:
        """The probability at each time that one part is strictly larger than another.

        Args:
            part: A column's name, or a list of names whose shares are added up.
            of: Likewise. By default, each of the other parts: the chance of being the largest.
            ever: Whether to count a path from the first future time at which it is ahead, even if
                it falls back.
        """
        own = self._columns("part", part)
        if of is None:
            rival = np.delete(self.paths, own, axis=-1).max(axis=-1, initial=0)
        else:
            rival = self._sum(self._columns("of", of))
        is_ahead = self._sum(own) > rival
        if arguments.flag("ever", ever):
            is_ahead = np.logical_or.accumulate(is_ahead, axis=1)
        return pd.Series(is_ahead.mean(axis=0), self.index, name="probability")

    def combined(self, parts: Any) -> Forecast:
        """The forecast of the sum of these parts, such as a coalition's share."""
        columns, data = self._columns("parts", parts), self._data
        name = " + ".join(str(data.names[column]) for column in columns)
        past = self._history.iloc[:, columns].sum(axis=1, skipna=False).clip(upper=self._whole)
        total = Subject((name,), data.bounds, past.to_frame())
        return Forecast(self._sum(columns), self.index, total)

    @property
    def _whole(self) -> float:
        return (self._data.bounds or (0, 1))[1]

    @property
    def _history(self) -> pd.DataFrame:
        assert self._data.history is not None
        return self._data.history

    def _sum(self, columns: list[int]) -> Floats:
        return np.asarray(self.paths[..., columns].sum(axis=-1).clip(max=self._whole))

    def _columns(self, argument: str, given: Any) -> list[int]:
        names = self._data.names
        is_name = isinstance(given, Hashable) and given in names
        wanted = [given] if is_name else arguments.as_list(given)
        if not wanted:
            raise ValueError(f"{argument} must name at least one of {quoted_list(names)}")
        for name in wanted:
            if name not in names:
                raise ValueError(
                    f"there is no part {quoted(name)}: choose from {quoted_list(names)}"
                )
        return list(dict.fromkeys(map(names.index, wanted)))


class SharesFit(AutoFit):
    """A fitted `Shares`. Its forecasts are joint; all else describes each part by itself."""

    @takes(TimeKeywords, without=("series_exog", "sample_size", "source"))
    def forecast(  # type: ignore[override]
        self, horizon: int, *, seed: Seed = None, **keywords: Unpack[TimeKeywords]
    ) -> SharesForecast:
        """Simulate the next `horizon` times of all the parts together."""
        data = self._data
        subject = Subject(data.names, data.bounds, pd.DataFrame(history(data), data.index))
        return SharesForecast(
            *self._predicted(horizon, seed, cast(ForecastKeywords, keywords)),
            subject,
            self._posterior,
        )
