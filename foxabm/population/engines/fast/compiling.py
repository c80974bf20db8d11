"""How the kernel is compiled, and kept on disk between runs."""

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

# Fused multiply-add is the only liberty taken: sums keep their order, and infinities their meaning.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}
_NO_PYTHON_INTERFACE = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}


def require_compiler() -> None:
    if numba.config.DISABLE_JIT:
        raise InputError(
            "NUMBA_DISABLE_JIT is set, and the fast engine runs only when compiled. Unset it, "
            'or choose the engine "mesa", which gives the same foxes.'
        )


def compiled(function: Function) -> Function:
    """A function that Python calls, cached on disk if there is anywhere to write."""
    dispatcher = numba.njit(**_OPTIONS)(function)
    with suppress(RuntimeError):  # numba found no folder
        cache = caching.FunctionCache(function)
        cache._cache_file = _CacheFiles(Path(cache.cache_path), function.__name__)
        dispatcher._cache = cache
    return dispatcher


def subroutine(function: Function) -> Function:
    """A function that only compiled code calls. It may not allocate, so it counts no references."""
    return numba.njit(**_OPTIONS | _NO_PYTHON_INTERFACE)(function)


def unfused_subroutine(function: Function) -> Function:
    """The same without fused multiply-add, so that it rounds just as Python does."""
    return numba.njit(**_OPTIONS | _NO_PYTHON_INTERFACE | {"fastmath": False})(function)


def inlined(function: Function) -> Function:
    """A part that must melt into its caller, for a loop around it to vectorise."""
    return numba.njit(forceinline=True, **_OPTIONS | _NO_PYTHON_INTERFACE)(function)


class _CacheFiles:
    """In place of numba's store, which watches only the function's own file and trusts any bytes.

    A file is named for all of foxabm's source, and begins with a checksum of the rest. One that
    is missing or damaged is compiled again.
    """

    def __init__(self, folder: Path, name: str) -> None:
        self._folder, self._name = folder, name
        self._prefix = f"{name}-{provenance.fingerprint()}-"

    def load(self, key: Any) -> Any:
        with suppress(OSError):
            content = self._path(key).read_bytes()
            checksum, code = content[:32], content[32:]
            if checksum == hashlib.sha256(code).digest():
                return pickle.loads(code)
        return None

    def save(self, key: Any, data: Any) -> None:
        code = serialize.dumps(data)
        with suppress(OSError):  # a full disk costs only the next compilation
            for path in self._folder.glob(f"{self._name}-*.kernel"):
                if not path.name.startswith(self._prefix):
                    path.unlink(missing_ok=True)
            with disk.writing_whole(self._path(key)) as file:
                file.write(hashlib.sha256(code).digest() + code)

    def _path(self, key: Any) -> Path:
        """numba's key has the types of the arguments, the processor and the bytecode."""
        variant = hashlib.sha256(repr((key, numba.__version__, np.__version__)).encode())
        return self._folder / f"{self._prefix}{variant.hexdigest()[:16]}.kernel"
