"""A simulation's finished chunks on disk, so that it can resume and its rows can stream."""

import time
from pathlib import Path
from zipfile import BadZipFile

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from foxabm.errors import InputError
from foxabm.population.tally import Tally

_SECONDS_BETWEEN_SAVES = 0.5


class Ledger:
    def __init__(self, folder: Path, identity: str) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self._folder, self._identity = folder, identity
        self._file, self._saved_at = folder / "checkpoint.npz", time.monotonic()

    def restore(self) -> Tally | None:
        if not self._file.exists():
            return None
        try:
            with np.load(self._file) as stored:
                arrays = dict(stored)
        except (BadZipFile, EOFError, ValueError):
            raise InputError(f"{self._file} is damaged. Delete it to start again.") from None
        if arrays.pop("identity", None) != self._identity:
            raise InputError(f"{self._folder} holds another simulation. Choose another folder.")
        return Tally(**arrays)

    def add_rows(self, rows: pd.DataFrame) -> None:
        path = self._folder / f"rows-{rows.fox.iloc[0]:020}.parquet"
        pq.write_table(pa.Table.from_pandas(rows, preserve_index=False), path)

    def save(self, tally: Tally, *, now: bool = False) -> None:
        if now or time.monotonic() - self._saved_at > _SECONDS_BETWEEN_SAVES:
            draft = self._folder / "checkpoint-draft.npz"
            np.savez(draft, allow_pickle=False, identity=self._identity, **tally.arrays())
            draft.replace(self._file)
            self._saved_at = time.monotonic()

    def join_rows(self) -> Path:
        """Stream the chunks' rows into one file. The parts go only once it is whole."""
        parts, path = sorted(self._folder.glob("rows-*.parquet")), self._folder / "foxes.parquet"
        if not path.exists():
            draft = self._folder / "foxes-draft.parquet"
            with pq.ParquetWriter(draft, pq.read_schema(parts[0])) as writer:
                for part in parts:
                    writer.write_table(pq.read_table(part))
            draft.replace(path)
        for part in parts:
            part.unlink()
        return path
