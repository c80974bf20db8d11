"""One fox's life, as findings."""

from foxabm.planning import solve
from foxabm.population.model import trace
from foxabm.report import Findings
from foxabm.scenario import Scenario
from foxabm.studies import format
from foxabm.studies.command import Command, learner_flags
from foxabm.studies.job import request_for, start
from foxabm.studies.options import Output
from foxabm.studies.results import Life


def follow(
    scenario: Scenario,
    output: Output,
    *,
    seed: int | None,
    fox: int,
    world: str | None,
    method: str,
) -> Findings:
    with start(output, request_for("trace", scenario), seed) as job:
        policy = solve(scenario, method)
        life = Life(policy, job.seed, fox, trace(policy, seed=job.seed, fox=fox, world=world))
        flags = {"seed": job.seed, "fox": fox, "world": world, "method": method}
        flags |= learner_flags(scenario.own)
        return job.finish(Command("trace", ["scenario.toml"], flags), format.of_life(life))
