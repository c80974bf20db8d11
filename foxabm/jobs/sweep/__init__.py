"""The `sweep` job, which computes a scenario at every combination of some keys' values.

Each combination is a cell. `axes.py` reads the values, `cells.py` computes one cell, and `rows.py`
collects the cells into a table.
"""

import json
import warnings
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import pandas as pd

from foxabm.common import limits, provenance
from foxabm.common.defaults import DEFAULT_ALPHA, SWEEP_TOLERANCE
from foxabm.common.progress import Progress
from foxabm.common.text import user_path
from foxabm.errors import InputError, option, require_choice
from foxabm.jobs.job import request_for, start
from foxabm.jobs.options import (
    Accuracy,
    Destination,
    Output,
    Simulation,
    VerdictOptions,
    Workers,
    refuse_unused,
)
from foxabm.jobs.summary import (
    Summary,
    notes_on_learner,
    summarise_custom_learner,
    summarise_fox_class,
)
from foxabm.jobs.sweep.axes import Axes, Vary, count_cells, read_axes, write_axes
from foxabm.jobs.sweep.cells import CellEvaluator
from foxabm.jobs.sweep.rows import is_reproduced, tabulate
from foxabm.parallel import WorkerPool, count_workers
from foxabm.population.random_streams import choose_seed
from foxabm.population.simulation import ENGINES, choose_engine
from foxabm.report import Findings
from foxabm.scenario import Learner, Scenario, Source, load
from foxabm.storage.command import Command, learner_flags
from foxabm.storage.folder import MANIFEST, NewFolder
from foxabm.storage.results import open_results
from foxabm.validation import OUTCOMES

if TYPE_CHECKING:
    from foxabm.population.fox import Fox

_SECONDS_TO_START_WORKERS = 2


def sweep(
    scenario: Source,
    vary: Vary,
    foxes: int | None = None,
    *,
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
    """Compute a scenario at every combination of some keys' values.

    Each combination is a cell, and gets an exact result. A cell that is not a valid scenario does
    not stop the others: its row says why, in the column `problem`.

    Parameters
    ----------
    scenario : str, path, mapping or Scenario
        The name "simple" or "cues", a scenario file, or anything else that `foxabm.load` accepts.
    vary : mapping of str to list, number or str
        The values of each numeric key, such as ``{"cost": [0.5, 1, 2]}``. They may also be text:
        "1,2,5", or "0.1:0.9:9" for nine evenly spaced values from 0.1 to 0.9.
    foxes : int, optional
        If given, this many foxes are also simulated in each cell, and each cell gets a verdict.
        Without it, `alpha` and `engine` are refused, and `seed` has no effect.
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
    accuracy, verdict_options = Accuracy(method, tolerance), VerdictOptions(alpha)
    simulation = None
    if foxes is not None:
        simulation = Simulation(foxes, seed, None, engine, fox_class, rows=False)
        total_foxes = min(simulation.foxes * count_cells(axes), limits.FOXES["mesa"])
        simulation = replace(simulation, engine=choose_engine(engine, total_foxes, fox_class)[0])
    else:
        _require_no_simulation(seed, alpha, engine, fox_class)
    where_to_work, output = Workers(workers, executor), Output(out, overwrite, progress)
    request = _request(base, axes, accuracy, simulation, verdict_options)
    seed = simulation.seed if simulation else None
    cells = count_cells(axes)

    def evaluator_with(seed: int | None) -> CellEvaluator:
        seeded = simulation and replace(simulation, seed=seed)
        return CellEvaluator(base, tuple(axes), accuracy, seeded, verdict_options.alpha / cells)

    if stored := _already_finished(output, request, seed):
        evaluator = evaluator_with(stored.summary["seed"])
        if not evaluator.runs_users_code or is_reproduced(stored.table, evaluator):
            return stored

    with start(output, request, seed) as job:
        evaluator = evaluator_with(job.seed)
        pool = _worker_pool(evaluator, cells, where_to_work)
        with job.stage("sweep"):
            table = job.resume(
                lambda: tabulate(evaluator, axes, pool, job.progress_folder, job.progress)
            )
        if (table.problem != "").all():
            job.discard_progress()
            first = ", ".join(f"{key}={values[0]}" for key, values in axes.items())
            raise InputError(f"No cell of the sweep has a result. At {first}: {table.problem[0]}")
        flags = {"vary": write_axes(axes)} | learner_flags(base.custom_learner) | accuracy.flags
        if evaluator.simulation:
            flags |= evaluator.simulation.flags | verdict_options.flags
        summary = _summary(evaluator, axes, table, request, verdict_options.alpha)
        findings = Findings(summary, {"sweep": table})
        return job.finish(Command("sweep", ["scenario.toml"], flags), findings)


def _require_no_simulation(seed: int | None, alpha: float, engine: str, fox_class: Any) -> None:
    """Refuse the options that apply only to simulated foxes, in a sweep that has none.

    A seed is only warned of, because its purpose, a result that can be repeated, is met.
    """
    reason = f"because no foxes are simulated. Leave it out, or give {option('foxes', 1000)}"
    require_choice("engine", engine, ENGINES)
    refuse_unused(reason, alpha=(alpha, DEFAULT_ALPHA), engine=(engine, "auto"))
    if fox_class is not None:
        raise InputError("A fox class changes only simulated foxes. Say how many, with foxes=.")
    if seed is not None:
        warnings.warn(f"{option('seed', choose_seed(seed))} has no effect, {reason}.", stacklevel=3)


def _request(
    base: Scenario,
    axes: Axes,
    accuracy: Accuracy,
    simulation: Simulation | None,
    verdict_options: VerdictOptions,
) -> dict[str, Any]:
    """Return every setting that affects the cells, except the seed, as JSON data."""
    request = request_for("sweep", base) | accuracy.flags
    request["grid"] = list(axes.items())
    # Keep "lifespan" as a word, since the number of steps then varies with each cell's death rate.
    request["scenario"]["steps"] = base.steps_as_given
    if simulation:
        request |= simulation.request | verdict_options.flags
    return json.loads(json.dumps(request))


def _summary(
    evaluator: CellEvaluator, axes: Axes, table: pd.DataFrame, request: dict[str, Any], alpha: float
) -> Summary:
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
    notes = _tolerance_notes(evaluator.accuracy, table.error.dropna())
    notes += notes_on_learner(evaluator.base.custom_learner)
    if simulation := evaluator.simulation:
        summary |= {
            "seed": simulation.seed,
            "foxes": simulation.foxes,
            "engine": simulation.engine,
            "alpha": alpha,
        }
        summary |= summarise_fox_class(simulation.fox_class)
        if "verdict" in table:
            summary["validation"] = _verdict_of_cells(table, alpha)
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


def _tolerance_notes(accuracy: Accuracy, errors: pd.Series) -> list[str]:
    """Return a note if any cell has an error above the tolerance."""
    missed = errors[~accuracy.is_met(errors)]
    if missed.empty:
        return []
    return accuracy.tolerance_notes(missed.max(), f" in {len(missed):,} of {len(errors):,} cells")


def _worker_pool(evaluator: CellEvaluator, cells: int, workers: Workers) -> WorkerPool:
    """Choose the workers. By default, a sweep that should be short runs in this process."""
    is_brief = cells * evaluator.seconds_per_cell <= _SECONDS_TO_START_WORKERS
    if is_brief and workers.count is None and workers.executor is None:
        return WorkerPool()
    return WorkerPool(min(count_workers(workers.count), cells), workers.executor)


def _already_finished(output: Output, request: dict[str, Any], seed: int | None) -> Findings | None:
    """Return the sweep in the output folder, if the same settings and foxabm code produced it."""
    if output.overwrite or output.out is None or isinstance(output.out, NewFolder):
        return None
    if not (user_path(output.out) / MANIFEST).is_file():
        return None
    try:
        stored = open_results(output.out)
    except InputError as error:
        advice = f"To replace these results, add {option('overwrite', True)}."
        raise InputError(f"{error} {advice}") from None
    is_same_code = stored.summary.get("fingerprint") == provenance.fingerprint()
    is_same = is_same_code and stored.summary.get("request") == request
    return stored if is_same and seed in (None, stored.summary["seed"]) else None
