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

from betacast.errors import DataError, Keyword, Message, Remedy
from betacast.io import documents, text, workbook
from betacast.io.cells import Grid
from betacast.io.parquet import parquet_grid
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
_UNREAD = {
    b"%PDF": "a PDF document",
    b"ARROW1": "an Arrow or Feather file",
    b"7z\xbc\xaf": "a 7z archive",
    b"Rar!\x1a": "a RAR archive",
    b"PK\x07\x08": "a part of a split zip archive",
    b"\x28\xb5\x2f\xfd": "compressed with Zstandard",
    b"\x04\x22\x4d\x18": "compressed with LZ4",
    b"\x89HDF": "an HDF5 or NetCDF file",
    b"SQLite format": "an SQLite database",
    b"<stata_dta>": "a Stata file",
    b"$FL2": "an SPSS file",
}
_ZIP_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA)
_MARKUP = re.compile(r"\s*<(?:\?xml|!doctype|html|table)", re.I)
_UNSUPPORTED = re.compile(r"not (?:yet )?(?:supported|implemented|built)|encrypt", re.I)
_BESIDE_THE_DATA = re.compile(
    r"meta.?data|read.?me|licen[cs]e|citation|\.(?:pdf|md|html?|xml)$", re.I
)


def open_grid(
    source: Source,
    encoding: str | None,
    delimiter: str | None,
    sheet: str | int | None,
    check: Callable[[Grid], None],
) -> Grid:
    """Open a file, unpack it, and cut it into cells. `check` may refuse it by its first part."""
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
            _check_compound(content)
            with _failing_as("old .xls workbook"):
                return _listed(workbook.other_records(content, sheet))
        elif sheet is not None:
            raise DataError(
                Message(Keyword("sheet"), " is given, but the file is not a workbook: leave it out")
            )
        else:
            return _single_table(content, encoding, delimiter, check)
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
def _failing_as(kind: str) -> Iterator[None]:
    """Libraries fail on damaged files with errors of any type, and those in Rust may panic."""
    try:
        yield
    except (DataError, ImportError, MemoryError, Warning, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:
        if isinstance(error, NotImplementedError) or _UNSUPPORTED.search(str(error)):
            fault = f"the {kind} uses a feature that is not supported ({quoted(error)})"
            raise DataError(f"{fault}: unpack it, or save its table as CSV") from error
        raise DataError(
            f"the file is a damaged {kind} ({quoted(error)}): fetch or save it again"
        ) from error


def _check_compound(content: bytes) -> None:
    """Workbooks with a password, and Word's documents, come in the container of old workbooks."""
    if "EncryptedPackage".encode("utf-16-le") in content:
        raise DataError("the workbook has a password: save it without one")
    if (
        "WordDocument".encode("utf-16-le") in content
        and "Workbook".encode("utf-16-le") not in content
    ):
        raise _unread("a Word document")


def _unread(kind: str) -> DataError:
    return DataError(f"the file is {kind}, which is not read: save its table as CSV or xlsx")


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
    if "content.xml" in names and b"encryption-data" in _start(archive, "META-INF/manifest.xml"):
        raise DataError("the workbook has a password: save it without one")
    if not (
        any(name.lower().startswith("xl") for name in names)
        or b"spreadsheet" in _start(archive, "mimetype")
    ):
        raise _unread("an office document other than a workbook")
    for member in archive.infolist():
        _check_packing(member, _ZIP_METHODS[:2])
    return workbook.ods_records if "content.xml" in names else workbook.xlsx_records


def _start(archive: zipfile.ZipFile, name: str) -> bytes:
    if name not in archive.namelist():
        return b""
    with archive.open(name) as stream:
        return stream.read(2**16)


def _check_packing(member: zipfile.ZipInfo, methods: tuple[int, ...]) -> None:
    if member.flag_bits & 1:
        raise DataError("the archive has a password: unpack it")
    if member.compress_type not in methods:
        method = "Deflate64" if member.compress_type == 9 else f"method {member.compress_type}"
        raise DataError(
            f"the archive is compressed with {method}, which is not supported: "
            "unpack it, or save it again"
        )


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
    _check_packing(member, _ZIP_METHODS)
    _check_bytes(member.file_size, "unpacks to more than")
    with archive.open(member) as stream:
        return _drain(stream, "unpacks to more than"), sheet


def _single_table(
    content: bytes, encoding: str | None, delimiter: str | None, check: Callable[[Grid], None]
) -> Grid:
    if content.startswith(b"PAR1") and (content.endswith(b"PAR1") or content[4:5] == b"\x15"):
        with _failing_as("Parquet file"):
            return parquet_grid(content, lambda size: _check_bytes(size, "unpacks to more than"))
    if kind := next((kind for mark, kind in _UNREAD.items() if content.startswith(mark)), None):
        raise _unread(kind)
    if content.startswith(b"PARE") and content.endswith(b"PARE"):
        raise _unread("encrypted Parquet")
    if content[257:262] == b"ustar":
        raise DataError("the file is a tar archive: unpack it")
    decoded = text.decode(content, encoding)
    if _MARKUP.match(decoded):
        raise DataError("the file is a web page or XML: download or save the table as CSV or xlsx")
    if documents.is_json(decoded):
        return documents.json_grid(decoded, check)
    return text.text_grid(decoded, delimiter)


def _listed(records: workbook.Records) -> Grid:
    return Grid(lambda: records)
