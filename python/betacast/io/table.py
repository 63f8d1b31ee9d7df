"""Finding the table among titles and footnotes, and which way its times run."""

import re
from collections.abc import Callable
from itertools import pairwise

from betacast.data.limits import check_size
from betacast.data.times.spellings import is_date
from betacast.data.times.vocabulary import heading_span, is_time_heading, words
from betacast.errors import DataError, DataNotice, warn
from betacast.io.across import is_numbered, read_across, times_in
from betacast.io.cells import Column, Row, Table, as_time, is_missing, is_number, is_summary
from betacast.io.errors import not_a_date, several_tables, side_by_side
from betacast.io.header import find_header, headed_columns, is_units
from betacast.io.selection import Selection
from betacast.io.time_column import TimeColumn, find_time_column, with_years_filled
from betacast.wording import advice, counted, listing, quoted

_SAMPLE_ROWS, _SAMPLE_CELLS = 500, 20_000
_FAULTY_VALUE = re.compile(r"[-+]?inf(?:inity)?|#\S+[!?]|[-<>~]*\d\S*|\S+ \d+[.,]\d+", re.I)


def find_table(rows: list[Row], selection: Selection) -> Table:
    """The table of a file, with its column of times if it has one."""
    if not any(is_number(cell) for row in rows for cell in row.cells):
        raise DataError(
            advice(
                "the file holds no numbers: ",
                "give a table with a column of dates and a column of values, or pass "
                "`delimiter` if it has an unusual one",
            )
        )
    rows = with_years_filled(rows)
    sample = _sample(rows)
    down, time = find_time_column(sample, selection), selection.time
    if time is None and (at := _header_across(rows, down)) is not None:
        titles = _text(rows[:at])
        return Table(*read_across(rows, at, selection.series), titles, True, titles)
    header, body = _undated(rows) if down is None else _dated(rows, down.position, time)
    above = [row for row in rows[:_SAMPLE_ROWS] if row.line < body[0].line]
    columns, notes = headed_columns(header, body, above), _text(above)
    titles = _text([row for row in above if sum(map(bool, row.cells)) == 1 and row != header])
    if down is None:
        return Table(None, columns, notes, titles=titles)
    times = columns[down.position]
    _check_one_block(times, columns)
    bare = {cell: as_time(cell) or cell for cell in set(times.cells)}
    return Table(
        Column(times.name, [bare[cell] for cell in times.cells], times.lines, times.position),
        [column for column in columns if column is not times],
        notes,
        titles=titles,
    )


def _sample(rows: list[Row]) -> list[Row]:
    """The first rows, and some from all over: a long file may dwell on its first date."""
    count = max(20, min(_SAMPLE_ROWS, _SAMPLE_CELLS // len(rows[len(rows) // 2].cells)))
    return rows[:count] + rows[count :: max(1, 5 * len(rows) // count)]


def _text(rows: list[Row]) -> str:
    return "\n".join(" ".join(row.cells) for row in rows)


def _header_across(rows: list[Row], down: TimeColumn | None) -> int | None:
    """Which row holds the times, if they run across."""
    found = [times_in(row) for row in rows[:50]]
    at = max(range(len(found)), key=lambda i: len(found[i]))
    if len(found[at]) < 2 or at == len(rows) - 1:
        return None
    if is_numbered(rows[at]) and (is_number(rows[at + 1].cells[0]) or (down and down.times)):
        return None
    if down is None or (len(found[at]) > len(down.times) and not (down.headed and down.distinct)):
        return at
    # Years in a column may be mere notes on the series, such as when each was last measured.
    under = [row.cell(i) for row in rows[at + 1 : at + 20] for i in found[at]]
    values = sum(is_number(cell) and not as_time(cell) for cell in under)
    doubtful = (
        not down.headed and down.line > rows[at].line and not (down.position == 0 and down.distinct)
    )
    return at if doubtful and 2 * values > sum(map(is_number, under)) else None


def _dated(rows: list[Row], position: int, time: str | None) -> tuple[Row | None, list[Row]]:
    """The header and the rows of data of a table with a column of times."""
    labels = {row.cell(position) for row in rows}
    times = set(filter(as_time, labels))
    steps = set(filter(is_number, labels - times))
    widths = {len(label) for label in times if len(label) > 4 and label.isdecimal()}
    times |= (
        steps
        if len(steps) > len(times)
        else {s for s in steps if len(s) in widths or s[:4] in times}
    )

    def has_values(row: Row) -> bool:
        return any(is_number(cell) for i, cell in enumerate(row.cells) if i != position)

    timed = [i for i, row in enumerate(rows) if row.cell(position) in times and has_values(row)]
    if not timed:
        example = next((row for row in rows[1:] if has_values(row)), None)
        if example is None:
            raise DataError("the file has dates but no numbers beside them: check its delimiter")
        raise not_a_date(example, position)
    first, last = timed[0], timed[-1]

    def continues(row: Row, neighbour: Row) -> bool:
        adjacent = abs(row.line - neighbour.line) == 1
        return row.cell(position) in times and (adjacent or len(row.cells) > 1)

    while first > 0 and continues(rows[first - 1], rows[first]):
        first -= 1
    while last + 1 < len(rows) and continues(rows[last + 1], rows[last]):
        last += 1

    header = find_header(rows[:first], position, time)
    body, left_out = [], []
    for i, row in enumerate(rows):
        label, inside = row.cell(position), first <= i <= last
        if header is not None and (row.line <= header.line or row.cells == header.cells):
            continue
        if inside and label in times:
            body.append(row)
        elif row.cells[0].startswith("#") or (i < first and is_units(row, position)):
            continue
        elif has_values(row) and any(map(is_summary, (label, row.cells[0]))):
            left_out.append(f"line {row.line} ({quoted(label)}) is a summary")
        elif inside and _is_another_header(row, rows[i - 1]):
            raise several_tables(row.line)
        elif inside:
            if has_values(row) or sum(not is_missing(cell) for cell in row.cells) > 1:
                raise not_a_date(row, position)
        elif has_values(row) and _resembles_data(row, position, rows[first]):
            raise not_a_date(row, position)
        elif has_values(row) and ":" not in label and (header is not None or i > last):
            left_out.append(f"line {row.line} ({quoted(label)}) has no date")
    if left_out:
        warn(f"some lines are left out: {listing(left_out, len(left_out))}", DataNotice)
    return header, body


def _is_another_header(row: Row, previous: Row) -> bool:
    apart = row.line > previous.line + 1 or len(previous.cells) == 1
    worded = len(row.cells) > 1 and not any(is_number(c) or is_date(c) for c in row.cells)
    return worded and (apart or any(map(is_time_heading, row.cells)))


def _resembles_data(row: Row, position: int, model: Row) -> bool:
    """Whether a row at the edge of the table has a faulty date, rather than being a note."""
    label = row.cell(position)
    numeric = [i for i, cell in enumerate(model.cells) if i != position and is_number(cell)]
    fits = all(is_number(row.cell(i)) or is_missing(row.cell(i)) for i in numeric)
    digits = sum(map(str.isdigit, label))
    return fits and (is_missing(label) or 4 * digits >= len(label))


def _check_one_block(times: Column, columns: list[Column]) -> None:
    """Refuse values that follow a column of times of their own."""

    def holds(column: Column, test: Callable[[str], object]) -> bool:
        cells = [cell for cell in column.cells[:50] if cell]
        return 2 * sum(map(bool, map(test, cells))) > len(cells)

    def kind(name: str | None) -> object:
        plainly = [word for word in words(re.sub(r"\d", "", name or "")) if len(word) > 1]
        return heading_span(name) if is_time_heading(" ".join(plainly)) else plainly

    for before, column, after in zip(columns, columns[1:], columns[2:], strict=False):
        pair = sorted((times.position, column.position))
        alike = (times.name or holds(column, is_date)) and kind(column.name) == kind(times.name)
        if (
            (alike or not (before.name or any(before.cells)))
            and holds(column, as_time)
            and any(
                cell and cell != time for cell, time in zip(column.cells, times.cells, strict=True)
            )
            and any(holds(c, is_number) for c in columns[pair[0] + 1 : pair[1]])
            and holds(after, is_number)
        ):
            raise side_by_side(column.lines[0])


def _undated(rows: list[Row]) -> tuple[Row | None, list[Row]]:
    """The header and the rows of data of a table without times."""
    numeric = [i for i, row in enumerate(rows) if any(map(is_number, row.cells))]
    first, last = numeric[0], numeric[-1]

    def is_data(row: Row) -> bool:
        return all(is_missing(cell) or _FAULTY_VALUE.fullmatch(cell) for cell in row.cells)

    top = 0
    if rows[first].cells == ["", *map(str, range(len(rows[first].cells) - 1))] and first < last:
        top = first = first + 1
    while first > top and is_data(rows[first - 1]):
        first -= 1
    while last + 1 < len(rows) and is_data(rows[last + 1]):
        last += 1
    body = rows[first : last + 1]
    for previous, row in pairwise(body):
        if _is_another_header(row, previous) and not all(map(is_missing, row.cells)):
            raise several_tables(row.line)
    if (
        first > 1
        and is_units(rows[first - 1], None)
        and len(rows[first - 2].cells) >= len(body[0].cells) > 1
    ):
        first -= 1
    if all(len(row.cells) == 1 for row in body):
        body = _with_blank_lines(body)
    return (rows[first - 1] if first else None), body


def _with_blank_lines(body: list[Row]) -> list[Row]:
    """In a lone column, an empty line is how a spreadsheet saves a missing value."""
    steps = {after.line - before.line for before, after in pairwise(body)}
    if 1 not in steps or steps == {1}:
        return body
    lines = range(body[0].line, body[-1].line + 1)
    check_size(len(lines))
    blank = counted(len(lines) - len(body), "blank line")
    warn(f"the values have no dates, so {blank} among them will count as missing", DataNotice)
    by_line = {row.line: row for row in body}
    return [by_line.get(line, Row(line, [])) for line in lines]
