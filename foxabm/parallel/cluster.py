"""Run tasks on a Dask cluster, and stop with a clear error if it can no longer work."""

import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future, wait
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from foxabm.errors import InputError, WorkerError

_SECONDS_TO_CONNECT = 5  # seconds to wait for a scheduler
_SECONDS_BEFORE_WARNING = 5.0  # seconds to wait for a first worker before telling the user
_SECONDS_FOR_FIRST_WORKER = 60.0  # seconds to wait for it before giving up
_SECONDS_OF_SILENCE = 30.0  # seconds to wait for any answer; a worker may be restarting
_SECONDS_BETWEEN_CHECKS = 1.0  # seconds between two checks on the workers


class Cluster:
    """A Dask client with an executor's `submit`, which also watches the health of the workers.

    Tasks can be submitted while there are no workers. An adaptive cluster needs that, because it
    starts workers only for tasks that are waiting.
    """

    def __init__(self, client: Any) -> None:
        self._client = client
        # For each worker's address, the time of its last heartbeat by the scheduler's clock, and
        # the time by our clock at which we first saw that heartbeat.
        self._heartbeats: dict[str, tuple[float, float]] = {}
        self._reported: set[str] = set()
        self._has_had_a_worker = self._has_warned_of_waiting = False
        self._last_working = self._last_checked = time.monotonic()
        self._threads = 0
        self._check_workers()

    def threads(self) -> int:
        """Return the number of threads on all workers, as it was within the last second or so."""
        if time.monotonic() - self._last_checked > _SECONDS_BETWEEN_CHECKS:
            self._check_workers()
        return self._threads

    def submit(self, job: Callable[[Any], Any], task: Any) -> "Future[Any]":
        """Start one task, and return its future."""
        import asyncio  # only a cluster needs it

        async def result(future: Any) -> Any:
            return await future

        with self._reaching_scheduler():
            future = self._client.submit(partial(job, task), pure=False)
            # Unlike Dask's own, this future can be cancelled even if the scheduler is gone.
            return asyncio.run_coroutine_threadsafe(result(future), self._client.loop.asyncio_loop)

    def wait_for(self, future: "Future[Any]", meanwhile: Callable[[], None]) -> None:
        """Wait until a task is done, or raise `WorkerError` if it never can be.

        `meanwhile` is called after each check on the workers, so that it can give new ones tasks.
        """
        from distributed import KilledWorker
        from distributed.comm import CommClosedError

        self._last_working = time.monotonic()
        while not wait([future], timeout=_SECONDS_BETWEEN_CHECKS).done:
            self._require_a_worker()
            meanwhile()
        error = CancelledError() if future.cancelled() else future.exception()
        is_cut_off = error is not None and self._client.status != "running"
        if is_cut_off or isinstance(error, CancelledError | CommClosedError):
            raise _cluster_error("The Dask scheduler was lost, or it cancelled the job") from error
        if isinstance(error, KilledWorker):
            raise _cluster_error(
                "Each Dask worker that took one of the tasks died, perhaps for lack of memory or "
                "because its Python differs from ours. See the workers' logs"
            )

    def _require_a_worker(self) -> None:
        """Raise `WorkerError` if no worker has answered for some time."""
        self._check_workers()
        waited = self._last_checked - self._last_working
        if not self._has_had_a_worker:
            self._require_a_first_worker(waited)
        elif waited > _SECONDS_OF_SILENCE:
            state = "only silent or paused workers" if self._threads else "no workers"
            raise _cluster_error(
                f"The Dask cluster has had {state} for {_SECONDS_OF_SILENCE:.0f} seconds"
            )

    def _require_a_first_worker(self, waited: float) -> None:
        """After waiting this many seconds for a first worker, warn the user, and later give up."""
        address = self._client.scheduler.address
        problem = f"The Dask scheduler at {address} has no workers"
        limit = f"{_SECONDS_FOR_FIRST_WORKER:.0f} seconds"
        advice = f"If the cluster does not start its own, start one with `dask worker {address}`"
        if waited > _SECONDS_FOR_FIRST_WORKER:
            raise _cluster_error(f"{problem}, and none came in {limit}. {advice}")
        if waited > _SECONDS_BEFORE_WARNING and not self._has_warned_of_waiting:
            self._has_warned_of_waiting = True
            warnings.warn(f"{problem} yet, so foxabm waits up to {limit}. {advice}.", stacklevel=1)

    def _check_workers(self) -> None:
        """Count the workers' threads, note whether any is working, and warn of silent ones.

        The scheduler takes five minutes to drop a silent worker, so we watch the heartbeats.
        """
        workers = self._workers()
        now = self._last_checked = time.monotonic()
        self._threads = sum(worker["nthreads"] for worker in workers.values())
        self._has_had_a_worker |= bool(workers)
        for address, worker in workers.items():
            beat, heard = self._heartbeats.get(address, (None, now))
            if worker["last_seen"] != beat:
                self._heartbeats[address] = (worker["last_seen"], now)
                if worker["status"] == "running" or beat is None:  # a new one may be starting up
                    self._last_working = now
            elif (
                now - heard > _SECONDS_OF_SILENCE + 2 * _SECONDS_BETWEEN_CHECKS
                and address not in self._reported
            ):
                self._reported.add(address)
                message = f"The worker at {address} is silent. Its tasks wait until Dask drops it."
                warnings.warn(message, stacklevel=1)

    def _workers(self) -> dict[str, Any]:
        with self._reaching_scheduler():
            identity = self._client.scheduler.identity
            return self._client.sync(identity, n_workers=-1, callback_timeout=_SECONDS_OF_SILENCE)[
                "workers"
            ]

    @contextmanager
    def _reaching_scheduler(self) -> Iterator[None]:
        """Turn a failure to reach the scheduler within a `with` block into `WorkerError`."""
        try:
            yield
        except Exception as error:
            if self._client.status == "running" and not isinstance(error, OSError):
                raise
            raise _cluster_error("The Dask scheduler no longer answers") from error


def _cluster_error(cause: str) -> WorkerError:
    return WorkerError(f"{cause}. Repeat the job once the cluster works.")


@contextmanager
def connect(address: str | None) -> Iterator[Any]:
    """Give a client of the Dask scheduler at this address, or None if there is no address."""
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
        client = Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address} ({error}). Start one with `dask scheduler`, "
            "and give its address as tcp://HOST:PORT."
        ) from None
    try:
        yield client
    finally:
        with suppress(OSError):  # the scheduler may be gone already
            client.close(timeout=_SECONDS_TO_CONNECT)
