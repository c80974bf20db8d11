"""The `sweep` job, which computes a scenario at every combination of some keys' values.

Each combination is a cell. `axes.py` reads the values, and `design.py` lists the cells, or reads
the user's own list. `cells.py` computes one cell, and `rows.py` collects the cells into a table.
`running.py` has what this job shares with `sensitivity`, which is built on it.
"""

import warnings
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import pandas as pd

from foxabm.common import limits
from foxabm.common.defaults import DEFAULT_ALPHA, SWEEP_TOLERANCE
from foxabm.common.progress import Progress
from foxabm.errors import InputError, option
from foxabm.jobs.job import start
from foxabm.jobs.options import (
    Accuracy,
    Destination,
    Output,
    Simulation,
    VerdictOptions,
    Workers,
)
from foxabm.jobs.summary import (
    Summary,
    notes_on_learner,
    summarise_custom_learner,
    summarise_fox_class,
)
from foxabm.jobs.sweep.axes import Axes, Vary, read_axes, write_axes
from foxabm.jobs.sweep.cells import CellEvaluator
from foxabm.jobs.sweep.design import design_of, fingerprint_of_cells, read_own_cells, standard_keys
from foxabm.jobs.sweep.rows import is_reproduced, tabulate
from foxabm.jobs.sweep.running import (
    already_finished,
    refuse_options_of_foxes,
    request_for_cells,
    tolerance_notes,
    worker_pool,
)
from foxabm.population.random_streams import choose_seed
from foxabm.population.simulation import choose_engine
from foxabm.report import Findings
from foxabm.scenario import Learner, Source, load
from foxabm.storage.command import Command, learner_flags
from foxabm.tables import Table
from foxabm.validation import OUTCOMES

if TYPE_CHECKING:
    from foxabm.population.fox import Fox


def sweep(
    scenario: Source,
    vary: Vary | None = None,
    foxes: int | None = None,
    *,
    cells: Table | None = None,
    learner: Learner | None = None,
    seed: int | None = None,
    method: str = "auto",
    tolerance: float = SWEEP_TOLERANCE,
    alpha: float = DEFAULT_ALPHA,
    engine: str = "auto",
    fox_class: "type[Fox] | None" = None,
    workers: int | None = None,
    executor: Any = None,
    out: Destination = None,
    overwrite: bool = False,
    progress: Progress | bool | None = None,
) -> Findings:
    """Compute a scenario at every combination of some keys' values, or at each row of a table.

    Each combination is a cell, and gets an exact result. A cell that is not a valid scenario does
    not stop the others: its row says why, in the column `problem`.

    Parameters
    ----------
    scenario : str, path, mapping or Scenario
        The name "simple" or "cues", a scenario file, or anything else that `foxabm.load` accepts.
    vary : mapping of str to list, number or str, optional
        The values of each numeric key, such as ``{"cost": [0.5, 1, 2]}``. They may also be text:
        "1,2,5", or "0.1:0.9:9" for nine evenly spaced values from 0.1 to 0.9.
    foxes : int, optional
        If given, this many foxes are also simulated in each cell, and each cell gets a verdict.
        Without it, `alpha` and `engine` are refused, and `seed` has no effect.
    cells : DataFrame, str or path, optional
        Your own design: a table whose columns are keys, numeric or not. Its rows come back in the
        same order. With `vary` too, each row is computed at every combination of those values.
    learner : Learner, optional
        A custom learner, as a class or an instance, to use in place of the scenario's rule.
    seed : int, optional
        Fixes the random numbers, which are the same in every cell. Without it a seed is drawn, and
        is given in the result.
    method : {"auto", "paper"}, default "auto"
        The numerical method. "auto" chooses an accurate one for the scenario. "paper" rounds
        beliefs and cues to the coarser grid of the paper's Appendix B.
    tolerance : float, default 1e-4
        The numerical error to aim for in each exact share. A note says if it was not reached.
    alpha : float, default 0.001
        The greatest probability that correct foxes fail in any cell of the whole sweep.
    engine : {"auto", "mesa", "fast"}, default "auto"
        The code that simulates the foxes. Both engines give the same foxes. "auto" chooses Mesa for
        up to 100,000 foxes in all the cells together.
    fox_class : subclass of Fox, optional
        Your own kind of fox, which always runs on Mesa. It changes only the simulated foxes, so it
        needs `foxes`.
    workers : int, optional
        How many cores to use. The results do not depend on it. By default a small job uses one, and
        a large job uses all.
    executor : concurrent.futures.Executor or dask.distributed.Client, optional
        Does the work in place of local workers. Its workers must have identical foxabm source code.
    out : str or path, optional
        A folder for the results and their report. If the sweep is interrupted, the same call
        resumes it. If it has finished, the same call returns the stored results, unless `overwrite`
        is true. Without a folder, nothing is written.
    overwrite : bool, default False
        Whether to replace results, or a different unfinished job, that `out` already holds.
    progress : bool or callable, optional
        Whether to print the progress of a long job. By default it is printed only in a notebook. A
        function is called instead, as ``progress(stage, done, total)``.

    Returns
    -------
    Findings
        Its `table` has a row for each cell: the varied keys, then measures such as
        `wrong_in_good` (the share that ends up believing a good world bad), `wrong_in_bad` and
        their numerical `error`. docs/files.md lists all the columns.

    Examples
    --------
    >>> import foxabm
    >>> cells = foxabm.sweep("simple", {"cost": [1, 2], "prior": "0.3:0.5:3"}).table
    >>> len(cells)
    6
    >>> round(float(cells.query("cost == 1 and prior == 0.5").wrong_in_good.iloc[0]), 4)
    0.1105
    """
    base = load(scenario, learner=learner)
    axes = read_axes(vary, base.custom_learner)
    if not axes and cells is None:
        example = option("vary", "1,2,5", key="cost")
        raise InputError(f"A sweep needs something to vary, as in {example}, or {option('cells')}.")
    own_cells, notes = (None, []) if cells is None else read_own_cells(cells, base.custom_learner)
    keys = standard_keys([*([] if own_cells is None else own_cells), *axes], base.custom_learner)
    design = design_of(own_cells, axes)
    accuracy, verdict_options = Accuracy(method, tolerance), VerdictOptions(alpha)
    settings = accuracy.flags | {"grid": list(axes.items())}
    if own_cells is not None:
        settings["table of cells"] = fingerprint_of_cells(own_cells)
    simulation = None
    if foxes is not None:
        simulation = Simulation(foxes, seed, None, engine, fox_class, rows=False)
        total_foxes = min(simulation.foxes * len(design), limits.FOXES["mesa"])
        simulation = replace(simulation, engine=choose_engine(engine, total_foxes, fox_class)[0])
        settings |= simulation.request | verdict_options.flags
    else:
        _require_no_simulation(seed, alpha, engine, fox_class)
    where_to_work, output = Workers(workers, executor), Output(out, overwrite, progress)
    request = request_for_cells("sweep", base, settings)
    seed = simulation.seed if simulation else None

    def evaluator_with(seed: int | None) -> CellEvaluator:
        seeded = simulation and replace(simulation, seed=seed)
        return CellEvaluator(base, (*keys,), accuracy, seeded, verdict_options.alpha, len(design))

    if stored := already_finished(output, request, seed):
        evaluator = evaluator_with(stored.summary["seed"])
        if not evaluator.runs_users_code or is_reproduced(stored.table, evaluator):
            return stored

    with start(output, request, seed) as job:
        if cells is not None:
            job.table_paths(cells, "CELLS")  # refuses a table that the results would replace
        evaluator = evaluator_with(job.seed)
        pool = worker_pool(where_to_work, len(design), evaluator.seconds_per_cell)
        with job.stage("sweep"):
            table = job.resume(
                lambda: tabulate(evaluator, design, pool, job.progress_folder, job.progress)
            )
        if (table.problem != "").all():
            job.discard_progress()
            first = ", ".join(f"{key}={design[key][0]}" for key in keys)
            raise InputError(f"No cell of the sweep has a result. At {first}: {table.problem[0]}")
        tables, flags = {"sweep": table}, dict[str, Any](vary=write_axes(axes))
        summary = _summary(evaluator, axes, table, request, notes)
        if own_cells is not None:
            tables["cells"], flags["cells"] = own_cells, "tables/cells.parquet"
        flags |= learner_flags(base.custom_learner) | accuracy.flags
        if evaluator.simulation:
            flags |= evaluator.simulation.flags | verdict_options.flags
        return job.finish(Command("sweep", ["scenario.toml"], flags), Findings(summary, tables))


def _require_no_simulation(seed: int | None, alpha: float, engine: str, fox_class: Any) -> None:
    """Refuse the options that apply only to simulated foxes, in a sweep that has none.

    A seed is only warned of, because its purpose, a result that can be repeated, is met.
    """
    reason = refuse_options_of_foxes(alpha, engine)
    if fox_class is not None:
        raise InputError("A fox class changes only simulated foxes. Say how many, with foxes=.")
    if seed is not None:
        warnings.warn(f"{option('seed', choose_seed(seed))} has no effect, {reason}.", stacklevel=3)


def _summary(
    evaluator: CellEvaluator, axes: Axes, table: pd.DataFrame, request: Summary, notes: list[str]
) -> Summary:
    """Return the summary. `notes` are those on how a table of cells was read."""
    summary: Summary = {
        "scenario": request["scenario"],
        "own_learner": summarise_custom_learner(evaluator.base),
        "vary": axes,
        "method": evaluator.accuracy.method,
        "tolerance": evaluator.accuracy.tolerance,
        "cells": len(table),
        "seed": None,
        "request": request,
    }
    notes = notes + tolerance_notes(evaluator.accuracy, table.error.dropna())
    notes += notes_on_learner(evaluator.base.custom_learner)
    if simulation := evaluator.simulation:
        summary |= {
            "seed": simulation.seed,
            "foxes": simulation.foxes,
            "engine": simulation.engine,
            "alpha": evaluator.alpha,
        }
        summary |= summarise_fox_class(simulation.fox_class)
        if "verdict" in table:
            summary["validation"] = _verdict_of_cells(table, evaluator.alpha)
        if "no_verdict" in table:
            summary["no_verdict"] = next(reason for reason in table.no_verdict if reason)
        notes += simulation.notes
    if notes:
        summary["notes"] = notes
    return summary


def _verdict_of_cells(table: pd.DataFrame, alpha: float) -> Summary:
    """Return the worst verdict among the cells, and the number of cells with each verdict."""
    counts = {name: int((table.verdict == name).sum()) for name in OUTCOMES}
    verdict = next((name for name, count in counts.items() if count), "inconclusive")
    if untested := len(table) - sum(counts.values()):
        counts["without a result"] = untested
    return {"verdict": verdict, "alpha": alpha, "cells": counts}
