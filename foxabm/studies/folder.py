"""A results folder, which is either complete or visibly not.

Work happens in `.unfinished/`. Results move out of it only when all are written, with `run.json`
last, so a crash or a full disk harms no earlier result.
"""

import json
import os
import shutil
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

import foxabm
from foxabm.errors import InputError

MANIFEST = "run.json"
_RESULTS = (
    MANIFEST,
    "report.html",
    "figures",
    "tables",
    "foxes.parquet",
    "scenario.toml",
    "first.toml",
    "second.toml",
    "sweep.csv",
    "claims.csv",
)
_WORK, _REQUEST, _LOCK = ".unfinished", "request.json", "lock"


@dataclass(frozen=True)
class NewFolder:
    """A new folder under `parent`, unless one there holds this same job unfinished."""

    parent: Path
    label: str


Destination = str | os.PathLike[str] | NewFolder | None


@dataclass(frozen=True)
class Folder:
    path: Path
    seed: int | None  # the one asked for, or else the one that an interrupted job drew

    @property
    def progress(self) -> Path:
        """Where a job keeps what it needs to resume."""
        return self.path / _WORK / "progress"

    @property
    def draft(self) -> Path:
        return self.path / _WORK / "draft"

    def publish(self, replaces: tuple[str, ...] = _RESULTS) -> None:
        """Put the draft in place of any earlier results, or else leave them as they were."""
        old = self.path / _WORK / "old"
        shutil.rmtree(old, ignore_errors=True)
        old.mkdir()
        new = sorted(self.draft.iterdir(), key=lambda item: item.name == MANIFEST)
        moves = [(self.path / name, old / name) for name in replaces if (self.path / name).exists()]
        moves += [(item, self.path / item.name) for item in new]
        with ExitStack() as undo:
            for source, target in moves:
                source.rename(target)
                undo.callback(target.rename, source)
            undo.pop_all()

    def would_replace(self, file: Path) -> bool:
        return any(file.resolve().is_relative_to((self.path / name).resolve()) for name in _RESULTS)


@contextmanager
def claim(
    out: Destination,
    request: dict[str, Any],
    *,
    seed: int | None = None,
    fresh_seed: int | None = None,
    overwrite: bool = False,
) -> Iterator[Folder | None]:
    """Hold a folder for one job. `request` is all that decides its results but the seed."""
    if out is None:
        yield None
        return
    # Work from another version must not be mixed with this one's.
    request = json.loads(json.dumps(request | {"version": foxabm.__version__}))
    path = _choose(out, request, seed) if isinstance(out, NewFolder) else Path(out).expanduser()
    if path.exists() and not path.is_dir():
        raise InputError(f"{path} is a file. Name a folder for the results.")
    with _working_in(path, is_new=isinstance(out, NewFolder) or not path.exists()) as work:
        earlier = _unfinished(work)
        _require_room(path, overwrite=overwrite, is_ours=earlier is not None)
        if not _resumes(earlier, request, seed):
            if earlier is not None and not overwrite:
                raise InputError(
                    f"{path} holds a different job, unfinished. Repeat that command to resume it, "
                    "choose another folder, or add --overwrite to discard it."
                )
            shutil.rmtree(work / "progress", ignore_errors=True)
            earlier = {"request": request, "seed": fresh_seed if seed is None else seed}
            (work / "request-draft.json").write_text(json.dumps(earlier), encoding="utf-8")
            (work / "request-draft.json").replace(work / _REQUEST)
        assert earlier is not None
        yield Folder(path, earlier["seed"])
        (work / _REQUEST).unlink()


def _require_room(path: Path, *, overwrite: bool, is_ours: bool) -> None:
    present = ", ".join([name for name in _RESULTS if (path / name).exists()][:3])
    if present and not (is_ours or (path / MANIFEST).exists()):
        raise InputError(
            f"{path} is not a folder of results, and its {present} would be replaced. "
            "Choose another folder."
        )
    if present and not overwrite:
        raise InputError(
            f"{path} already holds results. Choose another folder, or add --overwrite."
        )


@contextmanager
def revise(path: Path) -> Iterator[Folder]:
    """Hold a finished folder, to replace some of its files."""
    with _working_in(path):
        yield Folder(path, None)


@contextmanager
def _working_in(path: Path, *, is_new: bool = False) -> Iterator[Path]:
    work = path / _WORK
    work.mkdir(parents=True, exist_ok=True)
    lock = FileLock(work / _LOCK)
    try:
        lock.acquire(blocking=False)
    except Timeout:
        raise InputError(f"Another foxabm is writing to {path}. Choose another folder.") from None
    had_request, failed = (work / _REQUEST).exists(), False
    try:
        shutil.rmtree(work / "draft", ignore_errors=True)
        (work / "draft").mkdir()
        yield work
    except Exception:
        failed = True
        raise
    finally:
        shutil.rmtree(work / "draft", ignore_errors=True)
        lock.release()
        nothing_done = failed and not had_request and not any(work.glob("progress/*"))
        if nothing_done or not (work / _REQUEST).exists():
            shutil.rmtree(work, ignore_errors=True)
            if is_new and not any(path.iterdir()):
                path.rmdir()


def _unfinished(work: Path) -> dict[str, Any] | None:
    try:
        earlier = json.loads((work / _REQUEST).read_text(encoding="utf-8"))
        return {"request": earlier["request"], "seed": earlier["seed"]}
    except FileNotFoundError:
        return None
    except (ValueError, KeyError, TypeError):
        return {"request": None, "seed": None}


def _resumes(earlier: dict[str, Any] | None, request: dict[str, Any], seed: int | None) -> bool:
    return earlier is not None and earlier["request"] == request and seed in (None, earlier["seed"])


def _choose(out: NewFolder, request: dict[str, Any], seed: int | None) -> Path:
    for work in sorted(out.parent.glob(f"*/{_WORK}")):
        with suppress(Timeout, OSError), FileLock(work / _LOCK, blocking=False):
            if _resumes(_unfinished(work), request, seed) and not (work.parent / MANIFEST).exists():
                return work.parent
    stem = f"{out.label}-{time.strftime('%Y%m%d-%H%M%S')}"
    for attempt in count(1):
        path = out.parent / (stem if attempt == 1 else f"{stem}-{attempt}")
        with suppress(FileExistsError):
            path.mkdir(parents=True)
            return path
        if not out.parent.is_dir():
            break
    raise InputError(f"{out.parent} is not a folder. Name one for the results with --out.")
