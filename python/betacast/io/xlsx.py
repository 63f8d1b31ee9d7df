"""What calamine does not tell of an xlsx sheet: its size, percent formats, errors and formulas.

Only these few elements are looked at, so styles, validations and other parts that a strict parser
would reject cannot get in the way. Namespaces are ignored, since Strict Open XML has its own.
"""

import io
import posixpath
import re
import zipfile
from collections.abc import Callable
from decimal import Decimal
from functools import cache
from typing import Any, NamedTuple
from xml.parsers import expat

from betacast.io.cells import Stored, as_text, check_cells

# Quoted and escaped text; then padding, filling, and codes for colours, conditions and locales.
_LITERAL = re.compile(r'"[^"]*"|\\.')
_UNSEEN = re.compile(rf"({_LITERAL.pattern})|[_*].|\[[^\]]*\]")
_BOOK = "xl/workbook.xml"
_EXTENSION = re.compile(rb"<x1\d\w*:workbookPr\b[^<>]*/>")
_BUILT_IN = dict.fromkeys(("9", "10", "67", "68"), "0%")

Place = tuple[int, int]
"""A cell's row and column, from 1."""


class Survey(NamedTuple):
    """The cells of a sheet that their values alone would misrepresent."""

    percent: dict[Place, bool]
    """Those shown with a percent sign, and whether the format also multiplies them by 100."""
    errors: dict[Place, str]
    uncomputed: dict[Place, str]
    """Formulas without a result, with their names."""

    def shown(self, place: Place, value: object) -> str:
        """A cell in the unit in which its format shows it."""
        if place not in self.percent or type(value) not in (int, float):
            return self.errors.get(place) or as_text(value)
        if self.percent[place]:
            return Stored(f"{Decimal(repr(value)).scaleb(2):f}%")
        return Stored(as_text(value) + "%")


def with_plain_epoch(content: bytes) -> bytes:
    """A workbook that counts days from 1904, without the extension that hides it from calamine."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if not any(a.get("date1904") in ("1", "true") for _, a in _elements(archive, _BOOK)):
            return content
        with zipfile.ZipFile(plain := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, True, 1) as copy:
            for name in archive.namelist():
                part = archive.read(name)
                copy.writestr(name, _EXTENSION.sub(b"", part) if name == _BOOK else part)
    return plain.getvalue()


def survey(archive: zipfile.ZipFile, title: str) -> Survey:
    """Go through a sheet, and refuse it if it is too large: calamine would allocate it whole."""
    book = _elements(archive, _BOOK)
    link = next(a["id"] for tag, a in book if tag == "sheet" and a["name"] == title)
    links = _elements(archive, "xl/_rels/workbook.xml.rels")
    target = next(a["Target"] for _, a in links if a.get("Id") == link)
    percent_styles, found = _percent_styles(archive), Survey({}, {}, {})
    formulas: dict[Place, tuple[str, str | None]] = {}
    row = column = width = height = 0
    cell: dict[str, str] = {}

    def start(name: str, attributes: dict[str, str]) -> None:
        nonlocal row, column, width, height, cell
        tag, parser.CharacterDataHandler = _local(name), None
        if tag == "row":
            row, column = int(attributes.get("r", row + 1)), 0
        elif tag == "c":
            cell, letters = attributes, attributes.get("r", "").rstrip("0123456789")
            column = _column_number(letters) if letters else column + 1
            row = int(cell["r"][len(letters) :]) if letters else row
        elif tag == "f" and cell:
            formulas[row, column] = cell.get("r", f"R{row}C{column}"), None
        elif tag in ("v", "is") and cell:
            if row > height or column > width:
                height, width = max(row, height), max(column, width)
                check_cells(height * width, height)
            if (scales := percent_styles.get(cell.get("s", "0"))) is not None:
                found.percent[row, column] = scales
            if cell.get("t") in ("str", "inlineStr"):
                formulas.pop((row, column), None)
            elif cell.get("t") == "e" or (row, column) in formulas:
                parser.CharacterDataHandler = result
        else:
            cell = cell if tag in ("t", "r") else {}

    def result(text: str) -> None:
        if not text.strip():
            return
        if cell.get("t") == "e":
            found.errors[row, column] = text
        if (row, column) in formulas:
            formulas[row, column] = formulas[row, column][0], text.strip()

    parser = _parser(start)
    with archive.open(_member(archive, posixpath.join("/xl", target)) or target) as stream:
        parser.ParseFile(stream)
    # XlsxWriter stores 0 for every formula, and asks for all to be computed on opening.
    stale = any(a.get("fullCalcOnLoad") in ("1", "true") for _, a in book)
    absent = (None, "0") if stale and {v for _, v in formulas.values()} <= {None, "0"} else (None,)
    found.uncomputed.update({at: name for at, (name, value) in formulas.items() if value in absent})
    return found


def _percent_styles(archive: zipfile.ZipFile) -> dict[str, bool]:
    """The styles that show a percent sign, and whether each multiplies by 100."""
    formats, styles, section = dict(_BUILT_IN), [], ""
    for tag, attributes in _elements(archive, "xl/styles.xml"):
        if tag in ("numFmts", "cellStyleXfs", "cellXfs", "dxfs"):
            section = tag
        elif (section, tag) == ("numFmts", "numFmt"):
            formats[attributes["numFmtId"]] = attributes.get("formatCode", "")
        elif (section, tag) == ("cellXfs", "xf"):
            styles.append(attributes.get("numFmtId", "0"))
    seen = [_UNSEEN.sub(r"\1", formats.get(style, "")) for style in styles]
    return {str(i): "%" in _LITERAL.sub("", form) for i, form in enumerate(seen) if "%" in form}


def _elements(archive: zipfile.ZipFile, path: str) -> list[tuple[str, dict[str, str]]]:
    """The tags and attributes of a part, if the workbook has it."""
    found = []

    def start(name: str, attributes: dict[str, str]) -> None:
        found.append((_local(name), {_local(key): value for key, value in attributes.items()}))
        check_cells(0, 5 * len(found))

    if member := _member(archive, path):
        with archive.open(member) as stream:
            _parser(start).ParseFile(stream)
    return found


def _member(archive: zipfile.ZipFile, path: str) -> str | None:
    """Some programs write the names of parts in another case, or with backslashes."""
    path = posixpath.normpath(path).lstrip("/").lower()
    return next((n for n in archive.namelist() if n.replace("\\", "/").lower() == path), None)


def _parser(start: Callable[[str, dict[str, str]], None]) -> Any:
    parser = expat.ParserCreate()
    parser.StartElementHandler, parser.buffer_text = start, True
    return parser


def _local(name: str) -> str:
    return name.rpartition(":")[2]


@cache
def _column_number(letters: str) -> int:
    return sum((ord(c) - 64) * 26**i for i, c in enumerate(reversed(letters.upper()[:4])))
