"""A predictive distribution, as simulated paths."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from betacast import arguments
from betacast.data import Observations

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Forecast:
    """Joint paths of a series, or of a panel, in the units of the input. Immutable.

    Summaries are Series over time; for a panel they are DataFrames with a column per series.

    Attributes:
        paths: A read-only array `(sample, time)`, or `(sample, time, series)`.
        index: The time of each step.
    """

    paths: NDArray[np.float64]
    index: pd.Index
    _data: Observations

    def __init__(self, paths: NDArray[np.float64], index: pd.Index, data: Observations) -> None:
        self.__setstate__({"paths": paths.view(), "index": index, "_data": data})

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self.paths.flags.writeable = False

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("a forecast is immutable")

    def __len__(self) -> int:
        return len(self.index)

    def __repr__(self) -> str:
        return f"Forecast from {len(self.paths)} paths\n{self.to_frame()}"

    @property
    def mean(self) -> Any:
        """The mean at each time."""
        return self._labelled(_mean(self.paths), "mean")

    def quantile(self, q: float | Iterable[float]) -> Any:
        """The `q` quantile at each time, for `q` from 0 to 1. Several give a column each."""
        several = isinstance(q, Iterable) and arguments.is_sequence(q)
        given = list(q) if isinstance(q, Iterable) and several else [q]
        levels = [arguments.finite("q", level) for level in given]
        if not levels or not all(0 <= level <= 1 for level in levels):
            raise ValueError(f"q must lie between 0 and 1; got {given if several else q}")
        values = quantiles(self.paths, levels)
        if several:
            return self._table(dict(zip(levels, values, strict=True)))
        return self._labelled(values[0], levels[0])

    def prob_above(self, x: float) -> Any:
        """The probability at each time of a value strictly above `x`."""
        return self._labelled((self.paths > arguments.finite("x", x)).mean(axis=0), "probability")

    def prob_below(self, x: float) -> Any:
        """The probability at each time of a value strictly below `x`."""
        return self._labelled((self.paths < arguments.finite("x", x)).mean(axis=0), "probability")

    def to_frame(self, levels: float | Iterable[float] = (80, 95)) -> pd.DataFrame:
        """The mean, the median and central intervals, as columns `lo_80`, `hi_80` and so on.

        A panel's rows are indexed by series and time.
        """
        return self._table(band_columns(self.paths, levels))

    def plot(
        self,
        *,
        ax: "Axes | None" = None,
        levels: Iterable[float] = (80, 95),
        history: int | None = None,
    ) -> Any:
        """Draw a fan chart after the last `history` observations, by default a readable stretch.

        Returns the axes, or for a panel a figure with one chart per series.
        """
        from betacast.plots.series import plot_fan

        return plot_fan(self, ax, arguments.interval_levels(levels), history)

    def _names(self) -> pd.Index:
        return pd.Index(self._data.names, tupleize_cols=False)

    def _labelled(self, values: NDArray[np.float64], name: str | float) -> pd.Series | pd.DataFrame:
        if values.ndim == 1:
            return pd.Series(values, self.index, name=name)
        return pd.DataFrame(values, self.index, self._names())

    def _table(self, columns: dict[Any, NDArray[np.float64]]) -> pd.DataFrame:
        index = self.index
        if self._data.is_panel:
            index = pd.MultiIndex.from_product([self._names(), index], names=["series", index.name])
        values = np.column_stack([column.T.ravel() for column in columns.values()])
        return pd.DataFrame(values, index, list(columns))


def band_columns(
    paths: NDArray[np.float64], levels: float | Iterable[float]
) -> dict[str, NDArray[np.float64]]:
    """The mean, median and central intervals over the first axis, by their column names."""
    probabilities = {"median": 0.5}
    for level in arguments.interval_levels(levels):
        probabilities[f"lo_{level:g}"] = (100 - level) / 200
        probabilities[f"hi_{level:g}"] = (100 + level) / 200
    values = quantiles(paths, probabilities.values())
    return {"mean": _mean(paths), **dict(zip(probabilities, values, strict=True))}


def _mean(paths: NDArray[np.float64]) -> NDArray[np.float64]:
    # Rounding can take the mean of values next to a bound onto it.
    mean: NDArray[np.float64] = paths.mean(axis=0)
    return np.clip(mean, paths.min(axis=0), paths.max(axis=0))


def quantiles(paths: NDArray[Any], levels: Iterable[float]) -> NDArray[np.float64]:
    """`np.quantile` along the first axis, several times faster by one contiguous sort."""
    ordered = np.moveaxis(paths, 0, -1).astype(np.float64, order="C")
    ordered.sort()
    positions = np.fromiter(levels, float) * (len(paths) - 1)
    below, above = (
        ordered[..., np.floor(positions).astype(int)],
        ordered[..., np.ceil(positions).astype(int)],
    )
    between: NDArray[np.float64] = np.minimum(below + (positions % 1) * (above - below), above)
    return np.moveaxis(between, -1, 0)
