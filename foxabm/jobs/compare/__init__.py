"""The `compare` job: two scenarios, compared on the same random numbers.

Each fox is simulated once in each scenario, with the same random numbers. The difference between
its two lives is then due to the scenarios alone. `paired.py` accumulates sums over these pairs of
lives, `differences.py` makes the main table, and `verdicts.py` checks the foxes and that table.
"""

from contextlib import closing
from dataclasses import asdict, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import pandas as pd

from foxabm.common.defaults import DEFAULT_ALPHA, DEFAULT_FOXES, DEFAULT_TOLERANCE
from foxabm.common.progress import Progress
from foxabm.errors import NoExactResult
from foxabm.jobs.compare.differences import differences_in
from foxabm.jobs.compare.paired import MEASURES, SIDES, PairedFoxes, birth_world_for
from foxabm.jobs.compare.verdicts import verdicts_of
from foxabm.jobs.job import Job, start
from foxabm.jobs.options import Accuracy, Destination, Output, Simulation, VerdictOptions, Workers
from foxabm.jobs.summary import Summary, summarise_custom_learner, summarise_fox_class
from foxabm.planning import solve
from foxabm.planning.policy import Policy
from foxabm.population import Simulator
from foxabm.population.habitat import probability_born_bad
from foxabm.population.simulation import foxes_to_audit
from foxabm.propagation import Distribution, propagate
from foxabm.report import Findings
from foxabm.scenario import Learner, Scenario, Source, load
from foxabm.scenario.episodes import EPISODE_MEASURES
from foxabm.storage.command import Command, learner_flags
from foxabm.validation import OUTCOMES, Verdict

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
    progress: Progress | bool | None = None,
) -> Findings:
    """Find how the results change from one scenario to another.

    Each difference is computed exactly, and is also estimated from foxes that are simulated in both
    scenarios with the same random numbers. Each scenario is checked as it is by `foxabm.run`.

    Parameters
    ----------
    first : str, path, mapping or Scenario
        The scenario to start from: "simple", "cues", a file, or anything that `foxabm.load` takes.
    second : str, path, mapping or Scenario
        The scenario to compare with it. Differences are the second minus the first.
    foxes : int, default 20,000
        How many foxes to simulate in each scenario. They are divided equally between the worlds
        that are compared, whatever the `prior`.
    learner : Learner, optional
        A custom learner for both scenarios. To use it in only one, pass it to `load` for that one.
    seed : int, optional
        Fixes all random numbers. Without it a seed is drawn, and is given in the result.
    world : {"good", "bad"}, optional
        The world in which all foxes are born. By default, each world is compared in turn. In a
        scenario with an [actual] world, the foxes are always born in that one.
    method : {"auto", "paper"}, default "auto"
        The numerical method. "auto" chooses an accurate one for the scenario. "paper" rounds
        beliefs and cues to the coarser grid of the paper's Appendix B.
    tolerance : float, default 2e-5
        The numerical error to aim for in each exact share. A note says if it was not reached.
    alpha : float, default 0.001
        The greatest probability that correct foxes fail the checks of either scenario.
    engine : {"auto", "mesa", "fast"}, default "auto"
        The code that simulates the foxes. Both engines give the same foxes. "auto" chooses Mesa for
        up to 100,000 foxes.
    fox_class : subclass of Fox, optional
        Your own kind of fox, which always runs on Mesa. It changes only the simulated foxes: exact
        results remain those of the built-in `Fox`.
    workers : int, optional
        How many cores to use. The results do not depend on it. By default Mesa uses one, and the
        fast engine uses all.
    executor : concurrent.futures.Executor or dask.distributed.Client, optional
        Does the work in place of local workers. Its workers must have identical foxabm source code.
    out : str or path, optional
        A folder for the results and their report. Without it, nothing is written.
    overwrite : bool, default False
        Whether to replace results, or a different unfinished job, that `out` already holds.
    progress : bool or callable, optional
        Whether to print the progress of a long job. By default it is printed only in a notebook. A
        function is called instead, as ``progress(stage, done, total)``.

    Returns
    -------
    Findings
        Its `table` has a row for each `world` and `measure`. The columns `first` and `second` are
        the exact values, `exact` is their difference, and `error` is its numerical error.
        `simulated` is the foxes' difference, with a 95% interval from `low` to `high`. If a
        scenario has no exact result, its column holds the simulated value, and `exact` is NaN. The
        verdict is in ``to_dict()["validation"]``.

    Examples
    --------
    >>> import foxabm
    >>> optimist = foxabm.load("simple", {"learner.optimism": 1})
    >>> table = foxabm.compare("simple", optimist, 1000, seed=1).table
    >>> anxious = table.query("world == 'good' and measure == 'believe_bad'").iloc[0]
    >>> round(float(anxious["first"]), 4), bool(anxious["exact"] < 0)
    (0.1105, True)
    """
    scenarios = [load(first, learner=learner), load(second, learner=learner)]
    accuracy = Accuracy(method, tolerance)
    simulation = Simulation(foxes, seed, world, engine, fox_class)
    verdict_options, where_to_work = VerdictOptions(alpha), Workers(workers, executor)
    worlds = _worlds(scenarios, simulation.world)
    request = {"command": "compare", "scenario": [scenario.to_dict() for scenario in scenarios]}
    with start(Output(out, overwrite, progress), request, simulation.seed) as job:
        simulation = replace(simulation, seed=job.seed)
        with job.stage("solve"):
            policies = [solve(scenario, accuracy.method) for scenario in scenarios]
        with job.stage("propagate"):
            exact, notes = _propagate(policies, accuracy, job.progress)
        paired_foxes: dict[str, PairedFoxes] = {}
        with job.stage("simulate"):
            for name, numbers in _divide_foxes(simulation.foxes, worlds).items():
                simulators = [
                    replace(simulation, world=birth_world_for(policy.scenario, name)).simulator(
                        policy
                    )
                    for policy in policies
                ]
                audited = min(foxes_to_audit(each) for each in scenarios) // len(worlds)
                paired_foxes[name] = _simulate_pairs(
                    job, simulators, numbers, audited, simulation.foxes, where_to_work
                )
        differences, differ = [], scenarios[0] != scenarios[1]
        with_episodes = [scenario.episodes is not None for scenario in scenarios]
        for measures in (MEASURES, EPISODE_MEASURES if all(with_episodes) else ()):
            for name, paired in paired_foxes.items():
                differences += differences_in(name, measures, exact, paired.pairs, differ)
        if any(with_episodes) and not all(with_episodes):
            notes.append(
                "Only one scenario has [episodes], so they are not compared. Give it to both."
            )
        with job.stage("validate"):
            verdicts = verdicts_of(
                simulators, exact, paired_foxes, differences, verdict_options.alpha
            )

        table, sides = pd.DataFrame(differences), dict(zip(SIDES, policies, strict=True))
        summary: Summary = {
            "scenarios": {side: policy.scenario.to_dict() for side, policy in sides.items()},
            "own_learners": {
                side: summarise_custom_learner(policy.scenario) for side, policy in sides.items()
            },
            "seed": simulation.seed,
            "engine": simulation.engine,
            "policies": {side: policy.to_dict() for side, policy in sides.items()},
            "tolerance": accuracy.tolerance,
            "differences": table.to_dict("records"),
            "same_foxes": {
                name: asdict(paired.pairs.belief_changes()) for name, paired in paired_foxes.items()
            },
        }
        summary |= summarise_fox_class(fox_class) | _summarise_verdicts(
            verdicts, verdict_options.alpha
        )
        if notes := notes + simulation.notes + _notes_on_custom_code(simulators):
            summary["notes"] = notes
        flags = (
            _learner_flags(*scenarios) | simulation.flags | accuracy.flags | verdict_options.flags
        )
        command = Command("compare", ["first.toml", "second.toml"], flags)
        return job.finish(command, Findings(summary, {"differences": table}))


def _summarise_verdicts(verdicts: dict[str, Verdict], alpha: float) -> Summary:
    """Return the worse of the two verdicts, with the details of each."""
    given = {side: verdict.to_dict() for side, verdict in verdicts.items()}
    worst = min((verdict.outcome for verdict in verdicts.values()), key=OUTCOMES.index)
    return {"validation": {"verdict": worst, "alpha": alpha, "scenarios": given}}


def _notes_on_custom_code(simulators: list[Simulator]) -> list[str]:
    first = simulators[0]
    notes = []
    if first.fox_class is not None:
        notes.append(
            "The exact results are those of foxabm's standard fox. A verdict says only "
            "whether your foxes behave as that one does."
        )
    if first.interacts:
        notes.append(
            "These foxes affect one another. Those of each world lived in one Mesa model, "
            "apart from the other world's, so their shares may differ from those of a run."
        )
    if len({type(simulator.policy.scenario.custom_learner) for simulator in simulators}) > 1:
        notes.append(
            "The scenarios have different learners, so this job can be repeated only from Python, "
            "and not from the command line."
        )
    return notes


def _propagate(
    policies: list[Policy], accuracy: Accuracy, progress: Progress
) -> tuple[list[Distribution | None], list[str]]:
    """Return each scenario's exact result, or None where it has none, and notes on them."""
    exact: list[Distribution | None] = []
    notes = []
    for name, policy in zip(SIDES, policies, strict=True):
        try:
            result = propagate(policy, tolerance=accuracy.tolerance, progress=progress)
            notes += accuracy.tolerance_notes(result.shares.error.max(), f" in the {name} scenario")
        except NoExactResult as reason:
            result = None
            notes.append(f"The {name} scenario's values are simulated. {reason}")
        exact.append(result)
    return exact, notes


def _learner_flags(*scenarios: Scenario) -> dict[str, Any]:
    """Return the flags that repeat the custom learners. `--change` gives the second's values."""
    first, second = (scenario.custom_learner for scenario in scenarios)
    if first is None or type(first) is not type(second):
        return learner_flags(first or second)
    return learner_flags(first) | {"change": learner_flags(second)["set"]}


def _worlds(scenarios: list[Scenario], world: str | None) -> list[str]:
    """Return the worlds to compare, and refuse a `world` that the scenarios do not have."""
    source_of_worlds = scenarios[1] if scenarios[0].actual else scenarios[0]
    probability_born_bad(source_of_worlds, world)
    return [world] if world else list(source_of_worlds.true_worlds)


def _divide_foxes(foxes: int, worlds: list[str]) -> dict[str, range]:
    """Divide the fox numbers into equal ranges, one for each world."""
    cuts = [k * foxes // len(worlds) for k in range(len(worlds) + 1)]
    return {world: range(cuts[k], cuts[k + 1]) for k, world in enumerate(worlds)}


def _simulate_pairs(
    job: Job,
    simulators: list[Simulator],
    numbers: range,
    audited: int,
    foxes: int,
    workers: Workers,
) -> PairedFoxes:
    """Simulate the foxes with these `numbers` in both scenarios.

    The trials of the first `audited` of them are kept for the audit. `foxes` is the total over all
    worlds, and is used only to report progress.
    """
    pool = simulators[0].pool(workers.count, workers.executor)
    chunks = simulators[0].chunks(numbers.start, numbers.stop, rows=True)
    paired_foxes, simulate_chunk = (
        PairedFoxes.empty(simulators),
        partial(PairedFoxes.of, simulators, numbers.start + audited),
    )
    with closing(pool.map(simulate_chunk, chunks)) as parts:
        for part in parts:
            paired_foxes += part
            job.progress("simulate", numbers.start + paired_foxes.pairs.born, foxes)
    return paired_foxes
