"""Run tasks on threads, processes or a cluster, and take their results in order."""

import os
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

from foxabm import limits
from foxabm.errors import InputError

Task = TypeVar("Task")
Result = TypeVar("Result")

# Told the name of a stage, how much of it is done, and how much there is.
Progress = Callable[[str, int, int], None]

_PATIENCE = 5  # seconds to wait for a scheduler, and then for its first worker


def silent(stage: str, done: int, total: int) -> None:
    """The `Progress` that shows nothing."""


def count_workers(workers: int | None) -> int:
    if workers is not None:
        return limits.whole_number("workers", workers, 1, limits.WORKERS)
    import loky

    return loky.cpu_count()


@dataclass(frozen=True)
class Crew:
    """Who does the work: a given executor or Dask client, or else local workers."""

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
        pending: deque[Future[Result]] = deque()
        with self._open() as (executor, width):
            try:
                for task in tasks:
                    pending.append(executor.submit(job, task))
                    if len(pending) > 2 * width:
                        yield pending.popleft().result()
                while pending:
                    yield pending.popleft().result()
            except (BrokenExecutor, CancelledError) as error:
                raise ConnectionError(
                    f"The workers were lost ({type(error).__name__}). Finished work is kept."
                ) from error
            finally:
                for future in pending:
                    future.cancel()

    @contextmanager
    def _open(self) -> Iterator[tuple[Any, int]]:
        if hasattr(self.executor, "get_executor"):
            threads = sum(self.executor.nthreads().values())
            yield self.executor.get_executor(pure=False), 2 * max(threads, 1)
        elif self.executor is not None:
            yield self.executor, self.workers
        elif self.threads:
            with ThreadPoolExecutor(self.workers) as threaded:
                yield threaded, self.workers
        else:
            import loky  # unlike multiprocessing, it works in notebooks and unguarded scripts

            pool = loky.ProcessPoolExecutor(
                self.workers, initializer=_serve, initargs=[os.getpid()]
            )
            try:
                yield pool, self.workers
            finally:
                pool.shutdown(kill_workers=True)


def _serve(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it if it is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


@contextmanager
def connect(address: str | None) -> Iterator[Any]:
    """A client of the Dask scheduler at this address, if there is an address."""
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            '--scheduler needs the cluster extra. In the foxabm folder: pip install ".[cluster]"'
        ) from None
    try:
        client = Client(address, timeout=_PATIENCE, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address} ({error}). Start one with `dask scheduler`, "
            "and give its address as tcp://HOST:PORT."
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_PATIENCE)
        except TimeoutError:
            raise InputError(
                f"The scheduler at {address} has no workers. Start one: dask worker {address}"
            ) from None
        yield client
