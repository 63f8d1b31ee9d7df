"""The weights of the series in their totals, as the user gave them."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from betacast._util import arguments
from betacast._util.description import Description
from betacast.data import Observations
from betacast.data.tables import as_table
from betacast.data.times.calendar import are_years, as_instants
from betacast.data.times.spacing import check_distinct
from betacast.errors import DataError, Keyword, Message
from betacast.inference.problem import Floats
from betacast.wording import counted, listing, place, quoted, quoted_list


def plain(name: object) -> Hashable:
    """A name in a form that a saved fit can hold, by which it is also matched."""
    if isinstance(name, np.generic):
        name = name.item()
    if isinstance(name, tuple):
        return tuple(map(plain, name))
    return name if name is None or isinstance(name, str | int | float) else str(name)


@dataclass(frozen=True, repr=False)
class Weights(Description):
    """Rows of weights. Each holds from its time until the next row's, and the first also before."""

    names: tuple[Hashable, ...] | None
    """None if the columns go by position."""
    rows: tuple[tuple[float, ...], ...]
    times: tuple[str | int, ...] | None = None
    """Dates in ISO 8601, or whole numbers. Without them, the rows belong to consecutive times."""
    past: tuple[tuple[float, ...], ...] = ()
    """The weights that an update superseded, for the first times and in the data's order."""

    def __repr__(self) -> str:
        changes = f" at {len(self.rows):,} times" * (len(self.rows) > 1)
        return f"<{len(self.rows[0]):,} series{changes}>"

    @classmethod
    def of(cls, given: Any) -> Self:
        """From a mapping, Series or list of one weight per series, or a table of them over time."""
        if isinstance(given, cls):
            return given
        if not arguments.is_sequence(given) and not hasattr(given, "columns"):
            kinds = " must give each series a number, or be a frame with a column for each; got "
            raise TypeError(Message(Keyword("weights"), kinds, quoted(given)))
        if isinstance(given, Mapping) and not any(map(arguments.is_sequence, given.values())):
            given = pd.Series(list(given.values()), pd.Index(given, tupleize_cols=False), object)
        is_row = isinstance(given, pd.Series | list | tuple | np.ndarray) and np.ndim(given) == 1
        table = as_table([list(given)] if is_row else given, companion="weights")
        if not table.values.size:
            raise DataError(Message(Keyword("weights"), " is empty: give one for each series"))
        names: Any = given.index if isinstance(given, pd.Series) else table.names
        is_named = isinstance(given, pd.Series) or (table.labelled and not is_row)
        if len(set(names)) < len(names):
            repeated = pd.Series(list(names))[lambda each: each.duplicated()]
            raise DataError(f"weights names {quoted_list(repeated)} twice: keep one")
        _check_values(table.values, list(names), table.index)
        order, times = np.arange(len(table.values)), None
        if table.index is not None:
            check_distinct(table.index, "weights")
            order, times = table.index.argsort(), _labels(table.index.sort_values())
        rows = tuple(map(tuple, table.values[order].tolist()))
        return cls(tuple(map(plain, names)) if is_named else None, rows, times)

    def at(self, times: pd.Index, names: Sequence[Hashable]) -> Floats:
        """`(time, series)` from the data's first time on, with NaN for a series that has none."""
        later = np.array(self.rows)[self._rows_at(times[len(self.past) :])]
        later = np.column_stack([later, np.full(len(later), np.nan)])[:, self._columns(names)]
        past = np.reshape(self.past, (-1, len(names)))
        return np.concatenate([np.where(past < 0, np.nan, past), later])[: len(times)]

    def then(self, later: Self, data: Observations) -> Self:
        """These weights at the times of the data, and the `later` ones after them."""
        # A saved fit's header cannot hold NaN.
        past = np.nan_to_num(self.at(data.index, data.names), nan=-1)
        return replace(later, past=tuple(map(tuple, past.tolist())))

    def _columns(self, names: Sequence[Hashable]) -> list[int]:
        count, wanted = len(self.rows[0]), list(map(plain, names))
        if self.names is None or (self.names == tuple(range(count)) and 0 not in wanted):
            if count != len(names):
                fault = f" has {counted(count, 'unnamed column')} for {len(names):,} series"
                raise DataError(Message(Keyword("weights"), fault, ": give one for each, by name"))
            return list(range(count))
        places = {name: at for at, name in enumerate(self.names)}
        return [places.get(name, -1) for name in wanted]

    def _rows_at(self, times: pd.Index) -> Any:
        if self.times is None:
            return np.arange(len(times)).clip(max=len(self.rows) - 1)
        own: pd.Index = pd.Index(self.times)
        is_numbered = times.dtype.kind == "i"
        if isinstance(self.times[0], str):
            if is_numbered and not (len(times) == 0 or are_years(times)):
                raise DataError("weights has dates, but the series have none: index them alike")
            is_aware = pd.Timestamp(self.times[0]).tz is not None
            own = pd.to_datetime(own, format="ISO8601", utc=is_aware)
            if isinstance(times, pd.PeriodIndex):
                times = times.to_timestamp(how="end").floor("s")
            if is_numbered:
                own = pd.DatetimeIndex(own).year
            elif is_aware != (getattr(times, "tz", None) is not None):
                fault = "only one of the series and weights has a time zone"
                raise DataError(f"{fault}: use tz_localize on the other")
        elif not is_numbered:
            if not are_years(own):
                raise DataError("the series have dates, but weights has none: index them alike")
            times = times.year  # type: ignore[attr-defined]
        return (own.searchsorted(times, side="right") - 1).clip(0)


def _labels(index: pd.Index) -> tuple[str | int, ...]:
    return tuple(
        time.isoformat() if isinstance(time, pd.Timestamp) else int(time)
        for time in as_instants(index)
    )


def _check_values(values: Floats, names: list[Hashable], index: pd.Index | None) -> None:
    faults = {"missing": np.isnan(values), "negative": values < 0, "infinite": np.isinf(values)}
    for fault, wrong in faults.items():
        if len(cells := np.argwhere(wrong)):
            where = (
                quoted(names[column]) + f" at {place(index, row)}" * (len(values) > 1)
                for row, column in cells
            )
            raise DataError(
                Message(
                    Keyword("weights"),
                    f" is {fault} for {listing(where, len(cells))}: give each series a size, such "
                    "as its population, or 0 to leave it out of the totals",
                )
            )
