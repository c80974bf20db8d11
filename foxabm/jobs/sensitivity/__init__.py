"""The `sensitivity` job, which finds how much each result depends on each of several keys.

It draws the keys from distributions (`draws.py`), computes every draw as a cell of a sweep, and
estimates Sobol's indices (`sobol.py`) for each measure (`measures.py`). It may also simulate foxes
that differ in those keys (`unlike_foxes.py`), and test them (`verdict.py`).
"""

from collections.abc import Mapping
from contextlib import closing
from typing import Any

import pandas as pd

from foxabm.common import limits
from foxabm.common.defaults import DEFAULT_ALPHA, DEFAULT_SAMPLES, SENSITIVITY_TOLERANCE
from foxabm.common.progress import Progress
from foxabm.errors import InputError
from foxabm.jobs.job import Job, start
from foxabm.jobs.options import Accuracy, Destination, Output, VerdictOptions, Workers
from foxabm.jobs.sensitivity.draws import read_draws, saltelli_design
from foxabm.jobs.sensitivity.measures import summarise_measures, table_of_indices
from foxabm.jobs.sensitivity.unlike_foxes import (
    FEWEST_IN_A_GROUP,
    GroupSimulator,
    divide_foxes,
    estimate_from_foxes,
)
from foxabm.jobs.sensitivity.verdict import verdict_on
from foxabm.jobs.summary import Summary, notes_on_learner, summarise_custom_learner
from foxabm.jobs.sweep.cells import CellEvaluator
from foxabm.jobs.sweep.rows import is_reproduced, tabulate
from foxabm.jobs.sweep.running import (
    already_finished,
    refuse_options_of_foxes,
    request_for_cells,
    tolerance_notes,
    worker_pool,
)
from foxabm.population.simulation import choose_engine
from foxabm.report import Findings
from foxabm.report.layouts.formats import format_setting
from foxabm.scenario import Learner, Source, load
from foxabm.storage.checkpoint import map_with_checkpoint
from foxabm.storage.command import Command, learner_flags

_SECONDS_PER_GROUP = 0.05  # a rough guess, which only decides whether workers are started


def sensitivity(
    scenario: Source,
    draw: Mapping[str, Any],
    samples: int = DEFAULT_SAMPLES,
    foxes: int | None = None,
    *,
    learner: Learner | None = None,
    seed: int | None = None,
    tolerance: float = SENSITIVITY_TOLERANCE,
    alpha: float = DEFAULT_ALPHA,
    engine: str = "auto",
    workers: int | None = None,
    executor: Any = None,
    out: Destination = None,
    overwrite: bool = False,
    progress: Progress | bool | None = None,
) -> Findings:
    """Find how much each result depends on each of several keys, and how much of it is luck.

    The keys are drawn independently, and the exact result is computed for every draw. Each measure
    gets its mean and spread, and Sobol's first-order and total index for each key.
    docs/sensitivity.md explains how to read them.

    Parameters
    ----------
    scenario : str, path, mapping or Scenario
        The name "simple" or "cues", a scenario file, or anything else that `foxabm.load` accepts.
    draw : mapping of str to str, list or distribution
        The distribution of each key. "5:30" is uniform from 5 to 30, over whole numbers if the key
        counts steps. "1,2,5", or any list or tuple, is one of those values. A frozen SciPy
        distribution may be given as it is, or as text such as "beta(4,4)".
    samples : int, default 512
        Sobol's base size, which is best a power of 2. The job has samples * (keys + 2) cells.
    foxes : int, optional
        If given, this many foxes in all are also simulated, in groups that each have a draw of
        their own, and they get a verdict. Without it, `alpha` and `engine` are refused.
    learner : Learner, optional
        A custom learner, as a class or an instance. Its parameters can be drawn too.
    seed : int, optional
        Fixes the draws and the foxes. Without it a seed is drawn, and is given in the result.
    tolerance : float, default 1e-3
        The numerical error to aim for in each exact share. A note says if it was not reached.
    alpha : float, default 0.001
        The greatest probability that correct foxes get the verdict "fail", over all checks.
    engine : {"auto", "mesa", "fast"}, default "auto"
        The code that simulates the foxes. Both engines give the same foxes. "auto" chooses Mesa for
        up to 100,000 foxes.
    workers : int, optional
        How many cores to use. The results do not depend on it. By default a small job uses one, and
        a large job uses all.
    executor : concurrent.futures.Executor or dask.distributed.Client, optional
        Does the work in place of local workers. Its workers must have identical foxabm source code.
    out : str or path, optional
        A folder for the results and their report. If the job is interrupted, the same call resumes
        it. If it has finished, the same call returns the stored results, unless `overwrite` is
        true. Without a folder, nothing is written.
    overwrite : bool, default False
        Whether to replace results, or a different unfinished job, that `out` already holds.
    progress : bool or callable, optional
        Whether to print the progress of a long job. By default it is printed only in a notebook. A
        function is called instead, as ``progress(stage, done, total)``.

    Returns
    -------
    Findings
        Its `table` has the indices, in a row for each measure and key. ``to_dict()["measures"]``
        has each measure's `mean`, `spread`, `first`, `total` and `luck`, and ``tables["sweep"]``
        has every cell.

    Raises
    ------
    InputError
        If a distribution cannot be read, or if any draw is not a valid scenario.

    Examples
    --------
    >>> import foxabm
    >>> result = foxabm.sensitivity("simple", {"cost": "0.5,1,2", "prior": "0.3,0.55"}, seed=1)
    >>> anxious = result.to_dict()["measures"]["wrong_in_good"]
    >>> round(anxious["mean"]["estimate"], 2), round(anxious["total"]["cost"]["estimate"], 1)
    (0.1, 0.8)
    """
    base = load(scenario, learner=learner)
    draws = read_draws(draw, base.custom_learner)
    keys, advice = list(draws), f"The limit is {limits.CELLS:,} cells."
    samples = limits.whole_number("samples", samples, 2, limits.CELLS // (len(keys) + 2), advice)
    accuracy, alpha = Accuracy("auto", tolerance), VerdictOptions(alpha).alpha
    settings: Summary = {"samples": samples, "tolerance": accuracy.tolerance}
    if foxes is None:
        refuse_options_of_foxes(alpha, engine)
    else:
        engine, foxes = choose_engine(engine, foxes)
        limits.whole_number("foxes", foxes, 2 * FEWEST_IN_A_GROUP, limits.FOXES[engine])
        settings |= {"foxes": foxes, "engine": engine, "alpha": alpha}
    where_to_work, output = Workers(workers, executor), Output(out, overwrite, progress)
    distributions = [[key, *each.request] for key, each in draws.items()]
    request = request_for_cells("sensitivity", base, settings | {"ranges": distributions})

    def evaluator_for(cells: int) -> CellEvaluator:
        return CellEvaluator(base, (*keys,), accuracy, None, alpha, cells)

    if stored := already_finished(output, request, seed):
        evaluator = evaluator_for(stored.summary["cells"])
        if not evaluator.runs_users_code or is_reproduced(stored.tables["sweep"], evaluator):
            return stored

    with start(output, request, seed) as job:
        design = saltelli_design(draws, samples, job.seed)
        distinct = design.drop_duplicates(ignore_index=True)
        evaluator = evaluator_for(len(distinct))
        _require_valid(job, evaluator, distinct)
        pool = worker_pool(where_to_work, len(distinct), evaluator.seconds_per_cell)
        with job.stage("sweep"):
            computed = job.resume(
                lambda: tabulate(evaluator, distinct, pool, job.progress_folder, job.progress)
            )
        cells = design.merge(computed, "left", on=keys)
        with job.stage("analyse"):
            measures = summarise_measures(cells, keys, job.seed)
        if not measures:
            job.discard_progress()
            failed = computed[computed.problem != ""]
            raise InputError(
                f"{len(failed):,} of the {len(computed):,} cells have no result, which leaves too "
                f"few. At {_where(keys, failed[keys].iloc[0])}: {failed.problem.iloc[0]}"
            )
        summary = settings | {
            "scenario": request["scenario"],
            "own_learner": summarise_custom_learner(base),
            "draw": {key: each.words for key, each in draws.items()},
            "cells": len(computed),
            "seed": job.seed,
            "measures": measures,
            "request": request,
        }
        notes = tolerance_notes(accuracy, computed.error.dropna())
        if samples & (samples - 1):
            notes.append("Sobol's points are spread most evenly if samples is a power of 2.")
        if notes := notes + notes_on_learner(base.custom_learner):
            summary["notes"] = notes
        tables = {"sensitivity": table_of_indices(measures), "sweep": cells}
        if foxes is not None:
            simulator = GroupSimulator(evaluator, job.seed, engine)
            tables["groups"] = _add_foxes(job, summary, simulator, cells[:samples], where_to_work)
        flags = {"draw": [f"{key}={each.text}" for key, each in draws.items()], "seed": job.seed}
        flags |= learner_flags(base.custom_learner) | settings
        command = Command("sensitivity", ["scenario.toml"], flags)
        return job.finish(command, Findings(summary, tables))


def _where(keys: list[str], cell: Any) -> str:
    """Return a cell's values, such as "cost=2, prior=0.5"."""
    return ", ".join(f"{key}={format_setting(x)}" for key, x in zip(keys, cell, strict=True))


def _require_valid(job: Job, evaluator: CellEvaluator, cells: pd.DataFrame) -> None:
    """Refuse the job if any cell is not a valid scenario.

    Leaving such cells out would make the keys depend on one another, and Sobol's indices are
    defined only for independent keys.
    """
    invalid, first = 0, ""
    with job.stage("draw"):
        for done, cell in enumerate(cells.itertuples(index=False, name=None), 1):
            try:
                evaluator.scenario_at(cell)
            except InputError as error:
                invalid, first = invalid + 1, first or f"At {_where(list(cells), cell)}: {error}"
            job.progress("draw", done, len(cells))
    if invalid:
        raise InputError(
            f"{invalid:,} of the {len(cells):,} different draws are not valid scenarios. Choose "
            f"distributions in which every combination is valid. {first}"
        )


def _add_foxes(
    job: Job,
    summary: Summary,
    simulator: GroupSimulator,
    first_sample: pd.DataFrame,
    workers: Workers,
) -> pd.DataFrame:
    """Simulate the foxes, add their estimates and verdict to the summary, and return their sums."""
    evaluator, keys = simulator.evaluator, list(simulator.evaluator.keys)
    valid = first_sample[first_sample.problem == ""]
    groups = divide_foxes(summary["foxes"], valid[keys], evaluator)
    pool = worker_pool(workers, len(groups), _SECONDS_PER_GROUP)

    def simulate_groups() -> list[Summary]:
        folder, found = job.progress_folder and job.progress_folder / "foxes", []
        results = map_with_checkpoint(
            simulator,
            groups,
            pool,
            folder,
            depends_on_users_code=lambda *_: evaluator.runs_users_code,
        )
        with closing(results):
            for group, result in zip(groups, results, strict=True):
                found.append(result)
                job.progress("simulate", group.foxes.stop, summary["foxes"])
        return found

    with job.stage("simulate"):
        results = job.resume(simulate_groups)
    sums = pd.DataFrame(
        {"draw": group.draw} | row
        for group, result in zip(groups, results, strict=True)
        for row in result["sums"]
    )
    with job.stage("validate"):
        for name, measure in summary["measures"].items():
            rows = sums[sums.measure == name]
            measure["simulated"] = estimate_from_foxes(name, rows, job.seed) if len(rows) else None
        audits = [result["audit"] for result in results if result["audit"]]
        verdict = verdict_on(evaluator.base, sums, valid, keys, audits, evaluator.alpha)
    summary |= {"groups": len(groups), "validation": verdict.to_dict()}
    return sums
