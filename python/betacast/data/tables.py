"""Lists, arrays, series and frames of any library, as floats with an index and names."""

import os
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import compress
from numbers import Real
from typing import Any, NamedTuple, cast

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from betacast.data.limits import check_size
from betacast.data.times.indexes import split_times, time_index
from betacast.errors import DataError
from betacast.wording import listing, place, quoted, quoted_list

_BOOLEANS = (bool, np.bool_)
_ABSENT = (type(None), type(pd.NA), type(pd.NaT), type(np.ma.masked))
_KINDS = {
    "b": ("booleans", "aggregate the outcomes into shares per period, or give trials=1"),
    "c": ("complex numbers", "give real numbers"),
    "U": (
        "text",
        "convert it to numbers with NaN for missing values, or drop it; "
        "betacast.read does this for files",
    ),
    "O": ("values that are not numbers", "give real numbers, with NaN for missing values"),
}


class Labels(NamedTuple):
    """The distinct cells of a column of levels."""

    values: list[object]
    is_declared: bool
    """Whether the column was categorical, which also gives the order."""


@dataclass(frozen=True)
class Table:
    """Numbers in the order in which they were given."""

    values: NDArray[np.float64]
    """`(row, column)`; possibly a view of the caller's data."""
    index: pd.Index | None
    """Dates, periods or whole numbers; None if the rows are merely counted."""
    names: tuple[Hashable, ...]
    labelled: bool
    """Whether the input was a series or a frame, rather than a bare array."""
    labels: Mapping[int, Labels] = field(default_factory=dict)
    """By position, the columns whose `values` are positions among their labels."""


def as_table(
    data: object,
    *,
    companion: str = "",
    booleans: bool = False,
    levels: bool = False,
    time_name: Hashable = None,
) -> Table:
    """Convert a series, or the argument named `companion` that goes with one, such as "exog".

    A numeric column of a companion is taken for the time only if it is called `time_name`: one
    called "year" may well be a trend. With `levels`, columns may be text or categorical.
    """
    subject = companion or "the data"
    if not isinstance(data, pd.Series | pd.DataFrame | np.ndarray | list | tuple):
        if companion and isinstance(data, str):
            raise DataError(
                f"{companion} is text: give the column itself, as in frame[{quoted(data)}], or "
                "load a file with betacast.read(path)"
            )
        data = _from_other_library(data, subject)
    labelled = isinstance(data, pd.Series | pd.DataFrame)
    index, names, columns = _columns(data, subject, [time_name] if companion else None)
    values, labels = np.empty((len(columns[0][1]) if columns else 0, len(names))), {}
    for at, (title, column) in enumerate(columns):
        if levels and (found := _as_levels(column)):
            values[:, at], labels[at] = found
        else:
            values[:, at] = _floats(column, index, title, booleans)
    return Table(values, index, names, labelled, labels)


def _columns(
    data: Any, subject: str, time_names: list[Hashable] | None
) -> tuple[pd.Index | None, tuple[Hashable, ...], list[tuple[str, pd.Series | NDArray[Any]]]]:
    """The times, the names, and each column with what to call it in a message."""
    if isinstance(data, pd.Series):
        check_size(len(data))
        return time_index(data.index, subject), (data.name,), [(subject, data)]
    if isinstance(data, pd.DataFrame):
        check_size(len(data), data.shape[1] - 1)
        if not data.columns.is_unique:
            repeated = quoted_list(data.columns[data.columns.duplicated()].unique())
            raise DataError(f"{subject} has several columns named {repeated}: rename or drop them")
        index, frame = split_times(data, subject, time_names)
        check_size(*frame.shape)
        titles = (f"column {quoted(name)} of {subject}" for name in frame.columns)
        columns = (column for _, column in frame.items())
        return index, tuple(frame.columns), list(zip(titles, columns, strict=True))
    array = _as_array(data, subject)
    if array.ndim == 1:
        return None, (None,), [(subject, array)]
    names = (None,) if array.shape[1] == 1 else tuple(range(array.shape[1]))
    every = range(array.shape[1] if len(array) else 0)
    return None, names, [(f"column {i} of {subject}", array[:, i]) for i in every]


def _as_levels(column: pd.Series | NDArray[Any]) -> tuple[NDArray[np.float64], Labels] | None:
    """A categorical column or one with text as positions among its labels, with NaN if missing."""
    if column.dtype.kind not in "OUT":
        return None
    cells = pd.Series(column)
    if is_declared := isinstance(cells.dtype, pd.CategoricalDtype):
        used = cells.cat.remove_unused_categories().cat
        codes, labels = used.codes.to_numpy(), used.categories.tolist()
    else:
        kinds = set(map(type, cells))
        if not any(issubclass(kind, str) for kind in kinds):
            return None
        if any(_fault(kind, True) and not issubclass(kind, str) for kind in kinds):
            return None
        codes, distinct = pd.factorize(cells.astype(object))
        labels = distinct.tolist()
    present = [not isinstance(label, str) or bool(label.strip()) for label in labels]
    places = np.append(np.where(present, np.cumsum(present) - 1, np.nan), np.nan)
    return places[codes], Labels(list(compress(labels, present)), is_declared)


def _from_other_library(data: Any, subject: str) -> Any:
    """A pandas object, an array or a list with the same content."""
    if isinstance(data, str | bytes | os.PathLike):
        raise DataError(f"{subject} is text or a path: to load a file, use betacast.read(path)")
    library = type(data).__module__.partition(".")[0]
    if library == "xarray" and isinstance(data, Mapping):
        if len(dimensions := getattr(data, "sizes", ())) != 1:
            raise DataError(
                f"{subject} is an xarray Dataset with {len(dimensions)} dimensions: select from it "
                "until only time is left, or give one of its variables"
            )
        return cast(Any, data).reset_coords(drop=True).to_dataframe()
    if isinstance(data, Mapping):
        check_size(len(data))
        if isinstance(first := next(iter(data.values()), None), list | tuple | dict):
            check_size(len(first), len(data) - 1)
        try:
            scalars = all(np.ndim(value) == 0 for value in data.values())
            return pd.Series(dict(data), dtype=object) if scalars else pd.DataFrame(dict(data))
        except (TypeError, ValueError) as error:
            raise DataError(f"{subject} does not form a table: {error}") from error
    if isinstance(data, Sequence):
        check_size(len(data))
        return list(data)
    if isinstance(data, pd.Index | pd.api.extensions.ExtensionArray):
        return pd.Series(data)

    import narwhals as nw

    if library == "pyarrow":
        import pyarrow as pa  # type: ignore[import-untyped, unused-ignore]

        if isinstance(data, pa.Array):
            data = pa.chunked_array([data])
        elif isinstance(data, pa.RecordBatch):
            data = pa.Table.from_batches([data])
    wrapped = nw.from_native(data, allow_series=True, pass_through=True)
    if isinstance(wrapped, nw.LazyFrame):
        raise DataError(f"{subject} is a lazy frame: collect it first")
    if isinstance(wrapped, nw.Series):
        check_size(len(wrapped))
        return with_categories(wrapped).rename(wrapped.name or None)
    if isinstance(wrapped, nw.DataFrame):
        check_size(len(wrapped), len(wrapped.columns) - 1)
        return pd.DataFrame({name: with_categories(wrapped[name]) for name in wrapped.columns})
    if library == "xarray" and getattr(data, "ndim", None) in (1, 2):
        return data.to_pandas()
    if hasattr(data, "__array__"):
        return np.asanyarray(data)
    raise DataError(
        f"{subject} is of type {type(data).__name__}: give a list, an array, a series or a frame"
    )


def from_narwhals(column: Any) -> pd.Series:
    """Convert without `to_pandas`, for which polars needs pyarrow."""
    import narwhals as nw

    if column.dtype == nw.Datetime and (zone := column.dtype.time_zone):
        utc = column.dt.convert_time_zone("UTC").dt.replace_time_zone(None).to_numpy()
        return pd.Series(pd.DatetimeIndex(utc, tz="UTC").tz_convert(zone))
    # NumPy has no wider integers, and would make inexact floats of those that have a null.
    is_narrow = column.dtype.is_integer() and "128" not in str(column.dtype)
    is_exact = is_narrow and not column.null_count()
    if is_exact or column.dtype.is_float() or column.dtype in (nw.Date, nw.Datetime):
        return pd.Series(column.to_numpy())
    return pd.Series(column.to_list(), dtype=object)


def with_categories(column: Any) -> pd.Series:
    """`from_narwhals`, with a categorical column kept so."""
    import narwhals as nw

    cells = from_narwhals(column)
    if column.dtype not in (nw.Categorical, nw.Enum):
        return cells
    return cells.astype(pd.CategoricalDtype(getattr(column.dtype, "categories", None)))


def _as_array(data: Any, subject: str) -> NDArray[Any]:
    if not isinstance(data, np.ndarray):
        nested = len(data) > 0 and isinstance(data[0], list | tuple | np.ndarray | pd.Series)
        check_size(len(data), len(data[0]) if nested and getattr(data[0], "ndim", None) != 0 else 1)
        try:
            # As objects, because NumPy would quietly make numbers of booleans.
            data = np.array(data, dtype=object)
        except ValueError:
            raise DataError(f"the rows of {subject} differ in shape: pad them with NaN") from None
    if data.ndim not in (1, 2):
        raise DataError(
            f"{subject} has {data.ndim} dimensions: give (time,) for a series, or (time, column)"
        )
    check_size(*data.shape)
    return (
        data if isinstance(data, np.ma.MaskedArray) and data.dtype.kind != "V" else np.asarray(data)
    )


def _floats(
    column: pd.Series | NDArray[Any], index: pd.Index | None, subject: str, booleans: bool
) -> NDArray[np.float64]:
    """One column as floats, with NaN for every kind of missing value."""
    if isinstance(column, pd.Series):
        if isinstance(column.dtype, np.dtype) and column.dtype.kind not in "mM":
            column = column.to_numpy()
        elif column.dtype.kind in "fiu":
            return column.to_numpy(dtype=np.float64, na_value=np.nan)
        else:
            column = column.astype(object).to_numpy()
    if isinstance(column, np.ma.MaskedArray):
        values = np.full(len(column), np.nan)
        if column.dtype.kind == "O":
            return _floats(np.where(column.mask, np.nan, column.data), index, subject, booleans)
        present = ~np.ma.getmaskarray(column)
        values[present] = _floats(column.data, index, subject, booleans)[present]
        return values
    if column.dtype.kind in ("fiub" if booleans else "fiu"):
        with np.errstate(over="ignore", invalid="ignore"):
            return column.astype(np.float64, copy=False)

    kinds = {kind: _fault(kind, booleans) for kind in set(map(type, column))}
    if any(kinds.values()):
        rows = [row for row, cell in enumerate(column) if kinds[type(cell)]]
        fault, remedy = _KINDS[kinds[type(column[rows[0]])]]
        if fault == "text" and not booleans and index is not None and index.has_duplicates:
            remedy = (
                "if it names the series, pivot the table to a column for each, or forecast them "
                "one by one with betacast.forecast_many"
            )
        where = listing((f"{quoted(column[r])} at {place(index, r)}" for r in rows), len(rows))
        raise DataError(f"{subject} holds {fault} ({where}): {remedy}")
    try:
        return np.array([np.nan if isinstance(x, _ABSENT) else float(x) for x in column])
    except (OverflowError, ValueError) as error:
        raise DataError(
            f"{subject} holds a number that is unusable ({error}): correct it"
        ) from None


def _fault(kind: type, booleans: bool) -> str:
    """The key in `_KINDS` of what is wrong with cells of this type; empty if nothing is."""
    if issubclass(kind, _BOOLEANS):
        return "" if booleans else "b"
    if issubclass(kind, np.timedelta64):
        return "O"
    if issubclass(kind, (Real, Decimal, *_ABSENT)):
        return ""
    if issubclass(kind, complex | np.complexfloating):
        return "c"
    return "U" if issubclass(kind, str | bytes) else "O"
