"""Another program's foxes or trials, held against the exact result."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from foxabm.common.defaults import DEFAULT_ALPHA, DEFAULT_TOLERANCE
from foxabm.jobs.job import request_for, start
from foxabm.jobs.options import Accuracy, Destination, Judging, Output
from foxabm.jobs.run import add_exact, solved
from foxabm.jobs.run.result import Run, result_of
from foxabm.parallel import Progress, silent
from foxabm.scenario import Learner, Source, load
from foxabm.storage.command import Command, learner_flags
from foxabm.tables import Reading, Table, read_simulated
from foxabm.validation.implied_beliefs import with_implied_beliefs
from foxabm.validation.verdict import judge_table


def check(
    scenario: Source,
    table: Table,
    *,
    columns: Mapping[str, str] | None = None,
    where: Mapping[str, Any] | None = None,
    dug: Any = None,
    passed: Any = None,
    missed: Any = None,
    world: str | None = None,
    learner: Learner | None = None,
    method: str = "auto",
    tolerance: float = DEFAULT_TOLERANCE,
    alpha: float = DEFAULT_ALPHA,
    out: Destination = None,
    overwrite: bool = False,
    progress: Progress = silent,
) -> Run:
    """Validate another program's foxes, or its trials, which are also audited step by step.

    `columns` maps our names to the table's, `where` keeps the rows with these values, and `dug`,
    `passed` and `missed` are the codes of a choice column that has its own.
    """
    scenario = load(scenario, learner=learner)
    accuracy, judging = Accuracy(method, tolerance), Judging(alpha)
    reading = Reading(columns, where, dug, passed, missed)
    with start(Output(out, overwrite, progress), request_for("check", scenario)) as job:
        path = job.input_path(Path("TABLE" if isinstance(table, pd.DataFrame) else table))
        with job.stage("read"):
            read = read_simulated(scenario, table, reading, world)
        routes = solved(job, scenario, accuracy)
        read = with_implied_beliefs(routes.policy, read)
        routes.population = read.population
        rows = f"rows of {path.name}" + " that --where keeps" * bool(reading.where)
        routes.notes = [f"All {read.rows_read:,} {rows} were read.", *read.notes]
        add_exact(job, routes, accuracy)
        assert routes.exact is not None
        with job.stage("validate"):
            routes.verdict = judge_table(routes.exact, read, judging.alpha)
        flags = learner_flags(scenario.custom_learner) | reading.options() | {"world": world}
        command = Command("check", ["scenario.toml", path], flags | accuracy.flags | judging.flags)
        return job.finish(command, result_of(routes))
