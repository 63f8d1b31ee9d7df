"""A sheet of a workbook as rows of cells.

openpyxl opens xlsx, because it alone tells a cell's format and whether a formula was computed.
calamine opens xls and ods.
"""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import closing
from decimal import Decimal
from itertools import islice
from typing import Any
from xml.parsers import expat

from betacast._util.extras import require
from betacast.errors import DataError
from betacast.io.cells import Stored, as_text, check_cells, is_number
from betacast.wording import advice, quoted, quoted_list

Records = list[tuple[int, list[str]]]

# Quoted and escaped text; then padding, filling, and codes for colours, conditions and locales.
_LITERAL = re.compile(r'"[^"]*"|\\.')
_UNSEEN = re.compile(rf"({_LITERAL.pattern})|[_*].|\[[^\]]*\]")


def xlsx_records(content: bytes, sheet: str | int | None) -> Records:
    """The lines of the chosen sheet of an xlsx workbook."""
    openpyxl = require("openpyxl", extra="excel")

    def opened(*, data_only: bool) -> Any:
        return closing(openpyxl.load_workbook(io.BytesIO(content), True, data_only=data_only))

    with warnings.catch_warnings():
        # They concern styles and extensions, which play no part here.
        warnings.filterwarnings("ignore", module="openpyxl")
        with opened(data_only=True) as book:
            visible = {each.title: each.sheet_state == "visible" for each in book.worksheets}
            title = _choose(visible, sheet, lambda name: _formatted(book[name], set()))
            valueless: set[str] = set()
            records = _numbered(_formatted(book[title], valueless))
        if valueless:
            with opened(data_only=False) as book:
                _check_computed(book[title], valueless)
    return records


def other_records(content: bytes, sheet: str | int | None) -> Records:
    """The lines of the chosen sheet of an xls or ods workbook."""
    calamine = require("python_calamine", extra="excel")
    book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))

    def lines(name: str) -> Iterator[list[str]]:
        cells = book.get_sheet_by_name(name)
        check_cells(cells.total_height * cells.total_width, cells.total_height)
        return (list(map(as_text, row)) for row in cells.to_python(skip_empty_area=False))

    visible = {s.name: s.visible == calamine.SheetVisibleEnum.Visible for s in book.sheets_metadata}
    return _numbered(lines(_choose(visible, sheet, lines)))


def ods_records(content: bytes, sheet: str | int | None) -> Records:
    """The same for ods, once its size is known: a few bytes can repeat a cell without end."""
    row = column = height = width = earlier = 0

    def element(name: str, attributes: dict[str, str]) -> None:
        nonlocal row, column, height, width, earlier
        if name == "table:table":
            row, height, width, earlier = 0, 0, 0, earlier + height * width
        elif name == "table:table-row":
            row, column = row + int(attributes.get("table:number-rows-repeated", 1)), 0
        elif name.endswith("table-cell"):
            column += int(attributes.get("table:number-columns-repeated", 1))
            if any(key.startswith("office:") or key == "table:formula" for key in attributes):
                height, width = row, max(width, column)
                check_cells(earlier + height * width, height)

    parser = expat.ParserCreate()
    parser.StartElementHandler = element
    with zipfile.ZipFile(io.BytesIO(content)) as archive, archive.open("content.xml") as stream:
        parser.ParseFile(stream)
    return other_records(content, sheet)


def _numbered(lines: Iterable[list[str]]) -> Records:
    records, total = [], 0
    for line, cells in enumerate(lines, 1):
        total += len(cells)
        check_cells(total, line)
        records.append((line, cells))
    return records


def _choose(
    visible: Mapping[str, bool],
    wanted: str | int | None,
    lines: Callable[[str], Iterable[list[str]]],
) -> str:
    """The sheet that was asked for, or else the only one with a table of numbers."""
    titles = list(visible)
    if wanted in titles:
        return str(wanted)
    if wanted is not None:
        if str(wanted).isdecimal() and int(wanted) < len(titles):
            return titles[int(wanted)]
        raise DataError(f"the workbook has no sheet {quoted(wanted)}: it has {quoted_list(titles)}")
    figures = {
        title: sum(is_number(cell) for cells in islice(lines(title), 1000) for cell in cells)
        for title in [title for title in titles if visible[title]] or titles
    }
    if len(tables := [title for title, count in figures.items() if count >= 3]) > 1:
        raise DataError(
            advice(
                f"several sheets hold data ({quoted_list(tables)}): ", "pass `sheet` to choose one"
            )
        )
    return max(figures, key=figures.__getitem__)


def _formatted(sheet: Any, valueless: set[str]) -> Iterator[list[str]]:
    """The sheet's lines. Cells that exist but have no value are added to `valueless`."""
    sheet.reset_dimensions()  # Many programs state them wrongly.
    for cells in sheet.iter_rows():
        valueless.update(
            cell.coordinate
            for cell in cells
            if cell.value is None and cell.data_type == "n" and hasattr(cell, "coordinate")
        )
        yield [_shown(cell.value, cell.number_format or "") for cell in cells]


def _check_computed(sheet: Any, valueless: set[str]) -> None:
    sheet.reset_dimensions()
    for cells in sheet.iter_rows():
        for cell in cells:
            if cell.data_type == "f" and cell.coordinate in valueless:
                raise DataError(
                    f"the formula in cell {cell.coordinate} has never been computed: "
                    "open the workbook in a spreadsheet program, and save it"
                )


def _shown(value: object, number_format: str) -> str:
    """A cell in the unit in which its format shows it."""
    if type(value) not in (int, float) or "%" not in number_format:
        return as_text(value)
    seen = _UNSEEN.sub(r"\1", number_format)
    if "%" in _LITERAL.sub("", seen):
        return Stored(f"{Decimal(repr(value)) * 100:f}%")
    return Stored(as_text(value) + "%" * ("%" in seen))
