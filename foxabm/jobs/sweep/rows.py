"""A sweep's rows: from the log of an interrupted sweep, then from the workers, into a table."""

import json
import zlib
from collections.abc import Generator, Iterator
from contextlib import closing, suppress
from itertools import islice, product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from foxabm.jobs.sweep.axes import Axes, count_cells
from foxabm.jobs.sweep.cells import Evaluation, Row
from foxabm.parallel import Progress, WorkerPool

_FIRST_COLUMNS = ("explores", "value", "wrong_in_good", "wrong_in_bad", "error")
_TEXT_COLUMNS = ("verdict", "failed_checks", "no_verdict", "problem")


def tabulate(
    evaluation: Evaluation, axes: Axes, pool: WorkerPool, scratch: Path | None, progress: Progress
) -> pd.DataFrame:
    size = count_cells(axes)

    def blank(name: str) -> Any:
        return np.full(size, "", object) if name in _TEXT_COLUMNS else np.full(size, np.nan)

    columns = {name: blank(name) for name in (*_FIRST_COLUMNS, "problem")}
    log = scratch / "cells.jsonl" if scratch else None
    with closing(_rows(evaluation, axes, pool, log)) as rows:
        for index, row in enumerate(rows):
            for name, value in row.items():
                if name not in columns:
                    columns[name] = blank(name)
                columns[name][index] = value
            progress("sweep", index + 1, size)
    columns["problem"] = columns.pop("problem")
    grid = pd.MultiIndex.from_product(list(axes.values()), names=list(axes)).to_frame(index=False)
    return grid.assign(**columns).astype({"explores": "boolean"})


def _rows(
    evaluation: Evaluation, axes: Axes, pool: WorkerPool, log: Path | None
) -> Generator[Row, None, None]:
    """Each cell's row in order: first those in the log, then new ones, which are added to it."""
    cells = product(*axes.values())
    done = 0
    if log is not None:
        log.parent.mkdir(exist_ok=True)
        for row in _logged(log):
            next(cells)
            done += 1
            yield row
    size = evaluation.batch_size(count_cells(axes), pool.workers)
    batches = iter(lambda: list(islice(cells, size)), [])
    with closing(pool.map(evaluation, batches)) as results:
        for rows in results:
            if log is not None:
                with log.open("ab") as file:
                    file.write(_line(done, rows))
            done += len(rows)
            yield from rows


def _line(first: int, rows: list[Row]) -> bytes:
    """A batch of rows, after a checksum of them and of their place in the sweep."""
    text = json.dumps(rows).encode()
    return b"%08x %b\n" % (zlib.crc32(text, first), text)


def _logged(log: Path) -> Iterator[Row]:
    """The log up to the first line that is damaged or lost. The rest is cut off, to be redone."""
    with suppress(FileNotFoundError), log.open("r+b") as file:
        whole = done = 0
        for line in file:
            try:
                rows = json.loads(line.partition(b" ")[2])
            except ValueError:
                break
            if line != _line(done, rows):
                break
            done += len(rows)
            whole += len(line)
            yield from rows
        file.truncate(whole)
