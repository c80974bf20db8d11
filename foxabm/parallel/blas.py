"""Limit BLAS, the linear algebra library under NumPy, to one thread while a task runs.

With more threads, the order of a sum would depend on the number of cores, and so would its last
digits. One thread is no slower here, because the matrices are small, and the other cores are busy
with other tasks.

threadpoolctl cannot limit Apple's Accelerate, which is the BLAS of NumPy and SciPy on recent Macs.
Only the environment variable `VECLIB_MAXIMUM_THREADS`, set before Python starts, does that.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


class _SharedLimit:
    """A limit on BLAS for the whole process, which lasts while any Python thread needs it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._holders = 0
        self._libraries: Any = None
        self._limit: Any = None

    def hold(self) -> None:
        """Set the limit, unless another thread has set it already."""
        with self._lock:
            if self._libraries is None:
                from threadpoolctl import ThreadpoolController

                self._libraries = ThreadpoolController().select(user_api="blas")
            if self._holders == 0:
                self._limit = self._libraries.limit(limits=1)
            self._holders += 1

    def release(self) -> None:
        """Lift the limit, unless another thread still needs it."""
        with self._lock:
            self._holders -= 1
            if self._holders == 0:
                self._limit.restore_original_limits()


_LIMIT = _SharedLimit()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Limit BLAS to one thread for the length of a `with` block."""
    _LIMIT.hold()
    try:
        yield
    finally:
        _LIMIT.release()
