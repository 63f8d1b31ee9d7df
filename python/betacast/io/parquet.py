"""A Parquet file as rows of cells.

The columns are converted one by one. pandas would rebuild its own index from the file's metadata,
which fails on some sound files, and depends on which of its modules happen to be imported.
"""

import io
import re
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from betacast._util.extras import require
from betacast.data.times.calendar import as_instants, periods
from betacast.data.times.spellings import is_date
from betacast.data.times.vocabulary import is_time_heading
from betacast.io.cells import Grid, as_text, check_cells

# The names that frequencies had before pandas 2.2.
_RENAMED = {"A": "Y", "H": "h", "T": "min", "S": "s", "L": "ms", "U": "us", "N": "ns"}


def parquet_grid(content: bytes, check_bytes: Callable[[int], None]) -> Grid:
    """A line of the names of the columns, and then a line per row."""
    parquet = require("pyarrow.parquet", extra="parquet")
    file = parquet.ParquetFile(io.BytesIO(content))
    shape, schema = file.metadata, file.schema_arrow
    check_cells(shape.num_rows * shape.num_columns, shape.num_rows)
    check_bytes(sum(shape.row_group(i).total_byte_size for i in range(shape.num_row_groups)))
    # As categories, so that a long text which is stored once is not repeated in memory.
    texts = [field.name for field in schema if re.fullmatch(r"\w*(string|binary)", str(field.type))]
    table = parquet.ParquetFile(io.BytesIO(content), read_dictionary=texts).read()
    written = schema.pandas_metadata or {}
    described = {column.get("field_name"): column for column in written.get("columns", ())}
    levels, columns = [], []
    for name, column in zip(table.column_names, table.columns, strict=True):
        about = described.get(name, {})
        values = _converted(column, str(about.get("numpy_type")))
        if name in written.get("index_columns", ()):
            levels.append(values.rename(about.get("name")))
        else:
            columns.append(values.rename(name))
    for index in written.get("index_columns", ()):
        if isinstance(index, dict):
            steps = index["start"] + index["step"] * np.arange(shape.num_rows)
            levels.append(pd.Series(steps, name=index["name"]))
    columns = _with_levels(levels, columns)

    def records() -> Iterator[tuple[int, list[str]]]:
        yield 1, [as_text(column.name) for column in columns]
        for start in range(0, shape.num_rows, 1000):
            block = [_cells(column.iloc[start : start + 1000]) for column in columns]
            yield from enumerate(map(list, zip(*block, strict=True)), start + 2)

    def scan(positions: list[int], _: int, count: int) -> pd.DataFrame:
        return pd.DataFrame({at: columns[at].iloc[:count] for at in positions})

    return Grid(records, None, shape.num_rows, shape.num_rows * len(columns), scan)


def _converted(column: Any, pandas_type: str) -> pd.Series:
    """A column, with periods as their first days, or as years."""
    if not (period := re.fullmatch(r"period\[(\d*)([A-Za-z]+)(.*)\]", pandas_type)):
        return pd.Series(column.to_pandas())
    ordinals = column.combine_chunks()
    ordinals = getattr(ordinals, "storage", ordinals).fill_null(np.iinfo(np.int64).min)
    frequency = period[1] + _RENAMED.get(period[2], period[2]) + period[3]
    index = pd.PeriodIndex(periods(ordinals.to_numpy(), frequency))
    starts = pd.Series(as_instants(index))
    return starts.dt.year if frequency == "Y-DEC" else starts


def _with_levels(levels: list[pd.Series], columns: list[pd.Series]) -> list[pd.Series]:
    """The columns after the levels of the index, except those that repeat one or count rows."""
    names, is_dated = {column.name for column in columns}, any(map(_holds_times, columns + levels))
    kept = []
    for level in levels:
        if level.name is not None:
            kept += [] if level.name in names else [level]
        elif level.dtype.kind not in "iu":
            kept.append(level.rename("date" if _holds_times(level) else f"level {len(kept)}"))
        elif not is_dated and level.min() > 1500:
            kept.append(level.rename("date"))
    return kept + columns


def _holds_times(column: pd.Series) -> bool:
    first = _cells(column.iloc[:1])
    return is_time_heading(column.name) or any(map(is_date, first))


def _cells(column: pd.Series) -> list[str]:
    if column.dtype.kind == "f" and column.to_numpy().itemsize < 8:
        # Widened in binary, a single-precision 99.9 would be 99.90000152587891.
        column = pd.Series(column.to_numpy().astype(str).astype(float))
    absent = column.isna().tolist()
    return ["" if gap else as_text(cell) for cell, gap in zip(column.tolist(), absent, strict=True)]
