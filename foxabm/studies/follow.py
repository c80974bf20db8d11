"""One fox's life, as findings."""

from foxabm.exact import solve
from foxabm.parallel import silent
from foxabm.population.luck import choose_seed
from foxabm.population.model import trace
from foxabm.report import Findings
from foxabm.scenario import Source
from foxabm.studies.folder import Destination, claim
from foxabm.studies.store import preamble, save


def follow(
    scenario: Source,
    *,
    seed: int | None,
    fox: int,
    world: str | None = None,
    method: str = "auto",
    out: Destination = None,
    overwrite: bool = False,
) -> Findings:
    policy, seed = solve(scenario, method), choose_seed(seed)
    life = trace(policy, seed=seed, fox=fox, world=world)
    summary = preamble("trace", "scenario.toml", seed=seed, fox=fox, world=world, method=method)
    summary |= {
        "scenario": policy.scenario.to_dict(),
        "method": policy.method,
        "policy": policy.to_dict(),
        "seed": seed,
        "fox": fox,
        "life": life.to_dict("records"),
    }
    findings = Findings(summary, {"life": life, "policy": policy.table})
    with claim(out, {"trace": summary["repeat"]}, overwrite=overwrite) as folder:
        save(findings, folder, silent)
    return findings
