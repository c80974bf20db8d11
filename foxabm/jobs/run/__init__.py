"""One scenario, from question to report: by both routes, or by one."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from foxabm.common.belief_classes import is_wrong
from foxabm.common.defaults import DEFAULT_ALPHA, DEFAULT_FOXES, DEFAULT_TOLERANCE
from foxabm.errors import InputError, NoExactResult
from foxabm.jobs.job import Job, request_for, start
from foxabm.jobs.options import Accuracy, Destination, Judging, Output, Simulation, Workers
from foxabm.jobs.run.result import Routes, Run, result_of
from foxabm.parallel import Progress, silent
from foxabm.planning import solve
from foxabm.population import Cohort
from foxabm.population.habitat import chance_of_second_world
from foxabm.propagation import propagate
from foxabm.scenario import Learner, Scenario, Source, load
from foxabm.storage.command import Command, learner_flags
from foxabm.validation import validate
from foxabm.validation.verdict import failure_without_exact

if TYPE_CHECKING:
    from foxabm.population.fox import Fox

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
    progress: Progress = silent,
) -> Run:
    """Solve, propagate, simulate and validate. With `out`, also store the results and a report.

    `exact=False` leaves out the propagator, and so the validation.
    """
    return run_foxes(
        load(scenario, learner=learner),
        Accuracy(method, tolerance),
        Simulation(foxes, seed, world, engine, fox_class, rows, trials),
        Judging(alpha, against) if exact else None,
        Workers(workers, executor),
        Output(out, overwrite, progress),
    )


def run_foxes(
    scenario: Scenario,
    accuracy: Accuracy,
    simulation: Simulation,
    judging: Judging | None,
    workers: Workers,
    output: Output,
) -> Run:
    """Simulate foxes. With `judging`, hold them against the exact result."""
    chance_of_second_world(scenario, simulation.world)
    if judging and judging.against and accuracy.method == "paper":
        raise InputError(
            "--against paper holds continuous foxes against the paper's grid, and --method "
            "paper puts the foxes on that grid too. Choose one."
        )
    name = "run" if judging else "simulate"
    request = request_for(name, scenario) | {"method": accuracy.method}
    with start(output, request | simulation.request, simulation.seed) as job:
        simulation = replace(simulation, seed=job.seed)
        routes = solved(job, scenario, accuracy)
        if judging:
            try:
                add_exact(job, routes, accuracy, judging.against)
            except NoExactResult as reason:
                routes.no_verdict = str(reason)
        _add_foxes(job, routes, simulation, workers)
        if judging:
            add_verdict(job, routes, judging)
        flags = learner_flags(scenario.custom_learner) | simulation.flags
        flags |= accuracy.flags | judging.flags if judging else {"method": accuracy.method}
        return _finish(job, Command(name, ["scenario.toml"], flags), routes)


def run_exact(scenario: Scenario, accuracy: Accuracy, output: Output) -> Run:
    """Solve and propagate only."""
    with start(output, request_for("exact", scenario)) as job:
        routes = solved(job, scenario, accuracy)
        try:
            add_exact(job, routes, accuracy)
        except NoExactResult as reason:
            raise NoExactResult(f"{reason} `foxabm run` can still simulate it.") from None
        command = Command(
            "exact", ["scenario.toml"], learner_flags(scenario.custom_learner) | accuracy.flags
        )
        return job.finish(command, result_of(routes))


def solved(job: Job, scenario: Scenario, accuracy: Accuracy) -> Routes:
    with job.stage("solve"):
        return Routes(solve(scenario, accuracy.method))


def add_exact(job: Job, routes: Routes, accuracy: Accuracy, against: str | None = None) -> None:
    with job.stage("propagate"):
        policy = solve(routes.policy.scenario, against) if against else routes.policy
        routes.exact = propagate(policy, tolerance=accuracy.tolerance, progress=job.progress)
    routes.against = against
    routes.notes += accuracy.shortfall(routes.exact.shares.error.max())


def add_verdict(job: Job, routes: Routes, judging: Judging) -> None:
    assert routes.population is not None
    with job.stage("validate"):
        if routes.exact is None:
            routes.verdict = failure_without_exact(routes.policy, routes.population, judging.alpha)
        else:
            routes.verdict = validate(routes.exact, routes.population, judging.alpha)


def _add_foxes(job: Job, routes: Routes, simulation: Simulation, workers: Workers) -> None:
    cohort = simulation.cohort(routes.policy)
    with job.stage("load"):  # Mesa's import, or the kernel's compilation
        sample = cohort.live(range(min(simulation.foxes, _LIVES_CONSIDERED)), rows=True).table
    with job.stage("simulate"):
        routes.population = job.resume(
            lambda: simulation.simulate(routes.policy, workers, job.progress, job.scratch)
        )
    if cohort.interacts:  # a fox cannot then be traced alone
        routes.notes.append("These foxes affect one another, so they all lived in one Mesa model.")
    else:
        routes.lives = _sample_lives(cohort, sample)
    routes.fox_class = simulation.fox_class
    routes.notes += simulation.notes


def _sample_lives(cohort: Cohort, sample: Any) -> pd.DataFrame:
    """In each world, the longest-lived few of those that end up wrong and of the rest."""
    from foxabm.population.fox import Fox
    from foxabm.population.model import trace

    sample = sample.assign(wrong=is_wrong(sample.world, sample.belief))
    by_length = sample.sort_values("steps_lived", ascending=False, kind="stable")
    chosen = by_length.groupby(["world", "wrong"], observed=True).head(_LIVES_SHOWN).fox
    fox_class = cohort.fox_class or Fox
    lives = [
        trace(cohort.policy, seed=cohort.seed, fox=fox, world=cohort.world, fox_class=fox_class)
        for fox in sorted(chosen)
    ]
    return pd.concat(lives, ignore_index=True)


def _finish(job: Job, command: Command, routes: Routes) -> Run:
    """Rows that streamed to the job's scratch folder move in with the results."""
    result, population = result_of(routes), routes.population
    assert population is not None
    streamed = {}
    for field, name in (("rows", "foxes.parquet"), ("trial_rows", "trials.parquet")):
        if job.folder and isinstance(file := getattr(population, field), Path):
            streamed[name] = file
            moved: dict[str, Any] = {field: job.folder.path.absolute() / name}
            result.population = population = replace(population, **moved)
    return job.finish(command, result, streamed)
