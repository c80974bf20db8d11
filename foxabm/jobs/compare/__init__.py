"""Two scenarios on the same luck: the exact difference, and the paired simulated one."""

import math
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from foxabm.common.defaults import DEFAULT_ALPHA, DEFAULT_FOXES, DEFAULT_TOLERANCE
from foxabm.errors import NoExactResult
from foxabm.jobs import format
from foxabm.jobs.compare.paired import MEASURES, SIDES, LivedTwice, Pairs, home_of
from foxabm.jobs.compare.verdicts import verdicts_of
from foxabm.jobs.job import Job, start
from foxabm.jobs.options import Accuracy, Destination, Judging, Output, Simulation, Workers
from foxabm.jobs.results import Comparison, Difference
from foxabm.parallel import Progress, silent
from foxabm.planning import solve
from foxabm.planning.policy import Policy
from foxabm.population import Cohort
from foxabm.population.habitat import chance_of_second_world
from foxabm.population.simulation import foxes_to_audit
from foxabm.propagation import Distribution, propagate
from foxabm.report import Findings
from foxabm.scenario import Learner, Scenario, Source, load
from foxabm.storage.command import Command, learner_flags

if TYPE_CHECKING:
    from foxabm.population.fox import Fox


def compare(
    first: Source,
    second: Source,
    foxes: int = DEFAULT_FOXES,
    *,
    learner: Learner | None = None,
    seed: int | None = None,
    world: str | None = None,
    method: str = "auto",
    tolerance: float = DEFAULT_TOLERANCE,
    alpha: float = DEFAULT_ALPHA,
    engine: str = "auto",
    fox_class: "type[Fox] | None" = None,
    workers: int | None = None,
    executor: Any = None,
    out: Destination = None,
    overwrite: bool = False,
    progress: Progress = silent,
) -> Findings:
    """Second minus first, for each world and measure, in `.table`.

    The foxes are shared equally between the worlds, and each lives once in each scenario. A
    `learner` is that of both; to give it to one, load that one with it. Each scenario is
    validated as by `run`, and correct foxes fail in one or the other with chance at most `alpha`.
    """
    return _compare(
        [load(first, learner=learner), load(second, learner=learner)],
        Accuracy(method, tolerance),
        Simulation(foxes, seed, world, engine, fox_class),
        Judging(alpha),
        Workers(workers, executor),
        Output(out, overwrite, progress),
    )


def _compare(
    scenarios: list[Scenario],
    accuracy: Accuracy,
    simulation: Simulation,
    judging: Judging,
    workers: Workers,
    output: Output,
) -> Findings:
    worlds = _worlds(scenarios, simulation.world)
    request = {"command": "compare", "scenario": [scenario.to_dict() for scenario in scenarios]}
    with start(output, request, simulation.seed) as job:
        simulation = replace(simulation, seed=job.seed)
        with job.stage("solve"):
            policies = [solve(scenario, accuracy.method) for scenario in scenarios]
        with job.stage("propagate"):
            exact, notes = _propagate(policies, accuracy)
        lived: dict[str, LivedTwice] = {}
        with job.stage("simulate"):
            for world, numbers in _share_out(simulation.foxes, worlds).items():
                cohorts = [
                    replace(simulation, world=home_of(policy.scenario, world)).cohort(policy)
                    for policy in policies
                ]
                audited = min(foxes_to_audit(each) for each in scenarios) // len(worlds)
                lived[world] = _live_twice(
                    job, cohorts, numbers, audited, simulation.foxes, workers
                )
        differences, same_foxes = [], {}
        for world, foxes in lived.items():
            differences += _differences(world, exact, foxes.pairs, scenarios[0] != scenarios[1])
            same_foxes[world] = foxes.pairs.changes_of_mind()
        with job.stage("validate"):
            verdicts = verdicts_of(cohorts, exact, lived, differences, judging.alpha)
        notes += simulation.notes
        if simulation.fox_class is not None:
            notes.append(
                "The exact results are those of foxabm's standard fox. A verdict says only "
                "whether your foxes behave as that one does."
            )
        if cohorts[0].interacts:
            notes.append(
                "These foxes affect one another. Those of each world lived in one Mesa model, "
                "apart from the other world's, so their shares may differ from those of a run."
            )
        if type(scenarios[0].custom_learner) is not type(scenarios[1].custom_learner):
            notes.append("The scenarios have different learners, which only Python can repeat.")
        first, second = policies
        result = Comparison(
            first,
            second,
            accuracy,
            simulation,
            differences,
            same_foxes,
            verdicts,
            judging.alpha,
            notes,
        )
        flags = _learner_flags(*scenarios) | simulation.flags | accuracy.flags | judging.flags
        command = Command("compare", ["first.toml", "second.toml"], flags)
        return job.finish(command, format.of_comparison(result))


def _propagate(
    policies: list[Policy], accuracy: Accuracy
) -> tuple[list[Distribution | None], list[str]]:
    """The exact results that there are, and notes on them."""
    exact: list[Distribution | None] = []
    notes = []
    for name, policy in zip(SIDES, policies, strict=True):
        try:
            result = propagate(policy, tolerance=accuracy.tolerance)
            notes += accuracy.shortfall(result.shares.error.max(), f" in the {name} scenario")
        except NoExactResult as reason:
            result = None
            notes.append(f"The {name} scenario's figures are simulated. {reason}")
        exact.append(result)
    return exact, notes


def _learner_flags(first: Scenario, second: Scenario) -> dict[str, Any]:
    if first.custom_learner is None or type(first.custom_learner) is not type(
        second.custom_learner
    ):
        return learner_flags(first.custom_learner or second.custom_learner)
    return learner_flags(first.custom_learner) | {
        "change": learner_flags(second.custom_learner)["set"]
    }


def _worlds(scenarios: list[Scenario], world: str | None) -> list[str]:
    """The worlds for which there are results."""
    leader = scenarios[1] if scenarios[0].actual else scenarios[0]
    chance_of_second_world(leader, world)
    return [world] if world else list(leader.true_worlds)


def _share_out(foxes: int, worlds: list[str]) -> dict[str, range]:
    cuts = [k * foxes // len(worlds) for k in range(len(worlds) + 1)]
    return {world: range(cuts[k], cuts[k + 1]) for k, world in enumerate(worlds)}


def _live_twice(
    job: Job, cohorts: list[Cohort], numbers: range, audited: int, foxes: int, workers: Workers
) -> LivedTwice:
    """The foxes with these numbers. The trials of the first `audited` of them are kept."""
    pool = cohorts[0].pool(workers.count, workers.executor)
    chunks = cohorts[0].chunks(numbers.start, numbers.stop, rows=True)
    lived, live = (
        LivedTwice.empty(cohorts),
        partial(LivedTwice.of, cohorts, numbers.start + audited),
    )
    with closing(pool.map(live, chunks)) as parts:
        for part in parts:
            lived += part
            job.progress("simulate", numbers.start + lived.pairs.born, foxes)
    return lived


def _differences(
    world: str, exact: list[Distribution | None], pairs: Pairs, differ: bool
) -> list[Difference]:
    rows = []
    for measure in MEASURES:
        first, first_error = _figure(exact[0], world, measure, pairs.first(measure))
        second, second_error = _figure(exact[1], world, measure, pairs.second(measure))
        simulated, margin = pairs.difference(measure, scenarios_differ=differ)
        rows.append(
            Difference(
                world,
                measure,
                first,
                second,
                exact=math.nan if None in exact else second - first,
                error=first_error + second_error,
                simulated=simulated,
                low=simulated - margin,
                high=simulated + margin,
                simulated_first=pairs.first(measure),
                simulated_second=pairs.second(measure),
            )
        )
    return rows


def _figure(
    exact: Distribution | None, world: str, measure: str, simulated: float
) -> tuple[float, float]:
    """An exact figure and its error, or else the simulated one."""
    if exact is None:
        return simulated, math.nan
    home = home_of(exact.scenario, world)
    shares = exact.shares.loc[home]
    return shares[measure], exact.payoff(home)[2] if measure == "payoff" else shares.error
