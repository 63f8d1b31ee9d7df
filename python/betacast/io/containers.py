"""A file as a grid of cells, whatever holds it. The content decides, not the name."""

import bz2
import gzip
import io
import lzma
import os
import re
import sys
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import pandas as pd

from betacast._util.extras import require
from betacast.errors import DataError, Keyword, Message, Remedy
from betacast.io import documents, text, workbook
from betacast.io.cells import Grid, as_text, check_cells
from betacast.wording import advice, quoted, quoted_list

Source = str | os.PathLike[str] | IO[bytes] | IO[str]

MAX_BYTES = 256 * 2**20
_MAX_WORKBOOK_BYTES = 2**30
_MAX_NESTING = 3
_COMPRESSED: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"\xfd7zXZ\0": lzma.open,
    **{b"BZh%d1AY" % level: bz2.open for level in range(1, 10)},
}
_MARKUP = re.compile(r"\s*<(?:\?xml|!doctype|html|table)", re.I)
_BESIDE_THE_DATA = re.compile(
    r"meta.?data|read.?me|licen[cs]e|citation|\.(?:pdf|md|html?|xml)$", re.I
)


def open_grid(
    source: Source, encoding: str | None, delimiter: str | None, sheet: str | int | None
) -> Grid:
    """Open a file, unpack it, and cut it into cells."""
    content = _load(source)
    if isinstance(content, str):
        content, encoding = content.encode("utf-8", "replace"), "utf-8"
    for _ in range(_MAX_NESTING + 1):
        if not content or content.isspace():
            raise DataError("the file is empty: give a table of dates and values")
        if opener := next((o for mark, o in _COMPRESSED.items() if content.startswith(mark)), None):
            with _failing_as("compressed file"), opener(io.BytesIO(content)) as stream:
                content = _drain(stream, "unpacks to more than")
        elif content.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            with (
                _failing_as("zip archive or workbook"),
                zipfile.ZipFile(io.BytesIO(content)) as archive,
            ):
                if records := _workbook_reader(archive):
                    return _listed(records(content, sheet))
                content, sheet = _member(archive, sheet)
        elif content.startswith(b"\xd0\xcf\x11\xe0"):
            with _failing_as(
                "workbook", "it may be an old .xls that is cut short, or have a password; "
            ):
                return _listed(workbook.other_records(content, sheet))
        elif sheet is not None:
            raise DataError(
                Message(Keyword("sheet"), " is given, but the file is not a workbook: leave it out")
            )
        else:
            return _single_table(content, encoding, delimiter)
    raise DataError("the file is an archive within archives: unpack it")


def _load(source: Source) -> bytes | str:
    if source == "-":
        source = getattr(sys.stdin, "buffer", sys.stdin)
    if isinstance(source, str | os.PathLike):
        path = Path(source).expanduser()
        _check_bytes(path.stat().st_size, "is larger than")
        with path.open("rb") as stream:
            return _load(stream)
    if not hasattr(source, "read"):
        raise TypeError(f"path must be a path or an open file; got {type(source).__name__}")
    try:
        content: bytes | str = _drain(source, "is larger than")
    except UnicodeError as error:
        raise DataError(f'the open file cannot be decoded ({error}): open it with "rb"') from None
    return content


def _drain(stream: IO[Any], excess: str) -> Any:
    """All that a stream has left. A pipe has no size, and an archive may lie about it."""
    blocks, size = [], 0
    while block := stream.read(2**22):
        _check_bytes(size := size + len(block), excess)
        blocks.append(block)
    return blocks[0][:0].join(blocks) if blocks else b""


def _check_bytes(size: int, excess: str) -> None:
    if size > MAX_BYTES:
        raise DataError(f"the file {excess} {MAX_BYTES >> 20} MiB: use a part of it")


@contextmanager
def _failing_as(kind: str, hint: str = "") -> Iterator[None]:
    """Libraries fail on damaged files with errors of any type, and those in Rust may panic."""
    try:
        yield
    except (DataError, ImportError, MemoryError, Warning, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:
        raise DataError(
            f"the file is a damaged {kind} ({quoted(error)}): {hint}fetch or save it again"
        ) from error


def _workbook_reader(
    archive: zipfile.ZipFile,
) -> Callable[[bytes, str | int | None], workbook.Records] | None:
    names = set(archive.namelist())
    if "header.json" in names:
        raise DataError(Message("the file is a saved fit, not data: ", Remedy.OPEN_SAVED_FIT))
    if names.isdisjoint(("[Content_Types].xml", "content.xml")):
        return None
    if sum(member.file_size for member in archive.infolist()) > _MAX_WORKBOOK_BYTES:
        raise DataError("the workbook unpacks to more than 1 GiB: save a part of it")
    if "xl/workbook.bin" in names:
        raise DataError("the file is a binary workbook (xlsb): save it as xlsx or CSV")
    return workbook.ods_records if "content.xml" in names else workbook.xlsx_records


def _member(archive: zipfile.ZipFile, sheet: str | int | None) -> tuple[bytes, str | int | None]:
    """The file of data in an archive, and `sheet` if it did not serve to choose it."""
    names = [
        name for name in archive.namelist() if not re.search(r"/$|^__MACOSX|(^|/)\.[^./]", name)
    ]
    chosen = [name for name in names if sheet in (name, name.rpartition("/")[2])]
    if chosen:
        sheet = None
    chosen = chosen or [name for name in names if not _BESIDE_THE_DATA.search(name)] or names
    if not chosen:
        raise DataError("the archive is empty: give a table of dates and values")
    if len(chosen) > 1:
        raise DataError(
            advice(
                f"the archive holds several files ({quoted_list(chosen)}): ",
                "pass `sheet` to name one",
            )
        )
    member = archive.getinfo(chosen[0])
    if member.flag_bits & 1:
        raise DataError("the archive has a password: unpack it")
    _check_bytes(member.file_size, "unpacks to more than")
    with archive.open(member) as stream:
        return _drain(stream, "unpacks to more than"), sheet


def _single_table(content: bytes, encoding: str | None, delimiter: str | None) -> Grid:
    if content.startswith(b"PAR1"):
        return _parquet(content)
    if content.startswith(b"%PDF"):
        raise DataError("the file is a PDF document: save its table as CSV or xlsx")
    if content[257:262] == b"ustar":
        raise DataError("the file is a tar archive: unpack it")
    decoded = text.decode(content, encoding)
    if _MARKUP.match(decoded):
        raise DataError("the file is a web page or XML: download or save the table as CSV or xlsx")
    if documents.is_json(decoded):
        return documents.json_grid(decoded)
    return text.text_grid(decoded, delimiter)


def _listed(records: workbook.Records) -> Grid:
    return Grid(lambda: records)


def _parquet(content: bytes) -> Grid:
    parquet = require("pyarrow.parquet", extra="parquet")
    with _failing_as("Parquet file"):
        file = parquet.ParquetFile(io.BytesIO(content))
        shape = file.metadata
        check_cells(shape.num_rows * shape.num_columns, shape.num_rows)
        unpacked = sum(shape.row_group(i).total_byte_size for i in range(shape.num_row_groups))
        _check_bytes(unpacked, "unpacks to more than")
        # As categories, so that a long text which is stored once is not repeated in memory.
        frame: pd.DataFrame = parquet.read_table(
            io.BytesIO(content), read_dictionary=file.schema_arrow.names
        ).to_pandas()
        if (
            frame.index.name is not None
            or frame.index.dtype.kind != "i"
            or frame.index.min() > 1500
        ):
            frame = frame.reset_index(names=[name or "date" for name in frame.index.names])

    def records() -> Iterator[tuple[int, list[str]]]:
        yield 1, [str(name) for name in frame.columns]
        for start in range(0, len(frame), 1000):
            block = frame.iloc[start : start + 1000].astype(object)
            for line, row in enumerate(block.where(block.notna(), None).to_numpy(), start + 2):
                yield line, list(map(as_text, row))

    def scan(positions: list[int], _: int, count: int) -> pd.DataFrame:
        return frame.iloc[:count, positions]

    return Grid(records, None, len(frame), frame.size, scan)
