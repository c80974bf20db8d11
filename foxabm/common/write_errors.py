"""Say which file or folder could not be written, and leave no half of a file behind.

When a disk is full, the error comes from writing to a file that is already open, and so Python
gives it no file name.
"""

import errno
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

OUT_OF_SPACE = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


@contextmanager
def writing_to(path: Path) -> Iterator[None]:
    """Give this path as the `filename` of any error of the operating system that has none."""
    try:
        yield
    except OSError as error:
        if error.errno and error.filename is None:
            error.filename = str(path)
        raise


def write_whole(path: Path, content: bytes) -> None:
    """Write a file that a user named. If that fails, leave any earlier file as it was."""
    from foxabm.common import disk  # this loads pandas, which `foxabm --help` must not wait for

    try:
        if path.exists() and not path.is_file():  # a device or a pipe must not be replaced
            path.write_bytes(content)
            return
        target = path.resolve()  # a link keeps pointing to the file
        with disk.atomic_write(target) as file:
            file.write(content)
            with suppress(OSError):  # there may be no earlier file, or no permissions to keep
                shutil.copymode(target, file.name)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None  # not the draft's name
