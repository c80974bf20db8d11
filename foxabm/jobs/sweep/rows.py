"""Collect the rows of a sweep's cells into one table."""

from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from foxabm.common.progress import Progress
from foxabm.jobs.sweep.cells import LATER_MEASURES, CellEvaluator
from foxabm.parallel import WorkerPool
from foxabm.storage.checkpoint import map_with_checkpoint, run_batch, same_numbers

_FIRST_COLUMNS = ("explores", "value", "wrong_in_good", "wrong_in_bad", "error")
_TEXT_COLUMNS = ("verdict", "failed_checks", "no_verdict", "problem")


def tabulate(
    evaluator: CellEvaluator,
    design: pd.DataFrame,
    pool: WorkerPool,
    progress_folder: Path | None,
    progress: Progress,
) -> pd.DataFrame:
    """Return the design with each cell's results, reusing any that an interrupted job finished."""
    size = len(design)

    def blank(name: str) -> Any:
        return np.full(size, "", object) if name in _TEXT_COLUMNS else np.full(size, np.nan)

    columns = {name: blank(name) for name in (*_FIRST_COLUMNS, "problem")}
    rows = map_with_checkpoint(
        evaluator,
        design.itertuples(index=False, name=None),
        pool,
        progress_folder,
        depends_on_users_code=lambda _, row: evaluator.runs_users_code and "problem" not in row,
        batch_size=evaluator.batch_size(pool.workers),
    )
    with closing(rows):
        for index, row in enumerate(rows):
            for name, value in row.items():
                if name not in columns:
                    columns[name] = blank(name)
                columns[name][index] = value
            progress("sweep", index + 1, size)
    columns["problem"] = columns.pop("problem")
    for name in [n for later in LATER_MEASURES for n in columns if _measure_of(n) == later]:
        columns[name] = columns.pop(name)
    return design.assign(**columns).astype({"explores": "boolean"})


def _measure_of(column: str) -> str:
    """Return the measure in a column, such as "undecided" for `simulated_undecided_in_good`."""
    return column.removeprefix("simulated_").rpartition("_in_")[0]


def is_reproduced(table: pd.DataFrame, evaluator: CellEvaluator) -> bool:
    """Compute a stored sweep's first and last valid cells again, and return whether they match."""
    valid = table[table.problem == ""]
    stored = valid.iloc[sorted({0, len(valid) - 1})].to_dict("records")
    cells = [tuple(row[key] for key in evaluator.keys) for row in stored]
    again = run_batch(evaluator, cells)
    return all(
        same_numbers(row.get(name), value)
        for row, new in zip(stored, again, strict=True)
        for name, value in new.items()
        if value is not None  # the table holds NaN in its place
    )
