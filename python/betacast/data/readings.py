"""Rows that each measure the rate of their period, with a sample size and a source."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from betacast.data import records

_ARRAYS = ("moments", "periods", "values", "sizes", "sources")


@dataclass(frozen=True, eq=False)
class Readings:
    """The rows behind some observations, in time order, and any that are planned for later."""

    moments: NDArray[np.int64]
    """Each row's own time as a whole number, by which a row that is given twice is known."""
    periods: NDArray[np.int64]
    """Each row's position in the calendar."""
    values: NDArray[np.float64]
    """`(row, series)`, in the units of the input; NaN where nothing has been read."""
    sizes: NDArray[np.float64]
    """`(row, series)`; NaN where the sample size is not known."""
    sources: NDArray[np.int64]
    """Each row's position among the `labels`."""
    labels: tuple[Hashable, ...]
    """Of the sources, in the order of their first rows. Without any, it is just None."""
    is_irregular: bool
    """Whether rows may come at any times, and not one for each period."""
    are_counts: bool
    """Whether the sizes are trials, and values were given as successes."""

    @property
    def has_sources(self) -> bool:
        """Whether any row has a source."""
        return self.labels != (None,)

    @property
    def has_sizes(self) -> bool:
        """Whether any row has a sample size."""
        return not np.isnan(self.sizes).all()

    @property
    def is_planned(self) -> NDArray[np.bool_]:
        """Which rows have no value yet."""
        return np.asarray(np.isnan(self.values).all(axis=1))

    def taken(self, rows: NDArray[Any] | slice) -> Self:
        """The chosen rows."""
        return replace(self, **{name: getattr(self, name)[rows] for name in _ARRAYS})

    def columns(self, positions: Sequence[int]) -> Self:
        """The series at these positions."""
        return replace(self, values=self.values[:, positions], sizes=self.sizes[:, positions])

    def known_before(self, period: int) -> Self:
        """With the values from this period on hidden. Their sizes and sources remain known."""
        return replace(self, values=np.where(self.periods[:, None] < period, self.values, np.nan))

    def joined(self, later: Self) -> Self:
        """The rows of both, in time order. The `later` ones' labels must start with these."""
        both: dict[str, Any] = {
            name: np.concatenate([getattr(self, name), getattr(later, name)]) for name in _ARRAYS
        }
        rows = replace(later, **both).taken(np.lexsort((both["moments"], both["periods"])))
        sources, firsts = pd.factorize(rows.sources)
        return replace(rows, sources=sources, labels=tuple(rows.labels[each] for each in firsts))

    def weights(self) -> NDArray[np.float64]:
        """Each row's weight in its period's mean: its size or, if that is unknown, the median."""
        sizes = pd.DataFrame(self.sizes)
        return np.asarray(sizes.fillna(sizes.median()).fillna(1.0))

    def means(self, length: int) -> NDArray[np.float64]:
        """The mean of each of the first periods, `(time, series)`; NaN where it has no value."""
        means = np.full((length, self.values.shape[1]), np.nan)
        for mean, values, weights in zip(means.T, self.values.T, self.weights().T, strict=True):
            seen = ~np.isnan(values)
            periods, values, weights = self.periods[seen], values[seen], weights[seen]
            # Means are taken about one of the period's values, so that equal ones stay exact.
            mean[periods] = values
            totals = np.bincount(periods, weights, length).clip(1e-300)
            mean += np.bincount(periods, weights * (values - mean[periods]), length) / totals
        return means

    def to_record(self) -> tuple[dict[str, Any], dict[str, NDArray[Any]]]:
        """A JSON-safe header and plain arrays that `from_record` restores."""
        header = {"is_irregular": self.is_irregular, "are_counts": self.are_counts}
        arrays = {f"readings_{name}": getattr(self, name) for name in _ARRAYS}
        return header | {"labels": records.encode(self.labels)}, arrays

    @classmethod
    def from_record(cls, header: Mapping[str, Any], arrays: Mapping[str, NDArray[Any]]) -> Self:
        """The inverse of `to_record`. It raises an exception if the record is damaged."""
        moments, periods, values, sizes, sources = (arrays[f"readings_{n}"] for n in _ARRAYS)
        labels = records.decode(header["labels"])
        if not (
            moments.shape == periods.shape == sources.shape == values.shape[:1]
            and sizes.shape == values.shape
            and (np.diff(periods, prepend=0) >= 0).all()
            and np.isin(sources, range(len(labels))).all()
            and not (sizes <= 0).any()
        ):
            raise ValueError("the rows do not match their sizes and sources")
        flags = bool(header["is_irregular"]), bool(header["are_counts"])
        return cls(moments, periods, values, sizes, sources, labels, *flags)
