"""Tables with a row per series and a column per time."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from betacast.data.limits import check_size
from betacast.data.times import day_numbers
from betacast.data.times.date_parts import divisions, part_of_year, part_span
from betacast.data.times.numeric import decode
from betacast.data.times.vocabulary import Span, heading_span, is_time_heading
from betacast.errors import DataError, DataNotice, Keyword, Message, warn
from betacast.io.cells import Column, Row, as_time, is_missing, is_number, is_year_code
from betacast.io.errors import not_a_date, several_tables, side_by_side
from betacast.io.header import filled_forward, is_units
from betacast.wording import quoted, quoted_list

# The World Bank heads its columns "1990 [YR1990]", R writes X1990, Stata y1990, and ArcGIS F1990.
_PREFIXED = re.compile(
    r"(?:[xyf]|yr|fy ?)?(\d{4}(?:[mq.]\d\d?)?)(?: \[(?:yr)?\1\])?", re.ASCII | re.I
)


class _Series(NamedTuple):
    row: Row
    labels: tuple[str, ...]
    """The subtitle that it stands under, then its first cells."""


def times_in(row: Row) -> dict[int, str]:
    """The times in a row, by position, if it has no other numbers."""
    cells = [match[1] if (match := _PREFIXED.fullmatch(cell)) else cell for cell in row.cells]
    times = {i: time for i, cell in enumerate(cells) if (time := as_time(cell))}
    numbers = {i: cell for i, cell in enumerate(cells) if is_number(cell)}
    if numbers.keys() <= times.keys():
        return times
    texts = list(numbers.values())
    if is_numbered(row):
        return numbers
    return numbers if decode(texts, None) or day_numbers.are_calendar(texts) else {}


def is_numbered(row: Row) -> bool:
    """Whether a row counts weeks, months or days, and says so in its first cell."""
    is_headed = is_time_heading(row.cells[0]) and bool(heading_span(row.cells[0]))
    return is_headed and all(cell.isdecimal() and len(cell) < 4 for cell in row.cells[1:])


def read_across(rows: list[Row], at: int, series: str | None) -> tuple[Column, list[Column]]:
    """The times of the header `rows[at]`, and the series in the rows under it."""
    header, below = rows[at], rows[at + 1 :]
    times = times_in(header)
    _check_headings(header, times)
    for row, following in pairwise(rows[:at]):
        if _heads_a_table(row) and any(is_number(following.cell(i)) for i in times_in(row)):
            raise several_tables(header.line)
    if parts := _with_parts(times, below[0]):
        times, below = parts, below[1:]
    if len(set(times.values())) < len(times) - 1:
        raise side_by_side(header.line)

    found = list(_series_rows(header, below, times))
    if not found:
        raise DataError(f"the file has dates on line {header.line} but no numbers under them")
    check_size(len(times), len(found))
    names = _names(header, found, min(times), series)
    columns = [
        Column(
            name or None,
            [row.cell(i) for i in times],
            [row.line] * len(times),
            labels=labels,
        )
        for name, (row, labels) in zip(names, found, strict=True)
    ]
    return Column(None, list(times.values()), [header.line] * len(times), min(times)), columns


def _check_headings(header: Row, times: dict[int, str]) -> None:
    for i in range(min(times), len(header.cells)):
        if i not in times and any(map(str.isdigit, heading := header.cells[i])):
            if i < max(times) or not re.search(r"[^\W\d]{4}", heading):
                raise not_a_date(header, i)
            warn(f"column {quoted(heading)} is not one time, and is left out", DataNotice)


def _heads_a_table(row: Row) -> bool:
    """Whether a row is a run of times, rather than of values that could be years."""
    times = list(times_in(row).values())
    if len(times) < 2 or not all(is_year_code(time) and len(time) == 4 for time in times):
        return len(times) > 1 and not any(map(is_number, times))
    return len(times) > 2 and {int(b) - int(a) for a, b in pairwise(times)} in ({1}, {-1})


def _with_parts(years: dict[int, str], row: Row) -> dict[int, str] | None:
    """Years, each over the months or quarters of the next row, as one row of times."""
    places = range(min(years), len(row.cells))
    spread = filled_forward([years.get(i, "") for i in places])
    # Bare numbers are quarters or months only if their row is not labelled as a series.
    numbers = [int(cell) for cell in row.cells if cell.isdecimal()]
    span = {4: Span.QUARTER, 12: Span.MONTH}.get(max(numbers, default=0))
    labels = filter(None, row.cells[: places.start])
    if len(set(spread)) == len(spread) or not all(map(is_time_heading, labels)):
        span = None
    endings = {i: part_of_year(row.cell(i), span) for i in places if row.cell(i)}
    if not (all(endings.values()) and any(map(part_span, endings.values()))):
        return None
    parts = {i: f"{spread[i - places.start]}{ending}" for i, ending in endings.items()}
    return dict(sorted((years | parts).items()))


def _series_rows(header: Row, rows: list[Row], times: dict[int, str]) -> Iterator[_Series]:
    """The rows that hold a series."""
    first, last = min(times), max(times)
    unheaded = [i for i in range(first, last) if i not in times and not header.cell(i)]
    section, labels, started, empty = "", [""] * first, False, []
    for row in rows:
        cells = [row.cells[i] for i in times if i < len(row.cells)]
        if row.cells == header.cells or (not started and is_units(Row(0, cells), None)):
            continue
        if _heads_a_table(row):
            raise several_tables(row.line)
        if any(is_number(row.cell(i)) for i in unheaded):
            raise side_by_side(header.line)
        if any(map(is_number, row.cells[max(last + 1, len(header.cells)) :])):
            raise DataError(f"line {row.line} has more cells than there are dates: correct it")
        # A merged label has its text in its first row.
        indent = next(i for i, cell in enumerate(row.cells) if cell)
        labels = [labels[i] if i < indent else row.cell(i) for i in range(first)]
        # A figure with an unknown flag must be refused by name, not passed over as a note.
        figures = sum(bool(re.match(r"\W{0,2}\d\S*(?: \S+)?$", cell)) for cell in cells)
        if any(map(is_number, cells)) or 2 * figures >= len(times):
            started = True
            yield _Series(row, (section, *(labels or [row.cell(last + 1)])))
        elif len(row.cells) > last and (started or all(map(is_missing, cells))):
            empty.append(" / ".join(filter(None, labels)))
        elif not any(cells):
            section = row.cells[0]
    if empty:
        warn(f"series without values are left out: {quoted_list(empty)}", DataNotice)


def _names(header: Row, found: list[_Series], width: int, series: str | None) -> Sequence[str]:
    """The first column of labels that tells the rows apart, or else all that vary."""
    sections, *labels = zip(*(each.labels for each in found), strict=True)
    if series is not None:
        if series not in header.cells:
            fault = f" is not a heading of the file: it has {quoted_list(header.cells[:width])}"
            raise DataError(Message(Keyword("series", series), fault))
        return [each.row.cell(header.cells.index(series)) for each in found]
    for at in range(width):
        cells = [each.labels[at + 1] for each in found]
        if is_time_heading(header.cell(at)) and (endings := divisions(header.cell(at), cells)):
            # Spelt out, parts of the year are later joined with the years above them.
            labels[at] = tuple(ending.strip("- ") for ending in endings)
            return [
                " / ".join(row) for row in zip(*(c for c in labels if len(set(c)) > 1), strict=True)
            ] or cells
    written = ([each.row.cell(i) for each in found] for i in range(width))
    if distinct := next((cells for cells in written if len(set(cells)) == len(found)), None):
        return distinct
    if len(set(zip(*labels, strict=True))) < len(found):
        labels.insert(0, sections)
    varying = [cells for cells in labels if len(set(cells)) > 1]
    return [" / ".join(cells) for cells in zip(*varying, strict=True)] or [""] * len(found)
