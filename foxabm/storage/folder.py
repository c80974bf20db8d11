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
from dataclasses import asdict, dataclass
from itertools import count
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from foxabm.common import disk, provenance
from foxabm.common.text import user_path
from foxabm.errors import InputError
from foxabm.population.random_streams import choose_seed

MANIFEST = "run.json"
_RESULTS = (
    MANIFEST,
    "report.html",
    "figures",
    "tables",
    "foxes.parquet",
    "trials.parquet",
    "scenario.toml",
    "first.toml",
    "second.toml",
    "sweep.csv",
    "claims.csv",
    "subjects.csv",
)
_WORK, _REQUEST, _LOCK = ".unfinished", "request.json", "lock"


@dataclass(frozen=True)
class NewFolder:
    """A new folder under `parent`, unless one there holds this same job unfinished."""

    parent: Path
    label: str


@dataclass(frozen=True)
class Folder:
    path: Path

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
        for item in self.draft.rglob("*"):
            disk.sync(item)
        new = sorted(self.draft.iterdir(), key=lambda item: item.name == MANIFEST)
        moves = [(self.path / name, old / name) for name in replaces if (self.path / name).exists()]
        moves += [(item, self.path / item.name) for item in new]
        with ExitStack() as undo:
            for source, target in moves:
                source.rename(target)
                undo.callback(target.rename, source)
            undo.pop_all()
        disk.sync(self.path)

    def would_replace(self, file: Path) -> bool:
        return any(file.resolve().is_relative_to((self.path / name).resolve()) for name in _RESULTS)


@dataclass(frozen=True)
class _Unfinished:
    """What an interrupted job was asked."""

    request: dict[str, Any]
    seed: int

    def difference(self, request: dict[str, Any], seed: int | None) -> str | None:
        """The name of the first thing that keeps this request from resuming it."""
        for name in [*request, *self.request]:
            if request.get(name) != self.request.get(name):
                return name
        return None if seed in (None, self.seed) else "seed"


@contextmanager
def claim(
    out: str | os.PathLike[str] | NewFolder,
    request: dict[str, Any],
    *,
    seed: int | None = None,
    overwrite: bool = False,
) -> Iterator[tuple[Folder, int]]:
    """Hold a folder for one job, and give it with the job's seed.

    `request` names all that decides the job's unfinished work, but for the seed and our own code.
    """
    request = json.loads(json.dumps({"version of foxabm": provenance.fingerprint()} | request))
    path = _choose(out, request, seed) if isinstance(out, NewFolder) else user_path(out)
    if path.exists() and not path.is_dir():
        raise InputError(f"{path} is a file. Name a folder for the results.")
    with _working_in(path, is_new=isinstance(out, NewFolder) or not path.exists()) as work:
        earlier = _unfinished(work)
        _require_room(path, overwrite=overwrite, is_ours=earlier is not None)
        difference = earlier.difference(request, seed) if earlier else None
        if difference and not overwrite:
            raise InputError(
                f"{path} holds a different job, unfinished: its {difference} is not the same. "
                "Repeat that job to resume it, choose another folder, or add --overwrite to "
                "discard it."
            )
        folder = Folder(path)
        if earlier is None or difference:
            shutil.rmtree(folder.progress, ignore_errors=True)
            earlier = _Unfinished(request, choose_seed(seed))
            with disk.writing_whole(work / _REQUEST) as file:
                file.write(json.dumps(asdict(earlier)).encode())
        try:
            yield folder, earlier.seed
        except Exception:
            if not any(item.is_file() for item in folder.progress.rglob("*")):
                (work / _REQUEST).unlink()  # there is nothing to resume
            raise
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
        yield Folder(path)


@contextmanager
def _working_in(path: Path, *, is_new: bool = False) -> Iterator[Path]:
    work = path / _WORK
    work.mkdir(parents=True, exist_ok=True)
    lock = FileLock(work / _LOCK)
    try:
        lock.acquire(blocking=False)
    except Timeout:
        raise InputError(f"Another foxabm is writing to {path}. Choose another folder.") from None
    try:
        shutil.rmtree(work / "draft", ignore_errors=True)
        (work / "draft").mkdir()
        yield work
    finally:
        shutil.rmtree(work / "draft", ignore_errors=True)
        lock.release()
        if not (work / _REQUEST).exists():
            shutil.rmtree(work, ignore_errors=True)
            if is_new and not any(path.iterdir()):
                path.rmdir()


def _unfinished(work: Path) -> _Unfinished | None:
    try:
        earlier = json.loads((work / _REQUEST).read_bytes())
        return _Unfinished(dict(earlier["request"]), earlier["seed"])
    except FileNotFoundError:
        return None
    except (ValueError, KeyError, TypeError):
        return _Unfinished({}, 0)  # which no job resumes


def _choose(out: NewFolder, request: dict[str, Any], seed: int | None) -> Path:
    for work in sorted(out.parent.glob(f"*/{_WORK}")):
        with suppress(Timeout, OSError), FileLock(work / _LOCK, blocking=False):
            earlier = _unfinished(work)
            resumes = earlier is not None and not earlier.difference(request, seed)
            if resumes and not (work.parent / MANIFEST).exists():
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
