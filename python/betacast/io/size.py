"""Refusing a table that is too large before its cells are read, which would take minutes."""

import warnings
from itertools import islice

from betacast.data.limits import MAX_TIMES, MAX_VALUES
from betacast.errors import DataError, DataNotice
from betacast.io import roles
from betacast.io.cells import Grid, Row, as_text, as_time, is_number, tidy_rows
from betacast.io.selection import Selection
from betacast.io.table import find_table
from betacast.io.times import with_whole_times

_HEAD_ROWS, _HEAD_CELLS = 100, 3_000
_FOOTNOTES = 200


def check_early(grid: Grid, selection: Selection) -> None:
    """Learn the layout from the first rows, and then count only the times."""
    if (scan := grid.scan) is None or (grid.height <= MAX_TIMES and grid.size <= MAX_VALUES):
        return
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DataNotice)
            found = find_table(_head(grid), selection)
            table = with_whole_times(found, selection)
            values = table.columns if table.across else roles.value_columns(table.columns, None)
    except DataError:
        return  # The full reading names the fault.
    times = found.times
    if times is not None and found.across:
        positions, width, repeats = [times.position], len(times.cells), True
    else:
        width, repeats = len(selection.wanted or values), times is None or selection.irregular
        # Only a further column could tell apart the rows of one time.
        repeats |= len(found.columns) == 1
        left = {column.position for column in table.columns}
        parts = [column.position for column in found.columns if column.position not in left]
        positions = [values[0].position] if times is None else [times.position, *parts]
    limit = MAX_VALUES // width if found.across else min(MAX_TIMES, MAX_VALUES // width)

    def counted(lines: int) -> int:
        """The rows of data among so many lines, with those of one time as one."""
        rows = scan(positions, values[0].lines[0], lines)
        rows = rows if repeats else rows.drop_duplicates()
        last = (as_text(cell).strip() for cell in rows.iloc[-_FOOTNOTES:, 0])
        return len(rows) - sum(not (is_number(cell) or as_time(cell)) for cell in last)

    enough = limit + 1 + _FOOTNOTES
    try:
        too_many = counted(enough) > limit or (
            grid.height > enough and counted(grid.height) > limit
        )
    except ValueError:
        return
    if too_many:
        excess = f"{MAX_TIMES:,} times" if limit == MAX_TIMES else f"{MAX_VALUES:,} values"
        raise DataError(
            f"the file is over the limit of {excess}: use a part of it, or a coarser frequency"
        )


def _head(grid: Grid) -> list[Row]:
    head, cells = [], 0
    for row in islice(tidy_rows(grid.records()), _HEAD_ROWS):
        head.append(row)
        cells += len(row.cells)
        if cells > _HEAD_CELLS and len(head) > 5:
            break
    return head
