"""A grid of scenarios, which resumes if it is interrupted."""

import json
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import pandas as pd

from foxabm.common import limits, provenance
from foxabm.common.defaults import DEFAULT_ALPHA, SWEEP_TOLERANCE
from foxabm.errors import InputError
from foxabm.jobs.job import request_for, start
from foxabm.jobs.options import (
    Accuracy,
    Destination,
    Judging,
    Output,
    Simulation,
    Workers,
)
from foxabm.jobs.summary import Summary, summarise_custom_learner, summarise_fox_class
from foxabm.jobs.sweep.axes import Axes, Vary, count_cells, read_axes, write_axes
from foxabm.jobs.sweep.cells import Evaluation
from foxabm.jobs.sweep.rows import is_reproduced, tabulate
from foxabm.parallel import Progress, WorkerPool, count_workers, silent
from foxabm.population.simulation import choose_engine
from foxabm.report import Findings
from foxabm.scenario import Learner, Scenario, Source, load
from foxabm.storage.command import Command, learner_flags
from foxabm.storage.folder import NewFolder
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
    accuracy, judging = Accuracy(method, tolerance), Judging(alpha)
    where_to_work, output = Workers(workers, executor), Output(out, overwrite, progress)
    request = _request(base, axes, accuracy, simulation, judging)
    seed = simulation.seed if simulation else None
    cells = count_cells(axes)

    def evaluation_with(seed: int | None) -> Evaluation:
        seeded = simulation and replace(simulation, seed=seed)
        return Evaluation(base, tuple(axes), accuracy, seeded, judging.alpha / cells)

    if stored := _already_finished(output, request, seed):
        evaluation = evaluation_with(stored.summary["seed"])
        if not evaluation.runs_users_code or is_reproduced(stored.table, evaluation):
            return stored

    with start(output, request, seed) as job:
        evaluation = evaluation_with(job.seed)
        pool = _worker_pool(evaluation, cells, where_to_work)
        with job.stage("sweep"):
            table = job.resume(lambda: tabulate(evaluation, axes, pool, job.scratch, job.progress))
        if (table.problem != "").all():
            job.give_up()
            first = ", ".join(f"{key}={values[0]}" for key, values in axes.items())
            raise InputError(f"No cell of the sweep has a result. At {first}: {table.problem[0]}")
        flags = {"vary": write_axes(axes)} | learner_flags(base.custom_learner) | accuracy.flags
        if evaluation.simulation:
            flags |= evaluation.simulation.flags | judging.flags
        summary = _summary(evaluation, axes, table, request, judging.alpha)
        findings = Findings(summary, {"sweep": table})
        return job.finish(Command("sweep", ["scenario.toml"], flags), findings)


def _request(
    base: Scenario, axes: Axes, accuracy: Accuracy, simulation: Simulation | None, judging: Judging
) -> dict[str, Any]:
    """Return all that decides the cells except the seed, in the form in which it is stored."""
    request = request_for("sweep", base) | accuracy.flags
    request["grid"] = list(axes.items())
    # "lifespan" must stay unresolved, because it follows the death rate from cell to cell.
    request["scenario"]["steps"] = base.steps_as_given
    if simulation:
        request |= simulation.request | judging.flags
    return json.loads(json.dumps(request))


def _summary(
    evaluation: Evaluation, axes: Axes, table: pd.DataFrame, request: dict[str, Any], alpha: float
) -> Summary:
    summary: Summary = {
        "scenario": request["scenario"],
        "own_learner": summarise_custom_learner(evaluation.base),
        "vary": axes,
        "method": evaluation.accuracy.method,
        "tolerance": evaluation.accuracy.tolerance,
        "cells": len(table),
        "seed": None,
        "request": request,
    }
    notes = _shortfall(evaluation.accuracy, table.error.dropna())
    if simulation := evaluation.simulation:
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
    counts = {name: int((table.verdict == name).sum()) for name in OUTCOMES}
    verdict = next((name for name, count in counts.items() if count), "inconclusive")
    if untested := len(table) - sum(counts.values()):
        counts["without a result"] = untested
    return {"verdict": verdict, "alpha": alpha, "cells": counts}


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
