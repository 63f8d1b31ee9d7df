"""The times of a table, which may be spread over columns and be of several frequencies."""

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from betacast.data.times.date_parts import check_calendar_years, join_parts, part_of_year, part_span
from betacast.data.times.dates import Times, parse_times
from betacast.data.times.vocabulary import Span
from betacast.data.times.weeks import WeekSystem
from betacast.errors import DataNotice, Keyword, Message, warn
from betacast.io.cells import Column, Table, is_number, is_year_code
from betacast.io.selection import Selection
from betacast.wording import quoted_list

_REMEDY = "write dates like 2020-03-31, 2020-03, 2020Q1 or 2020"
_PER_YEAR = {Span.MONTH: 12, Span.QUARTER: 4, Span.HALF: 2}
_FREQUENCIES = ("yearly", "half-yearly", "quarterly", "monthly", "weekly", "daily")


def with_whole_times(table: Table, selection: Selection) -> Table:
    """A table whose column of times has taken in the other parts of them."""
    if (times := table.times) is None:
        return table
    if all(is_year_code(cell) and len(cell) == 4 for cell in times.cells) and (
        stacked := _stack_seasons(times, table.columns)
    ):
        return Table(*stacked, table.notes)
    if table.across:
        return table
    free = [column for column in table.columns if not selection.is_reserved(column.name)]
    texts, used = join_parts(times.name, times.cells, [(c.name, c.cells) for c in free])
    if not used:
        return table
    rest = [column for column in table.columns if not any(column is free[i] for i in used)]
    return Table(replace(times, name="date", cells=texts), rest, table.notes)


def read_times(times: Column, notes: str, dayfirst: bool | None, weeks: WeekSystem | None) -> Times:
    """The time of each row."""
    first_lines = dict(zip(reversed(times.cells), reversed(times.lines), strict=True))
    distinct = list(dict.fromkeys(times.cells))
    lines = [first_lines[cell] for cell in distinct]
    starts, spans = parse_times(
        distinct,
        times.name,
        remedy=_REMEDY,
        lines=lines,
        dayfirst=dayfirst,
        weeks=weeks,
        context=notes,
    )
    rows = pd.Index(distinct).get_indexer(pd.Index(times.cells))
    return Times(starts[rows].rename(times.name), _true_spans(starts, spans)[rows])


def finest(frame: pd.DataFrame, spans: NDArray[np.int8]) -> pd.DataFrame:
    """The rows of the highest frequency at which a frame has values."""
    if spans.min() == spans.max():
        return frame
    observed = frame.notna().to_numpy()
    present = np.unique(spans[observed.any(axis=1)] if observed.any() else spans)
    kept = spans == present[-1]
    lost = observed.any(axis=0) & ~observed[kept].any(axis=0)
    if len(present) > 1:
        kind = _FREQUENCIES[present[-1]]
        others = " and ".join(_FREQUENCIES[span] for span in present[:-1])
        notice = f"the {kind} figures are read, and the {others} ones are left out"
        if lost.any():
            names = f"{quoted_list(frame.columns[lost])}, without {kind} figures"
            notice = Message(notice, "; pass ", Keyword("columns"), f" to read {names}")
        warn(notice, DataNotice)
    frame = frame.iloc[np.flatnonzero(kept), np.flatnonzero(~lost)]
    if present[-1] == Span.YEAR:
        frame.index = pd.DatetimeIndex(frame.index).year.astype(np.int64)
    return frame


def _true_spans(starts: pd.Index, spans: NDArray[np.int8]) -> NDArray[np.int8]:
    """Spans, with times that are merely written more precisely than the rest made like them."""
    counts = np.bincount(spans, minlength=len(Span))
    if np.count_nonzero(counts) == 1:
        return spans
    days = spans == Span.DAY
    if counts[Span.MONTH] and (pd.DatetimeIndex(starts[days]).day == 1).all():
        return np.where(days, np.int8(Span.MONTH), spans)
    usual = np.int8(counts[1:].argmax() + 1)
    return np.where((spans > usual) & (days | (counts[spans] == 1)), usual, spans)


def _stack_seasons(years: Column, columns: list[Column]) -> tuple[Column, list[Column]] | None:
    """A row per year with a column per month or quarter, as one series."""
    numbered = {column.name for column in columns}.issuperset(map(str, range(1, 13)))
    endings = [part_of_year(c.name or "", Span.MONTH if numbered else None) for c in columns]
    for span, count in _PER_YEAR.items():
        found = [
            (e or "", c) for e, c in zip(endings, columns, strict=True) if part_span(e) is span
        ]
        seasons = dict(found)
        if len(seasons) == len(found) == count and (count > 2 or len(columns) <= 3):
            break
    else:
        return None
    labels = [
        c for c, e in zip(columns, endings, strict=True) if not (e or any(map(is_number, c.cells)))
    ]
    order = sorted(range(len(years.cells)), key=years.cells.__getitem__)
    entries = [(row, part) for row in order for part in seasons]
    check_calendar_years([years.cells[row] for row, _ in entries], [part for _, part in entries])
    # The months before the series began, and those still to come, are empty.
    filled = [i for i, (row, part) in enumerate(entries) if seasons[part].cells[row]]
    entries = sorted(entries[filled[0] : filled[-1] + 1] if filled else entries, key=lambda e: e[0])
    lines = [seasons[part].lines[row] for row, part in entries]
    return Column("date", [years.cells[row] + part for row, part in entries], lines), [
        Column(None, [seasons[part].cells[row] for row, part in entries], lines, years.position),
        *(Column(c.name, [c.cells[row] for row, _ in entries], lines, c.position) for c in labels),
    ]
