"""The `trace` job, which follows one fox through its life."""

from foxabm.jobs.job import request_for, start
from foxabm.jobs.options import Output
from foxabm.jobs.summary import policy_tables, summarise_policy
from foxabm.planning import solve
from foxabm.population.model import trace
from foxabm.report import Findings
from foxabm.scenario import Scenario
from foxabm.storage.command import Command, learner_flags


def run_trace(
    scenario: Scenario,
    output: Output,
    *,
    seed: int | None,
    fox: int,
    world: str | None,
    method: str,
) -> Findings:
    """Simulate the fox with this number, and return its life with a row for each step."""
    with start(output, request_for("trace", scenario), seed) as job:
        policy = solve(scenario, method)
        life = trace(policy, seed=job.seed, fox=fox, world=world)
        summary = summarise_policy(policy)
        summary |= {"seed": job.seed, "fox": fox, "life": life.to_dict("records")}
        findings = Findings(summary, {"life": life, **policy_tables(policy)})
        flags = {"seed": job.seed, "fox": fox, "world": world, "method": method}
        flags |= learner_flags(scenario.custom_learner)
        return job.finish(Command("trace", ["scenario.toml"], flags), findings)
