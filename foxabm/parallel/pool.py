"""Run tasks on local workers or on an executor, and return their results in order."""

import os
import signal
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Future, ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any, TypeVar

from foxabm.common import limits
from foxabm.errors import InputError, WorkerError
from foxabm.parallel.cluster import Cluster
from foxabm.parallel.serialization import result_of, serialized

Task = TypeVar("Task")
Result = TypeVar("Result")


def count_workers(workers: int | None) -> int:
    """Return the number of workers that was asked for, or by default the number of cores."""
    if workers is not None:
        return limits.whole_number("workers", workers, 1, limits.WORKERS)
    import loky

    return loky.cpu_count()


@dataclass(frozen=True)
class WorkerPool:
    """Runs tasks on the user's `executor`, or else on a number of local `workers`.

    Local workers are processes, or threads if `threads` is true. With one worker and no executor,
    the tasks run in the calling thread.
    """

    workers: int = 1
    executor: Any = None
    threads: bool = False  # for tasks that release the interpreter lock
    spare_capacity: int = 0  # submits more tasks ahead, so that a long one leaves no worker idle

    @contextmanager
    def kept_open(self) -> Iterator["WorkerPool"]:
        """Give a pool whose local processes last for the block, and so serve several maps."""
        if self.executor is not None or self.threads or self.workers == 1:
            yield self
        else:
            with _processes(self.workers) as processes:
                yield replace(self, executor=processes)

    def map(
        self, job: Callable[[Task], Result], tasks: Iterable[Task]
    ) -> Generator[Result, None, None]:
        """Yield `job(task)` for each task in order.

        Only a few tasks are submitted ahead of the results that have been read, to save memory.
        """
        if self.executor is None and self.workers == 1:
            yield from map(job, tasks)
            return
        with self._open() as (executor, capacity):
            if isinstance(executor, ThreadPoolExecutor):
                yield from _in_order(executor, job, tasks, capacity)
                return
            with (
                serialized(job) as sent,
                closing(_in_order(executor, sent, tasks, capacity)) as replies,
            ):
                yield from map(result_of, replies)

    @contextmanager
    def _open(self) -> Iterator[tuple[Any, Callable[[], int]]]:
        """Give an executor, and a function that returns how many tasks would keep it busy now."""
        client = getattr(self.executor, "_client", self.executor)  # unwrap a Dask executor
        if hasattr(client, "get_executor"):
            cluster = Cluster(client)
            yield cluster, lambda: 2 * max(cluster.threads(), 1)
        elif hasattr(self.executor, "submit"):
            yield self.executor, lambda: self.workers + self.spare_capacity
        elif self.executor is not None:
            raise InputError(
                f"executor = {self.executor!r} cannot take tasks. Give a concurrent.futures "
                "executor or a Dask Client."
            )
        elif self.threads:
            with ThreadPoolExecutor(self.workers) as threaded:
                yield threaded, lambda: self.workers
        else:
            with _processes(self.workers) as pool:
                yield pool, lambda: self.workers + self.spare_capacity


def _in_order(
    executor: Any, job: Callable[[Any], Any], tasks: Iterable[Any], capacity: Callable[[], int]
) -> Generator[Any, None, None]:
    """Yield the results in order, with about twice the executor's capacity submitted at a time."""
    pending: deque[Future[Any]] = deque()
    unsent = iter(tasks)

    def submit_more() -> None:
        room = max(2 * capacity() + 1 - len(pending), 0)
        for task in islice(unsent, room):
            pending.append(executor.submit(job, task))

    try:
        submit_more()
        while pending:
            if isinstance(executor, Cluster):
                executor.wait_for(pending[0], meanwhile=submit_more)
            yield pending.popleft().result()
            submit_more()
    except (BrokenExecutor, CancelledError) as error:
        raise WorkerError(
            f"The workers were lost ({type(error).__name__}), perhaps for lack of memory. "
            "Repeat the job, with fewer workers if need be."
        ) from error
    finally:
        for future in pending:
            future.cancel()


@contextmanager
def _processes(workers: int) -> Iterator[Any]:
    import loky  # unlike multiprocessing, it works in notebooks, and without a `__main__` guard

    parent_pipe, our_end = loky.backend.get_context().Pipe(duplex=False)
    with parent_pipe, our_end:
        pool = loky.ProcessPoolExecutor(
            workers, initializer=_prepare_worker, initargs=[parent_pipe]
        )
        try:
            yield pool
        finally:
            pool.shutdown(kill_workers=True)


def _prepare_worker(parent_pipe: Any) -> None:
    """Prepare a worker process: it leaves Ctrl-C to its parent, and exits if the parent dies.

    Nothing is ever sent through the pipe. The system closes it when the parent dies.
    """

    def watch() -> None:
        with suppress(EOFError, OSError):
            parent_pipe.recv_bytes()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
