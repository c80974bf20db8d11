"""The decorators that compile code with numba, and the cache that keeps it between runs."""

import hashlib
import pickle
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

import numba
import numpy as np
from numba.core import caching, serialize

from foxabm.common import disk, provenance
from foxabm.errors import InputError

Function = TypeVar("Function", bound=Callable[..., Any])

# Of the "fastmath" options, only fused multiply-add ("contract") is allowed. So sums are not
# reordered, and infinities behave as usual.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}
# These leave out the wrappers for calls from Python or C, and numba's reference counting.
_NO_PYTHON_INTERFACE = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}


def require_compiler() -> None:
    """Raise `InputError` if numba's compiler has been switched off."""
    if numba.config.DISABLE_JIT:
        raise InputError(
            "NUMBA_DISABLE_JIT is set, and the fast engine runs only when compiled. Unset it, "
            'or choose the engine "mesa", which gives the same foxes.'
        )


def compiled(function: Function) -> Function:
    """Compile a function that Python calls, and cache it on disk if there is anywhere to write."""
    dispatcher = numba.njit(**_OPTIONS)(function)
    with suppress(RuntimeError):  # raised if numba finds no folder for its cache
        cache = caching.FunctionCache(function)
        cache._cache_file = _CacheFiles(Path(cache.cache_path), function.__name__)
        dispatcher._cache = cache
    return dispatcher


def subroutine(function: Function) -> Function:
    """Compile a function that only other compiled code calls.

    It may not allocate arrays, because reference counting is switched off to save time.
    """
    return numba.njit(**_OPTIONS | _NO_PYTHON_INTERFACE)(function)


def unfused_subroutine(function: Function) -> Function:
    """Compile a `subroutine` without fused multiply-add, so that it rounds just as Python does."""
    return numba.njit(**_OPTIONS | _NO_PYTHON_INTERFACE | {"fastmath": False})(function)


def inlined(function: Function) -> Function:
    """Compile a `subroutine` that is always inlined, so that a loop that calls it can vectorise."""
    return numba.njit(forceinline=True, **_OPTIONS | _NO_PYTHON_INTERFACE)(function)


class _CacheFiles:
    """The files of compiled code, in place of numba's own cache files.

    numba's cache notices changes only in the compiled function's own source file, and does not
    check for damage. Here a file's name includes a fingerprint of all of foxabm's source, and the
    file begins with a SHA-256 checksum (32 bytes) of the rest. If the file is missing or damaged,
    the function is compiled again.
    """

    def __init__(self, folder: Path, name: str) -> None:
        self._folder, self._name = folder, name
        self._prefix = f"{name}-{provenance.fingerprint()}-"

    def load(self, key: Any) -> Any:
        """Return the compiled code for numba's `key`, or None if its file is missing or damaged."""
        with suppress(OSError):
            content = self._path(key).read_bytes()
            checksum, code = content[:32], content[32:]
            if checksum == hashlib.sha256(code).digest():
                return pickle.loads(code)
        return None

    def save(self, key: Any, data: Any) -> None:
        """Write the compiled code, and delete any that was compiled from other source."""
        code = serialize.dumps(data)
        with suppress(OSError):  # if the disk is full, the next run just compiles again
            for path in self._folder.glob(f"{self._name}-*.kernel"):
                if not path.name.startswith(self._prefix):
                    path.unlink(missing_ok=True)
            with disk.atomic_write(self._path(key)) as file:
                file.write(hashlib.sha256(code).digest() + code)

    def _path(self, key: Any) -> Path:
        """Return the file for a key, which covers the argument types, processor and bytecode."""
        variant = hashlib.sha256(repr((key, numba.__version__, np.__version__)).encode())
        return self._folder / f"{self._prefix}{variant.hexdigest()[:16]}.kernel"
