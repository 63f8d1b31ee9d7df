"""Writing a file so that a failure leaves the old one whole."""

import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

_WRITE_BITS = stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH
_ACCESS_LIST = "system.posix_acl_access"


def check_writable(path: str | os.PathLike[str]) -> None:
    """Raise now what `replacing` would raise later, by making its temporary file."""
    with _partial_file(path, _checked_target(path)):
        pass


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """A binary file that takes the place of `path` when the block ends without an error."""
    target = _checked_target(path)
    with _partial_file(path, target) as file:
        yield file
        file.flush()
        os.fsync(file.fileno())
        file.close()
        if target.exists():
            _copy_permissions(target, Path(file.name))
        os.replace(file.name, target)


def _checked_target(path: str | os.PathLike[str]) -> Path:
    """The file that writing to `path` would create or replace."""
    target, refusal = Path(path).expanduser().resolve(), f"cannot write {os.fspath(path)}"
    if not target.parent.is_dir():
        raise FileNotFoundError(f"{refusal}: its folder does not exist")
    if not target.exists():
        return target
    if not target.is_file():
        raise OSError(f"{refusal}: it exists and is not a regular file")
    # A rename asks only the folder's permission, so the file's own must be honoured here.
    old, folder = target.stat(), target.parent.stat()
    if not (old.st_mode & _WRITE_BITS and os.access(target, os.W_OK)):
        raise PermissionError(f"{refusal}: it is read-only; choose another name, or remove it")
    if folder.st_mode & stat.S_ISVTX and os.geteuid() not in (0, old.st_uid, folder.st_uid):
        raise PermissionError(f"{refusal}: in that folder only its owner may replace it")
    return target


@contextmanager
def _partial_file(path: str | os.PathLike[str], target: Path) -> Iterator[BinaryIO]:
    """A temporary file beside the target. One that is to replace another starts out private."""
    partial = target.with_name(f".betacast-{os.urandom(8).hex()}.partial")
    mode = 0o600 if target.exists() else 0o666
    try:
        file = open(partial, "xb", opener=lambda name, flags: os.open(name, flags, mode))  # noqa: SIM115
    except OSError as error:
        raise type(error)(
            f"cannot write {os.fspath(path)}: no file can be made in its folder ({error.strerror})"
        ) from error
    try:
        with file:
            yield file
    finally:
        partial.unlink(missing_ok=True)


def _copy_permissions(source: Path, destination: Path) -> None:
    old = source.stat()
    mode = stat.S_IMODE(old.st_mode)
    if hasattr(os, "chown"):
        for owner, group in ((-1, old.st_gid), (old.st_uid, -1)):
            with suppress(OSError):
                os.chown(destination, owner, group)
        if destination.stat().st_gid != old.st_gid:
            # The rights of one group must not pass to another.
            mode &= ~stat.S_IRWXG | (mode & stat.S_IRWXO) << 3
    if not _copy_attributes(source, destination):
        # Beside an access list, the group's bits are the most that anyone on the list may do.
        mode &= ~stat.S_IRWXG
    destination.chmod(mode)


def _copy_attributes(source: Path, destination: Path) -> bool:
    """Copy the extended attributes, and say whether the access lists of the files are now alike."""
    if not hasattr(os, "listxattr"):
        return True

    def attributes(path: Path) -> dict[str, bytes]:
        found = {}
        with suppress(OSError):
            for name in os.listxattr(path):
                with suppress(OSError):
                    found[name] = os.getxattr(path, name)
        return found

    old = attributes(source)
    with suppress(OSError):
        # A new file gets its folder's default list, which the old one may not have had.
        os.removexattr(destination, _ACCESS_LIST)
    for name, value in old.items():
        # The other names under "security" vouch for the old content.
        if not name.startswith("security.") or name == "security.selinux":
            with suppress(OSError):
                os.setxattr(destination, name, value)
    return attributes(destination).get(_ACCESS_LIST) == old.get(_ACCESS_LIST)
