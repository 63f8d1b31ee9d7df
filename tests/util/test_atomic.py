import os
import stat
import struct
from contextlib import contextmanager

import pytest

from betacast._util.atomic import check_writable, replacing
from betacast.cli import main

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX permissions")


def mode(path):
    return stat.S_IMODE(os.stat(path).st_mode)


@contextmanager
def folders_refusing_files(monkeypatch):
    """What an unwritable folder does, also to the superuser that tests may run as."""

    def refuse(*arguments):
        raise PermissionError(13, "Permission denied")

    with monkeypatch.context() as patch:
        patch.setattr(os, "open", refuse)
        yield


def test_a_read_only_file_is_kept(tmp_path):
    path = tmp_path / "kept"
    path.write_text("old")
    path.chmod(0o444)
    with pytest.raises(PermissionError, match="kept: it is read-only"), replacing(path):
        pass
    assert path.read_text() == "old"


@pytest.mark.parametrize("permissions", [0o600, 0o640, 0o666])
def test_a_replacement_is_private_until_it_is_whole(tmp_path, permissions):
    path = tmp_path / "old"
    path.touch()
    path.chmod(permissions)
    with replacing(path) as file:
        assert mode(file.name) == 0o600
        file.write(b"new")
    assert (mode(path), path.read_text()) == (permissions, "new")


def test_a_new_file_has_the_usual_permissions_and_a_check_leaves_nothing(tmp_path):
    check_writable(tmp_path / "new")
    assert not list(tmp_path.iterdir())
    (tmp_path / "usual").touch()
    with replacing(tmp_path / "new"):
        pass
    assert mode(tmp_path / "new") == mode(tmp_path / "usual")


@pytest.mark.parametrize("exists", [False, True])
def test_an_unwritable_folder_is_refused_before_the_input_is_read(
    tmp_path, monkeypatch, capsys, exists
):
    output = tmp_path / "out.csv"
    if exists:
        output.touch()
    with folders_refusing_files(monkeypatch):
        status = main(["fit", str(tmp_path / "absent.csv"), "--output", str(output)])
    assert status == 1
    assert "out.csv: no file can be made in its folder" in capsys.readouterr().err


ACCESS, DEFAULT = "system.posix_acl_access", "system.posix_acl_default"
# The owner and one colleague may read and write, and the file's group and others nothing.
_ENTRIES = [(1, 6, -1), (2, 6, 12345), (4, 0, -1), (16, 6, -1), (32, 0, -1)]
LIST = struct.pack("<I", 2) + b"".join(struct.pack("<HHi", *entry) for entry in _ENTRIES)


def with_list(path, kind):
    try:
        os.setxattr(path, kind, LIST)
    except (AttributeError, OSError):
        pytest.skip("needs access lists")


def test_an_access_list_is_kept_or_else_nobody_gains_by_its_loss(tmp_path, monkeypatch):
    path = tmp_path / "fit"
    path.write_text("old")
    with_list(path, ACCESS)
    with replacing(path):
        pass
    assert os.getxattr(path, ACCESS) == LIST

    def refuse(*arguments):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "setxattr", refuse)
    with replacing(path):
        pass
    assert mode(path) == 0o600


def test_a_replacement_does_not_take_up_the_list_of_its_folder(tmp_path):
    path = tmp_path / "fit"
    path.write_text("old")
    path.chmod(0o640)
    with_list(tmp_path, DEFAULT)
    with replacing(path):
        pass
    assert (ACCESS in os.listxattr(path), mode(path)) == (False, 0o640)
