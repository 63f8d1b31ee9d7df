"""Simulated paths as the distribution that sktime's scoring rules take."""

from typing import Any, ClassVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sktime.base._proba._base import BaseDistribution

from betacast._util.bands import mean_path
from betacast.wording import quoted_list


class PathDistribution(BaseDistribution):  # type: ignore[misc]
    """The empirical distribution of `paths`, `(time, series, sample)`.

    sktime's default is a normal of the same variance, which would lose the skew and the bounds.
    """

    _tags: ClassVar[dict[str, Any]] = {"capabilities:approx": []}

    def __init__(self, paths: NDArray[np.float64], index: pd.Index, columns: pd.Index) -> None:
        self.paths = paths
        super().__init__(index=index, columns=columns)

    def __repr__(self) -> str:
        return f"<Distribution of {self.paths.shape[-1]} paths over {len(self.index)} times>"

    def mean(self) -> pd.DataFrame:
        """The mean at each time."""
        return self._frame(mean_path(np.moveaxis(self.paths, -1, 0)))

    def var(self) -> pd.DataFrame:
        """The variance at each time."""
        return self._frame(self.paths.var(axis=-1))

    def cdf(self, x: pd.DataFrame) -> pd.DataFrame:
        """The share of paths at or below `x`."""
        paths, entries, labels = self._matched(x)
        return pd.DataFrame((paths <= entries).mean(axis=-1), *labels)

    def ppf(self, p: pd.DataFrame) -> pd.DataFrame:
        """The quantiles, interpolated as those of a `Forecast` are."""
        paths, entries, labels = self._matched(p)
        ordered, place = np.sort(paths), entries * (paths.shape[-1] - 1)
        below, above = (
            np.take_along_axis(ordered, end.astype(int), -1)
            for end in (np.floor(place), np.ceil(place))
        )
        return pd.DataFrame(np.minimum(below + place % 1 * (above - below), above)[..., 0], *labels)

    def energy(self, x: pd.DataFrame | None = None) -> pd.DataFrame:
        """E|X - x| or, without `x`, E|X - X'|, summed over the series. CRPS is made of these."""
        if x is None:
            count, times = self.paths.shape[-1], self.index
            distances = np.sort(self.paths) @ (2 * np.arange(count) + 1 - count) * 2 / count**2
        else:
            paths, entries, (times, _) = self._matched(x)
            distances = np.abs(paths - entries).mean(axis=-1)
        return pd.DataFrame({"energy": distances.sum(axis=1)}, times)

    def sample(self, n_samples: int | None = None) -> pd.DataFrame:
        """Whole paths chosen at random, so that their dependence over time is kept."""
        chosen = np.random.default_rng().integers(self.paths.shape[-1], size=n_samples or 1)
        frames = [self._frame(self.paths[..., path]) for path in chosen]
        return frames[0] if n_samples is None else pd.concat(frames, keys=range(n_samples))

    def _matched(
        self, given: Any
    ) -> tuple[NDArray[np.float64], NDArray[np.float64], tuple[pd.Index, pd.Index]]:
        """The paths at the rows and columns of `given`, its entries, and their labels."""
        paths, labels = self.paths, (self.index, self.columns)
        if isinstance(given, pd.Series):
            given = given.to_frame()
        if isinstance(given, pd.DataFrame):
            # A lone series may go by any name, as the result of `quantile` does.
            names = self.columns if given.shape[1] == len(self.columns) == 1 else given.columns
            rows, columns = map(_positions, labels, (given.index, names))
            paths, labels = paths[rows][:, columns], (self.index[rows], self.columns[columns])
        entries = np.broadcast_to(np.asarray(given, dtype=float), paths.shape[:2])
        return paths, entries[..., None], labels

    def _frame(self, values: NDArray[Any]) -> pd.DataFrame:
        return pd.DataFrame(values, self.index, self.columns)


def _positions(own: pd.Index, given: pd.Index) -> NDArray[np.intp]:
    """Where the given labels are. An axis that pandas merely numbered goes by position."""
    found = own.get_indexer(given)
    if (found >= 0).all():
        return found
    if len(given) == len(own) and given.equals(pd.RangeIndex(len(own))):
        return np.arange(len(own))
    raise KeyError(f"the distribution has nothing at {quoted_list(given[found < 0])}")
