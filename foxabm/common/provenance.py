"""Which code made a result, so that a cache, a checkpoint or a worker's answer can be trusted."""

import dis
import hashlib
import importlib.util
import sys
import sysconfig
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cache, cached_property
from pathlib import Path
from types import (
    BuiltinFunctionType,
    CodeType,
    FunctionType,
    MappingProxyType,
    MethodType,
    ModuleType,
)
from typing import Any

_PLAIN = (type(None), type(...), bool, int, float, complex, str, range)
_MADE_AT_RUN_TIME = 1 << 9  # among a class's flags: CPython's Py_TPFLAGS_HEAPTYPE

# What Python records about a class or a module, some of it only once it is pickled or inspected.
_BOOKKEEPING = frozenset(
    """__annotate_func__ __annotations__ __annotations_cache__ __builtins__ __cached__ __dict__
    __doc__ __file__ __firstlineno__ __loader__ __module__ __path__ __slotnames__ __spec__
    __static_attributes__ __warningregistry__ __weakref__ _abc_impl""".split()  # noqa: SIM905
)


@cache
def fingerprint() -> str:
    """A hash of foxabm's own source, the same wherever and however it is installed."""
    root = Path(__file__).parent.parent
    files = {path.relative_to(root).as_posix(): path for path in root.rglob("*.py")}
    parts: list[str | bytes] = [sys.modules["foxabm"].__version__]
    for name in sorted(files):
        if "." not in name.removesuffix(".py"):  # not an editor's lock or a notebook's copy
            parts += [name, files[name].read_bytes().replace(b"\r\n", b"\n")]
    return _hash(*parts)


def fingerprint_of(thing: object) -> str:
    """A hash of a user's class or object: its code, its values, and all of theirs that it uses.

    It is read from the live objects, so it needs no source file, and it is the same in a new
    process. An installed library counts by its name and version.
    """
    kind = thing if isinstance(thing, type | FunctionType) else type(thing)
    return _Reader(own_package=_package(kind.__module__)).digest(thing)


def own_modules(thing: object) -> list[ModuleType]:
    """The modules with code that an object uses, other than installed libraries."""
    reader = _Reader(own_package="")
    reader.digest(thing)
    return [sys.modules[name] for name in reader.own_modules if name in sys.modules]


class _Reader:
    """Hashes all that can be reached from an object, and stops at libraries."""

    def __init__(self, own_package: str) -> None:
        self._own_package = own_package  # the user's, even if it is installed like a library
        self.own_modules: set[str] = set()
        self._digests: dict[int, str] = {}
        self._alive: list[object] = []  # so that no id is used twice

    def digest(self, thing: Any) -> str:
        if type(thing) in _PLAIN:
            return _hash(repr(thing))
        if id(thing) not in self._digests:
            self._alive.append(thing)
            self._digests[id(thing)] = "itself"  # what a circle of references finds
            self._digests[id(thing)] = self._read(thing)
        return self._digests[id(thing)]

    def _read(self, thing: Any) -> str:
        if type(thing) in (bytes, bytearray):
            return _hash("bytes", bytes(thing))
        if type(thing) in (list, tuple):
            return _hash(type(thing).__name__, *map(self.digest, thing))
        if isinstance(thing, set | frozenset):  # whose order changes with the process
            return _hash("set", *sorted(map(self.digest, thing)))
        return self.digest(self._parts(thing))

    def _parts(self, thing: Any) -> list[Any]:
        if isinstance(thing, ModuleType):
            return self._module(thing)
        if isinstance(thing, type):
            return self._class(thing)
        if isinstance(thing, FunctionType):
            return self._function(thing)
        if isinstance(thing, CodeType):  # all but its place in a file
            names = [thing.co_names, thing.co_varnames, thing.co_argcount]
            return [thing.co_code, thing.co_exceptiontable, thing.co_consts, names]
        if isinstance(thing, BuiltinFunctionType):
            return [thing.__module__, thing.__qualname__]
        if isinstance(thing, MethodType):
            return [thing.__func__, thing.__self__]
        if isinstance(thing, property):
            return [thing.fget, thing.fset, thing.fdel]
        if isinstance(thing, cached_property):
            return [thing.func]
        if type(thing) in (dict, MappingProxyType):
            return ["mapping", *thing.items()]
        with suppress(Exception):  # staticmethod, functools.cache, numba.njit and their like
            return [type(thing), thing.__wrapped__]
        return [type(thing), *_state(thing)]

    def _module(self, module: ModuleType) -> list[Any]:
        if self._is_library(module.__name__) and sys.modules.get(module.__name__) is module:
            return [module.__name__, _version(module.__name__)]
        self.own_modules.add(module.__name__)
        return _members(vars(module))

    def _class(self, kind: type) -> list[Any]:
        # A class from `exec` says that its module is `builtins`, so the module must agree.
        is_builtin = kind.__flags__ & _MADE_AT_RUN_TIME == 0
        is_listed = getattr(sys.modules.get(kind.__module__), kind.__name__, None) is kind
        if is_builtin or (is_listed and self._is_library(kind.__module__)):
            return [kind.__module__, kind.__qualname__, _version(kind.__module__)]
        if not self._is_library(kind.__module__):
            self.own_modules.add(kind.__module__)
        return [kind.__name__, kind.__bases__, _members(vars(kind))]

    def _function(self, function: FunctionType) -> list[Any]:
        enclosed = []
        for cell in function.__closure__ or ():
            with suppress(ValueError):  # an empty cell
                enclosed.append(cell.cell_contents)
        home = function.__globals__.get("__name__", "")
        if self._is_library(home):  # but a library's decorator may enclose the user's function
            wrapped = [item for item in enclosed if isinstance(item, FunctionType)]
            wrapped += [function.__wrapped__] if hasattr(function, "__wrapped__") else []
            return [home, function.__code__.co_qualname, _version(home), wrapped]
        self.own_modules.add(home)
        values = [function.__defaults__, function.__kwdefaults__, _members(vars(function))]
        return [function.__code__, enclosed, values, list(self._used_by(function))]

    def _used_by(self, function: FunctionType) -> Iterator[Any]:
        """The globals that a function reads, and the user's modules that it imports."""
        steps = list(_instructions(function.__code__))
        for place, step in enumerate(steps):
            if step.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
                yield function.__globals__.get(step.argval)
            elif step.opname == "IMPORT_NAME":
                level, names = steps[place - 2].argval, steps[place - 1].argval
                with suppress(ImportError):
                    if level or not self._is_library(_package(step.argval)):
                        yield __import__(step.argval, function.__globals__, None, names, level)

    def _is_library(self, module: str) -> bool:
        package = _package(module)
        if package == "foxabm":
            return True
        if package in ("", "__main__"):
            return False
        try:
            spec = importlib.util.find_spec(package)
        except ValueError:  # a module that was made by hand
            return False
        if spec is None:
            return False
        if spec.origin in ("built-in", "frozen"):
            return True
        place = Path(spec.origin or next(iter(spec.submodule_search_locations or [""])))
        if {"site-packages", "dist-packages"} & set(place.parts):
            return package != self._own_package
        return place.is_relative_to(sysconfig.get_path("stdlib"))


def _members(namespace: Mapping[str, Any]) -> list[tuple[str, Any]]:
    return [(name, namespace[name]) for name in sorted(namespace) if name not in _BOOKKEEPING]


def _state(thing: Any) -> list[Any]:
    """What pickle would store of an object: nothing, for a lock or an open file."""
    try:
        recipe = thing.__reduce_ex__(4)
    except Exception:
        return []
    if isinstance(recipe, str):
        return [recipe]
    return [list(part) if isinstance(part, Iterator) else part for part in recipe]


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from (step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG")
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)


def _package(module: str | None) -> str:
    return (module or "").partition(".")[0]


def _version(module: str) -> str:
    return str(getattr(sys.modules.get(_package(module)), "__version__", ""))


def _hash(*parts: str | bytes) -> str:
    digest = hashlib.sha256()
    for part in parts:
        data = part.encode(errors="backslashreplace") if isinstance(part, str) else part
        digest.update(len(data).to_bytes(8) + data)
    return digest.hexdigest()[:16]


fingerprint()  # now, while the files on the disk are still those that were imported
