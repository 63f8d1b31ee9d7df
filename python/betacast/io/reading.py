"""`read`: a file as a series or a frame."""

from collections.abc import Collection, Sequence
from functools import partial
from numbers import Real
from typing import Literal

import pandas as pd

from betacast.data import percent
from betacast.errors import Keyword, Message
from betacast.io.cells import PLAIN_NUMBER, tidy_rows
from betacast.io.containers import Source, open_grid
from betacast.io.selection import Selection
from betacast.io.series import to_frame
from betacast.io.size import check_early
from betacast.io.table import find_table
from betacast.io.times import read_times, with_whole_times
from betacast.io.values import Notation


def read(
    path: Source,
    *,
    columns: str | Sequence[str] | None = None,
    exog: str | Sequence[str] | None = None,
    sample_size: str | Sequence[str] | None = None,
    source: str | None = None,
    freq: object = None,
    time: str | None = None,
    series: str | None = None,
    dayfirst: bool | None = None,
    decimal: Literal[".", ","] | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    missing: str | float | Collection[str | float] | None = None,
    weeks: Literal["iso", "mmwr"] | None = None,
) -> pd.Series | pd.DataFrame:
    r"""Read a file as a Series, or as a DataFrame with a column per series.

    It may be delimited text, a workbook, JSON or Parquet, and may be compressed or zipped.
    The table may be wide or long, and may have titles and footnotes. Rows are sorted by date, and
    values stay in the file's own units: `7.5%` is 7.5. The options are needed only where the file
    is ambiguous, and a `DataError` then names the one to give.

    Args:
        path: A path, an open file, or "-" for standard input. The content decides the format.
        columns: The series to keep. In a long table, also the column that holds the values. With
            several of those, `result[heading]` is the frame of each.
        exog: Further columns to keep, as covariates. These may hold text.
        sample_size: The column of sample sizes to keep beside the series, or one for each.
        source: The column that says where each row comes from, such as a pollster. It is text.
        freq: Any value declares that rows come at irregular times, perhaps several at once. They
            are then kept one for one, and only `series` splits them into series.
        time: The heading of the column of dates.
        series: The heading of the column that names the series of a long table.
        dayfirst: Whether 01/02/2020 is the first of February.
        decimal: The decimal mark.
        delimiter: The character between the cells of a text file.
        encoding: The encoding of a text file, such as "cp1250".
        sheet: The name of a workbook's sheet or its position from 0, or a file in a zip archive.
        missing: Further marks for a missing value, such as "<1" or -1.
        weeks: How weeks are numbered: as in ISO 8601, or as US epidemiological weeks.

    Examples:
        >>> import io
        >>> import betacast as bc
        >>> bc.read(io.StringIO("month;rate\n2020M01;7,5\n2020M02;8,1")).tolist()
        [7.5, 8.1]
    """
    marks, codes = _checked_marks(missing)
    _check_options(
        dayfirst,
        decimal,
        delimiter,
        sheet,
        time=time,
        series=series,
        encoding=encoding,
        source=source,
    )
    companions = _checked_companions(
        time, series, exog=exog, sample_size=sample_size, source=source
    )
    selection = Selection(
        _checked_columns(columns, "columns"), companions, time, series, irregular=freq is not None
    )
    if weeks not in (None, "iso", "mmwr"):
        raise ValueError(Message(Keyword("weeks"), f' must be "iso" or "mmwr"; got {weeks!r}'))

    check = partial(check_early, selection=selection)
    check(grid := open_grid(path, encoding, delimiter, sheet, check))
    table = with_whole_times(
        find_table(list(tidy_rows(grid.records(), marks)), selection), selection
    )
    times = read_times(table.times, table.notes, dayfirst, weeks) if table.times else None
    notation = Notation(decimal, grid.delimiter, codes, table.notes)
    frame, signed, described = to_frame(table, times, selection, notation)
    result = frame.iloc[:, 0] if frame.shape[1] == 1 else frame
    percent.mark(result, signed)
    unsigned = {name: text for name, text in described.items() if name not in signed}
    percent.mark_stated(result, unsigned, table.titles)
    return result


def _checked_marks(missing: object) -> tuple[frozenset[str], frozenset[float]]:
    """The marks for missing values that are text, and those that are numbers."""
    given = () if missing is None else [missing] if isinstance(missing, str | Real) else missing
    if not (
        isinstance(given, Collection)
        and all(isinstance(mark, str | Real) and not isinstance(mark, bool) for mark in given)
    ):
        raise ValueError(
            Message(Keyword("missing"), f" must be a mark or a list of marks; got {missing!r}")
        )
    marks = {" ".join(str(mark).split()) for mark in given}
    numbers = set(filter(PLAIN_NUMBER.fullmatch, marks))
    return frozenset(marks - numbers), frozenset(map(float, numbers))


def _checked_columns(columns: object, option: str) -> list[str]:
    if columns is None:
        return []
    names = [columns] if isinstance(columns, str) else columns
    if not (isinstance(names, Sequence) and names and all(isinstance(n, str) for n in names)):
        raise ValueError(
            Message(Keyword(option), f" must be a name or a list of names; got {columns!r}")
        )
    return list(dict.fromkeys(names))


def _checked_companions(time: str | None, series: str | None, **options: object) -> dict[str, str]:
    """The option that names each column to keep beside the series."""
    companions: dict[str, str] = {}
    for option, names in options.items():
        for name in _checked_columns(names, option):
            taken = {time: "time", series: "series"} if option != "exog" else {}
            if other := companions.get(name) or taken.get(name):
                both = (Keyword(other), " and ", Keyword(option))
                raise ValueError(Message(*both, f" both name {name!r}: leave one out"))
            companions[name] = option
    return companions


def _check_options(
    dayfirst: object, decimal: object, delimiter: object, sheet: object, **names: object
) -> None:
    if not isinstance(dayfirst, bool | None):
        raise ValueError(Message(Keyword("dayfirst"), f" must be True or False; got {dayfirst!r}"))
    if decimal not in (None, ".", ","):
        raise ValueError(Message(Keyword("decimal"), f' must be "." or ","; got {decimal!r}'))
    if delimiter is not None and (
        not isinstance(delimiter, str) or len(delimiter) != 1 or delimiter in '"\r\n'
    ):
        raise ValueError(
            Message(Keyword("delimiter"), f" must be one character, such as ';'; got {delimiter!r}")
        )
    if isinstance(sheet, bool) or not isinstance(sheet, str | int | None):
        raise ValueError(Message(Keyword("sheet"), f" must be a name or a position; got {sheet!r}"))
    for option, name in names.items():
        if not isinstance(name, str | None):
            raise ValueError(Message(Keyword(option), f" must be a name; got {name!r}"))
