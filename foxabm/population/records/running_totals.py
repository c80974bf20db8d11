"""Add up a simulation's finished chunks, in memory or in a folder from which it can resume.

Each chunk of foxes gives a tally, which is added to the total. It also gives rows for each table
that is kept. The two possible tables are named "foxes" and "trials", and their rows are in the
order of the `fox` column. A *part* is a file that holds one chunk's rows of one table.
"""

import io
import json
import os
import re
import time
import zlib
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from foxabm.common import disk, provenance
from foxabm.common.text import user_path
from foxabm.common.write_errors import writing_to
from foxabm.errors import ChangedCodeError, InputError
from foxabm.population.random_streams import choose_seed
from foxabm.population.records.fox_tables import SimulatedChunk
from foxabm.population.records.tally import Tally

SimulateChunks = Callable[[list[range]], Iterable[SimulatedChunk]]

_SECONDS_BETWEEN_SAVES = 0.5
_PART = re.compile(r"(?P<table_name>\w+)-(?P<start>\d+)-(?P<stop>\d+)-(?P<checksum>\w{8})\.parquet")


class RunningTotals:
    """The tally and the rows of the chunks so far, kept in memory.

    `foxes` is the size of the whole population, `table_names` lists the tables to keep, and `empty`
    is the tally of no foxes.
    """

    def __init__(self, foxes: int, table_names: list[str], empty: Tally, seed: int | None):
        self.foxes, self.table_names, self.tally = foxes, table_names, empty
        self.seed = choose_seed(seed)
        self.checksums: dict[str, str] = {}  # of each table that is complete and in a file
        self._tables: dict[str, list[pd.DataFrame]] = defaultdict(list)

    @property
    def counted(self) -> int:
        """The number of foxes in the tally."""
        return int(self.tally.born.sum())

    def to_do(self) -> list[range]:
        """Return the ranges of fox numbers still to be simulated, in the order to add them."""
        return [range(self.counted, self.foxes)]

    def require_same_code(self, simulate_chunks: SimulateChunks) -> None:
        """Do nothing, because totals in memory never hold the work of an earlier call."""

    def add(self, chunk: SimulatedChunk) -> None:
        """Add a finished chunk."""
        self.tally += chunk.tally
        for table_name in self.table_names:
            self._tables[table_name].append(_rows(chunk, table_name))

    def finish(self) -> Mapping[str, pd.DataFrame | Path]:
        """Return each complete table, by name."""
        return {name: pd.concat(parts, ignore_index=True) for name, parts in self._tables.items()}


class SavedRunningTotals(RunningTotals):
    """Running totals that are saved in a folder, so that the simulation can resume.

    `job` holds the settings that determine the foxes' lives, except for the seed. A checkpoint with
    other settings is refused. The tally is saved in `checkpoint.npz`, which ends with a checksum.
    Each chunk's rows are saved in `parts/`, in files whose names give the table, the fox numbers
    and a checksum. At the end the parts are joined into `foxes.parquet` and `trials.parquet`.
    Chunks with missing or damaged parts are simulated again.
    """

    def __init__(
        self,
        foxes: int,
        table_names: list[str],
        empty: Tally,
        seed: int | None,
        folder: str | os.PathLike[str],
        job: Mapping[str, Any],
    ):
        super().__init__(foxes, table_names, empty, seed)
        self._folder = user_path(folder).absolute()
        self._parts, self._checkpoint = self._folder / "parts", self._folder / "checkpoint.npz"
        ours = {
            "foxabm": provenance.fingerprint(),
            "number of foxes": foxes,
            "choice of rows": table_names,
        }
        self._job = json.loads(json.dumps(ours | dict(job)))
        self._first_chunk: dict[str, int] | None = None  # its size and checksum
        self._saved_at = time.monotonic()
        if self._checkpoint.exists():
            self._restore(any_seed=seed is None)
        else:
            self._begin()

    def to_do(self) -> list[range]:
        """Return the chunks whose files were lost, and then the foxes not yet simulated."""
        return [*self._lost(), *super().to_do()]

    def require_same_code(self, simulate_chunks: SimulateChunks) -> None:
        """Simulate the first saved chunk again, and refuse to resume if the result differs.

        This finds changes to a user's learner or fox class that the hash of it in `job` misses.
        """
        if self._first_chunk is not None:
            (again,) = simulate_chunks([range(self._first_chunk["foxes"])])
            if _size_and_checksum(again) != self._first_chunk:
                raise ChangedCodeError(self._folder)

    def add(self, chunk: SimulatedChunk) -> None:
        """Add a finished chunk, and save its rows and the new tally.

        If no tables are kept, the tally is saved only at intervals and after the last chunk.
        """
        first = (
            int(_rows(chunk, self.table_names[0]).fox.iloc[0]) if self.table_names else self.counted
        )
        numbers = range(first, first + int(chunk.tally.born.sum()))
        for table_name in self.table_names:
            self._write_part(table_name, numbers, _rows(chunk, table_name))
        if first < self.counted:  # these were simulated again, only to replace their lost rows
            return
        if first == 0:
            self._first_chunk = _size_and_checksum(chunk)
        self.tally += chunk.tally
        is_due = time.monotonic() - self._saved_at > _SECONDS_BETWEEN_SAVES
        if self.table_names or is_due or self.counted == self.foxes:
            self._save()

    def finish(self) -> Mapping[str, pd.DataFrame | Path]:
        """Join the parts of each table into one file, and return the paths by table name."""
        from foxabm.population.records.parquet_parts import join_parts

        files = {table_name: self._file(table_name) for table_name in self.table_names}
        if files and not self.checksums:
            if self._lost():
                raise OSError(f"Rows vanished from {self._parts}. Repeat the job to redo them")
            for table_name, file in files.items():
                with writing_to(file):
                    join_parts(sorted(self._parts.glob(f"{table_name}-*.parquet")), file)
            self.checksums = {name: disk.checksum(file) for name, file in files.items()}
            self._save()
        for part in self._parts.glob("*"):
            if _PART.match(part.name):
                part.unlink()
        if self._parts.is_dir() and not any(self._parts.iterdir()):
            self._parts.rmdir()
        return files

    def _file(self, table_name: str) -> Path:
        return self._folder / f"{table_name}.parquet"

    def _begin(self) -> None:
        """Create the folder for a new simulation, unless that would overwrite a file."""
        if self._folder.is_file():
            raise InputError(f"{self._folder} is a file. Name a folder for the simulation.")
        for file in map(self._file, self.table_names):
            if file.exists():
                raise InputError(f"{file} would be replaced. Delete it, or choose another folder.")
        self._folder.mkdir(parents=True, exist_ok=True)

    def _save(self) -> None:
        if self._parts.is_dir():
            disk.sync(self._parts)  # the checkpoint must not reach the disk before its rows
        record = {
            "job": self._job,
            "seed": self.seed,
            "joined": self.checksums,
            "first chunk": self._first_chunk,
        }
        arrays: dict[str, Any] = self.tally.arrays()
        archive = io.BytesIO()
        np.savez(archive, record=json.dumps(record), **arrays)
        with writing_to(self._checkpoint), disk.atomic_write(self._checkpoint) as file:
            file.write(_with_checksum(archive.getvalue()))
        disk.sync(self._folder)
        self._saved_at = time.monotonic()

    def _restore(self, *, any_seed: bool) -> None:
        """Load the checkpoint, and refuse it if it belongs to another simulation."""
        content = self._checkpoint.read_bytes()
        archive = content[:-8]
        if content != _with_checksum(archive):
            raise InputError(
                f"{self._checkpoint} is damaged, or comes from another version of foxabm. Delete "
                "it to start again."
            )
        with np.load(io.BytesIO(archive)) as stored:
            arrays = dict(stored)
        record = json.loads(str(arrays.pop("record")))
        differences = [name for name, ours in self._job.items() if record["job"].get(name) != ours]
        if not (differences or any_seed or record["seed"] == self.seed):
            differences = ["seed"]
        if differences:
            raise InputError(
                f"{self._folder} holds another simulation: its {differences[0]} is not the same. "
                "Choose another folder, or delete that one."
            )
        self.seed, self.tally, joined = record["seed"], Tally(**arrays), record["joined"]
        self._first_chunk = record["first chunk"]
        if all(
            _is_intact(self._file(table_name), checksum) for table_name, checksum in joined.items()
        ):
            self.checksums = joined

    def _write_part(self, table_name: str, numbers: range, rows: pd.DataFrame) -> None:
        self._parts.mkdir(exist_ok=True)
        draft = self._parts / f"{table_name}.draft"
        with writing_to(self._parts), disk.atomic_write(draft) as file:
            disk.write_parquet(rows, file)
        name = f"{table_name}-{numbers.start:013}-{numbers.stop:013}-{disk.checksum(draft)}.parquet"
        draft.replace(self._parts / name)

    def _lost(self) -> list[range]:
        """Return the ranges of foxes that are in the tally, but whose rows are missing."""
        if self.checksums or not self.table_names:
            return []
        lost, reached = [], 0
        for numbers in self._intact_chunks():
            lost.append(range(reached, numbers.start))
            reached = numbers.stop
        lost.append(range(reached, self.counted))
        return [numbers for numbers in lost if numbers]

    def _intact_chunks(self) -> list[range]:
        """Return the chunks whose files are all intact, and delete the files of the others."""
        chunks: dict[range, list[re.Match[str]]] = defaultdict(list)
        for path in self._parts.glob("*.parquet"):
            if part := _PART.fullmatch(path.name):
                chunks[range(int(part["start"]), int(part["stop"]))].append(part)
        intact = []
        for numbers, parts in chunks.items():
            if (
                numbers.stop <= self.counted
                and sorted(part["table_name"] for part in parts) == sorted(self.table_names)
                and all(_is_intact(self._parts / part.string, part["checksum"]) for part in parts)
            ):
                intact.append(numbers)
            else:
                for part in parts:
                    (self._parts / part.string).unlink()
        return sorted(intact, key=lambda numbers: numbers.start)


def _rows(chunk: SimulatedChunk, table_name: str) -> pd.DataFrame:
    return chunk.table if table_name == "foxes" else chunk.trials


def _size_and_checksum(chunk: SimulatedChunk) -> dict[str, int]:
    """Return the size of a chunk, and a checksum of its tally and of its table of foxes."""
    arrays = list(chunk.tally.arrays().values())
    if chunk.table is not None:
        arrays.append(pd.util.hash_pandas_object(chunk.table).to_numpy())
    checksum = zlib.crc32(b"".join(array.tobytes() for array in arrays))
    return {"foxes": int(chunk.tally.born.sum()), "checksum": checksum}


def _with_checksum(archive: bytes) -> bytes:
    """Return an archive followed by its checksum, as eight hexadecimal digits.

    An npz archive has checksums of its own, but NumPy can skip them if an array's size is damaged.
    """
    return b"%b%08x" % (archive, zlib.crc32(archive))


def _is_intact(path: Path, checksum: str) -> bool:
    return path.is_file() and disk.checksum(path) == checksum
