"""The names of a table's columns, among titles, units and other rows of description."""

import re
from collections import Counter

from betacast.data.limits import check_size
from betacast.data.times.spellings import is_date
from betacast.data.times.vocabulary import is_time_heading, plain
from betacast.errors import DataError
from betacast.io.cells import Column, Row, is_missing, is_number

_UNIT = re.compile(
    r"[(\[].*[)\]]|(?:in |en |em )?(?:%.{0,3}|per ?cent(?:age)?|pct|prozent|pourcentage|porcentaje"
    r"|anzahl|number|nombre|count|persons|thousands?|millions?|1[ ,.]?000|'?000s?|\d{4} ?= ?100)"
)
# The first cell of a row that describes the series without naming it.
_DESCRIPTION = re.compile(
    r"\b(?:(?:pre)?units?|unite|einheit|dimension|multiplier|scale|frequency"
    r"|release|source|notes?|updated?|mise a jour|stand)\b"
)


def is_units(row: Row, position: int | None) -> bool:
    """Whether a row gives the unit of each column."""
    cells = [plain(cell) for i, cell in enumerate(row.cells) if cell and i != position]
    return bool(cells) and all(map(_UNIT.fullmatch, cells))


def find_header(above: list[Row], position: int, time: str | None) -> Row | None:
    """The row of headings among the rows above a table that has its times at `position`."""

    def names(row: Row) -> list[str]:
        return [cell for i, cell in enumerate(row.cells) if cell and i != position]

    def label(row: Row) -> str:
        return row.cell(position).lstrip("# ")

    def is_heading(row: Row) -> bool:
        # pandas heads unnamed columns 0, 1, 2.
        numbered = row.cells[1:] == [str(i) for i in range(len(row.cells) - 1)]
        worded = not is_missing(label(row)) and not any(map(str.isdigit, label(row)))
        return worded or numbered or not any(map(is_number, names(row)))

    def merit(row: Row) -> tuple[int, bool, bool, bool]:
        describes = is_units(row, position) or bool(_DESCRIPTION.search(plain(label(row))))
        worded = not all(is_date(cell) or is_number(cell) for cell in names(row))
        width = len(names(row)) + bool(label(row) and not describes)
        return width, not describes, worded, len(set(names(row))) == len(names(row))

    candidates = [row for row in reversed(above) if names(row)]
    headed = (row for row in candidates if label(row) == time or is_time_heading(label(row)))
    header = next(headed, None) or max(filter(is_heading, candidates), key=merit, default=None)
    return header and _completed(header, candidates[::-1], position)


def _completed(header: Row, rows: list[Row], position: int) -> Row:
    """A header whose names repeat or have gaps, joined with the row under or over it."""
    at = rows.index(header)
    for other in (*rows[at + 1 : at + 2], *rows[at - 1 : at]):
        upper, lower = (header, other) if other.line > header.line else (other, header)
        places = [i for i in range(position + 1, len(lower.cells)) if lower.cells[i]]
        names = [header.cell(i) for i in places]
        if all(names) and len(set(names)) == len(names):
            continue
        # A merged cell has its text in its first column.
        spread = filled_forward([upper.cell(i) for i in places])
        joined = {
            i: " / ".join(filter(None, (group, lower.cells[i])))
            for i, group in zip(places, spread, strict=True)
        }
        if lower.line == upper.line + 1 and max(Counter(joined.values()).values()) == 1:
            width = max(len(upper.cells), len(lower.cells))
            return Row(lower.line, [joined.get(i, header.cell(i)) for i in range(width)])
    return header


def filled_forward(cells: list[str]) -> list[str]:
    """Cells with each empty one replaced by the last that was not."""
    last = ""
    return [last := cell or last for cell in cells]


def headed_columns(header: Row | None, body: list[Row], above: list[Row]) -> list[Column]:
    """The rows of a table as columns under their headings."""
    width = max(len(row.cells) for row in body)
    if header is not None and len(header.cells) < width:
        for row in body:
            if any(map(is_number, row.cells[len(header.cells) :])):
                raise DataError(
                    f"line {row.line} has {len(row.cells)} cells, but the header on line "
                    f"{header.line} has {len(header.cells)}: give every column a heading, and "
                    "put quotes around numbers with a decimal comma"
                )
    width = max(width, len(header.cells) if header else 0)
    if len(body) * width > 10 * sum(len(row.cells) for row in body):
        check_size(len(body), width)
    names = [header.cell(i) if header else "" for i in range(width)]
    names[0] = names[0].removeprefix("# ")
    lines = [row.line for row in body]
    around = [row for row in above[-10:] if header and len(row.cells) > 1 and row != header]
    return [
        Column(
            name or None,
            [row.cell(i) for row in body],
            lines,
            i,
            labels=tuple(name.split(" / ")),
            unit="\n".join(row.cell(i) for row in around),
        )
        for i, name in enumerate(names)
    ]
