"""Spare a computation the housekeeping of memory that it has no use for."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

import numpy as np


@cache
def keep_freed_memory() -> None:
    """Until it has freed one large block, glibc hands middling ones back to the system at once.

    Fetching them again took a quarter of a sweep's time. See M_MMAP_THRESHOLD in mallopt(3).
    The block is never written to, and other allocators lose nothing by it.
    """
    np.empty(24 * 2**20, np.uint8)


@contextmanager
def no_garbage_collection() -> Iterator[None]:
    """For work that makes many objects and keeps them all: searching those only takes time."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()
