"""What every job that computes many cells shares: its workers, its notes and its stored results."""

import json
from typing import Any

import pandas as pd

from foxabm.common import provenance
from foxabm.common.defaults import DEFAULT_ALPHA
from foxabm.common.text import user_path
from foxabm.errors import InputError, option, require_choice
from foxabm.jobs.job import request_for
from foxabm.jobs.options import Accuracy, Output, Workers, refuse_unused
from foxabm.parallel import WorkerPool, count_workers
from foxabm.population.simulation import ENGINES
from foxabm.report import Findings
from foxabm.scenario import Scenario
from foxabm.storage.folder import MANIFEST, NewFolder
from foxabm.storage.results import open_results

_SECONDS_TO_START_WORKERS = 2


def request_for_cells(command: str, base: Scenario, settings: dict[str, Any]) -> dict[str, Any]:
    """Return the scenario and the other settings that affect the cells, as JSON data."""
    request = request_for(command, base) | settings
    # Keep "lifespan" as a word, since the number of steps then varies with each cell's death rate.
    request["scenario"]["steps"] = base.steps_as_given
    return json.loads(json.dumps(request))


def refuse_options_of_foxes(alpha: float, engine: str) -> str:
    """Refuse these options in a job without foxes, and return the reason why they are useless."""
    reason = f"because no foxes are simulated. Leave it out, or give {option('foxes', 1000)}"
    require_choice("engine", engine, ENGINES)
    refuse_unused(reason, alpha=(alpha, DEFAULT_ALPHA), engine=(engine, "auto"))
    return reason


def worker_pool(workers: Workers, tasks: int, seconds_each: float) -> WorkerPool:
    """Choose the workers. By default, a job that should be short runs in this process."""
    is_brief = tasks * seconds_each <= _SECONDS_TO_START_WORKERS
    if is_brief and workers.count is None and workers.executor is None:
        return WorkerPool()
    return WorkerPool(min(count_workers(workers.count), tasks), workers.executor)


def tolerance_notes(accuracy: Accuracy, errors: pd.Series) -> list[str]:
    """Return a note if any cell has an error above the tolerance."""
    missed = errors[~accuracy.is_met(errors)]
    if missed.empty:
        return []
    return accuracy.tolerance_notes(missed.max(), f" in {len(missed):,} of {len(errors):,} cells")


def already_finished(output: Output, request: dict[str, Any], seed: int | None) -> Findings | None:
    """Return the results in the output folder, if the same settings and foxabm code gave them."""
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
