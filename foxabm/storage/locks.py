"""Take a file lock, and recognise a network drive that has no locks."""

import errno
import sys
import tempfile
from pathlib import Path

from filelock import BaseFileLock

# The errors with which a drive says that it cannot lock files. 524 is the Linux kernel's ENOTSUPP,
# which some cluster file systems give.
_NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP, errno.ENOTSUP, 524)


def acquire(lock: BaseFileLock) -> bool:
    """Take a lock, or raise `Timeout` if another job has it. Return False if the drive has none."""
    if _refuses_locks(Path(lock.lock_file).parent):
        return False
    try:
        lock.acquire(blocking=False)
    except NotImplementedError:
        return False
    except OSError as error:
        if error.errno in _NO_LOCKS:
            return False
        raise
    return True


def _refuses_locks(folder: Path) -> bool:
    """Return whether the system says that a new file in this folder cannot be locked.

    filelock can hide that. Old versions report that another process has the lock, and new ones use
    a marker file instead, which a killed job leaves behind.
    """
    if sys.platform != "win32":
        import fcntl

        try:
            with tempfile.TemporaryFile(dir=folder) as file:
                fcntl.flock(file.fileno(), fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            return error.errno in _NO_LOCKS
    return False
