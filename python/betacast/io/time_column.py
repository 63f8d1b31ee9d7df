"""Which column of a file holds its times."""

import re
from collections import Counter
from itertools import pairwise
from typing import NamedTuple

from betacast.data.times import day_numbers
from betacast.data.times.date_parts import divisions, part_of_year, part_span
from betacast.data.times.numeric import are_unix_times, decode
from betacast.data.times.order import is_ordered
from betacast.data.times.spellings import is_date, take_apart, whole_year
from betacast.data.times.vocabulary import (
    Span,
    heading_span,
    is_time_heading,
    names_counts,
    names_dates,
    words,
)
from betacast.errors import DataError, Keyword, Message
from betacast.io.cells import Row, as_time, is_number, is_year_code
from betacast.io.selection import Selection

# The headings of years and dates that say something about a figure other than when it applies.
_ASIDE = re.compile(
    r"\b(?:base|estimates?|latest|last|since|after|updated?|revis|releas|publi|vintage|realtime"
    r"|founded|notes?\b|source|download|extract)"
)


class TimeColumn(NamedTuple):
    """A column that may hold the times, as a sample of rows shows it."""

    position: int
    headed: bool = True
    """Whether its heading says so."""
    times: tuple[str, ...] = ()
    line: int = 0
    """Where they start."""
    aside: bool = False

    @property
    def distinct(self) -> bool:
        """Whether there are times, and none is repeated."""
        return 0 < len(set(self.times)) == len(self.times)


def find_time_column(sample: list[Row], selection: Selection) -> TimeColumn | None:
    """The column named `time`, or else the likeliest."""
    if (time := selection.time) is not None:
        for row in sample:
            if time in row.cells:
                return TimeColumn(row.cells.index(time))
        raise DataError(
            Message(Keyword("time", time), " is not a heading of the file: check its spelling")
        )
    if taken := {i for r in sample for i, c in enumerate(r.cells) if selection.is_reserved(c)}:
        sample = [
            Row(r.line, [c * (i not in taken) for i, c in enumerate(r.cells)]) for r in sample
        ]
    filled = [row for row in sample if len(row.cells) > 1 and any(map(is_number, row.cells))]
    headings = {
        i: cell
        for row in reversed(sample)
        if len(row.cells) > 1 and (not filled or row.line <= filled[-1].line)
        for i, cell in enumerate(row.cells)
        if is_time_heading(cell)
    }
    width = max((len(row.cells) for row in filled), default=0)
    found = [c for i in range(width) if (c := _candidate(i, sample, filled, headings.get(i)))]
    if not found:
        return TimeColumn(min(headings)) if headings else _day_numbers(filled, width)

    def merit(column: TimeColumn) -> tuple[bool, bool, bool, bool]:
        varies = len(set(column.times)) > 1
        return (
            varies and not column.aside,
            varies and column.headed,
            varies,
            any(map(is_date, column.times)),
        )

    best = max(found, key=merit)
    if not best.headed and not any(map(is_date, best.times)):
        for at, heading in headings.items():
            cells = [row.cell(at) for row in filled if is_number(row.cell(at))]
            if 2 * len(cells) > len(filled) and not _outweighs(best, at, heading, cells):
                return TimeColumn(at)
    return max([best, *(c for c in found if _refines(c, best))], key=lambda c: len(set(c.times)))


def _outweighs(guess: TimeColumn, at: int, heading: str, cells: list[str]) -> bool:
    """Whether numbers that look like years are the times, though the column `at` is headed so."""
    if len(set(cells)) == 1 or not all(cell.isdecimal() or len(cell) > 5 for cell in cells):
        return True
    years, is_part = set(guess.times), bool(divisions(heading, cells))
    if len(years) == 1:
        return is_part and guess.position <= at + 1
    if not _run_like_years(guess.times) or names_dates(heading):
        return False
    if is_part and heading_span(heading):
        repeat = len(years) <= max(2, len(guess.times) // 2) or len(guess.times[0]) > 4
        return repeat and (is_ordered(guess.times) or len(set(cells)) < len(cells))
    return is_ordered(guess.times)


def _may_be_years(times: tuple[str, ...], heading: str | None, position: int) -> bool:
    """Whether numbers near 2,000 behave like years, rather than like sizes or counts."""
    distinct, is_even = len(set(times)), _run_like_years(times)
    if names_counts(heading):
        # The corner of a table may name its values, and still stand over the years.
        return position == 0 and distinct > 1 and is_even and is_ordered(list(dict.fromkeys(times)))
    return is_even or is_ordered(times) or 2 * distinct <= len(times)


def _run_like_years(times: tuple[str, ...]) -> bool:
    """Whether numbers are evenly spaced once sorted, as sizes and counts near 2,000 are not."""
    years = sorted({int(time[:4]) for time in times if time[:4].isdecimal()})
    steps = Counter(b - a for a, b in pairwise(years))
    return not steps or 4 * max(steps.values()) >= 3 * steps.total()


def with_years_filled(rows: list[Row]) -> list[Row]:
    """Rows with the year repeated, if it is written only beside its first month or quarter."""
    rows = _with_years_carried(rows)
    for position in (0, 1, 2):
        headings = (row.cell(position + 1) for row in rows[:50])
        span = next(map(heading_span, filter(is_time_heading, headings)), None)
        if any(
            _is_year(row.cell(position)) and _lacks_year(following, position, span)
            for row, following in pairwise(rows[:200])
        ):
            break
    else:
        return rows
    filled, year = [], ""
    for row in rows:
        if _is_year(row.cell(position)):
            year = row.cell(position)
        elif year and _lacks_year(row, position, span):
            row = Row(row.line, [*row.cells[:position], year, *row.cells[position + 1 :]])
        if row.cells[position:] != [year]:
            filled.append(row)
    return filled


def _with_years_carried(rows: list[Row]) -> list[Row]:
    """The same for one column: "2019 Nov", "Dec", "2020 Jan", or years as subtitles."""

    def year_of(cell: str) -> str | None:
        written = None if _is_year(cell) else take_apart(cell)
        year = written.date["year"] if written and "fiscal" not in written.date else ""
        return as_time(cell) if _is_year(cell) else year if len(year) == 4 else None

    def ending(row: Row) -> str | None:
        found = part_of_year(row.cell(at)) if any(map(is_number, row.cells[at + 1 :])) else None
        return found if part_span(found) else None

    at = min(next(i for i, cell in enumerate(row.cells) if cell) for row in rows[:50])
    starts = [(a, b) for a, b in pairwise(rows[:200]) if ending(b) and year_of(a.cell(at))]
    if not starts or any(sum(map(_is_year, a.cells)) > 1 for a, _ in starts):
        return rows
    carried, year = [], None
    for row in rows:
        if year and (part := ending(row)):
            row = Row(row.line, [*row.cells[:at], year + part, *row.cells[at + 1 :]])
        else:
            year = year_of(row.cell(at)) or year
        if len(row.cells) > at + 1 or not _is_year(row.cell(at)):
            carried.append(row)
    return carried


def _is_year(cell: str) -> bool:
    time = as_time(cell) or ""
    return (len(time) == 4 and time.isdecimal()) or whole_year(time) is not None


def _lacks_year(row: Row, position: int, span: Span | None) -> bool:
    return (
        not row.cell(position) and part_span(part_of_year(row.cell(position + 1), span)) is not None
    )


def _candidate(
    position: int, sample: list[Row], filled: list[Row], time_heading: str | None
) -> TimeColumn | None:
    timed = [row for row in filled if as_time(row.cell(position))]
    numeric = [row for row in filled if is_number(row.cell(position))]
    if not (first := (timed if 2 * len(timed) >= len(numeric) else numeric)[:1]):
        return None
    above = (row.cell(position) for row in reversed(sample) if row.line < first[0].line)
    heading = time_heading or next(filter(None, above), None)
    if len(numeric) > max(len(timed), 2) and decode([r.cell(position) for r in numeric], heading):
        timed = numeric
    times = tuple(row.cell(position) for row in timed)
    if not times or not (2 * len(times) >= len(filled) or (time_heading and len(times) > 1)):
        return None
    if not (time_heading or any(map(is_date, times)) or _may_be_years(times, heading, position)):
        return None
    aside = bool(_ASIDE.search(" ".join(words(heading))))
    if aside and position > 0 and all(is_year_code(time) and len(time) == 4 for time in times):
        return None
    return TimeColumn(position, time_heading is not None, times, timed[0].line, aside)


def _day_numbers(filled: list[Row], width: int) -> TimeColumn | None:
    """The first column whose numbers run like dates that have lost their format."""
    for position in range(width):
        rows = [row for row in filled if is_number(row.cell(position))]
        times = tuple(row.cell(position) for row in rows)
        if 2 * len(rows) > len(filled) and (
            day_numbers.are_calendar(times) or are_unix_times(times)
        ):
            return TimeColumn(position, False, times, rows[0].line)
    return None


def _refines(column: TimeColumn, years: TimeColumn) -> bool:
    """Whether a column holds dates within the years of another."""
    if column.aside or len(column.times) != len(years.times) or not all(map(_is_year, years.times)):
        return False
    within = sum(year[:4] in time for year, time in zip(years.times, column.times, strict=True))
    # A fiscal year differs from the year of many of its dates, but still follows from them.
    follows = len(set(zip(years.times, column.times, strict=True))) == len(set(column.times))
    is_dated = column.headed and is_date(column.times[0])
    return 4 * within > 3 * len(years.times) or (follows and is_dated)
