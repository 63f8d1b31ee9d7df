"""A sheet of a workbook as rows of cells. calamine reads the values of xlsx, xls and ods."""

import io
import zipfile
from collections.abc import Callable, Iterable, Mapping
from functools import cache
from itertools import islice
from typing import Any
from xml.parsers import expat

from betacast._util.extras import require
from betacast.errors import DataError
from betacast.io import xlsx
from betacast.io.cells import as_text, check_cells, is_number, is_summary
from betacast.wording import advice, quoted, quoted_list

Records = list[tuple[int, list[str]]]


def xlsx_records(content: bytes, sheet: str | int | None) -> Records:
    """The lines of the chosen sheet of an xlsx workbook."""
    book, visible = _opened(xlsx.with_plain_epoch(content))
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        survey = cache(lambda title: xlsx.survey(archive, title))

        def lines(title: str) -> Iterable[list[str]]:
            shown = survey(title).shown
            return (
                [shown((line, at), value) for at, value in enumerate(row, 1)]
                for line, row in enumerate(_values(book, title), 1)
            )

        title = _choose(visible, sheet, lines)
        records = list(enumerate(lines(title), 1))
    for (line, _), name in survey(title).uncomputed.items():
        cells = records[line - 1][1] if line <= len(records) else []
        if not is_summary(next(filter(None, cells), "")):
            raise DataError(
                f"the formula in cell {name} has never been computed: "
                "open the workbook in a spreadsheet program, and save it"
            )
    return records


def other_records(content: bytes, sheet: str | int | None) -> Records:
    """The lines of the chosen sheet of an xls or ods workbook."""
    book, visible = _opened(content)

    def lines(title: str) -> Iterable[list[str]]:
        return (list(map(as_text, row)) for row in _values(book, title))

    return list(enumerate(lines(_choose(visible, sheet, lines)), 1))


def _opened(content: bytes) -> tuple[Any, dict[str, bool]]:
    """A workbook, and whether each of its sheets of cells is visible."""
    calamine = require("python_calamine", extra="excel")
    try:
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
    except calamine.PasswordError:
        raise DataError("the workbook has a password: save it without one") from None
    sheets = [s for s in book.sheets_metadata if s.typ == calamine.SheetTypeEnum.WorkSheet]
    if not sheets:
        raise DataError("the workbook has no sheet of cells: give a table of dates and values")
    return book, {s.name: s.visible == calamine.SheetVisibleEnum.Visible for s in sheets}


def _values(book: Any, title: str) -> Any:
    cells = book.get_sheet_by_name(title)
    check_cells(cells.total_height * cells.total_width, cells.total_height)
    return cells.to_python(skip_empty_area=False)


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
    if len(titles) == 1:
        return titles[0]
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
