"""Who does the work, and how their results come back in order."""

import os
import signal
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Future, ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from typing import Any, TypeVar

from foxabm.common import limits
from foxabm.errors import InputError, WorkerError
from foxabm.parallel.cluster import Cluster
from foxabm.parallel.serialization import result_of, serialized

Task = TypeVar("Task")
Result = TypeVar("Result")


def count_workers(workers: int | None) -> int:
    if workers is not None:
        return limits.whole_number("workers", workers, 1, limits.WORKERS)
    import loky

    return loky.cpu_count()


@dataclass(frozen=True)
class WorkerPool:
    """A given executor or Dask client, or else local workers."""

    workers: int = 1
    executor: Any = None
    threads: bool = False  # for tasks that release the interpreter lock

    def map(
        self, job: Callable[[Task], Result], tasks: Iterable[Task]
    ) -> Generator[Result, None, None]:
        """Like `map`, with only a few tasks in flight, so that memory stays flat."""
        if self.executor is None and self.workers == 1:
            yield from map(job, tasks)
            return
        with self._open() as (executor, width):
            if isinstance(executor, ThreadPoolExecutor):
                yield from _in_order(executor, job, tasks, 2 * width)
                return
            with (
                serialized(job) as sent,
                closing(_in_order(executor, sent, tasks, 2 * width)) as replies,
            ):
                yield from map(result_of, replies)

    @contextmanager
    def _open(self) -> Iterator[tuple[Any, int]]:
        """An executor, and how many tasks keep it busy."""
        client = getattr(self.executor, "_client", self.executor)  # of `client.get_executor()`
        if hasattr(client, "get_executor"):
            cluster = Cluster(client)
            yield cluster, 2 * max(cluster.threads, 1)
        elif hasattr(self.executor, "submit"):
            yield self.executor, self.workers
        elif self.executor is not None:
            raise InputError(
                f"executor = {self.executor!r} cannot take tasks. Give a concurrent.futures "
                "executor or a Dask Client."
            )
        elif self.threads:
            with ThreadPoolExecutor(self.workers) as threaded:
                yield threaded, self.workers
        else:
            with _processes(self.workers) as pool:
                yield pool, self.workers


def _in_order(
    executor: Any, job: Callable[[Any], Any], tasks: Iterable[Any], in_flight: int
) -> Generator[Any, None, None]:
    pending: deque[Future[Any]] = deque()

    def oldest() -> Any:
        if isinstance(executor, Cluster):
            executor.wait_for(pending[0])
        return pending.popleft().result()

    try:
        for task in tasks:
            pending.append(executor.submit(job, task))
            if len(pending) > in_flight:
                yield oldest()
        while pending:
            yield oldest()
    except (BrokenExecutor, CancelledError) as error:
        raise WorkerError(
            f"The workers were lost ({type(error).__name__}), perhaps for lack of memory. "
            "Finished work is kept."
        ) from error
    finally:
        for future in pending:
            future.cancel()


@contextmanager
def _processes(workers: int) -> Iterator[Any]:
    import loky  # unlike multiprocessing, it works in notebooks and unguarded scripts

    lifeline, our_end = loky.backend.get_context().Pipe(duplex=False)
    with lifeline, our_end:
        pool = loky.ProcessPoolExecutor(workers, initializer=_serve, initargs=[lifeline])
        try:
            yield pool
        finally:
            pool.shutdown(kill_workers=True)


def _serve(lifeline: Any) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it if it is killed.

    Nothing is ever sent on the lifeline. Any system closes it when the parent dies.
    """

    def watch() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv_bytes()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
