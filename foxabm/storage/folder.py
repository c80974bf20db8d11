"""Lock a results folder for one job, so that its results are either complete or absent.

A job works in the subfolder `.unfinished/`, which holds:

- `lock`, which keeps a second job out, unless the drive cannot lock files;
- `request.json`, with the job's settings and seed, so that only the same job resumes the work;
- `progress/`, with the work that is finished so far;
- `draft/`, with the new results while they are being written;
- `old/`, with the earlier results while they are being replaced.

To *publish* the results is to move them out of `draft/`. That happens only when all are written,
and `run.json` moves last. A crash or a full disk while they are being computed or written therefore
harms no earlier result.
"""

import json
import os
import shutil
import time
import warnings
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import asdict, dataclass
from itertools import count
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from foxabm.common import disk, provenance
from foxabm.common.text import user_path
from foxabm.common.write_errors import writing_to
from foxabm.errors import InputError, option
from foxabm.population.random_streams import choose_seed
from foxabm.storage.locks import acquire

MANIFEST, CHECKSUMS = "run.json", "checksums.json"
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
    "predictions.csv",
    "sensitivity.csv",
    CHECKSUMS,
)
_WORK, _REQUEST, _LOCK = ".unfinished", "request.json", "lock"
# What an error message calls each key of a request that would not be clear by itself.
_SETTING_NAMES = {
    "choice of rows": "choice of whether to keep a row for each fox",
    "choice of trials": "choice of whether to keep the trials",
    "grid": "grid of varied values",
    "trials": "table of trials",
    "learners": "list of learners",
    "free keys": "list of free keys",
    "ranges": "list of ranges to draw from",
}


@dataclass(frozen=True)
class NewFolder:
    """Stands for a new folder under `parent`, to be named with `label` and the time.

    If a folder under `parent` holds an interrupted attempt at the same job, that one is used.
    """

    parent: Path
    label: str


@dataclass(frozen=True)
class Folder:
    """A results folder that a job has locked."""

    path: Path

    @property
    def progress(self) -> Path:
        """Where the job keeps its finished work, so that it can resume."""
        return self.path / _WORK / "progress"

    @property
    def draft(self) -> Path:
        """Where new results are written before they are published."""
        return self.path / _WORK / "draft"

    def publish(self, replaces: tuple[str, ...] = _RESULTS) -> None:
        """Replace the earlier results with the draft. On failure, leave them as they were.

        `replaces` names the files and subfolders that count as earlier results.
        """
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
        """Return whether publishing results would replace this file."""
        return any(file.resolve().is_relative_to((self.path / name).resolve()) for name in _RESULTS)


@dataclass(frozen=True)
class _Unfinished:
    """The request and the seed of an interrupted job."""

    request: dict[str, Any]
    seed: int

    @property
    def checksum(self) -> int:
        """A CRC-32 of the request and the seed. A damaged seed would mix two jobs' work."""
        return zlib.crc32(json.dumps(asdict(self)).encode())

    def difference(self, request: dict[str, Any], seed: int | None) -> str | None:
        """Return a clause that says why a new job cannot resume this one, or None if it can."""
        if not self.request:
            return "the record of its settings is damaged"
        for name in [*request, *self.request]:
            if request.get(name) != self.request.get(name):
                return f"its {_SETTING_NAMES.get(name, name)} is not the same"
        return None if seed in (None, self.seed) else "its seed is not the same"


@contextmanager
def lock_folder(
    out: str | os.PathLike[str] | NewFolder,
    request: dict[str, Any],
    *,
    seed: int | None = None,
    overwrite: bool = False,
) -> Iterator[tuple[Folder, int]]:
    """Lock a folder for one job, and give the folder and the job's seed.

    The `request` holds the settings that must be the same for saved work to be reused. The seed and
    foxabm's own code are compared too. If the folder holds an interrupted attempt at the same job,
    its work and its seed are reused.
    """
    request = json.loads(json.dumps({"version of foxabm": provenance.fingerprint()} | request))
    path = _choose_folder(out, request, seed) if isinstance(out, NewFolder) else user_path(out)
    if path.exists() and not path.is_dir():
        raise InputError(f"{path} is a file. Name a folder for the results.")
    with _working_in(path, is_new=isinstance(out, NewFolder) or not path.exists()) as work:
        earlier = _unfinished(work)
        _require_safe_to_replace(path, overwrite=overwrite, has_unfinished_job=earlier is not None)
        difference = earlier.difference(request, seed) if earlier else None
        if difference and not overwrite:
            raise InputError(
                f"{path} holds a different job, unfinished: {difference}. Repeat that job to "
                f"resume it, choose another folder, or add {option('overwrite', True)} to "
                "discard it."
            )
        folder = Folder(path)
        if earlier is None or difference:
            shutil.rmtree(folder.progress, ignore_errors=True)
            earlier = _Unfinished(request, choose_seed(seed))
            with writing_to(path), disk.atomic_write(work / _REQUEST) as file:
                file.write(json.dumps(asdict(earlier) | {"checksum": earlier.checksum}).encode())
        try:
            yield folder, earlier.seed
        except Exception:
            if not any(item.is_file() for item in folder.progress.rglob("*")):
                (work / _REQUEST).unlink()  # there is nothing to resume
            raise
        (work / _REQUEST).unlink()


def _require_safe_to_replace(path: Path, *, overwrite: bool, has_unfinished_job: bool) -> None:
    """Refuse to replace results without `overwrite`. Always refuse to replace unrelated files."""
    present = ", ".join([name for name in _RESULTS if (path / name).exists()][:3])
    if present and not (has_unfinished_job or (path / MANIFEST).exists()):
        raise InputError(
            f"{path} is not a folder of results, and its {present} would be replaced. "
            "Choose another folder."
        )
    if present and not overwrite:
        raise InputError(
            f"{path} already holds results. Choose another folder, or add "
            f"{option('overwrite', True)}."
        )


@contextmanager
def revise(path: Path) -> Iterator[Folder]:
    """Lock a finished folder, so that some of its files can be replaced."""
    with _working_in(path):
        yield Folder(path)


@contextmanager
def _working_in(path: Path, *, is_new: bool = False) -> Iterator[Path]:
    """Lock `.unfinished/`, and remove it afterwards unless it holds a job to resume."""
    work = path / _WORK
    work.mkdir(parents=True, exist_ok=True)
    lock = FileLock(work / _LOCK)
    try:
        is_locked = acquire(lock)
    except Timeout:
        raise InputError(f"Another foxabm is writing to {path}. Choose another folder.") from None
    try:
        if not is_locked:
            warnings.warn(
                f"The drive that holds {path} cannot lock files, so foxabm cannot keep a second "
                "job out of that folder. If you run jobs at the same time, name a different folder "
                "for each.",
                stacklevel=1,
            )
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
    """Return the request and the seed that an interrupted job left here, or None."""
    try:
        stored = json.loads((work / _REQUEST).read_bytes())
        earlier = _Unfinished(dict(stored["request"]), stored["seed"])
        if stored.get("checksum", earlier.checksum) == earlier.checksum:
            return earlier
    except FileNotFoundError:
        return None
    except (ValueError, KeyError, TypeError):
        pass
    return _Unfinished({}, 0)  # a damaged request matches no job


def _choose_folder(out: NewFolder, request: dict[str, Any], seed: int | None) -> Path:
    """Return the folder of an interrupted attempt at this job, or else make a new one."""
    for work in sorted(out.parent.glob(f"*/{_WORK}")):
        with suppress(Timeout, OSError), ExitStack() as cleanup:
            lock = FileLock(work / _LOCK)
            cleanup.callback(lock.release)
            acquire(lock)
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
