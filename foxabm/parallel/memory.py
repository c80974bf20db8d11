"""Two adjustments to memory management, each of which speeds up one kind of work."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

import numpy as np


@cache
def keep_freed_memory() -> None:
    """Make the C library keep freed memory for reuse, by allocating and freeing one large block.

    Until it has freed a large block, glibc returns medium-sized ones to the system at once, and
    fetching them again takes much of a sweep's time. See M_MMAP_THRESHOLD in mallopt(3). The block
    is never written to, so this costs nothing with other allocators.
    """
    np.empty(24 * 2**20, np.uint8)


@contextmanager
def no_garbage_collection() -> Iterator[None]:
    """Pause Python's garbage collector for the length of a `with` block.

    Simulating with Mesa makes many objects and keeps them all, so the collector would find nothing.
    """
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()
