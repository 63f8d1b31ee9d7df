"""The saved form of a fit: a zip archive of one JSON header and plain `.npy` arrays."""

import json
import math
import os
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from itertools import groupby
from pathlib import Path
from typing import IO, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from betacast import _core
from betacast._util.atomic import replacing
from betacast.data import Observations
from betacast.errors import DataError
from betacast.inference.record import Record

FORMAT = "betacast-fit"
FORMAT_VERSION = 3
_HEADER = "header.json"

_Folders: TypeAlias = dict[str, Mapping[str, NDArray[Any]]]


def write(path: str | os.PathLike[str], data: Observations, record: Record) -> None:
    """Write a fit. An existing file is replaced only once the new one is whole."""
    data_header, data_arrays = data.to_record()
    folders: _Folders = {"data": data_arrays}
    header = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "written_by": _core.__version__,
        "data": data_header,
        **_flatten(record, "", folders),
    }
    with replacing(path) as file, zipfile.ZipFile(file, "w") as archive:
        archive.writestr(zipfile.ZipInfo(_HEADER), json.dumps(header, indent=1))
        for folder, arrays in folders.items():
            for name, array in arrays.items():
                entry = zipfile.ZipInfo(f"{folder}/{name}.npy")
                with archive.open(entry, "w", force_zip64=True) as member:
                    np.lib.format.write_array(member, array, version=(1, 0), allow_pickle=False)


@contextmanager
def opened(path: str | os.PathLike[str]) -> Iterator[tuple[Observations, Record]]:
    """What `write` wrote, in any version. An exception in the block counts as the file's fault."""
    with Path(path).expanduser().open("rb") as file:
        try:
            with zipfile.ZipFile(file) as archive:
                yield _read(archive, os.fstat(file.fileno()).st_size)
        except MemoryError:
            raise
        # The zip, JSON and NumPy readers between them raise almost every kind of exception.
        except Exception as error:
            reason = str(error) if isinstance(error, DataError) else _damage(error)
            raise DataError(f"cannot open {os.fspath(path)}: {reason}") from error


def _damage(error: Exception) -> str:
    return f"it is damaged, cut short or not a fit saved by betacast ({error})"


def _flatten(record: Record, prefix: str, folders: _Folders) -> dict[str, Any]:
    """A record's part of the header. Its arrays, and its members', are added to `folders`."""
    folders |= {prefix + group: arrays for group, arrays in record.arrays.items()}
    members = [
        _flatten(member, f"{prefix}members/{rank}/", folders)
        for rank, member in enumerate(record.members)
    ]
    return {**record.header, **({"members": members} if members else {})}


def _nest(header: Mapping[str, Any], prefix: str, groups: Mapping[str, _Folders]) -> Record:
    """The inverse of `_flatten`, given the groups of arrays under each prefix."""
    members = tuple(
        _nest(member, f"{prefix}members/{rank}/", groups)
        for rank, member in enumerate(header.get("members", ()))
    )
    return Record(header, groups.get(prefix, {}), members)


def _read(archive: zipfile.ZipFile, file_size: int) -> tuple[Observations, Record]:
    if sum(entry.file_size for entry in archive.infolist()) > file_size:
        raise ValueError("its members claim more bytes than it holds")
    header = json.loads(archive.read(_HEADER))
    if header["format"] != FORMAT:
        raise ValueError("unknown format")
    if header["format_version"] > FORMAT_VERSION:
        raise DataError(
            f"it has format version {header['format_version']}, and this betacast reads up to "
            f"version {FORMAT_VERSION}: upgrade betacast"
        )
    folders = _read_folders(archive)
    if header["format_version"] == 1:
        # A member had one group of arrays then, and no folder for it.
        folders = {
            f"{folder}/draws" if folder.startswith("members/") else folder: arrays
            for folder, arrays in folders.items()
        }
    data = Observations.from_record(header["data"], folders.pop("data"))
    groups: dict[str, _Folders] = {}
    for folder, arrays in folders.items():
        parent, slash, name = folder.rpartition("/")
        groups.setdefault(parent + slash, {})[name] = arrays
    record = _nest(header, "", groups)
    is_flat = header["format_version"] < 3 and "Auto" in header["model"]
    return data, _pooled_by_series(record) if is_flat else record


def _pooled_by_series(record: Record) -> Record:
    """Formats 1 and 2 kept one list of members for all of an `Auto`'s series."""
    run = {name: record.header[name] for name in ("run", "sampling")}
    pools = groupby(record.members, lambda member: member.header["column"])
    return replace(record, members=tuple(Record(run, {}, tuple(pool)) for _, pool in pools))


def _read_folders(archive: zipfile.ZipFile) -> _Folders:
    folders: dict[str, dict[str, NDArray[Any]]] = {}
    for entry in archive.infolist():
        folder, _, name = entry.filename.rpartition("/")
        if folder and name.endswith(".npy"):
            with archive.open(entry) as member:
                array = _read_array(member, entry.file_size)
            folders.setdefault(folder, {})[name.removesuffix(".npy")] = array
    return dict(folders)


def _read_array(member: IO[bytes], size: int) -> NDArray[Any]:
    """Read an array, after checking that its header does not promise more than there is."""
    np.lib.format.read_magic(member)
    shape, _, dtype = np.lib.format.read_array_header_1_0(member)
    if math.prod(shape) * dtype.itemsize > size:
        raise ValueError("an array is cut short")
    member.seek(0)
    return np.lib.format.read_array(member, allow_pickle=False)
