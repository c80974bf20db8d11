"""A job on its way to another process, which does it only if it has this same foxabm.

The user's own classes travel by value, so a worker needs no copy of their files, and cannot use a
stale one.
"""

import pickle
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from foxabm.common import provenance
from foxabm.errors import InputError, WorkerError

Job = Callable[[Any], Any]

_SENT: dict[bytes, Job] = {}  # for workers that turn out to share this process
_PACKING = threading.Lock()  # cloudpickle has one list of modules to send by value


@dataclass(frozen=True)
class SerializedJob:
    """Pickles as the function that does the job. That gives an answer for `open_answer`."""

    contents: bytes

    def __call__(self, task: Any) -> Any:
        return pickle.loads(self.contents)(task)

    def __reduce__(self) -> tuple[Any, ...]:
        return pickle.loads, (self.contents,)


@contextmanager
def packed(job: Job) -> Iterator[SerializedJob]:
    import cloudpickle

    payload, ours = _pickle(job), provenance.fingerprint()

    # This goes by value and uses no global, so it runs even where foxabm cannot be imported.
    def do(task: Any) -> tuple[str | None, Any]:
        import socket

        worker = f"A worker on {socket.gethostname()}"
        try:
            import foxabm
        except Exception as error:
            return f"{worker} cannot import foxabm ({error})", None
        try:
            from foxabm.common.provenance import fingerprint

            theirs = fingerprint()
        except ImportError:
            theirs = "unknown"
        if theirs != ours:
            version = getattr(foxabm, "__version__", "no version")
            return f"{worker} has another foxabm ({version}, code {theirs}; ours is {ours})", None
        try:
            from foxabm.parallel.serialization import unpack

            return None, unpack(payload)(task)
        except ImportError as error:
            return f"{worker} lacks a module ({error})", None

    _SENT[payload] = job
    try:
        yield SerializedJob(cloudpickle.dumps(do))
    finally:
        _SENT.pop(payload, None)


def unpack(payload: bytes) -> Job:
    return _SENT.get(payload) or _unpickle(payload)


def open_answer(answer: tuple[str | None, Any]) -> Any:
    refusal, result = answer
    if refusal is not None:
        raise WorkerError(
            f"{refusal}. Install the same foxabm and libraries for every worker, and restart them. "
            "If foxabm has changed on this machine, restart Python too. Finished work is kept."
        )
    return result


@lru_cache(maxsize=2)
def _unpickle(payload: bytes) -> Job:
    return pickle.loads(payload)


def _pickle(job: Job) -> bytes:
    import cloudpickle

    with _PACKING:
        by_value = cloudpickle.list_registry_pickle_by_value()
        modules = [m for m in provenance.own_modules(job) if m.__name__ not in by_value]
        try:
            for module in modules:
                cloudpickle.register_pickle_by_value(module)
            with suppress(Exception):
                return cloudpickle.dumps(job)
        finally:
            for module in modules:
                cloudpickle.unregister_pickle_by_value(module)
    try:  # a module that holds a lock or an open file can still be imported by the workers
        return cloudpickle.dumps(job)
    except Exception as error:
        raise InputError(
            f"Your class cannot be sent to workers ({error}). Keep open files, locks and the like "
            "out of it, or use one worker."
        ) from error
