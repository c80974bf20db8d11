"""The jobs for one scenario: `run` (both routes), `simulate` (foxes only) and `exact`."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from foxabm.common.arguments import true_or_false
from foxabm.common.belief_classes import is_wrong
from foxabm.common.defaults import DEFAULT_ALPHA, DEFAULT_FOXES, DEFAULT_TOLERANCE
from foxabm.common.progress import Progress
from foxabm.errors import InputError, NoExactResult, option
from foxabm.jobs.job import Job, request_for, start
from foxabm.jobs.options import (
    Accuracy,
    Destination,
    Output,
    Simulation,
    VerdictOptions,
    Workers,
    refuse_unused,
)
from foxabm.jobs.run.result import Routes, Run, result_of
from foxabm.jobs.summary import notes_on_learner
from foxabm.planning import solve
from foxabm.population import Simulator
from foxabm.population.habitat import probability_born_bad
from foxabm.propagation import propagate
from foxabm.scenario import Learner, Scenario, Source, load
from foxabm.storage.command import Command, learner_flags
from foxabm.validation import validate
from foxabm.validation.verdict import validate_without_exact

if TYPE_CHECKING:
    from foxabm.population.fox import Fox

# The report draws the lives of a few of the first 300 foxes. For each world, it shows up to three
# that end with the wrong belief and up to three that do not.
_LIVES_CONSIDERED, _LIVES_SHOWN = 300, 3


def run(
    scenario: Source,
    foxes: int = DEFAULT_FOXES,
    *,
    learner: Learner | None = None,
    seed: int | None = None,
    world: str | None = None,
    method: str = "auto",
    tolerance: float = DEFAULT_TOLERANCE,
    against: str | None = None,
    alpha: float = DEFAULT_ALPHA,
    engine: str = "auto",
    fox_class: "type[Fox] | None" = None,
    rows: bool | None = None,
    trials: bool = False,
    workers: int | None = None,
    executor: Any = None,
    exact: bool = True,
    out: Destination = None,
    overwrite: bool = False,
    progress: Progress | bool | None = None,
) -> Run:
    """Compute one scenario by both routes, and check that they agree.

    This finds the foxes' policy, computes the exact distribution of their beliefs, simulates a
    population, and gives a verdict on whether the two agree. If a custom learner has no exact
    result, the verdict rests on a replay of the foxes' steps alone.

    Parameters
    ----------
    scenario : str, path, mapping or Scenario
        The name "simple" or "cues", a scenario file, or anything else that `foxabm.load` accepts.
    foxes : int, default 20,000
        How many foxes to simulate.
    learner : Learner, optional
        A custom learner, as a class or an instance, to use in place of the scenario's rule.
    seed : int, optional
        Fixes all random numbers. Without it a seed is drawn, and is given in the result.
    world : {"good", "bad"}, optional
        The world in which all foxes are born. By default each is born in the bad world with
        probability `prior`. Leave it out if the scenario has an [actual] world.
    method : {"auto", "paper"}, default "auto"
        The numerical method. "auto" chooses an accurate one for the scenario. "paper" rounds
        beliefs and cues to the coarser grid of the paper's Appendix B.
    tolerance : float, default 2e-5
        The numerical error to aim for in each exact share. A note says if it was not reached.
    against : {"paper"}, optional
        Compare the foxes with the exact result on the grid of the paper's Appendix B, and not with
        that of the policy that they followed. This shows how many foxes it takes to detect that
        grid's error. It cannot be combined with ``method="paper"``.
    alpha : float, default 0.001
        The greatest probability that correct foxes get the verdict "fail", over all checks.
    engine : {"auto", "mesa", "fast"}, default "auto"
        The code that simulates the foxes. Both engines give the same foxes. "auto" chooses Mesa for
        up to 100,000 foxes.
    fox_class : subclass of Fox, optional
        Your own kind of fox, which always runs on Mesa. It changes only the simulated foxes: exact
        results remain those of the built-in `Fox`.
    rows : bool, optional
        Whether to keep a table with a row for each fox. By default it is kept for up to 1,000,000
        foxes. Counts and shares are kept in any case.
    trials : bool, default False
        Whether to keep a table with a row for each fox and step, as `Run.trials`.
    workers : int, optional
        How many cores to use. The results do not depend on it. By default Mesa uses one, and the
        fast engine uses all.
    executor : concurrent.futures.Executor or dask.distributed.Client, optional
        Does the work in place of local workers. Its workers must have identical foxabm source code.
    exact : bool, default True
        With False, the foxes are only simulated, and there is no exact result and no verdict.
        `tolerance`, `against` and `alpha` are then refused.
    out : str or path, optional
        A folder for the results and their report. If the job is interrupted, the same call
        resumes it. Without a folder, nothing is written.
    overwrite : bool, default False
        Whether to replace results, or a different unfinished job, that `out` already holds.
    progress : bool or callable, optional
        Whether to print the progress of a long job. By default it is printed only in a notebook. A
        function is called instead, as ``progress(stage, done, total)``.

    Returns
    -------
    Run
        Its `table` has the shares of foxes by both routes, and its `verdict` says whether they
        agree. It also has the `policy`, the `exact` distribution and the simulated `population`.

    Raises
    ------
    InputError
        If the scenario or an argument cannot be used. The message names the cause.

    Examples
    --------
    >>> import foxabm
    >>> result = foxabm.run("simple", 2000, seed=1)
    >>> round(float(result.exact.shares.believe_bad["good"]), 4)
    0.1105
    >>> result.verdict.outcome
    'pass'
    """
    accuracy, verdict_options = Accuracy(method, tolerance), VerdictOptions(alpha, against)
    if not true_or_false("exact", exact):
        refuse_unused(
            "because exact=False gives no exact result and no verdict. Leave out one of them",
            tolerance=(accuracy.tolerance, DEFAULT_TOLERANCE),
            against=(against, None),
            alpha=(alpha, DEFAULT_ALPHA),
        )
    return run_foxes(
        load(scenario, learner=learner),
        accuracy,
        Simulation(foxes, seed, world, engine, fox_class, rows, trials),
        verdict_options if exact else None,
        Workers(workers, executor),
        Output(out, overwrite, progress),
    )


def run_foxes(
    scenario: Scenario,
    accuracy: Accuracy,
    simulation: Simulation,
    verdict_options: VerdictOptions | None,
    workers: Workers,
    output: Output,
) -> Run:
    """Simulate foxes. With options for a verdict, also compare them with the exact result."""
    probability_born_bad(scenario, simulation.world)  # refuses a world that the scenario lacks
    if verdict_options and verdict_options.against and accuracy.method == "paper":
        raise InputError(
            f"{option('against', 'paper')} compares foxes whose beliefs are not rounded with the "
            f"paper's grid, but {option('method', 'paper')} rounds the foxes' beliefs to that grid "
            "too. Choose one."
        )
    name = "run" if verdict_options else "simulate"
    request = request_for(name, scenario) | {"method": accuracy.method}
    with start(output, request | simulation.request, simulation.seed) as job:
        simulation = replace(simulation, seed=job.seed)
        routes = solve_stage(job, scenario, accuracy)
        if verdict_options:
            add_exact(job, routes, accuracy, verdict_options.against)
        _add_foxes(job, routes, simulation, workers)
        if verdict_options:
            add_verdict(job, routes, verdict_options)
        flags = learner_flags(scenario.custom_learner) | simulation.flags
        flags |= (
            accuracy.flags | verdict_options.flags
            if verdict_options
            else {"method": accuracy.method}
        )
        return _finish(job, Command(name, ["scenario.toml"], flags), routes)


def run_exact(scenario: Scenario, accuracy: Accuracy, output: Output) -> Run:
    """Solve the policy and compute the exact result, without simulating any fox."""
    with start(output, request_for("exact", scenario)) as job:
        routes = solve_stage(job, scenario, accuracy)
        add_exact(job, routes, accuracy)
        if routes.no_exact:
            raise NoExactResult(f"{routes.no_exact} `foxabm run` can still simulate it.")
        command = Command(
            "exact", ["scenario.toml"], learner_flags(scenario.custom_learner) | accuracy.flags
        )
        return job.finish(command, result_of(routes))


def solve_stage(job: Job, scenario: Scenario, accuracy: Accuracy) -> Routes:
    """Solve the policy, and return a record to which the later stages add their results."""
    with job.stage("solve"):
        return Routes(
            solve(scenario, accuracy.method), notes=notes_on_learner(scenario.custom_learner)
        )


def add_exact(job: Job, routes: Routes, accuracy: Accuracy, against: str | None = None) -> None:
    """Add the exact result, or the reason why there is none.

    If `against` names a method, the policy is solved again with it.
    """
    with job.stage("propagate"):
        policy = solve(routes.policy.scenario, against) if against else routes.policy
        try:
            routes.exact = propagate(policy, tolerance=accuracy.tolerance, progress=job.progress)
        except NoExactResult as reason:
            routes.no_exact = str(reason)
            return
    routes.against = against
    routes.notes += accuracy.tolerance_notes(routes.exact.shares.error.max())


def add_verdict(job: Job, routes: Routes, verdict_options: VerdictOptions) -> None:
    """Add the verdict. Without an exact result, it rests on a replay of the foxes' steps."""
    assert routes.population is not None
    with job.stage("validate"):
        if routes.exact is None:
            routes.verdict = validate_without_exact(
                routes.policy, routes.population, verdict_options.alpha
            )
        else:
            routes.verdict = validate(routes.exact, routes.population, verdict_options.alpha)


def _add_foxes(job: Job, routes: Routes, simulation: Simulation, workers: Workers) -> None:
    """Add the simulated population, and the lives of a few foxes for the report to draw."""
    simulator = simulation.simulator(routes.policy)
    with job.stage("load"):  # this stage's time includes importing Mesa, or compiling
        sample = simulator.simulate_chunk(
            range(min(simulation.foxes, _LIVES_CONSIDERED)), rows=True
        ).table
    with job.stage("simulate"):
        routes.population = job.resume(
            lambda: simulation.simulate(routes.policy, workers, job.progress, job.progress_folder)
        )
    if simulator.interacts:  # a fox cannot then be traced alone
        routes.notes.append("These foxes affect one another, so they all lived in one Mesa model.")
    else:
        routes.lives = _sample_lives(simulator, sample)
    routes.fox_class = simulation.fox_class
    routes.notes += simulation.notes


def _sample_lives(simulator: Simulator, sample: Any) -> pd.DataFrame:
    """Trace each world's longest-lived foxes: some that end with the wrong belief, and some not."""
    from foxabm.population.fox import Fox
    from foxabm.population.model import trace

    sample = sample.assign(wrong=is_wrong(sample.world, sample.belief))
    by_length = sample.sort_values("steps_lived", ascending=False, kind="stable")
    chosen = by_length.groupby(["world", "wrong"], observed=True).head(_LIVES_SHOWN).fox
    fox_class = simulator.fox_class or Fox
    lives = [
        trace(
            simulator.policy,
            seed=simulator.seed,
            fox=fox,
            world=simulator.world,
            fox_class=fox_class,
        )
        for fox in sorted(chosen)
    ]
    return pd.concat(lives, ignore_index=True)


def _finish(job: Job, command: Command, routes: Routes) -> Run:
    """Store the result, together with any large tables that were written during the simulation."""
    result, population = result_of(routes), routes.population
    assert population is not None
    streamed = {}
    for field, name in (("rows", "foxes.parquet"), ("trial_rows", "trials.parquet")):
        if job.folder and isinstance(file := getattr(population, field), Path):
            streamed[name] = file
            moved: dict[str, Any] = {field: job.folder.path.absolute() / name}
            result.population = population = replace(population, **moved)
    return job.finish(command, result, streamed)
