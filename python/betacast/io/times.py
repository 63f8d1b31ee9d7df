"""The times of a table, which may be spread over columns and be of several frequencies."""

import re
from contextlib import suppress
from dataclasses import replace
from itertools import islice

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from betacast.data.times.calendar import are_years
from betacast.data.times.date_parts import (
    as_years,
    divisions,
    join_parts,
    joined,
    part_of_year,
    part_span,
)
from betacast.data.times.dates import Times, parse_times
from betacast.data.times.order import check_order, check_spread, is_ordered
from betacast.data.times.spacing import arrange
from betacast.data.times.vocabulary import Span, names_steps
from betacast.data.times.weeks import WeekSystem
from betacast.errors import DataError, DataNotice, Keyword, Message, warn
from betacast.io.cells import Column, Table, is_number
from betacast.io.selection import Selection
from betacast.wording import quoted_list, time_list

_REMEDY = "write dates like 2020-03-31, 2020-03, 2020Q1 or 2020"
_FEWEST_PARTS = {Span.WEEK: 10, Span.MONTH: 3, Span.QUARTER: 4, Span.HALF: 2}
_CHECKED_SERIES = 200
_FREQUENCIES = ("yearly", "half-yearly", "quarterly", "monthly", "weekly", "daily")


def with_whole_times(table: Table, selection: Selection) -> Table:
    """A table whose column of times has taken in the other parts of them."""
    if (times := table.times) is None:
        return table
    if (years := as_years(times.name, times.cells)) and (
        stacked := _stack_parts(replace(times, cells=years), table.columns, selection)
    ):
        return replace(table, times=stacked[0], columns=stacked[1])
    if table.across:
        return table
    free = [column for column in table.columns if not selection.is_reserved(column.name)]
    texts, used = join_parts(times.name, times.cells, [(c.name, c.cells) for c in free])
    if not used:
        return table
    rest = [column for column in table.columns if not any(column is free[i] for i in used)]
    return replace(table, times=replace(times, name="date", cells=texts), columns=rest)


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


def check_rows(column: Column, times: Times, series: NDArray[np.intp], *, regular: bool) -> None:
    """Hold the times of each series, at each frequency, against the order of its rows."""
    # Two digits may be a year or a day, and a bare number may start again each year.
    certain = bool(re.search(r"\d{4}", column.cells[0]))
    if not isinstance(times.starts, pd.DatetimeIndex):
        certain = names_steps(column.name) or are_years(times.starts)
    groups = series * len(Span) + times.spans
    order = np.argsort(groups, kind="stable")
    ranks = pd.factorize(times.starts, sort=True)[0]

    def checked(rows: NDArray[np.intp]) -> str | None:
        # A pivot table sorts Apr-19, Apr-20 and Aug-19 as text.
        cells = [column.cells[row] for row in rows]
        return check_order(
            times.starts[rows],
            lambda row: column.cite([rows[row]]),
            certain=certain or (is_ordered(cells) and len({cell[:3] for cell in cells}) > 3),
            regular=regular,
        )

    parts = np.split(order, np.flatnonzero(np.diff(groups[order])) + 1)
    unordered = (rows for rows in parts if not is_ordered(ranks[rows].astype(float)))
    notices = list(map(checked, islice(unordered, _CHECKED_SERIES)))
    if isinstance(times.starts, pd.DatetimeIndex) and regular and times.spans.all():
        check_spread(times.starts, lambda row: column.cite([row]))
    if notice := next(filter(None, notices), None):
        warn(notice, DataNotice)


def without_events(frame: pd.DataFrame) -> pd.DataFrame:
    """A sorted frame without the empty rows that lie between its regular times, as in a log."""
    idle = frame.isna().all(axis=1).to_numpy()
    if not isinstance(frame.index, pd.DatetimeIndex) or not idle.any() or idle.all():
        return frame
    for times in (frame.index, frame.index[~idle]):
        with suppress(DataError):
            kept = frame.index.isin(arrange(times, len(times), 1)[0].index)
            if not kept.all():
                fault = "rows without a value between the regular times are left out"
                warn(f"{fault}: {time_list(frame.index[~kept])}", DataNotice)
            return frame.loc[kept]
    return frame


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


def _stack_parts(
    years: Column, columns: list[Column], selection: Selection
) -> tuple[Column, list[Column]] | None:
    """A row per year with a column per part of it, such as "March" or "Men / Q1", as series."""
    names = {column.name for column in columns}
    counts = {Span.WEEK: 52, Span.MONTH: 12}
    numbered = next((s for s, n in counts.items() if names >= set(map(str, range(1, n + 1)))), None)
    by_span: dict[Span | None, dict[tuple[str, str], Column]] = {}
    for column in columns:
        pieces = (column.name or "").split(" / ")
        for at, piece in enumerate(pieces):
            if (ending := part_of_year(piece, numbered)) and (span := part_span(ending)):
                name = " / ".join(pieces[:at] + pieces[at + 1 :])
                is_term = not re.fullmatch(r"-M\d+", ending) and span is Span.MONTH
                by_span.setdefault(None if is_term else span, {}).setdefault((name, ending), column)
                break
    for span in (*_FEWEST_PARTS, None):
        found = by_span.get(span, {})
        parts = list(dict.fromkeys(ending for _, ending in found))
        headings = [piece for c in found.values() for piece in (c.name or "").split(" / ")]
        labels = [piece for piece in headings if part_of_year(piece) in parts]
        is_enough = len(parts) >= (_FEWEST_PARTS[span] if span else 2)
        if is_enough and "Q5" not in names and (not labels or divisions("label", labels)):
            break
    else:
        return None
    stacked = {id(column) for each in by_span.values() for column in each.values()}
    rest = [c for c in columns if id(c) not in stacked and not part_of_year(c.name or "")]
    texts = [c for c in rest if not any(map(is_number, c.cells))]
    asked = names.intersection((*selection.wanted, *selection.companions))
    if asked or len(rest) - len(texts) > len(found) // 2 + 1:
        return None
    order = sorted(range(len(years.cells)), key=years.cells.__getitem__)
    entries = [(row, part) for row in order for part in parts]
    series = list(dict.fromkeys(name for name, _ in found))

    def cell(name: str, row: int, part: str) -> str:
        return found[name, part].cells[row] if (name, part) in found else ""

    # The months before the series began, those still to come, and most weeks 53 are empty.
    filled = [i for i, entry in enumerate(entries) if any(cell(name, *entry) for name in series)]
    entries = entries[filled[0] : filled[-1] + 1] if filled else entries
    entries = [e for e in entries if e[1] != " wk53" or any(is_number(cell(n, *e)) for n in series)]
    if texts:
        entries.sort(key=lambda entry: entry[0])
    sources = {part: column for (_, part), column in found.items()}
    lines = [sources[part].lines[row] for row, part in entries]
    times = [joined(years.name, years.cells[row], part) for row, part in entries]
    return Column("date", times, lines), [
        *(
            Column(
                name or None,
                [cell(name, *entry) for entry in entries],
                lines,
                -at,
                tuple(name.split(" / ")),
            )
            for at, name in enumerate(series, 1)
        ),
        *(replace(c, cells=[c.cells[row] for row, _ in entries], lines=lines) for c in texts),
    ]
