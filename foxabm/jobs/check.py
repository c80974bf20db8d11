"""The `check` job, which compares another program's foxes or trials with the exact result."""

from collections.abc import Mapping
from typing import Any

from foxabm.common.defaults import DEFAULT_ALPHA, DEFAULT_TOLERANCE
from foxabm.common.progress import Progress
from foxabm.jobs.job import request_for, start
from foxabm.jobs.options import Accuracy, Destination, Output, VerdictOptions
from foxabm.jobs.run import add_exact, solve_stage
from foxabm.jobs.run.result import Run, result_of
from foxabm.scenario import Learner, Source, load
from foxabm.storage.command import Command, learner_flags
from foxabm.tables import ReadingOptions, Table, read_simulated
from foxabm.validation.implied import with_implied_values
from foxabm.validation.verdict import validate_table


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
    progress: Progress | bool | None = None,
) -> Run:
    """Check another program's simulation of a scenario.

    The final beliefs of its foxes are compared with the exact distribution. If the table has every
    step, each step is also checked against the model, and the first that is wrong is shown. That
    needs no exact result, so the trials of any learner can be checked.

    Parameters
    ----------
    scenario : str, path, mapping or Scenario
        The name "simple" or "cues", a scenario file, or anything else that `foxabm.load` accepts.
    table : str, path, list of paths or DataFrame
        The other program's output, with a row for each fox or for each fox and step. Several files,
        or those in a folder, are joined. See docs/files.md and docs/tables.md.
    columns : mapping of str to str, optional
        For each column that foxabm needs, its name in the table, as in ``{"fox": "subject"}``.
        The usual names are found without this.
    where : mapping, optional
        Keep only the rows with these values, as in ``{"session": 2}``, or that meet these
        comparisons, as in ``{"phase": "!=practice", "trial": [">=2", "<40"]}``.
    dug : str, number or list, optional
        The values that mean "dug" in the column of choices, if it has codes of its own. Give
        `passed` too, because either one turns off the usual codes, such as 1 and 0.
    passed : str, number or list, optional
        The values that mean "did not dig".
    missed : str, number or list, optional
        The values that mean that no choice was made, in addition to a blank or NA.
    world : {"good", "bad"}, optional
        The world in which all the foxes were born, for a table that has no column of worlds. If it
        has one, a row with another world is refused.
    learner : Learner, optional
        A custom learner, as a class or an instance, to use in place of the scenario's rule.
    method : {"auto", "paper"}, default "auto"
        The numerical method. "auto" chooses an accurate one for the scenario. "paper" rounds
        beliefs and cues to the coarser grid of the paper's Appendix B.
    tolerance : float, default 2e-5
        The numerical error to aim for in each exact share. A note says if it was not reached.
    alpha : float, default 0.001
        The greatest probability that correct foxes get the verdict "fail", over all checks.
    out : str or path, optional
        A folder for the results and their report. Without it, nothing is written.
    overwrite : bool, default False
        Whether to replace results, or a different unfinished job, that `out` already holds.
    progress : bool or callable, optional
        Whether to print the progress of a long job. By default it is printed only in a notebook. A
        function is called instead, as ``progress(stage, done, total)``.

    Returns
    -------
    Run
        As from `foxabm.run`, with the table's foxes as the `population`. In its `verdict`,
        `first_departure` is the first wrong step, and `cause` names the mistake if it is known.

    Warns
    -----
    UserWarning
        For each caution: a sign that the table is not what you meant. The summary has them too.

    Examples
    --------
    >>> import foxabm
    >>> trials = foxabm.simulate(foxabm.solve("simple"), 2000, seed=1, trials=True).trials
    >>> foxabm.check("simple", trials).verdict.outcome
    'pass'
    >>> foxabm.check("simple", trials.assign(belief=1 - trials.belief)).verdict.outcome
    'fail'
    """
    scenario = load(scenario, learner=learner)
    accuracy, verdict_options = Accuracy(method, tolerance), VerdictOptions(alpha)
    reading = ReadingOptions(columns, where, dug, passed, missed)
    with start(Output(out, overwrite, progress), request_for("check", scenario)) as job:
        paths = job.table_paths(table, "TABLE")
        with job.stage("read"):
            read = read_simulated(scenario, table, reading, world)
        read.log.warn()
        routes = solve_stage(job, scenario, accuracy)
        read = with_implied_values(routes.policy, read)
        routes.population = read.population
        routes.notes += read.log.notes
        add_exact(job, routes, accuracy)
        with job.stage("validate"):
            routes.verdict = validate_table(
                routes.policy, routes.exact, read, verdict_options.alpha
            )
        flags = learner_flags(scenario.custom_learner) | reading.options() | {"world": world}
        command = Command(
            "check", ["scenario.toml", *paths], flags | accuracy.flags | verdict_options.flags
        )
        result = result_of(routes)
        result.summary["cautions"] = read.log.cautions
        return job.finish(command, result)
