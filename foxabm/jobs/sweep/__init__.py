"""A grid of scenarios, which resumes if it is interrupted."""

import json
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import pandas as pd

from foxabm.common import limits, provenance
from foxabm.common.defaults import DEFAULT_ALPHA, SWEEP_TOLERANCE
from foxabm.errors import InputError
from foxabm.jobs import format
from foxabm.jobs.job import request_for, start
from foxabm.jobs.options import (
    Accuracy,
    Destination,
    Judging,
    NewFolder,
    Output,
    Simulation,
    Workers,
)
from foxabm.jobs.results import Sweep
from foxabm.jobs.sweep.axes import Axes, Vary, count_cells, read_axes, write_axes
from foxabm.jobs.sweep.cells import Evaluation
from foxabm.jobs.sweep.rows import is_reproduced, tabulate
from foxabm.parallel import Progress, WorkerPool, count_workers, silent
from foxabm.population.simulation import choose_engine
from foxabm.report import Findings
from foxabm.scenario import Learner, Scenario, Source, load
from foxabm.storage.command import Command, learner_flags
from foxabm.storage.results import open_results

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
    progress: Progress = silent,
) -> Findings:
    """Every combination of the values in `vary`, as a row of `.table`.

    Values are numbers, or text such as "1,2,5" or "0.1:0.9:9". With `foxes`, each cell is also
    simulated and validated, at a false-alarm rate of `alpha` for the whole sweep.
    """
    base = load(scenario, learner=learner)
    axes = read_axes(vary, base.custom_learner)
    simulation = None
    if foxes is not None:
        simulation = Simulation(foxes, seed, None, engine, fox_class, rows=False)
        in_all = min(simulation.foxes * count_cells(axes), limits.FOXES["mesa"])
        simulation = replace(simulation, engine=choose_engine(engine, in_all, fox_class)[0])
    elif fox_class is not None:
        raise InputError("A fox class changes only simulated foxes. Say how many, with foxes=.")
    return _sweep(
        base,
        axes,
        Accuracy(method, tolerance),
        simulation,
        Judging(alpha),
        Workers(workers, executor),
        Output(out, overwrite, progress),
    )


def _sweep(
    base: Scenario,
    axes: Axes,
    accuracy: Accuracy,
    simulation: Simulation | None,
    judging: Judging,
    workers: Workers,
    output: Output,
) -> Findings:
    request = request_for("sweep", base) | accuracy.flags
    request["grid"] = list(axes.items())
    # "lifespan" must stay unresolved, because it follows the death rate from cell to cell.
    request["scenario"]["steps"] = base.steps_as_given
    if simulation:
        request |= simulation.request | judging.flags
    request = json.loads(json.dumps(request))
    seed = simulation.seed if simulation else None
    size = count_cells(axes)

    def evaluation_with(seed: int | None) -> Evaluation:
        seeded = simulation and replace(simulation, seed=seed)
        return Evaluation(base, tuple(axes), accuracy, seeded, judging.alpha / size)

    if stored := _already_finished(output, request, seed):
        evaluation = evaluation_with(stored.summary["seed"])
        if not evaluation.runs_users_code or is_reproduced(stored.table, evaluation):
            return stored

    with start(output, request, seed) as job:
        flags = {"vary": write_axes(axes)} | learner_flags(base.custom_learner) | accuracy.flags
        if simulation:
            simulation = replace(simulation, seed=job.seed)
            flags |= simulation.flags | judging.flags
        evaluation = evaluation_with(job.seed)
        pool = _worker_pool(evaluation, size, workers)
        with job.stage("sweep"):
            table = job.resume(lambda: tabulate(evaluation, axes, pool, job.scratch, job.progress))
        if (table.problem != "").all():
            job.give_up()
            first = ", ".join(f"{key}={values[0]}" for key, values in axes.items())
            raise InputError(f"No cell of the sweep has a result. At {first}: {table.problem[0]}")
        notes = _shortfall(accuracy, table.error.dropna())
        if simulation:
            notes += simulation.notes
        result = Sweep(base, axes, accuracy, simulation, judging.alpha, table, request, notes)
        return job.finish(Command("sweep", ["scenario.toml"], flags), format.of_sweep(result))


def _shortfall(accuracy: Accuracy, errors: pd.Series) -> list[str]:
    missed = errors[~accuracy.is_met(errors)]
    if missed.empty:
        return []
    return accuracy.shortfall(missed.max(), f" in {len(missed):,} of {len(errors):,} cells")


def _worker_pool(evaluation: Evaluation, cells: int, workers: Workers) -> WorkerPool:
    is_brief = cells * evaluation.seconds_per_cell <= _SECONDS_TO_START_WORKERS
    if is_brief and workers.count is None and workers.executor is None:
        return WorkerPool()
    return WorkerPool(min(count_workers(workers.count), cells), workers.executor)


def _already_finished(output: Output, request: dict[str, Any], seed: int | None) -> Findings | None:
    """The same sweep, if this same foxabm has stored it there."""
    if output.overwrite or output.out is None or isinstance(output.out, NewFolder):
        return None
    with suppress(InputError):
        stored = open_results(output.out)
        is_ours = stored.summary.get("fingerprint") == provenance.fingerprint()
        is_same = stored.summary.get("request") == request
        if is_ours and is_same and seed in (None, stored.summary["seed"]):
            return stored
    return None
