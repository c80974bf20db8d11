"""Send a function, with the user's code that it needs, to a worker in another process.

The user's classes and functions are pickled by value, which means with their code. A worker then
needs no copy of the user's files, and cannot use an outdated one. foxabm itself is not sent, so
each worker first checks that its own foxabm has the same fingerprint as ours.
"""

import functools
import io
import pickle
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any

from foxabm.common import provenance
from foxabm.errors import InputError, WorkerError

Work = Callable[[Any], Any]

# The functions that are being sent, keyed by their pickled bytes. A worker that runs in this same
# process uses the original, because unpickling would redefine the user's classes in place.
_ORIGINALS: dict[bytes, Work] = {}
_PICKLING = threading.Lock()  # cloudpickle keeps one global list of modules to pickle by value


@dataclass(frozen=True)
class SerializedWork:
    """A function that is pickled already, so that it is not pickled again for each task.

    Calling it with a task gives a reply, which is a pair: the worker's reason for refusing the task
    (or None), and the result. `result_of` unpacks it.
    """

    contents: bytes

    def __call__(self, task: Any) -> Any:
        return pickle.loads(self.contents)(task)

    def __reduce__(self) -> tuple[Any, ...]:
        return pickle.loads, (self.contents,)


@contextmanager
def serialized(work: Work) -> Iterator[SerializedWork]:
    """Prepare a function for workers, for the length of a `with` block."""
    import cloudpickle

    payload, ours = _pickle(work), provenance.fingerprint()

    # This function is pickled by value and uses no global name, so it runs even on a worker that
    # has no foxabm or another version. It replies with a reason for refusing, or with the result.
    def check_and_work(task: Any) -> tuple[str | None, Any]:
        import socket
        from importlib import import_module

        worker = f"A worker on {socket.gethostname()}"
        try:
            version = getattr(import_module("foxabm"), "__version__", "no version")
        except Exception as error:
            return f"{worker} cannot import foxabm ({error})", None
        try:
            theirs = import_module("foxabm.common.provenance").fingerprint()
        except ImportError:
            theirs = "unknown"
        if theirs != ours:
            return f"{worker} has another foxabm ({version}, code {theirs}; ours is {ours})", None
        try:
            return None, import_module("foxabm.parallel.serialization").restore(payload)(task)
        except ImportError as error:
            return f"{worker} lacks a module ({error})", None

    _ORIGINALS[payload] = work
    try:
        yield SerializedWork(cloudpickle.dumps(check_and_work))
    finally:
        _ORIGINALS.pop(payload, None)


def restore(payload: bytes) -> Work:
    """On a worker, return the function that was sent."""
    return _ORIGINALS.get(payload) or _unpickle(payload)


def result_of(reply: tuple[str | None, Any]) -> Any:
    """Return the result in a worker's reply, or raise `WorkerError` if the worker refused."""
    refusal, result = reply
    if refusal is not None:
        raise WorkerError(
            f"{refusal}. Install the same foxabm and libraries for every worker, and restart them. "
            "If foxabm has changed on this machine, restart Python too."
        )
    return result


def _pickle(work: Work) -> bytes:
    """Pickle the function, together with any source files that a worker must run first."""
    modules = _users_modules()
    with suppress(Exception):
        return pickle.dumps(({}, _dump(work, by_value=modules)))
    # Some objects cannot be pickled by value, such as a lock or the result of `np.frompyfunc`.
    # The worker must then import the user's modules. It cannot import a file that was given to
    # --learner, which has no import spec, so we send the text of that file.
    try:
        files = {m.__name__: m.__file__ for m in modules if m.__spec__ is None and _has_file(m)}
        sources = {name: (file, Path(str(file)).read_bytes()) for name, file in files.items()}
        return pickle.dumps((sources, _dump(work, by_value=[])))
    except Exception as error:
        raise InputError(
            f"Your class cannot be sent to workers ({error}). Keep open files, locks and the like "
            "out of it, or use one worker."
        ) from error


@functools.lru_cache(maxsize=2)
def _unpickle(payload: bytes) -> Work:
    sources, pickled = pickle.loads(payload)
    for name, (file, source) in sources.items():
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = file
        exec(compile(source, file, "exec"), vars(module))
    return pickle.loads(pickled)


def _has_file(module: ModuleType) -> bool:
    return "__file__" in vars(module)


def _users_modules() -> list[ModuleType]:
    """Return the loaded modules that are the user's. cloudpickle handles `__main__` itself."""
    return [
        module
        for name, module in list(sys.modules.items())
        if type(module) is ModuleType
        and name == module.__name__
        and name not in ("__main__", "__mp_main__")
        and (
            provenance.is_users_file(module.__file__)
            if _has_file(module)
            else module.__spec__ is None  # it was made by hand, with `types.ModuleType`
        )
    ]


def _dump(work: Work, by_value: list[ModuleType]) -> bytes:
    """Pickle the function, with the code of whatever it uses from these modules."""
    import cloudpickle

    names = {"__main__", *(module.__name__ for module in by_value)}

    class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
        def reducer_override(self, item: Any) -> Any:
            # cloudpickle would send a function under `functools.cache` by its name alone.
            if isinstance(item, functools._lru_cache_wrapper) and item.__module__ in names:
                return _cached, (item.__wrapped__, item.cache_parameters())
            return super().reducer_override(item)

    with _PICKLING, io.BytesIO() as file:
        registered = cloudpickle.list_registry_pickle_by_value()
        added = [module for module in by_value if module.__name__ not in registered]
        try:
            for module in added:
                cloudpickle.register_pickle_by_value(module)
            Pickler(file).dump(work)
        finally:
            for module in added:
                cloudpickle.unregister_pickle_by_value(module)
        return file.getvalue()


def _cached(function: Work, parameters: dict[str, Any]) -> Work:
    return functools.lru_cache(**parameters)(function)
