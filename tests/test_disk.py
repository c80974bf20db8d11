"""Files are flushed with the strongest call that the system and the drive have."""

import errno
import os
import sys

import pytest

from foxabm.common import disk

fcntl = pytest.importorskip("fcntl", reason="these tests imitate macOS, which needs fcntl")
F_FULLFSYNC = 51  # its value in macOS's <sys/fcntl.h>


def write(path):
    with disk.atomic_write(path) as file:
        file.write(b"new")


@pytest.mark.parametrize("flush", [write, disk.sync, lambda path: disk.sync(path.parent)])
@pytest.mark.parametrize(
    ("platform", "is_supported", "expected"),
    [
        ("darwin", True, [F_FULLFSYNC]),
        ("darwin", False, [F_FULLFSYNC, "fsync"]),
        ("linux", False, ["fsync"]),
    ],
)
def test_macos_asks_the_drive_to_flush_and_falls_back_to_fsync(
    flush, platform, is_supported, expected, tmp_path, monkeypatch
):
    (path := tmp_path / "file").write_bytes(b"old")
    calls = []

    def control(descriptor, command):
        calls.append(command)
        if not is_supported:
            raise OSError(errno.ENOTSUP, "Operation not supported")

    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", platform)
        patch.delattr(fcntl, "F_FULLFSYNC", raising=False)
        if platform == "darwin":
            patch.setattr(fcntl, "F_FULLFSYNC", F_FULLFSYNC, raising=False)
        patch.setattr(fcntl, "fcntl", control)
        patch.setattr(os, "fsync", lambda descriptor: calls.append("fsync"))
        flush(path)
    assert calls == expected
