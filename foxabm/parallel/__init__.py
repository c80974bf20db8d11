"""Run tasks on threads, processes or a cluster, and take their results in order."""

from collections.abc import Callable

from foxabm.parallel.blas import one_blas_thread
from foxabm.parallel.cluster import connect
from foxabm.parallel.memory import keep_freed_memory
from foxabm.parallel.pool import WorkerPool, count_workers

__all__ = [
    "Progress",
    "WorkerPool",
    "connect",
    "count_workers",
    "keep_freed_memory",
    "one_blas_thread",
    "silent",
]

# Told the name of a stage, how much of it is done, and how much there is.
Progress = Callable[[str, int, int], None]


def silent(stage: str, done: int, total: int) -> None:
    """The `Progress` that shows nothing."""
