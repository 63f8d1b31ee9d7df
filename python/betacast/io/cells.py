"""What a cell of a file holds: a number, a time, a mark for a missing value, or text."""

import datetime
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import NamedTuple

import pandas as pd

from betacast.data.limits import MAX_TIMES, MAX_VALUES
from betacast.data.times.spellings import is_date
from betacast.errors import DataError
from betacast.wording import listing, quoted

# A long file spends several cells on each value.
MAX_CELLS = 3 * MAX_VALUES

_MISSING = frozenset(
    ("", ".", "..", "...", "…", "-", "--", "---", "\u2013", "\u2014", "\u2212", ":", "?", "\\n")
) | {"na", "n/a", "n.a.", "n.a", "n.d.", "nd", "(na)", "<na>", "#n/a", "#na", "#nv", "nan"}
_MISSING |= {"null", "none", "missing"}
# Statistical offices mark breaks, estimates and provisional or revised figures. Not among the
# flags are the multipliers (5 k, 5 M, 5 bn) and the months (2020 dec).
_ONE_FLAG = (
    r"\*{1,3}|[†‡¹²³ᵉᵖʳ]| ?[(\[](?:[a-zA-Z]{1,3}|\d\d?|[nN]ote \d+)[)\]]| ?[@|][A-Z]{1,2}"
    r"| (?!dec|de[sz]|feb|sep|[bm]n|pm)[b-fimnprsuz]{2,4}| (?i:(?![km])[a-z]|[bdepru]{2,3})"
    r"|[prPRE]|(?:(?<=[.,]\d)|(?<=[.,]\d\d))[A-Fbesu]"
)
_FLAG = re.compile(rf"(?:{_ONE_FLAG}){{1,2}}$")
# They also say why a value is missing: withheld, too unreliable, not applicable.
_WITHHELD = re.compile(
    rf"(?:[-:/]|\.+)(?:{_ONE_FLAG}| ?[a-z]{{1,3}}){{1,2}}|(?:{_ONE_FLAG})(?<![prPRE])|[/#]"
    r"|(?i:[cfsxz]|n\.?[rpcs]\.?|n/d|suppressed|confidential|not (?:available|applicable)|no data)"
)
NUMBERS = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{groups} '\u2019]\d{{3}})+)"
        rf"(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eE][-+]?\d{1,3})?",
        re.ASCII,
    )
    for mark, groups in (".,", ",.")
}
PLAIN_NUMBER = re.compile(r"-?\d+(?:\.\d+)?", re.ASCII)
_YEAR_CODE = re.compile(r"(?:1[5-9]|2[0-2])\d\d(?:(?:0[1-9]|1[0-2])(?:[0-3]\d)?|\.0)?", re.ASCII)
_SUMMARY = re.compile(r"(?:grand |sub)?(?:totals?|sum|summe|average|avg|mean|median)\b", re.I)
_SIGNS = str.maketrans("\u2212\u2013\uff05", "--%")
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\x1a"))


class Stored(str):
    """A number that a workbook stores as a number, so that its decimal mark is a point."""

    __slots__ = ()


class Marked(str):
    """Text that the user has declared a mark for a missing value."""

    __slots__ = ()


class Row(NamedTuple):
    """A line of a file that is not blank, without its trailing empty cells."""

    line: int
    cells: list[str]

    def cell(self, column: int) -> str:
        """The cell of a column; empty beyond the end of the row."""
        return self.cells[column] if column < len(self.cells) else ""


class Grid(NamedTuple):
    """What a container holds."""

    records: Callable[[], Iterable[tuple[int, list[str]]]]
    """Goes through the numbered lines, from the start."""
    delimiter: str | None = None
    height: int = 0
    """The number of lines, or more; 0 if only reading them all would tell."""
    size: int = 0
    """Likewise for cells."""
    scan: Callable[[list[int], int, int], pd.DataFrame] | None = None
    """The raw cells at some positions, from some line on, for some number of lines. It is fast."""


@dataclass(frozen=True)
class Column:
    """Cells under one heading, with the line of each."""

    name: str | None
    cells: list[str]
    lines: list[int]
    position: int = 0
    """Where in its lines the column is."""
    labels: tuple[str, ...] = ()
    """If the series is a row of the file, what its first cells say of it; else its headings."""
    unit: str = ""
    """What stands over and under its heading."""

    def at(self, rows: Iterable[int]) -> "Column":
        """The column with only these rows."""
        rows = list(rows)
        return replace(
            self, cells=[self.cells[r] for r in rows], lines=[self.lines[r] for r in rows]
        )

    def cite(self, rows: list[int]) -> str:
        """Some of the cells and their lines, for a message."""
        cited = (f"{quoted(self.cells[row])} on line {self.lines[row]}" for row in rows)
        return listing(cited, len(rows))

    @property
    def title(self) -> str:
        """The column, for a message."""
        return "the file" if self.name is None else f"column {quoted(self.name)}"


@dataclass(frozen=True)
class Table:
    """The columns of a file, without what stands around them."""

    times: Column | None
    columns: list[Column]
    notes: str
    """The titles and the headings."""
    across: bool = False
    """Whether the columns are rows in the file."""
    titles: str = ""
    """What is said above the table of all its columns."""


def check_cells(cells: int, lines: int) -> None:
    """Refuse a file that no table within the limits could fill."""
    if cells > MAX_CELLS:
        raise DataError(f"the file has more than {MAX_CELLS:,} cells: use a part of it")
    if lines > MAX_VALUES + MAX_TIMES:
        raise DataError(
            f"the file has more than {MAX_VALUES + MAX_TIMES:,} lines: use a part of it"
        )


def tidy_rows(
    records: Iterable[tuple[int, list[str]]], marks: frozenset[str] = frozenset()
) -> Iterator[Row]:
    """Trim the cells, drop blank rows, and stop at a table that is too large."""
    total = 0
    for line, raw in records:
        total += len(raw)
        check_cells(total, line)
        cells = [_tidy(cell) for cell in raw]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield Row(line, [Marked(c) if c in marks else c for c in cells] if marks else cells)


def as_text(value: object) -> str:
    """A value of a container that knows types, as a cell."""
    match value:
        case None:
            return ""
        case str():
            return value
        case bytes():
            return value.decode("utf-8", "replace")
        case bool():
            return str(value)
        case int() | float() | Decimal():
            return Stored(str(value).removesuffix(".0"))
        case datetime.datetime():
            # A workbook counts in fractions of days, which leaves a residue of microseconds.
            return (
                (value + datetime.timedelta(microseconds=500))
                .isoformat(timespec="milliseconds")
                .removesuffix(".000")
                .removesuffix("T00:00:00")
            )
    return str(value)


def is_blank(cell: str) -> bool:
    """Whether a cell is empty, or says so in a way that needs no notice."""
    return cell.lower() in _MISSING or isinstance(cell, Marked)


def is_missing(cell: str) -> bool:
    """Whether a cell is blank, or has a flag in place of its value."""
    return is_blank(cell) or bool(_WITHHELD.fullmatch(cell))


def level(cell: str) -> str | None:
    """A cell of a text column; None if it is blank. There, "none" is a level like any other."""
    is_word = cell.lower() == "none" and not isinstance(cell, Marked)
    return None if is_blank(cell) and not is_word else str(cell)


def is_number(cell: str) -> bool:
    """Whether a cell is a number with either decimal mark."""
    if PLAIN_NUMBER.fullmatch(cell):
        return True
    digits = bare_number(cell)
    return any(spelling.fullmatch(digits) for spelling in NUMBERS.values())


def is_summary(cell: str) -> bool:
    """Whether a label announces a total or an average."""
    return bool(_SUMMARY.match(cell))


def is_year_code(cell: str) -> bool:
    """Whether a cell is a number such as 2020, 202003 or 20200331."""
    return bool(_YEAR_CODE.fullmatch(cell))


def as_time(cell: str) -> str | None:
    """A cell without its flag, if it is a date or may be a year."""
    if is_year_code(cell) or is_date(cell):
        return cell
    bare = _FLAG.sub("", cell)
    return bare if bare != cell and (is_year_code(bare) or is_date(bare)) else None


def has_flag(cell: str) -> bool:
    """Whether a flag follows a number."""
    return bool(_FLAG.search(cell))


def has_percent(cell: str) -> bool:
    """Whether a number has a percent sign."""
    return "%" in cell.translate(_SIGNS)


def bare_number(cell: str) -> str:
    """A cell without its flag and percent sign, and with a plain minus."""
    text = _FLAG.sub("", cell).translate(_SIGNS)
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1]
    text = text.removesuffix("%") if text.endswith("%") else text.removeprefix("%")
    return text.strip()


def _tidy(cell: str) -> str:
    if isinstance(cell, Stored):
        return cell
    if not (cell.isascii() and cell.isprintable()):
        cell = unicodedata.normalize("NFC", cell.translate(_INVISIBLE))
    cell = " ".join(cell.split())
    # The ways in which people keep a spreadsheet from reformatting a cell.
    if cell.startswith('="') and cell.endswith('"'):
        return cell[2:-1]
    if cell.startswith("'") and cell.endswith("'"):
        return cell[1:-1]
    return cell[1:] if cell[:1] == "'" and cell[1:2].isdigit() else cell
