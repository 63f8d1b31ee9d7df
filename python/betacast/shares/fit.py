"""A fit of shares, and its forecast."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from betacast._util import arguments
from betacast._util.arguments import Seed
from betacast._util.bands import band_columns
from betacast.auto import AutoFit
from betacast.inference.problem import Floats
from betacast.results.forecast import Forecast, predict
from betacast.shares.parts import history
from betacast.wording import quoted, quoted_list, time_label

_MOST_ROWS = 14


class SharesForecast(Forecast):
    """Joint paths `(sample, time, part)` that sum to the whole, 1 or 100, at every time."""

    def __repr__(self) -> str:
        decimals = 4 if self._data.width == 1 else 2
        options: dict[str, Any] = {
            "max_rows": _MOST_ROWS,
            "max_cols": 10,
            "float_format": f"{{:.{decimals}f}}".format,
        }
        blocks = [f"{title}\n{table.to_string(**options)}" for title, table in self._main().items()]
        return "\n\n".join([*blocks, "\n".join(self._findings)]).rstrip()

    def _tables(self) -> dict[str, pd.DataFrame]:
        return self._main() | {line: pd.DataFrame() for line in self._findings}

    def _main(self) -> dict[str, pd.DataFrame]:
        """The means over time, and the last time's intervals, with the largest parts first."""
        latest = pd.DataFrame(history(self._data)).ffill().to_numpy()[-1]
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
        past = history(data)[:, columns].sum(axis=1).clip(max=data.width)
        return Forecast(self._sum(columns), self.index, replace(data, original=past, names=(name,)))

    def _sum(self, columns: list[int]) -> Floats:
        return np.asarray(self.paths[..., columns].sum(axis=-1).clip(max=self._data.width))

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

    def forecast(  # type: ignore[override]
        self, horizon: int, *, exog: Any = None, trials: Any = None, seed: Seed = None
    ) -> SharesForecast:
        """Simulate the next `horizon` times of all the parts together."""
        plain = predict(self._posterior, horizon, exog, seed, trials)
        return SharesForecast(plain.paths, plain.index, self._data, self._posterior)
