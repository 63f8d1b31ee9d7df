"""Delimited text as rows of cells: the encoding and the delimiter."""

import codecs
import csv
import io
import re
import threading
from collections.abc import Iterator
from itertools import islice

import numpy as np
import pandas as pd

from betacast.data.times.spellings import is_date
from betacast.errors import DataError, DataNotice, warn
from betacast.io.cells import Grid, check_cells, is_blank, is_number, tidy_rows
from betacast.wording import advice

# UTF-32 comes first, because its mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_CODE_PAGES = [f"cp{page}" for page in (1252, 1250, 1251, 1253, 1254, 1255, 1256, 1257, 932, 949)]
_CODE_PAGES += ["gb18030", "cp950", "cp874"]
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t]*(?=[\r\n])', re.I)
_CONTROLS = [chr(code) for code in (*range(0x09), *range(0x0E, 0x1A))]
_COMMA_NUMBER = re.compile(r"-?\d+(?:,\d+)?%?", re.ASCII)
# No text that is read holds it, so each line becomes one cell.
_NO_DELIMITER = "\x01"
_SAMPLE_ROWS, _SAMPLE_CHARACTERS = 200, 50_000
_BLOCK = 2**18
_FIRST_LINES = re.compile(r"(?:[^\r\n]*[\r\n]+){1,6}")
_FIELD_LIMIT = threading.Lock()


def text_grid(text: str, delimiter: str | None) -> Grid:
    """The lines of delimited text."""
    _check_is_text(text[:_SAMPLE_CHARACTERS])
    if declared := _DECLARED.match(text):
        text, delimiter = text[declared.end() :], delimiter or declared[1]
    first = _FIRST_LINES.match(text, 0, 40 * _SAMPLE_CHARACTERS)
    mark = delimiter or _delimiter(text[: max(_SAMPLE_CHARACTERS, first.end() if first else 0)])
    content = text.encode("utf-8", "replace")
    height, size = _measure(content, mark)
    _check_is_text(text)

    def scan(positions: list[int], line: int, count: int) -> pd.DataFrame:
        return pd.read_csv(
            io.BytesIO(content),
            sep=mark,
            skipinitialspace=True,
            skiprows=line - 1,
            nrows=count,
            names=range(max(positions) + 1),
            usecols=positions,
            index_col=False,
            dtype="S48",  # Bytes are made several times faster than text.
            na_filter=False,
        )

    return Grid(lambda: _split(content, mark), mark, height, size, scan if mark.isascii() else None)


def decode(content: bytes, encoding: str | None) -> str:
    """The text of a file, without a byte-order mark or padding."""
    return _decode(content, encoding).rstrip("\0").lstrip("\ufeff")


def _measure(content: bytes, delimiter: str) -> tuple[int, int]:
    """The numbers of lines and of cells, which must be within the limits."""
    newline, lines, cells, quoted = ord("\n" if b"\n" in content else "\r"), 0, 0, False
    for start in range(0, len(content), _BLOCK):
        block = np.frombuffer(piece := content[start : start + _BLOCK], np.uint8)
        marks = block == delimiter.encode()[-1]
        if quoted or b'"' in piece:
            inside = np.logical_xor.accumulate(block == ord('"')) ^ quoted
            marks, quoted = marks & ~inside, inside[-1]
        lines += int(np.count_nonzero(block == newline))
        cells += int(np.count_nonzero(marks))
        # A run of spaces is one delimiter.
        check_cells(lines + cells * (delimiter != " "), lines)
    return lines + 1, lines + 1 + cells


def _check_is_text(text: str) -> None:
    if found := [at for control in _CONTROLS if (at := text.find(control)) >= 0]:
        line = text.count("\n", 0, min(found)) + 1
        raise DataError(
            advice(
                f"the file is not text or another known format (line {line} holds "
                f"{text[min(found)]!r}): ",
                "save it as CSV or xlsx, or pass `encoding`",
            )
        )


def _decode(content: bytes, encoding: str | None) -> str:
    if known := encoding or _evident_encoding(content):
        try:
            return content.decode(known)
        except LookupError:
            raise ValueError(f"encoding {known!r} is unknown: try 'utf-8' or 'cp1252'") from None
        except UnicodeError as error:
            raise DataError(
                advice(f"the file is not {known} ({error}): ", "pass `encoding`")
            ) from None
    try:
        return content.decode("utf-8")
    except UnicodeDecodeError as error:
        text = content.decode("utf-8", "replace")
        _check_is_text(text.rstrip("\0"))
        faults = text.count("\ufffd")
        if len(text) - len(text.encode("ascii", "ignore")) > 3 * faults:
            line = content.count(b"\n", 0, error.start) + 1
            raise DataError(
                advice(
                    f"the file is UTF-8 but for line {line}: ",
                    "type that line again, or pass `encoding`",
                )
            ) from None
    guess = _code_page(content)
    warn(
        advice(
            f"the file is not UTF-8 and is read as {guess}; ",
            "if names look wrong, pass `encoding`",
        ),
        DataNotice,
    )
    return content.decode(guess)


def _evident_encoding(content: bytes) -> str | None:
    for mark, name in _MARKS.items():
        if content.startswith(mark):
            return name
    # Digits in UTF-16 are half zeros.
    sample = content[:4096].rstrip(b"\0")
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    if 4 * max(even, odd) > len(sample) and 4 * min(even, odd) < max(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _code_page(content: bytes) -> str:
    from charset_normalizer import from_bytes

    # Rows of figures say nothing about the code page, and would drown the few words that do.
    words = b"\n".join(islice((line for line in content.splitlines() if not line.isascii()), 500))
    matches = from_bytes(words, cp_isolation=_CODE_PAGES)
    guesses = [match.encoding for match in matches] + ["cp1252"]
    # Western text has its accented letters among plain ones; other scripts come in runs.
    if not re.search(rb"[\x80-\xff]{3}", words):
        guesses.insert(0, "cp1252")
    for guess in guesses:
        try:
            content.decode(guess)
        except UnicodeDecodeError:
            continue
        return guess
    raise DataError(
        advice("the file's encoding is not recognised: ", "pass `encoding`, or save it as UTF-8")
    )


def _rows(content: bytes, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """The rows, each with the number of its last line. A cell may have any length."""
    lines = io.TextIOWrapper(io.BytesIO(content), "utf-8")
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    while True:
        # The limit is shared by the whole process, so it is lifted only for a moment.
        with _FIELD_LIMIT:
            limit = csv.field_size_limit(2**31 - 1)
            try:
                rows = [(reader.line_num, cells) for cells in islice(reader, 20)]
            finally:
                csv.field_size_limit(limit)
        if not rows:
            return
        yield from rows


def _split(content: bytes, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    line = 1
    try:
        for last, cells in _rows(content, delimiter):
            if last > line and _swallows_rows(cells, delimiter):
                raise DataError(
                    f"a quote that opens on line {line} takes in rows of data: close it"
                )
            yield line, cells
            line = last + 1
    except csv.Error as error:
        raise DataError(f"the file is not a table ({error}): look for an unclosed quote") from None


def _swallows_rows(cells: list[str], delimiter: str) -> bool:
    for cell in cells:
        for line in cell.split("\n")[1:]:
            parts = [part.strip(' "') for part in line.split(delimiter)]
            if sum(is_number(part) or is_date(part) for part in parts) >= min(2, len(parts)):
                return True
    return False


def _delimiter(sample: str) -> str:
    """The delimiter that yields the most numbers and dates."""
    tables = {}
    for delimiter in (_NO_DELIMITER, "\t", ";", ",", "|", " "):
        try:
            rows = islice(_rows(sample.encode("utf-8", "replace"), delimiter), _SAMPLE_ROWS)
            tables[delimiter] = [row.cells for row in tidy_rows(rows)]
        except csv.Error:
            continue
    scores = {
        delimiter: sum(
            is_number(cell) or is_date(cell) or (cell != "" and is_blank(cell))
            for cells in rows
            for cell in cells
        )
        for delimiter, rows in tables.items()
    }
    # Spaces also occur inside dates and beside other delimiters, so they are the last resort.
    others = (2 * score >= len(tables[d]) for d, score in scores.items() if d != " ")
    if any(others) or scores.get(" ", 0) < 2:
        scores.pop(" ", None)
    best = max(scores, key=scores.__getitem__, default=",")
    return _NO_DELIMITER if best == "," and _is_one_column(tables.get(",", [])) else best


def _is_one_column(rows: list[list[str]]) -> bool:
    """Whether lines such as 7,5 are numbers with a decimal comma, rather than two columns."""
    figures = [cells for cells in rows if _COMMA_NUMBER.fullmatch(",".join(cells))]
    if any(len(cells) > 1 for cells in rows if cells not in figures):
        return False
    firsts = [cells[0] for cells in figures]
    return len(set(firsts)) < len(firsts) or not all(len(first) == 4 for first in firsts)
