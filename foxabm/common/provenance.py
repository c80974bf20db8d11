"""Fingerprints of source code, which tell whether stored work was made by the code that runs now.

A fingerprint is a short hash of source text. It cannot see everything that a user's class depends
on: a function in another notebook cell has no file, and a class may read data. A job that resumes
with a user's class therefore also computes some finished work again, and compares the two results.
See `foxabm.storage.checkpoint` and `foxabm.population.records.running_totals`.
"""

import ast
import hashlib
import importlib.util
import inspect
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from importlib.machinery import PathFinder
from pathlib import Path

from foxabm.version import __version__

_PACKAGE = Path(__file__).parent.parent
_STANDARD_LIBRARY = sysconfig.get_path("stdlib")


@cache
def fingerprint() -> str:
    """Return a hash of foxabm's own source, which is the same wherever it is installed."""
    files = {path.relative_to(_PACKAGE).as_posix(): path for path in _PACKAGE.rglob("*.py")}
    parts: list[str | bytes] = [__version__]
    for name in sorted(files):
        if "." not in name.removesuffix(".py"):  # skip editors' lock files and Jupyter's copies
            parts += [name, _read(files[name])]
    return _hash(*parts)


def fingerprint_of_class(kind: type) -> str:
    """Return a hash of the source of a user's class, and of each class that it inherits from.

    The hash covers the file that defines the class, and the user's other files that it imports,
    directly or not. Installed libraries are left out. A class that was defined in a notebook has no
    file, so the source of its methods is hashed instead.
    """
    parts: list[str | bytes] = []
    for cls in kind.__mro__:
        if cls.__module__.partition(".")[0] in ("foxabm", "mesa"):
            continue
        parts.append(cls.__qualname__)
        module = sys.modules.get(cls.__module__)
        if file := getattr(module, "__file__", None):
            parts += _with_imported_sources(Path(file), getattr(module, "__package__", None))
        else:
            with suppress(OSError):  # code that was given to `exec` has no source at all
                parts += map(inspect.getsource, filter(inspect.isfunction, vars(cls).values()))
    return _hash(*parts)


def is_users_file(file: str | None) -> bool:
    """Return whether this is Python source from outside foxabm and the installed libraries."""
    return (
        file is not None
        and file.endswith(".py")
        and not ("site-packages" in file or "dist-packages" in file)
        and not Path(file).is_relative_to(_PACKAGE)
        and not Path(file).is_relative_to(_STANDARD_LIBRARY)
    )


def _with_imported_sources(file: Path, package: str | None) -> list[bytes]:
    """Return the text of a file, and of each of the user's files that its imports lead to."""
    sources: dict[Path, bytes] = {}
    waiting = [(file, package)]
    while waiting:
        file, package = waiting.pop()
        if file in sources or not file.is_file():
            continue
        sources[file] = _read(file)
        for name in _imported_names(sources[file]):
            with suppress(ImportError, ValueError, KeyError):  # the name leads to no module
                waiting += _users_files_for(importlib.util.resolve_name(name, package))
    return list(sources.values())


def _users_files_for(name: str) -> Iterator[tuple[Path, str | None]]:
    """Yield each of the user's files that importing a dotted name would run, with its package.

    The files are only looked for. None of them is run.
    """
    first, *rest = name.split(".")
    spec = importlib.util.find_spec(first)
    while spec is not None and (spec.origin is None or is_users_file(spec.origin)):
        if spec.origin is not None:  # a folder without an __init__.py has no file of its own
            yield Path(spec.origin), spec.parent
        if not (rest and spec.submodule_search_locations):
            return
        spec = PathFinder.find_spec(f"{spec.name}.{rest.pop(0)}", spec.submodule_search_locations)


def _imported_names(source: bytes) -> Iterator[str]:
    """Yield every name that a file imports. `from a import b` gives both "a" and "a.b"."""
    with suppress(SyntaxError, ValueError):  # the file may be half edited, or not be source
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                parent = "." * node.level + (node.module or "")
                yield parent
                yield from (parent + "." * bool(node.module) + alias.name for alias in node.names)


def _read(file: Path) -> bytes:
    """Return a file's bytes, with the same line endings on every system."""
    return file.read_bytes().replace(b"\r\n", b"\n")


def _hash(*parts: str | bytes) -> str:
    digest = hashlib.sha256()
    for part in parts:
        data = part.encode(errors="backslashreplace") if isinstance(part, str) else part
        digest.update(len(data).to_bytes(8) + data)
    return digest.hexdigest()[:16]


# Take the fingerprint now, while the files on the disk are still those that were imported.
fingerprint()
